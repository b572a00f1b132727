"""Finds the nodes that are a constant plus a weighted sum of some others, the *unknowns*."""

from collections.abc import Callable, Collection
from functools import partial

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


def combined(combine: Callable[..., Node], zero: Node, *forms: Form) -> Form:
    """Applies an operation that is linear in some forms to the weights of each unknown."""
    keys = dict.fromkeys(key for form in forms for key in form)
    return {key: combine(*(form.get(key, zero) for form in forms)) for key in keys}


def linear_operation(circuit: Circuit, op: str, condition: Node) -> Callable[..., Node]:
    """For "Add", "Sub", "Neg", or "Select" as a function of its branches."""
    if op == "Select":
        return partial(circuit.select, condition)
    return circuit.negate if op == "Neg" else circuit.add if op == "Add" else circuit.subtract


def _form(
    circuit: Circuit, node: Node, forms: dict[Node, Form], is_weight: Callable[[Node], bool]
) -> Form | None:
    op, operands, _ = circuit.operations[node]

    def of(combine: Callable[..., Node], *nodes: Node) -> Form:
        return combined(combine, circuit.zero, *(forms.get(x, {circuit.one: x}) for x in nodes))

    if op in ("Add", "Sub", "Neg"):
        return of(linear_operation(circuit, op, node), *operands)
    is_reversed = op == "Div" or (op == "Mul" and operands[0] in forms)
    factor, *rest = operands[::-1] if is_reversed else operands
    if op not in ("Mul", "Div", "Select") or factor in forms or not is_weight(factor):
        return None
    if op == "Select":
        return of(linear_operation(circuit, op, factor), *rest)
    scale = circuit.multiply if op == "Mul" else circuit.divide
    return of(lambda x: x if x == circuit.zero else scale(x, factor), *rest)
