"""A graph as a model sees it."""

from collections.abc import Hashable
from dataclasses import dataclass

from ..edges import Edges, Procedural
from .arguments import Expression, as_expression
from .declarations import Declaration
from .symbols import Name
from .terms import EdgeSum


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

    @property
    def names(self) -> tuple[Hashable, ...]:
        """The labels of the nodes in order; their numbers, if they have no others."""
        names = self.edges.names if isinstance(self.edges, Edges) else None
        return tuple(range(self.size)) if names is None else names

    def index(self, label: Hashable) -> int:
        """The number of the node with this label, as arrays and events count."""
        return self.edges.index(label)

    def sum(self, expression: object) -> Expression:
        """The sum of `expression` over the edges into the current node."""
        return EdgeSum(as_expression(expression, f"the argument of {self.name}.sum"), self.node)

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}: {self.size} nodes, {len(self.edges)} edges>"
