"""The likelihood of events as a function of a vector: for fits, and for other optimisers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..api import Model, as_model
from ..errors import ModelError, SimulationError
from ..records import Values
from .blocks import Stack, stacked
from .free import Free, free_names
from .replay import Replay


class Point(NamedTuple):
    x: Values
    value: float
    gradient: Values
    information: Values
    """For each parameter, about its curvature."""
    curvature: list[Stack] | None = None
    """The exact second derivatives, negated."""


class Likelihood(Free):
    """The log-likelihood and its derivatives, as a function of the free parameters end to end."""

    def __init__(self, replay: Replay, t_end: Any, free: list[str]) -> None:
        super().__init__(replay.names, free)
        self.replay, self.ends = replay, replay.until(t_end)
        self._place_of_cell = np.zeros(self.cells.max() + 1, np.intp)
        self._place_of_cell[self.cells] = np.arange(len(self.cells))
        self.evaluations = 0
        self.fault = ""
        """What was wrong with the last invalid trial."""

    def start(self) -> Values:
        return self.values_in(self.replay.setup())

    def counts(self) -> Counter[str]:
        """The scored events of each process."""
        counts = Counter[str]()
        for each in self.replay.realisations:
            events = each.events
            scored = events.process[np.searchsorted(events.time, each.t_start, "right") :]
            counts.update(dict(zip(events.names, np.bincount(scored).tolist(), strict=False)))
        return counts

    def at(self, x: Values, hessian: bool = False) -> Point:
        self.evaluations += 1
        score = self.replay.score(self.ends, self.numbered(x), hessian)
        if score.impossible is not None:
            raise SimulationError(f"the model rules the events out: {score.impossible}")
        gradient, information = score.gradient[self.cells], score.information[self.cells]
        if not math.isfinite(score.log_likelihood):
            raise SimulationError(f"the log-likelihood is {score.log_likelihood}")
        if (wrong := ~np.isfinite(gradient + information)).any():
            raise SimulationError(f"the derivative by {self.listed(wrong)} is not finite")
        curvature = None
        if score.hessian is not None and all(np.isfinite(b.matrix).all() for b in score.hessian):
            blocks = ((self._place_of_cell[cells], -matrix) for cells, matrix in score.hessian)
            curvature = stacked(blocks, len(x))
        return Point(x, score.log_likelihood, gradient, information, curvature)

    def __call__(self, x: Values, hessian: bool = False) -> Point | None:
        """None where the model is invalid, or rules the events out."""
        try:
            return self.at(x, hessian) if np.isfinite(x).all() else None
        except (ModelError, SimulationError) as error:
            self.fault = str(error)
            return None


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
        """A vector by name, as `params=` takes it."""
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
    params: Any = None,
    initial: Any = None,
    t_start: Any = 0.0,
    threads: int | None = None,
) -> Objective:
    """The log-likelihood and its gradient as a function of a flat vector.

    Its arguments are those of `pp.fit`.
    """
    names = free_names(free, as_model(model)._kinds())
    replay = Replay(
        model, events, t_start, params, initial, marks=marks, free=names, threads=threads
    )
    return Objective(Likelihood(replay, t_end, names))
