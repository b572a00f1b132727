"""The parts of a drift that may hide a pulse between the stages of a step."""

from __future__ import annotations

from typing import Any

from . import circuit as c
from .calculus import emitted
from .circuit import Node
from .lowering import Lowering

_GENTLE = frozenset({"Add", "Sub", "Mul", "Neg", "Square", "Sqrt", "Select", "And", "Flow"})
_OF_UNIT_SCALE = frozenset(
    {"Exp", "Expm1", "Exprel", "Sin", "Cos", "Tan", "Atan", "Sinh", "Cosh", "Tanh", "Erf", "Erfc"}
)
"""Functions that are smooth over a distance of 1. Others are over their distance from 0."""


def forcing(lowering: Lowering, roots: list[Node]) -> list[Node]:
    """The parts that follow time and not the flow, and so may hide a pulse from the stepper."""
    circuit = lowering.circuit

    def is_forced(node: Node) -> bool:
        reads = circuit.reads[node]
        return bool(reads & (c.TIME | c.HISTORY)) and not (
            reads & c.FLOW or circuit.variables[node]
        )

    return [node for node in circuit.outermost(roots, is_forced) if node != circuit.time]


def bends(lowering: Lowering, roots: list[Node]) -> Any:
    """A routine that emits the argument of each nonlinear function of the flow, and of each kink,
    with the distance over which that is smooth; and what those arguments read."""
    circuit, assembler = lowering.circuit, lowering.assembler
    nodes = _emissions(circuit, roots, frozenset())
    if not nodes:
        return None
    emitters = ("Emit", "Loop", "Add")
    reads = 0
    for node in circuit.outermost(nodes, lambda node: circuit.operations[node].op not in emitters):
        reads |= circuit.reads[node]
    reads_state = bool(reads & ~(c.FIXED | c.TIME | c.FLOW))
    return assembler.routine(also=nodes), assembler.varies(circuit.sum(nodes)), reads_state


def _emissions(circuit: c.Circuit, roots: list[Node], within: frozenset[Node]) -> list[Node]:
    """`within` are the variables of the enclosing loops."""
    found: dict[tuple[Node, Node], None] = {}
    loops = []
    for node in circuit.below(roots, lambda node: circuit.reads[node] & c.VARYING):
        op, operands, data = circuit.operations[node]
        is_kink = op in ("Min", "Max", "Abs")
        bends = is_kink or (circuit.reads[node] & c.FLOW and op not in _GENTLE)
        if not (bends and circuit.variables[node] <= within):
            continue
        if op == "Loop":
            if body := _emissions(circuit, [operands[0]], within.union(data[1])):
                loops.append(circuit.loop(*data, circuit.sum(body), *operands[1:], reads=c.FLOW))
        elif op in _OF_UNIT_SCALE:
            found[operands[0], circuit.one] = None
        elif op in c.STEPPING or op == "Mod":
            step = circuit.node("Floor", circuit.divide(*operands)) if op == "Mod" else node
            found[step, circuit.zero] = None
        elif is_kink:
            found[circuit.node("Less", *(*operands, circuit.zero)[:2]), circuit.zero] = None
        elif op == "Pow" and not circuit.reads[operands[1]] & c.VARYING:
            # A positive power is as smooth as a polynomial.
            base, power = operands
            pole = circuit.select(circuit.node("Less", power, circuit.zero), base, circuit.zero)
            found[pole, base] = None
        else:
            arguments = operands[1:] if op == "Div" else operands
            found.update({(x, x): None for x in arguments if circuit.reads[x] & c.VARYING})
    return [emitted(circuit, *pair, 0, within) for pair in found] + loops
