"""Lays panels out on a figure, and writes users' names on them as plain text."""

import math
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..errors import optional_import

# Matplotlib is optional, and slow to import.
if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any

MOST_NAMES = 48
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_NAME = 32
_PANELS_IN_A_COLUMN = 6


class Panel(NamedTuple):
    """`draw` is told whether the figure is ours, with room beside the axes for a legend."""

    draw: Callable[[Axes, bool], None]
    height: float = 1.7
    """In inches, when it is one of several."""


def matplotlib(module: str) -> ModuleType:
    return optional_import(f"matplotlib.{module}", "plot")


def show(
    panels: Sequence[Panel], ax: Any, window: tuple[float, float] | None, note: str = ""
) -> Axes:
    """Draw the panels, over time if there is a `window`, and return the axes of the first."""
    is_ours = ax is None
    columns = _new_figure(panels, window is not None) if is_ours else [_given(ax, len(panels))]
    axes = [each for column in columns for each in column]
    for panel, each in zip(panels, axes, strict=True):
        has_more = each.has_data()
        before = each.get_xlim()
        panel.draw(each, is_ours)
        if window is not None and window[0] < window[1]:
            ends = (*window, *before) if has_more else window
            each.set_xlim(min(ends), max(ends))
    for column in columns if window is not None else ():
        column[-1].set_xlabel("time")
        column[-1].tick_params(labelbottom=True)
    if note:
        axes[0].set_title(note, loc="left", fontsize="small", **PLAIN)
    return axes[0]


def is_one_axes(ax: object) -> bool:
    return ax is not None and np.size(np.asarray(ax, dtype=object)) == 1


def _given(ax: Any, count: int) -> list[Axes]:
    axes = list(np.asarray(ax, dtype=object).ravel())
    if not all(isinstance(each, matplotlib("axes").Axes) for each in axes):
        raise TypeError(f"ax must be a Matplotlib Axes or a sequence of them, not {ax!r}")
    if len(axes) != count:
        raise ValueError(
            f"this picture has {count} panels and ax has {len(axes)}: "
            "give one Axes for each, or name what to draw"
        )
    return axes


def _new_figure(panels: Sequence[Panel], over_time: bool) -> list[list[Axes]]:
    count = len(panels)
    if over_time:
        width, across = 7.0, min(math.ceil(count / _PANELS_IN_A_COLUMN), 3)
    else:
        width, across = (5.0 if count == 1 else 3.0), min(math.ceil(math.sqrt(count)), 6)
    down = math.ceil(count / across)
    across = math.ceil(count / down)
    heights = [max(panel.height for panel in panels[row::down]) for row in range(down)]
    figure = matplotlib("pyplot").figure(
        figsize=(width * across, max(sum(heights) + 0.5, 3.6)), layout="constrained"
    )
    grid = figure.add_gridspec(down, across, height_ratios=heights)
    axes: list[Axes] = []
    for k in range(count):
        shared = axes[0] if axes and over_time else None
        axes.append(figure.add_subplot(grid[k % down, k // down], sharex=shared))
        axes[k].spines[["top", "right"]].set_visible(False)
        axes[k].tick_params(labelbottom=not over_time)
    return [axes[first : first + down] for first in range(0, count, down)]


def short(name: str) -> str:
    """A name on one line. Both ends of a long one are kept, since either may tell it apart."""
    line, half = " ".join(name.splitlines()), _LONGEST_NAME // 2
    return line if len(line) <= _LONGEST_NAME else f"{line[:half]}…{line[1 - half :]}"


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], beside: bool) -> None:
    """Add to the legend of the axes."""
    if (earlier := ax.get_legend()) is not None:
        texts = (text.get_text() for text in earlier.get_texts())
        entries = [*zip(earlier.legend_handles, texts, strict=True), *entries]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    # Matplotlib may drop a label that starts with an underscore, so the names go in afterwards.
    made = ax.legend(
        [handle for handle, _ in entries],
        ["name"] * len(entries),
        fontsize="small",
        frameon=not beside,
        handlelength=1.4,
        labelspacing=0.25,
        ncols=math.ceil(len(entries) / 12),
        **place,
    )
    for text, (_, name) in zip(made.get_texts(), entries, strict=True):
        text.set(text=short(name), **PLAIN)


def colour_bar(ax: Axes, image: Any, label: str, is_ours: bool) -> None:
    # An inset keeps the axes as wide as those above and below it, but needs room beside it.
    place: dict[str, Any] = {"cax": ax.inset_axes((1.02, 0, 0.02, 1))} if is_ours else {}
    ax.figure.colorbar(image, ax=ax, **place).set_label(label, fontsize="small", **PLAIN)


def whole_ticks(axis: Any) -> None:
    axis.set_major_locator(
        matplotlib("ticker").MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    )


def member_ticks(ax: Axes, members: Any) -> None:
    """Label row `k` of the axes with `members[k]`."""
    whole_ticks(ax.yaxis)
    ax.yaxis.set_major_formatter(
        lambda row, _: str(members[int(row)]) if 0 <= row < len(members) else ""
    )


def first_few(items: list[Any], most: int) -> tuple[list[Any], str]:
    """As many as a figure can show, and a note for it if that is not all."""
    return items[:most], f"{most} of {len(items):,} are shown" if len(items) > most else ""
