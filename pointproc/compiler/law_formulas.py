"""The formulas of a waiting time in the circuit, for a law whose arguments vary between events."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial, reduce
from itertools import accumulate, pairwise
from string import ascii_lowercase
from typing import NamedTuple

import sympy as sp

from ..model.arguments import Expression
from ..model.laws import Law, Mixture, Truncated
from .circuit import Node
from .lowering import Lowering
from .scope import Scope


@cache
def _template(
    formula: Callable[..., Expression], variable: str, count: int
) -> tuple[list[Expression], Expression]:
    # SymPy orders terms by their symbols, which so keep the order of the arguments.
    names = [variable, *(ascii_lowercase[min(k, 25)] for k in range(count))]
    symbols = [sp.Dummy(name, real=True) for name in names]
    return symbols, formula(*symbols)


def applied(
    formula: Callable[..., Expression], variable: str, *nodes: Node
) -> tuple[Expression, Scope]:
    """A law's formula, and the scope in which its `variable` and its arguments are the nodes."""
    symbols, expression = _template(formula, variable, len(nodes) - 1)
    return expression, Scope(dict(zip(symbols, nodes, strict=True)))


def named_hazard(lowering: Lowering, law: Law, arguments: Sequence[Node]) -> tuple[Node, Node]:
    """The hazard at the age without its atoms, and the condition that the arguments are valid."""
    parts, scope = applied(law._hazard, "age", lowering.circuit.age, *arguments)
    hazard, is_valid = (lowering.lower(part, scope) for part in parts)
    return hazard, is_valid


def nested_hazard(lowering: Lowering, law: Law, arguments: Sequence[Node]) -> tuple[Node, Node]:
    """The same for a law with parts, which has no atoms."""
    circuit, nested = lowering.circuit, _Nested(lowering)
    density, _, above = nested.chances(law, arguments, circuit.age)
    hazard = circuit.divide(density, above)
    if (last := nested.last(law, arguments)) is not None:
        is_young = circuit.node("Less", circuit.age, last)
        hazard = circuit.select(is_young, hazard, circuit.constant(math.inf))
    return hazard, circuit.conjunction(nested.conditions(law, arguments))


def _parts(law: Law, arguments: Sequence[Node]) -> Iterator[tuple[Law, Sequence[Node]]]:
    ends = accumulate((len(part.arguments) for part in law.parts), initial=len(law.own_arguments))
    return ((part, arguments[a:b]) for part, (a, b) in zip(law.parts, pairwise(ends), strict=True))


class _Chances(NamedTuple):
    density: Node
    below: Node
    above: Node


class _Nested:
    """No step in these formulas moves with a shape or a weight, so those can be fitted."""

    def __init__(self, lowering: Lowering) -> None:
        self._lowering, self._circuit = lowering, lowering.circuit

    def conditions(self, law: Law, arguments: Sequence[Node]) -> Iterator[Node]:
        circuit, own = self._circuit, arguments[: len(law.own_arguments)]
        if isinstance(law, Mixture):
            yield from (circuit.node("LessEqual", circuit.zero, weight) for weight in own)
        elif isinstance(law, Truncated):
            yield circuit.node("Less", *own)
        else:
            yield named_hazard(self._lowering, law, arguments)[1]
        for part in _parts(law, arguments):
            yield from self.conditions(*part)

    def last(self, law: Law, arguments: Sequence[Node]) -> Node | None:
        """The greatest value, unless there never is one."""
        circuit, lasts = self._circuit, [self.last(*part) for part in _parts(law, arguments)]
        ends = [node for node in lasts if node is not None]
        if isinstance(law, Mixture):
            return reduce(partial(circuit.node, "Max"), ends) if ends == lasts else None
        if len(law._ends) == 2 and circuit.value(arguments[1]) != math.inf:
            ends.append(arguments[1])
        return reduce(partial(circuit.node, "Min"), ends) if ends else None

    def chances(self, law: Law, arguments: Sequence[Node], age: Node) -> _Chances:
        circuit, parts = self._circuit, list(_parts(law, arguments))
        if isinstance(law, Mixture):
            weights, each = arguments[: len(parts)], [self.chances(*part, age) for part in parts]
            sums = (circuit.sum(map(circuit.multiply, weights, x)) for x in zip(*each, strict=True))
            return _Chances(*(circuit.divide(total, circuit.sum(weights)) for total in sums))
        if isinstance(law, Truncated):
            return self._truncated(partial(self.chances, *parts[0]), *arguments[:2], age=age)
        formulas, scope = applied(law._chances, "age", age, *arguments)
        found = _Chances(*(self._lowering.lower(formula, scope) for formula in formulas))
        if age == circuit.age:
            return found
        # The end of a truncation may lie below all values.
        is_positive = law.is_waiting_time and len(law._ends) < 2
        is_reached = self._less(0.0 if is_positive else -sys.float_info.max, age)
        return self._chosen(is_reached, found, _Chances(circuit.zero, circuit.zero, circuit.one))

    def _chosen(self, condition: Node, then: _Chances, otherwise: _Chances) -> _Chances:
        return _Chances(*map(partial(self._circuit.select, condition), then, otherwise))

    def _less(self, number: float, node: Node) -> Node:
        circuit, value = self._circuit, self._circuit.value(node)
        if value is None:
            return circuit.node("Less", circuit.constant(number), node)
        return circuit.constant(number < value)

    def _truncated(
        self, at: Callable[[Node], _Chances], low: Node, high: Node, *, age: Node
    ) -> _Chances:
        circuit = self._circuit

        def between(early: _Chances, late: _Chances) -> Node:
            # As a difference of these products, it keeps its digits in both tails.
            crossed = (early.above, late.below), (late.above, early.below)
            return circuit.subtract(*(circuit.multiply(*pair) for pair in crossed))

        zero, one = circuit.zero, circuit.one
        before, after = _Chances(zero, zero, one), _Chances(zero, one, zero)
        is_finite = self._less(-sys.float_info.max, circuit.negate(high))
        first, here, last = at(low), at(age), self._chosen(is_finite, at(high), after)
        parts = here.density, between(first, here), between(here, last)
        found = _Chances(*(circuit.divide(part, between(first, last)) for part in parts))
        found = self._chosen(circuit.node("Less", age, low), before, found)
        return self._chosen(circuit.node("Less", high, age), after, found)
