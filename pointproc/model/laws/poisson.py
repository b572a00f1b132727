import sympy as sp

from ..arguments import Expression
from .law import NOT_NEGATIVE, Law


class Poisson(Law):
    is_waiting_time = False

    def __init__(self, mean: object) -> None:
        super().__init__(mean=(mean, NOT_NEGATIVE))

    @staticmethod
    def _log_density(x: Expression, mean: Expression) -> Expression:
        return sp.Piecewise((x * sp.log(mean), x > 0), (0, True)) - mean
