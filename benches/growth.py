"""How time and memory grow with the horizon and with the size of a model."""

from __future__ import annotations

import multiprocessing
import resource
import statistics
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

import pointproc as pp

from . import cases
from .cases import Case
from .networks import net_file
from .ordinary_models import lif_network, power_hawkes
from .report import Report, duration, number, verdict
from .timing import Effort, Runner, measure_together, timed

_T = TypeVar("_T")
Rows = Iterator[tuple[str, str, str]]
"""What was measured, its value, and how that stands to its limit."""

_MEGABYTE = 1e6


def show(report: Report, title: str, checks: Mapping[str, Callable[[], Rows]]) -> None:
    def one(name: str) -> None:
        for row in checks[name]():
            report.row(name, *row)

    report.table(title, "Check", "What", "Measured", "Limit")
    for name in checks:
        if problem := report.attempt(name, partial(one, name)):
            report.row(name, "", problem, "")


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    show(report, "Growth", {name: partial(CHECKS[name], effort) for name in names})
    report.note("Memory is the peak resident size of a fresh process, Python's own included.")


def _horizon(case: Case, method: str, effort: Effort) -> Rows:
    simulator, _ = case.compile(method)
    runners = [replace(case, t_end=factor * case.t_end).runner(simulator) for factor in (1, 10)]
    short, long = _per_event(runners, effort)
    yield f"an event to t = {case.t_end:g}", duration(short), ""
    yield f"an event to t = {10 * case.t_end:g}", *_against(long, short, 1.2)


def _sparse_sizes(method: str, effort: Effort) -> Rows:
    limits = {10**3: None, 10**4: 2.0, 10**5: 6.0, 10**6: 6.0}
    sizes = list(limits)[: None if effort.large_sizes else 3]
    # At least 10^6 events and 5 a node, so that starting a run is a small part of it.
    networks = [cases.sparse(nodes, max(0.5, 1e5 / nodes)) for nodes in sizes]
    costs = _per_event([case.runner(case.compile(method)[0]) for case in networks], effort)
    for nodes, cost in zip(sizes, costs, strict=True):
        yield f"an event among {nodes:,} nodes", *_against(cost, costs[0], limits[nodes])


def _neuron_sizes(effort: Effort) -> Rows:
    def network(neurons: int) -> pp.Model:
        edges = pp.graphs.erdos_renyi(neurons, 50 / neurons, directed=True, seed=1).to_scipy()
        weights = np.random.default_rng(1).choice((0.02, -0.1), (neurons, 1), p=(0.8, 0.2))
        return lif_network(edges * weights)[0]

    networks = [Case(partial(network, n), 0.25) for n in (10**3, 10**5)]
    few, many = _per_event([case.runner(case.compile("auto")[0]) for case in networks], effort)
    yield "an event among 1,000 neurons", duration(few), ""
    yield "an event among 100,000 neurons", *_against(many, few, 3.0)


def _etas_sizes(effort: Effort) -> Rows:
    simulator = pp.models.etas().compile()
    # The baseline is 1, and a share of 0.45 of the events are aftershocks.
    runners = [Case(pp.models.etas, 0.55 * events).runner(simulator) for events in (1e4, 1e6)]
    few, many = _per_event(runners, effort)
    yield "an event among about 10,000", duration(few), ""
    yield "an event among about 1,000,000", *_against(many, few, 2.0)


def _families(_: Effort) -> Rows:
    for title, model in (
        ("a Hawkes process on 10^6 nodes", lambda: pp.models.sparse_network(10**6)),
        ("diffusion on 10^6 sites", lambda: pp.models.diffusion(sites=10**6)),
    ):
        yield f"compiling {title}", *_within(timed(model().compile)[1], 2)


def _large_file(_: Effort) -> Rows:
    seconds, peak = _apart(_read_and_compile, net_file("fceri_gamma2"))
    yield "reading and compiling", *_within(seconds, 2)
    yield "its memory", *_memory(peak, 500)


def _memory_by_horizon(method: str, effort: Effort) -> Rows:
    t_end = 1e5 if effort.large_sizes else 2e4
    _, short = _apart(_hawkes_run, method, t_end / 100, False)
    _, long = _apart(_hawkes_run, method, t_end, False)
    events, kept = _apart(_hawkes_run, method, t_end, True)
    yield f"no events kept, to t = {t_end / 100:g}", *_memory(short, None)
    # The 2 MB allow for the allocator; a leak of one byte an event would pass it when not quick.
    yield f"no events kept, to t = {t_end:g}", *_memory(long, short / _MEGABYTE + 2)
    each = round((kept - long) / events)
    yield "a kept event", f"{each} bytes", verdict("16 bytes", each <= 16)


def _memory_of_network(procedural: bool, effort: Effort) -> Rows:
    nodes = (10**7 if procedural else 10**6) // (1 if effort.large_sizes else 10)
    limit = (2000 if procedural else 1000) if effort.large_sizes else None
    edges = "1,000 computed edges" if procedural else "4 parents"
    _, peak = _apart(_network_run, nodes, procedural)
    yield f"{nodes:,} nodes of {edges} each, no events kept", *_memory(peak, limit)


def _per_event(runners: Sequence[Runner], effort: Effort) -> list[float]:
    return [
        measured.seconds / statistics.median(run["events"] for run in measured.outputs)
        for measured in measure_together(runners, effort)
    ]


def _against(cost: float, base: float, limit: float | None) -> tuple[str, str]:
    if limit is None:
        return duration(cost), ""
    return f"{duration(cost)}, {cost / base:.2f} x", verdict(f"{limit:g} x", cost <= limit * base)


def _within(seconds: float, limit: float) -> tuple[str, str]:
    return duration(seconds), verdict(duration(limit), seconds <= limit)


def _memory(size: float, limit: float | None) -> tuple[str, str]:
    megabytes = size / _MEGABYTE
    standing = "" if limit is None else verdict(f"{number(limit)} MB", megabytes <= limit)
    return f"{number(megabytes)} MB", standing


def _read_and_compile(path: Path) -> float:
    return timed(lambda: pp.read_net(path).compile())[1]


def _hawkes_run(method: str, t_end: float, keep_events: bool) -> int:
    model = pp.models.hawkes_network()
    return int(pp.simulate(model, t_end, method, seed=1, keep_events=keep_events).stats.events)


def _network_run(nodes: int, procedural: bool) -> None:
    if procedural:
        model = pp.models.sparse_network(pp.graphs.procedural(nodes, 1000, seed=1), height=0.02)
    else:
        model = pp.models.sparse_network(nodes)
    pp.simulate(model, 0.1, seed=1, keep_events=False)


def _apart(job: Callable[..., _T], *arguments: object) -> tuple[_T, int]:
    """A job's result and its peak memory in bytes, from a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(job, *arguments).result(), process.submit(_peak_memory).result()


def _peak_memory() -> int:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # Linux carries the parent's ru_maxrss into a child, but starts this peak afresh.
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


CHECKS: dict[str, Callable[[Effort], Rows]] = {
    "horizon_hawkes": partial(_horizon, cases.hawkes(90), "auto"),
    "horizon_hawkes_coevolve": partial(_horizon, cases.hawkes(90), "coevolve"),
    "horizon_sparse_local_graph": partial(_horizon, cases.sparse(200, 1), "local_graph"),
    "horizon_gene_i": partial(_horizon, replace(cases.NETWORKS["gene_i"], t_end=1e4), "auto"),
    "horizon_morris_lecar": partial(_horizon, cases.MORRIS_LECAR, "auto"),
    "horizon_power_hawkes": partial(_horizon, Case(lambda: power_hawkes()[0], 2000), "auto"),
    "memory_hawkes": partial(_memory_by_horizon, "auto"),
    "memory_hawkes_coevolve": partial(_memory_by_horizon, "coevolve"),
    "families": _families,
    "fceri_gamma2": _large_file,
    "sparse": partial(_sparse_sizes, "auto"),
    "sparse_local_graph": partial(_sparse_sizes, "local_graph"),
    "memory_sparse": partial(_memory_of_network, False),
    "memory_procedural": partial(_memory_of_network, True),
    "lif_network": _neuron_sizes,
    "etas": _etas_sizes,
}
