"""The result of many runs."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import SUMMARY
from ..plot.canvas import Axes
from ..plot.choices import Choices
from ..records import EnsembleRecord, Failure, Record, Status, Values
from . import labelled, storage
from .catalogue import NAMES
from .context import Context, width_of
from .options import by_run
from .pickles import ensemble_from_tuple
from .plots import plot_ensemble
from .run import Run, Stats
from .seeds import seed_of_run
from .tables import Table, Tables, common_times, saved_column

_STATUSES = list(Status)
# Stands for the record of a run that has nothing beyond the common arrays.
EMPTY_RECORD = Record(Status.interrupted, np.nan, 0, 0, 0, np.empty(0, np.int64), None)


class Ensemble:
    """Runs of one model, as arrays whose first axis is the run."""

    def __init__(
        self,
        context: Context,
        seed: int,
        times: Values | None,
        runs: int,
        record: EnsembleRecord,
        sweep: Mapping[str, Values],
        starts: Values | None = None,
    ) -> None:
        """`times` is None if each run saved at its own events. `starts` are the times at which the
        runs began, if those differ."""
        if not isinstance(record, EnsembleRecord):
            record = ensemble_from_tuple(record)
        self._context, self._times, self._record = context, times, record
        self._starts, self._summaries = starts, record.columns
        self._counts = record.counts.reshape(runs, -1)
        self._finals = record.finals.reshape(runs, -1)
        width = width_of(context.saved)
        self._rows = record.rows.reshape(runs, 0 if times is None else len(times), width)
        self.seed = seed
        """Gives this ensemble again, as `seed=` of the same call."""
        self.sweep = sweep
        """The values of each swept parameter or first state, by run."""

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self._context, self.seed, self._times, len(self), self._record, self.sweep)
        return Ensemble, arguments if self._starts is None else (*arguments, self._starts)

    def __len__(self) -> int:
        return len(self._record.summaries)

    @property
    def method(self) -> str:
        """The method. Where `auto` took several in a sweep, it lists them; each run has its own."""
        return ", ".join(storage.methods(self._context, self._summaries)[0])

    @property
    def t(self) -> Values:
        """The times at which states were saved."""
        return common_times(self._times)

    def __getitem__(self, name: object) -> Any:
        """A state or observable, shaped `(runs, times)` or `(runs, times, *shape)`.

        A run that stopped early repeats its last state.
        """
        return saved_column(self._context, self._rows[:, : len(self.t)], name)

    @property
    def counts(self) -> Mapping[str, Any]:
        return Table(self._context.names.processes, self._counts, "process")

    @cached_property
    def final(self) -> Mapping[str, Any]:
        names = self._context.names
        sparse = {name: partial(self._finals_of, name) for name in names.sparse}
        return Table(names.outputs, self._finals, "state or observable", sparse)

    def _finals_of(self, name: str) -> list[Any]:
        return [run.final[name] for run in self.runs]

    @property
    def t_end(self) -> Values:
        return self._summaries.t_end

    @cached_property
    def status(self) -> NDArray[np.str_]:
        return np.take([status.name for status in Status], self._summaries.status)

    @property
    def stats(self) -> Stats[NDArray[np.int64]]:
        """The counters of each run's work."""
        events, rejected = self._summaries.events, self._summaries.rejected
        return Stats(events, events + rejected, rejected, self._summaries.ode_steps)

    @property
    def runs(self) -> Sequence[Run]:
        return _Runs(self)

    @property
    def _tables(self) -> Tables:
        return Tables(self._context, self._times, self._rows, self.counts, self.final)

    @cached_property
    def _params(self) -> dict[str, Values]:
        """The swept parameters, with a flat row for each run."""
        names = self._context.names
        rows = by_run(names, self.sweep).items()
        return {name: row for name, row in rows if names.quantities[name].kind == "parameter"}

    def _run(self, k: int) -> Run:
        status, t_end, saved, events, rejected, ode_steps, chosen = self._record.summaries.item(k)
        rest = self._record.records.get(k, EMPTY_RECORD)
        times, rows = rest.times, rest.rows
        if self._times is not None:
            times, rows = self._times[:saved], self._rows[k, :saved]
        counts, finals = self._counts[k], self._finals[k]
        end = (_STATUSES[status], t_end, events, rejected, ode_steps, counts, finals)
        record = Record(*end, times, rows, rest.log, rest.sparse, rest.failure, rest.memory)
        params = {**self._context.params, **{name: rows[k] for name, rows in self._params.items()}}
        method = self._context.method if chosen < 0 else NAMES[chosen]
        t_start = self._context.t_start if self._starts is None else float(self._starts[k])
        context = self._context._replace(params=params, method=method, t_start=t_start)
        return Run(context, seed_of_run(self.seed, k), record)

    def plot(
        self,
        *names: object,
        kind: str | None = None,
        members: ArrayLike | None = None,
        window: tuple[float, float] | None = None,
        bands: Sequence[float] = (0.5, 0.9),
        paths: int = 0,
        ax: Any = None,
    ) -> Axes:
        """Draw the median and bands of saved states, or else histograms of how the runs ended.

        Args:
            names: The states, observables and processes to draw; by default all.
            kind: `"states"` over time, or `"final"` for histograms of last values and counts.
            members: The members of families, and the elements of arrays, to draw.
            window: The times `(start, end)` to draw.
            bands: The share of the runs that each central band holds at each time.
            paths: How many single runs to draw as well.
            ax: The Matplotlib axes to draw on, or one for each panel.
        """
        return plot_ensemble(self._tables, Choices(names, kind, members, window, ax), bands, paths)

    def to_xarray(self) -> Any:
        """A dataset like that of a run, with the leading dimension "run"."""
        return labelled.to_xarray(self._tables, self._ended | self._by_run, self.method, self.seed)

    def to_pandas(self) -> Any:
        """A data frame of the saved states by run and time, or else of how each run ended."""
        return labelled.ensemble_to_pandas(self._tables, self._by_run, self._ended)

    @property
    def _ended(self) -> dict[str, NDArray[Any]]:
        return {"status": self.status, "t_end": self.t_end}

    @property
    def _by_run(self) -> dict[str, NDArray[Any]]:
        """What labels each run."""
        spans = self._context.names.quantities
        swept = {labelled.sweep_label(name, spans[name]): x for name, x in self.sweep.items()}
        return {"run": np.arange(len(self)), **swept}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all of it to a file, whole or not at all. `pp.load` opens it, and so does NumPy."""
        storage.save(
            path, self._context, self.seed, self._record, self._times, self.sweep, self._starts
        )

    @property
    def _endings(self) -> str:
        ended = zip(*np.unique(self.status, return_counts=True), strict=True)
        return ", ".join(f"{count:,} {status}" for status, count in ended)

    def __repr__(self) -> str:
        name = f" of {self._context.names.model}" if self._context.names.model else ""
        return (
            f"<Ensemble{name}: {len(self):,} runs ({self._endings}), "
            f"{self._summaries.events.sum():,} events; by {self.method}>"
        )


def blank_record(context: Context, times: int, runs: int) -> EnsembleRecord:
    """That of runs which have not started."""
    record = EnsembleRecord(
        np.zeros(runs, SUMMARY),
        counts=np.zeros(runs * width_of(context.names.processes), np.int64),
        finals=np.zeros(runs * width_of(context.names.outputs)),
        rows=np.zeros(runs * times * width_of(context.saved)),
        records={},
    )
    summaries = record.columns
    summaries.status[:], summaries.t_end[:], summaries.method[:] = Status.interrupted, np.nan, -1
    return record


def of_records(context: Context, seed: int, records: Sequence[Record], finals: Values) -> Ensemble:
    """Runs that have no events and no rows, each with a row of `finals`."""
    whole = blank_record(context, 0, len(records))
    whole.columns.status[:] = [record.status for record in records]
    whole.columns.t_end[:] = [record.t_end for record in records]
    whole = whole._replace(finals=finals.flatten(), records=dict(enumerate(records)))
    starts = None if (whole.columns.t_end == context.t_start).all() else whole.columns.t_end.copy()
    return Ensemble(context, seed, np.empty(0), len(records), whole, {}, starts)


def first_failure(ensemble: Ensemble) -> Failure | None:
    """The failure of the first run that has one, with its number and values in the message."""
    failed = (ensemble._summaries.status == int(Status.failed)).nonzero()[0]
    if not len(failed):
        return None
    run = ensemble._run(int(failed[0]))
    own = {name: np.ravel(values[failed[0]]) for name, values in ensemble.sweep.items()}
    listed = ", ".join(
        f"{name}={values[0] if len(values) == 1 else np.array2string(values, threshold=6)}"
        for name, values in {**run._context.params, **own}.items()
    )
    message, register = run._record.failure or ("it failed", None)
    return Failure(f"in run {failed[0]}{f' ({listed})' if listed else ''}, {message}", register)


class _Runs(Sequence[Run]):
    def __init__(self, ensemble: Ensemble) -> None:
        self._ensemble = ensemble

    def __len__(self) -> int:
        return len(self._ensemble)

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> list[Run]: ...
    def __getitem__(self, index: int | slice) -> Run | list[Run]:
        numbers = range(len(self))[index]
        if isinstance(numbers, int):
            return self._ensemble._run(numbers)
        return list(map(self._ensemble._run, numbers))
