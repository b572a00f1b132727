import sympy as sp

from ..arguments import Expression
from ..special import Exprel
from .law import FINITE, POSITIVE, Law


class Gompertz(Law):
    """The hazard `rate * exp(shape * age)`. With a negative shape it may never fire."""

    def __init__(self, shape: object, rate: object) -> None:
        super().__init__(shape=(shape, FINITE), rate=(rate, POSITIVE))

    def _may_be_infinite(self) -> bool:
        return bool(self.arguments["shape"].is_negative)

    @staticmethod
    def _hazard(age: Expression, shape: Expression, rate: Expression) -> Expression:
        return rate * sp.exp(shape * age), rate > 0

    @staticmethod
    def _cumulative(age: Expression, shape: Expression, rate: Expression) -> Expression:
        return rate * age * Exprel(shape * age)
