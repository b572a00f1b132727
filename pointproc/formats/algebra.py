"""Builds SymPy expressions from the operators of a model file, within bounds on their size.

Operators have their MathML names. As in C, a number is true unless it is 0, and a condition counts
as 1 or 0. What has no real value becomes NaN, which is harmless in a branch that is not taken.
"""

from __future__ import annotations

import contextlib
import graphlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import sympy as sp

from ..errors import FormatError, ModelError
from ..model.arguments import LARGEST_COUNT, Expression

MAX_DEPTH = 64
MAX_SIZE = 100_000
TOO_DEEP = f"the formula is nested more than {MAX_DEPTH} deep: simplify it"
TOO_LARGE = f"written out, the formula has over {MAX_SIZE:,} terms: simplify it"

_MAX_BITS = 2**16
# Files hold about 15 digits, so a product of a few of their numbers is known no better than this.
_ROUNDING = 1e-13

_Operator = Callable[..., Expression]


def _power(base: Expression, exponent: Expression) -> Expression:
    # SymPy would raise a whole coefficient of the base to any power exactly.
    return base ** (sp.Float(exponent) if exponent.is_Rational and abs(exponent) > 64 else exponent)


def _quotient(a: Expression, b: Expression) -> Expression:
    return sp.sign(a / b) * sp.floor(abs(a / b))


def _chain(relation: _Operator) -> _Operator:
    return lambda *terms: sp.And(*itertools.starmap(relation, itertools.pairwise(terms)))


def _reciprocals(name: str, function: _Operator, inverse: _Operator) -> dict[str, _Operator]:
    return {name: lambda x: 1 / function(x), f"arc{name}": lambda x: inverse(1 / x)}


_UNARY: dict[str, _Operator] = {
    "negate": lambda x: -x,
    "not": sp.Not,
    "abs": sp.Abs,
    "exp": sp.exp,
    "ln": sp.log,
    "floor": sp.floor,
    "ceiling": sp.ceiling,
    "factorial": lambda x: sp.gamma(x + 1),
    **{f.__name__: f for f in (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh)},
    **{
        f"arc{f.__name__[1:]}": f for f in (sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh)
    },
    **_reciprocals("sec", sp.cos, sp.acos),
    **_reciprocals("csc", sp.sin, sp.asin),
    **_reciprocals("cot", sp.tan, sp.atan),
    **_reciprocals("sech", sp.cosh, sp.acosh),
    **_reciprocals("csch", sp.sinh, sp.asinh),
    **_reciprocals("coth", sp.tanh, sp.atanh),
}
_BINARY: dict[str, _Operator] = {
    "minus": lambda a, b: a - b,
    "divide": lambda a, b: a / b,
    "power": _power,
    "root": lambda degree, x: _power(x, 1 / degree),
    "log": lambda base, x: sp.log(x) / sp.log(base),
    "quotient": _quotient,
    "rem": lambda a, b: a - b * _quotient(a, b),
    "neq": sp.Ne,
    "implies": lambda a, b: sp.Or(sp.Not(a), b),
}
_OPERATORS: dict[str, _Operator] = {
    **_UNARY,
    **_BINARY,
    "plus": sp.Add,
    "times": sp.Mul,
    "min": sp.Min,
    "max": sp.Max,
    "and": sp.And,
    "or": sp.Or,
    "xor": lambda *terms: sp.Eq(sp.Mod(sp.Add(*terms), 2), 1),
    "eq": _chain(sp.Eq),
    "lt": _chain(sp.Lt),
    "leq": _chain(sp.Le),
    "gt": _chain(sp.Gt),
    "geq": _chain(sp.Ge),
}
_LOGICAL = ("not", "and", "or", "implies")


@contextlib.contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in the file before the message of any fault found inside."""
    try:
        yield
    except (FormatError, ModelError) as error:
        raise FormatError(f"{place}: {error}") from None


def in_order(needs: Mapping[str, Iterable[str]]) -> list[str]:
    """The keys, each after those of them that it needs."""
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for name in needs:
        sorter.add(name)
    for name, others in needs.items():
        sorter.add(name, *(other for other in others if other in needs))
    try:
        return list(sorter.static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise FormatError(
            f"{circle[0]!r} is defined in terms of itself ({' -> '.join(circle)}): break the circle"
        ) from None


def number(value: float) -> Expression:
    """The same double in SymPy; an integer if it is whole, so that `A - 1.0` is `A - 1`."""
    whole = abs(value) <= LARGEST_COUNT and value == int(value)
    return sp.Integer(int(value)) if whole else sp.Float(value)


def numeric(value: Expression) -> Expression:
    return value if isinstance(value, sp.Expr) else _piecewise((sp.S.One, value, sp.S.Zero))


def truth(value: Expression) -> Expression:
    return sp.Ne(value, 0) if isinstance(value, sp.Expr) else value


def defined(value: Expression) -> Expression:
    if value is sp.nan:
        raise FormatError(
            "the formula has no finite real value: look for a division by 0, an overflow, "
            "or a root or logarithm of a negative number"
        )
    return value


def without_noise(amount: Expression) -> Expression:
    """The nearest whole number where only rounding error, as in `0.1 * 30`, keeps it from that."""
    if amount.is_integer:
        return amount
    nearest = sp.floor(amount + sp.S.Half)
    return sp.Piecewise((nearest, abs(amount - nearest) <= _ROUNDING * abs(amount)), (amount, True))


def _guarded(operator: _Operator, operands: Sequence[Expression]) -> Expression:
    """Numbers give a double, since exact arithmetic need not end: think of 9^(9^(9^9))."""
    if any(operand is sp.nan for operand in operands):
        return sp.nan
    try:
        if not all(operand.is_Number for operand in operands):
            return operator(*operands)
        result = operator(*(sp.Float(operand, 30) for operand in operands))
        if not isinstance(result, sp.Expr):
            return result
        value = float(result)
    except (TypeError, ValueError, ArithmeticError):
        return sp.nan
    overflow = math.isinf(value) and all(operand.is_finite for operand in operands)
    return sp.nan if overflow else number(value)


class Algebra:
    """The formulas of one file, and the values that the file gives their parameters."""

    def __init__(self) -> None:
        self._extents: dict[Expression, tuple[int, int]] = {}
        self._defaults: dict[Expression, Expression] = {}
        # The parameters that are whole numbers as written, and so carry no rounding error.
        self._whole: set[Expression] = set()

    def apply(self, name: str, *operands: Expression) -> Expression:
        if name == "piecewise":
            return self._bounded(_piecewise(operands))
        if name not in _OPERATORS:
            raise FormatError(f"the function {name!r} is not supported: write it with others")
        arity = 1 if name in _UNARY else 2 if name in _BINARY else len(operands)
        if len(operands) != arity:
            raise FormatError(f"{name} takes {arity} argument(s), and is given {len(operands)}")
        if any(operand is sp.nan for operand in operands):
            return sp.nan
        if name == "xor":
            operands = tuple(map(truth, operands))
        if name in _LOGICAL:
            return self._bounded(_OPERATORS[name](*map(truth, operands)))
        return self._bounded(_guarded(_OPERATORS[name], [numeric(x) for x in operands]))

    def set_default(self, parameter: Expression, value: Expression) -> None:
        self._defaults[parameter] = defined(self.default(value))
        if value.is_Integer or value in self._whole:
            self._whole.add(parameter)

    def default(self, value: Expression) -> Expression:
        """What an expression of parameters comes to in a run that changes none of them."""
        if value not in self._defaults:
            if isinstance(value, sp.Piecewise):
                taken = (part for part, holds in value.args if self.default(holds) is sp.true)
                self._defaults[value] = self.default(next(taken, sp.nan))
            elif value.args:
                self._defaults[value] = _guarded(value.func, list(map(self.default, value.args)))
            else:
                return number(float(value)) if value.is_number else value
        return self._defaults[value]

    def is_constant(self, value: Expression) -> bool:
        return all(symbol in self._defaults for symbol in value.free_symbols)

    def is_count(self, amount: Expression) -> bool:
        """Whether an expression of parameters comes to a number of molecules."""
        value = without_noise(self.default(amount)) if self.default(amount).is_finite else sp.nan
        return bool(value.is_Integer and value >= 0)

    def count(self, amount: Expression, cure: str) -> Expression:
        """An amount as the value of a count. One that reads state is checked as the model runs."""
        if self.is_constant(amount) and not self.is_count(amount):
            raise FormatError(
                f"the amount {float(self.default(amount))!r} is not a whole number of molecules "
                f"from 0 to 2**53 - 1: {cure}"
            )
        return amount if amount in self._whole else without_noise(amount)

    def _bounded(self, value: Expression) -> Expression:
        try:
            size, depth = self._extent(value)
        except ArithmeticError:
            return sp.nan
        if size > MAX_SIZE or depth > MAX_DEPTH:
            raise FormatError(TOO_LARGE if size > MAX_SIZE else TOO_DEEP)
        return value

    def _extent(self, value: Expression) -> tuple[int, int]:
        """The size and depth of its tree, which substitution can make exponentially large."""
        if not value.args:
            if value is sp.zoo or value is sp.I or _bits(value) > _MAX_BITS:
                raise ArithmeticError
            return 1, 0
        if value not in self._extents:
            sizes, depths = zip(*map(self._extent, value.args), strict=True)
            self._extents[value] = 1 + sum(sizes), 1 + max(depths)
        return self._extents[value]


def _bits(atom: Expression) -> int:
    if atom.is_Rational:
        return int(max(abs(atom.p), atom.q).bit_length())
    return int(abs(atom.num.exp)) if atom.is_Float else 0


def _piecewise(operands: Sequence[Expression]) -> Expression:
    """Of value, condition, value, condition, ... and perhaps the value otherwise."""
    pieces = []
    for value, condition in itertools.zip_longest(operands[::2], operands[1::2], fillvalue=sp.true):
        if condition is sp.nan:
            break
        pieces.append((numeric(value), truth(condition)))
    try:
        return sp.Piecewise(*pieces, (sp.nan, True))
    except TypeError:
        # SymPy has split a condition into its cases, and one of them compares NaN.
        return sp.nan
