"""How a simulator hands the runs of an ensemble to threads or to a client."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _engine
from ..errors import warn
from ..records import CheckedOptions, Ends, Values
from . import capacity, parts, workers
from .calls import Call, Calls
from .ensemble import Ensemble, blank_record, first_failure
from .options import TooLargeError, as_threads, numbered
from .progress import Progress


class Work(NamedTuple):
    """What an ensemble is asked for, and who does it."""

    options: CheckedOptions
    runs: int
    threads: int
    client: Any
    seed: int
    progress: bool | None

    @staticmethod
    def checked(
        options: CheckedOptions,
        runs: int,
        threads: object,
        client: Any,
        seed: int,
        progress: bool | None,
    ) -> Work:
        threads = as_threads(1 if threads is None and client is not None else threads)
        if client is not None:
            workers.check_client(client)
        return Work(options, runs, threads, client, seed, progress)


class EnsembleCalls(Calls):
    __slots__ = ()

    def _ensemble_after(
        self,
        earlier: Ensemble,
        work: Work,
        params: Mapping[str, Values],
        initial: Mapping[str, Values],
    ) -> Ensemble:
        names, before = self._compiled.names, earlier._context
        parts.check_after_all(earlier.t_end, work.options)
        capacity.check_fit(names, work.options, work.runs)
        rows, pasts = earlier._params | parts.states(earlier), parts.pasts(earlier)
        first = {name: values[0] for name, values in rows.items()}
        values = {**before.params, **first}
        setup = self._with(values)
        self._check_onwards(earlier, pasts, params, setup, earlier._params)
        now = {**before.params, **params}
        call = self._call(work.options, now, {**first, **params, **initial})
        is_exact = call.context.is_exact and before.is_exact
        context = call.context._replace(is_exact=is_exact, part=before.part + 1)
        changes = numbered(names, {**params, **initial})
        ends = Ends(context.part, earlier.t_end.copy(), pasts, changes)
        swept = {name: values for name, values in earlier.sweep.items() if name not in params}
        return self._ensemble(work, Call(call.request, setup, context), values, rows, swept, ends)

    def _ensemble(
        self,
        work: Work,
        call: Call,
        values: Mapping[str, Values],
        rows: Mapping[str, Values],
        swept: Mapping[str, Values],
        ends: Ends | None = None,
    ) -> Ensemble:
        """The call's setup has `values`, and each run then gets its own of the `rows`."""
        (checked, runs, threads, client, seed, progress), names = work, self._compiled.names
        method = self._asked if rows or ends else call.context.method
        shared = (self._compiled.program, numbered(names, values), method)
        key, to_resume = seed.to_bytes(32, "little"), capacity.room_to_resume(runs)
        job = workers.Job(_engine.VERSION, *shared, checked, key, threads, to_resume)
        starts = workers.Starts(range(runs), numbered(names, rows), ends)
        times = np.empty(0) if checked.save_at is None else checked.save_at
        bar = Progress(progress, checked, runs)
        if client is None:
            try:
                outcome = job.run(call.setup, call.request, starts, bar)
            except _engine.Short as short:
                raise TooLargeError(
                    f"the ensemble cannot start, as {short}: ask for fewer runs at a time"
                ) from None
        else:
            blank = blank_record(call.context, len(times), runs)
            outcome = workers.Dispatcher(job, starts, blank).run(client, bar)
        record, raised, warning, _ = outcome
        common = None if checked.saves_events else times
        began = ends.times if ends and (ends.times != checked.t_start).any() else None
        ensemble = Ensemble(call.context, seed, common, runs, record, swept, began)
        failure = first_failure(ensemble)
        bar.close(runs if raised is None and failure is None else None)
        if raised is not None or failure is not None:
            raise self._failure(ensemble, raised, failure)
        if warning is not None:
            warn(warning, RuntimeWarning)
        return ensemble
