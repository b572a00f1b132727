"""The result of many runs."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import STATUSES
from ..plot.results import plot_ensemble
from . import labelled, storage
from .catalogue import NAMES
from .context import Context, width_of
from .options import Plan
from .run import Run, saved_column
from .seeds import seed_of_run
from .tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._engine import Arrays, Record


class Ensemble:
    """Runs of one model, as arrays whose first axis is the run."""

    def __init__(
        self,
        context: Context,
        seed: int,
        times: NDArray[np.float64] | None,
        runs: int,
        arrays: Arrays,
        sweep: Mapping[str, NDArray[np.float64]],
    ) -> None:
        """`times` is None if each run saved at its own events."""
        summaries, counts, finals, rows, _ = arrays
        self._arrays = arrays
        self._context, self._times = context, times
        self._summaries = summaries.reshape(runs, -1)
        self._counts, self._finals = counts.reshape(runs, -1), finals.reshape(runs, -1)
        width = width_of(context.saved)
        self._rows = rows.reshape(runs, 0 if times is None else len(times), width)
        self.seed = seed
        """Gives this ensemble again, as `seed=` of the same call."""
        self.sweep = sweep
        """The values of each swept parameter, by run."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Ensemble, (
            self._context,
            self.seed,
            self._times,
            len(self),
            self._arrays,
            self.sweep,
        )

    def __len__(self) -> int:
        return len(self._summaries)

    @property
    def method(self) -> str:
        """The method. Where `auto` took several in a sweep, it lists them; each run has its own."""
        return ", ".join(storage.methods(self._context, self._summaries)[0])

    @property
    def t(self) -> NDArray[np.float64]:
        """The times at which states were saved."""
        if self._times is None:
            raise ValueError("with save_at='events' each run has its own times: read ens.runs[k]")
        return self._times

    def __getitem__(self, name: object) -> Any:
        """A state or observable, shaped `(runs, times)` or `(runs, times, size)`.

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
    def t_end(self) -> NDArray[np.float64]:
        return np.asarray(self._summaries[:, 1], np.float64)

    @cached_property
    def status(self) -> NDArray[np.str_]:
        return np.array(STATUSES)[self._summaries[:, 0].astype(np.intp)]

    @property
    def runs(self) -> Sequence[Run]:
        return _Runs(self)

    @cached_property
    def _ragged(self) -> dict[int, Record]:
        return dict(self._arrays[4])

    def _run(self, k: int) -> Run:
        (*summary, chosen), rest = self._summaries[k].tolist(), self._ragged.get(k)
        times, rows, *others = (None, None, None, [], None, None) if rest is None else rest[3:]
        if self._times is not None:
            times, rows = self._times[: int(summary[2])], self._rows[k, : int(summary[2])]
        record: Any = (summary, self._counts[k], self._finals[k], times, rows, *others)
        quantities = self._context.names.quantities
        params = dict(self._context.params) | {
            name: np.broadcast_to(values[k], quantities[name].size)
            for name, values in self.sweep.items()
        }
        method = self._context.method if chosen < 0 else NAMES[int(chosen)]
        context = self._context._replace(params=params, method=method)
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
        return plot_ensemble(self, names, kind, members, window, bands, paths, ax)

    def to_xarray(self) -> Any:
        """A dataset like that of a run, with the leading dimension "run"."""
        return labelled.to_xarray(self, self._by_run)

    def to_pandas(self) -> Any:
        """A data frame of the saved states by run and time, or else of how each run ended."""
        return labelled.to_pandas(self, self._by_run)

    @property
    def _by_run(self) -> dict[str, NDArray[Any]]:
        """What labels each run."""
        swept = {labelled.label(name, "sweep."): values for name, values in self.sweep.items()}
        return {"run": np.arange(len(self)), **swept}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all of it to a file, whole or not at all. `pp.load` opens it, and so does NumPy."""
        storage.save_ensemble(path, self._context, self.seed, self._times, self._arrays, self.sweep)

    @property
    def _endings(self) -> str:
        ended = zip(*np.unique(self.status, return_counts=True), strict=True)
        return ", ".join(f"{count:,} {status}" for status, count in ended)

    def __repr__(self) -> str:
        name = f" of {self._context.names.model}" if self._context.names.model else ""
        return (
            f"<Ensemble{name}: {len(self):,} runs ({self._endings}), "
            f"{int(self._summaries[:, 3].sum()):,} events; by {self.method}>"
        )


def blank_arrays(context: Context, planned: Plan, runs: int) -> Arrays:
    """The arrays of runs that have not started."""
    times = 0 if planned.save_at is None else len(planned.save_at)
    return (
        np.tile([STATUSES.index("interrupted"), np.nan, 0, 0, 0, 0, -1], runs),
        np.zeros(runs * width_of(context.names.processes), np.int64),
        np.zeros(runs * width_of(context.names.outputs)),
        np.zeros(runs * times * width_of(context.saved)),
        [],
    )


def has_failed(arrays: Arrays, runs: int) -> NDArray[np.bool_]:
    return np.asarray(arrays[0].reshape(runs, -1)[:, 0] == STATUSES.index("failed"))


def first_failure(ensemble: Ensemble) -> tuple[str, int | None] | None:
    """The failure of the first run that has one, with its number and parameters in the message."""
    failed = np.flatnonzero(has_failed(ensemble._arrays, len(ensemble)))
    if not len(failed):
        return None
    run = ensemble._run(int(failed[0]))
    listed = ", ".join(
        f"{name}={values[0] if len(values) == 1 else np.array2string(values, threshold=6)}"
        for name, values in run._context.params.items()
    )
    message, register = run._record[7] or ("it failed", None)
    return f"in run {failed[0]}{f' ({listed})' if listed else ''}, {message}", register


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
        return (
            self._ensemble._run(numbers)
            if isinstance(numbers, int)
            else list(map(self._ensemble._run, numbers))
        )
