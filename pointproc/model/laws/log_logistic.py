from sympy.codegen.cfunctions import log1p

from ..arguments import Expression
from .law import POSITIVE, Law


class LogLogistic(Law):
    """Survival `1 / (1 + (age / scale) ** shape)`."""

    def __init__(self, shape: object, scale: object) -> None:
        super().__init__(shape=(shape, POSITIVE), scale=(scale, POSITIVE))

    @staticmethod
    def _hazard(age: Expression, shape: Expression, scale: Expression) -> Expression:
        rise = shape / scale * (age / scale) ** (shape - 1)
        return rise / (1 + (age / scale) ** shape), (shape > 0) & (scale > 0)

    @staticmethod
    def _cumulative(age: Expression, shape: Expression, scale: Expression) -> Expression:
        return log1p((age / scale) ** shape)
