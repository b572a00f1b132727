"""The intensity, the compensator and the likelihood of given events."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..api import Model
from ..events import Events
from ..masks import unmasked
from ..records import Question, Values
from ..simulation.options import Given
from .replay import Replay


def intensity(
    model: Model,
    events: Events,
    process: str,
    at: ArrayLike,
    *,
    params: Given = None,
    initial: Given = None,
    t_start: float = 0.0,
) -> Values:
    """The conditional intensity of a process just before each time, given the events.

    It is shaped `(times,)`, or `(times, *shape)` for a family. The times may be in any order.
    """
    replay = Replay(model, events, t_start, params, initial)
    times = _times(replay, at)
    is_first = times == replay.t_start
    if not (is_first.any() and (events.time == replay.t_start).any()):
        return _sampled(replay, "intensity", process, times)
    # The events at the start are history, and yet no part of the left limit there.
    earlier = Replay(model, events[events.time < replay.t_start], t_start, params, initial)
    values = _sampled(earlier, "intensity", process, np.full(times.shape, replay.t_start))
    values[~is_first] = _sampled(replay, "intensity", process, times[~is_first])
    return values


def compensator(
    model: Model,
    events: Events,
    process: str,
    at: ArrayLike,
    *,
    params: Given = None,
    initial: Given = None,
    t_start: float = 0.0,
) -> Values:
    """The integral of a process's intensity from `t_start` to each time, shaped as that is."""
    replay = Replay(model, events, t_start, params, initial)
    return _sampled(replay, "compensator", process, _times(replay, at))


def log_likelihood(
    model: Model,
    events: Events,
    t_end: float,
    *,
    marks: bool = False,
    params: Given = None,
    initial: Given = None,
    t_start: float = 0.0,
) -> float:
    """The log-likelihood of the events in `(t_start, t_end]`; earlier ones count as history.

    It is that of their times given their marks, and `marks=True` adds the marks' log density.
    Events that the model rules out give `-inf`.
    """
    replay = Replay(model, events, t_start, params, initial, marks=marks)
    return replay.ask("likelihood", replay.until(t_end)).log_likelihood


def _times(replay: Replay, at: ArrayLike) -> Values:
    times = np.asarray(unmasked(at, "at"))
    if times.dtype.kind not in "iuf":
        raise TypeError(f"at must be a time or an array of times, not {at!r}")
    if (wrong := times[~((times >= replay.t_start) & (times < np.inf))]).size:
        raise ValueError(f"at holds {wrong[0]}: times are finite, from t_start={replay.t_start} on")
    return times.astype(np.float64)


def _sampled(replay: Replay, question: Question, process: str, at: Values) -> Values:
    family, order = replay.process(process), np.argsort(at, axis=None, kind="stable")
    times, values = at.ravel()[order], np.empty((at.size, family.size))
    if at.size:
        answer = replay.ask(question, times[-1], process=process, times=times)
        values[order] = answer.rows.reshape(values.shape)
    return values.reshape(at.shape + replay.names.processes[process].axes)
