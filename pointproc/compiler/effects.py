"""What an event draws and what it changes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import cast

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.graph import Graph
from ..model.laws import Fixed
from . import schema as s
from .hazards import distribution
from .increments import Change, as_increment
from .lowering import Lowering
from .scope import LoweringError, Scope


def draws(lowering: Lowering, process: d.Process) -> Iterator[s.Draw]:
    """A process's marks. The law of each may read those that are drawn before it."""
    scope, numbers = _first_cause(lowering, process), list(lowering.marks)
    given = dict(process.columns) if isinstance(process, d.Schedule) else {}
    for mark in process.marks:
        own = scope.binding({mark.symbol: lowering.marks[mark.symbol]})
        if mark.law is None or mark.name in given:
            # A schedule has put the value in the mark's register.
            law = distribution(lowering, Fixed(mark.symbol), own)
        else:
            law = distribution(lowering, mark.law, scope)
        yield s.Draw(numbers.index(mark.symbol), law)
        scope = own


def _first_cause(lowering: Lowering, process: d.Process) -> Scope:
    """The scope of the process that draws the marks which delays hand on, along edges too."""
    member, family = lowering.circuit.member, process.over
    while isinstance(process, d.Delayed):
        if (graph := via_of(lowering, process)) is not None:
            member = lowering.bind(graph.edge, member)[graph.source]
        process = cast(d.Process, lowering.model._declared[process.after])
    if member == lowering.circuit.member:
        return lowering.scope(family)
    return Scope(lowering.bind_family(process.over, member), process.over)


def via_of(lowering: Lowering, process: d.Delayed) -> Graph | None:
    return next((graph for graph in lowering.graphs if graph.name == process.via), None)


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
    if process.over is None or not isinstance(cell, sp.Indexed):
        return None
    graphs = [x for x in lowering.graphs if x.node == process.over.symbol and cell.has(*x._symbols)]
    if len(graphs) > 1:
        raise LoweringError(f"{cell} follows edges both ways: use the symbols of one direction")
    return lowering.graphs.index(graphs[0]) if graphs else None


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
