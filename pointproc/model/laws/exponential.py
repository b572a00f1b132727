import sympy as sp

from ..arguments import Expression
from .law import NOT_NEGATIVE, Law


class Exponential(Law):
    def __init__(self, rate: object) -> None:
        super().__init__(rate=(rate, NOT_NEGATIVE))

    @staticmethod
    def _hazard(age: Expression, rate: Expression) -> Expression:
        return rate, sp.true

    @staticmethod
    def _cumulative(age: Expression, rate: Expression) -> Expression:
        return rate * age
