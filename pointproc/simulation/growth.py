"""The warning that a long run is supercritical, which comes well before its memory is gone.

In exponential growth the rate of events is linear in their number, whatever the start was, and
the slope is the rate of growth. A slope that falls shows that the growth is coming to an end.
"""

import bisect
import itertools
import math
import time

from .._engine import Request
from ..errors import warn
from ..records import CheckedOptions, Sample

_SECONDS_UNTIL_JUDGED = 0.7
# Samples are kept when the events have grown by this factor.
_SPACING = 1.02
# For each scale: the factor by which the events grow over the windows, and the rate at least.
_SCALES = ((16.0, 1.25), (2.0, 4.0), (1.2, 4.0))
_WINDOWS = 4
_STANDARD_ERRORS = 3.0
# The share by which the slope may fall beyond its noise, for the error of its estimate.
_LEVEL = 0.003
# A run is let be if it will end within this many times the events so far, and within its memory.
_MOST_FACTOR = 1000.0


class Growth:
    """Is shown samples of one run after another, and warns once."""

    def __init__(self, options: CheckedOptions | Request, names_runs: bool) -> None:
        self._t_end, self._names_runs = options.t_end, names_runs
        self._max_events, self._max_memory = options.max_events, options.max_memory
        self._due = time.monotonic() + _SECONDS_UNTIL_JUDGED
        self._run, self._bytes = -1, 0
        self._events: list[int] = []
        self._times: list[float] = []

    def __call__(self, sample: Sample) -> None:
        run, now, events, size, process = sample
        if run != self._run:
            self._run, self._events, self._times = run, [], []
        if not events or (self._events and events < _SPACING * self._events[-1]):
            return
        self._events.append(events)
        self._times.append(now)
        # A stream's parts each start empty, and it reports no bytes at their ends.
        is_filling, self._bytes = size > self._bytes > 0, size
        if time.monotonic() < self._due or (slope := self._slope()) is None:
            return
        exponent = min(slope * (self._t_end - now), math.log(self._max_events / events))
        if is_filling and exponent > math.log(self._max_memory / size):
            end = "it will pass max_memory"
        elif exponent > math.log(_MOST_FACTOR):
            end = f"it will have over {_MOST_FACTOR:,.0f} times as many"
        else:
            return
        self._due = math.inf
        warn(
            f"{f'run {run}' if self._names_runs else 'the run'} looks supercritical: at t = "
            f"{now:.6g} it has had {events:,} events, most often of {process!r}, and their rate "
            f"doubles every {math.log(2) / slope:.2g} units of time. If that goes on, {end} before "
            f"t_end={self._t_end:g}. Check that each event causes less than one more (a kernel's "
            "integral is below 1, births do not outrun deaths), or end the run with an earlier "
            "t_end, max_events= or m.stop_when",
            RuntimeWarning,
        )

    def _slope(self) -> float | None:
        """The rate of growth, if it is exponential or faster on some scale."""
        for reach, least_rise in _SCALES:
            last = self._events[-1]
            reach = min(reach, last / self._events[0])
            wanted = (last / reach ** (k / _WINDOWS) for k in range(_WINDOWS, -1, -1))
            places = {bisect.bisect_left(self._events, events * (1 - 1e-9)) for events in wanted}
            ends = [(self._events[place], self._times[place]) for place in sorted(places)]
            windows = [(b[0] - a[0], b[1] - a[1]) for a, b in itertools.pairwise(ends)]
            if len(windows) == _WINDOWS and (slope := _steady_slope(windows, least_rise)):
                return slope
        return None


def _steady_slope(windows: list[tuple[int, float]], least_rise: float) -> float | None:
    """The last slope of the rate by the events, over windows of so many events in so much time."""
    if any(length <= 0 for _, length in windows):
        return None
    rates = [events / length for events, length in windows]
    noises = [rate / math.sqrt(events) for rate, (events, _) in zip(rates, windows, strict=True)]
    errors = [_STANDARD_ERRORS * math.hypot(*pair) for pair in itertools.pairwise(noises)]
    rises = [later - earlier for earlier, later in itertools.pairwise(rates)]
    if rates[-1] < least_rise * rates[0] or any(map(float.__le__, rises, errors)):
        return None
    # For an exponential of rate r, a window's mean rate gives that at its end, and so r again.
    slope = rises[-1] / windows[-1][0]
    for _ in range(20):
        rates = [slope * events / -math.expm1(-slope * length) for events, length in windows]
        slopes = [(rates[k] - rates[k - 1]) / windows[k][0] for k in range(1, len(windows))]
        if (slope := slopes[-1]) <= 0:
            return None
    allowed = [errors[k] / windows[k + 1][0] + _LEVEL * slope for k in range(len(slopes))]
    is_steady = all(slopes[k] - slope <= allowed[k] + allowed[-1] for k in range(len(slopes) - 1))
    return slope if is_steady else None
