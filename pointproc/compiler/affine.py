"""Finds the nodes that are a constant plus a weighted sum of some others, the *unknowns*."""

from collections.abc import Callable, Collection

from .circuit import Circuit, Node

Form = dict[Node, Node]
"""The weight of each unknown. The constant is the weight of the circuit's 1."""


def affine_forms(
    circuit: Circuit, root: Node, unknowns: Collection[Node], is_weight: Callable[[Node], bool]
) -> dict[Node, Form]:
    """The form of each such node that `root` reads, innermost first. A constant is whatever
    reads no unknown, and a factor or a condition must pass `is_weight`."""
    forms = {unknown: {unknown: circuit.one} for unknown in unknowns}
    reading, first = set(unknowns), min(unknowns, default=root)
    for node in circuit.below([root], lambda node: node > first and node not in forms):
        operands = reading.intersection(circuit.operations[node].operands)
        if operands:
            reading.add(node)
            if operands <= forms.keys() and (form := _form(circuit, node, forms, is_weight)):
                forms[node] = form
    return forms


def _form(
    circuit: Circuit, node: Node, forms: dict[Node, Form], is_weight: Callable[[Node], bool]
) -> Form | None:
    op, operands, _ = circuit.operations[node]

    def combined(combine: Callable[..., Node], *nodes: Node) -> Form:
        parts = [forms.get(x, {circuit.one: x}) for x in nodes]
        keys = dict.fromkeys(key for part in parts for key in part)
        return {key: combine(*(part.get(key, circuit.zero) for part in parts)) for key in keys}

    if op in ("Add", "Sub"):
        return combined(circuit.add if op == "Add" else circuit.subtract, *operands)
    if op == "Neg":
        return combined(circuit.negate, *operands)
    is_reversed = op == "Div" or (op == "Mul" and operands[0] in forms)
    factor, *rest = operands[::-1] if is_reversed else operands
    if op not in ("Mul", "Div", "Select") or factor in forms or not is_weight(factor):
        return None
    if op == "Select":
        return combined(lambda *branches: circuit.select(factor, *branches), *rest)
    scale = circuit.multiply if op == "Mul" else circuit.divide
    return combined(lambda x: x if x == circuit.zero else scale(x, factor), *rest)
