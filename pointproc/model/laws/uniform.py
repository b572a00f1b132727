import sympy as sp
from sympy.codegen.cfunctions import log1p

from ..arguments import Expression
from .law import FINITE, Law


class Uniform(Law):
    _ends = ("low", "high")

    def __init__(self, low: object, high: object) -> None:
        super().__init__(low=(low, FINITE), high=(high, FINITE))
        least, most = self.arguments.values()
        if not self._faults and least.is_number and most.is_number and most <= least:
            self._faults.append(f"its high is {most}, and must be above its low, {least}")

    @staticmethod
    def _hazard(age: Expression, low: Expression, high: Expression) -> Expression:
        hazard = sp.Piecewise((0, age < low), (1 / (high - age), age < high), (sp.oo, True))
        return hazard, (low >= 0) & (high > low)

    @staticmethod
    def _cumulative(age: Expression, low: Expression, high: Expression) -> Expression:
        within = log1p((age - low) / (high - age))
        return sp.Piecewise((0, age < low), (within, age < high), (sp.oo, True))

    @classmethod
    def _chances(cls, age: Expression, *arguments: Expression) -> Expression:
        low, high = arguments
        density = sp.Piecewise((0, age < low), (1, age < high), (0, True))
        within = sp.Min(sp.Max(age, low), high)
        return tuple(part / (high - low) for part in (density, within - low, high - within))
