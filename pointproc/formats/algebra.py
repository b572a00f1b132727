"""Builds SymPy expressions from the operators of a model file.

Operators have their MathML names. As in C, a number is true unless it is 0, and a condition counts
as 1 or 0. What has no real value becomes NaN, which is harmless in a branch that is not taken.
"""

import contextlib
import graphlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import sympy as sp

from ..errors import FormatError, ModelError
from ..model.arguments import LARGEST_COUNT, Expression
from ..model.subformula import Subformula
from .subformulas import Subformulas

# SymPy compares all pairs of the operands of Min and Max, and writes the conditions of equal pieces
# as one in a normal form of exponential size. It is left to do so up to this many of either.
_FEW = 8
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


def _extremum(kind: type[sp.Min | sp.Max]) -> _Operator:
    def operator(*terms: Expression) -> Expression:
        flat = [part for term in terms for part in kind.make_args(term)]
        numbers, others = sp.sift(flat, lambda part: bool(part.is_Number), binary=True)
        size = sum(1 for part in others for _ in sp.preorder_traversal(part))
        if len(others) <= _FEW and size <= _FEW**2:
            return kind(*terms)
        return kind(*others, *([kind(*numbers)] if numbers else []), evaluate=False)

    return operator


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
    "min": _extremum(sp.Min),
    "max": _extremum(sp.Max),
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


def sort_by_needs(needs: Mapping[str, Iterable[str]]) -> list[str]:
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


def check_arity(name: str, operands: Sequence[Expression], arity: int | None) -> None:
    if arity not in (None, len(operands)):
        raise FormatError(f"{name} takes {arity} argument(s), and is given {len(operands)}")


def number(value: float) -> Expression:
    """The same double in SymPy; an integer if it is whole, so that `A - 1.0` is `A - 1`."""
    whole = abs(value) <= LARGEST_COUNT and value == int(value)
    return sp.Integer(int(value)) if whole else sp.Float(value)


def truth(value: Expression) -> Expression:
    return sp.Ne(value, 0) if isinstance(value, sp.Expr) else value


def defined(value: Expression) -> Expression:
    if value is sp.nan:
        raise FormatError(
            "the formula has no finite real value: look for a division by 0, an overflow, "
            "or a root or logarithm of a negative number"
        )
    return value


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
        self._parts = Subformulas()
        self._defaults: dict[Expression, Expression] = {}
        # The parameters that are whole numbers as written, and so carry no rounding error.
        self._whole: set[Expression] = set()

    def apply(self, name: str, *operands: Expression) -> Expression:
        if name == "piecewise":
            return self._parts.bounded(self._piecewise(operands), operands)
        if name not in _OPERATORS:
            raise FormatError(f"the function {name!r} is not supported: write it with others")
        check_arity(name, operands, 1 if name in _UNARY else 2 if name in _BINARY else None)
        if any(operand is sp.nan for operand in operands):
            return sp.nan
        if name == "xor":
            operands = tuple(map(truth, operands))
        if name in _LOGICAL:
            result = _OPERATORS[name](*map(truth, operands))
        else:
            result = _guarded(_OPERATORS[name], list(map(self.numeric, operands)))
        return self._parts.bounded(result, operands)

    def numeric(self, value: Expression) -> Expression:
        if isinstance(value, sp.Expr):
            return value
        return self._piecewise((sp.S.One, value, sp.S.Zero))

    def without_noise(self, amount: Expression) -> Expression:
        """The nearest whole number where only rounding, as in `0.1 * 30`, keeps it from that."""
        if amount.is_integer:
            return amount
        amount = self._parts.for_condition(amount, times=2)
        nearest = sp.floor(amount + sp.S.Half)
        is_near = abs(amount - nearest) <= _ROUNDING * abs(amount)
        return sp.Piecewise((nearest, is_near), (amount, True))

    def set_default(self, parameter: Expression, value: Expression) -> None:
        self._defaults[parameter] = defined(self.default(value))
        if value.is_Integer or value in self._whole:
            self._whole.add(parameter)

    def default(self, value: Expression) -> Expression:
        """What an expression of parameters comes to in a run that changes none of them."""
        if value not in self._defaults:
            if isinstance(value, Subformula):
                for part in value.innermost_first(self._defaults.__contains__):
                    self._defaults[part] = self.numeric(self.default(part.body))
            elif isinstance(value, sp.Piecewise):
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
        value = self.default(amount)
        value = self.without_noise(value) if value.is_finite else sp.nan
        return bool(value.is_Integer and value >= 0)

    def count(self, amount: Expression, cure: str) -> Expression:
        """An amount as the value of a count. One that reads state is checked as the model runs."""
        if self.is_constant(amount) and not self.is_count(amount):
            raise FormatError(
                f"the amount {float(self.default(amount))!r} is not a whole number of molecules "
                f"from 0 to 2**53 - 1: {cure}"
            )
        return amount if amount in self._whole else self.without_noise(amount)

    def _piecewise(self, operands: Sequence[Expression]) -> Expression:
        """Of value, condition, value, condition, ... and perhaps the value otherwise."""
        pairs = itertools.zip_longest(operands[::2], operands[1::2], fillvalue=sp.true)
        cases = [
            (self.numeric(value), self._parts.for_condition(truth(condition)))
            for value, condition in itertools.takewhile(lambda pair: pair[1] is not sp.nan, pairs)
            if condition is not sp.false
        ]
        pieces = []
        for value, group in itertools.groupby(cases, key=lambda case: case[0]):
            conditions = [condition for _, condition in group]
            if len(conditions) > 1 and sum(len(x.atoms(sp.Rel)) for x in conditions) > 2 * _FEW:
                either = sp.Or(*conditions)
                is_flat = all(part.is_Relational for part in either.args)
                conditions = [either if is_flat else self._parts.hidden(either)]
            pieces += [(value, condition) for condition in conditions]
        try:
            return sp.Piecewise(*pieces, (sp.nan, True))
        except TypeError:
            # SymPy has split a condition into its cases, and one of them compares NaN.
            return sp.nan
