"""Chooses the panels that show events."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import choices
from .canvas import MOST_NAMES, Panel, first_few, is_one_axes, show
from .choices import Members, Window
from .counting import counting, intensity_with_events
from .raster import EventColumns, bands_of, raster
from .states import line_panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_events(
    events: EventColumns,
    given: Sequence[object],
    kind: str | None,
    members: Any,
    window: Any,
    intensity: Any,
    ax: Any,
) -> Axes:
    choices.check_kind(kind, "raster", "counting")
    members = choices.chosen_members(members)
    # Events do not know the size of a family, so it is as large as it is seen or asked to be.
    last = np.zeros(len(events.names), np.int64)
    np.maximum.at(last, events.process, events.member.astype(np.int64))
    if members is not None:
        last = np.where((last > 0) | (not last.any()), np.maximum(last, members.max()), 0)
    sizes = {name: int(k) + 1 if k else None for name, k in zip(events.names, last, strict=True)}
    if members is not None and not last.any():
        sizes = dict.fromkeys(sizes, 1)
    if not sizes:
        raise ValueError("there is nothing to draw: these events have no process")
    names = choices.chosen_names(given, sizes) or list(sizes)
    ends = events.time[[0, -1]] if len(events.time) else np.array([0.0, 1.0])
    whole = (ends[0] - 0.01 * np.ptp(ends), ends[1] + 0.01 * np.ptp(ends))
    if intensity is not None:
        whole = tuple(choices.chosen_intensity(intensity)[0][[0, -1]])
    window = choices.chosen_window(window, whole)
    whole = (min(whole[0], window[0]), window[1])
    sizes = {name: sizes[name] for name in names}
    panels, note = event_panels(events, sizes, kind, members, whole, window, intensity, ax)
    return show(panels, ax, window, note)


def event_panels(
    events: EventColumns,
    sizes: Mapping[str, int | None],
    kind: str | None,
    members: Members,
    whole: Window,
    window: Window,
    intensity: Any,
    ax: Any,
) -> tuple[list[Panel], str]:
    bands = bands_of(events, sizes, members, window[1])
    if intensity is not None:
        if kind is not None:
            raise ValueError(f"an intensity is drawn with its events, and not as kind={kind!r}")
        t, values = choices.chosen_intensity(intensity)
        return [intensity_with_events(bands, members, t, values, window)], ""
    if kind != "counting":
        return [raster(bands, window)], ""
    series, note = first_few(counting(bands, members, whole), MOST_NAMES)
    return line_panels(series, window, is_one_axes(ax), "events so far"), note
