"""Tells the net rate of a reversible reaction from a law that is never negative."""

import random

import sympy as sp

from ...compiler.enclosure import bounds
from ...model.arguments import Expression
from ..algebra import Algebra

_TRIALS = 100


def can_be_negative(law: Expression, algebra: Algebra) -> bool:
    """Whether a state is found at which it is negative, with the file's values of parameters.

    A net rate is negative wherever there are products and no reactants, so it is soon found out. A
    law that is negative only at rare states passes, and is an error in a run that comes to one.
    """
    if not _subtracts(law):
        return False
    symbols = sorted(law.free_symbols, key=str)
    fixed = {x: float(algebra.default(x)) for x in symbols if algebra.is_constant(x)}
    states = [x for x in symbols if x not in fixed]
    chance = random.Random(0)
    trials = ({x: _trial_value(x, chance) for x in states} for _ in range(_TRIALS if states else 1))
    # The upper end of an enclosure is negative only if more than rounding makes it so.
    return any(bounds(law, fixed | state)[1] < 0 for state in trials)


def _trial_value(symbol: Expression, chance: random.Random) -> float:
    if chance.random() < 0.5:
        return chance.choice((0, 0, 0, 1, 1, 2, 3))
    return round(10 ** chance.uniform(0, 15)) if symbol.is_integer else 10 ** chance.uniform(-9, 9)


def _subtracts(value: Expression) -> bool:
    """Whether it could be negative though no symbol is."""
    if value.is_Add or value.is_Mul:
        return any(map(_subtracts, value.args))
    if value.is_Pow:
        return not value.exp.is_even and _subtracts(value.base)
    if isinstance(value, sp.Piecewise):
        return any(_subtracts(part) for part, _ in value.args)
    if isinstance(value, sp.Max | sp.Min):
        return (all if isinstance(value, sp.Max) else any)(map(_subtracts, value.args))
    return not (value.is_Symbol or value is sp.nan or value.is_nonnegative or value.func is sp.exp)
