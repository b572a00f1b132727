"""What the engine needs to judge a comparison of things that move between events."""

import sys

from . import circuit as c
from . import schema as s
from .calculus import NoDerivativeError, in_time
from .circuit import Node
from .lowering import Lowering
from .scope import LoweringError

_READS = frozenset({"Input", "Flow", "Trace", "Loop"})
_WIDTH = 1024 * sys.float_info.epsilon
"""For how long an equality of time holds, as a share of the numbers in it."""


def lower_level(lowering: Lowering, step: Node) -> s.Level | None:
    """The one quantity through which a stepping operation reads all that moves, with its slope,
    and the operation as a function of it. There is none if it has no derivative."""
    circuit, assembler = lowering.circuit, lowering.assembler
    given, level = circuit.input(c.FLOW), _innermost_dominator(circuit, step)
    if level is None:
        op, operands, _ = circuit.operations[step]
        level, outer = circuit.subtract(*operands), circuit.node(op, given, circuit.zero)
    else:
        outer = circuit.replaced(step, {level: given})
    try:
        slope = in_time(lowering, level, along_flow=True)
    except NoDerivativeError:
        return None
    return s.Level(assembler.routine(level, slope), assembler.routine(outer), given)


def _innermost_dominator(circuit: c.Circuit, root: Node) -> Node | None:
    """The last node below `root` that lies on each path from it to anything that moves."""
    found, frontier = None, {root}
    while inner := [node for node in frontier if circuit.operations[node].op not in _READS]:
        frontier.remove(latest := max(inner))
        operands = circuit.operations[latest].operands
        frontier.update(node for node in operands if circuit.reads[node] & c.VARYING)
        if len(frontier) == 1:
            [found] = frontier
    return found


def with_equalities_as_crossings(lowering: Lowering, condition: Node) -> Node:
    """A condition in which two functions of time are equal just after they have crossed.

    Computed values mostly pass each other without being equal at any double.
    """
    circuit = lowering.circuit
    replacements: dict[Node, Node] = {}
    for node in circuit.reading([condition], c.VARYING):
        op, operands, _ = circuit.operations[node]
        if op != "Equal":
            continue
        _refuse_computed_path(circuit, operands)
        a, b = (circuit.replaced(operand, replacements) for operand in operands)
        gap = circuit.subtract(a, b)
        try:
            slope = in_time(lowering, gap, along_flow=False)
        except NoDerivativeError:
            raise LoweringError(
                "it asks for a function of time to equal a value, which a computed one passes "
                "without doing: write >= or <="
            ) from None
        if slope != circuit.zero:
            parts = (circuit.multiply(circuit.time, slope), a, b)
            size = circuit.sum(circuit.node("Abs", part) for part in parts)
            width = circuit.multiply(circuit.constant(_WIDTH), size)
            past = circuit.multiply(gap, circuit.node("Sign", slope))
            has_crossed = circuit.node("Less", circuit.zero, past)
            just_crossed = circuit.node("And", has_crossed, circuit.node("LessEqual", past, width))
            is_equal = circuit.node("Equal", a, b)
            replacements[node] = circuit.select(is_equal, circuit.one, just_crossed)
    return circuit.replaced(condition, replacements)


def _refuse_computed_path(circuit: c.Circuit, operands: tuple[Node, ...]) -> None:
    def is_continuous(node: Node) -> bool:
        is_path = circuit.reads[node] & (c.FLOW | c.HISTORY)
        return bool(is_path) and circuit.operations[node].op not in c.STEPPING

    ops = {circuit.operations[node].op for node in circuit.below(operands, is_continuous)}
    if ops & {"Flow", "Trace", "Input"}:
        raise LoweringError(
            "it asks for a continuous value to equal another, which a computed one passes "
            "without doing: write >= or <="
        )
