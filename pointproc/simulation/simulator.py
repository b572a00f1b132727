"""A compiled model, ready to run."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _engine
from ..compiler.program import Compiled
from ..errors import ModelError, SimulationError, warn
from ..events import Events
from ..machine import cores
from . import capacity, parts, workers
from .catalogue import NAMES, resolve
from .context import Context
from .ensemble import Ensemble, blank_arrays, first_failure
from .options import (
    Plan,
    TooLargeError,
    Values,
    as_whole,
    given_values,
    numbered,
    plan,
    swept_values,
)
from .progress import Progress
from .run import Run
from .seeds import Seed, as_seed

_Given = Mapping[Any, object] | None
_NUMBERS = (int, float, np.float64)


class _Call(NamedTuple):
    """A run with all that is checked and derived before its seed is known."""

    planned: Plan
    setup: _engine.Setup
    method: int
    context: Context


def load_setup(compiled: Compiled) -> _engine.Setup:
    capacity.check_members(compiled.names)
    try:
        return _engine.Setup(compiled.program)
    except _engine.Invalid as error:
        raise ModelError(*error.args) from None


class Simulator:
    """It never changes, can be pickled, and can be used from many threads at once."""

    __slots__ = ("_asked", "_compiled", "_last", "_method", "_reason", "_setup")

    def __init__(self, compiled: Compiled, method: int | None) -> None:
        self._compiled, self._asked = compiled, method
        self._setup = load_setup(compiled)
        self._method, self._reason = resolve(self._setup, method)
        self._last: tuple[Any, Any] = (None, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulator, (self._compiled, self._asked)

    @property
    def method(self) -> str:
        """The method for the declared values. Under `auto`, other `params` may lead to another."""
        return NAMES[self._method]

    def explain(self) -> str:
        """The method and why it was taken, and each rate's class, bound and derivative."""
        name, summary, is_exact = _engine.CATALOGUE[self._method]
        label = summary if is_exact else f"approximate: {summary}"
        text = self._compiled.explanation.text(name)
        return f"Method: {name} ({label}); {self._reason}.\n\n{text}"

    def run(
        self,
        t_end: float,
        t_start: float = 0.0,
        seed: Seed = None,
        save_at: Any = None,
        save: Any = None,
        keep_events: bool | None = None,
        params: _Given = None,
        initial: _Given = None,
        history: Events | None = None,
        max_events: int | None = None,
        max_memory: int = 2**31,
        progress: bool | None = None,
    ) -> Run:
        """Simulate one path over `[t_start, t_end]`.

        Args:
            seed: An integer, a `SeedSequence` or a `Generator`. One seed gives one path.
            save_at: The times at which to save states and observables, or `"events"`.
            save: The names to save; all by default.
            keep_events: True by default without `save_at`, and false with it.
            params: Other values of parameters, by name.
            initial: Other initial states, by name.
            history: Events up to `t_start` that feed the history terms.
            max_events: The number of events after which to end.
            max_memory: The bytes of all that grows with the events, at which the run has exploded.
            progress: Whether to show a bar; by default for long work in a terminal or notebook.
        """
        # Checking the options takes longer than a small run, so a loop over seeds does it once.
        key = None
        is_plain = save_at is save is None and params is initial is None
        is_plain = is_plain and history is None and max_events is None
        if is_plain and type(t_end) in _NUMBERS and type(t_start) in _NUMBERS:
            key = (t_end, t_start, id(keep_events), max_memory)
        last_key, call = self._last
        if key is None or key != last_key:
            options = (save_at, save, keep_events, max_events, max_memory, history)
            planned = plan(self._compiled.names, t_end, t_start, *options)
            call = self._call(planned, *self._given(params, initial))
            if key is not None:
                self._last = key, call
        bar = Progress(progress, call.planned)
        run = self._run(call, as_seed(seed), bar)
        bar.close(run._record[0][1])
        return run

    def resume(
        self,
        run: Run,
        t_end: float,
        *,
        seed: Seed = None,
        save_at: Any = None,
        save: Any = None,
        keep_events: bool | None = None,
        max_events: int | None = None,
        max_memory: int = 2**31,
        progress: bool | None = None,
    ) -> Run:
        """Go on from the end of a run of this model, and return the next part alone.

        The state, the history, clocks, pending events, `params` and the seed carry on. Another
        `seed` gives another future of the same past. The other options are those of `run`.
        """
        parts.check_resumable(self._compiled.names, self._setup, run)
        options = (save_at, save, keep_events, max_events, max_memory)
        planned = plan(self._compiled.names, t_end, run.t_end, *options)
        bar = Progress(progress, planned)
        later = self._run(
            self._after(run, planned), run.seed if seed is None else as_seed(seed), bar
        )
        bar.close(later.t_end)
        return later

    def stream(
        self,
        t_end: float,
        chunk_events: int = 1_000_000,
        *,
        t_start: float = 0.0,
        seed: Seed = None,
        save_at: Any = None,
        save: Any = None,
        keep_events: bool | None = None,
        params: _Given = None,
        initial: _Given = None,
        history: Events | None = None,
        max_events: int | None = None,
        max_memory: int = 2**31,
        progress: bool | None = None,
    ) -> Iterator[Run]:
        """One long path as runs of `chunk_events` events, each of which resumes the one before.

        It takes all of `run`'s options. `max_events` counts over all parts, and `max_memory`
        holds for each.
        """
        names, chunk = self._compiled.names, as_whole(chunk_events, "chunk_events", 1)
        whole = plan(names, t_end, t_start, save_at, save, keep_events, max_events, max_memory)
        given, number = self._given(params, initial), as_seed(seed)
        cuts = parts.Cuts(names, whole, chunk, max_events)
        options = (save, keep_events, cuts.events, max_memory, history)
        first = self._call(plan(names, t_end, t_start, cuts.save_at, *options), *given)
        bar = Progress(progress, whole)

        def each(call: _Call) -> Iterator[Run]:
            while True:
                part, is_last = cuts.take(self._run(call, number, bar))
                yield part
                if is_last:
                    return bar.close(part.t_end)
                bar.end_part(part.t_end, part.stats.events, parts.busiest(part))
                options = (cuts.save_at, save, keep_events, cuts.events, max_memory)
                call = self._after(part, plan(names, t_end, part.t_end, *options), call)

        return each(first)

    def ensemble(
        self,
        t_end: float,
        runs: int | None = None,
        threads: int | None = None,
        client: Any = None,
        sweep: _Given = None,
        *,
        t_start: float = 0.0,
        seed: Seed = None,
        save_at: Any = None,
        save: Any = None,
        keep_events: bool | None = None,
        params: _Given = None,
        initial: _Given = None,
        history: Events | None = None,
        max_events: int | None = None,
        max_memory: int = 2**31,
        progress: bool | None = None,
    ) -> Ensemble:
        """Simulate independent runs. Run `k` does not depend on `runs`, `threads` or `client`.

        It takes all of `run`'s options.

        Args:
            runs: By default 1,000, or as many as `sweep` has values.
            threads: By default one for each core, or with a client one for each of its tasks.
            client: A Dask `Client` or a `concurrent.futures.Executor` to do the work.
            sweep: `{parameter: one value per run}`.
        """
        names = self._compiled.names
        options = (save_at, save, keep_events, max_events, max_memory, history)
        planned = plan(names, t_end, t_start, *options)
        runs = None if runs is None else as_whole(runs, "runs", 1)
        swept = {} if sweep is None else swept_values(names, sweep, runs)
        runs = runs or next(map(len, swept.values()), 1000)
        if threads is None:
            threads = cores() if client is None else 1
        threads = as_whole(threads, "threads", 1)
        if client is not None:
            workers.check_client(client)
        capacity.check_fit(names, planned, runs)
        given, states = self._given(params, initial)
        if twice := swept.keys() & given.keys():
            raise ValueError(f"{min(twice)!r} is in both params and sweep")
        rows = {
            name: np.broadcast_to(values.reshape(runs, -1), (runs, names.quantities[name].size))
            for name, values in swept.items()
        }
        # The declared value of a swept parameter need not suit the method.
        values = given | {name: values[0] for name, values in rows.items()}
        _, setup, method, context = self._call(planned, values, states)
        asked, seed = self._asked if swept else method, as_seed(seed)
        key, bar = seed.to_bytes(32, "little"), Progress(progress, planned, runs)
        if client is None:
            flat = [(quantity, values.ravel()) for quantity, values in numbered(names, rows)]
            sizes = (0, runs, threads, capacity.room_for_events())
            try:
                answer, _ = _engine.ensemble(setup, asked, planned.request, key, sizes, flat, bar)
            except _engine.Short as short:
                raise TooLargeError(
                    f"the ensemble cannot start, as {short}: ask for fewer runs at a time"
                ) from None
            arrays, raised, warning = answer
        else:
            shared = (self._compiled.program, numbered(names, values | states), asked)
            job = workers.Job(_engine.VERSION, *shared, planned.arguments, key, threads)
            arrays = blank_arrays(context, planned, runs)
            gathering = workers.Gathering(job, numbered(names, rows), arrays, runs)
            raised, warning = gathering.run(client, bar), gathering.warning
        times = planned.save_at if save_at is not None else np.empty(0)
        ensemble = Ensemble(context._replace(params=given), seed, times, runs, arrays, swept)
        failure = first_failure(ensemble)
        bar.close(runs if raised is None and failure is None else None)
        if raised is not None or failure is not None:
            raise self._failure(ensemble, raised, failure)
        if warning is not None:
            warn(warning, RuntimeWarning)
        return ensemble

    def _given(
        self, params: _Given, initial: _Given
    ) -> tuple[dict[str, Values], dict[str, Values]]:
        names = self._compiled.names
        return given_values(names, params, "params"), given_values(names, initial, "initial")

    def _call(
        self,
        planned: Plan,
        params: Mapping[str, Values],
        initial: Mapping[str, Values],
        like: _Call | None = None,
    ) -> _Call:
        """A call with other values. One that has the same parameters can lend its setup."""
        names = self._compiled.names
        capacity.check_fit(names, planned)
        setup, method = (self._setup, self._method) if like is None else like[1:3]
        if initial or (params and like is None):
            try:
                setup = self._setup.with_values(numbered(names, {**params, **initial}))
            except _engine.Invalid as error:
                raise ModelError(*error.args) from None
            method = resolve(setup, self._asked)[0]
        name, _, is_exact = _engine.CATALOGUE[method]
        is_exact = is_exact and not self._compiled.explanation.is_discretised
        is_endless = planned.t_end == math.inf
        context = Context(names, name, planned.t_start, is_endless, planned.saved, is_exact, params)
        return _Call(planned, setup, method, context)

    def _after(self, run: Run, planned: Plan, like: _Call | None = None) -> _Call:
        """The call that goes on from a run."""
        before = run._context
        call = self._call(parts.resuming(planned, run), before.params, parts.states(run), like)
        method = parts.heir(run, call.method, self._asked is not None)
        if method != call.method:
            resolve(call.setup, method)
        is_exact = call.context.is_exact and before.is_exact
        context = call.context._replace(method=NAMES[method], is_exact=is_exact)
        return call._replace(method=method, context=context._replace(part=before.part + 1))

    def _run(self, call: _Call, seed: int, bar: Progress) -> Run:
        planned, setup, method, context = call
        try:
            record, raised, warning = _engine.run(
                setup, method, planned.request, seed.to_bytes(32, "little"), bar
            )
        except _engine.Short as short:
            bar.close()
            raise parts.unstarted(Run(context, seed, parts.blank(context)), short) from None
        run = Run(context, seed, record)
        if raised is not None or record[7] is not None:
            bar.close()
            raise self._failure(run, raised, record[7])
        if warning is not None:
            warn(warning, RuntimeWarning)
        return run

    def _failure(
        self,
        partial: Run | Ensemble,
        raised: BaseException | None,
        failure: tuple[str, int | None] | None,
    ) -> BaseException:
        if raised is None:
            assert failure is not None
            message, register = failure
            part = None if register is None else self._compiled.explanation.part(register)
            raised = SimulationError(
                message if part is None else f"{message}. The part without a bound is {part}"
            )
        raised.partial = partial  # type: ignore[attr-defined]
        return raised

    def __repr__(self) -> str:
        return f"<Simulator of {self._compiled.names.model or 'a model'} by {self.method}>"
