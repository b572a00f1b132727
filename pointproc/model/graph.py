"""A graph as a model sees it."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..edges import Edges, Procedural
from ..errors import ModelError
from .arguments import Expression, as_expression
from .declarations import Declaration
from .symbols import REVERSED, EdgeSymbols, Name, edge_symbols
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
    _numbers: NDArray[np.intp] | None = None
    """In a reversed graph, the number of each of its `edges`."""
    _twin: list[Graph] = field(default_factory=list)
    """The same graph the other way, once that has been asked for."""

    @property
    def active(self) -> Name:
        """1 while the current edge is in a contact, and else 0. Without contacts it is always 1."""
        return self._symbols.active

    @property
    def reversed(self) -> Graph:
        """The same edges, with their numbers, followed backwards, from target to source."""
        if not self._twin:
            edges, name = self.edges, self.name + REVERSED
            if isinstance(edges, Procedural):
                raise ModelError(
                    f"the procedural graph {self.name!r} has no in-edges to follow backwards: "
                    ".stored() gives a copy in memory"
                )
            turned = Edges(edges.size, edges.target, edges.source, edges.weight, edges.names)
            edge, source, target, weight, _ = edge_symbols(
                Name(f"{name}.node", self.node.owner, "natural")
            )
            edge = Name(edge.name, edge.owner, edge.domain, len(edges))
            numbers = np.argsort(edges.target, kind="stable")
            self._twin.append(
                Graph(
                    name,
                    self.line,
                    turned,
                    self.node,
                    edge,
                    source,
                    target,
                    weight,
                    numbers,
                    [self],
                )
            )
        return self._twin[0]

    @property
    def _forward(self) -> Graph:
        """The graph as it was declared."""
        return self if self._numbers is None else self._twin[0]

    @property
    def _key(self) -> Name:
        """What stands for the graph in a sum along its edges. It is `node`, unless reversed."""
        return Name(f"{self.name}.node", self.node.owner, "natural")

    @property
    def _symbols(self) -> EdgeSymbols:
        return edge_symbols(self._key)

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
        return EdgeSum(as_expression(expression, f"the argument of {self.name}.sum"), self._key)

    def __repr__(self) -> str:
        return f"<Graph {self.name!r}: {self.size} nodes, {len(self.edges)} edges>"
