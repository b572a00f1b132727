"""The result of many runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from .._engine import STATUSES
from .run import Context, Run, saved_column
from .seeds import seed_of_run
from .tables import Table

if TYPE_CHECKING:
    from .._engine import Arrays


class Ensemble:
    """Runs of one model, as arrays whose first axis is the run."""

    def __init__(
        self,
        context: Context,
        seed: int,
        times: NDArray[np.float64] | None,
        runs: int,
        arrays: Arrays,
    ) -> None:
        """`times` is None if each run saved at its own events."""
        summaries, counts, finals, rows, ragged = arrays
        self._context, self._times, self._ragged = context, times, dict(ragged)
        self._summaries, self._counts, self._finals = (
            array.reshape(runs, -1) for array in (summaries, counts, finals)
        )
        width = sum(span.size for span in context.saved.values())
        self._rows = rows.reshape(runs, 0 if times is None else len(times), width)
        self.seed = seed
        """Gives this ensemble again, as `seed=` of the same call."""

    def __len__(self) -> int:
        return len(self._summaries)

    @property
    def method(self) -> str:
        return self._context.method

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
        sparse = {name: [run.final[name] for run in self.runs] for name in names.sparse}
        return Table(names.outputs, self._finals, "state or observable", sparse)

    @property
    def t_end(self) -> NDArray[np.float64]:
        return self._summaries[:, 1]

    @cached_property
    def status(self) -> NDArray[np.str_]:
        return np.array(STATUSES)[self._summaries[:, 0].astype(np.intp)]

    @property
    def runs(self) -> Sequence[Run]:
        return _Runs(self)

    def _run(self, k: int) -> Run:
        summary, rest = self._summaries[k].tolist(), self._ragged.get(k)
        times, rows, log, sparse, failure = (
            (None, None, None, [], None) if rest is None else rest[3:]
        )
        if self._times is not None:
            times, rows = self._times[: int(summary[2])], self._rows[k, : int(summary[2])]
        record = (summary, self._counts[k], self._finals[k], times, rows, log, sparse, failure)
        return Run(self._context, seed_of_run(self.seed, k), record)

    def __repr__(self) -> str:
        name = f" of {self._context.names.model}" if self._context.names.model else ""
        ended = zip(*np.unique(self.status, return_counts=True), strict=True)
        return (
            f"<Ensemble{name}: {len(self):,} runs ({', '.join(f'{n:,} {status}' for status, n in ended)}), "
            f"{int(self._summaries[:, 3].sum()):,} events; by {self.method}>"
        )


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
