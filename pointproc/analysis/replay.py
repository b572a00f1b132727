"""A model and events, checked and put as the engine replays them."""

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .. import _engine
from ..api import Model, as_model
from ..compiler.program import Names
from ..compiler.scoring import compile_scoring
from ..errors import ModelError, SimulationError, suggest
from ..events import Events
from ..machine import cores
from ..model import declarations as d
from ..model.builder import Builder
from ..records import Answer, Observed, Question, Values
from ..simulation.options import Given, as_log, as_real, as_whole, given_values, numbered

_KEPT_PROGRAMS = 8
_NO_TIMES = np.empty(0)
_SHARED_EVENTS = 5000
"""Fewer events than this are replayed before threads would have started."""

_T = TypeVar("_T")


class Block(NamedTuple):
    """The second derivatives among some cells, which are sorted. Blocks share no cell."""

    cells: NDArray[np.intp]
    matrix: Values


class Score(NamedTuple):
    """The log-likelihood of all realisations, with its derivatives by cell."""

    log_likelihood: float
    gradient: Values
    information: Values
    """The sum of the squares of the events' terms in the gradient: a scale for each cell."""
    impossible: str | None
    """What rules the events out."""
    hessian: list[Block] | None = None
    """It is 0 outside the blocks."""


class _Loaded(NamedTuple):
    setup: _engine.Setup
    replayer: _engine.Replayer
    names: Names
    needed: dict[str, set[str]]
    """The marks of each process that an effect or a kernel reads."""


_PROGRAMS: WeakKeyDictionary[Model, tuple[list[d.Declaration], Any]] = WeakKeyDictionary()


class _Asked(NamedTuple):
    """What a model is compiled for."""

    free: frozenset[str]
    given: frozenset[str]
    """The other parameters that do not follow their formulas."""
    started: frozenset[str]
    """The states that follow neither a formula nor a law."""
    marks: bool


def _started(model: Builder, states: frozenset[str]) -> Builder:
    """The model with plain first values for these states."""
    plain = copy.copy(model)
    plain._declared = model._declared | {
        state.name: replace(state, formula=None, law=None, over=None)
        for state in model._all(d.Quantity)
        if state.name in states
    }
    return plain


def _load(model: Builder, asked: _Asked) -> _Loaded:
    model = _started(model, asked.started)
    program, scorings, names = compile_scoring(model, asked.free, asked.given, asked.marks)
    needed = {name: set(names.drawn.get(name, ())) for name in names.processes}
    # A delayed process hands its needs on to the one that it follows, which is declared earlier.
    for process in reversed([p for p in model._all(d.Process) if p.marks]):
        parts = [part for assignment in process.effect for part in assignment]
        if isinstance(process, d.Delayed):
            parts += process.delay.arguments.values()
        read = set().union(*(part.free_symbols for part in parts))
        needed[process.name].update(mark.name for mark in process.marks if mark.symbol in read)
        if isinstance(process, d.Delayed):
            needed[process.after] |= needed[process.name]
            needed[process.name] &= set(names.drawn.get(process.name, ()))
    return _Loaded(_engine.Setup(program), _engine.Replayer(scorings), names, needed)


def _loaded(model: Model, asked: _Asked) -> _Loaded:
    """A model is compiled again only if it has changed. Its declarations themselves never do."""
    declared = list(model._declared.values())
    known = _PROGRAMS.get(model)
    if known is None or known[0] != declared:
        frozen = Builder(model.name)
        frozen._owner, frozen._declared = model._owner, dict(model._declared)
        known = _PROGRAMS[model] = declared, lru_cache(_KEPT_PROGRAMS)(partial(_load, frozen))
    loaded: _Loaded = known[1](asked)
    return loaded


def _derived_states(model: Model, initial: Given) -> frozenset[str]:
    """The states that are given in place of a formula or a law."""
    named = map(model._declared.get, map(str, initial if isinstance(initial, Mapping) else ()))
    states = (item for item in named if isinstance(item, d.Count | d.Variable))
    return frozenset(x.name for x in states if x.formula is not None or x.law is not None)


class Realisation:
    """One record of events. With `free`, it also gives the gradient by those parameters."""

    def __init__(
        self,
        model: Model,
        events: Events,
        t_start: float,
        params: Given,
        initial: Given = None,
        *,
        marks: bool = False,
        free: Iterable[str] = (),
    ) -> None:
        self.model, self.events, self.marks = as_model(model), events, marks
        if not isinstance(events, Events):
            cure = "pass run.events" if hasattr(events, "events") else "pp.Events(times, process)"
            raise TypeError(f"events must be a pp.Events, not {type(events).__name__}: {cure}")
        if not isinstance(marks, bool | np.bool_):
            raise TypeError(f"marks must be True or False, not {marks!r}")
        self.t_start = as_real(t_start, "t_start")
        if not math.isfinite(self.t_start):
            raise ValueError(f"t_start must be finite, not {t_start}")
        free = frozenset(free)
        given = frozenset(map(str, params if free and isinstance(params, Mapping) else ()))
        started = _derived_states(model, initial)
        self._loaded = _loaded(model, _Asked(free, given - free, started, bool(marks and free)))
        self.names = names = self._loaded.names
        values = given_values(names, params, "params") | given_values(names, initial, "initial")
        self._given = numbered(names, values)
        self._check_marks()

    def until(self, t_end: float) -> float:
        """The end of the observation, which must hold every event."""
        end, times = as_real(t_end, "t_end"), self.events.time
        if not self.t_start <= end < math.inf:
            raise ValueError(f"t_end must be finite and at least t_start={self.t_start}, not {end}")
        if len(times) and times[-1] > end:
            raise ValueError(
                f"there are events after t_end={end}, the last at {times[-1]}: "
                "give a later t_end, or leave them out with events[events.time <= t_end]"
            )
        return end

    def _check_marks(self) -> None:
        events = self.events
        for code, name in enumerate(events.names if self.names.marks else ()):
            process = self.model._declared.get(name)
            if not isinstance(process, d.Process):
                continue
            for mark in process.marks:
                is_needed = mark.name in self._loaded.needed[name]
                if not (is_needed or self.marks):
                    continue
                lacking = events.process == code
                if mark.name in events.marks:
                    lacking &= ~np.isfinite(events.marks[mark.name])
                if process.is_determined or mark.name not in self.names.drawn.get(name, ()):
                    is_past = events.time <= self.t_start
                    lacking &= is_past & is_needed if process.is_determined else ~is_past
                if lacking.any():
                    raise ValueError(
                        f"the event of {name!r} at t = {events.time[lacking.argmax()]} lacks the "
                        f"mark {mark.name!r}, which {'the model' if is_needed else 'marks=True'} "
                        "needs"
                    )

    def setup(self, values: Iterable[tuple[int, Values]] = ()) -> _engine.Setup:
        """`values` replace those of some parameters, by number."""
        given = [*self._given, *values]
        return self._loaded.setup.with_values(given) if given else self._loaded.setup

    def ask(
        self,
        question: Question,
        t_end: float,
        values: Iterable[tuple[int, Values]] = (),
        process: str | None = None,
        times: Values = _NO_TIMES,
    ) -> Answer:
        setup, events = self.setup(values), self.events
        channels = {name: (span.first, span.size) for name, span in self.names.processes.items()}
        absent = np.broadcast_to(np.nan, len(events))
        observed = Observed(
            self.t_start,
            t_end,
            np.ascontiguousarray(events.time, np.float64),
            np.ascontiguousarray(events.process, np.int32),
            np.ascontiguousarray(events.member, np.int32),
            [channels.get(name, (0, 0)) for name in events.names],
            [np.ascontiguousarray(events.marks.get(mark, absent)) for mark in self.names.marks],
            bool(self.marks),
        )
        asked = (0, 0) if process is None else channels[process]
        try:
            return self._loaded.replayer.answer(setup, observed, question, asked, times)
        except _engine.Invalid:
            as_log(self.names, events, "events")
            raise ValueError(
                "the arrays of the events have been changed: make a new pp.Events"
            ) from None


def _for_each(value: Any, count: int | None, name: str) -> list[Any]:
    """An argument that is one value, or a list with one for each of `count` realisations."""
    if count is None or not (isinstance(value, list | tuple) or np.ndim(value)):
        return [value] * (count or 1)
    if len(value) != count:
        raise ValueError(f"{name} lists {len(value)} values, and there are {count} realisations")
    return list(value)


class Replay:
    """One `Events` or a list of independent ones. Other arguments may then be lists too."""

    def __init__(
        self,
        model: Model,
        events: Events | Sequence[Events],
        t_start: Any,
        params: Any,
        initial: Any = None,
        *,
        marks: bool = False,
        free: Iterable[str] = (),
        threads: int | None = None,
    ) -> None:
        self.model, self.marks, free = as_model(model), marks, frozenset(free)
        self.is_list = isinstance(events, list | tuple)
        listed: list[Any] = list(events) if isinstance(events, list | tuple) else [events]
        if not listed:
            raise ValueError("events is an empty list: give at least one pp.Events")
        self._count = len(listed) if self.is_list else None
        self._threads = cores() if threads is None else as_whole(threads, "threads", 1)
        given = {"t_start": t_start, "params": params, "initial": initial}
        columns = (_for_each(value, self._count, name) for name, value in given.items())
        rows = list(zip(listed, *columns, strict=True))
        self.realisations = [
            self._blaming(k, partial(Realisation, model, *row, marks=marks, free=free))
            for k, row in enumerate(rows)
        ]
        first = self.realisations[0]
        self.names, self.events, self.t_start = first.names, first.events, first.t_start
        self.is_concave = False
        """Whether the log-likelihood is known to be concave in the free parameters."""
        self.has_hessian = False
        """Whether `score` can give second derivatives."""

    def _blaming(self, number: int, action: Callable[[], _T]) -> _T:
        """Says in an error which realisation it is about."""
        try:
            return action()
        except (TypeError, ValueError, SimulationError) as error:
            if self.is_list and not isinstance(error, ModelError):
                error.args = (f"in realisation {number}, {error}",)
            raise

    def _each(self, actions: Sequence[Callable[[], _T]]) -> list[_T]:
        """The result of an action for each realisation."""
        events = sum(len(each.events) for each in self.realisations)
        threads = min(self._threads, len(actions)) if events >= _SHARED_EVENTS else 1
        if threads == 1:
            return list(map(self._blaming, range(len(actions)), actions))
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(self._blaming, range(len(actions)), actions))

    def until(self, t_end: Any) -> list[float]:
        """The end of each observation, which must hold all its events."""
        pairs = zip(self.realisations, _for_each(t_end, self._count, "t_end"), strict=True)
        return [self._blaming(k, partial(each.until, end)) for k, (each, end) in enumerate(pairs)]

    def process(self, name: str) -> d.Process:
        """A process that has an intensity."""
        process = self.model._declared.get(name) if isinstance(name, str) else None
        if not isinstance(process, d.Process):
            raise ValueError(f"there is no process {name!r}. {suggest(name, self.names.processes)}")
        if not process.has_intensity:
            raise ModelError(f"{name!r} has no intensity: it can fire at instants known in advance")
        return process

    def setup(self) -> _engine.Setup:
        """That of the first realisation."""
        return self.realisations[0].setup()

    def answers(
        self, question: Question, ends: Sequence[float], values: Iterable[tuple[int, Values]] = ()
    ) -> list[Answer]:
        """The answer of each realisation."""
        values, pairs = list(values), zip(self.realisations, ends, strict=True)
        return self._each([partial(each.ask, question, end, values) for each, end in pairs])

    def log_likelihood(self, ends: Sequence[float]) -> float:
        return sum(answer.log_likelihood for answer in self.answers("likelihood", ends))

    def score(
        self, ends: Sequence[float], values: Iterable[tuple[int, Values]], hessian: bool = False
    ) -> Score:
        """`values` are those of the free parameters, by number. Even with `has_hessian`, a score
        at unusual values may lack it."""
        answers = self.answers("gradient", ends, values)
        causes = (
            f"in realisation {k}, " * self.is_list + answer.impossible
            for k, answer in enumerate(answers)
            if answer.impossible is not None
        )
        return Score(
            sum(answer.log_likelihood for answer in answers),
            np.sum([answer.gradient for answer in answers], axis=0),
            np.sum([answer.information for answer in answers], axis=0),
            next(causes, None),
        )

    def ask(self, question: Question, ends: Any, *more: Any, **named: Any) -> Answer:
        """The answer of the only realisation."""
        (only,) = self.realisations
        return only.ask(question, ends[0] if isinstance(ends, list) else ends, *more, **named)
