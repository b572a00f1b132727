"""History terms under every method, against expectations that the tests compute themselves."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, linalg, stats
from support import assert_law, assert_mean, assert_same_mean, under_every_method

import pointproc as pp

age = pp.age


def network(edges, mu, alpha, beta):
    m = pp.Model("hawkes")
    mu, alpha, beta = m.parameters(mu=mu, alpha=alpha, beta=beta)
    g = m.graph("g", edges)
    excitation = pp.history("spike", alpha * g.weight * sp.exp(-beta * age), via=g)
    m.jump("spike", rate=mu + excitation, over=g.node)
    return m


TEN = pp.graphs.erdos_renyi(10, 0.2, seed=1)
METHODS = pp.methods(network(TEN, 0.5, 0.1, 2))


@pytest.mark.parametrize("method", METHODS)
def test_long_run_rates_on_a_directed_connectome(data, method):
    edges = pp.read_graph(data / "graphs" / "herm_full_edgelist.csv")
    acting = edges.toarray().T
    scale = 0.5 / np.abs(np.linalg.eigvals(acting)).max()
    sim = network(edges, 1, 10 * scale, 10).compile(method)
    ensemble = sim.ensemble(100, runs=8, seed=1, keep_events=False)
    response = np.linalg.inv(np.eye(edges.size) - scale * acting)
    rates = response.sum(axis=1)
    # Starting without history loses response @ (rates - 1) / beta events.
    expected = 100 * rates - response @ (rates - 1) / 10
    error = np.sqrt(100 * (response**2 @ rates) / 8)
    z = (ensemble.counts["spike"].mean(axis=0) - expected) / error
    assert np.abs(z).max() < 5
    assert np.abs(100 * (response.sum(axis=0) - rates) / error).max() > 10, "a transpose would pass"


@pytest.mark.parametrize("method", METHODS)
def test_rescaled_gaps_are_exponential(method):
    """The check of Zagatti et al. (2024): 10 nodes, 250 runs to t = 200."""
    acts = TEN.toarray()
    gaps = []
    for run in network(TEN, 0.5, 0.1, 2).compile(method).ensemble(200, runs=250, seed=1).runs:
        time, member = run.events.time, run.events.member
        arrived = np.cumsum(acts[member], axis=0)
        remaining = np.cumsum(acts[member] * np.exp(2 * time)[:, None], axis=0)
        compensator = 0.5 * time[:, None] + 0.05 * (
            arrived - remaining * np.exp(-2 * time)[:, None]
        )
        # A fixed number of gaps, since those that fit into a fixed time are biased short.
        gaps += [np.diff(compensator[member == node, node], prepend=0)[:50] for node in range(10)]
    assert_law(np.concatenate(gaps), stats.expon.cdf)


def self_exciting(kernel, link=lambda x: x):
    m = pp.Model()
    m.jump("n", link(1 + pp.history("n", kernel)))
    return m


KERNELS = {
    "rising first": 2 * age * sp.exp(-2 * age),
    "a cubic times an exponential": age**3 * sp.exp(-2 * age),
    "a difference of exponentials": sp.exp(-age) - sp.exp(-2 * age),
    "a power of two": 0.4 * 2 ** (-age),
    "a bump": 0.8 * sp.exp(-8 * (age - 1) ** 2),
    "a power law": 0.5 / (1 + age) ** 2,
    "cut off": sp.Piecewise((sp.exp(-age), age < 1), (0, True)),
    "ringing": sp.exp(-2 * age) * (1 + sp.cos(5 * age)),
    "steps and a tail": pp.steps([0.5, 1], [0.5]) + 0.3 * sp.exp(-age),
}


def renewal_mean(kernel, t_end, points=2000):
    """The mean count: the mean rate is 1 plus its convolution with the kernel."""
    step = t_end / points
    fine = sp.lambdify(age, kernel)((np.arange(2 * points) + 0.5) * step / 2)
    weights = np.concatenate([fine[:1], fine[1:-1:2] + fine[2::2]]) * step / 2
    system = np.eye(points) - linalg.toeplitz(weights, np.zeros(points))
    return linalg.solve_triangular(system, np.ones(points), lower=True).sum() * step


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in KERNELS for method in pp.methods(self_exciting(KERNELS[name]))],
)
def test_any_kernel_has_the_mean_of_the_renewal_equation(name, method):
    ensemble = self_exciting(KERNELS[name]).compile(method).ensemble(5, runs=10_000, seed=1)
    assert_mean(ensemble.counts["n"], renewal_mean(KERNELS[name], 5))


INHIBITING = 2 * sp.exp(-3 * age) - 3 * age * sp.exp(-age)


@under_every_method(lambda: self_exciting(INHIBITING, lambda x: sp.log(1 + sp.exp(3 * x))))
def test_a_non_linear_rate_with_inhibition(sim):
    time, kernel = (
        sim.run(np.inf, seed=1, max_events=6000).events.time,
        sp.lambdify(age, INHIBITING),
    )
    gaps = []
    for k in range(1, len(time)):
        grid = np.linspace(time[k - 1], time[k], 129)
        drive = 1 + kernel(grid[:, None] - time[max(0, k - 40) : k]).sum(axis=1)
        gaps.append(integrate.simpson(np.logaddexp(0, 3 * drive), x=grid))
    assert_law(gaps, stats.expon.cdf)
    assert_mean(gaps, 1)


def test_auto_follows_a_parameter_that_changes_sign():
    m = pp.Model()
    a = m.parameter("a", 1)
    m.jump("n", 2 + pp.history("source", a * sp.exp(-age)))
    m.jump("source", 0)
    sim, past = m.compile(), pp.Events([0], "source")
    for value in (1, -1.5, 3):
        ensemble = sim.ensemble(2, runs=20_000, seed=1, params={"a": value}, history=past)
        assert_mean(ensemble.counts["n"], 4 + value * (1 - np.exp(-2)))
    with pytest.raises(pp.SimulationError, match="negative"):
        sim.run(2, params={"a": -3}, history=past)


WEIGHTS = np.array([[0.0, 2.0, 0.5], [0.0, 0.0, 1.0], [3.0, 0.0, 0.25]])
DECAYS = np.arange(1.0, 6.0)
PAST = pp.Events([-2, -1, -0.5], "a", member=[0, 2, 0], marks={"size": [1, 2, 3]})


def routed(route):
    """Events of `a` are only given as history, and an observable shows one term over them."""
    m = pp.Model()
    g, j = m.graph("g", WEIGHTS), m.index("j", 2)
    size = m.mark("size", pp.Fixed(1))
    w, decay = m.parameters(w=[1.0, 10.0, 100.0], decay=DECAYS)
    m.jump("a", 0, over=g.node, marks=[size])
    m.observe("h", route(g, j, size, w, decay))
    return m


def expected_by_edge(kernel):
    source, target = np.nonzero(WEIGHTS)
    total = np.zeros(3)
    for time, member, size in zip(PAST.time, PAST.member, PAST.marks["size"], strict=True):
        for edge in np.flatnonzero(source == member):
            total[target[edge]] += kernel(1 - time, size, edge, member, target[edge])
    return total


W = [1, 10, 100]
ROUTES = {
    "all members": (
        lambda g, j, size, w, decay: pp.history("a", size * sp.exp(-age)),
        np.exp(-3) + 2 * np.exp(-2) + 3 * np.exp(-1.5),
    ),
    "own events": (
        lambda g, j, size, w, decay: w[g.node] * pp.history("a", size),
        [4, 0, 200],
    ),
    "all members, for another family": (
        lambda g, j, size, w, decay: pp.history("a", w[j] * size),
        [6, 60],
    ),
    "weights and both ends": (
        lambda g, j, size, w, decay: pp.history(
            "a", g.weight * w[g.source] / w[g.target] * age, via=g
        ),
        expected_by_edge(lambda age, size, e, s, t: WEIGHTS[s, t] * W[s] / W[t] * age),
    ),
    "a decay by edge": (
        lambda g, j, size, w, decay: pp.history("a", age * sp.exp(-decay[g.edge] * age), via=g),
        expected_by_edge(lambda age, size, e, s, t: age * np.exp(-DECAYS[e] * age)),
    ),
    "a decay by target": (
        lambda g, j, size, w, decay: pp.history("a", sp.exp(-decay[g.node] * age), via=g),
        expected_by_edge(lambda age, size, e, s, t: np.exp(-DECAYS[t] * age)),
    ),
    "a decay by mark": (
        lambda g, j, size, w, decay: pp.history("a", sp.exp(-size * g.weight * age), via=g),
        expected_by_edge(lambda age, size, e, s, t: np.exp(-size * WEIGHTS[s, t] * age)),
    ),
    "steps of marks and weights": (
        lambda g, j, size, w, decay: pp.history(
            "a", pp.steps([0, 1.7, 2.5], [size + g.weight, -1]), via=g
        ),
        expected_by_edge(
            lambda age, size, e, s, t: size + WEIGHTS[s, t] if age < 1.7 else -float(age < 2.5)
        ),
    ),
}


@pytest.mark.parametrize("name", ROUTES)
def test_each_route_sums_the_right_events(name):
    route, expected = ROUTES[name]
    for method in pp.methods(routed(route)):
        run = routed(route).compile(method).run(1, history=PAST, save_at=[0, 1])
        assert run.final["h"] == pytest.approx(expected, rel=1e-12), method
        assert run["h"][1] == pytest.approx(expected, rel=1e-12), method


def test_a_condition_on_history_leaves_its_kernel_whole():
    m = pp.Model()
    recent = pp.history("a", pp.steps([0, 1], [1]))
    m.jump("a", 1)
    m.jump("b", sp.Piecewise((5, recent > 0), (0, True)))
    plain = pp.Model()
    plain.jump("a", 1)
    plain.jump("b", 5 * sp.Min(1, recent))
    first, second = (x.compile().ensemble(4, runs=5000, seed=1).counts["b"] for x in (m, plain))
    assert_same_mean(first, second)
    assert_mean(first, 5 * (np.exp(-1) + 3 * (1 - np.exp(-1))))


def test_events_that_can_add_nothing_are_forgotten():
    sim = self_exciting(KERNELS["cut off"]).compile("coevolve")
    assert sim.run(10_000, seed=1, keep_events=False, max_memory=10_000).counts["n"] > 20_000


@under_every_method(lambda: network(np.ones((1, 1)), 0, 0.5, 1))
def test_a_cluster_dies_out(sim):
    ensemble = sim.ensemble(np.inf, runs=20_000, seed=1, history=pp.Events([0], "spike"))
    assert set(ensemble.status) == {"finished"}
    assert_mean(ensemble.counts["spike"], 1)
