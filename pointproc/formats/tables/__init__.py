"""Tables of events, of reports and of edges.

`sources` chooses how to open what the user gives. A text file is split into `records` by the
`layout` that its first lines show (`delimited`), and so is a sheet of a `workbook`. `frames` and
`binary` files hold typed `cells`. Each gives a `table`, whose columns `events`, `reports` and
`graphs` take as `numbers`, `times`, `periods`, `names` or `trials`, or as a `matrix`. The `sinks`
go the other way, for the writers.
"""

from .events import read_events, read_trials
from .graphs import read_graph
from .reports import read_reports

__all__ = ["read_events", "read_graph", "read_reports", "read_trials"]
