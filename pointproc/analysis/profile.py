"""Intervals from the profile likelihood.

An end is where the likelihood, at its maximum over the other parameters, has fallen by half a
quantile of chi-square. The root of twice that fall is nearly linear in the parameter, and its slope
is known from the gradient, so Newton's method finds the end in a few steps.
"""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from ..errors import warn
from ..records import Values
from .search import Search

_STEPS = 60
_CLOSE = 2e-3
"""In units of the root, which are standard errors. One more step follows."""
_FAR = 1e12
"""A likelihood that has not fallen at so many first steps from the estimate never does."""


class Profile:
    """It holds the events and the compiled model, so a pickle leaves it out."""

    def __init__(self, search: Search) -> None:
        self._top, self._problem, self._scales = search.point, search.problem, search.scales()
        self.places = search.problem.likelihood.places

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def interval(self, place: int, stderr: float, level: float) -> tuple[float, float]:
        goal = NormalDist().inv_cdf((1 + level) / 2)
        step = goal * (stderr if 0 < stderr < math.inf else float(self._scales[place]))
        return self._end(place, -step, goal), self._end(place, step, goal)

    def _end(self, place: int, step: float, goal: float) -> float:
        """Distances are from the estimate, in units of the first `step`."""
        problem, origin = self._problem, float(self._top.x[place])
        bound = float((problem.high if step > 0 else problem.low)[place])
        limit, zero = (bound - origin) / step, -origin / step
        inner, outer, x, distance = 0.0, math.inf, self._top.x, 1.0
        if limit == 0:
            return bound
        for _ in range(_STEPS):
            distance = min(distance, limit)
            # Most parameters that come near 0 matter by their logarithm.
            if inner < zero <= distance and zero - inner > 1e-6 * zero:
                distance = zero - (zero - inner) / 8
            search = self._maximum(
                x, place, bound if distance == limit else origin + step * distance
            )
            if search is None:
                if distance - inner <= 1e-6 * min(zero if zero > 0 else 1.0, 1.0):
                    return 0.0 if inner < zero <= distance else origin + step * inner
                distance = (inner + distance) / 2
                continue
            fall = self._top.value - search.point.value
            if fall < -0.01:
                warn(self._higher(search, place), RuntimeWarning)
                return math.nan
            root, slope = math.sqrt(2 * max(fall, 0)), -step * float(search.point.gradient[place])
            guess = distance + (goal - root) * root / slope if slope > 0 and root else math.inf
            if abs(root - goal) < _CLOSE:
                return origin + step * min(
                    guess if abs(guess - distance) < 0.1 else distance, limit
                )
            if root > goal:
                outer = distance
            elif distance == limit or distance > _FAR:
                return bound
            else:
                inner, x = distance, search.point.x
            if outer == math.inf:
                distance = min(guess, max(4 * distance, distance**2))
            elif outer - inner <= 1e-9 * outer:
                return origin + step * inner
            else:
                distance = guess if inner < guess < outer else (inner + outer) / 2
        warn(f"an end of the interval of {self._name(place)} was not found", RuntimeWarning)
        return math.nan

    def _maximum(self, x: Values, place: int, value: float) -> Search | None:
        """Over the other parameters, from `x`."""
        low, high = self._problem.low.copy(), self._problem.high.copy()
        low[place] = high[place] = value
        search = self._problem._replace(low=low, high=high).search_from(x)
        if search is not None and (low < high).any():
            search.approach()
            search.finish()
        return search

    def _name(self, place: int) -> str:
        return self._problem.likelihood.listed(np.arange(len(self._scales)) == place)

    def _higher(self, search: Search, place: int) -> str:
        return (
            f"the log-likelihood is higher by {search.point.value - self._top.value:.3g} where "
            f"{self._name(place)} is {search.point.x[place]:.6g}, so the fit is not its maximum "
            "and this end of the interval is NaN. Fit again from there, or give bounds"
        )
