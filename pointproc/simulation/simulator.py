"""A compiled model, ready to run."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, Unpack, cast, overload

import numpy as np

from .. import _engine
from ..compiler.program import Compiled
from ..events import Events
from . import capacity, parts
from .calls import Call
from .context import Context
from .ensemble import Ensemble
from .ensemble_calls import EnsembleCalls, Work
from .options import (
    SYMBOLS,
    Given,
    Options,
    ResumeOptions,
    as_whole,
    by_run,
    check_options,
    swept_values,
)
from .progress import Progress
from .run import Run
from .seeds import Seed, as_seed

_Method = TypeVar("_Method", bound=Callable[..., Any])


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


class Simulator(EnsembleCalls):
    """It never changes, can be pickled, and can be used from many threads at once."""

    __slots__ = ("_plain",)

    def __init__(self, compiled: Compiled, method: str | None) -> None:
        super().__init__(compiled, method)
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
            work = Work.checked(checked, len(run), threads, client, seed, options["progress"])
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

        def each(call: Call) -> Iterator[Run]:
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
        work = Work.checked(checked, runs, threads, client, seed, options["progress"])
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

    def _prepared(self, t_end: float, t_start: float, params: Given, initial: Given) -> Call:
        """The call of a run that keeps nothing."""
        run = inspect.signature(self.run).bind(t_end, t_start, keep_events=False)
        run.apply_defaults()
        checked = check_options(self._compiled.names, t_end, cast(Options, run.arguments))
        return self._call(checked, *self._given(params, initial))

    def __repr__(self) -> str:
        return f"<Simulator of {self._compiled.names.model or 'a model'} by {self.method}>"
