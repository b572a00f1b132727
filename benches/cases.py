"""The models that are measured, each with its horizon and its options."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

import pointproc as pp
from pointproc.edges import Edges

from . import peers
from .networks import net_file
from .timing import Effort, Measurement, Outputs, Runner, measure, timed

INFECTED = 100
_END_POINTS = {"keep_events": False}


def _scalars(run: Any) -> Outputs:
    final = run.final
    scalars = {name: float(final[name]) for name in final if np.ndim(final[name]) == 0}
    return {**scalars, "events": run.stats.events}


def _events(run: Any) -> Outputs:
    return {"events": run.stats.events}


@dataclass(frozen=True)
class Case:
    build: Callable[[], Any]
    t_end: float
    read: Callable[[Any], Outputs] = _events
    run_options: Mapping[str, Any] = field(default_factory=dict)
    compile_options: Mapping[str, Any] = field(default_factory=dict)

    def compile(self, method: str, model: Any = None) -> tuple[Any, float]:
        """The simulator, and the time to compile it, which leaves out building the model."""
        built = self.build() if model is None else model
        return timed(lambda: built.compile(method=method, **self.compile_options))

    def run(self, simulator: Any, seed: int, **options: Any) -> Any:
        return simulator.run(self.t_end, seed=seed, **self.run_options, **options)

    def runner(self, simulator: Any) -> Runner:
        t_end, options = self.t_end, self.run_options
        return Runner(lambda seed: simulator.run(t_end, seed=seed, **options), self.read)

    def measure_if_quick(self, simulator: Any, events: float, effort: Effort) -> Measurement | str:
        """A measurement, or for a run of `events` that would outlast our patience an estimate.

        Probes of 100 events, 400 and so on give the cost of one more event, whatever a run's start
        costs.
        """
        limit, before = 100, 0.0
        while limit < events:
            _, seconds = timed(lambda: self.run(simulator, 1, max_events=limit))  # noqa: B023
            if before and seconds - before > effort.patience / 50:
                estimate = seconds + (seconds - before) * (events - limit) / (0.75 * limit)
                if estimate > effort.patience:
                    return f"skipped (about {estimate:,.0f} s)"
            limit, before = 4 * limit, seconds
        return measure(self.runner(simulator), effort)


@cache
def hawkes_graph(nodes: int) -> Edges:
    return pp.graphs.erdos_renyi(nodes, 0.2, seed=1)


def sparse_graph(nodes: int) -> Edges:
    return pp.graphs.erdos_renyi(nodes, 4 / (nodes - 1), directed=True, seed=1)


@cache
def contact_graph() -> Any:
    import networkx

    graph = networkx.empty_graph(100_000)
    graph.add_edges_from(networkx.random_regular_graph(8, len(graph), seed=1).edges)
    return graph


def _spiking(model: Callable[[Edges], Any], edges: Edges, t_end: float) -> Case:
    return Case(
        lambda: model(edges), t_end, lambda run: peers.spike_outputs(run.counts["spike"], edges)
    )


def hawkes(nodes: int) -> Case:
    return _spiking(pp.models.hawkes_network, hawkes_graph(nodes), 25)


def sparse(nodes: int, t_end: float) -> Case:
    return _spiking(pp.models.sparse_network, sparse_graph(nodes), t_end)


def _network(build: Callable[[], Any], t_end: float) -> Case:
    return Case(build, t_end, _scalars, _END_POINTS)


def _file(name: str, t_end: float) -> Case:
    return _network(lambda: pp.read_net(net_file(name)), t_end)


NETWORKS = {
    "diffusion": _network(pp.models.diffusion, 0.01),
    "multistate": _file("multistate", 1000),
    "gene_i": _network(pp.models.gene_i, 1000),
    "gene_ii": _network(pp.models.gene_ii, 4000),
    "multisite2": _file("multisite2", 100),
    "egfr_net": _file("egfr_net", 10),
    "BCR": _file("BCR", 1),
    "fceri_gamma2": _file("fceri_gamma2", 10),
}
MORRIS_LECAR = Case(pp.models.morris_lecar, 1000, compile_options={"rtol": 1e-6, "atol": 1e-8})
SYNAPSE = Case(
    pp.models.synapse,
    1000,
    run_options={"save_at": np.linspace(0, 1000, 10_001)},
    compile_options={"rtol": 1e-7, "atol": 1e-8},
)
EPIDEMIC = Case(
    lambda: pp.models.contact_epidemic(contact_graph(), infected=INFECTED),
    math.inf,
    lambda run: peers.epidemic_outputs(run.events.time),
)
