"""Events beside a line: their running count, or their intensity."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import PLAIN, Axes, Panel, legend, short
from .choices import Members, Window, check_members
from .lines import around, draw_line
from .raster import Band
from .states import Series

_MOST_CURVES = 10
_RUG_COLUMNS = 4000


def counting(bands: list[Band], members: Members, whole: Window) -> list[Series]:
    """N(t) of each process, or of each of its chosen members."""
    series = []
    for band in bands:
        parts = _by_member(band) if band.is_family and members is not None else None
        for name, time in parts or [(band.name, band.time)]:
            count = np.minimum(np.arange(len(time) + 2), len(time))
            series.append(Series(name, np.concatenate([whole[:1], time, whole[1:]]), count, True))
    return series


def _by_member(band: Band) -> list[tuple[str, NDArray[np.float64]]]:
    return [
        (f"{band.name}[{member}]", band.time[band.row == row])
        for row, member in enumerate(band.members)
    ]


def intensity_with_events(
    bands: list[Band], members: Members, t: NDArray[np.float64], values: Any, window: Window
) -> Panel:
    """One curve with all the events under it, or a curve and a row of events for each member."""
    if values.ndim == 1:
        name = bands[0].name if len(bands) == 1 else ""
        rugs = [(name, np.concatenate([band.time for band in bands]))]
        values = values[:, None]
    elif len(bands) != 1:
        raise ValueError("an intensity by member is that of one process: name it")
    else:
        band = bands[0]
        check_members(members, "intensity", values.shape[1])
        if members is None and values.shape[1] < len(band.members):
            raise ValueError(
                f"intensity has {values.shape[1]} columns, "
                f"and {band.name!r} has {len(band.members)} members"
            )
        shown = np.arange(values.shape[1]) if members is None else members
        if len(shown) > _MOST_CURVES:
            raise ValueError(
                f"{len(shown):,} curves cannot be told apart: choose up to {_MOST_CURVES} with "
                "members=, or give their sum"
            )
        rugs, values = _by_member(band._replace(members=shown)), values[:, shown]
    seen = around(t, window)

    def draw(ax: Axes, is_ours: bool) -> None:
        finite = values[seen][np.isfinite(values[seen])]
        low, high = finite.min(initial=0), finite.max(initial=0) or 1.0
        pitch, entries = 0.06 * (high - low), []
        for k, (name, time) in enumerate(rugs):
            line = draw_line(ax, t[seen], values[seen, k], steps=False)
            level = low - (k + 1) * pitch
            ticks = _distinct(time, window)
            ax.vlines(ticks, level - 0.4 * pitch, level + 0.4 * pitch, line.get_color(), lw=0.7)
            entries.append((line, name))
        # The rows of events lie below the scale, and are no part of it.
        marks = np.asarray(ax.yaxis.get_major_locator().tick_values(low, high))
        ax.set_yticks(marks[(marks >= low) & (marks <= 1.05 * high)])
        alone = short(rugs[0][0]) if len(rugs) == 1 else ""
        ax.set_ylabel(f"intensity of {alone}" if alone else "intensity", **PLAIN)
        if len(rugs) > 1:
            legend(ax, entries, is_ours)

    return Panel(draw, 2.4)


def _distinct(time: NDArray[np.float64], window: Window) -> NDArray[np.float64]:
    """The events in a window, less those whose tick another would hide."""
    time = time[(time >= window[0]) & (time <= window[1])]
    if len(time) <= _RUG_COLUMNS:
        return time
    column = np.searchsorted(np.linspace(*window, _RUG_COLUMNS), time)
    return time[np.unique(column, return_index=True)[1]]
