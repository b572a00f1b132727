"""What is known of each member of a family before any parameter has a value."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..edges import Procedural
from .circuit import Node
from .lowering import Lowering

Values = NDArray[np.float64]

MOST_MEMBERS = 2**22
"""A larger family is not looked into, as that takes memory before the run has claimed any."""

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Add": np.add, "Sub": np.subtract, "Mul": np.multiply, "Div": np.divide, "Mod": np.mod,
    "Neg": np.negative, "Square": np.square, "Abs": np.abs, "Floor": np.floor, "Ceil": np.ceil,
    "Min": np.minimum, "Max": np.maximum,
    "Less": np.less, "LessEqual": np.less_equal, "Equal": np.equal,
}  # fmt: skip
_OF_EDGE = ("Source", "Target", "Weight")


def known_values(lowering: Lowering, root: Node, size: int, or_nan: bool = False) -> Values:
    """A node for each member, and NaN where it takes parameters or state to tell.

    With `or_nan`, a value need hold only if the node is a number, so 0 times anything is 0.
    """
    circuit = lowering.circuit
    values: dict[Node, Any] = {circuit.member: np.arange(size, dtype=np.float64)}
    with np.errstate(all="ignore"):
        for node in circuit.below([root], lambda node: node != circuit.member):
            op, operands, data = circuit.operations[node]
            parts = [values[x] for x in operands]
            values[node] = _applied(lowering, op, parts, data)
            for factor in parts[: {"Mul": 2, "Div": 1}.get(op, 0)] if or_nan else ():
                values[node] = np.where(factor == 0, 0.0, values[node])
    return np.broadcast_to(values[root], size)


def _applied(lowering: Lowering, op: str, parts: list[Any], data: tuple[Any, ...]) -> Any:
    if op == "Constant":
        return np.float64(data[0])
    if op == "Select":
        return np.where(np.isnan(parts[0]), np.nan, np.where(parts[0] != 0, *parts[1:]))
    if op == "And":
        return np.where((parts[0] == 0) | (parts[1] == 0), 0.0, parts[0] * parts[1])
    if op == "Member":
        return np.where(_is_index(parts[0], data[1]), parts[0], np.nan)
    if op in _FUNCTIONS:
        return np.where(np.isnan(parts[0]) | np.isnan(parts[-1]), np.nan, _FUNCTIONS[op](*parts))
    if op in _OF_EDGE and not isinstance(edges := lowering.graphs[data[0]].edges, Procedural):
        column = np.append(getattr(edges, op.lower()), np.nan)
        return column[np.where(_is_index(parts[0], len(edges)), parts[0], -1).astype(np.intp)]
    return np.float64(np.nan)


def _is_index(values: Values, size: int) -> NDArray[np.bool_]:
    return np.asarray((values >= 0) & (values < size) & (values == np.floor(values)), np.bool_)


def cells_read(lowering: Lowering, reads: Sequence[Node], size: int) -> list[Values]:
    """The cell that each `Cell` or `Load` reads for each member, or NaN if it may not exist."""
    cells = []
    for read in reads:
        op, operands, data = lowering.circuit.operations[read]
        if op == "Cell":
            cells.append(np.broadcast_to(np.float64(data[0]), size))
        else:
            index = known_values(lowering, operands[0], size)
            cells.append(np.where(_is_index(index, data[1]), data[0] + index, np.nan))
    return cells


def may_clash(cells: Sequence[Values], size: int) -> NDArray[np.bool_]:
    """For each member, whether one of some cells may not exist, or two are the same."""
    faults = [*map(np.isnan, cells), *(a == b for a, b in combinations(cells, 2))]
    clashes: NDArray[np.bool_] = np.logical_or.reduce([np.zeros(size, bool), *faults])
    return clashes


def address_of(lowering: Lowering, read: Node) -> Node:
    """The number of the cell that a `Cell` or a `Load` reads."""
    op, index, data = lowering.circuit.operations[read]
    if op == "Cell":
        return lowering.circuit.constant(data[0])
    return lowering.circuit.node("Address", *index, data=data)
