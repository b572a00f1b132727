from collections.abc import Iterable

import sympy as sp

from ...errors import ModelError
from ..arguments import Expression
from ..special import Share
from ..symbols import Array
from .law import NOT_NEGATIVE, Law


class Categorical(Law):
    """The index `k`, from 0, with probability in proportion to `weights[k]`."""

    is_waiting_time = False

    def __init__(self, weights: Iterable[object]) -> None:
        if not isinstance(weights, Iterable | Array):
            raise ModelError(f"the weights of Categorical must be a sequence, not {weights!r}")
        super().__init__(**{f"weight {k}": (w, NOT_NEGATIVE) for k, w in enumerate(weights)})
        if all(weight.is_zero for weight in self.arguments.values()):
            self._faults.append("none of its weights is positive")

    def __repr__(self) -> str:
        return f"Categorical({list(self.arguments.values())})"

    @staticmethod
    def _log_density(x: Expression, *weights: Expression) -> Expression:
        return sp.log(Share(x, *weights), evaluate=False)
