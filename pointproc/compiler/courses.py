"""How a node moves with the time or the age: in steps that can be listed, and smoothly between."""

from collections.abc import Collection
from typing import NamedTuple

from . import circuit as c
from .calculus import derivative
from .circuit import Circuit, Node
from .lowering import Lowering

_CORNERS = frozenset({"Min", "Max", "Abs"})
_CURVES = frozenset({"Sin", "Cos", "Log"})
_BROAD = _CURVES | {"Input", "Add", "Sub", "Neg", "Mul", "Div", "Square", "Select", "Mod"}
"""These make no peak so narrow that it leaves no sign at the nodes of a quadrature."""


class NoFeaturesError(Exception):
    """A model's rates are not functions of features that can be worked out from the events."""


class Break(NamedTuple):
    """An operation that steps or bends where its `level`, which has this `slope`, passes a value:
    a knot for `Piece`, a whole number for `Floor` and `Ceil`, and else 0."""

    node: Node
    op: str
    level: Node
    slope: Node


class Course(NamedTuple):
    breaks: list[Break]
    """Each level is a straight line between the breaks before it."""
    curves: list[Node]
    """The parts that are no polynomials. One with a small weight must be resolved all the same."""
    is_step: bool


def gliding(circuit: Circuit, root: Node, sources: Collection[Node]) -> set[Node]:
    """The nodes below `root` that move with the sources other than in steps."""
    found = set(sources)
    for node in circuit.below([root]):
        op, operands, _ = circuit.operations[node]
        if op not in c.STEPPING and not found.isdisjoint(operands):
            found.add(node)
    return found


def course(lowering: Lowering, root: Node, variable: Node) -> Course:
    circuit, bit = lowering.circuit, lowering.circuit.reads[variable]
    smooth, breaks = gliding(circuit, root, [variable]), []
    for node in circuit.reading([root], bit):
        op, operands, _ = circuit.operations[node]
        if smooth.isdisjoint(operands):
            continue
        is_known = op in _BROAD | _CORNERS | c.STEPPING and op != "Equal"
        if not is_known or (op in ("Div", "Mod") and operands[1] in smooth):
            raise NoFeaturesError
        if op == "Mod":
            op, level = "Floor", circuit.divide(*operands)
        elif op in _BROAD:
            continue
        else:
            level = circuit.subtract(*operands) if len(operands) == 2 else operands[0]
        slope = derivative(lowering, level, bit, lambda x: circuit.constant(x == variable))
        if slope in gliding(circuit, slope, [variable]):
            raise NoFeaturesError
        breaks.append(Break(node, op, level, slope))
    curves = [node for node in sorted(smooth) if circuit.operations[node].op in _CURVES]
    return Course(breaks, curves, root not in smooth)
