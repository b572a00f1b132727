"""The maximum and the curvature of a log-likelihood that is known only with noise.

Each round fits a quadratic to its values around the best point so far. The next round takes its
points at the distance at which that quadratic falls by a few units.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Values

_ROUNDS = 4
_FIRST_RADIUS, _WIDEST = 0.15, 3.0
"""In coordinates, where 1 is a factor of e."""
_RADIUS = 2.0
"""In standard errors."""
_GROWTH = 3.0


class Surface(NamedTuple):
    top: Values
    covariance: Values
    """It is infinite where the likelihood is flat."""
    is_flat: NDArray[np.bool_]
    is_rising: NDArray[np.bool_]


def _points(size: int) -> int:
    return max(30, 2 * (size + 1) * (size + 2))


def rounds_of_surface(size: int) -> int:
    """How often `surface` evaluates a function of so many coordinates."""
    return (_ROUNDS + 1) * _points(size)


def surface(
    function: Callable[[Values], float], start: Values, generator: np.random.Generator
) -> Surface:
    size, top = len(start), start
    axes = np.eye(size) * _FIRST_RADIUS / _RADIUS
    """Its columns are about one standard error long."""
    for left in reversed(range(_ROUNDS)):
        directions = generator.standard_normal((_points(size) // (2 if left else 1), size))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        offsets = directions * _RADIUS * generator.uniform(0.1, 1, (len(directions), 1)) ** 0.5
        offsets = np.vstack([offsets, -offsets])
        values = np.array([function(top + axes @ offset) for offset in offsets])
        if (fitted := _quadratic(offsets, values)) is None:
            axes, slopes, curvatures = axes / _GROWTH, np.full(size, np.inf), np.ones(size)
            continue
        gradient, hessian, noise = fitted
        curvatures, vectors = np.linalg.eigh(-hessian)
        axes, slopes = axes @ vectors, gradient @ vectors
        is_curved = curvatures > max(3 * noise, 1 / _GROWTH**2)
        # Where no curvature shows, only a slope that stands out of the noise is followed.
        moves = (
            slopes
            / np.maximum(curvatures, 1 / _GROWTH**2)
            * (is_curved | (abs(slopes) > 3 * noise))
        )
        top = top + axes @ (moves / max(1, np.linalg.norm(moves) / _RADIUS))
        if left:
            axes = axes / np.sqrt(np.maximum(curvatures, 1 / _GROWTH**2))
            axes *= np.minimum(1, _WIDEST / _RADIUS / np.linalg.norm(axes, axis=0))
    if fitted is None:
        everywhere = np.ones(size, bool)
        return Surface(top, np.full((size, size), np.nan), ~everywhere, everywhere)
    is_far = np.where(is_curved, slopes**2 > curvatures, abs(slopes) > max(0.25, 4 * noise))
    is_flat = _involved(axes, ~is_curved & ~is_far)
    root = axes[:, is_curved] / np.sqrt(curvatures[is_curved])
    covariance = root @ root.T
    is_unknown = _involved(axes, ~is_curved)
    covariance[is_unknown], covariance[:, is_unknown] = np.nan, np.nan
    covariance[is_unknown, is_unknown] = np.inf
    return Surface(top, covariance, is_flat, _involved(axes, is_far))


def _involved(axes: Values, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The coordinates that owe a good part of their spread to some axes."""
    shares = (axes[:, chosen] ** 2).sum(axis=1) / (axes**2).sum(axis=1)
    involved: NDArray[np.bool_] = (
        shares > min(0.3, shares.max() / 2) if chosen.any() else shares > 0
    )
    return involved


def _quadratic(offsets: Values, values: Values) -> tuple[Values, Values, float] | None:
    """The gradient and the Hessian at 0 by least squares, and about the error of each entry."""
    size, is_known = offsets.shape[1], np.isfinite(values)
    rows, columns = np.triu_indices(size)
    products = offsets[:, rows] * offsets[:, columns] * np.where(rows == columns, 0.5, 1)
    design = np.column_stack([np.ones(len(values)), offsets, products])[is_known]
    if is_known.mean() < 0.6:
        return None
    weights = np.linalg.lstsq(design, values[is_known], rcond=None)[0]
    residuals = values[is_known] - design @ weights
    variance = residuals @ residuals / (len(design) - design.shape[1])
    errors = np.sqrt(variance * np.diag(np.linalg.pinv(design.T @ design)))
    hessian = np.zeros((size, size))
    hessian[rows, columns] = hessian[columns, rows] = weights[1 + size :]
    return weights[1 : 1 + size], hessian, float(errors[1:].max())
