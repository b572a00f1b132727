import sympy as sp

from ..arguments import Expression
from .law import FINITE, Law


class Fixed(Law):
    _ends = ("value",)

    def __init__(self, value: object) -> None:
        super().__init__(value=(value, FINITE))

    @staticmethod
    def _hazard(age: Expression, value: Expression) -> Expression:
        return sp.Piecewise((0, age < value), (sp.oo, True)), value >= 0
