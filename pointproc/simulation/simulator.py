"""A compiled model, ready to run."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar, Unpack, cast, overload

import numpy as np

from .. import _engine
from ..compiler.program import Compiled
from ..errors import SimulationError, warn
from ..events import Events
from ..machine import cores
from ..records import CheckedOptions, Ends, Failure, Past, Values
from . import capacity, parts, workers
from .catalogue import check_side, resolve
from .changes import check_changes
from .context import Context
from .ensemble import Ensemble, blank_record, first_failure
from .options import (
    SYMBOLS,
    Given,
    Options,
    ResumeOptions,
    TooLargeError,
    as_request,
    as_whole,
    by_run,
    check_options,
    given_values,
    numbered,
    swept_values,
)
from .progress import Progress
from .run import Run
from .seeds import Seed, as_seed

_Method = TypeVar("_Method", bound=Callable[..., Any])


class _Call(NamedTuple):
    """A run with all that is checked and derived before its seed is known."""

    request: _engine.Request
    setup: _engine.Setup
    context: Context


class _Work(NamedTuple):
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
    ) -> _Work:
        if threads is None:
            threads = cores() if client is None else 1
        threads = as_whole(threads, "threads", 1)
        if client is not None:
            workers.check_client(client)
        return _Work(options, runs, threads, client, seed, progress)


def _with_options_of(
    run: Callable[..., Run], kind: type[ResumeOptions]
) -> Callable[[_Method], _Method]:
    """Gives a method's `**options` the defaults that they have in `run`, and names them in help."""
    shared = [
        option.replace(kind=option.KEYWORD_ONLY)
        for name, option in inspect.signature(run).parameters.items()
        if name in kind.__annotations__
    ]
    defaults = {option.name: option.default for option in shared}

    def decorate(method: _Method) -> _Method:
        signature = inspect.signature(method)
        *own, _ = signature.parameters.values()
        known = {parameter.name for parameter in own + shared}

        @functools.wraps(method)
        def call(*arguments: Any, **given: Any) -> Any:
            for name in given:
                if name not in known:
                    raise TypeError(
                        f"{method.__qualname__}() got an unexpected keyword argument {name!r}"
                    )
            return method(*arguments, **defaults | given)

        vars(call)["__signature__"] = signature.replace(parameters=own + shared)
        return cast(_Method, call)

    return decorate


def load_setup(compiled: Compiled) -> _engine.Setup:
    capacity.check_members(compiled.names)
    return _engine.Setup(compiled.program)


class Simulator:
    """It never changes, can be pickled, and can be used from many threads at once."""

    __slots__ = ("_asked", "_compiled", "_method", "_plain", "_reason", "_setup")

    def __init__(self, compiled: Compiled, method: str | None) -> None:
        self._compiled, self._asked = compiled, method
        self._setup = load_setup(compiled)
        self._method, self._reason = resolve(self._setup, method)
        is_discretised = compiled.explanation.is_discretised
        self._plain = _engine.PlainCalls(
            self._setup, method, self._method, is_discretised, compiled.names, SYMBOLS, Context
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Simulator, (self._compiled, self._asked)

    @property
    def method(self) -> str:
        """The method for the declared values. Under `auto`, other `params` may lead to another."""
        return self._method

    def explain(self) -> str:
        """The method and why it was taken, and each process's class, bound, derivative and path."""
        name, (summary, is_exact) = self._method, _engine.METHODS[self._method]
        label = summary if is_exact else f"approximate: {summary}"
        paths, processes = self._setup.paths(name), self._compiled.names.processes
        by_name = {process: paths[span.number] for process, span in processes.items()}
        text = self._compiled.explanation.text(name, by_name)
        lanes = "Ensembles that keep no events run in vector lanes.\n" * self._setup.has_lanes(name)
        return f"Method: {name} ({label}); {self._reason}.\n{lanes}\n{text}"

    def run(
        self,
        t_end: float,
        t_start: float = 0.0,
        seed: Seed = None,
        save_at: Any = None,
        save: Any = None,
        keep_events: bool | None = None,
        params: Given = None,
        initial: Given = None,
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
        # Checking the options here takes longer than a small run, so the engine reads plain ones.
        call = None
        if history is None:
            call = self._plain.read(
                t_end, t_start, save_at, save, keep_events, params, initial, max_events, max_memory
            )
        if call is None:
            checked = check_options(self._compiled.names, t_end, cast(Options, locals()))
            call = self._call(checked, *self._given(params, initial))
        bar = Progress(progress, call[0])
        run = self._run(call, as_seed(seed), bar)
        bar.close(run._record.t_end)
        return run

    @overload
    def resume(self, run: Run, t_end: float, **options: Unpack[ResumeOptions]) -> Run: ...
    @overload
    def resume(
        self,
        run: Ensemble,
        t_end: float,
        *,
        threads: int | None = None,
        client: Any = None,
        **options: Unpack[ResumeOptions],
    ) -> Ensemble: ...
    @_with_options_of(run, ResumeOptions)
    def resume(
        self,
        run: Run | Ensemble,
        t_end: float,
        *,
        threads: int | None = None,
        client: Any = None,
        **options: Unpack[ResumeOptions],
    ) -> Run | Ensemble:
        """Go on from the end of a run of this model, and return the next part alone.

        The state, the history, clocks, pending events, the parameters and the seed carry on.
        `params` and `initial` change some of them there, as the effect of a trigger would. Another
        `seed` gives another future of the same past. The other options are those of `run`.

        Each run of an ensemble goes on from its own end, on `threads` or a `client`.
        """
        names = self._compiled.names
        parts.check_resumable(names, self._setup, run)
        onwards = cast(Options, {**options, "t_start": np.min(run.t_end)})
        checked = check_options(names, t_end, onwards)
        changes = self._given(options["params"], options["initial"])
        seed = run.seed if options["seed"] is None else as_seed(options["seed"])
        if isinstance(run, Ensemble):
            work = _Work.checked(checked, len(run), threads, client, seed, options["progress"])
            return self._ensemble_after(run, work, *changes)
        if threads is not None or client is not None:
            raise ValueError("one run is never split: threads and client are for an ensemble")
        bar = Progress(options["progress"], checked)
        later = self._run(self._after(run, checked, *changes), seed, bar)
        bar.close(later.t_end)
        return later

    @_with_options_of(run, Options)
    def stream(
        self, t_end: float, chunk_events: int = 1_000_000, **options: Unpack[Options]
    ) -> Iterator[Run]:
        """One long path as runs of `chunk_events` events, each of which resumes the one before.

        It takes all of `run`'s options. `max_events` counts over all parts, and `max_memory`
        holds for each.
        """
        names, chunk = self._compiled.names, as_whole(chunk_events, "chunk_events", 1)
        whole = check_options(names, t_end, options)
        given, seed = self._given(options["params"], options["initial"]), as_seed(options["seed"])
        stream = parts.Stream(names, whole, chunk)
        first, bar = self._call(stream.options, *given), Progress(options["progress"], whole)

        def each(call: _Call) -> Iterator[Run]:
            while True:
                part, is_last = stream.take(self._run(call, seed, bar))
                yield part
                if is_last:
                    return bar.close(part.t_end)
                bar.end_part(part.t_end, part.stats.events, parts.busiest(part))
                call = self._after(part, stream.options, {}, {}, call)

        return each(first)

    @_with_options_of(run, Options)
    def ensemble(
        self,
        t_end: float,
        runs: int | None = None,
        threads: int | None = None,
        client: Any = None,
        sweep: Given = None,
        **options: Unpack[Options],
    ) -> Ensemble:
        """Simulate independent runs. Run `k` does not depend on `runs`, `threads` or `client`.

        It takes all of `run`'s options.

        Args:
            runs: By default 1,000, or as many as `sweep` has values.
            threads: By default one for each core, or with a client one for each of its tasks.
            client: A Dask `Client` or a `concurrent.futures.Executor` to do the work.
            sweep: `{name: one value or array per run}`, for parameters and first states.
        """
        names = self._compiled.names
        checked = check_options(names, t_end, options)
        runs = None if runs is None else as_whole(runs, "runs", 1)
        swept = {} if sweep is None else swept_values(names, sweep, runs)
        runs = runs or next(map(len, swept.values()), 1000)
        seed = as_seed(options["seed"])
        work = _Work.checked(checked, runs, threads, client, seed, options["progress"])
        capacity.check_fit(names, checked, runs)
        given, states = self._given(options["params"], options["initial"])
        for option, values in (("params", given), ("initial", states)):
            if twice := swept.keys() & values.keys():
                raise ValueError(f"{min(twice)!r} is in both {option} and sweep")
        rows = by_run(names, swept)
        # The declared value of a swept parameter need not suit the method.
        values = states | {name: values[0] for name, values in rows.items()}
        call = self._call(checked, given, values)
        return self._ensemble(work, call, given | values, rows, swept)

    def _ensemble_after(
        self,
        earlier: Ensemble,
        work: _Work,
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
        return self._ensemble(work, _Call(call.request, setup, context), values, rows, swept, ends)

    def _ensemble(
        self,
        work: _Work,
        call: _Call,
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

    def _with(self, values: Mapping[str, Values]) -> _engine.Setup:
        names = self._compiled.names
        return self._setup.with_values(numbered(names, values)) if values else self._setup

    def _prepared(self, t_end: float, t_start: float, params: Given, initial: Given) -> _Call:
        """The call of a run that keeps nothing."""
        run = inspect.signature(self.run).bind(t_end, t_start, keep_events=False)
        run.apply_defaults()
        checked = check_options(self._compiled.names, t_end, cast(Options, run.arguments))
        return self._call(checked, *self._given(params, initial))

    def _given(self, params: Given, initial: Given) -> tuple[dict[str, Values], dict[str, Values]]:
        names = self._compiled.names
        return given_values(names, params, "params"), given_values(names, initial, "initial")

    def _call(
        self,
        checked: CheckedOptions,
        params: Mapping[str, Values],
        more: Mapping[str, Values],
        like: _Call | None = None,
    ) -> _Call:
        """A call with `params`, which its result keeps, and `more` values, which it does not.

        One that has the same parameters can lend its setup.
        """
        names, request = self._compiled.names, as_request(checked)
        capacity.check_fit(names, checked)
        setup, method = self._setup, self._method
        if like is not None:
            setup, method = like.setup, like.context.method
        if more or (params and like is None):
            setup = self._with({**params, **more})
            method = resolve(setup, self._asked)[0]
        is_exact = _engine.METHODS[method].is_exact
        is_exact = is_exact and not self._compiled.explanation.is_discretised
        is_endless, saved = checked.t_end == math.inf, checked.saved
        context = Context(names, method, checked.t_start, is_endless, saved, is_exact, params)
        return _Call(request, setup, context)

    def _after(
        self,
        run: Run,
        checked: CheckedOptions,
        params: Mapping[str, Values],
        initial: Mapping[str, Values],
        like: _Call | None = None,
    ) -> _Call:
        """The call that goes on from a run, with these values changed."""
        before, states, (past,) = run._context, parts.states(run), parts.pasts(run)
        call = self._call(checked, {**before.params, **params}, {**states, **initial}, like)
        setup, context = call.setup, call.context
        earlier = self._with({**before.params, **states}) if params or initial else setup
        self._check_onwards(run, [past], params, earlier, {})
        try:
            request = call.request.resuming(before.part + 1, past, earlier, setup)
        except _engine.Short as short:
            raise parts.unstarted(run, short) from None
        method = self._asked or resolve(setup, request.choose(setup))[0]
        is_exact = context.is_exact and before.is_exact
        context = context._replace(method=method, is_exact=is_exact, part=before.part + 1)
        return _Call(request, setup, context)

    def _check_onwards(
        self,
        earlier: Run | Ensemble,
        pasts: Sequence[Past],
        params: Mapping[str, Values],
        setup: _engine.Setup,
        rows: Mapping[str, Values],
    ) -> None:
        """Refuses a method, or new values of parameters, that do not suit what runs remember."""
        kinds = {tuple(name for name, _ in past.memory): k for k, past in enumerate(pasts)}
        for remembered, k in kinds.items() if self._asked else ():
            run = earlier if isinstance(earlier, Run) else earlier.runs[k]
            check_side(cast(str, self._asked), run.method, remembered)
        has_unborn = any("unborn.time" in remembered for remembered in kinds)
        check_changes(self._compiled, params, setup, earlier._context.params, rows, has_unborn)

    def _run(
        self, call: tuple[_engine.Request, _engine.Setup, Context], seed: int, bar: Progress
    ) -> Run:
        (request, setup, context), key = call, seed.to_bytes(32, "little")
        try:
            record, raised, warning = _engine.run(setup, context.method, request, key, bar)
        except _engine.Short as short:
            bar.close()
            raise parts.unstarted(Run(context, seed, parts.blank(context)), short) from None
        run = Run(context, seed, record)
        if raised is not None or record.failure is not None:
            bar.close()
            raise self._failure(run, raised, record.failure)
        if warning is not None:
            warn(warning, RuntimeWarning)
        return run

    def _failure(
        self, partial: Run | Ensemble | None, raised: BaseException | None, failure: Failure | None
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
