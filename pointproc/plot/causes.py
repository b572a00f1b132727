"""Events, parted into those with a parent and those without."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import Axes, Panel, legend, show

_MOST_POINTS = 5000


def plot_causes(times: NDArray[np.float64], background: NDArray[np.float64], ax: Any) -> Axes:
    if not len(times):
        raise ValueError("there are no events to draw")
    return show([Panel(partial(_draw, times, background), 3.0)], ax, (times[0], times[-1]))


def _draw(times: NDArray[Any], background: NDArray[Any], ax: Axes, is_ours: bool) -> None:
    shares = {"all": np.ones(len(times)), "with a parent": 1 - background, "background": background}
    shown = np.linspace(0, len(times) - 1, min(len(times), _MOST_POINTS)).round().astype(np.intp)
    entries = [
        (ax.step(times[shown], share.cumsum()[shown], where="post")[0], name)
        for name, share in shares.items()
    ]
    legend(ax, entries, is_ours)
    ax.set(ylabel="events so far", ylim=(0, None))
