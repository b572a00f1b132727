import math
from collections.abc import Iterator

import sympy as sp

from ..arguments import Expression
from .law import Law


class Fixed(Law):
    """Exactly `value`. A wait of `np.inf` never ends."""

    is_certain = has_atoms = True
    _ends = ("value",)

    def __init__(self, value: object) -> None:
        super().__init__(value=(value, ("finite or inf", lambda x: x > -math.inf)))

    def _may_be_infinite(self) -> bool:
        return bool(self.arguments["value"] == sp.oo)

    def _timings(self) -> Iterator[tuple[str, Expression]]:
        yield "the time", self.arguments["value"]

    @staticmethod
    def _hazard(age: Expression, value: Expression) -> Expression:
        return sp.Piecewise((0, age < value), (sp.oo, True)), value >= 0
