"""A Hawkes process's likelihood beside hawkes-rs, and Ogata's fit to the Miyagi aftershocks."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import pointproc as pp

from .report import Report, duration, number, verdict
from .timing import Effort, measure_together, of_action, timed

_EVENTS = 10**6
_OGATA = {"K": 69.845, "c": 0.040761, "alpha": 2.8263, "p": 1.0024}
_LONGEST_FIT = 5.0


def _hawkes(nodes: int, effort: Effort) -> list[str]:
    """Every node acts on all, and half of the events have a cause."""
    from hawkes import multivariate, univariate

    model = pp.models.hawkes_network(np.ones((nodes, nodes)), mu=0.5, alpha=2.5 / nodes, beta=5.0)
    t_end = _EVENTS / nodes
    events = pp.simulate(model, t_end, seed=1).events
    if nodes == 1:
        given = univariate.Parameters(0.5, 0.5, 5.0), np.array(events.time)
        peer = partial(univariate.negative_log_likelihood, *given, t_end)
    else:
        values = multivariate.Parameters(
            np.full(nodes, 0.5), np.full((nodes, nodes), 0.5 / nodes), 5.0
        )
        times = [events.times("spike", node) for node in range(nodes)]
        peer = partial(multivariate.negative_log_likelihood, values, times, t_end)
    actions = partial(pp.log_likelihood, model, events, t_end), peer
    measured = measure_together(list(map(of_action, actions)), effort)
    (value, ours), (loss, theirs) = ((side.last, side.seconds) for side in measured)
    if not math.isclose(value, -loss, rel_tol=1e-10):
        raise ValueError(f"the log-likelihood is {value}, and {-loss} in hawkes-rs")
    goal = verdict("1 x", ours <= theirs)
    return [duration(ours), f"hawkes-rs {duration(theirs)}", f"{number(theirs / ours)} x", goal]


def _miyagi(_: Effort) -> list[str]:
    """From twice the published values, with the compilation."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("POINTPROC_DATA", default)) / "events" / "miyagi2003.etas"
    events = pp.read_events(path, process="quake", time=4, marks={"magnitude": 3})
    events = events[events.marks["magnitude"] >= 2.5]
    model = pp.models.etas(mu=0, **{name: 2 * value for name, value in _OGATA.items()})
    fit, seconds = timed(lambda: pp.fit(model, events, 18.68, free=_OGATA, t_start=0.01))
    if not all(math.isclose(fit.params[name], _OGATA[name], rel_tol=0.01) for name in _OGATA):
        raise ValueError(f"the fit gives {fit.params}")
    return [duration(seconds), "", "", verdict(duration(_LONGEST_FIT), seconds < _LONGEST_FIT)]


CASES: dict[str, tuple[str, Callable[[Effort], list[str]]]] = {
    "hawkes-1": ("Likelihood of 10^6 events, one node", partial(_hawkes, 1)),
    "hawkes-10": ("Likelihood of 10^6 events, ten nodes", partial(_hawkes, 10)),
    "miyagi": ("ETAS fit to the Miyagi aftershocks", _miyagi),
}


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    report.table("Likelihoods and fits", "Workload", "pointproc", "Peer", "Ratio", "Target")
    for name in names:
        title, case = CASES[name]
        cells = report.attempt(title, partial(case, effort))
        report.row(title, *([cells, "", "", ""] if isinstance(cells, str) else cells))
