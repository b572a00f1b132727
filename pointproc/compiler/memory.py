"""Where a model's parameters and state lie in the engine's one array of cells."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contacts import Contacts
from ..errors import ModelError
from ..model import declarations as d
from ..model.builder import Builder
from ..model.graph import Graph
from . import schema as s

MOST_CELLS = 2**30

System = tuple[str, ...]
"""Variables whose flows have one closed form. Each reads only itself and those before it."""


class Place(NamedTuple):
    number: int
    """Among the quantities."""
    first: int
    size: int


class Memory:
    """Cell 0 holds 1. Then come parameters, fixed tables, discrete state, the flows of the
    stepper, those of the `systems`, and last what the compiler keeps for itself."""

    def __init__(self, model: Builder, systems: Sequence[System] = ()) -> None:
        self._blocks: list[NDArray[np.float64]] = [np.ones(1)]
        self.size = 1
        self.places: dict[str, Place] = {}
        self.quantities: list[d.Quantity] = []
        self._place(model._all(d.Parameter))
        self.signals = {signal.name: self._signal(signal) for signal in model._all(d.Signal)}
        """The first cells of each signal's times, and of its starts, values and slopes by piece."""
        graphs = model._all(Graph)
        turned = ((twin.name, twin._numbers) for graph in graphs for twin in graph._twin)
        self.edge_numbers = {name: self.append(np.asarray(x, np.float64)) for name, x in turned}
        """The first cell of the numbers of the edges of each reversed graph."""
        self.first_state = self.size
        contacts = [_activity(graph) for graph in graphs if isinstance(graph.edges, Contacts)]
        moved = {model._state_of(flow.target) for flow in model._all(d.Flow)}
        variables = model._all(d.Variable)
        self._place([*model._all(d.Count), *contacts, *(x for x in variables if x not in moved)])
        first_flowing = self.size
        by_name = {x.name: x for x in variables if x in moved}
        starts = accumulate((x.values.size for x in by_name.values()), initial=0)
        self.declared_places = dict(zip(by_name, starts, strict=False))
        """Where each flowing variable starts among them all, in the order of declaration."""
        solved = [by_name.pop(name) for system in systems for name in system]
        self._place(by_name.values())
        self.flowing = range(first_flowing, self.size)
        self._place(solved)
        self.systems, self.solved = systems, range(self.flowing.stop, self.size)
        self._by_components = {self.places[name][1:]: name for name in self.declared_places}

    def flowing_variable(self, component: int, size: int) -> str:
        """The name of the variable that has `size` components from this one on."""
        return self._by_components[self.flowing.start + component, size]

    def append(self, values: NDArray[np.float64]) -> int:
        first, self.size = self.size, self.size + values.size
        if self.size > MOST_CELLS:
            raise ModelError("the model's parameters and state are over 2**30 numbers")
        self._blocks.append(values.reshape(-1))
        return first

    def allocate(self, size: int) -> int:
        return self.append(np.zeros(size))

    def cells(self) -> bytes:
        return np.concatenate(self._blocks).tobytes()

    def describe(self, picked: set[int]) -> Iterator[s.Quantity]:
        for q, (_, first, size) in zip(self.quantities, self.places.values(), strict=True):
            is_picked = first in picked and first >= self.first_state
            is_array, is_count = q.values.ndim > 0, isinstance(q, d.Count)
            shape = q.values.shape * (q.values.ndim > 1)
            yield s.Quantity(q.name, first, size, is_array, is_count, is_picked, shape)

    def _place(self, quantities: Iterable[d.Quantity]) -> None:
        for quantity in quantities:
            first = self.append(quantity.values)
            self.places[quantity.name] = Place(len(self.quantities), first, quantity.values.size)
            self.quantities.append(quantity)

    def _signal(self, signal: d.Signal) -> tuple[int, ...]:
        # Piece k lies after k of the times. The first and the last are flat.
        times, values = signal.times, signal.values
        slopes = np.concatenate([[0], np.diff(values) / np.diff(times), [0]])
        by_piece = (np.concatenate([column[:1], column]) for column in (times, values))
        return tuple(self.append(column) for column in (times, *by_piece, slopes))


def _activity(graph: Graph) -> d.Count:
    """The state of the edges of a graph with contacts. The engine sets it, and no result has it."""
    return d.Count(graph.active.name, graph.line, graph.active, np.zeros(len(graph.edges)))
