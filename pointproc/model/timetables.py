"""Checks what is planned before a run: the times of triggers, schedules, and delays under way."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ..errors import ModelError, listing, suggest
from ..events import Events
from . import declarations as d
from .arguments import Expression, as_expression, as_sequence, as_values
from .slices import Shaped
from .terms import is_of_model


def as_times(at: Any, name: str) -> NDArray[np.float64] | tuple[Expression, ...]:
    """Sorted numbers, or expressions in any order if one of them is not a number."""
    what = f"the times of {name!r}"
    is_objects = isinstance(at, np.ndarray) and at.dtype == object and at.ndim == 1
    if isinstance(at, Shaped) and at.ndim == 1:
        whole = at._whole()
        return tuple(whole[k] for k in range(len(whole)))
    times = list(at) if is_objects or isinstance(at, list | tuple) else [at]
    if any(isinstance(time, sp.Basic) and not time.is_number for time in times):
        return tuple(as_expression(time, f"one of {what}") for time in times)
    return np.sort(as_sequence(at, what))


def as_pending(pending: Any, name: str, over: d.Index | None) -> Expression | NDArray[np.float64]:
    """An expression of the member, or a number for each member."""
    what, shape = f"pending= of {name!r}", () if over is None else over.shape
    if isinstance(pending, Shaped):
        given = pending._whole().shape
        if over is not None and given == shape:
            return pending._whole().at([axis.symbol for axis in over.axes])
    elif is_of_model(pending):
        return as_expression(pending, what)
    else:
        values = as_values(pending, what, natural=True)
        if (given := values.shape) in ((), shape):
            return values if given else sp.Integer(int(values))
    members = f"its members have the shape {shape}" if shape else "it is no family"
    raise ModelError(f"{what} has the shape {given}, and {members}")


def rows_of(events: object, name: str, over: d.Index | None) -> Events:
    """The events of a schedule. Among those of several processes, it has those of its name."""
    if not isinstance(events, Events):
        cure = "pass run.events" if hasattr(events, "events") else "pp.Events(times, member=...)"
        raise ModelError(
            f"schedule {name!r} takes a pp.Events, not {type(events).__name__}: {cure}"
        )
    present = [events.names[code] for code in np.flatnonzero(np.bincount(events.process))]
    if name in events.names:
        events = events[events.process == events.names.index(name)]
    elif len(present) > 1:
        raise ModelError(
            f"the events of schedule {name!r} are of several processes ({listing(present, 6)}): "
            "give the schedule the name of one, or select its events with a mask"
        )
    if not (np.isfinite(events.time).all() and (np.diff(events.time) >= 0).all()):
        raise ModelError(f"the times of schedule {name!r} have been changed: make a new pp.Events")
    size = 1 if over is None else over.size
    if (is_beyond := (events.member < 0) | (events.member >= size)).any():
        k = np.argmax(is_beyond)
        family = "it has no over=" if over is None else f"its members run from 0 to {size - 1}"
        raise ModelError(
            f"the event of schedule {name!r} at t = {events.time[k]} is of the member "
            f"{events.member[k]}, and {family}"
        )
    return events


def columns_of(
    events: Events, name: str, marks: Sequence[d.Mark]
) -> tuple[tuple[str, NDArray[np.float64]], ...]:
    """The marks that the events of a schedule carry. The others are drawn."""
    columns = []
    for mark in marks:
        values = events.marks.get(mark.name)
        if values is None and mark.law is None:
            raise ModelError(
                f"the mark {mark.name!r} has no law, and the events of schedule {name!r} do not "
                f"carry it. {suggest(mark.name, events.marks)}"
            )
        if values is not None and not np.isfinite(values).all():
            k = np.argmin(np.isfinite(values))
            raise ModelError(
                f"the event of schedule {name!r} at t = {events.time[k]} has {values[k]} for the "
                f"mark {mark.name!r}, which must be a finite number"
            )
        if values is not None:
            columns.append((mark.name, values.astype(np.float64)))
    return tuple(columns)
