"""The functions that the engine has, and the forms in which products are safest to compute."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p, log2, log10

from ..model.arguments import Expression
from ..model.special import Exprel, GammaByShape, GammaCumulative, GammaHazard, NormalHazard


class Moment(sp.Function):
    """The integral of `u**power * exp(x * u)` from 0 to 1, given a whole `power` and `x`."""

    def fdiff(self, argindex: int = 2) -> Expression:
        return Moment(self.args[0] + 1, self.args[1])


class Unsigned(sp.Function):
    """Its argument, but 0 for the -0 of doubles, which lies on the other side of a branch cut."""


class Rising(sp.Function):
    """The rising factorial, `gamma(x + k) / gamma(x)`."""

    def fdiff(self, argindex: int = 1) -> Expression:
        x, k = self.args
        return self * (sp.digamma(x + k) - (sp.digamma(x) if argindex == 1 else 0))


class Binomial(sp.Function):
    """A binomial coefficient that is not to be multiplied out."""

    def fdiff(self, argindex: int = 1) -> Expression:
        n, k = self.args
        rest = sp.digamma(n - k + 1)
        return self * (sp.digamma(n + 1) - rest if argindex == 1 else rest - sp.digamma(k + 1))


OPCODES: dict[Any, str] = {
    sp.Abs: "Abs", sp.sign: "Sign", sp.floor: "Floor", sp.ceiling: "Ceil", sp.Mod: "Mod",
    sp.exp: "Exp", expm1: "Expm1", sp.log: "Log", log1p: "Log1p", Exprel: "Exprel",
    sp.sin: "Sin", sp.cos: "Cos", sp.tan: "Tan", sp.atan2: "Atan2",
    sp.asin: "Asin", sp.acos: "Acos", sp.atan: "Atan",
    sp.sinh: "Sinh", sp.cosh: "Cosh", sp.tanh: "Tanh",
    sp.asinh: "Asinh", sp.acosh: "Acosh", sp.atanh: "Atanh",
    sp.erf: "Erf", sp.erfc: "Erfc", sp.gamma: "Gamma", sp.loggamma: "LogGamma",
    Rising: "Rising", Binomial: "Binomial", sp.beta: "Beta",
    GammaHazard: "GammaHazard", NormalHazard: "NormalHazard", Moment: "Moment",
    GammaCumulative: "GammaCumulative", GammaByShape: "GammaByShape",
}  # fmt: skip


def _rising(x: Expression, k: Expression) -> Expression:
    is_short = k.is_Integer and 0 <= k <= 64
    return sp.Mul(*(x + j for j in range(k))) if is_short else Rising(x, k)


def _binomial(n: Expression, k: Expression) -> Expression:
    is_short = k.is_Integer and 0 <= k <= 64
    return _rising(n - k + 1, k) / sp.factorial(k) if is_short else Binomial(n, k)


REWRITES: dict[Any, Callable[..., Expression]] = {
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.sec: lambda x: 1 / sp.cos(x),
    sp.csc: lambda x: 1 / sp.sin(x),
    sp.coth: lambda x: 1 / sp.tanh(x),
    sp.sech: lambda x: 1 / sp.cosh(x),
    sp.csch: lambda x: 1 / sp.sinh(x),
    sp.acot: lambda x: sp.atan(1 / Unsigned(x)),
    sp.asec: lambda x: sp.acos(1 / x),
    sp.acsc: lambda x: sp.asin(1 / x),
    sp.acoth: lambda x: sp.atanh(1 / x),
    sp.asech: lambda x: sp.acosh(1 / x),
    sp.acsch: lambda x: sp.asinh(1 / x),
    log2: lambda x: sp.log(x) / sp.log(2),
    log10: lambda x: sp.log(x) / sp.log(10),
    sp.frac: lambda x: sp.Mod(x, 1, evaluate=False),
    sp.factorial: lambda x: sp.gamma(x + 1),
    sp.binomial: _binomial,
    sp.FallingFactorial: lambda x, k: _rising(x - k + 1, k),
    sp.RisingFactorial: _rising,
    sp.Heaviside: lambda x, at_zero=sp.S.Half: sp.Piecewise(
        (0, x < 0), (at_zero, x <= 0), (1, True)
    ),
    sp.KroneckerDelta: lambda i, j, *_: sp.Piecewise((1, sp.Eq(i, j)), (0, True)),
    sp.UnevaluatedExpr: lambda x: x,
    # Every value is real, which SymPy cannot always tell.
    sp.re: lambda x: x,
    sp.im: lambda x: sp.S.Zero,
    sp.conjugate: lambda x: x,
}

Factor = tuple[Expression, Expression]
"""A base and its power."""


def factors(product: Expression, moves: Callable[[Expression], bool]) -> list[Factor]:
    """The factors of a product, arranged so that they can be computed and enclosed.

    Exponentials are merged, with a coefficient that is near the limits of a double: SymPy writes
    `exp(t - 800.0)` as `3.7e-348 * exp(t)`. And `x / (exp(x) - 1)`, whose enclosure around 0 is
    infinite at any width, becomes `1 / Exprel(x)`. `moves` tells what is more than parameters.
    """
    coefficient, rest = product.as_coeff_Mul()
    exponentials, others = sp.sift(sp.Mul.make_args(rest), _is_exponential, binary=True)
    exponents = [part.exp for part in exponentials]
    pairs = [part.args if part.is_Pow else (part, sp.S.One) for part in others]
    if exponents:
        if coefficient.is_finite and coefficient and not 1e-30 < abs(coefficient) < 1e30:
            exponents.append(sp.log(abs(sp.Float(coefficient, 30))))
            coefficient = sp.sign(coefficient)
        exponent = exponents[0] if len(exponents) == 1 else sp.Add(*exponents)
        pairs.append((sp.exp(exponent, evaluate=False), sp.S.One))
    for k in range(len(pairs)):
        if pairs[k][0].is_Add or isinstance(pairs[k][0], expm1):
            _cancel_zero(pairs, k, moves)
    return [(coefficient, sp.S.One), *(pair for pair in pairs if pair[1] != 0)]


def _is_exponential(factor: Expression) -> bool:
    return isinstance(factor, sp.exp) and not factor.is_number


def _cancel_zero(pairs: list[Factor], k: int, moves: Callable[[Expression], bool]) -> None:
    """If factor `k` is `c (exp(w) - 1)` and another, across the bar, is `w / r`, cancels them."""
    base, power = pairs[k]
    form = _as_expm1(base) if power.is_Integer else None
    if form is None:
        return
    scale, w = form
    for j, (other, other_power) in enumerate(pairs):
        if other_power.is_Integer and power * other_power < 0:
            ratio = _ratio(w, other)
            if ratio is not None and (ratio.is_number or (moves(other) and not moves(ratio))):
                pairs[k], pairs[j] = (Exprel(w), power), (other, other_power + power)
                pairs.append((scale * ratio, power))
                return


def _as_expm1(base: Expression) -> tuple[Expression, Expression] | None:
    """`c` and `w` for which an expression is `c (exp(w) - 1)`."""
    if isinstance(base, expm1):
        return sp.S.One, base.args[0]
    if len(base.args) != 2:
        return None
    for constant, term in (base.args, base.args[::-1]):
        exponentials, others = sp.sift(sp.Mul.make_args(term), _is_exponential, binary=True)
        multiple = -sp.Mul(*others) / constant if exponentials else sp.S.Zero
        if multiple.is_number and multiple.is_positive:
            return -constant, sp.Add(*(part.exp for part in exponentials), sp.log(multiple))
    return None


def _ratio(w: Expression, other: Expression) -> Expression | None:
    """The monomial `r` with `w = r * other`, up to the rounding of their coefficients."""
    if max(sp.count_ops(w), sp.count_ops(other)) > 60:
        return None
    wanted, given = (sp.expand_mul(part).as_coefficients_dict() for part in (w, other))
    if len(wanted) != len(given):
        return None
    first, scale = next(iter(given.items()))
    for monomial, coefficient in wanted.items():
        symbolic, number = monomial / first, coefficient / scale
        scaled = {symbolic * key: number * value for key, value in given.items()}
        if all(
            abs(scaled.get(key, 0) - value) <= 1e-13 * abs(value) for key, value in wanted.items()
        ):
            return symbolic * number
    return None
