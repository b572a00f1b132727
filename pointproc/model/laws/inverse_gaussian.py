import math

import sympy as sp
from sympy.codegen.cfunctions import log1p

from ..arguments import Expression
from ..special import NormalHazard, standard_normal
from .law import POSITIVE, Law


def _scores(age: Expression, mean: Expression, shape: Expression) -> tuple[Expression, Expression]:
    """The standard scores of a Brownian motion at its level, and of its mirror image."""
    root = sp.sqrt(age)
    return sp.sqrt(shape) * (root / mean - 1 / root), sp.sqrt(shape) * (root / mean + 1 / root)


class InverseGaussian(Law):
    """The time at which a drifting Brownian motion first reaches a level. Its variance is
    `mean**3 / shape`."""

    def __init__(self, mean: object, shape: object) -> None:
        super().__init__(mean=(mean, POSITIVE), shape=(shape, POSITIVE))

    @staticmethod
    def _hazard(age: Expression, mean: Expression, shape: Expression) -> Expression:
        own, image = map(NormalHazard, _scores(age, mean, shape))
        hazard = sp.sqrt(shape) * own / (1 - own / image) / age ** sp.Rational(3, 2)
        return hazard, (mean > 0) & (shape > 0)

    @classmethod
    def _chances(cls, age: Expression, *arguments: Expression) -> Expression:
        z, image = _scores(age, *arguments)
        height, below, above = standard_normal(z)
        density = sp.sqrt(arguments[1]) * height / age ** sp.Rational(3, 2)
        return density, below + height / NormalHazard(image), above - height / NormalHazard(image)

    @staticmethod
    def _cumulative(age: Expression, mean: Expression, shape: Expression) -> Expression:
        z, image = _scores(age, mean, shape)
        ratios = 1 / NormalHazard(z) - 1 / NormalHazard(image)
        late = (z**2 + math.log(math.tau)) / 2 - sp.log(ratios)
        early = -log1p(-InverseGaussian._chances(age, mean, shape)[1])
        return sp.Piecewise((late, age > mean), (early, True))
