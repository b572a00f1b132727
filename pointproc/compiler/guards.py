"""Rewrites a condition on counts as comparisons of one count each, where that says the same.

Counts are whole and not negative. So `I * S > 0` is `(I >= 1) & (S >= 1)`, and `Eq(I + R, 0)` is
`(I <= 0) & (R <= 0)`.
"""

import math
from collections.abc import Mapping
from fractions import Fraction

from .circuit import Node
from .elements import MOST_MEMBERS, cells_read, may_clash
from .lowering import Lowering
from .polynomials import ONE, Polynomial, Polynomials, difference, product, scaled, total

_EXACT = frozenset({"Add", "Sub", "Neg", "Mul", "Square"})
"""Operations that take whole numbers to whole numbers."""
_LARGEST = 2**31


class Guards:
    def __init__(self, lowering: Lowering, size: int) -> None:
        self._lowering, self._circuit, self._size = lowering, lowering.circuit, size
        self._polynomials = Polynomials(lowering)

    def of(self, condition: Node) -> list[Node] | None:
        """The comparisons that all hold just when the condition does."""
        circuit = self._circuit
        found = self._conjuncts(condition, holds=True)
        if not found or self._size > MOST_MEMBERS:
            return None
        # One false comparison would hide an index that is out of range in another.
        reads = filter(self._polynomials.is_count, circuit.below([condition]))
        cells = cells_read(self._lowering, list(reads), self._size)
        return None if any(may_clash([x], self._size).any() for x in cells) else found

    def follows_from(self, condition: Node, least: Mapping[Node, int]) -> bool:
        """Whether a condition holds whenever some counts are at least so large."""
        circuit, found = self._circuit, self._conjuncts(condition, holds=True)
        for op, (bound, count), _ in (circuit.operations[node] for node in found or ()):
            value = circuit.value(bound)
            if op == "Equal" or value is None or value + (op == "Less") > least.get(count, 0):
                return False
        return found is not None

    def _conjuncts(self, condition: Node, holds: bool) -> list[Node] | None:
        circuit = self._circuit
        op, operands, _ = circuit.operations[condition]
        if op == "Sub" and operands[0] == circuit.one:
            return self._conjuncts(operands[1], not holds)
        if op == "And" and holds:
            return _joined(*(self._conjuncts(operand, holds) for operand in operands))
        if op in ("Less", "LessEqual"):
            low, high = operands if holds else operands[::-1]
            return self._above(high, low, is_strict=(op == "Less") == holds)
        gap = self._gap(*operands) if op == "Equal" else None
        if gap is None:
            return None
        if any(number < 0 for counts, number in gap.items() if counts):
            gap = scaled(gap, -1)
        if gap and min(gap.values()) > 0 and () not in gap:
            return self._positive(difference(ONE, gap) if holds else gap)
        counts = total(gap, ONE)
        if holds and list(counts.values()) == [1] and () not in counts:
            return [circuit.node("Equal", count, circuit.one) for count, _ in next(iter(counts))]
        return None

    def _above(self, high: Node, low: Node, is_strict: bool) -> list[Node] | None:
        op, operands, _ = self._circuit.operations[high]
        if op == "Min":
            return _joined(*(self._above(operand, low, is_strict) for operand in operands))
        gap = self._gap(high, low)
        if gap is None:
            return None
        constant = gap.get((), Fraction(0))
        whole = math.ceil(constant) if is_strict else math.floor(constant) + 1
        return self._positive(total(gap, scaled(ONE, whole - constant)))

    def _gap(self, a: Node, b: Node) -> Polynomial | None:
        """`a - b`, if each is a number, or is computed from counts without rounding."""
        circuit, is_count = self._circuit, self._polynomials.is_count
        sides = [side for side in (a, b) if circuit.value(side) is None]
        for node in circuit.below(sides, lambda node: not is_count(node)):
            value = circuit.value(node)
            is_whole = value is not None and value.is_integer() and abs(value) < _LARGEST
            if not is_whole and circuit.operations[node].op not in _EXACT:
                return None
        first, second = self._polynomials.of(a), self._polynomials.of(b)
        if first is None or second is None:
            return None
        gap = difference(first, second)
        is_of_counts = all(is_count(node) for counts in gap for node, _ in counts)
        return gap if is_of_counts and abs(gap.get((), Fraction(0))) < _LARGEST else None

    def _positive(self, polynomial: Polynomial) -> list[Node] | None:
        """The comparisons for a polynomial with whole coefficients to be above 0."""
        circuit, constant = self._circuit, polynomial.get((), Fraction(0))
        terms = {counts: number for counts, number in polynomial.items() if counts}
        if not terms:
            return [] if constant > 0 else None
        common = set.intersection(*({count for count, _ in counts} for counts in terms))
        if common and not constant:
            count = min(common)
            rest = self._positive(product(polynomial, {((count, -1),): Fraction(1)}))
            return _joined([circuit.node("LessEqual", circuit.one, count)], rest)
        if any(len(counts) > 1 or counts[0][1] > 1 for counts in terms):
            return None
        slopes = {counts[0][0]: number for counts, number in terms.items()}
        if len(slopes) > 1 and not 0 < constant <= -max(slopes.values()):
            return None
        return [
            circuit.node("Less", circuit.constant(math.floor(-constant / slope)), count)
            if slope > 0
            else circuit.node("Less", count, circuit.constant(math.ceil(-constant / slope)))
            for count, slope in slopes.items()
        ]


def _joined(first: list[Node] | None, second: list[Node] | None) -> list[Node] | None:
    return None if first is None or second is None else list(dict.fromkeys(first + second))
