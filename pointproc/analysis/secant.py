"""A climb in the logarithms of positive parameters, by BFGS within a trust region.

Likelihoods have plateaus, where a kernel has vanished or one event explains all. A line search
leaps onto them, and a trust region does not.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..records import Values
from .newton import bounded_step
from .objective import Point

_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 1.0, 3.0, 1e-7
"""In logarithms, or else in units of a parameter's size."""
_REJECTIONS = 12


class Secant:
    """It keeps what it has learned of the curvature from one climb to the next."""

    def __init__(
        self, point: Point, low: Values, high: Values, sizes: Values, logged: NDArray[np.bool_]
    ) -> None:
        self.point, self._low, self._high, self._sizes = point, low, high, sizes
        self._logged = logged
        self._shape, self._radius = np.eye(len(low)), _FIRST_RADIUS
        """The curvature, in units in which the point's own estimate of its diagonal is 1."""

    def _local(self, point: Point) -> tuple[Values, Values, Values]:
        """The slopes by the coordinates, the roots of their curvatures, and their sizes."""
        factors = np.where(self._logged, point.x, 1.0)
        sizes = np.where(self._logged, 1.0, np.maximum(np.abs(point.x), self._sizes))
        slopes = point.gradient * factors * (self._low < self._high)
        diagonal = np.maximum(point.information * factors * factors, np.abs(slopes) / sizes)
        return slopes, np.sqrt(np.maximum(diagonal, 1e-6 / sizes**2)), sizes

    def climb(self, objective: Callable[[Values], Point | None], gain: float, steps: int) -> Point:
        """Until the model promises less than `gain`, twice in a row."""
        logged, rejections, was_level = self._logged, 0, False
        slopes, norms, sizes = self._local(self.point)
        for count in range(1, steps + 1):
            # What was learned far away can hold the steps back.
            if count % (10 * len(logged)) == 0:
                self._shape, self._radius = np.eye(len(logged)), _FIRST_RADIUS
            x, reach = self.point.x, self._radius * sizes
            with np.errstate(all="ignore"):
                ends = [np.where(logged, np.log(y / x), y - x) for y in (self._low, self._high)]
            low, high = np.maximum(ends[0], -reach) * norms, np.minimum(ends[1], reach) * norms
            scaled = bounded_step(self._shape[None], (slopes / norms)[None], low[None], high[None])[
                0
            ]
            step = scaled / norms
            promised = float(step @ slopes - scaled @ self._shape @ scaled / 2)
            if promised <= gain and (was_level or promised <= gain**2):
                break
            was_level, length = promised <= gain, float(np.abs(step / sizes).max())
            trial = objective(np.where(logged, x * np.exp(step * logged), x + step))
            gained = -np.inf if trial is None else trial.value - self.point.value
            if gained < promised / 10:
                self._radius = length / (2 if gained > 0 else 3)
            elif gained > promised / 2:
                self._radius = min(max(self._radius, 2 * length), _LARGEST_RADIUS)
            if trial is not None and gained > -10 * promised:
                later = self._local(trial)
                between = np.sqrt(norms * later[1]) if gained > 0 else norms
                self._learn(step * between, (slopes - later[0]) / between)
                if gained > 0:
                    self.point, (slopes, norms, sizes) = trial, later
            rejections += trial is None
            if rejections > _REJECTIONS or self._radius < _LEAST_RADIUS:
                break
        return self.point

    def _learn(self, step: Values, fall: Values) -> None:
        """The update with Powell's damping, which keeps the model concave."""
        expected = self._shape @ step
        modelled, seen = float(step @ expected), float(step @ fall)
        if not modelled > 1e-200:
            return
        if seen < 0.2 * modelled:
            share = 0.8 * modelled / (modelled - seen)
            fall, seen = share * fall + (1 - share) * expected, 0.2 * modelled
        self._shape += np.outer(fall, fall / seen) - np.outer(expected, expected / modelled)
        self._shape.flat[:: len(step) + 1] += 1e-10 * self._shape.max()
