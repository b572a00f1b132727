import sympy as sp

from ..arguments import Expression
from .law import POSITIVE, Law


class Pareto(Law):
    """Survival `(scale / age) ** shape` from `scale` on."""

    _ends = ("scale",)

    def __init__(self, shape: object, scale: object) -> None:
        super().__init__(shape=(shape, POSITIVE), scale=(scale, POSITIVE))

    @staticmethod
    def _hazard(age: Expression, shape: Expression, scale: Expression) -> Expression:
        return sp.Piecewise((0, age < scale), (shape / age, True)), (shape > 0) & (scale > 0)

    @staticmethod
    def _cumulative(age: Expression, shape: Expression, scale: Expression) -> Expression:
        return sp.Piecewise((0, age < scale), (shape * sp.log(age / scale), True))
