"""The intensity, the compensator and the likelihood of given events."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..api import Model
from ..events import Events
from ..masks import unmasked
from ..records import Question, Values
from .replay import Realisation, Replay


def intensity(
    model: Model,
    events: Events | Sequence[Events],
    process: str,
    at: ArrayLike,
    *,
    params: Any = None,
    initial: Any = None,
    t_start: Any = 0.0,
) -> Values:
    """The conditional intensity of a process just before each time, given the events.

    It is shaped `(times,)`, or `(times, *shape)` for a family. The times may be in any order. A
    list of realisations adds a first axis.
    """
    replay = Replay(model, events, t_start, params, initial)
    replay.process(process)
    values = []
    # The events at the start are history, and yet no part of the left limit there.
    pasts = [each.events[each.events.time < each.t_start] for each in replay.realisations]
    earlier = Replay(model, pasts if replay.is_list else pasts[0], t_start, params, initial)
    for each, past in zip(replay.realisations, earlier.realisations, strict=True):
        times = _times(each, at)
        values.append(np.empty(times.shape + replay.names.processes[process].axes))
        for given, is_asked in ((past, times == each.t_start), (each, times > each.t_start)):
            values[-1][is_asked] = sampled(given, "intensity", process, times[is_asked])
    return np.stack(values) if replay.is_list else values[0]


def compensator(
    model: Model,
    events: Events | Sequence[Events],
    process: str,
    at: ArrayLike,
    *,
    params: Any = None,
    initial: Any = None,
    t_start: Any = 0.0,
) -> Values:
    """The integral of a process's intensity from `t_start` to each time, shaped as that is."""
    replay = Replay(model, events, t_start, params, initial)
    replay.process(process)
    values = [sampled(x, "compensator", process, _times(x, at)) for x in replay.realisations]
    return np.stack(values) if replay.is_list else values[0]


def log_likelihood(
    model: Model,
    events: Events | Sequence[Events],
    t_end: Any,
    *,
    marks: bool = False,
    params: Any = None,
    initial: Any = None,
    t_start: Any = 0.0,
    threads: int | None = None,
) -> float:
    """The log-likelihood of the events in `(t_start, t_end]`; earlier ones count as history.

    It is that of their times given their marks, and `marks=True` adds the marks' log density.
    Events that the model rules out give `-inf`. For a list of independent realisations it is the
    sum, and `t_start`, `t_end`, `params` and `initial` may be lists too.
    """
    replay = Replay(model, events, t_start, params, initial, marks=marks, threads=threads)
    return replay.log_likelihood(replay.until(t_end))


def _times(replay: Realisation, at: ArrayLike) -> Values:
    times = np.asarray(unmasked(at, "at"))
    if times.dtype.kind not in "iuf":
        raise TypeError(f"at must be a time or an array of times, not {at!r}")
    if (wrong := times[~((times >= replay.t_start) & (times < np.inf))]).size:
        raise ValueError(f"at holds {wrong[0]}: times are finite, from t_start={replay.t_start} on")
    return times.astype(np.float64)


def sampled(replay: Realisation, question: Question, process: str, at: Values) -> Values:
    """The answer for each member of a process at each time."""
    family, order = replay.names.processes[process], np.argsort(at, axis=None, kind="stable")
    times, values = at.ravel()[order], np.empty((at.size, family.size))
    if at.size:
        answer = replay.ask(question, times[-1], process=process, times=times)
        values[order] = answer.rows.reshape(values.shape)
    return values.reshape(at.shape + family.axes)
