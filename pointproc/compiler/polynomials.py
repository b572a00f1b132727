"""A node of the circuit multiplied out, so that all spellings of a polynomial are one value."""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction

from ..model import declarations as d
from .circuit import Node
from .lowering import Lowering

MOST_TERMS = 64
MOST_NODES = 400

Monomial = tuple[tuple[Node, int], ...]
"""Nodes with their powers, in order."""
Polynomial = dict[Monomial, Fraction]
"""It holds no coefficient 0."""

_ARITHMETIC = frozenset({"Add", "Sub", "Neg", "Mul", "Square", "Div", "Select"})
ONE: Polynomial = {(): Fraction(1)}


class Polynomials:
    """Polynomials in counts, whose coefficients are products of what is fixed for a member."""

    def __init__(self, lowering: Lowering) -> None:
        self._circuit = lowering.circuit
        counts = (x for x in lowering.memory.quantities if isinstance(x, d.Count))
        places = (lowering.memory.places[count.name] for count in counts)
        spans = [(first, first + size) for _, first, size in places]
        # Counts lie side by side.
        self._counts = range(spans[0][0], spans[-1][1]) if spans else range(0)

    def is_count(self, node: Node) -> bool:
        """Whether a node reads a count, and for one member always the same."""
        op, _, data = self._circuit.operations[node]
        return op in ("Cell", "Load") and data[0] in self._counts

    def of(self, root: Node) -> Polynomial | None:
        """None if the node is no such polynomial, or a long one."""
        circuit = self._circuit
        nodes = circuit.below([root], lambda node: circuit.operations[node].op in _ARITHMETIC)
        if len(nodes) > MOST_NODES:
            return self._whole(root)
        known: dict[Node, Polynomial | None] = {}
        for node in nodes:
            operands = circuit.operations[node].operands
            parts = [known[x] if x in known else self._whole(x) for x in operands]
            found = [part for part in parts if part is not None]
            opened = self._opened(node, *found) if len(found) == len(parts) else None
            is_short = opened is not None and len(opened) <= MOST_TERMS
            known[node] = opened if is_short else self._whole(node)
        return known[root] if nodes else self._whole(root)

    def by_counts(self, polynomial: Polynomial) -> dict[Monomial, Polynomial]:
        """The coefficient of each product of counts."""
        terms: dict[Monomial, Polynomial] = {}
        for monomial, number in polynomial.items():
            counts = tuple(factor for factor in monomial if self.is_count(factor[0]))
            rest = tuple(factor for factor in monomial if factor not in counts)
            terms.setdefault(counts, {})[rest] = number
        return terms

    def _whole(self, node: Node) -> Polynomial | None:
        value = self._circuit.value(node)
        if value is not None and math.isfinite(value):
            return scaled(ONE, Fraction(value))
        return variable(node) if self._circuit.is_fixed(node) or self.is_count(node) else None

    def _opened(self, node: Node, a: Polynomial, *others: Polynomial) -> Polynomial | None:
        circuit, b = self._circuit, others[0] if others else a
        op, operands, _ = circuit.operations[node]
        if op == "Add":
            return total(a, b)
        if op == "Sub":
            return difference(a, b)
        if op == "Neg":
            return scaled(a, -1)
        if op in ("Mul", "Square"):
            return product(a, b)
        if op == "Div" and circuit.is_fixed(operands[1]):
            ((below, number),) = (b if len(b) == 1 else variable(operands[1])).items()
            return product(a, {tuple((x, -power) for x, power in below): 1 / number})
        if op == "Select" and circuit.is_fixed(operands[0]):
            holds = variable(circuit.select(operands[0], circuit.one, circuit.zero))
            return total(others[1], product(holds, difference(b, others[1])))
        return None


def variable(node: Node) -> Polynomial:
    return {((node, 1),): Fraction(1)}


def scaled(a: Polynomial, by: Fraction | int) -> Polynomial:
    return _gathered((monomial, number * by) for monomial, number in a.items())


def total(a: Polynomial, b: Polynomial) -> Polynomial:
    return _gathered([*a.items(), *b.items()])


def difference(a: Polynomial, b: Polynomial) -> Polynomial:
    return total(a, scaled(b, -1))


def product(a: Polynomial, b: Polynomial) -> Polynomial:
    return _gathered((_merged(m, n), x * y) for m, x in a.items() for n, y in b.items())


def _merged(first: Monomial, second: Monomial) -> Monomial:
    powers = Counter(dict(first))
    powers.update(dict(second))
    return tuple(sorted(factor for factor in powers.items() if factor[1]))


def _gathered(terms: Iterable[tuple[Monomial, Fraction]]) -> Polynomial:
    sums: Polynomial = {}
    for monomial, number in terms:
        sums[monomial] = sums.get(monomial, 0) + number
    return {monomial: number for monomial, number in sums.items() if number}
