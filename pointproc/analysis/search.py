"""The search for a maximum of the likelihood, by SciPy's L-BFGS-B.

A trial at which a rate is invalid is never accepted: the line search backs away from it. Most such
trials are avoided by holding each parameter that starts from 0 or above to its sign, until it
presses against 0 and the other side proves valid.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Values

Mask = NDArray[np.bool_]

_ROUNDS = 40
_ITERATIONS = 150
_LEAST_GAIN = 1e-9
_LEVEL, _ROUGH = 1e-4, 0.1
"""The slopes, in log-likelihood for each unit of a parameter's scale, at which a climb ends."""
_ROUNDING = 1e-10
"""A gain below this share of the log-likelihood is too near its rounding for a line search."""
_REACH = 5.0
"""How far the logarithm of a parameter can move in one round."""


class Point(NamedTuple):
    x: Values
    value: float
    gradient: Values
    information: Values


Objective = Callable[[Values], Point | None]
"""It gives None where the model is invalid, or rules the events out."""


class Search:
    def __init__(self, objective: Objective, start: Point, low: Values, high: Values) -> None:
        self.objective, self.point, self.high = objective, start, high
        self._low, self._held = low, (start.x >= 0) & (low < 0)
        self._sizes = np.where(start.x == 0, 1.0, np.abs(start.x))
        self.with_signs: Search | None = None
        """The search as it stood before a parameter first turned negative, if one did."""

    @property
    def low(self) -> Values:
        return np.where(self._held, 0.0, self._low)

    def scales(self) -> Values:
        """About each parameter's standard error if the others were known, but within its size."""
        with np.errstate(divide="ignore"):
            errors = self.point.information**-0.5
        scales: Values = np.minimum(errors, np.maximum(np.abs(self.point.x), self._sizes))
        return scales

    def at_bound(self) -> Mask:
        """The parameters that press against a bound."""
        (x, _, gradient, _), margin = self.point, _LEVEL * self.scales()
        below = (x - self.low <= margin) & (gradient < 0)
        above = (self.high - x <= margin) & (gradient > 0)
        at_bound: Mask = below | above | (self.low == self.high)
        return at_bound

    def accept(self, x: Values, slack: float = 0.0) -> bool:
        """Moves to `x` if the likelihood there is no less than here, less `slack`."""
        trial = self.objective(np.clip(x, self.low, self.high))
        if trial is None or trial.value < self.point.value - slack:
            return False
        self.point = trial
        return True

    def run(self) -> None:
        # Logarithms cross orders of magnitude in a few steps, but cannot reach 0.
        for _ in range(3):
            before = self.point.x
            logged = (before > 0) & (self.low >= 0)
            self._climb(logged, _ROUGH)
            if not (self.point.x[logged] > before[logged] * np.exp(_REACH - 1)).any():
                break
        for _ in range(_ROUNDS):
            value = self.point.value
            level = max(_LEVEL, (_ROUNDING * abs(value)) ** 0.5)
            self._climb(np.zeros_like(self._held), level)
            slopes = np.abs(self.point.gradient * self.scales())[~self.at_bound()]
            is_done = self.point.value - value <= _LEAST_GAIN or (slopes <= 10 * level).all()
            if is_done:
                self._snap()
                if not self._release():
                    break

    def _snap(self) -> None:
        """Puts the parameters that press against a bound on it."""
        ends = np.where(self.point.gradient < 0, self.low, self.high)
        if (self.at_bound() & (self.point.x != ends)).any():
            self.accept(np.where(self.at_bound(), ends, self.point.x))

    def _release(self) -> bool:
        """Frees the held parameters that gain from being negative, and says if there were any."""
        pressing = np.flatnonzero(self._held & self.at_bound() & (self.point.gradient < 0))
        before, self._held = copy.copy(self), self._held.copy()
        for k in pressing:
            x, self._held[k] = self.point.x.copy(), False
            x[k] = -1e-3 * self.scales()[k]
            self._held[k] = not self.accept(x)
        if self.point is before.point:
            return False
        self.with_signs = self.with_signs or before
        return True

    def _climb(self, logged: Mask, level: float) -> None:
        """One run of the optimiser, in units of the scales and from the best point so far."""
        from scipy import optimize

        origin, low, high = self.point, self.low, self.high
        base = np.where(logged, origin.x, 1.0)
        units = np.where(logged, np.minimum(self.scales() / base, 1.0), self.scales())
        best = np.zeros(len(units))

        def coordinates(x: Values) -> Values:
            ratio = np.clip(x / base, np.exp(-_REACH), np.exp(_REACH))
            return np.where(logged, np.log(ratio), x - origin.x) / units

        def descent(point: Point) -> Values:
            return -point.gradient * units * np.where(logged, point.x, 1.0)

        def loss(z: Values) -> tuple[float, Values]:
            nonlocal best
            x = np.where(logged, base * np.exp(z * units * logged), origin.x + z * units)
            trial = self.objective(np.clip(x, low, high)) if z.any() else origin
            if trial is not None:
                if trial.value > self.point.value:
                    self.point, best = trial, z.copy()
                return origin.value - trial.value, descent(trial)
            # A parabola from the best point, with its minimum a quarter of the way here.
            step = z - best
            fall = abs(float(descent(self.point) @ step))
            return origin.value - self.point.value + fall, 3 * fall * step / (step @ step or 1.0)

        optimize.minimize(
            loss,
            best.copy(),
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(coordinates(low), coordinates(high)),
            options={"maxiter": _ITERATIONS, "maxcor": 30, "ftol": 1e-14, "gtol": level},
        )
