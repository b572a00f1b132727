"""Chooses the panels that show a run or an ensemble."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..events import Events
from ..labels import element_label
from ..plot import choices
from ..plot.canvas import MOST_NAMES, Axes, Panel, first_few, is_one_axes, short, show
from ..plot.choices import Choices, Members, Window
from ..plot.events import event_panels
from ..plot.histograms import histogram_panels
from ..plot.states import LINES_IN_A_PANEL, Series, image_panel, line_panels
from ..records import Span
from .tables import Tables, flat, observables_first

_MOST_HISTOGRAMS = 24


def plot_run(
    run: Tables, t_end: float, has_events: bool, events: Callable[[], Events], asked: Choices
) -> Axes:
    asked, known = asked.checked("raster", "counting", "states"), run.context.names
    kind, intensity, ax = asked.kind, asked.intensity, asked.ax
    names = choices.chosen_names(asked.names, [*known.processes, *known.outputs])
    processes = [name for name in names if name in known.processes]
    states, note = [name for name in names if name in known.outputs], ""
    wants_events = kind in ("raster", "counting") or intensity is not None
    if not names:
        if not wants_events and len(run.t):
            states, note = _default_states(run)
        if wants_events or (kind is None and has_events and not (states and is_one_axes(ax))):
            processes = list(known.processes)
    if kind == "states" and (processes or intensity is not None):
        raise ValueError("kind='states' draws states and observables, not events or an intensity")
    if wants_events and not processes:
        raise ValueError("a raster, a counting process or an intensity needs a process to draw")
    if not (processes or states):
        raise ValueError("there is nothing to draw: run with save_at= or keep_events=True")
    whole = (run.context.t_start, t_end)
    window = choices.chosen_window(asked.window, whole)
    panels: list[Panel] = []
    if processes:
        spans = {name: known.processes[name] for name in processes}
        sizes = {name: span.size if span.is_array else None for name, span in spans.items()}
        whole = (run.context.t_start, min(t_end, window[1]))
        panels, more = event_panels(events(), sizes, asked, whole, window)
        note = note or more

    def series(label: str, values: NDArray[Any], steps: bool) -> Series:
        return Series(label, run.t, values, steps)

    panels += _state_panels(run, states, asked, window, series)
    return show(panels, ax, window, note)


def plot_ensemble(ensemble: Tables, asked: Choices, bands: Any, paths: int) -> Axes:
    asked, context, kind = asked.checked("states", "final"), ensemble.context, asked.kind
    names = choices.chosen_names(asked.names, [*context.names.processes, *context.names.outputs])
    has_rows = ensemble.times is not None and len(ensemble.t) and context.saved
    if kind == "final" or (kind is None and not (has_rows and set(names) <= set(context.saved))):
        if asked.window is not None or paths:
            raise ValueError("window= and paths= need states that were saved at common times")
        return _plot_finals(ensemble, names, asked.members, asked.ax)
    if not (len(ensemble.t) and context.saved):
        raise ValueError("no states were saved: run with save_at=, or draw kind='final'")
    names, note = (names, "") if names else _default_states(ensemble)
    shares = np.sort(np.asarray(bands, dtype=np.float64).ravel())[::-1]
    if not ((shares > 0) & (shares <= 1)).all():
        raise ValueError(f"bands are shares of the runs, above 0 and at most 1, not {bands!r}")
    runs = len(ensemble.rows)
    if not isinstance(paths, int | np.integer) or not 0 <= paths <= runs:
        raise ValueError(f"paths must be a number of runs from 0 to {runs}, not {paths!r}")
    levels = np.concatenate([[0.5], (1 - shares) / 2, (1 + shares) / 2])

    def series(label: str, values: NDArray[Any], steps: bool) -> Series:
        with np.errstate(invalid="ignore"):
            median, *edges = np.quantile(values, levels, axis=0)
        spread = list(zip(shares, edges[: len(shares)], edges[len(shares) :], strict=True))
        return Series(label, ensemble.t, median, steps, spread, list(values[:paths]))

    window = choices.chosen_window(asked.window, (ensemble.t[0], ensemble.t[-1]))
    panels = _state_panels(ensemble, names, asked, window, series)
    return show(panels, asked.ax, window, note)


def _default_states(result: Tables) -> tuple[list[str], str]:
    saved = {name: span for name, span in result.context.saved.items() if span.size}
    return first_few(observables_first(saved, MOST_NAMES), MOST_NAMES)


def _elements(
    name: str, span: Span, values: NDArray[Any], members: Members
) -> Iterator[tuple[str, Any]]:
    choices.check_members(members, name, span.size)
    for k in range(span.size) if members is None else members:
        yield element_label(name, span.axes, k), values[..., k]


def _state_panels(
    result: Tables,
    names: list[str],
    asked: Choices,
    window: Window,
    series: Callable[[str, NDArray[Any], bool], Series],
) -> list[Panel]:
    known, members, lines, images = result.context.names, asked.members, [], []
    for name in names:
        if name not in result.context.saved or not len(result.t):
            raise ValueError(f"{name!r} has no saved values: run with save_at=, and it in save=")
        span, steps = known.outputs[name], name not in known.moving
        values = flat(result.saved(name), span)
        if not span.is_array:
            lines.append(series(name, values, steps))
        elif (span.size if members is None else len(members)) <= LINES_IN_A_PANEL:
            lines += [series(*element, steps) for element in _elements(name, span, values, members)]
        elif is_one_axes(asked.ax) and len(names) > 1:
            lines.append(series(f"mean of {name}", values.mean(axis=-1), steps))
        else:
            choices.check_members(members, name, span.size)
            label = short(name)
            if values.ndim == 3:
                label, values = f"mean of {label}", values.mean(axis=0)
            shown = range(span.size) if members is None else members
            values = values if members is None else values[:, members]
            images.append(image_panel(label, result.t, values, shown, span.shape, window))
    return line_panels(lines, window, is_one_axes(asked.ax)) + images


def _plot_finals(ensemble: Tables, names: list[str], members: Members, ax: Any) -> Axes:
    known, note = ensemble.context.names, ""
    if not names:
        names, note = first_few([*known.outputs, *known.processes], _MOST_HISTOGRAMS)
    samples = []
    for name in names:
        is_process = name in known.processes
        span = (known.processes if is_process else known.outputs)[name]
        values = flat((ensemble.counts if is_process else ensemble.final)[name], span)
        if values.ndim == 1:
            parts = [(name, values)]
        elif members is None:
            parts = [(name if is_process else f"sum of {name}", values.sum(axis=1))]
        else:
            parts = list(_elements(name, span, values, members))
        lead = "events of" if is_process else "final"
        samples += [(f"{lead} {short(label)}", column) for label, column in parts]
    if not samples:
        raise ValueError("there is nothing to draw: the model has no state and no process")
    return show(histogram_panels(samples, is_one_axes(ax)), ax, None, note)
