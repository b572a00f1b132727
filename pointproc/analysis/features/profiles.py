"""Sums over events of kernels that have no recursion: steps, and other kernels with an end."""

from functools import cached_property

import numpy as np

from ...records import Values
from .arrays import ranges, require
from .functions import Function, Smooth
from .panels import Panels, Span
from .sums import Events, Sum

_PAIRS_AT_ONCE = 2**18


class Profile:
    """A kernel as a function of the age, up to the `oldest` that occurs or further."""

    def __init__(self, function: Function, oldest: float) -> None:
        self.function, knots = function, function.corners
        self.edges = np.union1d(knots[(knots > 0) & (knots < oldest)], [0.0, oldest])
        last = np.linspace(self.edges[-2], oldest, 18)[1:-1]
        if not function.values(last).any():
            self.edges = self.edges[:-1]

    @cached_property
    def steps(self) -> tuple[Values, Values]:
        """The ages at which a step function changes, and its heights from there on."""
        heights = np.append(self.function.values((self.edges[1:] + self.edges[:-1]) / 2), 0.0)
        require(np.isfinite(heights).all())
        is_new = heights != np.append(0, heights[:-1])
        return self.edges[is_new], heights[is_new]

    @cached_property
    def signs(self) -> Span:
        values = self.panels(self.edges).table
        return values.min(initial=0), values.max(initial=0)

    @cached_property
    def knots(self) -> Values:
        knots = self.function.resolving((0.0, self.edges[-1]))
        return np.union1d(self.edges, knots[(knots > 0) & (knots < self.edges[-1])])

    def panels(self, ages: Values) -> Panels:
        """Panels over its support, which also end at some ages."""
        cut = Smooth(self.function.values, np.append(self.knots, ages), self.function.is_step)
        return Panels([cut], (0.0, self.edges[-1]))


class Steps(Sum):
    """An event enters each step at its time plus the edge, as it does in the engine."""

    is_step = True

    def __init__(self, events: Events, span: Span, profile: Profile) -> None:
        super().__init__(events, span)
        self._edges, self._heights = profile.steps

    def _signs(self) -> Span:
        return self._heights.min(initial=0), self._heights.max(initial=0)

    def at(self, times: Values) -> Values:
        knots, values = self._course
        return values.repeat(np.diff(times.searchsorted(knots, "right"), prepend=0))

    @cached_property
    def _course(self) -> tuple[Values, Values]:
        """The times at which it changes, and its value up to each."""
        times = np.append(np.sort(self.knots()), np.inf)
        time, amplitude = self.events
        is_plain = (amplitude == 1).all()
        sums, older = np.zeros(len(times)), np.zeros(len(times), np.intp)
        for edge, height in zip(self._edges[::-1], self._heights[::-1], strict=True):
            entered = (time + edge).searchsorted(times)
            if height and is_plain:
                sums += height * (entered - older)
            elif height:
                # A difference of running sums would lose a small amplitude after a large one.
                ends = np.column_stack([older, entered]).ravel()
                inside = np.add.reduceat(np.append(amplitude, 0), ends)[::2]
                sums += height * np.where(entered > older, inside, 0)
            older = entered
        return times, sums

    def knots(self) -> Values:
        return np.add.outer(self._edges, self.events.time).ravel()

    @cached_property
    def integral(self) -> Values:
        age, length = self._ages()
        ends = np.clip(np.append(self._edges, np.inf)[:, None], age, age + length)
        return np.array([self._heights @ np.diff(ends, axis=0) @ self.events.amplitude])


class Window(Sum):
    """Any kernel that is 0 from an age on, summed over the events that are younger."""

    def __init__(self, events: Events, span: Span, profile: Profile) -> None:
        super().__init__(events, span)
        self._edges, self._profile, self._kernel = profile.knots, profile, profile.function
        self.is_step = self._kernel.is_step

    def _signs(self) -> Span:
        return self._profile.signs

    def at(self, times: Values) -> Values:
        time, amplitude = self.events
        reach = self._edges[-1] * (1 + 1e-9) + 4 * np.spacing(np.abs(times))
        starts, stops = time.searchsorted([times - reach, times])
        counts = (stops - starts).cumsum()
        cuts = counts.searchsorted(np.arange(0, counts.max(initial=0), _PAIRS_AT_ONCE), "right")
        sums = np.zeros(len(times))
        for part in map(slice, cuts, [*cuts[1:], None]):
            owners, chosen = ranges(starts[part], stops[part])
            terms = amplitude[chosen] * self._kernel.values(times[part][owners] - time[chosen])
            sums[part] = np.bincount(owners, terms, len(sums[part]))
        return sums

    def knots(self) -> Values:
        return np.add.outer(self._edges, self.events.time).ravel()

    @cached_property
    def integral(self) -> Values:
        # The kernel is integrated once, in panels that end at each age at which an event is cut.
        first, length = self._ages()
        ages = np.minimum([first, first + length], self._edges[-1])
        panels = self._profile.panels(np.unique(ages))
        totals = np.append(0, (panels.table[0] * panels.weights).cumsum())
        before, after = totals[panels.times.searchsorted(ages)]
        return np.array([(after - before) @ self.events.amplitude])
