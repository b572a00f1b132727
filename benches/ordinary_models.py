"""Ordinary models, as a user would write them. Each returns the model and its run's arguments.

`c/NAME.c` repeats the constants of `NAME`, and reads its random inputs from `INPUTS[NAME]`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
import sympy as sp

import pointproc as pp

Written = tuple[pp.Model, dict[str, Any]]


def random_graph(
    n: int,
    degree: float,
    weights: Sequence[float] = (1.0,),
    shares: Sequence[float] | None = None,
    symmetric: bool = False,
) -> Any:
    """Erdős-Rényi, with one of `weights` on all the edges out of a node."""
    rng = np.random.default_rng(1)
    edges = rng.random((n, n)) < degree / n
    np.fill_diagonal(edges, False)
    if symmetric:
        edges = np.triu(edges) | np.triu(edges).T
    return scipy.sparse.csr_array(edges * rng.choice(weights, (n, 1), p=shares))


def contact_matrix() -> np.ndarray:
    gap = np.abs(np.subtract.outer(np.arange(16), np.arange(16)))
    return 0.2 + 3 * np.exp(-gap) + np.exp(-np.abs(gap - 6))


def scale_free_graph() -> Any:
    import networkx as nx

    return nx.to_scipy_sparse_array(nx.barabasi_albert_graph(10_000, 3, seed=1))


def hawkes_graph() -> Any:
    return random_graph(100, 10, weights=(0.2, -0.8), shares=(0.7, 0.3))


def neuron_graph() -> Any:
    return random_graph(1000, 50, weights=(0.02, -0.1), shares=(0.8, 0.2))


def measured_rate() -> np.ndarray:
    k = np.arange(10_000)
    return 200 * (1 + 0.5 * np.sin(k / 100)) * np.random.default_rng(1).gamma(10, 0.1, k.size)


def prior_draws() -> np.ndarray:
    return np.random.default_rng(1).uniform((1.0, 0.2), (3.0, 0.8), (10_000, 2))


def seasonal_sirs() -> Written:
    m = pp.Model("seasonal_sirs")
    beta, a, gamma, omega = m.parameters(beta=150.0, a=0.2, gamma=50.0, omega=1.0)
    imports, N = m.parameters(imports=10.0, N=1e5)
    S, I, R = m.counts(S=33_000, I=1_300, R=65_700)
    force = beta * (1 + a * sp.cos(2 * sp.pi * pp.t)) * (I + imports) / N
    m.jump("infect", force * S, {S: S - 1, I: I + 1})
    m.reaction(I, R, gamma, name="recover")
    m.reaction(R, S, omega, name="wane")
    return m, {"t_end": 2, "keep_events": False}


def toggle_switch() -> Written:
    m = pp.Model("toggle_switch")
    alpha, K, n, delta = m.parameters(alpha=50.0, K=20.0, n=2.5, delta=1.0)
    U, V = m.counts(U=0, V=0)
    m.reaction(0, U, alpha / (1 + (V / K) ** n), name="make_u")
    m.reaction(0, V, alpha / (1 + (U / K) ** n), name="make_v")
    m.reaction(U, 0, delta, name="lose_u")
    m.reaction(V, 0, delta, name="lose_v")
    return m, {"t_end": 20_000, "keep_events": False}


def age_seir() -> Written:
    m = pp.Model("age_seir")
    beta, sigma, gamma = m.parameters(beta=0.05, sigma=0.3, gamma=0.2)
    g = m.graph("contacts", contact_matrix())
    sizes = 8_000 - 300 * np.arange(16)
    N = m.parameter("N", sizes)
    S, E, I, R = m.counts(S=sizes - 10, E=0 * sizes, I=np.full(16, 10), R=0 * sizes)
    i, force = g.node, beta * g.sum(g.weight * I[g.source] / N[g.source])
    m.jump("infect", force * S[i], {S[i]: S[i] - 1, E[i]: E[i] + 1}, over=i)
    m.reaction(E[i], I[i], sigma, name="onset", over=i)
    m.reaction(I[i], R[i], gamma, name="recover", over=i)
    return m, {"t_end": 365, "keep_events": False}


def network_sis() -> Written:
    m = pp.Model("network_sis")
    beta, gamma = m.parameters(beta=0.3, gamma=1.0)
    g = m.graph("g", scale_free_graph())
    x, i = m.count("x", (np.arange(g.size) % 10 == 0).astype(int)), g.node
    m.jump("infect", beta * (1 - x[i]) * g.sum(x[g.source]), {x[i]: 1}, over=i)
    m.jump("recover", gamma * x[i], {x[i]: 0}, over=i)
    return m, {"t_end": 20, "keep_events": False}


def ising() -> Written:
    m = pp.Model("ising")
    T = m.parameter("T", 2.5)
    g = m.graph("g", pp.graphs.lattice((100, 100), periodic=True))
    s, i = m.variable("s", np.ones(g.size)), g.node
    m.jump("flip", 1 / (1 + sp.exp(2 * s[i] * g.sum(s[g.source]) / T)), {s[i]: -s[i]}, over=i)
    return m, {"t_end": 100, "keep_events": False}


def hawkes_exp() -> Written:
    m = pp.Model("hawkes_exp")
    mu, decay = m.parameters(mu=10.0, decay=20.0)
    g = m.graph("g", hawkes_graph())
    drive = pp.history("spike", g.weight * sp.exp(-decay * pp.age), via=g)
    m.jump("spike", mu * sp.exp(drive), over=g.node)
    return m, {"t_end": 100, "keep_events": False}


def lif_network(graph: Any = None) -> Written:
    m = pp.Model("lif_network")
    tau, drive, rate, width = m.parameters(tau=0.02, drive=1.0, rate=50.0, width=0.2)
    g = m.graph("g", neuron_graph() if graph is None else graph)
    v, i = m.variable("v", np.zeros(g.size)), g.node
    m.flow(v[i], (drive - v[i]) / tau, over=i)
    effect = {v[i]: 0, v[g.target]: v[g.target] + g.weight}
    m.jump("spike", rate * sp.exp((v[i] - 1) / width), effect, over=i)
    return m, {"t_end": 0.25, "keep_events": False}


def mgc_queue() -> Written:
    m = pp.Model("mgc_queue")
    arrivals, servers, mu, sigma = m.parameters(arrivals=9.0, servers=10, mu=-0.5, sigma=1.0)
    waiting, busy = m.counts(waiting=0, busy=0)
    m.jump("arrive", arrivals, {waiting: waiting + 1})
    can_start = (waiting > 0) & (busy < servers)
    m.clock("start", pp.Fixed(0), {waiting: waiting - 1, busy: busy + 1}, when=can_start)
    m.delayed("finish", "start", pp.LogNormal(mu, sigma), {busy: busy - 1})
    return m, {"t_end": 50_000, "keep_events": False}


def signal_poisson() -> Written:
    m = pp.Model("signal_poisson")
    m.jump("event", m.signal("rate", np.arange(10_000), measured_rate(), interpolation="linear"))
    return m, {"t_end": 9_999}


def school_sir() -> Written:
    m = pp.Model("school_sir")
    beta, gamma = m.parameters(beta=1.8, gamma=0.45)
    S, I, R = m.counts(S=760, I=3, R=0)
    m.reaction(S + I, 2 * I, beta / 763, name="infect")
    m.reaction(I, R, gamma, name="recover")
    return m, {"t_end": 14, "save_at": np.arange(1.0, 15), "save": ["I"]}


def abc_sweep() -> Written:
    """For `sim.ensemble`."""
    m, options = school_sir()
    beta, gamma = prior_draws().T
    return m, options | {"sweep": {"beta": beta, "gamma": gamma}, "threads": 1}


def run_latency() -> Written:
    """For `calls` calls of `sim.run`."""
    m, options = school_sir()
    return m, options | {"params": {"beta": 1.8, "gamma": 0.45}, "calls": 3_000}


def power_hawkes() -> Written:
    m = pp.Model("power_hawkes")
    mu, k, c, p, cap = m.parameters(mu=1.0, k=0.12, c=0.1, p=1.5, cap=5.0)
    drive = mu + pp.history("event", k / (c + pp.age) ** p)
    m.jump("event", cap * sp.tanh(drive / cap))
    return m, {"t_end": 2000, "keep_events": False}


MODELS = [
    *(seasonal_sirs, toggle_switch, age_seir, network_sis, ising, hawkes_exp, lif_network),
    *(mgc_queue, signal_poisson, abc_sweep, run_latency, power_hawkes),
]
INPUTS = {
    "age_seir": contact_matrix,
    "network_sis": scale_free_graph,
    "hawkes_exp": hawkes_graph,
    "lif_network": neuron_graph,
    "signal_poisson": measured_rate,
    "abc_sweep": prior_draws,
}
