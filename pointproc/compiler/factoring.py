"""Gathers the constant factors and divisors of each product that reads a flow into one factor.

That factor is computed once for a run, and a product by it is several times faster than a quotient.
It may change a last bit, so whatever is compared, rounded or used as an index is left as it is.
"""

from . import circuit as c
from .circuit import Node
from .lowering import Lowering

_LEFT_ALONE = c.STEPPING | {"Mod", "Flow", "Load", "Pick", "Sparse", "Loop"}


def factored(lowering: Lowering, root: Node) -> Node:
    circuit = lowering.circuit
    forms: dict[Node, tuple[Node, Node]] = {}

    def form(node: Node) -> tuple[Node, Node]:
        """A node as its constant factor and the rest."""
        if node in forms:
            return forms[node]
        return (node, circuit.one) if circuit.is_uniform(node) else (circuit.one, node)

    def is_open(node: Node) -> bool:
        return bool(circuit.reads[node] & c.FLOW) and circuit.operations[node].op not in _LEFT_ALONE

    for node in circuit.below([root], is_open):
        op, operands, _ = circuit.operations[node]
        (scale, rest), (other_scale, other) = form(operands[0]), form(operands[-1])
        if op == "Mul":
            forms[node] = circuit.multiply(scale, other_scale), circuit.multiply(rest, other)
        elif op == "Div" and other == circuit.one:
            forms[node] = circuit.divide(scale, other_scale), rest
        else:
            new = circuit.with_operands(node, (circuit.multiply(*form(x)) for x in operands))
            forms[node] = circuit.one, new
        if node in lowering.origins:
            lowering.origins.setdefault(forms[node][1], lowering.origins[node])
    return circuit.multiply(*form(root))
