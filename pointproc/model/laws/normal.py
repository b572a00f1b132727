import sympy as sp

from ..arguments import Expression
from .law import FINITE, POSITIVE, Law


class Normal(Law):
    is_waiting_time = False

    def __init__(self, mean: object, sd: object) -> None:
        super().__init__(mean=(mean, FINITE), sd=(sd, POSITIVE))

    @staticmethod
    def _log_density(x: Expression, mean: Expression, sd: Expression) -> Expression:
        return -sp.log(sd) - ((x - mean) / sd) ** 2 / 2
