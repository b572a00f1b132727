"""Where searches start, and which of them is followed to its end.

The likelihood of a kernel has a maximum for each timescale on which events cluster, and is flat far
from them. So each kernel is tried at timescales from the short gaps to the whole observation, with
amplitudes at which the model expects as many events as there are. Nothing here has a unit of time.
"""

import math
from collections import Counter
from functools import partial

import numpy as np

from ..records import Values
from .blocks import Places
from .roles import Timescale
from .search import Problem, Search

_SPACING = 8.0
"""The largest ratio of neighbouring timescales."""
_HUGE = 1e30
_CLEAR_WEIGHT, _CLEAR_TIMESCALE = 50.0, 4.0
"""From these squared ratios of an estimate to its error on, the events clearly show a kernel."""
_MANY = 100
"""With more free numbers than this, only the promising timescales are climbed from."""
_SWEEPS = 3
_RIVALS, _MARGIN, _SAME = 3, 2.0, 0.02
"""How many rough maxima are finished, how far below the best, and which values count as one."""


class Starts:
    def __init__(self, declared: Search) -> None:
        problem, roles = declared.problem, declared.problem.roles
        self._problem, self._roles, self._declared = problem, roles, declared
        self._first = declared.point.x
        self._counts, self._climbed = problem.likelihood.counts(), list[Search]()
        self._is_shape = ~(roles.is_linear | roles.is_timescale | roles.is_weight)
        self._grid = _timescales(problem) if roles.timescales else np.empty(0)

    def best(self, count: int | None) -> Search:
        """The finished search that has come highest, of `count` or of as many as seem needed."""
        if count is not None and not self._problem.is_concave:
            self._climb(self._declared)
            for x in self._scattered(count - 1):
                self._climb(self._balanced(x))
        elif not self._grid.size:
            is_plain = self._roles.amplitudes and (self._first[self._roles.is_linear] >= 0).all()
            balanced = self._balanced(self._first) if is_plain else None
            self._climb(max(self._declared, balanced or self._declared, key=_value))
        else:
            self._explore()
        rivals = [self._leader()]
        for search in sorted(self._climbed, key=_value, reverse=True):
            if _value(rivals[0]) - _MARGIN < _value(search) < _value(rivals[-1]) - _SAME:
                rivals.append(search)
        rivals = rivals[:_RIVALS] + (self._inhibited() if count is None else [])
        for search in rivals:
            search.finish()
        return max(rivals, key=_value_of_maximum)

    def _leader(self) -> Search:
        return max(self._climbed, key=_value)

    def _climb(self, search: Search | None) -> None:
        """An exponent can run away to a plateau. It is then tried from below its start."""
        if search is None or search in self._climbed:
            return
        start = search.point.x
        search.approach()
        self._climbed.append(search)
        x, evidence = search.point.x, _evidence(search)
        is_lost = self._is_shape & (x > _SPACING * start) & (start > 0) & (evidence < 1)
        if is_lost.any() and (other := self._problem.search_from(np.where(is_lost, start / 3, x))):
            other.approach()
            self._climbed.append(other)

    def _explore(self) -> None:
        timescales = self._roles.timescales
        is_linear = all(self._roles.is_linear[each.weights].any() for each in timescales)
        if len(timescales) > 1 or not is_linear:
            self._climb(self._declared)
        if len(timescales) > 1:
            x, spread = (
                self._first,
                np.geomspace(self._grid[0], self._grid[-1], len(timescales) + 2),
            )
            for timescale, duration in zip(timescales, spread[1:], strict=False):
                x = self._moved(x, timescale, duration)
            self._climb(self._balanced(x))
        for _ in range(_SWEEPS if len(timescales) > 1 else 1):
            before = _value(self._leader()) if self._climbed else -math.inf
            for timescale in timescales:
                self._scan(timescale)
            if _value(self._leader()) < before + _SAME:
                break

    def _scan(self, timescale: Timescale) -> None:
        """Tries one kernel at each timescale, with all else as in the best search so far."""
        x = self._leader().point.x if self._climbed else self._first
        starts = [self._balanced(self._moved(x, timescale, each)) for each in self._grid]
        values = np.array([-math.inf, *map(_value, starts), -math.inf])
        is_peak = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
        if _value(self._declared) >= values.max():
            self._climb(self._declared)
        for k in np.argsort(-values[1:-1]):
            found = (_duration(search.point.x, timescale) for search in self._climbed)
            if is_peak[k] and not any(1 / _SPACING < y / self._grid[k] < _SPACING for y in found):
                self._climb(starts[k])
        if not self._is_clear(timescale):
            is_few = len(x) <= _MANY
            for search in [self._declared, *starts] if is_few else [max(starts, key=_value)]:
                self._climb(search)

    def _inhibited(self) -> list[Search]:
        """For each kernel that excites no event, the timescales that gain most by turning negative.

        The other climbs keep amplitudes above 0, where the timescale of such a kernel is arbitrary.
        """
        found, leader, problem = [], self._leader(), self._problem
        for timescale in self._roles.timescales if self._grid.size else ():
            weights = timescale.weights[self._roles.is_linear[timescale.weights]]
            if not (problem.low[weights] < 0).any() or _evidence(leader)[weights].sum() > 1:
                continue
            starts = [self._moved(leader.point.x, timescale, each) for each in self._grid]
            for x in starts:
                x[weights] = 0
            searches = filter(None, map(problem.search_from, starts))
            found += sorted(searches, key=partial(_score, weights))[:_RIVALS]
        return found

    def _is_clear(self, timescale: Timescale) -> bool:
        """Whether no other maximum need be feared than those at the peaks of the scan."""
        point, evidence, roles = self._leader().point, _evidence(self._leader()), self._roles
        return bool(
            len(roles.timescales) == 1
            and (evidence * roles.is_linear)[timescale.weights].sum() >= _CLEAR_WEIGHT
            and evidence[timescale.places].sum() >= _CLEAR_TIMESCALE
            and (evidence[np.setdiff1d(timescale.kernel, timescale.weights)] >= 1).all()
            and _duration(point.x, timescale) < self._grid[-1] / _SPACING
        )

    def _moved(self, x: Values, timescale: Timescale, duration: float) -> Values:
        """With a kernel as declared, but for its duration. Weights under a link start from 0."""
        x, places = x.copy(), timescale.places
        x[timescale.kernel] = self._first[timescale.kernel]
        x[places] = np.where(x[places] > 0, x[places], 1.0)
        x[places] *= (duration / _duration(x, timescale)) ** timescale.powers
        x[timescale.weights] *= self._roles.is_linear[timescale.weights]
        return x

    def _balanced(self, x: Values) -> Search | None:
        """A search from where the summands of each rate share its events equally.

        At huge amplitudes the likelihood is all compensator, so one gradient gives the number of
        events that each summand expects.
        """
        problem, x = self._problem, x.copy()
        amplitudes = [each for each in self._roles.amplitudes if not each.may_vanish]
        x[self._roles.is_linear] = 0
        for places, *_ in amplitudes:
            pattern = np.maximum(self._first[places], 0) if self._first[places].any() else 1.0
            x[places] = _HUGE * (pattern + 0.1 * np.mean(pattern)) / (np.max(pattern) or 1.0)
        x[self._roles.is_linear & (problem.high <= 0)] = 0
        if amplitudes:
            if (huge := problem.likelihood(x)) is None:
                return None
            sharers, x = Counter(each.process for each in amplitudes), x.copy()
            for places, process, _ in amplitudes:
                expected = -float(huge.x[places] @ huge.gradient[places])
                share = max(self._counts[process], 0.5) / sharers[process]
                is_known = expected > 0
                x[places] = huge.x[places] * (share / expected) if is_known else self._first[places]
        return problem.search_from(x)

    def _scattered(self, count: int) -> list[Values]:
        """A Latin hypercube over the timescales, with the other values scattered by factors."""
        generator, timescales = np.random.default_rng(0), self._roles.timescales
        starts = list(self._first * generator.lognormal(size=(count, len(self._first))))
        for timescale in timescales if self._grid.size else ():
            durations = np.geomspace(self._grid[0], self._grid[-1], 2 * count + 1)[1::2]
            pairs = zip(starts, generator.permutation(durations), strict=True)
            starts = [self._moved(x, timescale, duration) for x, duration in pairs]
        return starts


def _value(search: Search | None) -> float:
    return -math.inf if search is None else search.point.value


def _value_of_maximum(search: Search) -> float:
    """A search that a change of sign has led to invalid rates has no maximum but that before."""
    return _value(search.with_signs if search.with_signs and search.steep().any() else search)


def _evidence(search: Search) -> Values:
    """The squared ratio of each value to its error, if the others were known."""
    x, information = search.point.x, search.point.information
    return x * information * x


def _score(weights: Places, search: Search) -> float:
    """The sum of the slopes by some parameters, each in units of its scale."""
    return float(search.point.gradient[weights] @ search.scales()[weights])


def _duration(x: Values, timescale: Timescale) -> float:
    """The geometric mean of the durations that its parameters stand for."""
    with np.errstate(all="ignore"):
        return float(np.exp(np.mean(np.log(np.abs(x[timescale.places])) / timescale.powers)))


def _timescales(problem: Problem) -> Values:
    realisations, ends = problem.likelihood.replay.realisations, problem.likelihood.ends
    gaps = np.concatenate([np.diff(each.events.time) for each in realisations])
    if not (gaps := gaps[gaps > 0]).size:
        return gaps
    spans = (end - each.t_start for each, end in zip(realisations, ends, strict=True))
    shortest = float(np.partition(gaps, len(gaps) // 100)[len(gaps) // 100])
    longest = max(max(spans) / 3, shortest * _SPACING)
    return np.geomspace(shortest, longest, math.ceil(math.log(longest / shortest, _SPACING)) + 1)
