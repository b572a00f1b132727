"""Tables of events and of edges.

`sources` chooses how to open what the user gives. A text file is split into `records` by the
`layout` that its first lines show (`delimited`), and so is a sheet of a `workbook`. `frames` and
`binary` files hold typed `cells`. Each gives a `table`, whose columns `events` and `graphs` take
as `numbers`, `times`, `periods` or `names`, or as a `matrix`. The `sinks` go the other way, for the
writers.
"""

from .events import read_events
from .graphs import read_graph

__all__ = ["read_events", "read_graph"]
