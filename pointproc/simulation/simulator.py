"""A compiled model, ready to run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _engine
from ..compiler.program import Compiled
from ..errors import ModelError, SimulationError
from ..events import Events
from .catalogue import NAMES, resolve
from .ensemble import Ensemble
from .options import Plan, as_whole, given_values, plan
from .run import Context, Run
from .seeds import Seed, as_seed

_Given = Mapping[Any, object] | None


def load_setup(compiled: Compiled) -> _engine.Setup:
    try:
        return _engine.Setup(compiled.program)
    except _engine.Invalid as error:
        raise ModelError(*error.args) from None


class Simulator:
    """It never changes, can be pickled, and can be used from many threads at once."""

    __slots__ = ("_asked", "_compiled", "_method", "_reason", "_setup")

    def __init__(self, compiled: Compiled, method: int | None) -> None:
        self._compiled, self._asked = compiled, method
        self._setup = load_setup(compiled)
        self._method, self._reason = resolve(self._setup, method)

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
        return f"Method: {name} ({label}); {self._reason}.\n\n{self._compiled.explanation.text}"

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
            max_memory: The bytes of kept and pending events at which the run has exploded.
        """
        planned = plan(
            self._compiled.names,
            t_end,
            t_start,
            save_at,
            save,
            keep_events,
            history,
            max_events,
            max_memory,
        )
        setup, method = self._prepared(params, initial)
        seed = as_seed(seed)
        record, raised = _engine.run(
            setup, method, planned.request, seed.to_bytes(32, "little"), None
        )
        run = Run(self._context(planned, method), seed, record)
        if raised is not None or record[7] is not None:
            raise self._failure(run, raised, record[7])
        return run

    def ensemble(
        self,
        t_end: float,
        runs: int = 1000,
        threads: int | None = None,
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
        """Simulate independent runs on `threads` threads, by default one for each core.

        It takes all of `run`'s options. Run `k` does not depend on `runs` or `threads`.
        """
        planned = plan(
            self._compiled.names,
            t_end,
            t_start,
            save_at,
            save,
            keep_events,
            history,
            max_events,
            max_memory,
        )
        runs = as_whole(runs, "runs", 1)
        threads = _cores() if threads is None else as_whole(threads, "threads", 1)
        setup, method = self._prepared(params, initial)
        seed = as_seed(seed)
        key = seed.to_bytes(32, "little")
        arrays, raised = _engine.ensemble(
            setup, method, planned.request, key, (0, runs, threads), [], None
        )
        times = (
            None
            if planned.saves_events
            else np.empty(0)
            if planned.save_at is None
            else planned.save_at
        )
        ensemble = Ensemble(self._context(planned, method), seed, times, runs, arrays)
        failed = next(((k, record[7]) for k, record in arrays[4] if record[7] is not None), None)
        if raised is not None or failed is not None:
            raise self._failure(
                ensemble, raised, failed and (f"in run {failed[0]}, {failed[1][0]}", failed[1][1])
            )
        return ensemble

    def _prepared(self, params: _Given, initial: _Given) -> tuple[_engine.Setup, int]:
        """The setup with other values, and the method that runs it."""
        if params is None and initial is None:
            return self._setup, self._method
        names = self._compiled.names
        values = given_values(names, params, "params") + given_values(names, initial, "initial")
        try:
            setup = self._setup.with_values(values)
        except _engine.Invalid as error:
            raise ModelError(*error.args) from None
        return setup, resolve(setup, self._asked)[0]

    def _context(self, planned: Plan, method: int) -> Context:
        name, _, is_exact = _engine.CATALOGUE[method]
        is_exact = is_exact and not self._compiled.explanation.is_discretised
        return Context(self._compiled.names, name, planned.t_start, planned.saved, is_exact)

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


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
