"""Derivatives of nodes. SymPy differentiates each operation once, and the chain rule does the rest,
which keeps the work linear in the size of an expression however much of it is shared."""

from collections.abc import Callable
from functools import cache
from itertools import count

import sympy as sp

from ..model.arguments import Expression
from . import circuit as c
from . import schema as s
from .circuit import Node
from .functions import OPCODES
from .lowering import Lowering
from .scope import Scope


class NoDerivativeError(Exception):
    """The engine has no function for a derivative."""


_A, _B = sp.Dummy("a", real=True), sp.Dummy("b", real=True)
_BINARY = (
    "Atan2", "Beta", "Binomial", "GammaHazard", "GammaCumulative", "GammaByShape", "Moment",
    "Rising",
)  # fmt: skip
_FORMULAS: dict[str, Expression] = {
    "Neg": -_A, "Square": _A**2, "Sqrt": sp.sqrt(_A), "Add": _A + _B, "Sub": _A - _B,
    "Mul": _A * _B,
    **{
        op: function(_A, _B) if op in _BINARY else function(_A)
        for function, op in OPCODES.items() if op != "Mod"
    },
}  # fmt: skip
_FLAT = c.STEPPING | {
    "And", "Load", "Pick", "Switch", "Sparse", "Source", "Target", "Weight", "Address", "Member",
}  # fmt: skip
"""Operations that are constant in their operands, but for steps."""
_LEAVES = frozenset({"Input", "Cell", "Flow", "Solved", "Trace"})
_serial = count()


@cache
def _partial(op: str, position: int) -> Expression:
    derivative = _FORMULAS[op].diff((_A, _B)[position]) if op in _FORMULAS else None
    if derivative is None or derivative.has(sp.Derivative):
        raise NoDerivativeError(op)
    return derivative


def _times_partial(lowering: Lowering, node: Node, position: int, factor: Node) -> Node:
    """`factor` times the derivative of a node by one of its operands."""
    circuit, zero = lowering.circuit, lowering.circuit.zero
    op, operands, _ = circuit.operations[node]
    a, b = operands[0], operands[-1]
    if op == "Select":
        branches = (factor, zero) if position == 1 else (zero, factor)
        return circuit.select(a, *branches) if position else zero
    if op in ("Min", "Max"):
        first = circuit.node("LessEqual", *((a, b) if op == "Min" else (b, a)))
        return circuit.select(first, *((zero, factor) if position else (factor, zero)))
    if op == "Div":
        above = circuit.negate(circuit.multiply(factor, node)) if position else factor
        return circuit.divide(above, b)
    if op == "Mod" and position:
        partial = circuit.negate(circuit.node("Floor", circuit.divide(a, b)))
    elif op == "Mod":
        partial = circuit.one
    elif op == "Pow" and position:
        # The limit of a^b log(a) at a = 0 is 0.
        limit = circuit.node("Equal", node, zero)
        partial = circuit.select(limit, zero, circuit.multiply(node, circuit.node("Log", a)))
    elif op == "Pow":
        partial = circuit.multiply(b, circuit.node("Pow", a, circuit.subtract(b, circuit.one)))
    elif op == "Exprel":
        partial = circuit.node("ExprelSlope", a)
    elif op == "NormalHazard":
        partial = circuit.multiply(node, circuit.subtract(node, a))
    else:
        partial = lowering.lower(_partial(op, position), Scope({_A: a, _B: b}))
    return circuit.multiply(factor, partial)


def derivative(lowering: Lowering, root: Node, reads: int, of_leaf: Callable[[Node], Node]) -> Node:
    """The derivative of `root`, given that of each input or read that depends on `reads`."""
    circuit = lowering.circuit
    slopes: dict[Node, Node] = {}

    def is_sloped(node: Node) -> bool:
        op, operands, _ = circuit.operations[node]
        is_flat = op in _FLAT and not (
            op in ("Load", "Pick") and reads & circuit.reads[node] & ~circuit.reads[operands[0]]
        )
        return bool(circuit.reads[node] & reads) and not is_flat

    for node in circuit.below([root], is_sloped):
        op, operands, data = circuit.operations[node]
        if op in _LEAVES or op in _FLAT:
            slopes[node] = of_leaf(node)
        elif op == "Loop":
            body = slopes.get(operands[0], circuit.zero)
            slopes[node] = circuit.loop(*data, body, *operands[1:], reads=circuit.reads[node])
        elif op == "Select":
            branches = (slopes.get(branch, circuit.zero) for branch in operands[1:])
            slopes[node] = circuit.select(operands[0], *branches)
        else:
            slopes[node] = circuit.sum(
                _times_partial(lowering, node, position, slopes[operand])
                for position, operand in enumerate(operands)
                if slopes.get(operand, circuit.zero) != circuit.zero
            )
    return slopes.get(root, circuit.zero)


def in_time(lowering: Lowering, root: Node, along_flow: bool) -> Node:
    """The derivative in time between events, along the stepper's flow too if asked."""
    circuit = lowering.circuit

    def of_leaf(node: Node) -> Node:
        op, operands, data = circuit.operations[node]
        if op == "Input":
            return circuit.one
        if op in ("Trace", "Solved") or (op == "Flow" and along_flow):
            return circuit.node(op + "Slope", *operands, data=data, reads=circuit.reads[node])
        return circuit.zero

    return derivative(lowering, root, c.VARYING if along_flow else c.VARYING & ~c.FLOW, of_leaf)


def slope_routine(lowering: Lowering, root: Node, with_time: bool = True) -> s.Routine | None:
    """The derivative as the age goes on, and the time with it. None if the engine has none."""
    circuit = lowering.circuit
    try:
        slope = derivative(lowering, root, c.AGE, lambda _: circuit.one)
        if with_time:
            slope = circuit.add(slope, in_time(lowering, root, along_flow=True))
    except NoDerivativeError:
        return None
    return lowering.assembler.routine(slope)


def emitted(circuit: c.Circuit, a: Node, b: Node, row: int, within: frozenset[Node]) -> Node:
    """A new node that hands two values to the engine, inside the loops with these variables."""
    emit = circuit.node("Emit", a, b, data=(row, next(_serial)), reads=c.STATE)
    circuit.variables[emit] |= within
    return emit


def gradient(
    lowering: Lowering,
    root: Node,
    row: int,
    column: Callable[[Node], Node | None],
    reads: int,
    weight: Node | None = None,
    within: frozenset[Node] = frozenset(),
) -> Node:
    """A node that emits the derivative of `root` by each read to which `column` gives a number.

    Only nodes that depend on `reads` are followed. Entries for one column add up. Inside a loop,
    `weight` is the derivative by its sum and `within` its variables.
    """
    circuit = lowering.circuit

    def is_followed(node: Node) -> bool:
        is_inner = not circuit.variables[node] <= within
        return bool(circuit.reads[node] & reads) and not is_inner

    weights = {root: circuit.one if weight is None else weight}
    guarded = {root} if weight is not None else set()
    entries = []
    for node in reversed(circuit.below([root], is_followed)):
        op, operands, data = circuit.operations[node]
        factor = weights.get(node, circuit.zero)
        if factor == circuit.zero:
            continue
        if (number := column(node)) is not None:
            entries.append(emitted(circuit, number, factor, row, within))
        elif op == "Loop":
            inner = within.union(data[1])
            body = gradient(lowering, operands[0], row, column, reads, factor, inner)
            entries.append(circuit.loop(*data, body, *operands[1:], reads=circuit.reads[node]))
        elif op not in _FLAT and op not in _LEAVES:
            for position, operand in enumerate(operands):
                if circuit.reads[operand] & reads:
                    part = _times_partial(lowering, node, position, factor)
                    if node in guarded and op not in ("Add", "Sub", "Neg", "Select"):
                        # A branch that is not taken may be NaN, and must still add nothing.
                        part = circuit.select(factor, part, circuit.zero)
                    if node in guarded or op in ("Select", "Min", "Max"):
                        guarded.add(operand)
                    weights[operand] = circuit.add(weights.get(operand, circuit.zero), part)
    return circuit.sum(entries)
