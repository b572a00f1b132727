"""The nodes of a circuit at whole arrays of inputs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._engine import Features
from ...compiler.circuit import Node
from ...compiler.lowering import Lowering
from ...machine import shortage
from ...records import Values

Inputs = Mapping[Node, Any]
"""Numbers, or arrays of one length."""
Indices = NDArray[np.intp]

_PLAIN: dict[str, Callable[..., Any]] = {
    "Neg": np.negative, "Square": np.square, "Exp": np.exp,
    "Add": np.add, "Sub": np.subtract, "Mul": np.multiply,
    "And": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
    "Select": lambda a, b, c: np.where(a == 0, c, np.where(np.isnan(a), np.nan, b)),
}  # fmt: skip


class IrregularError(Exception):
    """At these values, only the engine's replay can tell the likelihood or the fault."""


class TooLargeError(IrregularError):
    """A table does not fit in memory."""


def claim(numbers: int) -> None:
    """There must be room for a table of so many numbers, and for what is worked out from it."""
    if shortage(32 * numbers):
        raise TooLargeError


def require(condition: Any) -> None:
    if not condition:
        raise IrregularError


def applied(opcode: str, *operands: Any) -> Any:
    """One of the engine's functions."""
    a, b = (np.ascontiguousarray(x, np.float64) for x in (operands[0], operands[-1]))
    values = Features.applied(opcode, a, b)
    return values if any(map(np.ndim, operands)) else values[0]


def ranges(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """The numbers of some ranges end to end, after the range that each comes from."""
    counts = np.maximum(stops - starts, 0)
    claim(int(counts.sum()))
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts - counts.cumsum() + counts)[owners]


def _element(values: NDArray[Any], index: Any) -> Any:
    whole = np.asarray(index).astype(np.intp)
    is_valid = (whole == index) & (whole.view(np.uintp) < len(values))
    if is_valid.all():
        return values.take(whole)
    return np.append(values, np.nan)[np.where(is_valid, index, -1).astype(np.intp)]


def _pieces(knots: Values, points: Any) -> Any:
    """How many knots are at most each point. `np.interp` starts each search from the last."""
    if np.size(points) < len(knots) / 2:
        return knots.searchsorted(points, "right") + 0 * points
    # Its rounding may carry a point that is just before a knot up to it.
    near = np.nan_to_num(np.interp(points, knots, np.arange(len(knots)))).astype(np.intp)
    return near + (knots[near] <= points) + 0 * points


class Evaluator:
    """As in the engine, an element out of range is NaN, which a branch may leave aside."""

    def __init__(self, lowering: Lowering, cells: Values) -> None:
        self.circuit, self.cells = lowering.circuit, cells
        self._graphs: list[Any] = [graph.edges for graph in lowering.graphs]
        self._orders: dict[tuple[Node, ...], list[Node]] = {}

    def __call__(self, roots: Sequence[Node], inputs: Inputs) -> list[Any]:
        key, values = tuple(roots), dict(inputs)
        if key not in self._orders:
            self._orders[key] = self.circuit.below(roots)
        for node in self._orders[key]:
            if node not in values:
                op, operands, data = self.circuit.operations[node]
                values[node] = self._value(op, [values[x] for x in operands], data)
        return [values[root] for root in roots]

    def spread(self, root: Node, inputs: Inputs, size: int) -> Values:
        """A node's values, even if it is the same at all of them."""
        values = np.empty(size)
        (values[:],) = self([root], inputs)
        return values

    def knots(self, piece: Node) -> Values:
        first, size = self.circuit.operations[piece].data
        return self.cells[first : first + size]

    def _value(self, op: str, operands: list[Any], data: tuple[Any, ...]) -> Any:
        if op in _PLAIN:
            return _PLAIN[op](*operands)
        if op == "Constant":
            return np.float64(data[0])
        if op == "Cell":
            return self.cells[data[0]]
        if op in ("Source", "Target", "Weight"):
            return _element(getattr(self._graphs[data[0]], op.lower()), *operands) * 1.0
        if op not in ("Load", "Pick", "Piece", "Member", "Address"):
            return applied(op, *operands)
        (index,), (first, size) = operands, data
        if op == "Piece":
            return _pieces(self.cells[first : first + size], index)
        if op in ("Load", "Pick"):
            return _element(self.cells[first : first + size], index)
        return _element(np.arange(size, dtype=float), index) + first * (op == "Address")

    def expanded(self, loops: Sequence[Node], size: int) -> dict[Node, Values]:
        """The member and the variables in each turn of some nested loops, for a whole family."""
        inputs = {self.circuit.member: np.arange(size, dtype=float)}
        for loop in loops:
            _, (_, *arguments), (over, (variable,)) = self.circuit.operations[loop]
            size = len(inputs[self.circuit.member])
            ends = np.array([self.spread(end, inputs, size) for end in arguments])
            require(np.all((ends == np.floor(ends)) & (np.abs(ends) < 2**31)))
            low, high = ends[[0, -1]].astype(np.intp)
            if over == "Range":
                owners, values = ranges(low, high + 1)
            else:
                targets = self._graphs[over[1]].target
                order = np.argsort(targets, kind="stable")
                owners, places = ranges(*targets[order].searchsorted([low, low + 1]))
                values = order[places]
            inputs = {node: column[owners] for node, column in inputs.items()}
            inputs[variable] = values.astype(float)
        return inputs
