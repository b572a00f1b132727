"""The step of Newton's method within bounds, for a concave function, block by block."""

import numpy as np

from ..records import Values
from .blocks import Stack, diagonals, outer, times

_RIDGE = 1e-10
"""Added to a unit diagonal, so that what is not identified stays about where it is."""
_EXCHANGES = 15


def newton_step(
    curvature: list[Stack], gradient: Values, low: Values, high: Values, sizes: Values
) -> Values:
    """The step between `low` and `high` that maximises the quadratic model.

    Where there is no curvature, it goes uphill by twice the parameter's size.
    """
    step = np.zeros_like(gradient)
    for places, matrices in curvature:
        slopes, diagonal = gradient[places], diagonals(matrices)
        straight = np.where(slopes == 0, 1.0, np.abs(slopes) / (2 * sizes[places]))
        norms = np.sqrt(np.where(diagonal > 0, diagonal, straight))
        scaled = matrices / outer(norms)
        diagonals(scaled)[:] = 1 + _RIDGE
        lowest, highest = low[places] * norms, high[places] * norms
        found = bounded_step(scaled, slopes / norms, lowest, highest)
        # A step to a bound must end exactly on it.
        inner = np.where(found >= highest, high[places], found / norms)
        step[places] = np.where(found <= lowest, low[places], inner)
    return step


def bounded_step(matrices: Values, slopes: Values, low: Values, high: Values) -> Values:
    """For each positive definite matrix, whose diagonal is near 1, the best step within bounds.

    It is found by the primal-dual active set method (Hintermüller, Ito and Kunisch 2002).
    """
    step = np.asarray(np.linalg.solve(matrices, slopes[..., None])[..., 0], np.float64)
    if ((low <= step) & (step <= high)).all():
        return step
    step, ends = np.zeros_like(slopes), np.full(slopes.shape, 2)
    for _ in range(_EXCHANGES):
        wish = step + slopes - times(matrices, step)
        now = np.where(wish <= low, -1, wish >= high)
        if not (changed := (now != ends).any(axis=1)).any():
            break
        ends, is_free = now, now[changed] == 0
        fixed = np.where(ends < 0, low, np.where(ends > 0, high, 0.0))[changed]
        system = matrices[changed] * outer(is_free)
        diagonals(system)[~is_free] = 1
        right = np.where(is_free, slopes[changed] - times(matrices[changed], fixed), fixed)
        step[changed] = np.linalg.solve(system, right[..., None])[..., 0]
    step = np.clip(step, low, high)
    # The exchanges can cycle. A short step along the gradient always gains.
    gains = ((slopes - times(matrices, step) / 2) * step).sum(axis=1, keepdims=True)
    return np.where(
        gains > 0, step, np.clip(slopes / diagonals(matrices).sum(axis=1)[:, None], low, high)
    )
