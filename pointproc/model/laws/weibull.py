from ..arguments import Expression
from .law import POSITIVE, Law


class Weibull(Law):
    """Survival `exp(-(age / scale) ** shape)`."""

    def __init__(self, shape: object, scale: object) -> None:
        super().__init__(shape=(shape, POSITIVE), scale=(scale, POSITIVE))

    @staticmethod
    def _hazard(age: Expression, shape: Expression, scale: Expression) -> Expression:
        return shape / scale * (age / scale) ** (shape - 1), (shape > 0) & (scale > 0)

    @staticmethod
    def _cumulative(age: Expression, shape: Expression, scale: Expression) -> Expression:
        return (age / scale) ** shape
