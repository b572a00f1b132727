"""Right answers from SymPy's evaluation, quadrature and SciPy. Nothing here imports pointproc."""

from dataclasses import dataclass, field

import mpmath
import numpy as np
import sympy as sp
from scipy.integrate import OdeSolution, solve_ivp


class IllConditioned(Exception):
    """An error that a solver may make would change the answer, so the model is skipped."""


def evaluator(symbols, expression):
    """SymPy's values on arrays: by NumPy, and by mpmath where a part overflows."""
    fast = sp.lambdify(symbols, expression, ["scipy", "numpy"])

    def evaluate(*arrays):
        with np.errstate(all="ignore"):
            values = np.array(np.broadcast_to(fast(*arrays), arrays[0].shape), float)
        if len(overflows := np.flatnonzero(~np.isfinite(values))):
            wide = sp.lambdify(symbols, expression, "mpmath")
            values[overflows] = [wide(*(mpmath.mpf(a[k]) for a in arrays)) for k in overflows]
        return values

    return evaluate


def around(centre, width):
    """Points that resolve a pulse and its tails."""
    return centre + width * np.sinh(np.linspace(-15, 15, 121))


def grid(end, cells, landmarks=()):
    """Even cells, which are cut at the landmarks, and ever finer towards a pole at 0."""
    points = np.hstack([np.linspace(0, end, cells + 1), end * 0.5 ** np.arange(200), *landmarks])
    return np.unique(points[(points > 0) & (points <= end)])


def integral(rate, edges):
    """The integral from the first edge as a function, by Simpson's rule on cells that are halved.

    A cell is halved until its rule has converged, and a line serves for the integral within it.
    """
    low, high, ends, masses, total = edges[:-1], edges[1:], [edges[:1]], [[0.0]], None
    for depth in range(40):
        points = low + np.linspace(0, 1, 5)[:, None] * (high - low)
        f = rate(points.ravel()).reshape(points.shape) * (high - low)
        left, right = (f[0] + 4 * f[1] + f[2]) / 12, (f[2] + 4 * f[3] + f[4]) / 12
        total = (left + right).sum() if total is None else total
        if not total > 1e-30:
            raise IllConditioned("the rate is 0")
        error, typical = np.abs(left + right - (f[0] + 4 * f[2] + f[4]) / 6), total / len(edges)
        is_cut = (error > 1e-4 * typical) | (np.abs(left - right) > 0.02 * typical)
        is_cut = (is_cut | (left + right > total / 500)) & (depth < 39)
        ends += [points[2, ~is_cut], high[~is_cut]]
        masses += [left[~is_cut], right[~is_cut]]
        if not is_cut.any():
            break
        low, high = points[[0, 2]][:, is_cut].ravel(), points[[2, 4]][:, is_cut].ravel()
    ends, masses = np.hstack(ends), np.hstack(masses)
    order = np.argsort(ends)
    ends, sums = ends[order], np.cumsum(masses[order])
    return lambda times: np.interp(times, ends, sums)


def changes(gap, points):
    """Whether `gap > 0` at the first point, and the times at which that changes, by bisection."""
    holds = gap(points) > 0
    cells = np.flatnonzero(holds[:-1] != holds[1:])
    low, high = points[cells], points[cells + 1]
    for _ in range(36 if len(cells) else 0):
        middle = (low + high) / 2
        is_before = (gap(middle) > 0) == holds[cells]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return holds[0], high


def solve(time, states, drifts, initial, resets, end, max_step, method, shift=0.0):
    """The path as a function, and the times of each reset, made as its gap passes `shift`."""

    def function(expressions):
        plain = sp.lambdify([time, *states], expressions, "math")
        return lambda now, values: plain(now, *values.tolist())

    slope, events = function(drifts), [function(gap - shift) for gap, _ in resets]
    effects = [function([effect.get(x, x) for x in states]) for _, effect in resets]
    for event in events:
        event.terminal, event.direction = True, 1
    options = {"rtol": 1e-9, "atol": 1e-11, "max_step": max_step, "events": events or None}
    values, knots, pieces, times = np.array(initial, float), [0.0], [], [[] for _ in resets]
    while knots[-1] < end:
        part = solve_ivp(slope, (knots[-1], end), values, method, dense_output=True, **options)
        assert part.success, part.message
        knots.extend(part.sol.ts[1:])
        pieces.extend(part.sol.interpolants)
        for k in (k for k in range(len(resets)) if len(part.t_events[k])):
            times[k].append(knots[-1])
            values = np.array(effects[k](knots[-1], part.y[:, -1]), float)
    return OdeSolution(knots, pieces), [np.array(each) for each in times]


@dataclass
class Compensator:
    """Of a process whose hazard is a function of an age. For a Poisson process that age is time."""

    cumulative: object
    """The integral of the hazard up to an age."""
    end: float
    start: float = 0.0
    renews: bool = False
    """Whether an event sets the age to 0."""
    windows: np.ndarray = field(default_factory=lambda: np.array([[0.0, 1e300]]))
    """The rows of first and last times in which the age runs."""
    restarts: bool = False
    """Whether each window sets the age to 0."""

    def __call__(self, times):
        """The values at a run's events, and then at the end."""
        times = np.append(times, self.end)
        if not self.renews:
            return self.cumulative(times) - self.cumulative(self.start)
        if not len(self.windows):
            return np.zeros(len(times))
        windows = np.minimum(self.windows, self.end)
        passed = np.append(0, np.cumsum(windows[:, 1] - windows[:, 0]))
        ages = np.interp(times, windows.ravel(), np.repeat(passed, 2)[1:-1])
        cuts = np.sort(np.hstack([ages, passed[1:-1] if self.restarts else []]))
        sums = np.cumsum(self.cumulative(np.diff(cuts, prepend=0)))
        return sums[np.searchsorted(cuts, ages)]


def windows(holds_at_first, times, end):
    """The rows of first and last times in which a condition holds."""
    edges = np.hstack([[0.0] if holds_at_first else [], times, end])
    return edges[: len(edges) // 2 * 2].reshape(-1, 2)
