"""The parts of a drift that may hide a pulse between the stages of a step."""

from . import circuit as c
from . import schema as s
from .assembly import varies
from .calculus import emitted
from .circuit import Node
from .lowering import Lowering

_PULSE_FREE = frozenset({"Add", "Sub", "Mul", "Neg", "Square", "Sqrt", "Select", "And", "Flow"})
_KINKS = frozenset({"Min", "Max", "Abs"})
_OF_UNIT_SCALE = frozenset(
    {"Exp", "Expm1", "Exprel", "Sin", "Cos", "Tan", "Atan", "Sinh", "Cosh", "Tanh", "Erf", "Erfc"}
)
"""Functions that are smooth over a distance of 1. Others are over their distance from 0."""


def forcing(circuit: c.Circuit, roots: list[Node]) -> list[Node]:
    """The parts that follow time and not the flow, and so may hide a pulse from the stepper."""

    def is_forced(node: Node) -> bool:
        reads = circuit.reads[node]
        return bool(reads & (c.TIME | c.HISTORY)) and not (
            reads & c.FLOW or circuit.variables[node]
        )

    return [node for node in circuit.outermost(roots, is_forced) if node != circuit.time]


def bends(lowering: Lowering, roots: list[Node]) -> list[s.Bends | None]:
    """The nonlinear functions of the flow, and the kinks, each as a routine that emits their
    arguments. Either is left out if there are none."""
    circuit = lowering.circuit
    kinks = [
        node
        for node in circuit.reading(roots, c.VARYING)
        if circuit.operations[node].op in _KINKS and not circuit.variables[node]
    ]
    sides = [_kink(circuit, node, frozenset()) for node in kinks]
    return [_bends(lowering, nodes) for nodes in (_smooth(circuit, roots), sides + kinks)]


def _bends(lowering: Lowering, nodes: list[Node]) -> s.Bends | None:
    if not nodes:
        return None
    circuit, assembler = lowering.circuit, lowering.assembler
    emitters = ("Emit", "Loop", "Add")
    parts = circuit.outermost(nodes, lambda node: circuit.operations[node].op not in emitters)
    reads_state = any(circuit.reads[part] & ~(c.FIXED | c.TIME | c.FLOW) for part in parts)
    reads = circuit.reads[circuit.sum(nodes)]
    return s.Bends(assembler.routine(*nodes), varies(reads), reads_state)


def _kink(circuit: c.Circuit, node: Node, within: frozenset[Node]) -> Node:
    """Emits what changes its sign at a kink."""
    a, b, *_ = (*circuit.operations[node].operands, circuit.zero)
    return emitted(circuit, circuit.subtract(a, b), circuit.zero, 1, within)


def _smooth(
    circuit: c.Circuit, roots: list[Node], within: frozenset[Node] = frozenset()
) -> list[Node]:
    """Emits each argument with the distance over which its function is smooth, and the kinks that
    loops hide. `within` are the variables of the enclosing loops."""
    scaled: dict[tuple[Node, Node], None] = {}
    others = []
    for node in circuit.reading(roots, c.FLOW):
        op, operands, data = circuit.operations[node]
        if op in _PULSE_FREE or not circuit.variables[node] <= within:
            continue
        if op == "Loop":
            if body := _smooth(circuit, [operands[0]], within.union(data[1])):
                others.append(circuit.loop(*data, circuit.sum(body), *operands[1:], reads=c.FLOW))
        elif op in _KINKS:
            others += [_kink(circuit, node, within)] if circuit.variables[node] else []
        elif op in _OF_UNIT_SCALE:
            scaled[operands[0], circuit.one] = None
        elif op in c.STEPPING or op == "Mod":
            step = circuit.node("Floor", circuit.divide(*operands)) if op == "Mod" else node
            scaled[step, circuit.zero] = None
        elif op == "Pow" and not circuit.reads[operands[1]] & c.VARYING:
            # A positive power is as smooth as a polynomial.
            base, power = operands
            pole = circuit.select(circuit.node("Less", power, circuit.zero), base, circuit.zero)
            scaled[pole, base] = None
        else:
            arguments = operands[1:] if op == "Div" else operands
            scaled.update({(x, x): None for x in arguments if circuit.reads[x] & c.VARYING})
    return [emitted(circuit, *pair, 0, within) for pair in scaled] + others
