"""The CUBA network of Brian2's examples, with exact spike times here and on a grid there."""

from __future__ import annotations

import json
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import sympy as sp

import pointproc as pp

from .report import Report, duration, number, verdict
from .timing import Effort, Measurement, disagreement, timed

_SIZE, _EXCITATORY, _T_END = 4000, 3200, 1000
_PEER = Path(__file__).parent.parent / "target/brian2/bin/python"
_TARGETS = {"cython": "Cython", "standalone": "C++ standalone"}


def cuba(refractory: str, seed: int) -> pp.Model:
    """In milliseconds and millivolts."""
    m = pp.Model("cuba")
    taum, taue, taui = m.parameters(taum=20, taue=5, taui=10)
    Vt, Vr, El, we, wi = m.parameters(Vt=-50, Vr=-60, El=-49, we=1.62, wi=-9)
    g = m.graph("g", pp.graphs.erdos_renyi(_SIZE, 0.02, directed=True, seed=seed))
    i, j = g.node, g.target
    v = m.variable("v", pp.Uniform(Vr, Vt), shape=_SIZE)
    ge, gi = m.variable("ge", 0, shape=_SIZE), m.variable("gi", 0, shape=_SIZE)
    m.flow(ge[i], -ge[i] / taue, over=i)
    m.flow(gi[i], -gi[i] / taui, over=i)
    drift = (ge[i] + gi[i] - (v[i] - El)) / taum
    if refractory == "time":
        last = m.variable("last", -100, shape=_SIZE)
        m.flow(v[i], sp.Piecewise((drift, pp.t >= last[i] + 5), (0, True)), over=i)
        excite = sp.Piecewise((ge[j] + we, i < _EXCITATORY), (ge[j], True))
        inhibit = sp.Piecewise((gi[j] + wi, i >= _EXCITATORY), (gi[j], True))
        effect = {v[i]: Vr, last[i]: pp.t, ge[j]: excite, gi[j]: inhibit}
        m.trigger("spike", effect, when=v[i] > Vt, over=i)
        return m
    active = m.count("active", 1, shape=_SIZE)
    excites = m.parameter("excites", np.arange(_SIZE) < _EXCITATORY)
    m.flow(v[i], active[i] * drift, over=i)
    synapses = {ge[j]: ge[j] + we * excites[i], gi[j]: gi[j] + wi * (1 - excites[i])}
    m.trigger("spike", {v[i]: Vr, active[i]: 0, **synapses}, when=v[i] > Vt, over=i)
    if refractory == "delay":
        m.delayed("recover", "spike", pp.Fixed(5), {active[i]: 1})
    else:
        m.clock("recover", pp.Fixed(5), {active[i]: 1}, when=active[i] < 1, over=i)
    return m


SPELLINGS: dict[str, Callable[[int], pp.Model]] = {
    name: partial(cuba, name) for name in ("delay", "clock", "time")
}
"""By how the refractory period is written. Each takes the seed of its graph."""


def _measurement(runs: Sequence[Sequence[float]]) -> Measurement:
    """Of pairs of seconds and spikes."""
    outputs = [{"spikes": spikes} for _, spikes in runs]
    return Measurement(statistics.median(seconds for seconds, _ in runs), outputs, None)


def _ours(name: str, runs: int) -> Measurement:
    results = []
    for seed in range(runs):
        simulator = SPELLINGS[name](seed).compile()
        # A first run makes the lists of readers and the native code.
        simulator.run(_T_END, seed=runs + seed)
        done, seconds = timed(partial(simulator.run, _T_END, seed=seed))
        results.append((seconds, np.sum(done.counts["spike"])))
    return _measurement(results)


def _brian2(target: str, runs: int) -> Measurement:
    command = [str(_PEER), "-I", str(Path(__file__).with_name("brian2_cuba.py")), target, str(runs)]
    with tempfile.TemporaryDirectory() as folder:
        printed = json.loads(subprocess.check_output(command, cwd=folder).splitlines()[-1])
    measured = _measurement(printed["runs"])
    return Measurement(measured.seconds, measured.outputs, printed["version"])


def _cells(measured: Measurement) -> list[str]:
    rates = [run["spikes"] / _SIZE * 1000 / _T_END for run in measured.outputs]
    error = statistics.stdev(rates) / len(rates) ** 0.5
    return [duration(measured.seconds), f"{statistics.mean(rates):.2f} ± {error:.2f} Hz"]


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    runs, peers = 3 * effort.runs, []
    report.table("The CUBA network", "Simulator", "Time", "Firing rate", "Speed-up", "Target")
    for target, title in _TARGETS.items():
        peer = report.attempt(f"Brian2, {title}", partial(_brian2, target, runs))
        if isinstance(peer, str):
            report.row(f"Brian2, {title}", peer, "", "", "")
        else:
            report.row(f"Brian2 {peer.last}, {title}", *_cells(peer), "", "")
            peers.append(peer)
    for name in names:
        ours, title = report.attempt(name, partial(_ours, name, runs)), f"pointproc, {name}"
        if isinstance(ours, str):
            report.row(title, ours, "", "", "")
        elif not peers:
            report.row(title, *_cells(ours), "", "")
        else:
            fastest = min(peers, key=lambda peer: peer.seconds)
            ratio = fastest.seconds / ours.seconds
            report.row(title, *_cells(ours), f"{number(ratio)} x", verdict("1 x", ratio > 1))
            if fault := disagreement(ours, fastest):
                report.fail(name, fault)
    report.note(
        f"Times are medians of {runs} warm runs of 1 s, each on a graph of its own, with all "
        "spikes kept. Neither side counts making the graph or compiling. Brian2's is that of its "
        "loop over the steps alone."
    )
