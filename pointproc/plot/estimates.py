"""Estimates with their errors."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import PLAIN, Axes, Panel, colour_bar, first_few, short, show, whole_ticks

_MOST_PANELS = 12
_ERRORS = 1.96


def plot_estimates(estimates: Mapping[str, tuple[Any, Any]], ax: Any) -> Axes:
    """A panel for each name, which has values and their standard errors."""
    names, note = first_few(list(estimates), _MOST_PANELS)
    panels = [Panel(partial(_draw, x, estimates[x]), 2.4) for x in names]
    return show(panels, ax, None, note)


def _draw(name: str, estimates: tuple[Any, Any], ax: Axes, _: bool) -> None:
    values, errors = map(np.asarray, estimates)
    if values.ndim > 1:
        _draw_matrix(name, values, ax)
        return
    values, errors, places = values.ravel(), errors.ravel(), np.arange(values.size)
    is_known = np.isfinite(errors)
    ax.axhline(0, color="0.7", linewidth=0.8)
    ax.errorbar(places[is_known], values[is_known], _ERRORS * errors[is_known], fmt="o", ms=4)
    ax.plot(places[~is_known], values[~is_known], "o", ms=4, color="C0", fillstyle="none")
    ax.set_ylabel(short(name), **PLAIN)
    if values.size > 1:
        whole_ticks(ax.xaxis)
        ax.set_xlabel("element")
    else:
        ax.set_xticks([])


def _draw_matrix(name: str, values: NDArray[Any], ax: Axes) -> None:
    """Further axes lie side by side, with a line between the elements of the second."""
    reach = np.abs(values).max() or 1.0
    rows, columns = values.shape[:2]
    image = ax.imshow(
        values.reshape(rows, -1),
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        aspect="auto",
        interpolation="nearest",
        extent=(-0.5, columns - 0.5, rows - 0.5, -0.5),
    )
    for edge in np.arange(columns - 1) + 0.5 if values.ndim > 2 else ():
        ax.axvline(edge, color="0.2", linewidth=0.8)
    whole_ticks(ax.xaxis)
    whole_ticks(ax.yaxis)
    ax.set(xlabel="second index", ylabel="first index")
    colour_bar(ax, image, short(name), False)
