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
_TINY = 1e-6
"""This share of an estimate is taken to be next to 0."""
_FAR = 1e12
"""A likelihood that has not fallen at so many first steps from the estimate never does."""


class Profile:
    """It holds the events and the compiled model, so a pickle leaves it out."""

    def __init__(self, search: Search) -> None:
        self._top, self._scales, low = search.point, search.scales(), search.problem.low
        is_positive = search.problem.roles.is_timescale & (search.point.x > 0)
        self._problem = search.problem._replace(low=np.where(is_positive, low.clip(0), low))
        self.places = search.problem.likelihood.places

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def interval(self, place: int, stderr: float, level: float) -> tuple[float, float]:
        goal = NormalDist().inv_cdf((1 + level) / 2)
        step = goal * (stderr if 0 < stderr < math.inf else float(self._scales[place]))
        return self._end(place, -step, goal), self._end(place, step, goal)

    def _end(self, place: int, step: float, goal: float) -> float:
        """Distances are from the estimate, in units of the first `step`. The interval reaches
        `inner`, and not `outer`. At `wall` the last start was invalid, and a nearer one may not be.
        """
        problem, origin = self._problem, float(self._top.x[place])
        bound = float((problem.high if step > 0 else problem.low)[place])
        limit, zero = (bound - origin) / step, -origin / step
        inner, outer, wall, distance = 0.0, math.inf, math.inf, 1.0
        x = before = self._top.x
        for _ in range(_STEPS):
            distance = min(distance, limit)
            # Most parameters that come near 0 matter by their logarithm.
            if inner < zero <= distance:
                is_near = zero - inner <= _TINY * zero
                distance = zero if is_near else zero - (zero - inner) / 8
            value = (
                bound
                if distance == limit
                else 0.0
                if distance == zero
                else origin + step * distance
            )
            search = self._maximum([x, *self._continued(before, x, place, value)], place, value)
            if search is None:
                if distance == zero:
                    return 0.0
                if distance - inner <= _CLOSE * max(inner, _TINY) / 10:
                    return origin + step * inner
                wall, distance = distance, (inner + distance) / 2
                continue
            fall = self._top.value - search.point.value
            if fall < -0.01:
                warn(self._higher(search, place), RuntimeWarning)
                return math.nan
            root, slope = math.sqrt(2 * max(fall, 0)), -step * float(search.point.gradient[place])
            guess = distance + (goal - root) * root / slope if slope > 0 and root else math.inf
            if abs(root - goal) < _CLOSE:
                is_safe = inner < guess < min(outer, limit, 1.1 * distance)
                return origin + step * guess if is_safe else value
            if root > goal:
                outer = distance
            elif distance == limit or distance > _FAR:
                return bound
            else:
                before = x
                inner, x, wall = distance, search.point.x, wall if wall > distance else math.inf
            if outer == math.inf:
                distance = min(guess, max(4 * distance, distance**2), wall)
            elif outer - inner <= _TINY * _CLOSE * outer:
                return value
            else:
                distance = guess if inner < guess < outer else (inner + outer) / 2
        warn(
            f"an end of the interval of {self._name(place)} was not found, and is NaN. It lies "
            f"beyond {origin + step * inner:.6g}. Give bounds that keep the rates valid",
            RuntimeWarning,
        )
        return math.nan

    def _continued(self, before: Values, x: Values, place: int, value: float) -> list[Values]:
        """The line through the last two maxima, in logarithms where all is positive."""
        logged = (before > 0) & (x > 0) & ~self._problem.roles.is_exponent
        logged[place] &= value > 0
        with np.errstate(all="ignore"):
            first, last = (np.where(logged, np.log(y), y) for y in (before, x))
            share = ((np.log(value) if logged[place] else value) - last[place]) / (last - first)[
                place
            ]
            further = last + share * (last - first)
            return [np.where(logged, np.exp(further), further)] if np.isfinite(share) else []

    def _maximum(self, starts: list[Values], place: int, value: float) -> Search | None:
        """Over the other parameters, from the best of some starts."""
        low, high = self._problem.low.copy(), self._problem.high.copy()
        low[place] = high[place] = value
        valid = filter(None, map(self._problem._replace(low=low, high=high).search_from, starts))
        search = max(valid, key=lambda each: each.point.value, default=None)
        if search is not None and (low < high).any():
            search.approach()
            search.finish(_CLOSE)
        return search

    def _name(self, place: int) -> str:
        return self._problem.likelihood.listed(np.arange(len(self._scales)) == place)

    def _higher(self, search: Search, place: int) -> str:
        return (
            f"the log-likelihood is higher by {search.point.value - self._top.value:.3g} where "
            f"{self._name(place)} is {search.point.x[place]:.6g}, so the fit is not its maximum "
            "and this end of the interval is NaN. Fit again from there, or give bounds"
        )
