"""Recognises rates that are linear in their history terms, as those of a Hawkes process are."""

from typing import NamedTuple

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.terms import History
from . import circuit as c
from .lowering import Lowering


class LinearRate(NamedTuple):
    """The baseline plus each coefficient times its term."""

    baseline: Expression
    terms: list[tuple[Expression, History]]

    def weighted_terms(self) -> list[History]:
        """The terms that are not 0, with their coefficients in their kernels."""
        terms = (term.with_body(coefficient * term.body) for coefficient, term in self.terms)
        return [term for term in terms if isinstance(term, History)]


def linear_parts(rate: Expression) -> LinearRate | None:
    """Any expression that is linear in its history terms, whatever else it reads."""
    if isinstance(rate, History):
        return LinearRate(sp.S.Zero, [(sp.S.One, rate)])
    if not rate.has(History):
        return LinearRate(rate, [])
    if rate.is_Add:
        summands = [parts for summand in rate.args if (parts := linear_parts(summand))]
        if len(summands) < len(rate.args):
            return None
        baseline = sp.Add(*(parts.baseline for parts in summands))
        return LinearRate(baseline, [term for parts in summands for term in parts.terms])
    inner = [factor for factor in rate.args if factor.has(History)]
    parts = linear_parts(inner[0]) if rate.is_Mul and len(inner) == 1 else None
    if parts is None:
        return None
    scale = sp.Mul(*(factor for factor in rate.args if factor is not inner[0]))
    return LinearRate(scale * parts.baseline, [(scale * x, term) for x, term in parts.terms])


def linear_rate(lowering: Lowering, jump: d.Jump) -> LinearRate | None:
    """The rate of a linear Hawkes process: it reads no state, and time only in its baseline."""
    parts = linear_parts(jump.rate)
    if parts is None or any(term.member is not None for _, term in parts.terms):
        return None
    circuit, scope = lowering.circuit, lowering.scope(jump.over)
    reads = circuit.reads[lowering.lower(parts.baseline, scope)]
    coefficients = [lowering.lower(coefficient, scope) for coefficient, _ in parts.terms]
    is_fixed = not reads & ~(c.FIXED | c.TIME) and all(map(circuit.is_fixed, coefficients))
    return parts if is_fixed else None
