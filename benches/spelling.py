"""Models written in other ways, each beside its fastest form."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy as sp

import pointproc as pp

from . import cases
from .comparison import DIFFER, compare
from .ordinary import count_events
from .ordinary_models import Written, age_seir, contact_matrix, measured_rate, signal_poisson
from .report import Report, duration, number, verdict
from .timing import Effort, by_event, cpu_timed, measure_together

_TARGET = 1.5


def gene(jumps: int = 0, stop: bool = False, clock: bool = False) -> Written:
    """Four reactions, of which the first `jumps` are written as jumps."""
    m = pp.Model("gene")
    k, kp, dm, dp = m.parameters(k=10.0, kp=5.0, dm=1.0, dp=0.1)
    M, P = m.counts(M=0, P=0)
    processes = [
        ("translate", (M, M + P, kp), (kp * M, {P: P + 1})),
        ("transcribe", (0, M, k), (k, {M: M + 1})),
        ("lose_m", (M, 0, dm), (dm * M, {M: M - 1})),
        ("lose_p", (P, 0, dp), (dp * P, {P: P - 1})),
    ]
    for name, _, jump in processes[:jumps]:
        m.jump(name, *jump)
    for name, reaction, _ in processes[jumps:]:
        m.reaction(*reaction, name=name)
    if stop:
        m.stop_when(P > 10**6)
    if clock:
        m.clock("clear", pp.Gamma(2, 1), {P: 0}, when=P > 10**6)
    return m, {"t_end": 10_000, "keep_events": False}


def diffusion() -> Written:
    return pp.models.diffusion(), {"t_end": 0.003, "keep_events": False}


def diffusion_as_jumps() -> Written:
    m = pp.Model("diffusion")
    X, hop, k = m.count("X", np.full(256, 10)), m.parameter("hop", 65_536.0), m.index("k", 255)
    m.jump("right", hop * X[k], {X[k]: X[k] - 1, X[k + 1]: X[k + 1] + 1}, over=k)
    m.jump("left", hop * X[k + 1], {X[k + 1]: X[k + 1] - 1, X[k]: X[k] + 1}, over=k)
    return m, diffusion()[1]


def age_seir_by(form: str) -> Written:
    """Infection by reactions over "edges", or by a sum over a "matrix" or a "flat" one."""
    m = pp.Model("age_seir")
    beta, sigma, gamma = m.parameters(beta=0.05, sigma=0.3, gamma=0.2)
    sizes = 8_000 - 300 * np.arange(16)
    N, i = m.parameter("N", sizes), m.index("i", 16)
    S, E, I, R = m.counts(S=sizes - 10, E=0 * sizes, I=np.full(16, 10), R=0 * sizes)
    if form == "edges":
        g = m.graph("contacts", contact_matrix())
        met, source = g.target, g.source
        constant = beta * g.weight / N[source]
        m.reaction(S[met] + I[source], E[met] + I[source], constant, name="infect", over=g.edge)
    elif form == "matrix":
        C, j = m.parameter("C", contact_matrix()), m.index("j", 16)
        m.reaction(S[i], E[i], beta * pp.sum(C[j, i] * I[j] / N[j], j), name="infect", over=i)
    else:
        C, j = m.parameter("C", contact_matrix().ravel()), m.index("j", 16)
        force = beta * sp.Sum(C[16 * j + i] * I[j] / N[j], (j, 0, 15))
        m.jump("infect", force * S[i], {S[i]: S[i] - 1, E[i]: E[i] + 1}, over=i)
    m.reaction(E[i], I[i], sigma, name="onset", over=i)
    m.reaction(I[i], R[i], gamma, name="recover", over=i)
    return m, {"t_end": 365, "keep_events": False}


def hawkes(link: Callable[[sp.Expr], sp.Expr] = lambda rate: rate) -> Written:
    m = pp.Model("hawkes")
    g = m.graph("g", cases.hawkes_graph(90))
    mu, alpha, beta = m.parameters(mu=0.5, alpha=0.1, beta=5.0)
    drive = mu + pp.history("spike", alpha * sp.exp(-beta * pp.age), via=g)
    m.jump("spike", link(drive), over=g.node)
    return m, {"t_end": 25, "calls": 10}


def epidemic() -> Written:
    return cases.EPIDEMIC.build(), {"t_end": math.inf}


def epidemic_by_product() -> Written:
    m = pp.Model("contact_epidemic")
    g = m.graph("g", cases.contact_graph())
    first = (np.arange(g.size) < cases.INFECTED).astype(int)
    S, I = m.counts(S=1 - first, I=first)
    exposed, effect = I[g.source] * S[g.target] > 0, {S[g.target]: 0, I[g.target]: 1}
    m.clock("infect", pp.Weibull(2, 4), effect, when=exposed, over=g.edge)
    m.clock("recover", pp.Gamma(4, 1), {I[g.node]: 0}, when=I[g.node] > 0, over=g.node)
    m.observe("susceptible", np.sum(S))
    m.observe("infected", np.sum(I))
    return m, {"t_end": math.inf}


def sirs(daily: bool = False) -> Written:
    """In days. With `daily`, contacts follow the season by a step a day."""
    m = pp.Model("sirs")
    beta, gamma, omega, N = m.parameters(beta=0.4, gamma=0.14, omega=0.01, N=1e5)
    S, I, R = m.counts(S=35_000, I=4_300, R=60_700)
    days = np.arange(730)
    season = m.signal("season", days, 1 + 0.2 * np.cos(2 * np.pi * days / 365)) if daily else 1
    m.reaction(S + I, 2 * I, beta * season / N, name="infect")
    m.reaction(I, R, gamma, name="recover")
    m.reaction(R, S, omega, name="wane")
    return m, {"t_end": 730, "keep_events": False}


def weak_signal() -> Written:
    """`signal_poisson` at one event for each knot."""
    m = pp.Model("signal_poisson")
    values = measured_rate() / 200
    m.jump("event", m.signal("rate", np.arange(10_000), values, interpolation="linear"))
    return m, {"t_end": 9_999}


@dataclass(frozen=True)
class Pair:
    fast: Callable[[], Written]
    other: Callable[[], Written]
    method: str = "auto"
    has_one_law: bool = True


PAIRS = {
    "gene_one_jump": Pair(gene, partial(gene, jumps=1)),
    "gene_all_jumps": Pair(gene, partial(gene, jumps=4)),
    "gene_stop": Pair(gene, partial(gene, stop=True)),
    "gene_idle_clock": Pair(gene, partial(gene, clock=True)),
    "diffusion_jumps": Pair(diffusion, diffusion_as_jumps),
    "age_seir_sp_sum": Pair(partial(age_seir_by, "edges"), partial(age_seir_by, "flat")),
    "age_seir_matrix": Pair(partial(age_seir_by, "edges"), partial(age_seir_by, "matrix")),
    "age_seir_g_sum": Pair(partial(age_seir_by, "edges"), age_seir),
    "hawkes_90_max": Pair(hawkes, partial(hawkes, partial(sp.Max, 0)), "coevolve"),
    "epidemic_product": Pair(epidemic, epidemic_by_product),
    "sirs_daily_signal": Pair(sirs, partial(sirs, daily=True), has_one_law=False),
    "signal_one_event_a_knot": Pair(signal_poisson, weak_signal, has_one_law=False),
}


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    report.table("Spelling", "Pair", "Fast form", "Other form", "Ratio", "Target", "Outputs")
    for name in names:
        cells = report.attempt(name, partial(_cells, report, name, effort))
        report.row(name, *([cells, *[""] * 4] if isinstance(cells, str) else cells))
    report.note("Times are medians of the CPU time of an event in warm runs, taken in turns.")


def _cells(report: Report, name: str, effort: Effort) -> list[str]:
    pair, methods, runners = PAIRS[name], [], []
    for model, options in (pair.fast(), pair.other()):
        simulator = model.compile(pair.method)
        methods.append(simulator.method)
        runners.append(by_event(partial(cpu_timed, partial(count_events, simulator, options))))
    fast, other = measure_together(runners, effort)
    outputs = compare(report, name, fast, other) if pair.has_one_law else "another law"
    ratio = other.seconds / fast.seconds
    standing = [f"{number(ratio)} x", verdict(f"{_TARGET} x", ratio <= _TARGET)]
    return [
        f"{methods[0]}: {duration(fast.seconds)}",
        f"{methods[1]}: {duration(other.seconds)}",
        *(["", ""] if outputs == DIFFER else standing),
        outputs,
    ]
