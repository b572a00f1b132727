"""A compiled model, ready to run."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar, Unpack, cast

import numpy as np

from .. import _engine
from ..compiler.program import Compiled
from ..errors import SimulationError, warn
from ..events import Events
from ..machine import cores
from ..records import CheckedOptions, Failure, Values
from . import capacity, parts, workers
from .catalogue import resolve, resuming_method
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

    @_with_options_of(run, ResumeOptions)
    def resume(self, run: Run, t_end: float, **options: Unpack[ResumeOptions]) -> Run:
        """Go on from the end of a run of this model, and return the next part alone.

        The state, the history, clocks, pending events, `params` and the seed carry on. Another
        `seed` gives another future of the same past. The other options are those of `run`.
        """
        parts.check_resumable(self._compiled.names, self._setup, run)
        onwards = cast(Options, {**options, "t_start": run.t_end})
        checked = check_options(self._compiled.names, t_end, onwards)
        bar, seed = Progress(options["progress"], checked), options["seed"]
        call = self._after(run, checked)
        later = self._run(call, run.seed if seed is None else as_seed(seed), bar)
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
                call = self._after(part, stream.options, call)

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
            sweep: `{parameter: one value per run}`.
        """
        names = self._compiled.names
        checked = check_options(names, t_end, options)
        runs = None if runs is None else as_whole(runs, "runs", 1)
        swept = {} if sweep is None else swept_values(names, sweep, runs)
        runs = runs or next(map(len, swept.values()), 1000)
        if threads is None:
            threads = cores() if client is None else 1
        threads = as_whole(threads, "threads", 1)
        if client is not None:
            workers.check_client(client)
        capacity.check_fit(names, checked, runs)
        given, states = self._given(options["params"], options["initial"])
        if twice := swept.keys() & given.keys():
            raise ValueError(f"{min(twice)!r} is in both params and sweep")
        rows = {
            name: np.broadcast_to(values.reshape(runs, -1), (runs, names.quantities[name].size))
            for name, values in swept.items()
        }
        # The declared value of a swept parameter need not suit the method.
        values = given | {name: values[0] for name, values in rows.items()}
        call = self._call(checked, values, states)
        method, seed = self._asked if swept else call.context.method, as_seed(options["seed"])
        key, bar = seed.to_bytes(32, "little"), Progress(options["progress"], checked, runs)
        times = np.empty(0) if checked.save_at is None else checked.save_at
        shared = (self._compiled.program, numbered(names, values | states), method)
        job = workers.Job(_engine.VERSION, *shared, checked, key, threads)
        if client is None:
            try:
                outcome = job.run(call.setup, call.request, range(runs), numbered(names, rows), bar)
            except _engine.Short as short:
                raise TooLargeError(
                    f"the ensemble cannot start, as {short}: ask for fewer runs at a time"
                ) from None
        else:
            blank = blank_record(call.context, len(times), runs)
            outcome = workers.Dispatcher(job, numbered(names, rows), blank).run(client, bar)
        record, raised, warning, _ = outcome
        common = None if checked.saves_events else times
        ensemble = Ensemble(call.context._replace(params=given), seed, common, runs, record, swept)
        failure = first_failure(ensemble)
        bar.close(runs if raised is None and failure is None else None)
        if raised is not None or failure is not None:
            raise self._failure(ensemble, raised, failure)
        if warning is not None:
            warn(warning, RuntimeWarning)
        return ensemble

    def _given(self, params: Given, initial: Given) -> tuple[dict[str, Values], dict[str, Values]]:
        names = self._compiled.names
        return given_values(names, params, "params"), given_values(names, initial, "initial")

    def _call(
        self,
        checked: CheckedOptions,
        params: Mapping[str, Values],
        initial: Mapping[str, Values],
        like: _Call | None = None,
    ) -> _Call:
        """A call with other values. One that has the same parameters can lend its setup."""
        names, request = self._compiled.names, as_request(checked)
        capacity.check_fit(names, checked)
        setup, method = self._setup, self._method
        if like is not None:
            setup, method = like.setup, like.context.method
        if initial or (params and like is None):
            setup = self._setup.with_values(numbered(names, {**params, **initial}))
            method = resolve(setup, self._asked)[0]
        is_exact = _engine.METHODS[method].is_exact
        is_exact = is_exact and not self._compiled.explanation.is_discretised
        is_endless, saved = checked.t_end == math.inf, checked.saved
        context = Context(names, method, checked.t_start, is_endless, saved, is_exact, params)
        return _Call(request, setup, context)

    def _after(self, run: Run, checked: CheckedOptions, like: _Call | None = None) -> _Call:
        """The call that goes on from a run."""
        before = run._context
        call = self._call(checked, before.params, parts.states(run), like)
        setup, context = call.setup, call.context
        remembered = {} if run._record.memory is None else dict(run._record.memory.items())
        request = parts.resuming(call.request, run, remembered)
        method = resuming_method(setup, context.method, self._asked, before.method, remembered)
        is_exact = context.is_exact and before.is_exact
        context = context._replace(method=method, is_exact=is_exact, part=before.part + 1)
        return _Call(request, setup, context)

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
        self, partial: Run | Ensemble, raised: BaseException | None, failure: Failure | None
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
