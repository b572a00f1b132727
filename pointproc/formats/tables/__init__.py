"""Tables of events and of edges.

A text file is split into `records` by the `layout` that its first lines show (`delimited`), and a
Parquet or `.npz` file is taken as it is (`binary`). Either gives a `table`, whose columns the
`readers` take as `numbers`, `dates` or names. The `sinks` go the other way, for the writers.
"""

from .readers import read_events, read_graph

__all__ = ["read_events", "read_graph"]
