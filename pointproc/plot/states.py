"""Values over time: lines that share a panel if their scales allow, and images of wide arrays."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .canvas import (
    PLAIN,
    Axes,
    Panel,
    colour_bar,
    legend,
    matplotlib,
    member_ticks,
    short,
    whole_ticks,
)
from .choices import Window
from .lines import around, draw_line, outline

LINES_IN_A_PANEL = 8
# A line is legible if it moves through this part of the height of its panel.
_LEGIBLE = 1 / 12
_IMAGE_ROWS, _IMAGE_COLUMNS = 400, 1200
_DASHES = ("-", "--", ":", "-.")


class Series(NamedTuple):
    name: str
    t: NDArray[np.float64]
    y: NDArray[Any]
    steps: bool
    bands: Sequence[tuple[float, NDArray[Any], NDArray[Any]]] = ()
    """The share of runs within each band, and its lower and upper edge."""
    paths: Sequence[NDArray[Any]] = ()

    def within(self, window: Window) -> Series:
        seen = around(self.t, window)
        return self._replace(
            t=self.t[seen],
            y=self.y[seen],
            bands=[(share, low[seen], high[seen]) for share, low, high in self.bands],
            paths=[path[seen] for path in self.paths],
        )

    def extent(self) -> Window:
        values = np.concatenate([self.y, *(edge for band in self.bands for edge in band[1:])])
        values = values[np.isfinite(values)]
        return (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)


def line_panels(
    series: list[Series], window: Window, together: bool, label: str = ""
) -> list[Panel]:
    """`together` puts all in one panel, on a logarithmic scale if their sizes need one."""
    series = [each.within(window) for each in series]
    groups: list[list[int]] = []
    extents = [each.extent() for each in series]
    for k in range(len(series)):
        for group in groups:
            if together or (
                len(group) < LINES_IN_A_PANEL and _can_share([extents[j] for j in (*group, k)])
            ):
                group.append(k)
                break
        else:
            groups.append([k])
    return [
        Panel(partial(_draw_lines, [series[k] for k in group], label, group is groups[0], together))
        for group in groups
    ]


def _can_share(extents: list[Window]) -> bool:
    height = max(high for _, high in extents) - min(low for low, _ in extents)
    # A constant has no movement to see, so its value must be told from 0 instead.
    return all((high - low or abs(high) or height) >= _LEGIBLE * height for low, high in extents)


def _draw_lines(
    series: list[Series], label: str, has_key: bool, together: bool, ax: Axes, is_ours: bool
) -> None:
    is_overlaid = ax.has_data()
    entries = [
        (_draw_series(ax, each, _DASHES[k // 10 % len(_DASHES)]), each.name)
        for k, each in enumerate(series)
    ]
    sizes = [size for each in series if (size := max(map(abs, each.extent())))]
    if together and sizes and max(sizes) > 100 * min(sizes):
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(sizes))))
    elif not is_overlaid and all(each.y.dtype.kind == "i" for each in series):
        whole_ticks(ax.yaxis)
    if len(series) == 1 and not (label or is_overlaid):
        label, entries = short(series[0].name), []
    if label:
        ax.set_ylabel(label, **PLAIN)
    if has_key and series[0].bands and not is_overlaid:
        patch = matplotlib("patches").Patch
        entries.append((matplotlib("lines").Line2D([], [], color="0.3"), "median"))
        entries += [
            (patch(color="0.3", alpha=1 - 0.82 ** (k + 1), lw=0), f"{100 * share:g}% of runs")
            for k, (share, _, _) in enumerate(series[0].bands)
        ]
    if entries:
        legend(ax, entries, is_ours)


def _draw_series(ax: Axes, series: Series, dashes: str) -> Any:
    t, steps = series.t, series.steps
    line = draw_line(ax, t, series.y, steps, linestyle=dashes, zorder=3)
    for _, low, high in series.bands:
        kept = np.union1d(outline(t, low), outline(t, high))
        ax.fill_between(
            t[kept],
            low[kept],
            high[kept],
            step="post" if steps else None,
            color=line.get_color(),
            alpha=0.18,
            linewidth=0,
        )
    for path in series.paths:
        draw_line(ax, t, path, steps, color=line.get_color(), linewidth=0.5, alpha=0.5)
    return line


def image_panel(
    label: str,
    t: NDArray[np.float64],
    values: NDArray[Any],
    members: Any,
    shape: Sequence[int],
    window: Window,
) -> Panel:
    """An array at even times, with neighbouring members averaged if there are too many to show.

    `shape` is that of an array of several dimensions, whose members are in C order.
    """
    start, end = max(window[0], t[0]), min(window[1], t[-1])
    edges = np.linspace(start, end, _IMAGE_COLUMNS + 1)
    rows, column = np.unique(
        np.maximum(np.searchsorted(t, edges[1:], "right") - 1, 0), return_inverse=True
    )
    size = len(members)
    firsts = np.unique(np.arange(_IMAGE_ROWS) * size // _IMAGE_ROWS)
    sums = np.array([np.add.reduceat(values[row], firsts, dtype=np.float64) for row in rows])
    cells = (sums / np.diff(firsts, append=size))[column].T

    def draw(ax: Axes, is_ours: bool) -> None:
        # A single saved time has no width, and is given the whole window.
        across = (start, end) if t[0] < t[-1] else (window[0], window[1] + (window[0] == window[1]))
        extent = (*across, -0.5, size - 0.5)
        image = ax.imshow(
            cells, aspect="auto", origin="lower", interpolation="nearest", extent=extent
        )
        member_ticks(ax, members)
        ax.set_ylabel(f"member of {' by '.join(map(str, shape))}" if shape else "member")
        colour_bar(ax, image, label, is_ours)

    return Panel(draw, 2.2)
