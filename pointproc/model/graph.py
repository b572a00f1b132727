"""A graph as a model sees it."""

from __future__ import annotations

from dataclasses import dataclass

from ..edges import Edges, Procedural
from .arguments import Expression, as_expression
from .declarations import Declaration
from .symbols import EdgeSum, Name


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Graph(Declaration):
    """The indices `node` and `edge`, and `source`, `target` and `weight` of the current edge."""

    edges: Edges | Procedural
    node: Name
    edge: Name
    source: Name
    target: Name
    weight: Name

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.edges.size

    def sum(self, expression: object) -> Expression:
        """The sum of `expression` over the edges into the current node."""
        return EdgeSum(as_expression(expression, f"the argument of {self.name}.sum"), self.node)

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}: {self.size} nodes, {len(self.edges)} edges>"
