"""Checks the options of a run, and puts them as the engine takes them."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from .._engine import Request, Short
from ..compiler.program import Names
from ..errors import ModelError, suggest
from ..events import Events
from ..machine import cores, shortage
from ..masks import unmasked
from ..model.arguments import as_values
from ..model.symbols import Array, Name
from ..records import CheckedOptions, Log, Span, Values
from .seeds import Seed

Given = Mapping[Any, object] | None
SYMBOLS = (Name, Array)
"""What declarations return. Reading their `name` is far quicker than printing them."""
_NAMED = {
    "params": ("parameter", ("parameter",)),
    "initial": ("count or variable", ("count", "variable")),
    "sweep": ("parameter, count or variable", ("parameter", "count", "variable")),
}


class TooLargeError(MemoryError, ValueError):
    """A result would not fit in memory."""


class ResumeOptions(TypedDict, total=False):
    """The options that each part of a path may have anew. `Simulator.run` has their defaults."""

    seed: Seed
    save_at: Any
    save: Any
    keep_events: bool | None
    max_events: int | None
    max_memory: int
    progress: bool | None
    params: Given
    initial: Given


class Options(ResumeOptions, total=False):
    t_start: float
    history: Events | None


def as_request(options: CheckedOptions) -> Request:
    """The engine's copy of the options."""
    try:
        return Request(options)
    except Short as short:
        raise TooLargeError(f"save_at or history is too long, as {short}") from None


def _array_like(value: Any, what: str) -> Any:
    """Refuses what NumPy would read wrongly, or fill the memory with, as an array of numbers."""
    if type(value) in (float, int):
        return value
    unmasked(value, what)
    if isinstance(value, range):
        size = max(0, -((value.start - value.stop) // value.step))
    else:
        size = value.size if isinstance(value, np.ndarray) else 0
    # The numbers are copied here and for the engine.
    if short := shortage((24 if isinstance(value, range) else 16) * size):
        raise TooLargeError(f"{what} has {size:,} values, which {short}: give it fewer")
    return np.arange(value.start, value.stop, value.step) if isinstance(value, range) else value


def as_real(value: Any, name: str) -> float:
    if type(value) not in (float, int) and (
        isinstance(value, str | bytes | bool) or not hasattr(value, "__float__") or np.ndim(value)
    ):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if math.isnan(number):
        raise ValueError(f"{name} is NaN")
    return number


def as_whole(value: object, name: str, least: int = 0) -> int:
    number = (
        int(value)
        if isinstance(value, numbers.Integral) and not isinstance(value, bool)
        else as_real(value, name)
    )
    if number < least or (number % 1 and number != math.inf):
        raise ValueError(f"{name} must be a whole number from {least} on, not {value}")
    return int(min(number, 2**63 - 1))


def as_threads(threads: object) -> int:
    """By default one for each core."""
    return cores() if threads is None else as_whole(threads, "threads", 1)


def check_options(names: Names, t_end: object, options: Options) -> CheckedOptions:
    save_at, save, keep_events = options["save_at"], options["save"], options["keep_events"]
    history, max_events = options.get("history"), options["max_events"]
    start, end = as_real(options["t_start"], "t_start"), as_real(t_end, "t_end")
    if not (math.isfinite(start) and start <= end):
        raise ValueError(
            f"a run needs a finite t_start <= t_end, and has t_start={start}, t_end={end}"
        )
    saves_events = isinstance(save_at, str) and save_at == "events"
    times = None if save_at is None or saves_events else _save_times(save_at, start, end)
    saved = _saved(names, save) if save is not None else names.outputs
    if save_at is None:
        saved = {}
    if keep_events is not None and not isinstance(keep_events, bool | np.bool_):
        raise TypeError(f"keep_events must be True, False or None, not {keep_events!r}")
    keeps = save_at is None if keep_events is None else bool(keep_events)
    past = None if history is None else _past(names, history, start)
    max_events = 2**63 if max_events is None else as_whole(max_events, "max_events")
    max_memory = as_whole(options["max_memory"], "max_memory")
    return CheckedOptions(
        start, end, times, saves_events, saved, keeps, past, max_events, max_memory
    )


def _save_times(save_at: Any, start: float, end: float) -> Values:
    given = np.asarray(_array_like(save_at, "save_at"))
    if given.dtype.kind not in "iuf" or given.ndim > 1:
        error = ValueError if isinstance(save_at, str) or given.ndim > 1 else TypeError
        raise error(f"save_at must be a 1-D array of times or 'events', not {save_at!r}")
    times = np.array(given, dtype=np.float64, ndmin=1)
    if times.size and not (
        start <= times[0]
        and times[-1] <= end
        and times[-1] < math.inf
        and (times[1:] >= times[:-1]).all()
    ):
        if not np.isfinite(times).all():
            raise ValueError("save_at must hold finite times")
        if (outside := times[(times < start) | (times > end)]).size:
            raise ValueError(
                f"save_at holds {outside[0]}, which is outside the run, "
                f"from t_start={start} to t_end={end}"
            )
        raise ValueError("save_at must be sorted in increasing order: pass np.sort(save_at)")
    return times


def _saved(names: Names, save: Any) -> dict[str, Span]:
    saved, end = {}, 0
    is_name = isinstance(save, str) or hasattr(save, "free_symbols")
    listed = [save] if is_name or not isinstance(save, Iterable) else save
    for name in dict.fromkeys(map(_name, listed)):
        if name in names.sparse:
            raise ValueError(f"{name!r} is sparse, so it has no rows: observe some of its elements")
        if name not in names.outputs:
            raise ValueError(
                f"save names {name!r}, which is no state or observable. "
                f"{suggest(name, names.outputs)}"
            )
        saved[name] = names.outputs[name]._replace(first=end)
        end += saved[name].size
    return saved


def _name(key: object) -> str:
    """A name, given as itself or as the symbol that its declaration returned."""
    if isinstance(key, SYMBOLS):
        return cast(str, key.name)
    return key if isinstance(key, str) else str(key)


def quantity(names: Names, key: object, option: str) -> Span:
    """The parameter or the state that an option names."""
    name, spans, (what, kinds) = _name(key), names.quantities, _NAMED[option]
    span = spans.get(name)
    if span is None:
        known = (other for other in spans if spans[other].kind in kinds)
        raise ValueError(f"{option} names {name!r}, which is no {what}. {suggest(name, known)}")
    if span.kind not in kinds:
        other = "params" if option == "initial" else "initial"
        raise ValueError(f"{option} names {name!r}, which is a {span.kind}: give it in {other}")
    return span


def _checked(span: Span, value: object, what: str) -> Values:
    """A read-only copy of numbers that the quantity can have."""
    try:
        array = as_values(value, what, natural=span.kind == "count")
    except ModelError as error:
        raise ValueError(*error.args) from None
    if span.kind == "variable" and not np.isfinite(array).all():
        raise ValueError(f"{what} must be finite")
    return array


def given_values(names: Names, values: Given, option: str) -> dict[str, Values]:
    """The flat values of `params` or `initial` by name. One number fills an array."""
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        raise TypeError(f"{option} must be {{name: value}}, not {values!r}")
    given = {}
    for key, value in values.items():
        name, span = _name(key), quantity(names, key, option)
        what = f"{option}[{name!r}]"
        array = _checked(span, _array_like(value, what), what)
        if array.shape not in ((), span.axes):
            has, wanted = f"{array.size} values", str(span.size)
            if span.shape or array.ndim > 1:
                has, wanted = f"shape {array.shape}", f"shape {span.axes}"
            wanted = f"has {wanted}" if span.is_array else "is one number"
            raise ValueError(f"{what} has {has}, and {name} {wanted}")
        given[name] = np.broadcast_to(array.ravel(), span.size)
    return given


def numbered(names: Names, values: Mapping[str, Values]) -> list[tuple[int, Values]]:
    """Values by the number of their quantity, as the engine takes them."""
    return [(names.quantities[name].number, array) for name, array in values.items()]


def swept_values(names: Names, sweep: object, runs: int | None) -> dict[str, Values]:
    """The values of `sweep` by name, with a leading axis of runs."""
    if not isinstance(sweep, Mapping):
        raise TypeError(f"sweep must be {{name: one value per run}}, not {sweep!r}")
    swept = {}
    for key, given in sweep.items():
        span, what = quantity(names, key, "sweep"), f"sweep[{_name(key)!r}]"
        values = _rectangular(_array_like(given, what), what)
        if values.dtype.kind not in "biuf" or not values.ndim or not len(values):
            raise ValueError(f"{what} must hold one number for each run, not {given!r}")
        runs = runs or len(values)
        if len(values) != runs:
            raise ValueError(f"{what} has {len(values):,} values, and there are {runs:,} runs")
        if values.shape[1:] not in ((), span.axes):
            shapes = f"({runs},)" + (f" or {(runs, *span.axes)}" if span.is_array else "")
            raise ValueError(f"{what} has shape {values.shape}, and needs {shapes}")
        swept[_name(key)] = _checked(span, values.ravel(), what).reshape(values.shape)
    return swept


def _rectangular(values: Any, what: str) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} must hold values of one shape, one for each run") from None


def by_run(names: Names, values: Mapping[str, Values]) -> dict[str, Values]:
    """Values with a leading axis of runs, as a flat row for each run. One number fills an array."""
    return {
        name: np.broadcast_to(
            array.reshape(len(array), array[0].size), (len(array), names.quantities[name].size)
        )
        for name, array in values.items()
    }


def as_log(names: Names, events: Events, option: str) -> Log:
    """Events by the model's channels, each with a value of every mark of the model."""
    firsts, sizes = np.zeros((2, len(events.names)), np.int64)
    for code in np.unique(events.process):
        process = events.names[code]
        if process not in names.processes:
            raise ValueError(
                f"{option} has events of {process!r}, which is no process. "
                f"{suggest(process, names.processes)}"
            )
        firsts[code], sizes[code] = names.processes[process].first, names.processes[process].size
        for mark in names.drawn.get(process, ()):
            values = events.marks.get(mark)
            if values is None or np.isnan(values[events.process == code]).any():
                raise ValueError(
                    f"{option} lacks the mark {mark!r} for an event of {process!r}, "
                    "and a kernel reads it"
                )
    if (beyond := np.flatnonzero(events.member >= sizes[events.process])).size:
        process = events.names[events.process[beyond[0]]]
        raise ValueError(
            f"{option} has an event of member {events.member[beyond[0]]} of {process!r}, "
            f"whose members run from 0 to {names.processes[process].size - 1}"
        )
    marks = [events.marks.get(mark, np.full(len(events), np.nan)) for mark in names.marks]
    return Log(events.time, (firsts[events.process] + events.member).astype(np.int32), marks)


def _past(names: Names, history: Events, start: float) -> Log:
    if not isinstance(history, Events):
        raise TypeError(f"history must be a pp.Events, not {type(history).__name__}")
    if len(history) and history.time[-1] > start:
        raise ValueError(
            f"history has an event at {history.time[-1]}, which is after t_start={start}"
        )
    return as_log(names, history, "history")
