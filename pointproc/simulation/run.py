"""The result of one run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..events import Events
from ..plot.canvas import Axes
from ..plot.choices import Choices
from ..records import Record, Values
from . import labelled, storage
from .context import Context, width_of
from .pickles import record_from_tuple
from .plots import plot_run
from .tables import Table, Tables, saved_column

_EMPTY = np.empty(0)
_Counter = TypeVar("_Counter")


@dataclass(frozen=True)
class Stats(Generic[_Counter]):
    """Counters of work; arrays by run for an ensemble. A candidate is an event or a rejection."""

    events: _Counter
    candidates: _Counter
    rejected: _Counter
    ode_steps: _Counter


def _sparse_cells(length: int, keys: NDArray[np.int64], values: Values) -> dict[Any, float]:
    order = np.lexsort(keys.T[:length][::-1])
    parts = keys[order, :length].T.tolist()
    listed = parts[0] if length == 1 else zip(*parts, strict=True)
    return dict(zip(listed, values[order].tolist(), strict=True))


class Run:
    """One path of a model: its events, the states that were saved, and how it ended."""

    def __init__(self, context: Context, seed: int, record: Record) -> None:
        self._context = context
        self._record = record
        self.seed = seed
        """Gives this run again, as `seed=` of the same call."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not isinstance(self._record, Record):
            self._record = record_from_tuple(state["_record"])

    @property
    def method(self) -> str:
        return self._context.method

    @property
    def is_exact(self) -> bool:
        """False under an approximate method, and for a flow with noise, which is discretised."""
        return self._context.is_exact

    @property
    def status(self) -> str:
        return self._record.status.name

    @property
    def t_start(self) -> float:
        return self._context.t_start

    @property
    def t_end(self) -> float:
        return self._record.t_end

    @property
    def stats(self) -> Stats[int]:
        events, rejected = self._record.events, self._record.rejected
        return Stats(events, events + rejected, rejected, self._record.ode_steps)

    @property
    def counts(self) -> Mapping[str, Any]:
        """The number of events of each process; for a family an array of its shape."""
        return Table(self._context.names.processes, self._record.counts, "process")

    @cached_property
    def final(self) -> Mapping[str, Any]:
        """Each state and observable at `t_end`. Sparse state is a dict of what is not default."""
        names, finals = self._context.names, self._record.finals
        states = zip(names.sparse.items(), self._record.sparse, strict=False)
        sparse = {name: partial(_sparse_cells, length, *state) for (name, length), state in states}
        finals = _EMPTY if finals is None else finals
        return Table(names.outputs, finals, "state or observable", sparse)

    @property
    def t(self) -> Values:
        """The times at which states were saved."""
        return _EMPTY if self._record.times is None else self._record.times

    def __getitem__(self, name: object) -> Any:
        """A state or observable at the times `t`, shaped `(times,)` or `(times, *shape)`."""
        return saved_column(self._context, self._rows, name)

    @property
    def _rows(self) -> Values:
        rows = _EMPTY if self._record.rows is None else self._record.rows
        return rows.reshape(len(self.t), width_of(self._context.saved))

    @property
    def _tables(self) -> Tables:
        return Tables(self._context, self.t, self._rows, self.counts, self.final)

    @property
    def _has_events(self) -> bool:
        return self._record.log is not None

    @cached_property
    def events(self) -> Events:
        log, names = self._record.log, self._context.names
        if log is None:
            raise ValueError("the events were not kept: pass keep_events=True, or read .counts")
        time, channel, marks, parent = log
        spans = list(names.processes.values())
        if len(spans) == 1:
            process, member = np.broadcast_to(np.int32(0), len(time)), channel
        else:
            firsts = np.array([span.first for span in spans], np.int32)
            sizes = np.array([span.size for span in spans], np.int32)
            order = np.argsort([span.number for span in spans]).astype(np.int32)
            process = np.repeat(order, sizes[order])[channel]
            member = channel - firsts[process]
        by_name = dict(zip(names.marks, marks, strict=True))
        return Events._adopt(time, process, tuple(names.processes), member, by_name, parent)

    def times(self, process: str, member: int | None = None) -> Values:
        """The times of one process's events: of all its members, or of one."""
        times, span = self.events.times(process, member), self._context.names.processes[process]
        if member is not None and member >= span.size:
            raise ValueError(
                f"{process!r} has no member {member}: they run from 0 to {span.size - 1}"
            )
        return times

    def plot(
        self,
        *names: object,
        kind: str | None = None,
        members: ArrayLike | None = None,
        window: tuple[float, float] | None = None,
        intensity: tuple[ArrayLike, ArrayLike] | None = None,
        ax: Any = None,
    ) -> Axes:
        """Draw what the run holds, and return the first axes of the figure.

        Args:
            names: The processes, states and observables to draw; by default all that were kept.
            kind: `"raster"` or `"counting"` for events, or `"states"`.
            members: The members of families, and the elements of arrays, to draw.
            window: The times `(start, end)` to draw.
            intensity: `(times, values)` of a curve to draw above the events.
            ax: The Matplotlib axes to draw on, or one for each panel.
        """
        asked = Choices(names, kind, members, window, ax, intensity)
        return plot_run(self._tables, self.t_end, self._has_events, lambda: self.events, asked)

    def to_xarray(self) -> Any:
        """A dataset of the saved states over "time", each `final.name` and each `count.process`."""
        ended = {"status": self.status, "t_end": self.t_end}
        return labelled.to_xarray(self._tables, ended, self.method, self.seed)

    def to_pandas(self) -> Any:
        """A data frame of the saved states by time, with a column `name[k]` for each element."""
        return labelled.run_to_pandas(self._tables)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all of it to a file, whole or not at all. `pp.load` opens it, and so does NumPy."""
        storage.save_run(path, self._context, self.seed, self._record)

    def __repr__(self) -> str:
        name = f" of {self._context.names.model}" if self._context.names.model else ""
        saved = f", {len(self.t):,} saved times" if len(self.t) else ""
        inexact = "" if self.is_exact else " (approximate)"
        return (
            f"<Run{name}: {self.stats.events:,} events from t = {self.t_start:g} to {self.t_end:g}"
            f"{saved}; {self.status}, by {self.method}{inexact}>"
        )
