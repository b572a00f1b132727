"""What an event draws and what it changes."""

from collections.abc import Iterable, Iterator, Sequence

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import edge_symbols
from . import schema as s
from .hazards import distribution
from .increments import Change, as_increment
from .lowering import Lowering
from .scope import Scope


def draws(lowering: Lowering, process: d.Process) -> Iterator[s.Draw]:
    """A process's marks. The law of each may read those that are drawn before it."""
    for k, mark in enumerate(process.marks):
        law = distribution(lowering, mark.law, lowering.scope(process.over, process.marks[:k]))
        yield s.Draw(list(lowering.marks).index(mark.symbol), law)


def effects_of(lowering: Lowering, process: d.Process) -> Iterator[s.Effect]:
    groups: dict[int | None, list[tuple[Expression, Expression]]] = {}
    for cell, value in process.effect:
        groups.setdefault(_along(lowering, process, cell), []).append((cell, value))
    changes: dict[int | None, tuple[list[Change], Scope]] = {}
    increments = []
    for along, assignments in groups.items():
        scope = lowering.scope(process.over, process.marks)
        if along is not None:
            edge = lowering.bind_edge(lowering.graphs[along], lowering.circuit.member, None)
            scope = scope.binding(edge)
        for cell, value in assignments:
            change = cell, lowering.lower(value, scope)
            if along is None or not (one := as_increment(lowering, process, along, change, scope)):
                changes.setdefault(along, ([], scope))[0].append(change)
            else:
                increments.append(one)
                changes.setdefault(None, ([], lowering.scope(process.over, process.marks)))
    for along, (some, scope) in changes.items():
        own = increments if along is None else []
        yield effect(lowering, some, scope, along=along, increments=own)


def _along(lowering: Lowering, process: d.Process, cell: Expression) -> int | None:
    """The graph along whose edges out of the member an assignment runs."""
    for number, graph in enumerate(lowering.graphs):
        is_node = process.over is not None and process.over.symbol == graph.node
        if is_node and isinstance(cell, sp.Indexed) and cell.has(*edge_symbols(graph.node)):
            return number
    return None


def effect(
    lowering: Lowering,
    changes: Iterable[Change],
    scope: Scope,
    *,
    along: int | None = None,
    adds: bool = False,
    increments: Sequence[s.Increment] = (),
) -> s.Effect:
    """Assignments of values to cells, or additions, as one effect."""
    needed, assignments = [increment.amplitude for increment in increments], []
    for cell, value in changes:
        state, indices = lowering.locate(cell, scope)
        if isinstance(state, d.Sparse):
            key = lowering.assembler.key(indices)
            place = s.Place(Sparse=s.SparseElement(lowering.sparse[state.name], key))
        else:
            place = {"Element": s.Element(lowering.memory.places[state.name].number, indices[0])}
        needed += [value, *indices]
        assignments.append(s.Assignment(place, value, adds))
    return s.Effect(along, lowering.assembler.routine(also=needed), assignments, increments)
