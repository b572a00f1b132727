"""What an ensemble costs beyond its runs: on threads, and on a local Dask cluster."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from time import process_time
from typing import Any

import numpy as np

import pointproc as pp

from .growth import Rows, show
from .report import Report, duration, number, verdict
from .timing import Effort, measure_together, of_action, timed


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    show(report, "Ensembles", {name: partial(CHECKS[name], effort) for name in names})


def _median(action: Callable[[], Any], times: int) -> float:
    return statistics.median(timed(action)[1] for _ in range(times))


def _in_turns(effort: Effort, *actions: Callable[[], Any]) -> list[float]:
    return [side.seconds for side in measure_together(list(map(of_action, actions)), effort)]


def _job(seconds: float) -> Callable[..., Any]:
    """An ensemble of Hawkes networks that takes two threads about so long."""
    simulator = pp.models.hawkes_network().compile("coevolve")
    ensemble = partial(simulator.ensemble, 250, seed=1, keep_events=False, progress=False)
    runs = round(seconds * 50 / _median(partial(ensemble, runs=50, threads=2), 3))
    return partial(ensemble, runs=runs)


def _threads(effort: Effort) -> Rows:
    job, many = _job(effort.seconds), replace(effort, runs=3 * effort.runs)
    one, two = _in_turns(many, partial(job, threads=1), partial(job, threads=2))
    yield "2 threads against 1", f"{number(one / two)} x", verdict("1.8 x", one / two >= 1.8)


def _trivial_simulator() -> Any:
    model = pp.Model()
    model.jump("tick", model.parameter("rate", 1))
    return model.compile()


def _trivial(effort: Effort) -> Rows:
    ensemble = partial(_trivial_simulator().ensemble, 1, 10**6, threads=1, progress=False)
    kinds: dict[str, dict[str, Any]] = {
        "without events": {"keep_events": False},
        "with its events": {},
        "of a sweep": {"keep_events": False, "sweep": {"rate": np.linspace(0, 2, 10**6)}},
    }
    for kind, options in kinds.items():
        cost = _median(partial(ensemble, **options), effort.runs) / 10**6
        yield f"one of 10^6 trivial runs {kind}", duration(cost), verdict("5 µs", cost < 5e-6)


def _dask(effort: Effort) -> Rows:
    from distributed import Client, LocalCluster

    job = _job(30 * effort.seconds)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        trivial = partial(_trivial_simulator().ensemble, 1, client=client, keep_events=False)
        trivial(runs=1000)
        actions = partial(job, threads=2), partial(job, client=client)
        here, there = _in_turns(replace(effort, runs=min(effort.runs, 3)), *actions)
        yield "a job on 2 threads", duration(here), ""
        verdicts = f"{number(there / here)} x; {verdict('1.2 x', there <= 1.2 * here)}"
        yield "that job on 2 Dask workers", duration(there), verdicts
        # The scheduler of a local cluster lives in this process, beside the client.
        before = process_time()
        _, seconds = timed(actions[1])
        busy = (process_time() - before) / seconds
        yield "the share of a core that its client and scheduler use", f"{busy:.1%}", ""
        yield "the round trip of one batch", duration(_median(partial(trivial, runs=1), 21)), ""


CHECKS = {"threads": _threads, "trivial": _trivial, "dask": _dask}
