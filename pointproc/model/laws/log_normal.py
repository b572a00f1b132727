import math

import sympy as sp
from sympy.codegen.cfunctions import log1p

from ..arguments import Expression
from ..special import NormalHazard
from .law import FINITE, POSITIVE, Law
from .normal import Normal


class LogNormal(Law):
    """Its logarithm is normal with mean `mu` and standard deviation `sigma`."""

    def __init__(self, mu: object, sigma: object) -> None:
        super().__init__(mu=(mu, FINITE), sigma=(sigma, POSITIVE))

    @staticmethod
    def _hazard(age: Expression, mu: Expression, sigma: Expression) -> Expression:
        return NormalHazard((sp.log(age) - mu) / sigma) / (sigma * age), sigma > 0

    @staticmethod
    def _cumulative(age: Expression, mu: Expression, sigma: Expression) -> Expression:
        z = (sp.log(age) - mu) / sigma
        late = sp.log(NormalHazard(z)) + z**2 / 2 + math.log(math.tau) / 2
        return sp.Piecewise((late, z > 0), (-log1p(-sp.erfc(-z / sp.sqrt(2)) / 2), True))

    @classmethod
    def _chances(cls, age: Expression, *arguments: Expression) -> Expression:
        (mu, sigma), (_, below, above) = arguments, Normal._chances(sp.log(age), *arguments)
        # With the square completed the age comes once, which keeps enclosures tight near 0.
        exponent = (sigma**2 - ((sp.log(age) - mu) / sigma + sigma) ** 2) / 2 - mu
        return sp.exp(exponent) / (sigma * math.sqrt(math.tau)), below, above
