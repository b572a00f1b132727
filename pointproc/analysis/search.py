"""The climb from one start to a maximum of the penalised likelihood.

It is by Newton's method where that is concave and its Hessian is known, and else by a secant method
in logarithms, which SciPy's L-BFGS-B finishes. A trial with an invalid rate is never accepted.

A parameter is held to one side of 0 until it presses against 0 and the other side proves better.
That avoids most invalid trials. It also makes an L1 penalty smooth, and its zeros exact.
"""

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Values
from .blocks import Places, diagonals
from .newton import newton_step
from .objective import Likelihood, Point
from .penalties import Weights
from .roles import Roles
from .secant import Secant

Mask = NDArray[np.bool_]

_ROUNDS = 40
_ITERATIONS = 150
_LAST_STEPS = 15
"""In logarithms, which cannot reach 0."""
_MOST_DENSE = 60
"""The most free numbers for which a whole matrix of curvatures is learned."""
_ROUGH_GAIN, _LEAST_GAIN = 3e-3, 1e-9
_LEVEL, _ROUGH = 1e-4, 0.1
"""The slopes, in log-likelihood for each unit of a parameter's scale, at which a climb ends."""
_ROUNDING = 1e-10
"""A gain below this share of the log-likelihood is too near its rounding for a line search."""
_REACH = 5.0
"""How far the logarithm of a parameter can move in one round."""
_SHARES = (1, 0.5, 0.2, *(0.1**k for k in range(1, 16)))
"""Of a Newton step, in the order in which they are tried."""
_SHORT_STEPS = 8
"""After so many that an invalid rate has cut short, Newton's method is taken to be stuck."""


class Problem(NamedTuple):
    """What is to be maximised, and where."""

    likelihood: Likelihood
    weights: Weights
    low: Values
    high: Values
    roles: Roles

    @property
    def is_concave(self) -> bool:
        replay = self.likelihood.replay
        return replay.is_concave and replay.has_hessian

    @property
    def is_under_link(self) -> Mask:
        """The weights of which either sign is taken to be valid."""
        return (self.roles.is_weight | self.likelihood.replay.is_concave) & ~self.roles.is_linear

    def search_from(self, x: Values) -> "Search | None":
        """None if the start is invalid."""
        start = self.likelihood(np.clip(x, self.low, self.high))
        return None if start is None else Search(self, start)


class Search:
    """`start` is a point of the likelihood, and `point` the best so far, with its penalties."""

    def __init__(self, problem: Problem, start: Point) -> None:
        self.problem, x, has_kink = problem, start.x, problem.weights.l1 > 0
        is_below = (x < 0) | (problem.high <= 0)
        self._hold(np.where(is_below, -1.0 * has_kink, has_kink | ~problem.is_under_link))
        self.point = self._penalised(start)
        self._sizes = np.where(x == 0, 1.0, np.abs(x))
        self._secant: Secant | None = None
        self.with_signs: Search | None = None
        """The search as it stood before a parameter first changed its sign, if one did."""

    def _hold(self, sides: Values) -> None:
        """Each side is 1 for the values from 0 up, -1 for those up to 0, and 0 for all."""
        low, high, self._sides = self.problem.low, self.problem.high, sides
        self.low = np.where(sides > 0, np.maximum(low, 0.0), low)
        self.high = np.where(sides < 0, np.minimum(high, 0.0), high)

    def _penalised(self, point: Point) -> Point:
        weights, (x, value, gradient, information, curvature) = self.problem.weights, point
        for places, matrices in curvature or ():
            diagonals(matrices)[:] += weights.l2[places]
        gradient = gradient - weights.l1 * self._sides - weights.l2 * x
        return Point(x, value - weights.at(x), gradient, information + weights.l2, curvature)

    def objective(self, x: Values, hessian: bool = False) -> Point | None:
        """At the nearest point within the bounds; None if that is invalid."""
        point = self.problem.likelihood(x.clip(self.low, self.high), hessian)
        return None if point is None else self._penalised(point)

    def scales(self) -> Values:
        """About each parameter's standard error if the others were known, but within its size.

        An amplitude near 0 has no size but the change that moves the log-likelihood by 1.
        """
        x, _, gradient, information, _ = self.point
        with np.errstate(divide="ignore", over="ignore"):
            errors, reach = information**-0.5, np.abs(1 / gradient)
        is_small = self.problem.roles.is_linear & (reach < np.inf)
        sizes = np.maximum(np.abs(x), np.maximum(self._sizes, np.where(is_small, reach, 0)))
        scales: Values = np.minimum(errors, sizes)
        return scales

    def at_bound(self) -> Mask:
        """The parameters that press against a bound."""
        x, gradient, margin = self.point.x, self.point.gradient, _LEVEL * self.scales()
        below = (x - self.low <= margin) & (gradient < 0)
        above = (self.high - x <= margin) & (gradient > 0)
        at_bound: Mask = below | above | (self.low == self.high)
        return at_bound

    def steep(self) -> Mask:
        """The parameters whose slope shows that the climb has not ended."""
        slopes = np.abs(self.point.gradient * self.scales())
        return (slopes > 10 * self._level()) & ~self.at_bound()

    def _level(self) -> float:
        return max(_LEVEL, float(np.sqrt(_ROUNDING * abs(self.point.value))))

    def accept(self, x: Values, slack: float = 0.0) -> bool:
        """Moves to `x` if the likelihood there is no less than here, less `slack`."""
        trial = self.objective(x)
        if trial is None or trial.value < self.point.value - slack:
            return False
        self.point = trial
        return True

    def approach(self) -> None:
        """Comes near a maximum. Logarithms cross orders of magnitude in a few steps."""
        if self.problem.is_concave and self._newton():
            return
        is_positive = (self.point.x > 0) & (self.low >= 0)
        if len(self.low) <= _MOST_DENSE:
            logged = is_positive & ~self.problem.roles.is_exponent
            self._secant = Secant(self.point, self.low, self.high, self._sizes, logged)
            self.point = self._secant.climb(self.objective, _ROUGH_GAIN, _ITERATIONS)
        else:
            self._climb(is_positive, _ROUGH)

    def finish(self, gain: float = 0.0) -> None:
        """Goes on to the maximum, which may be at 0 or beyond, or to within about `gain` of it."""
        level = max(self._level(), gain**0.5 / 30)
        for _ in range(_ROUNDS):
            if self._secant is None or self._secant.point is not self.point:
                break
            value = self.point.value
            self.point = self._secant.climb(self.objective, level**2, _LAST_STEPS)
            if self.point.value - value < _ROUGH_GAIN / 10:
                break
        for _ in range(_ROUNDS):
            value = self.point.value
            is_done = self.problem.is_concave and self._newton()
            if not is_done:
                self._climb(np.zeros(len(self.low), bool), level, gain / 1000)
            if (
                is_done
                or self.point.value - value <= max(gain, _LEAST_GAIN)
                or not self.steep().any()
            ):
                self._snap()
                if not self._release():
                    break

    def _snap(self) -> None:
        """Puts the parameters that press against a bound on it."""
        ends = np.where(self.point.gradient < 0, self.low, self.high)
        if (self.at_bound() & (self.point.x != ends)).any():
            self.accept(np.where(self.at_bound(), ends, self.point.x))

    def _release(self) -> bool:
        """Lets the parameters cross 0 that gain by it, and says if there were any."""
        problem, sides = self.problem, self._sides
        has_room = np.where(sides > 0, problem.low < 0, problem.high > 0)
        is_near = np.abs(self.point.x) <= _LEVEL * self.scales()
        gains = -sides * self.point.gradient > 2 * problem.weights.l1
        before = copy.copy(self)
        self._cross(np.flatnonzero(has_room & is_near & gains))
        if self.point is before.point:
            return False
        self.with_signs = self.with_signs or before
        return True

    def _cross(self, places: Places) -> None:
        """Tries them all at once, and failing that each half."""
        if not places.size:
            return
        old, new, x = self._sides, self._sides.copy(), self.point.x.copy()
        x[places] = -1e-3 * (old * self.scales())[places]
        new[places] *= -1.0 * (self.problem.weights.l1[places] > 0)
        self._hold(new)
        if not self.accept(x):
            self._hold(old)
            for half in np.array_split(places, 2) if places.size > 1 else ():
                self._cross(half)

    def with_curvature(self) -> Point:
        """The best point, with its exact second derivatives if the likelihood has them."""
        if self.point.curvature is None and self.problem.likelihood.replay.has_hessian:
            self.point = self.objective(self.point.x, hessian=True) or self.point
        return self.point

    def _newton(self) -> bool:
        """Says whether it has reached the maximum."""
        short_steps = 0
        for _ in range(_ITERATIONS):
            x, value, gradient, _, curvature = self.with_curvature()
            if curvature is None or short_steps > _SHORT_STEPS:
                return False
            sizes = np.maximum(np.abs(x), self._sizes)
            # Under an exponential, a full step from below overshoots by orders of magnitude.
            reach = np.where(self.problem.is_under_link, 2 * sizes, np.inf)
            low, high = np.maximum(self.low - x, -reach), np.minimum(self.high - x, reach)
            step = newton_step(curvature, gradient, low, high, sizes)
            if (gain := float(step @ gradient)) <= self._level() ** 2 / 100:
                return bool((np.abs(step) < reach).all())
            is_cut = False
            for share in _SHARES:
                trial = self.objective(x + share * step, hessian=share == 1)
                if trial is not None and trial.value >= value + 1e-4 * share * gain:
                    break
                is_cut |= trial is None
            else:
                return gain <= self._level() ** 2
            self.point, short_steps = trial, short_steps + is_cut
        return False

    def _climb(self, logged: Mask, level: float, gain: float = 0.0) -> None:
        """One run of the optimiser, in units of the scales and from the best point so far."""
        from scipy import optimize

        origin, low, high = self.point, self.low, self.high
        base = np.where(logged, origin.x, 1.0)
        # Far from the maximum the slope limits the unit, so that no first step exceeds a factor e.
        steepness = np.maximum(np.abs(origin.gradient) * base, 1.0)
        units = np.minimum(self.scales() / base, np.where(logged, steepness**-0.5, np.inf))
        best = np.zeros(len(units))

        def coordinates(x: Values) -> Values:
            ratio = np.clip(x / base, np.exp(-_REACH), np.exp(_REACH))
            return np.where(logged, np.log(ratio), x - origin.x) / units

        def descent(point: Point) -> Values:
            return -point.gradient * units * np.where(logged, point.x, 1.0)

        def loss(z: Values) -> tuple[float, Values]:
            nonlocal best
            x = np.where(logged, base * np.exp(z * units * logged), origin.x + z * units)
            trial = self.objective(x) if z.any() else origin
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
            options={"maxiter": _ITERATIONS, "maxcor": 30, "ftol": gain or 1e-14, "gtol": level},
        )
