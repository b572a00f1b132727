"""Which earlier event has caused each one, where rates are sums over the past.

What an event adds to a later rate is the intensity given that event alone, less that given none.
Events are taken from the last to the first. A later one is settled once what is left of its rate is
no more than its largest part so far, so most pairs are never looked at.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..api import Model, as_model
from ..compiler.linear import linear_parts
from ..errors import ModelError
from ..events import Events
from ..model import declarations as d
from ..model.terms import names_in
from ..plot.canvas import Axes
from ..plot.causes import plot_causes
from ..records import Values
from .likelihood import sampled
from .replay import Realisation, Replay

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False, repr=False)
class Causes:
    """What `pp.causes` has found, for each of the events that it was given.

    Attributes:
        events: Those events.
        background: The probability that it has no parent. It is NaN for history, and for a
            process that fires by itself.
        parent: The index of its likeliest parent, or -1 if it more likely has none than any one.
        probability: That of this likeliest cause.
    """

    events: Events
    background: Values
    parent: NDArray[np.intp]
    probability: Values

    def __repr__(self) -> str:
        count, expected = np.isfinite(self.background).sum(), np.nansum(self.background)
        return f"<Causes of {count:,} events: {expected:,.1f} are expected to have no parent>"

    def plot(self, ax: Any = None) -> Axes:
        """Draw the running count of events, and the expected counts with and without a parent."""
        is_scored = np.isfinite(self.background)
        return plot_causes(self.events.time[is_scored], self.background[is_scored], ax)


def causes(
    model: Model,
    events: Events | Sequence[Events],
    *,
    params: Any = None,
    initial: Any = None,
    t_start: Any = 0.0,
) -> Any:
    """For each event after `t_start`, the probability that it has no parent, and its likeliest one.

    Every rate must be a baseline plus history terms that are not negative. A list of realisations
    gives a list of results.
    """
    names = _linear_processes(as_model(model))
    replay = Replay(model, events, t_start, params, initial)
    # The replay has checked that a list has a value for each realisation.
    given = (x if isinstance(x, list | tuple) else repeat(x) for x in (params, initial))
    results = []
    for each, own, first in zip(replay.realisations, *given, strict=False):
        replayed = partial(Realisation, model, t_start=each.t_start, params=own, initial=first)
        results.append(_Tracer(each, names, replayed).causes())
    return results if replay.is_list else results[0]


def _linear_processes(model: Model) -> list[str]:
    """All that have an intensity."""
    processes = [process for process in model._all(d.Process) if not process.is_determined]
    for process in processes:
        if not isinstance(process, d.Jump):
            fault = f"is a {process.kind}"
        elif linear_parts(process.rate) is None:
            fault = "has a rate that is not linear in its history terms"
        else:
            read = (model._declared.get(symbol.name) for symbol in names_in(process.rate))
            states = [x.name for x in read if isinstance(x, d.Count | d.Variable | d.Sparse)]
            if not states:
                continue
            fault = f"reads the state {states[0]!r}"
        raise ModelError(
            f"events have parents only where each rate is a baseline plus history terms, and "
            f"{process.name!r} {fault} (declared in {process.line})"
        )
    return [process.name for process in processes]


class _Tracer:
    def __init__(
        self, whole: Realisation, names: list[str], replayed: Callable[[Events], Realisation]
    ) -> None:
        self._whole, self._events, self._replayed = whole, whole.events, replayed
        self._codes = [k for k, name in enumerate(whole.events.names) if name in names]

    def _rates(self, given: Realisation, chosen: NDArray[np.intp]) -> Values:
        """At each of the chosen events, the intensity of its own member."""
        events, rates = self._events, np.empty(len(chosen))
        for code in self._codes:
            name, places = events.names[code], np.flatnonzero(events.process[chosen] == code)
            size = given.names.processes[name].size
            for part in np.array_split(places, 1 + len(places) * size // 2**23):
                rows = sampled(given, "intensity", name, events.time[chosen[part]])
                rates[part] = rows.reshape(-1, size)[
                    np.arange(len(part)), events.member[chosen[part]]
                ]
        return rates

    def causes(self) -> Causes:
        events, whole = self._events, self._whole
        # A replay checks the events against the model.
        answer = whole.ask("likelihood", events.time.max(initial=whole.t_start))
        if answer.impossible is not None:
            raise ValueError(f"the model rules the events out: {answer.impossible}")
        is_scored = (events.time > whole.t_start) & np.isin(events.process, self._codes)
        scored = np.flatnonzero(is_scored)
        total, baseline = np.full((2, len(events)), np.nan)
        total[scored] = self._rates(whole, scored)
        baseline[scored] = self._rates(self._replayed(events[:0]), scored)
        left, best, parent = total - baseline, baseline.copy(), np.full(len(events), -1)
        self._check(left[scored], total[scored], scored)
        enough, unsettled = _ROUNDING * total, np.empty(0, np.intp)
        for k in reversed(range(len(events))):
            if unsettled.size:
                alone = self._replayed(events[k : k + 1])
                parts = self._rates(alone, unsettled) - baseline[unsettled]
                left[unsettled] -= parts
                self._check(np.minimum(parts, left[unsettled]), total[unsettled], unsettled)
                is_larger = parts > best[unsettled]
                best[unsettled[is_larger]], parent[unsettled[is_larger]] = parts[is_larger], k
            unsettled = np.append(k, unsettled)
            unsettled = unsettled[left[unsettled] > np.maximum(best[unsettled], enough[unsettled])]
        return Causes(events, np.minimum(baseline / total, 1), parent, np.minimum(best / total, 1))

    def _check(self, parts: Values, totals: Values, chosen: NDArray[np.intp]) -> None:
        if (is_negative := parts < -1e-6 * totals).any():
            time = self._events.time[chosen[is_negative.argmax()]]
            raise ValueError(
                f"earlier events lower the rate of that at t = {time}, and under inhibition events "
                "have no parents"
            )
