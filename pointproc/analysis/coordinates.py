"""Coordinates without bounds for parameters with them: logarithms and logits."""

import numpy as np

from ..records import Values


class Coordinates:
    """A parameter without bounds is counted in `units`."""

    def __init__(self, low: Values, high: Values, units: Values) -> None:
        has_low, has_high = np.isfinite(low), np.isfinite(high)
        self._is_between, self._is_free = has_low & has_high, ~(has_low | has_high)
        self._origin = np.where(has_low, low, np.where(has_high, high, 0.0))
        one_sided = np.where(has_low, 1.0, np.where(has_high, -1.0, units))
        self._scale = np.where(self._is_between, high - low, one_sided)

    def of(self, x: Values) -> Values:
        """They are not finite at a bound or beyond."""
        with np.errstate(all="ignore"):
            y = (x - self._origin) / self._scale
            return np.where(
                self._is_free, y, np.log(y) - np.where(self._is_between, np.log1p(-y), 0)
            )

    def values(self, z: Values) -> Values:
        with np.errstate(over="ignore"):
            y = np.where(self._is_between, 1 / (1 + np.exp(-z)), np.exp(z))
        values: Values = self._origin + self._scale * np.where(self._is_free, z, y)
        return values

    def log_slopes(self, z: Values) -> Values:
        """The logarithm of the size of each value's derivative by its coordinate."""
        own = np.where(self._is_between, z - 2 * np.logaddexp(0, z), z)
        return np.log(np.abs(self._scale)) + np.where(self._is_free, 0.0, own)

    def slopes(self, z: Values) -> Values:
        with np.errstate(over="ignore"):
            return np.sign(self._scale) * np.exp(self.log_slopes(z))
