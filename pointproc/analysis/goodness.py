"""Whether a model fits: on the clock of their compensator, its events are Poisson of rate 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..api import Model
from ..events import Events
from ..labels import element_label
from ..model import declarations as d
from ..plot.canvas import Axes
from ..plot.quantiles import plot_quantiles
from ..records import Span, Values
from .replay import Replay

TESTS = ("exponential", "uniform", "independent")
Channels = NDArray[np.intp]
_LAGS = 9
_GAPS_PER_LAG = 5


class Goodness:
    """Ogata's three tests of the rescaled events, which are those after `t_start` of the processes
    that have an intensity.

    The rescaled times of several realisations are laid end to end. A gap then spans each joint,
    which keeps the unfinished last gaps from biasing the tests.

    Attributes:
        events: Those events, or a list with those of each realisation.
        rescaled: The sum of all compensators at each of them.
        gaps: The differences of that from 0 on, exponential of mean 1 if the model is right.
        expected: The sum at `t_end`, which is the number of events that the model expects.
        p_values: Of the tests that the gaps are `"exponential"`, the rescaled times `"uniform"`,
            and the gaps `"independent"`. It is NaN where there are too few events.
    """

    def __init__(
        self, events: Any, channels: Channels, rows: Values, ends: Values, spans: dict[str, Span]
    ) -> None:
        self.events, self._channels, self._own, self._spans = events, channels, rows[:, 0], spans
        self._ends = {
            name: ends[span.first :][: span.size].reshape(span.shape or span.size)
            for name, span in spans.items()
        }
        self.rescaled: Values = np.ascontiguousarray(rows[:, 1])
        self.gaps = _gaps(self.rescaled)
        self.expected = float(sum(end.sum() for end in self._ends.values()))
        self.p_values = dict(zip(TESTS, _tested(self.rescaled, self.expected), strict=True))

    @cached_property
    def member_gaps(self) -> dict[str, list[Values]]:
        """For each process and member, the gaps of its events on its own compensator."""
        return {name: list(map(_gaps, times)) for name, times in self._member_times.items()}

    @cached_property
    def by_member(self) -> dict[str, dict[str, Values]]:
        """`{process: {test: a p-value for each member}}`, each on its own compensator."""
        tables = {
            name: np.reshape(list(map(_tested, times, self._ends[name].flat)), (-1, len(TESTS)))
            for name, times in self._member_times.items()
        }
        return {
            name: dict(
                zip(TESTS, table.T.reshape(len(TESTS), *self._ends[name].shape), strict=True)
            )
            for name, table in tables.items()
        }

    @cached_property
    def _member_times(self) -> dict[str, list[Values]]:
        times = {}
        for name, span in self._spans.items():
            members = self._channels - span.first
            chosen = (members >= 0) & (members < span.size)
            ordered = self._own[chosen][np.argsort(members[chosen], kind="stable")]
            counts = np.bincount(members[chosen], minlength=span.size)
            times[name] = np.split(ordered, counts.cumsum())[:-1]
        return times

    def plot(self, ax: Any = None, *, by_member: bool = False) -> Axes:
        """A Q-Q plot of the gaps against the exponential law, with a pointwise band of 95%."""
        if not by_member:
            return plot_quantiles({"": self.gaps}, ax)
        samples = {
            name if len(members) == 1 else element_label(name, self._ends[name].shape, k): gaps
            for name, members in self.member_gaps.items()
            for k, gaps in enumerate(members)
        }
        return plot_quantiles(samples, ax)

    def __repr__(self) -> str:
        listed = ", ".join(f"{test} {p:.3g}" for test, p in self.p_values.items())
        return f"<Goodness of {len(self.gaps):,} events, {self.expected:,.1f} expected: {listed}>"


def goodness_of_fit(
    model: Model,
    events: Events | Sequence[Events],
    t_end: Any,
    *,
    params: Any = None,
    initial: Any = None,
    t_start: Any = 0.0,
    threads: int | None = None,
) -> Goodness:
    """Test a model against the events in `(t_start, t_end]`; earlier ones count as history.

    A list of independent realisations is tested as one, and the other arguments may be lists too.
    """
    replay = Replay(model, events, t_start, params, initial, threads=threads)
    tested = [replay.process(p.name).name for p in model._all(d.Process) if not p.is_determined]
    spans = {name: replay.names.processes[name] for name in tested}
    answers = replay.answers("rescaling", replay.until(t_end))
    totals = np.zeros(max((span.first + span.size for span in spans.values()), default=0))
    scored, channels, rows = [], [], []
    for each, answer in zip(replay.realisations, answers, strict=True):
        later = each.events[each.events.time > each.t_start]
        own, ends = answer.rows[: 2 * len(later)].reshape(-1, 2), answer.rows[2 * len(later) :]
        is_kept = ~np.isnan(own[:, 0])
        kept = later[is_kept]
        firsts = np.array([spans[x].first if x in spans else 0 for x in kept.names], np.intp)
        scored.append(kept)
        channels.append(firsts[kept.process] + kept.member)
        before = np.broadcast_arrays(totals[channels[-1]], totals.sum())
        rows.append(own[is_kept] + np.transpose(before))
        for span in spans.values():
            totals[span.first :][: span.size] += ends[span.first :][: span.size]
    if not any(map(len, scored)):
        raise ValueError(f"there are no events to test between t_start={t_start} and t_end={t_end}")
    shown = scored if replay.is_list else scored[0]
    return Goodness(shown, np.concatenate(channels), np.concatenate(rows), totals, spans)


def _gaps(times: Values) -> Values:
    return np.diff(times, prepend=0.0)


def _tested(times: Values, end: float) -> tuple[float, float, float]:
    from scipy import stats

    def is_uniform(values: Values) -> float:
        return float(stats.kstest(values, lambda x: x).pvalue) if values.size else math.nan

    levels = -np.expm1(-_gaps(times))
    # An event that ends the observation is no sample of a uniform time.
    inner = times[:-1] if times.size and times[-1] >= end * (1 - 1e-12) else times
    return is_uniform(levels), is_uniform(inner / (end or math.inf)), _is_independent(levels)


def _is_independent(levels: Values) -> float:
    """Ljung and Box's test, which is nearer to chi-square for uniform values than for gaps."""
    from scipy import stats

    count = levels.size
    lags = np.arange(1, min(_LAGS, count // _GAPS_PER_LAG) + 1)
    if not lags.size or np.ptp(levels) == 0:
        return math.nan
    centred = levels - levels.mean()
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    statistic = count * (count + 2) * (correlations**2 / (count - lags)).sum()
    return float(stats.chi2.sf(statistic, lags.size))
