"""What an event draws and what it changes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import edge_symbols
from .circuit import Node
from .hazards import distribution
from .lowering import Lowering
from .scope import Scope


def draws(lowering: Lowering, process: d.Process) -> list[Any]:
    """A process's marks. The law of each may read those that are drawn before it."""
    drawn = []
    for k, mark in enumerate(process.marks):
        scope = lowering.scope(process.over, process.marks[:k])
        drawn.append(
            (list(lowering.marks).index(mark.symbol), distribution(lowering, mark.law, scope))
        )
    return drawn


def effects_of(lowering: Lowering, process: d.Process) -> list[Any]:
    groups: dict[int | None, list[tuple[Expression, Expression]]] = {}
    for cell, value in process.effect:
        groups.setdefault(_along(lowering, process, cell), []).append((cell, value))
    effects = []
    for along, assignments in groups.items():
        scope = lowering.scope(process.over, process.marks)
        if along is not None:
            scope = scope.binding(
                lowering.bind_edge(lowering.graphs[along], lowering.circuit.member, None)
            )
        changes = [(cell, lowering.lower(value, scope)) for cell, value in assignments]
        effects.append(effect(lowering, changes, scope, along=along))
    return effects


def _along(lowering: Lowering, process: d.Process, cell: Expression) -> int | None:
    """The graph along whose edges out of the member an assignment runs."""
    for number, graph in enumerate(lowering.graphs):
        is_node = process.over is not None and process.over.symbol == graph.node
        if is_node and isinstance(cell, sp.Indexed) and cell.has(*edge_symbols(graph.node)):
            return number
    return None


def effect(
    lowering: Lowering,
    changes: Iterable[tuple[Expression, Node]],
    scope: Scope,
    *,
    along: int | None = None,
    adds: bool = False,
) -> Any:
    """Assignments of values to cells, or additions, as one effect."""
    needed, assignments = [], []
    for cell, value in changes:
        state, indices = lowering.locate(cell, scope)
        place: dict[str, Any]
        if isinstance(state, d.Sparse):
            place = {"Sparse": (lowering.sparse[state.name], lowering.assembler.key(indices))}
        else:
            place = {"Element": (lowering.memory.places[state.name].number, indices[0])}
        needed += [value, *indices]
        assignments.append((place, value, adds))
    return along, lowering.assembler.routine(also=needed), assignments
