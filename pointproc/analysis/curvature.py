"""The observed information where a search has ended: the covariance, and the last Newton steps.

Where its second derivatives are not known, they are central differences of the exact gradient.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..records import Values
from .blocks import Places, Stack, diagonals, outer, times
from .search import Mask, Search

_STEP = 1e-3
"""Of the differences, in units of a parameter's scale."""
_FLAT = 1e-6
"""An eigenvalue up to this counts as 0, once the information has a unit diagonal."""
_DOUBTFUL = 1e-3
"""Up to this it may be owed to the slope that is left, so it is computed again without that."""
_NEWTON_STEPS = 4
_FEW = 30
"""The differences for so many parameters cost no more than the search."""


class Assessment(NamedTuple):
    stderr: Values
    at_bound: Mask
    unidentified: Mask
    rising: Mask
    """The parameters along which the likelihood can still be raised."""
    covariance: list[Stack] | None
    """None if only the slopes were looked at."""


class _Spectrum(NamedTuple):
    """That of a stack of blocks, each with a unit diagonal."""

    places: Places
    values: Values
    vectors: Values


class _Curvature:
    def __init__(self, search: Search) -> None:
        stacks = search.with_curvature().curvature
        self.scales, self.at_bound = search.scales(), search.at_bound()
        self.curved, self.stderr = np.zeros_like(self.at_bound), np.zeros_like(self.scales)
        self._spectra: list[_Spectrum] = []
        self.covariance: list[Stack] = []
        for places, matrices in stacks or [self._differences(search)]:
            diagonal = np.abs(diagonals(matrices))
            curved = (diagonal * self.scales[places] ** 2 > _FLAT**2) & ~self.at_bound[places]
            units = curved / np.sqrt(np.where(curved, diagonal, 1.0))
            inner = matrices * outer(units)
            diagonals(inner)[~curved] = 1
            values, vectors = np.linalg.eigh((inner + inner.swapaxes(1, 2)) / 2)
            firm = np.where(values > _FLAT, values, np.inf)
            root = units[:, :, None] * vectors / np.sqrt(firm)[:, None, :]
            self.curved[places], self.stderr[places] = curved, np.linalg.norm(root, axis=2)
            self._spectra.append(_Spectrum(places, values, vectors))
            self.covariance.append(Stack(places, root @ root.swapaxes(1, 2)))

    def _differences(self, search: Search) -> Stack:
        matrix = np.zeros((len(self.scales),) * 2)
        for k in np.flatnonzero(~self.at_bound).tolist():
            matrix[k] = self._column(search, k)
        return Stack(np.arange(len(matrix))[None], matrix[None])

    def _column(self, search: Search, k: int) -> Values:
        """The difference is one-sided beside a bound or an invalid rate."""
        ends = []
        for sign in (-1, 1):
            x = search.point.x.copy()
            x[k] += sign * _STEP * self.scales[k]
            ends.append(search.objective(x) or search.point)
        below, above = ends
        column: Values = (below.gradient - above.gradient) / (above.x[k] - below.x[k] or np.inf)
        return column

    def newton_step(self, gradient: Values) -> Values:
        step = np.zeros_like(gradient)
        for places, matrices in self.covariance:
            step[places] = times(matrices, gradient[places])
        return step

    def involved(self, chosen: Callable[[Values], Mask]) -> Mask:
        """The parameters that take part in the eigenvectors of the chosen eigenvalues."""
        involved = np.zeros_like(self.curved)
        for places, values, vectors in self._spectra:
            involved[places] = np.linalg.norm(vectors * chosen(values)[:, None, :], axis=2) > 1e-2
        return involved


def assess(search: Search, stderr: bool = True) -> Assessment:
    """Without `stderr`, it looks at the curvature only if that is cheap."""
    at_bound = search.at_bound()
    if not stderr and (~at_bound).sum() > _FEW and search.with_curvature().curvature is None:
        unknown = np.full(len(at_bound), np.nan)
        return Assessment(unknown, at_bound, np.zeros_like(at_bound), search.steep(), None)
    for _ in range(2):
        curvature, start = _Curvature(search), search.point
        for _ in range(_NEWTON_STEPS):
            step = curvature.newton_step(search.point.gradient)
            rounding = 1e-11 * (1 + abs(search.point.value))
            if step @ search.point.gradient < 1e-18 or not search.accept(
                search.point.x + step, rounding
            ):
                break
        is_near = search.point.value - start.value < 1e-9 + rounding
        is_firm = not curvature.involved(lambda values: np.abs(values) <= _DOUBTFUL).any()
        if (is_near and is_firm) or search.point is start:
            break
    gradient, scales, at_bound = search.point.gradient, curvature.scales, curvature.at_bound
    flat = ~at_bound & ~curvature.curved | curvature.involved(lambda values: values <= _FLAT)
    # Where the likelihood only levels off towards infinity, the slope vanishes and the step stays.
    is_far = np.abs(curvature.newton_step(gradient)) > 3e-3 * np.minimum(curvature.stderr, scales)
    rising = is_far | (np.abs(gradient) * scales > 1e-2) & ~at_bound
    rising |= curvature.involved(lambda values: values < -_DOUBTFUL)
    errors = np.where(at_bound, np.nan, np.where(flat, np.inf, curvature.stderr))
    return Assessment(errors, at_bound, flat & ~rising, rising, curvature.covariance)
