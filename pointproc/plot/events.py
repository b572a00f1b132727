"""Chooses the panels that show events."""

from collections.abc import Mapping

import numpy as np

from . import choices
from .canvas import MOST_NAMES, Axes, Panel, first_few, is_one_axes, show
from .choices import Choices, Window
from .counting import counting, intensity_with_events
from .raster import EventColumns, bands_of, raster
from .states import line_panels


def plot_events(events: EventColumns, asked: Choices) -> Axes:
    asked = asked.checked("raster", "counting")
    members, intensity = asked.members, asked.intensity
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
    names = choices.chosen_names(asked.names, sizes) or list(sizes)
    ends = events.time[[0, -1]] if len(events.time) else np.array([0.0, 1.0])
    whole = (ends[0] - 0.01 * np.ptp(ends), ends[1] + 0.01 * np.ptp(ends))
    if intensity is not None:
        whole = tuple(choices.chosen_intensity(intensity)[0][[0, -1]])
    window = choices.chosen_window(asked.window, whole)
    whole = (min(whole[0], window[0]), window[1])
    sizes = {name: sizes[name] for name in names}
    panels, note = event_panels(events, sizes, asked, whole, window)
    return show(panels, asked.ax, window, note)


def event_panels(
    events: EventColumns,
    sizes: Mapping[str, int | None],
    asked: Choices,
    whole: Window,
    window: Window,
) -> tuple[list[Panel], str]:
    kind, members, intensity = asked.kind, asked.members, asked.intensity
    bands = bands_of(events, sizes, members, window[1])
    if intensity is not None:
        if kind is not None:
            raise ValueError(f"an intensity is drawn with its events, and not as kind={kind!r}")
        t, values = choices.chosen_intensity(intensity)
        return [intensity_with_events(bands, members, t, values, window)], ""
    if kind != "counting":
        return [raster(bands, window)], ""
    series, note = first_few(counting(bands, members, whole), MOST_NAMES)
    return line_panels(series, window, is_one_axes(asked.ax), "events so far"), note
