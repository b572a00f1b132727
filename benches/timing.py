"""Timed runs of a simulator, and the test that two simulators run the same model."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from time import perf_counter, process_time
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.stats import t as student

_T = TypeVar("_T")

Outputs = Mapping[str, float]
"""Counts that a run gave, by which two simulators are compared."""

_MOST_TURNS = 40
# The first run of a turn only warms up, unless it is so long that warming up is no part of it.
_LONGEST_WARM_UP = 1.0
_MOST_IN_A_TURN = 200
_FALSE_ALARM = 1e-4


@dataclass(frozen=True)
class Effort:
    """Runs go on for `seconds`, and number at least `runs`. None may last past `patience`."""

    seconds: float
    runs: int
    patience: float
    large_sizes: bool


THOROUGH = Effort(seconds=1.0, runs=5, patience=10.0, large_sizes=True)
QUICK = Effort(seconds=0.2, runs=1, patience=1.0, large_sizes=False)


@dataclass(frozen=True)
class Runner:
    """`run(seed)` is timed, and `read` of its result is not. `cost` of it replaces that time."""

    run: Callable[[int], Any]
    read: Callable[[Any], Outputs]
    cost: Callable[[Any], float] | None = None


@dataclass(frozen=True)
class Measurement:
    """The median time of a run, the outputs of every run, and the last result."""

    seconds: float
    outputs: list[Outputs]
    last: Any


def timed(action: Callable[[], _T]) -> tuple[_T, float]:
    start = perf_counter()
    result = action()
    return result, perf_counter() - start


def of_action(action: Callable[[], Any]) -> Runner:
    return Runner(lambda _: action(), lambda _: {})


class Work(NamedTuple):
    """The events of a run, and the CPU time that they took."""

    events: float
    seconds: float


def cpu_timed(count_events: Callable[[int], float], seed: int) -> Work:
    start = process_time()
    events = count_events(seed)
    return Work(events, process_time() - start)


def by_event(run: Callable[[int], Work]) -> Runner:
    """A runner that is measured by the CPU time of one event."""
    return Runner(
        run, lambda work: {"events": work.events}, lambda work: work.seconds / work.events
    )


class _Series:
    """The runs of one runner so far."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._times: list[float] = []
        self._outputs: list[Outputs] = []
        self.first = self._run()
        if self.first <= _LONGEST_WARM_UP:
            self._times.clear()

    def _run(self) -> float:
        self._last, seconds = timed(partial(self._runner.run, len(self._outputs) + 1))
        self._times.append(self._runner.cost(self._last) if self._runner.cost else seconds)
        self._outputs.append(self._runner.read(self._last))
        return seconds

    def take_turn(self, number: int, seconds: float) -> None:
        if self.first <= _LONGEST_WARM_UP:
            self._run()
            self._times.pop()
        deadline, most = perf_counter() + seconds, len(self._times) + _MOST_IN_A_TURN
        while len(self._times) <= number or (
            perf_counter() + self.first < deadline and len(self._times) < most
        ):
            self._run()

    def measurement(self) -> Measurement:
        return Measurement(statistics.median(self._times), self._outputs, self._last)


def measure_together(runners: Sequence[Runner], effort: Effort) -> list[Measurement]:
    """The runners take turns, so that a machine whose speed drifts treats them alike."""
    everyone = list(map(_Series, runners))
    fitting = int(3 * effort.seconds / max(series.first for series in everyone))
    turns = max(effort.runs, min(fitting, _MOST_TURNS))
    for number in range(turns):
        for series in everyone:
            series.take_turn(number, effort.seconds / turns)
    return [series.measurement() for series in everyone]


def measure(runner: Runner, effort: Effort) -> Measurement:
    return measure_together([runner], effort)[0]


def comparable(first: Measurement, second: Measurement) -> bool:
    """Whether there are runs enough to estimate a variance."""
    return len(first.outputs) + len(second.outputs) > 2


def disagreement(first: Measurement, second: Measurement) -> str | None:
    """The first of `second`'s outputs whose means differ by Student's test, in words.

    If both simulate one model they share one variance, so the side with many runs supplies it.
    It is taken to be at least 1, since a rare count is often the same in all of a few runs.
    """
    names = list(second.outputs[0])
    for name in names:
        a, b = (np.array([run[name] for run in side.outputs]) for side in (first, second))
        freedom = a.size + b.size - 2
        variance = max((a.size * a.var() + b.size * b.var()) / freedom, 1.0)
        score = abs(a.mean() - b.mean()) / math.sqrt(variance * (1 / a.size + 1 / b.size))
        if not score < student.isf(_FALSE_ALARM / (2 * len(names)), freedom):
            return f"{name} is {a.mean():.6g} against {b.mean():.6g}, {score:.1f} standard errors"
    return None
