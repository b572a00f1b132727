"""`local_graph` against `full_scan` by network size: Figure 18 of Mascart et al.

Their "Efficient Simulation of Sparse Graphs of Point Processes" sets each baseline so that every
node has the mean rate 10, which needs a negative one for a node of more than 10 parents. Here all
nodes share the baseline that gives a mean of about 10.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import pointproc as pp
from pointproc.edges import Edges

from . import cases
from .report import Report, duration
from .timing import Effort

_METHODS = ("local_graph", "full_scan")
_SIZES = (10, 20, 50, 100, 200, 500, 1100, 2100, 5100)
_T_END = 10
_MEAN_RATE = 10
_KERNEL_AREA = 5 * 0.02
_FIT_FROM = 100

_Curves = dict[tuple[str, str], dict[int, float]]


def _two_blocks(nodes: int) -> Edges:
    half = nodes // 2
    p = math.log(half) / half
    return pp.graphs.stochastic_block([half, half], [[p, 0], [0, p]], directed=True, seed=1)


TOPOLOGIES: dict[str, Callable[[int], Edges]] = {
    "erdos_renyi": cases.sparse_graph,
    "cascade": pp.graphs.cascade,
    "stochastic_block": _two_blocks,
}


def run(report: Report, names: Sequence[str], effort: Effort, chart: Path) -> None:
    curves: _Curves = {(name, method): {} for name in names for method in _METHODS}
    brief = replace(effort, seconds=effort.seconds / 4, patience=effort.patience / 2)

    def point(name: str, method: str, nodes: int) -> str:
        edges = TOPOLOGIES[name](nodes)
        baseline = _MEAN_RATE * (1 - _KERNEL_AREA * len(edges) / nodes)
        case = cases.Case(lambda: pp.models.sparse_network(edges, baseline=baseline), _T_END)
        result = case.measure_if_quick(case.compile(method)[0], _MEAN_RATE * _T_END * nodes, brief)
        if isinstance(result, str):
            return result
        curves[name, method][nodes] = result.seconds
        return duration(result.seconds)

    report.table(f"Sparse networks to t = {_T_END}", "Nodes", *map(", ".join, curves))
    for nodes in _SIZES if effort.large_sizes else _SIZES[:6]:
        cells = (
            report.attempt(f"{name} of {nodes} under {method}", partial(point, name, method, nodes))
            for name, method in curves
        )
        report.row(f"{nodes:,}", *cells)
    report.row(f"*Exponent from {_FIT_FROM} nodes*", *map(_exponent, curves.values()))
    if any(curves.values()):
        report.note(f"Chart: {report.attempt('the chart', partial(_draw, curves, chart))}")


def _exponent(curve: dict[int, float]) -> str:
    points = [point for point in curve.items() if point[0] >= _FIT_FROM]
    if len(points) < 2:
        return ""
    log_nodes, log_seconds = np.log(points).T
    return f"{np.polyfit(log_nodes, log_seconds, 1)[0]:.2f}"


def _draw(curves: _Curves, path: Path) -> Path:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4), layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, method, slope in zip(panels, _METHODS, (1, 2), strict=True):
        drawn = {name: curve for (name, used), curve in curves.items() if used == method and curve}
        for name, curve in drawn.items():
            axes.loglog(list(curve), list(curve.values()), "o-", label=name)
        axes.set(title=method, xlabel="nodes")
        if drawn:
            nodes, seconds = max(next(iter(drawn.values())).items())
            span = np.array([_SIZES[0], nodes])
            axes.loglog(span, seconds * (span / nodes) ** slope, "k:", label=f"slope {slope}")
            axes.legend()
    panels[0].set_ylabel(f"seconds for a run to t = {_T_END}")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
    return path
