"""Features that sum a kernel over one source's events, and those that have a recursion."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._engine import Features
from ...records import Values
from .arrays import applied, require
from .panels import Span

POWERS = (0.01, 20.0)
"""Between these a power law is a sum of exponentials to a relative error of 1e-13."""
_MOST_EXPONENTIALS = 1000


class Events(NamedTuple):
    """Those of one source, with the factor that each gives its kernel."""

    time: Values
    amplitude: Values


class Sum:
    """A kernel's sum over events. `span` is that of the observation."""

    is_step, rows = False, 1

    def __init__(self, events: Events, span: Span) -> None:
        self.events, self._span = events, span

    def at(self, times: Values) -> Values:
        raise NotImplementedError

    def knots(self) -> Values:
        raise NotImplementedError

    @cached_property
    def integral(self) -> Values:
        """Over the span, for each row."""
        raise NotImplementedError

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

    def with_amplitudes(self, amplitudes: Values, times: Values) -> Values:
        """Its values if the events had other amplitudes."""
        values: Values = self._at(Events(self.events.time, amplitudes), times, 1)[0]
        return values

    def by_amplitude(self, times: Values, factors: Values) -> Values:
        """The derivatives of the sum of its values times factors. Time then runs backwards."""
        mirrored = Events(-times[::-1], factors[::-1].copy())
        return self._at(mirrored, -self.events.time[::-1], 1)[0, ::-1]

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
