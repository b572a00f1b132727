from ..arguments import Expression
from ..special import GammaCumulative, GammaHazard
from .law import POSITIVE, Law


class Gamma(Law):
    def __init__(self, shape: object, scale: object) -> None:
        super().__init__(shape=(shape, POSITIVE), scale=(scale, POSITIVE))

    @staticmethod
    def _hazard(age: Expression, shape: Expression, scale: Expression) -> Expression:
        return GammaHazard(shape, age / scale) / scale, (shape > 0) & (scale > 0)

    @staticmethod
    def _cumulative(age: Expression, shape: Expression, scale: Expression) -> Expression:
        return GammaCumulative(shape, age / scale)
