import sympy as sp

from ..arguments import Expression
from ..special import NormalHazard, standard_normal
from .law import FINITE, POSITIVE, Law


class Normal(Law):
    is_waiting_time = False

    def __init__(self, mean: object, sd: object) -> None:
        super().__init__(mean=(mean, FINITE), sd=(sd, POSITIVE))

    def _least_value(self) -> Expression:
        return -sp.oo

    @staticmethod
    def _hazard(age: Expression, mean: Expression, sd: Expression) -> Expression:
        return NormalHazard((age - mean) / sd) / sd, sd > 0

    @classmethod
    def _chances(cls, age: Expression, *arguments: Expression) -> Expression:
        mean, sd = arguments
        density, below, above = standard_normal((age - mean) / sd)
        return density / sd, below, above
