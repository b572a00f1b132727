"""Recognises the shapes of kernels."""

from collections.abc import Iterable
from functools import reduce

import sympy as sp

from ..model.arguments import Expression
from ..model.symbols import age
from .schema import Form

HIGHEST_ORDER = 16
MOST_TRACES = 64

Exponentials = dict[tuple[int, Expression], Expression]
"""`{(power, decay): coefficient}` for a sum of `coefficient * age**power * exp(-decay * age)`."""

_ZERO = sp.S.Zero


def exponentials(kernel: Expression) -> Exponentials | None:
    """A kernel as a sum of exponentials times powers of the age, if it is one."""
    if age not in kernel.free_symbols:
        return {(0, _ZERO): kernel}
    if kernel == age:
        return {(1, _ZERO): sp.S.One}
    if kernel.is_Add or kernel.is_Mul:
        parts = [terms for part in kernel.args if (terms := exponentials(part)) is not None]
        if len(parts) < len(kernel.args):
            return None
        if kernel.is_Mul:
            return _product(parts)
        return _merged(item for part in parts for item in part.items())
    if not (kernel.is_Pow or isinstance(kernel, sp.exp)):
        return None
    base, exponent = kernel.as_base_exp()
    if age not in base.free_symbols:
        line = straight_line(exponent)
        return None if line is None else {(0, -line[1] * sp.log(base)): base ** line[0]}
    terms = exponentials(base)
    if terms is not None and exponent.is_Integer and 0 < exponent <= HIGHEST_ORDER:
        return _product([terms] * int(exponent))
    return None


def scale_and_shape(kernel: Expression) -> tuple[Expression, Expression]:
    """A kernel as a factor that is free of the age, and the rest. A number near the limits of a
    double stays with the rest: SymPy writes `exp(1000.0 - age)` as `2e434 * exp(-age)`."""
    scale, shape = kernel.as_independent(age, as_Add=False)
    extreme, moderate = sp.sift(sp.Mul.make_args(scale), _is_extreme, binary=True)
    return (sp.Mul(*moderate), sp.Mul(*extreme, shape)) if extreme else (scale, shape)


def _is_extreme(factor: Expression) -> bool:
    is_number = factor.is_number and factor.is_finite and factor != 0
    return bool(is_number and not 1e-300 < abs(factor) < 1e300)


def straight_line(expression: Expression) -> tuple[Expression, Expression] | None:
    """`a` and `b` for which an expression is `a + b * age`."""
    terms = exponentials(expression)
    if terms is None or not set(terms) <= {(0, _ZERO), (1, _ZERO)}:
        return None
    return terms.get((0, _ZERO), _ZERO), terms.get((1, _ZERO), _ZERO)


def _merged(items: Iterable[tuple[tuple[int, Expression], Expression]]) -> Exponentials | None:
    terms: Exponentials = {}
    for key, coefficient in items:
        terms[key] = terms.get(key, _ZERO) + coefficient
    fits = len(terms) <= MOST_TRACES and all(power <= HIGHEST_ORDER for power, _ in terms)
    return terms if fits else None


def _product(parts: list[Exponentials]) -> Exponentials | None:
    def times(left: Exponentials | None, right: Exponentials) -> Exponentials | None:
        return left and _merged(
            ((m + n, a + b), x * y) for (m, a), x in left.items() for (n, b), y in right.items()
        )

    first: Exponentials | None = parts[0]
    return reduce(times, parts[1:], first)


def step_edges(kernel: Expression) -> set[Expression] | None:
    """The ages at which a kernel steps, if it is constant between them."""
    if age not in kernel.free_symbols:
        return set()
    if kernel.is_Relational or isinstance(kernel, sp.Heaviside | sp.sign):
        line = straight_line(kernel.lhs - kernel.rhs if kernel.is_Relational else kernel.args[0])
        return None if line is None or line[1] == 0 else {-line[0] / line[1]}
    parts = [edges for part in kernel.args if (edges := step_edges(part)) is not None]
    return set().union(*parts) if 0 < len(parts) == len(kernel.args) else None


def closed_form(profile: Expression) -> tuple[Form, list[Expression]] | None:
    """The form of a product of functions of the age, and its three arguments."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(profile)]
    line = straight_line(powers[0][0])
    if len(powers) == 1 and line is not None and line[1] != 0 and not powers[0][1].has(age):
        return "Power", [*line, powers[0][1]]
    order = sp.Add(*(exponent for base, exponent in powers if base == age))
    terms = exponentials(sp.Mul(*(base**exponent for base, exponent in powers if base != age)))
    if terms is None or len(terms) > 1 or order.has(age):
        return None
    ((more, decay), height), *_ = terms.items()
    return "Gamma", [height, order + more, decay]


def power_law(profile: Expression) -> tuple[Expression, Expression, Expression] | None:
    """The height, the offset and the power for which it is `height / (age + offset)**power`."""
    form = closed_form(profile)
    if form is None or form[0] != "Power":
        return None
    start, slope, power = form[1]
    return None if start == 0 or power.is_positive else (slope**power, start / slope, -power)


def has_power_law(kernel: Expression) -> bool:
    summands = sp.Add.make_args(scale_and_shape(kernel)[1])
    return any(power_law(x.as_independent(age, as_Add=False)[1]) for x in summands)
