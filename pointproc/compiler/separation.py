"""Finds a node as a sum of *weights*, which stand still, times *features*, which move.

In these circuits only the free parameters of a fit read `PARAMETER`.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from . import circuit as c
from .circuit import Circuit, Node


class Term(NamedTuple):
    """A weight times a feature, summed as some loops sum their bodies, from the outermost in."""

    loops: tuple[Node, ...]
    weight: Node
    feature: Node


class Separation:
    """`moving` are the reads that a weight may not have. With `by_weight`, each weight comes once
    and has no numbers in it, so that there are no more features than need be."""

    def __init__(self, circuit: Circuit, moving: int, by_weight: bool = False) -> None:
        self._circuit, self._moving, self._by_weight = circuit, moving, by_weight
        self._known: dict[Node, list[Term] | None] = {}
        self._loops: set[Node] = set()
        """The nodes that hold a loop."""

    def terms(self, root: Node) -> list[Term] | None:
        circuit = self._circuit
        for node in circuit.below([root], lambda node: node not in self._known):
            op, operands, _ = circuit.operations[node]
            if op == "Loop" or not self._loops.isdisjoint(operands):
                self._loops.add(node)
            terms = self._of(node)
            self._known[node] = self._merged(terms) if terms and self._by_weight else terms
        return self._known[root]

    def is_steady(self, node: Node) -> bool:
        return not self._circuit.reads[node] & self._moving and node not in self._loops

    def _is_given(self, node: Node) -> bool:
        """Whether a node can be part of any feature."""
        return not self._circuit.reads[node] & (c.PARAMETER | c.HISTORY) and node not in self._loops

    def _merged(self, terms: list[Term]) -> list[Term]:
        features: dict[tuple[tuple[Node, ...], Node], list[Node]] = {}
        for loops, weight, feature in terms:
            features.setdefault((loops, weight), []).append(feature)
        return [Term(*key, self._circuit.sum(parts)) for key, parts in features.items()]

    def _of(self, node: Node) -> list[Term] | None:
        circuit = self._circuit
        if node == circuit.zero:
            return []
        if circuit.operations[node].op == "Past":
            return [Term((), circuit.one, node)]
        if self._is_given(node) and (self._by_weight or not self.is_steady(node)):
            return [Term((), circuit.one, node)]
        if not self.is_steady(node):
            return self._combined(node)
        terms = self._combined(node) if self._by_weight else None
        return [Term((), node, circuit.one)] if terms is None else terms

    def _combined(self, node: Node) -> list[Term] | None:
        circuit = self._circuit
        op, operands, _ = circuit.operations[node]
        parts = [self._known[operand] for operand in operands]
        if op == "Loop":
            return parts[0] and [x._replace(loops=(node, *x.loops)) for x in parts[0]]
        if op == "Neg":
            return self._applied(parts[0], circuit.one, circuit.negate)
        if op == "Div":
            return self._applied(parts[0], operands[1], partial(circuit.divide, b=operands[1]))
        if op == "Mul":
            order = sorted((0, 1), key=lambda k: circuit.value(operands[k]) is None)
            ways = (
                self._applied(parts[1 - k], operands[k], partial(circuit.multiply, operands[k]))
                for k in order
            )
            return next((terms for terms in ways if terms is not None), None)
        if op == "Sub":
            parts[1] = self._applied(parts[1], circuit.one, circuit.negate)
        elif op == "Select":
            condition, zero = operands[0], circuit.zero
            parts = [
                self._applied(parts[1], condition, lambda x: circuit.select(condition, x, zero)),
                self._applied(parts[2], condition, lambda x: circuit.select(condition, zero, x)),
            ]
        elif op != "Add":
            return None
        return None if parts[0] is None or parts[1] is None else parts[0] + parts[1]

    def _applied(
        self, terms: list[Term] | None, operand: Node, linear: Callable[[Node], Node]
    ) -> list[Term] | None:
        """The terms under a linear function that has a further operand."""
        if terms is None:
            return None
        is_given = self._is_given(operand) and all(self._is_given(x.feature) for x in terms)
        if is_given and (self._by_weight or not self.is_steady(operand)):
            return [x._replace(feature=linear(x.feature)) for x in terms]
        if self.is_steady(operand):
            return [x._replace(weight=linear(x.weight)) for x in terms]
        return None
