"""Finds a comparison of one flowing element with what is constant between events."""

from typing import NamedTuple

from . import circuit as c
from .affine import affine_forms
from .circuit import Circuit, Node


class Threshold(NamedTuple):
    """The comparison holds where `weight * read + constant` is positive."""

    read: Node
    weight: Node
    constant: Node


def as_threshold(circuit: Circuit, comparison: Node) -> Threshold | None:
    op, sides, _ = circuit.operations[comparison]
    reads = [
        node
        for node in circuit.reading([comparison], c.FLOW | c.SOLVED)
        if circuit.operations[node].op in ("Flow", "Solved")
    ]
    if op not in ("Less", "LessEqual") or len(reads) != 1:
        return None
    level = circuit.subtract(*sides[::-1])
    form = affine_forms(circuit, level, reads, lambda _: True).get(level)
    if form is None or any(circuit.reads[weight] & c.VARYING for weight in form.values()):
        return None
    return Threshold(reads[0], form[reads[0]], form.get(circuit.one, circuit.zero))
