"""A model and events, checked and put as the engine replays them."""

import copy
import math
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Protocol, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from .. import _engine
from ..api import Model, as_model
from ..compiler.courses import NoFeaturesError
from ..compiler.features import Plan
from ..compiler.program import Names
from ..compiler.scoring import compile_scoring
from ..errors import ModelError
from ..events import Events
from ..model import declarations as d
from ..model.builder import Builder
from ..records import Answer, Observed, Question, Values
from ..simulation.options import Given, as_log, as_real, given_values, numbered
from .features.records import Record

_KEPT_PROGRAMS = 16
_NO_TIMES = np.empty(0)
_COMPILING = threading.Lock()

_T = TypeVar("_T")


class _Loaded(NamedTuple):
    setup: _engine.Setup
    replayer: _engine.Replayer
    names: Names
    needed: dict[str, set[str]]
    """The marks of each process that an effect or a kernel reads."""


_PROGRAMS: WeakKeyDictionary[Model, tuple[list[d.Declaration], "_Compiler"]] = WeakKeyDictionary()


class _Asked(NamedTuple):
    """What a model is compiled for."""

    free: frozenset[str]
    given: frozenset[str]
    """The other parameters that do not follow their formulas."""
    started: frozenset[str]
    """The states that follow neither a formula nor a law."""
    marks: bool
    scores: bool = True


class _Compiler(Protocol):
    """Takes a step of compilation on a model as it once was, and remembers the result."""

    def __call__(self, step: Callable[[Builder, _Asked], _T], asked: _Asked, /) -> _T: ...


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
    program, scorings, names = compile_scoring(
        model, asked.free, asked.given, asked.marks, asked.scores
    )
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


def _plan(model: Builder, asked: _Asked) -> Plan | None:
    try:
        plan = Plan(model, asked.free, asked.given)
    except (NoFeaturesError, ModelError, RecursionError):
        return None
    return plan if asked.free or plan.pays_at_once else None


def _compiler(model: Model) -> _Compiler:
    """A model is compiled again only if it has changed. Its declarations themselves never do."""
    declared = list(model._declared.values())
    known = _PROGRAMS.get(model)
    if known is None or known[0] != declared:
        frozen = Builder(model.name)
        frozen._owner, frozen._declared = model._owner, dict(model._declared)
        kept = lru_cache(_KEPT_PROGRAMS)(lambda step, asked: step(frozen, asked))
        known = _PROGRAMS[model] = declared, kept
    return known[1]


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
        self._compile = _compiler(model)
        self._asked = _Asked(free, given - free, started, bool(marks and free))
        self.scores_marks = bool(marks) and any(p.marks for p in model._all(d.Process))
        self._plain = _Asked(frozenset(), frozenset(), started, False)
        # With features, the engine's likelihood and gradient are compiled only if they are needed.
        is_replayed = not free or self.plan is None or self.scores_marks
        self._held = self._asked if is_replayed else self._plain._replace(scores=False)
        self._loaded = self._compile(_load, self._held)
        self.names = names = self._loaded.names
        values = given_values(names, params, "params") | given_values(names, initial, "initial")
        self._given = numbered(names, values)
        self._check_marks()

    @property
    def plan(self) -> Plan | None:
        """The rates as functions of features, if they are and that is of use."""
        return self._compile(_plan, self._asked)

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

    def setup(self) -> _engine.Setup:
        return self._with(self._loaded, ())

    def _with(self, loaded: _Loaded, values: Iterable[tuple[int, Values]]) -> _engine.Setup:
        """`values` replace those of some parameters, by number."""
        given = [*self._given, *values]
        return loaded.setup.with_values(given) if given else loaded.setup

    def record(self, t_end: float) -> Record:
        """The events by channel, once the engine has checked them and the values."""
        self._answer("intensity", self.t_start, (), None, np.array([self.t_start]))
        events, spans = self.events, self.names.processes
        firsts = np.array([spans[x].first if x in spans else 0 for x in events.names], np.int64)
        channel = (firsts[events.process] + events.member).astype(np.uint32)
        time = np.ascontiguousarray(events.time, np.float64)
        return Record(time, channel, events.marks, (self.t_start, t_end))

    def ask(
        self,
        question: Question,
        t_end: float,
        values: Iterable[tuple[int, Values]] = (),
        process: str | None = None,
        times: Values = _NO_TIMES,
    ) -> Answer:
        if not self._held.scores:
            self._hold(self._plain)
        if question == "gradient" and self._held != self._asked:
            answer = self._answer("likelihood", t_end, values := list(values), None, times)
            if answer.impossible is not None:
                zeros = np.zeros(self.plan.lowering.memory.first_state if self.plan else 0)
                return answer._replace(gradient=zeros, information=zeros)
            self._hold(self._asked)
        return self._answer(question, t_end, values, process, times)

    def _hold(self, asked: _Asked) -> None:
        with _COMPILING:
            self._loaded, self._held = self._compile(_load, asked), asked

    def _answer(
        self,
        question: Question,
        t_end: float,
        values: Iterable[tuple[int, Values]],
        process: str | None,
        times: Values,
    ) -> Answer:
        loaded = self._loaded
        setup, events = self._with(loaded, values), self.events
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
            return loaded.replayer.answer(setup, observed, question, asked, times)
        except _engine.Invalid:
            as_log(self.names, events, "events")
            raise ValueError(
                "the arrays of the events have been changed: make a new pp.Events"
            ) from None
