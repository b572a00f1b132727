"""Lines of any length, reduced to the points that can be seen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import Axes
from .choices import Window

_COLUMNS = 2000


def around(t: NDArray[np.float64], window: Window) -> slice:
    """The times within a window and one on either side, so that a line reaches its edges."""
    first, last = np.searchsorted(t, window[0]), np.searchsorted(t, window[1], "right")
    return slice(max(first - 1, 0), last + 1)


def outline(t: NDArray[np.float64], y: NDArray[Any]) -> NDArray[np.intp]:
    """The first, last, least and greatest point of each narrow column: no spike is lost."""
    if len(t) <= 4 * _COLUMNS:
        return np.arange(len(t))
    starts = np.unique(np.searchsorted(t, np.linspace(t[1], t[-2], _COLUMNS)))
    y, lengths = y[starts[0] :], np.diff(starts, append=len(t))
    kept = [np.array([0, len(t) - 1]), starts, np.maximum(starts - 1, 0)]
    for extreme in (np.fmin, np.fmax):
        extremes = np.repeat(extreme.reduceat(y, starts - starts[0]), lengths)
        hits = np.append(np.flatnonzero(y == extremes) + starts[0], len(t) - 1)
        kept.append(hits[np.searchsorted(hits, starts)])
    return np.unique(np.concatenate(kept))


def draw_line(ax: Axes, t: NDArray[np.float64], y: NDArray[Any], steps: bool, **style: Any) -> Any:
    kept = outline(t, y)
    style = {"linewidth": 1.2, "marker": "o" if len(t) == 1 else "", **style}
    return ax.plot(t[kept], y[kept], drawstyle="steps-post" if steps else "default", **style)[0]
