"""Each weighted feature of each member, and the numbers that the free parameters give it.

Those are the *coordinates*: each link's weight, and the arguments of a trace or a power law.
Derivatives are first taken by them, and the sparse `Jacobian` then leads on to the cells.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.circuit import Node
from ...compiler.features import Past, Plan, past_of
from ...compiler.program import Names
from ...compiler.separation import Term
from ...records import Values
from .arrays import Evaluator, Indices, require


class Links(NamedTuple):
    """Those of one term, sorted by member."""

    term: Term
    past: Past | None
    drive: int
    inputs: dict[Node, Values]
    channels: Indices
    sources: Indices
    """The members whose events they sum."""
    nodes: tuple[Node, ...]
    coordinates: Indices
    """A row for each of the nodes."""
    moves: bool
    """Whether free parameters are in the feature."""

    def inputs_of(self, link: int) -> dict[Node, float]:
        return {node: values[link] for node, values in self.inputs.items()}


class Jacobian(NamedTuple):
    coordinates: Indices
    cells: Indices
    slopes: Values

    def pulled(self, by_coordinate: Values, size: int, power: int = 1) -> Values:
        terms = by_coordinate[self.coordinates] * self.slopes**power
        return np.bincount(self.cells, terms, size).astype(np.float64, copy=False)


def as_cells(addresses: Values) -> Indices:
    """An element out of range is in a branch that is not taken. Cell 0 is no parameter."""
    return np.where(np.isnan(addresses), 0, addresses).astype(np.intp)


class Coordinates:
    def __init__(self, plan: Plan, names: Names, evaluate: Evaluator) -> None:
        self._plan, self._names, self._evaluate = plan, names, evaluate
        self.size = 0
        self.by_rate = [
            [
                self._links(rate.process.name, k, x)
                for k, drive in enumerate(rate.drives)
                for x in drive
            ]
            for rate in plan.rates
        ]
        self.links = [links for own in self.by_rate for links in own]
        self._fixed = np.zeros(self.size)
        self._free: list[tuple[Links, Node, Indices]] = []
        places, cells = [np.empty(0, np.intp)], [np.empty(0)]
        for links in self.links:
            for node, own in zip(links.nodes, links.coordinates, strict=True):
                (self._fixed[own],) = evaluate([node], links.inputs)
                self._free += [(links, node, own)] * plan.is_free(node)
                for address, _ in plan.partials[node]:
                    places.append(own)
                    cells.append(evaluate.spread(address, links.inputs, len(own)))
        self._entries = np.concatenate(places), as_cells(np.concatenate(cells))

    def _links(self, process: str, drive: int, term: Term) -> Links:
        span, past = self._names.processes[process], past_of(self._plan.circuit, term.feature)
        inputs = self._evaluate.expanded(term.loops, span.size)
        channels = span.first + inputs[self._plan.circuit.member].astype(np.intp)
        count, sources = len(channels), np.zeros(len(channels))
        nodes: tuple[Node, ...] = (term.weight,)
        if past is not None:
            sources = self._evaluate.spread(past.source, inputs, count)
            require(np.isfinite(sources).all())
            nodes += past.arguments if past.kind in ("trace", "power") else ()
        own = self.size + np.arange(len(nodes) * count).reshape(len(nodes), count)
        self.size += own.size
        moves = self._plan.is_free(term.feature)
        return Links(
            term, past, drive, inputs, channels, sources.astype(np.intp), nodes, own, moves
        )

    def now(self) -> tuple[Values, Jacobian]:
        """At the evaluator's present cells."""
        values, slopes, first = self._fixed.copy(), np.empty(len(self._entries[0])), 0
        for links, node, own in self._free:
            roots = [node, *(slope for _, slope in self._plan.partials[node])]
            values[own], *partials = self._evaluate(roots, links.inputs)
            for partial in partials:
                slopes[first : first + len(own)] = partial
                first += len(own)
        require(np.isfinite(values).all() and np.isfinite(slopes).all())
        return values, Jacobian(*self._entries, slopes)
