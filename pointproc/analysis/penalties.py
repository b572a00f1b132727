"""Penalties on the size of estimates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import suggest
from ..records import Values
from .free import Free, for_each


class _Penalty:
    def __init__(self, weight: ArrayLike) -> None:
        name, values = f"pp.{type(self).__name__}", np.asarray(weight)
        if values.dtype.kind not in "iuf":
            raise TypeError(f"{name} takes a number or an array of numbers, not {weight!r}")
        if not ((values >= 0) & (values < np.inf)).all():
            raise ValueError(f"the weight of {name} must be finite and at least 0, not {weight!r}")
        self.weight: Values = values.astype(np.float64)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({np.array2string(self.weight, separator=', ')})"


class L1(_Penalty):
    """Subtracts `sum(weight * abs(x))` from the log-likelihood, which makes some estimates 0.

    The weight is a number, or an array of the parameter's shape.
    """


class L2(_Penalty):
    """Subtracts `sum(weight * x**2) / 2` from the log-likelihood, which shrinks the estimates.

    The weight is a number, or an array of the parameter's shape.
    """


class Weights(NamedTuple):
    """Those of each kind of penalty, for each free number."""

    l1: Values
    l2: Values

    def at(self, x: Values) -> float:
        return float(self.l1 @ np.abs(x) + (self.l2 * x) @ x / 2)


def penalty_weights(penalty: Any, free: Free) -> Weights:
    if penalty is not None and not isinstance(penalty, Mapping):
        raise TypeError(f"penalty must be {{name: pp.L1(w) or pp.L2(w)}}, not {penalty!r}")
    weights = Weights(*np.zeros((2, len(free.cells))))
    for key, given in (penalty or {}).items():
        if (name := str(key)) not in free.spans:
            raise ValueError(
                f"penalty names {name!r}, which is not free. {suggest(name, free.spans)}"
            )
        for each in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(each, L1 | L2):
                raise TypeError(f"penalty[{name!r}] must be pp.L1(w) or pp.L2(w), not {each!r}")
            try:
                values = for_each(each.weight, free.spans[name])
            except ValueError:
                raise ValueError(
                    f"penalty[{name!r}] has weights of the shape {each.weight.shape}, and needs "
                    f"one number or the shape {free.spans[name].axes}"
                ) from None
            (weights.l1 if isinstance(each, L1) else weights.l2)[free.places[name]] += values
    return weights
