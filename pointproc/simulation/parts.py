"""A path in parts: what one run hands to the next, and where a stream is cut."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _engine
from ..compiler.program import Names
from ..errors import FormatError, ModelError, SimulationError
from ..machine import memory
from ..records import CheckedOptions, Log, Past, Record, Status, Values
from .context import Context, width_of
from .ensemble import EMPTY_RECORD, Ensemble
from .run import Run


def check_resumable(names: Names, setup: _engine.Setup, earlier: object) -> None:
    if not isinstance(earlier, Run | Ensemble):
        raise TypeError(f"resume takes a run or an ensemble, not {type(earlier).__name__}")
    theirs, what = earlier._context.names, type(earlier).__name__.lower()
    if theirs.identity is not names.identity and theirs.identity.digest != names.identity.digest:
        raise ModelError(
            f"this {what} is of another model ({theirs.model or 'unnamed'}), so this simulator "
            f"cannot resume it: {_difference(theirs, names)}"
        )
    if _shapes(theirs) != _shapes(names):
        raise FormatError(f"this {what} is damaged: its parts are not those of its model")

    def refuse(holds: Any, message: str) -> None:
        if np.any(holds):
            run = "this run" if what == "run" else f"run {np.argmax(holds)} of this ensemble"
            raise ValueError(f"{run} {message}")

    refuse(
        (earlier.status == "failed") | np.isnan(earlier.t_end),
        "failed, or never started, so it cannot be resumed",
    )
    refuse(
        (earlier.status == "finished") & earlier._context.is_endless,
        "went on to t_end=inf and died out, so nothing follows it",
    )
    refuse(
        setup.remembers and [record.memory is None for record in _records(earlier)],
        "holds none of its history, clocks or pending events. A large ensemble keeps them only "
        "with keep_events=True; a single run always does, once it has got under way",
    )


def _records(earlier: Run | Ensemble) -> list[Record]:
    if isinstance(earlier, Run):
        return [earlier._record]
    return [earlier._record.records.get(k, EMPTY_RECORD) for k in range(len(earlier))]


def _shapes(names: Names) -> list[dict[str, tuple[object, ...]]]:
    tables = names.quantities, names.outputs, names.processes
    return [{name: (span.kind, span.axes) for name, span in table.items()} for table in tables]


def _difference(theirs: Names, ours: Names) -> str:
    for first, second in zip(_shapes(theirs), _shapes(ours), strict=True):
        if odd := first.items() ^ second.items():
            return f"they differ in {min(odd)[0]!r}"
    return "they differ in an expression, a value, a graph or the order of their declarations"


def states(earlier: Run | Ensemble) -> dict[str, Values]:
    """The counts and variables at the end, each flat or with a flat row for each run."""
    lead, final = np.shape(earlier.t_end), earlier.final
    return {
        name: np.array(final[name], np.float64).reshape(*lead, span.size)
        for name, span in earlier._context.names.quantities.items()
        if span.kind != "parameter"
    }


def pasts(earlier: Run | Ensemble) -> list[Past]:
    """All else that each run remembers. It is empty for an ensemble that has kept nothing."""
    if isinstance(earlier, Ensemble) and not earlier._record.records:
        return []
    return [
        Past([] if record.memory is None else list(record.memory.items()), record.sparse)
        for record in _records(earlier)
    ]


def check_after_all(ends: Values, options: CheckedOptions) -> None:
    """The options have been checked from the earliest of these ends on."""
    last = int(np.argmax(ends))
    first_save = math.inf if options.save_at is None else options.save_at.min(initial=math.inf)
    for option, time in (("t_end is", options.t_end), ("save_at holds", first_save)):
        if time < ends[last]:
            raise ValueError(
                f"{option} {time}, and run {last} has already come to t = {ends[last]}: each run "
                "goes on from its own end"
            )


def unstarted(partial: Run, short: _engine.Short) -> SimulationError:
    error = SimulationError(
        f"the run cannot start, as {short}: let go of earlier results, or give the process more "
        "memory"
    )
    error.partial = partial
    return error


def blank(context: Context) -> Record:
    """The record of a run that never started, as an ensemble has it."""
    counts = np.broadcast_to(np.int64(0), width_of(context.names.processes))
    finals = np.broadcast_to(0.0, width_of(context.names.outputs))
    return Record(Status.failed, math.nan, 0, 0, 0, counts, finals)


def busiest(run: Run) -> str:
    """The process of the member that has fired most often."""
    channel = int(np.argmax(run._record.counts))
    spans = run._context.names.processes.items()
    return next(name for name, span in spans if 0 <= channel - span.first < span.size)


def joined(parts: Iterable[Run], keep_events: bool, most_bytes: int = 2**31) -> Run:
    """The parts of a stream as one run, without the causes of its events."""
    times, rows = [], []
    logs: list[tuple[Any, ...]] = []
    counts: Any = 0
    size = events = rejected = ode_steps = 0
    first = None
    # Joining the pieces takes as much again.
    most_bytes = min(most_bytes, memory() // 3)
    for part in parts:
        record, first = part._record, first or part._context
        counts, events = counts + record.counts, events + record.events
        rejected, ode_steps = rejected + record.rejected, ode_steps + record.ode_steps
        times.append(part.t)
        rows.append(part._rows.ravel())
        if keep_events and record.log is not None:
            logs.append((record.log.time, record.log.channel, *record.log.marks))
            if (size := size + sum(column.nbytes for column in logs[-1])) > most_bytes:
                raise SimulationError(
                    f"the run has exploded at t = {part.t_end}: the events to draw pass "
                    f"{most_bytes:,} bytes. If so many are meant, draw states or a shorter run"
                )
    assert first is not None
    columns = [np.concatenate(pieces) for pieces in zip(*logs, strict=True)]
    log = Log(columns[0], columns[1], columns[2:]) if logs else None
    whole = record._replace(events=events, rejected=rejected, ode_steps=ode_steps, counts=counts)
    whole = whole._replace(times=np.concatenate(times), rows=np.concatenate(rows), log=log)
    return Run(first._replace(part=part._context.part), part.seed, whole)


class Stream:
    """Cuts a path into parts, and keeps what is left of its events and saved times."""

    def __init__(self, names: Names, whole: CheckedOptions, chunk: int) -> None:
        self._chunk, self._left = chunk, whole.max_events
        self._most_ties = _engine.MOST_TIES + width_of(names.processes)
        self._ties = 0
        self.options = whole._replace(max_events=min(chunk, self._left))
        """Those of the next part."""

    def take(self, part: Run) -> tuple[Run, bool]:
        """The part as it is handed out, and whether it is the last."""
        self._left -= part.stats.events
        if part.status != "max_events" or not self._left:
            return part, True
        self._ties = self._ties + part.stats.events if part.t_start == part.t_end else 0
        if self._ties > self._most_ties:
            error = SimulationError(
                f"the run has exploded at t = {part.t_end}: "
                "over a million events fell at this one instant. If its rates are bounded, times "
                "are too coarse for them there: count time from the start of the run"
            )
            error.partial = part
            raise error
        most, save_at = min(self._chunk, self._left), self.options.save_at
        self.options = self.options._replace(t_start=part.t_end, history=None, max_events=most)
        if save_at is None:
            return part, False
        # More events may fall at the instant of the cut, so a row there is left to the next part.
        saved = int(np.searchsorted(part.t, part.t_end))
        self.options = self.options._replace(save_at=save_at[saved:])
        record = part._record._replace(times=part.t[:saved], rows=part._rows[:saved].ravel())
        return Run(part._context, part.seed, record), False
