"""Measurements over time, with the bands of the particles that have followed them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import PLAIN, Axes, Panel, first_few, legend, short, show

_MOST_PANELS = 17
_BANDS = (0.9, 0.5)


def plot_reports(
    time: NDArray[Any],
    measured: Mapping[str, NDArray[Any]],
    particles: Mapping[str, NDArray[Any]],
    ax: Any,
    ess: NDArray[Any] | None = None,
) -> Axes:
    """A panel for each name. `particles` are shaped `(particles, times)`."""
    names, note = first_few(list(particles or measured), _MOST_PANELS)
    panels = [
        Panel(partial(_draw, name, time, measured.get(name), particles.get(name), name == names[0]))
        for name in names
    ]
    if ess is not None:
        panels.append(Panel(partial(_draw_ess, time, ess), 1.0))
    margin = 0.02 * (time[-1] - time[0])
    return show(panels, ax, (time[0] - margin, time[-1] + margin), note)


def _draw(
    name: str,
    time: NDArray[Any],
    measured: NDArray[Any] | None,
    particles: NDArray[Any] | None,
    has_key: bool,
    ax: Axes,
    is_ours: bool,
) -> None:
    entries: list[tuple[Any, str]] = []
    if particles is not None:
        (line,) = ax.plot(time, np.median(particles, axis=0), linewidth=1.2)
        entries.append((line, "median"))
        for k, share in enumerate(_BANDS):
            low, high = np.quantile(particles, [(1 - share) / 2, (1 + share) / 2], axis=0)
            style: dict[str, Any] = {
                "color": line.get_color(),
                "alpha": 0.18 + 0.1 * k,
                "linewidth": 0,
            }
            entries.append((ax.fill_between(time, low, high, **style), f"{share:.0%}"))
    if measured is not None:
        size = 4 if len(time) < 100 else 2
        entries.append((ax.plot(time, measured, "ko", markersize=size)[0], "measured"))
    ax.set_ylabel(short(name), **PLAIN)
    if has_key and particles is not None:
        legend(ax, entries, is_ours)


def _draw_ess(time: NDArray[Any], ess: NDArray[Any], ax: Axes, _: bool) -> None:
    ax.plot(time, ess, color="0.35", linewidth=1)
    ax.set(ylabel="effective\nparticles", ylim=(0, None))
