"""Keeps the work that SymPy does on each operation of a formula bounded, by hiding its operands."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from ..model.arguments import Expression
from ..model.subformula import Subformula

_MAX_BITS = 2**16


class _Limits(NamedTuple):
    depth: int
    repetition: int
    """The terms of a formula written out as a tree, over those of its distinct parts."""
    choices: int
    """The comparisons and further pieces in a condition that SymPy would split into cases."""
    degree: int
    """That of a sum in one symbol, whose roots SymPy seeks when it wants its sign."""


# A file within the first limits stays plain SymPy, as the digests of its stored runs require. Once
# it has passed one of them, the rest of it is cut into smaller parts, which is faster.
_PLAIN, _CUT = _Limits(64, 12, 13, 20), _Limits(12, 2, 0, 4)
_SMALL = 200
"""So many terms may be repeated in any way."""


class _Extent(NamedTuple):
    size: int = 1
    depth: int = 0
    comparisons: int = 0
    branchings: int = 0
    degrees: tuple[int, int] = (0, 0)
    """Bounds on those of its numerator and its denominator."""


class Subformulas:
    """Those of one file."""

    def __init__(self) -> None:
        self._extents: dict[Expression, _Extent] = {}
        self._hidden: dict[Expression, Subformula] = {}

    @property
    def _limits(self) -> _Limits:
        return _CUT if self._hidden else _PLAIN

    def hidden(self, value: Expression) -> Expression:
        """The same number or condition, with nothing in it that SymPy can see."""
        if value.is_Atom or not value.free_symbols:
            return value
        if value not in self._hidden:
            self._hidden[value] = Subformula(value, len(self._hidden) + 1)
        part = self._hidden[value]
        return part if isinstance(value, sp.Expr) else sp.Ne(part, 0)

    def bounded(self, result: Expression, operands: Iterable[Expression]) -> Expression:
        """The result of an operation, hidden if it has grown too large. NaN if it is not real."""
        try:
            extent = self._extent(result)
            # A sum that is extended term by term stays flat, and is built anew each time.
            depth = max([extent.depth, *(self._extent(x).depth + (x != result) for x in operands)])
        except ArithmeticError:
            return sp.nan
        if result.is_Atom:
            return result
        self._extents[result] = extent._replace(depth=depth)
        limits = self._limits
        is_large = (
            depth > limits.depth
            or (extent.size > _SMALL and extent.size > limits.repetition * _terms(result))
            or (
                result.is_Add
                and sum(extent.degrees) > limits.degree
                and len(result.free_symbols) == 1
            )
        )
        return self.hidden(result) if is_large else result

    def for_condition(self, value: Expression, times: int = 1) -> Expression:
        """A condition of `Piecewise`, or what is read `times` in one.

        SymPy would write it out for every combination of the cases within it.
        """
        _, _, comparisons, branchings, _ = self._extent(value)
        is_hard = branchings and times * (comparisons + branchings) > self._limits.choices
        return self.hidden(value) if is_hard else value

    def _extent(self, value: Expression) -> _Extent:
        if value.is_Atom:
            if value is sp.zoo or value is sp.I or _bits(value) > _MAX_BITS:
                raise ArithmeticError
            return _Extent(degrees=(int(value.is_Symbol), 0))
        if value not in self._extents:
            sizes, depths, comparisons, branchings, degrees = zip(
                *map(self._extent, value.args), strict=True
            )
            self._extents[value] = _Extent(
                1 + sum(sizes),
                1 + max(depths),
                sum(comparisons) + value.is_Relational,
                sum(branchings) + (len(value.args) - 1 if value.is_Piecewise else 0),
                _degrees(value, degrees),
            )
        return self._extents[value]


def _degrees(value: Expression, parts: Sequence[tuple[int, int]]) -> tuple[int, int]:
    above, below = map(sum, zip(*parts, strict=True))
    if value.is_Add:
        return below + max(top - bottom for top, bottom in parts), below
    if value.is_Pow and value.exp.is_Integer:
        power = int(value.exp)
        return (power * above, power * below) if power > 0 else (-power * below, -power * above)
    return (above, below) if value.is_Mul else (0, 0)


def _terms(value: Expression) -> int:
    """Its size if each distinct part is counted once."""
    parts, seen = [value], {value}
    for part in parts:
        parts += (new := {x for x in part.args if not x.is_Atom} - seen)
        seen |= new
    return 1 + sum(len(part.args) for part in parts)


def _bits(atom: Expression) -> int:
    if atom.is_Rational:
        return int(max(abs(atom.p), atom.q).bit_length())
    return int(abs(atom.num.exp)) if atom.is_Float else 0
