"""The observed information where a search has ended: standard errors, and the last Newton steps.

Its second derivatives are central differences of the exact gradient.
"""

from typing import NamedTuple

import numpy as np

from ..records import Values
from .search import Mask, Search

_STEP = 1e-3
"""Of the differences, in units of a parameter's scale."""
_FLAT = 1e-6
"""An eigenvalue up to this counts as 0, once the information has a unit diagonal."""
_DOUBTFUL = 1e-3
"""Up to this it may be owed to the slope that is left, so it is computed again without that."""
_NEWTON_STEPS = 4


class Assessment(NamedTuple):
    stderr: Values
    at_bound: Mask
    unidentified: Mask
    rising: Mask
    """The parameters along which the likelihood can still be raised."""


class _Curvature:
    def __init__(self, search: Search) -> None:
        self.scales, self.at_bound = search.scales(), search.at_bound()
        matrix = np.zeros((len(self.scales),) * 2)
        for k in np.flatnonzero(~self.at_bound).tolist():
            matrix[k] = self._column(search, k) * self.scales * self.scales[k]
        diagonal = np.abs(np.diag(matrix))
        self.curved = diagonal > _FLAT**2
        norms = np.sqrt(diagonal[self.curved])
        inner = matrix[np.ix_(self.curved, self.curved)] / np.outer(norms, norms)
        self.eigenvalues, self._vectors = np.linalg.eigh((inner + inner.T) / 2)
        firm = self.eigenvalues > _FLAT
        self._root = np.zeros((len(diagonal), firm.sum()))
        """Times its transpose, it is the covariance."""
        units = self.scales[self.curved] / norms
        self._root[self.curved] = (
            units[:, None] * self._vectors[:, firm] / self.eigenvalues[firm] ** 0.5
        )

    def _column(self, search: Search, k: int) -> Values:
        """The difference is one-sided beside a bound or an invalid rate."""
        ends = []
        for sign in (-1, 1):
            x = search.point.x.copy()
            x[k] += sign * _STEP * self.scales[k]
            ends.append(search.objective(np.clip(x, search.low, search.high)) or search.point)
        below, above = ends
        return (below.gradient - above.gradient) / (above.x[k] - below.x[k] or np.inf)

    def stderr(self) -> Values:
        errors: Values = np.linalg.norm(self._root, axis=1)
        return errors

    def newton_step(self, gradient: Values) -> Values:
        return self._root @ (gradient @ self._root)

    def involved(self, directions: Mask) -> Mask:
        """The parameters that take part in some of the eigenvectors."""
        involved = np.zeros_like(self.curved)
        involved[self.curved] = np.linalg.norm(self._vectors[:, directions], axis=1) > 1e-2
        return involved


def assess(search: Search) -> Assessment:
    for _ in range(2):
        curvature, start = _Curvature(search), search.point
        for _ in range(_NEWTON_STEPS):
            step = curvature.newton_step(search.point.gradient)
            rounding = 1e-11 * (1 + abs(search.point.value))
            if step @ search.point.gradient < 1e-18 or not search.accept(
                search.point.x + step, rounding
            ):
                break
        is_near = search.point.value - start.value < 1e-9
        if (is_near and (np.abs(curvature.eigenvalues) > _DOUBTFUL).all()) or search.point is start:
            break
    gradient, scales, at_bound = search.point.gradient, curvature.scales, curvature.at_bound
    flat = ~at_bound & ~curvature.curved | curvature.involved(curvature.eigenvalues <= _FLAT)
    # Where the likelihood only levels off towards infinity, the slope vanishes and the step stays.
    is_far = np.abs(curvature.newton_step(gradient)) > 3e-3 * np.minimum(curvature.stderr(), scales)
    rising = is_far | (np.abs(gradient) * scales > 1e-2) & ~at_bound
    rising |= curvature.involved(curvature.eigenvalues < -_DOUBTFUL)
    stderr = np.where(at_bound, np.nan, np.where(flat, np.inf, curvature.stderr()))
    return Assessment(stderr, at_bound, flat & ~rising, rising)
