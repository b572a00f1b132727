"""The kinds of feature: functions of time, and sums of kernels over one source's events."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._engine import Features
from ...compiler.circuit import Node
from ...compiler.courses import Course
from ...records import Values
from .arrays import Evaluator, Inputs, applied, ranges, require
from .panels import Panels, Span, claim, edges_among

POWERS = (0.01, 20.0)
"""Between these a power law is a sum of exponentials to a relative error of 1e-13."""
_MOST_EXPONENTIALS = 1000
_PAIRS_AT_ONCE = 2**18


class Events(NamedTuple):
    """Those of one source, with the factor that each gives its kernel."""

    time: Values
    amplitude: Values


class Function:
    """A node as a function of the time or the age, over a span of that."""

    rows = 1

    def __init__(
        self,
        evaluate: Evaluator,
        root: Node,
        course: Course,
        inputs: Inputs,
        variable: Node,
        span: Span,
    ) -> None:
        self._evaluate, self._root, self._inputs = evaluate, root, inputs
        self._variable, self._breaks, self._span = variable, course.breaks, span
        self.is_step = course.is_step

    def values(self, points: Values, root: Node | None = None) -> Values:
        inputs = {**self._inputs, self._variable: points}
        return self._evaluate.spread(self._root if root is None else root, inputs, len(points))

    def at(self, times: Values) -> Values:
        return self.values(np.nextafter(times, -np.inf) if self._breaks else times)

    def knots(self) -> Values:
        return self._knots

    @cached_property
    def _knots(self) -> Values:
        knots = np.empty(0)
        for node, op, level, slope in self._breaks:
            edges = edges_among([knots], self._span)
            middles, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
            levels, slopes = self.values(middles, level), self.values(middles, slope)
            low, high = levels - np.abs(slopes) * half, levels + np.abs(slopes) * half
            require(np.isfinite(high - low).all())
            if op in ("Floor", "Ceil"):
                claim(int((high - low).sum()))
                pieces, whole = ranges(*np.ceil([low, high]).astype(np.intp))
                passed = whole.astype(float)
            else:
                steps = self._evaluate.knots(node) if op == "Piece" else np.zeros(1)
                pieces, places = ranges(*steps.searchsorted([low, high]))
                passed = steps[places]
            # From the level's own value at 0, if it is on the line, a knot keeps all its digits.
            origins, at_zero = levels - slopes * middles, self.values(np.zeros(1), level)
            rounding = 4 * np.spacing(np.abs(levels) + np.abs(slopes * middles))
            origins = np.where(np.abs(at_zero - origins) <= rounding, at_zero, origins)
            knots = np.append(knots, (passed - origins[pieces]) / slopes[pieces])
        return knots

    @cached_property
    def _summary(self) -> tuple[Values, Span]:
        panels = Panels([self], self._span)
        return panels.table @ panels.weights, panels.extremes()

    @property
    def integral(self) -> Values:
        return self._summary[0]

    @property
    def extremes(self) -> Span:
        return self._summary[1]


class Sum:
    """A kernel's sum over events. `span` is that of the observation."""

    is_step, rows = False, 1

    def __init__(self, events: Events, span: Span) -> None:
        self.events, self._span = events, span

    def _signs(self) -> Span:
        """Between which the kernel stays, if only the signs of those count."""
        return 0.0, 1.0

    @cached_property
    def extremes(self) -> Span:
        amplitudes = self.events.amplitude
        products = np.outer((amplitudes.min(initial=0), amplitudes.max(initial=0)), self._signs())
        return -math.inf if products.min() < 0 else 0.0, math.inf if products.max() > 0 else 0.0

    def _ages(self) -> tuple[Values, Values]:
        """That of each event when it is first observed, and for how long it then is."""
        (start, end), time = self._span, self.events.time
        return np.maximum(start - time, 0), end - np.maximum(time, start)


class Recursive(Sum):
    """One whose cost is linear in the events, also with respect to their amplitudes."""

    def _at(self, events: Events, times: Values, rows: int) -> Values:
        raise NotImplementedError

    def _integrals(self) -> Values:
        raise NotImplementedError

    def _knots_at(self, ages: Values) -> Values:
        """The events, and the times at which the latest of them has these ages."""
        time = self.events.time
        later = time[:, None] + ages
        return np.append(time, later[later < np.append(time[1:], self._span[1])[:, None]])

    def at(self, times: Values) -> Values:
        return self._at(self.events, times, self.rows)

    def by_amplitude(self, times: Values, factors: Values) -> Values:
        """The derivatives of the sum of its values times factors. Time then runs backwards."""
        mirrored = Events(-times[::-1], factors[::-1].copy())
        return self._at(mirrored, -self.events.time[::-1], 1)[0, ::-1]  # type: ignore[no-any-return]

    @cached_property
    def integrals(self) -> Values:
        """The rows of the integral of each event's kernel."""
        return self._integrals()

    @cached_property
    def integral(self) -> Values:
        return self.integrals @ self.events.amplitude


class Trace(Recursive):
    def __init__(self, events: Events, span: Span, moves: bool, order: int, decay: float) -> None:
        super().__init__(events, span)
        require(math.isfinite(decay))
        self.rows, self._order, self._decay = 1 + moves, order, decay

    def _at(self, events: Events, times: Values, rows: int) -> Values:
        orders = self._order + rows
        sums = Features.traces(*events, times, self._decay, orders).reshape(orders, len(times))
        sums[self._order + 1 :] *= -1
        return sums[self._order :]

    def _integrals(self) -> Values:
        (age, length), orders = self._ages(), range(self._order + self.rows)
        moments = [length ** (k + 1) * applied("Moment", k, -self._decay * length) for k in orders]
        rows = [
            sign * sum(math.comb(n, k) * age ** (n - k) * moments[k] for k in range(n + 1))
            for n, sign in zip(orders[self._order :], (1, -1), strict=False)
        ]
        return np.array(rows) * np.exp(-self._decay * age)  # type: ignore[no-any-return]

    def knots(self) -> Values:
        if self._decay <= 0:
            return self.events.time
        return self._knots_at((np.array([2.5, 6, 12, 24, 48]) + 2 * self._order) / self._decay)


def as_exponentials(offset: float, power: float, oldest: float) -> tuple[Values, Values]:
    """The decays and the weights whose sum is `(age + offset)**-power`, up to the `oldest` age.

    It is the trapezoidal rule for `x**-p = integral(s**(p - 1) * exp(-s * x) ds) / gamma(p)`,
    with `s = exp(u - exp(-u)) / (oldest + offset)`. The weights have two more rows, for the
    derivatives by the offset and the power.
    """
    require(POWERS[0] <= power <= POWERS[1] and 0 < offset < math.inf)
    longest, step = oldest + offset, 2 * math.pi / (23 + 7.5 * math.sqrt(power))
    low, high = -math.log(1 + 40 / power), math.log((40 + 3 * power) * longest / offset) + step
    require(high - low < _MOST_EXPONENTIALS * step)
    u = step * np.arange(math.floor(low / step), math.ceil(high / step))
    logs = u - np.exp(-u) - math.log(longest)
    decays = np.exp(logs)
    weights = step * (1 + np.exp(-u)) * np.exp(power * logs - decays * offset - math.lgamma(power))
    by_power = logs - applied("Digamma", power)
    return decays, np.array([weights, -decays * weights, by_power * weights])


class PowerLaw(Recursive):
    def __init__(
        self, events: Events, span: Span, moves: bool, offset: float, power: float
    ) -> None:
        super().__init__(events, span)
        self.rows, self._offset, self._power = 1 + 2 * moves, offset, power
        self._oldest = span[1] - events.time[0] if len(events.time) else 0.0
        self._decays, self._weights = as_exponentials(offset, power, self._oldest)
        require(np.float64(self._oldest + offset) ** -power > 1e-250)

    def _at(self, events: Events, times: Values, rows: int) -> Values:
        sums = Features.mixtures(*events, times, self._decays, self._weights[:rows].ravel())
        return sums.reshape(rows, len(times))

    def _integrals(self) -> Values:
        (age, length), power = self._ages(), self._power
        first = age + self._offset
        # In this form it keeps its digits as the power passes through 1.
        growth, scale = np.log1p(length / first), first ** (1 - power)
        rows = [scale * growth * applied("Exprel", (1 - power) * growth)]
        if self.rows > 1:
            curved = scale * growth**2 * applied("ExprelSlope", (1 - power) * growth)
            rows += [scale / first * np.expm1(-power * growth), -np.log(first) * rows[0] - curved]
        return np.array(rows)

    def knots(self) -> Values:
        count = math.ceil(math.log(1 + self._oldest / self._offset, 4))
        return self._knots_at(self._offset * 4.0 ** np.arange(count))


class Profile:
    """A kernel as a function of the age, up to the `oldest` that occurs or further."""

    def __init__(self, function: Function, oldest: float) -> None:
        self.function, knots = function, function.knots()
        self.edges = np.union1d(knots[(knots > 0) & (knots < oldest)], [0.0, oldest])
        last = np.linspace(*self.edges[-2:], 18)[1:-1]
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
        values = Panels([self.function], (0.0, self.edges[-1])).table
        return values.min(initial=0), values.max(initial=0)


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
        self._edges, self._profile, self._kernel = profile.edges, profile, profile.function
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
        cut = _Cut(self._kernel, np.unique(ages))
        panels = Panels([cut], (0.0, self._edges[-1]))
        totals = np.append(0, (panels.table[0] * panels.weights).cumsum())
        before, after = totals[panels.times.searchsorted(ages)]
        return np.array([(after - before) @ self.events.amplitude])


class _Cut:
    """A function with further knots."""

    rows = 1

    def __init__(self, function: Function, more: Values) -> None:
        self.is_step, self._function, self._more = function.is_step, function, more

    def at(self, times: Values) -> Values:
        return self._function.at(times)

    def knots(self) -> Values:
        return np.append(self._function.knots(), self._more)
