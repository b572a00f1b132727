import sympy as sp
from sympy.codegen.cfunctions import log1p

from ..arguments import Expression
from .law import COUNT, PROBABILITY, Law


class Binomial(Law):
    """The number of successes in `n` trials, each with the probability `p`."""

    is_waiting_time = False
    _ends = ("n",)

    def __init__(self, n: object, p: object) -> None:
        super().__init__(n=(n, COUNT), p=(p, PROBABILITY))

    @staticmethod
    def _log_density(x: Expression, n: Expression, p: Expression) -> Expression:
        successes = sp.Piecewise((x * sp.log(p), x > 0), (0, True))
        return successes + sp.Piecewise(((n - x) * log1p(-p), x < n), (0, True))
