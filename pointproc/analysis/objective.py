"""The likelihood of events as a plain function, for other optimisers and samplers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..api import Model, as_model
from ..records import Values
from ..simulation.options import Given
from .fitting import Likelihood
from .free import free_names
from .replay import Replay


class Objective:
    """A function from the free parameters, end to end, to the log-likelihood and its gradient.

    It gives `-inf` and zeros where the model is invalid or rules the events out.

    Attributes:
        start: The declared or given values of the free parameters.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self._free, self.start = likelihood, likelihood.start()

    def __call__(self, vector: ArrayLike) -> tuple[float, Values]:
        point = self._free(self._checked(vector))
        return (-math.inf, np.zeros_like(self.start)) if point is None else point[1:3]

    def unpack(self, vector: ArrayLike) -> dict[str, Any]:
        """A vector as `params=` takes it."""
        return self._free.named(self._checked(vector))

    @property
    def _fault(self) -> str:
        return self._free.fault

    def _checked(self, vector: ArrayLike) -> Values:
        values = np.array(vector, np.float64)
        if values.shape != self.start.shape:
            raise ValueError(f"the vector needs the shape {self.start.shape}, not {values.shape}")
        return values

    def __repr__(self) -> str:
        return f"<Objective of {self._free.listed(np.ones(len(self.start), bool))}>"


def objective(
    model: Model,
    events: Any,
    t_end: Any,
    free: Iterable[Any],
    *,
    marks: bool = False,
    params: Given = None,
    initial: Given = None,
    t_start: Any = 0.0,
) -> Objective:
    """The log-likelihood and its gradient as a function of a flat vector.

    Its arguments are those of `pp.fit`.
    """
    names = free_names(free, as_model(model)._kinds())
    replay = Replay(model, events, t_start, params, initial, marks=marks, free=names)
    return Objective(Likelihood(replay, t_end, names))
