from collections.abc import Iterable

from ...errors import ModelError
from ..symbols import Array
from .law import NOT_NEGATIVE, Law, Rule


def weight_arguments(weights: Iterable[object], law: str) -> dict[str, tuple[object, Rule]]:
    if not isinstance(weights, Iterable | Array):
        raise ModelError(f"the weights of {law} must be a sequence, not {weights!r}")
    return {f"weight {k}": (weight, NOT_NEGATIVE) for k, weight in enumerate(weights)}


class Categorical(Law):
    """The index `k`, from 0, with probability in proportion to `weights[k]`."""

    is_waiting_time = False

    def __init__(self, weights: Iterable[object]) -> None:
        super().__init__(**weight_arguments(weights, "Categorical"))
        if all(weight.is_zero for weight in self.arguments.values()):
            self._faults.append("none of its weights is positive")

    def __repr__(self) -> str:
        return f"Categorical({list(self.arguments.values())})"
