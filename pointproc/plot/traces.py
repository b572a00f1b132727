"""The course of an iterative search."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import PLAIN, Axes, Panel, first_few, short, show

_MOST_PANELS = 12


def plot_traces(
    traces: Mapping[str, NDArray[Any]], ends: Mapping[str, Any], step: str, ax: Any
) -> Axes:
    """A panel for each name, by the number of a `step`, with a dashed line at its end value."""
    names, note = first_few(list(traces), _MOST_PANELS)
    panels = [Panel(partial(_draw, name, traces[name], ends[name], step), 2.4) for name in names]
    return show(panels, ax, None, note)


def _draw(name: str, trace: NDArray[Any], end: float, step: str, ax: Axes, _: bool) -> None:
    ax.plot(np.arange(1, len(trace) + 1), trace, linewidth=1.2)
    ax.axhline(end, color="0.35", linewidth=0.8, linestyle="--")
    ax.set_xlabel(step)
    ax.set_ylabel(short(name), **PLAIN)
