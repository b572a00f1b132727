"""Kernels on graphs under every method, against the renewal equation and each other."""

import numpy as np
import pytest
import sympy as sp
from support import assert_mean, assert_poisson, assert_same_mean, under_every_method

import pointproc as pp

age = pp.age
WEIGHTS = np.array([[0.0, 2.0, 0.5], [0.0, 0.0, 1.0], [0.7, 0.0, 0.25]])
BASELINES = np.array([1.0, 0.25, 0.0])
PAST = pp.Events([-2.5, -0.75, -0.25, 0], "n", member=[1, 0, 2, 0])
T_END = 3

KERNELS = {
    "a delayed step": pp.steps([0.5, 1], [1.2]),
    "three steps": pp.steps([0, 0.25, 0.5, 1.5], [0.9, 0, 0.4]),
    "a step that never ends": sp.Piecewise((0.2, age > 0.5), (0, True)),
    "a power law": 0.3 / (age + 0.5) ** 1.5,
}


def network(kernel):
    m = pp.Model()
    g = m.graph("g", WEIGHTS)
    baseline = m.parameter("baseline", BASELINES)
    m.jump("n", baseline[g.node] + pp.history("n", g.weight * kernel, via=g), over=g.node)
    return m


def renewal_means(kernel, points=1200):
    """The mean counts: the mean rates are the drive plus their convolution with the kernel."""
    step, kernel = T_END / points, sp.lambdify(age, kernel)
    fine = kernel((np.arange(2 * points) + 0.5) * step / 2)
    lags = np.concatenate([fine[:1], fine[1:-1:2] + fine[2::2]]) * step / 2
    times = (np.arange(points) + 0.5) * step
    rates = BASELINES + kernel(times[:, None] - PAST.time) @ WEIGHTS[PAST.member]
    own = np.linalg.inv(np.eye(3) - lags[0] * WEIGHTS)
    for k in range(points):
        rates[k] = (rates[k] + lags[k:0:-1] @ rates[:k] @ WEIGHTS) @ own
    return rates.sum(axis=0) * step


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in KERNELS for method in pp.methods(network(KERNELS[name]))],
)
def test_mean_counts_solve_the_renewal_equation(name, method):
    sim = network(KERNELS[name]).compile(method)
    ensemble = sim.ensemble(T_END, runs=1500, seed=1, history=PAST, keep_events=False)
    assert_mean(ensemble.counts["n"], renewal_means(KERNELS[name]))


def tangled():
    """A non-linear rate of two terms with marks and of state, and a term fed by a trigger."""
    m = pp.Model()
    g = m.graph("g", WEIGHTS)
    size, charge = m.mark("size", pp.Uniform(low=0, high=2)), m.count("charge", 0)
    m.trigger("kick", at=[0.5, 1.25])
    drive = pp.history("n", g.weight * pp.steps([0, 0.2, 0.7], [-3, size]), via=g)
    rest = pp.history("n", pp.steps([0, 0.1], [1]))
    kick = pp.history("kick", pp.steps([0.25, 0.5], [4]))
    rate = sp.Max(0, 2 + drive + kick) * sp.exp(-2 * rest) / (1 + charge / 5)
    m.jump("n", rate, {charge: charge + 1}, over=g.node, marks=[size])
    m.jump("leak", charge, {charge: charge - 1})
    return m


@pytest.mark.parametrize("method", ["local_graph", "full_scan"])
def test_non_linear_rates_agree_with_the_direct_method(method):
    counts = [
        tangled().compile(name).ensemble(3, runs=8000, seed=seed, keep_events=False).counts["n"]
        for seed, name in enumerate([method, "direct"])
    ]
    assert_same_mean(*counts)
    assert_same_mean(*(x**2 for x in counts))


def inhibited():
    m = pp.Model()
    m.jump("n", 1 + pp.history("source", pp.steps([1, 2], [-2])))
    m.jump("source", 0)
    return m


@under_every_method(inhibited)
def test_a_rate_is_invalid_only_once_the_run_comes_to_it(sim):
    past = pp.Events([0], "source")
    assert_poisson(sim.ensemble(0.9, runs=2000, seed=1, history=past).counts["n"], 0.9)
    with pytest.raises(pp.SimulationError, match=r"'n' is negative \(-1\) at t = 1\b"):
        sim.run(3, seed=1, history=past)


def fading():
    m = pp.Model()
    g = m.graph("g", np.array([[0, 0, 0.1], [0, 0, 0.2], [0, 0, 0]]))
    m.jump("n", pp.history("n", g.weight * pp.steps([0, 1], [3]), via=g), over=g.node)
    return m


@under_every_method(fading)
def test_steps_leave_no_residue(sim):
    past = pp.Events([-0.5, -0.25, 0], "n", member=[0, 1, 0])
    ensemble = sim.ensemble(np.inf, runs=2000, seed=1, history=past)
    assert ensemble.t_end.max() <= 1
    assert_poisson(ensemble.counts["n"][:, 2], 0.9)


@pytest.mark.parametrize("method", ["branching", "local_graph", "full_scan", "coevolve"])
def test_an_explosion_of_steps_is_caught(method):
    sim = pp.models.sparse_network(np.ones((2, 2)), height=50).compile(method)
    for keep_events in (True, False):
        with pytest.raises(pp.SimulationError, match="exploded"):
            sim.run(1e4, seed=1, keep_events=keep_events, max_memory=10**6)


@pytest.mark.parametrize("method", ["branching", "local_graph", "coevolve"])
def test_memory_does_not_grow_with_the_horizon(method):
    sim = pp.models.sparse_network(20).compile(method)
    assert sim.run(500, seed=1, keep_events=False, max_memory=10_000).stats.events > 50_000


@pytest.mark.parametrize("method", ["branching", "local_graph", "coevolve"])
def test_a_procedural_graph_and_its_stored_copy_have_one_law(method):
    graph = pp.graphs.procedural(300, 3, seed=1)
    sims = [pp.models.sparse_network(x, height=12).compile(method) for x in (graph, graph.stored())]
    assert_same_mean(
        *(
            sim.ensemble(0.5, runs=100, seed=seed, keep_events=False).counts["spike"]
            for seed, sim in enumerate(sims)
        )
    )


def epidemic(by_node):
    m = pp.Model()
    g = m.graph("g", WEIGHTS)
    S, I = m.counts(S=[0, 1, 1], I=[1, 0, 0])
    if by_node:
        rate = S[g.node] * g.sum(g.weight * I[g.source])
        m.jump("infect", rate, {S[g.node]: 0, I[g.node]: 1}, over=g.node)
    else:
        rate = S[g.target] * g.weight * I[g.source]
        m.jump("infect", rate, {S[g.target]: 0, I[g.target]: 1}, over=g.edge)
    m.jump("recover", I[g.node], {I[g.node]: 0, S[g.node]: 1}, over=g.node)
    return m


@under_every_method(lambda: epidemic(by_node=True))
def test_an_epidemic_by_node_and_by_edge_has_one_law(sim):
    sims = sim, epidemic(by_node=False).compile("direct")
    paths = [x.ensemble(2, runs=3000, seed=k, save_at=[0.5, 2])["I"] for k, x in enumerate(sims)]
    states = [np.eye(8)[path @ [1, 2, 4]] for path in paths]
    assert_same_mean(*states)


def test_effects_follow_the_out_edges_of_a_procedural_graph():
    m, graph = pp.Model(), pp.graphs.procedural(40, 5, seed=1)
    g, received = m.graph("g", graph), m.count("received", np.zeros(40, int))
    m.jump("send", 1, {received[g.target]: received[g.target] + 1}, over=g.node)
    run = pp.simulate(m, 5, seed=1)
    assert np.array_equal(run.final["received"], run.counts["send"] @ graph.stored().toarray())
    m.observe("around", g.sum(received[g.source]))
    with pytest.raises(pp.ModelError, match="needs the in-edges"):
        m.compile()
