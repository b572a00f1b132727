"""Delays along edges, and edges followed backwards."""

import heapq
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm
from support import assert_mean, under_every_method

import pointproc as pp

WEIGHTS = np.array([[0, 1, 2, 0], [3, 0, 0, 4], [5, 6, 7, 0], [0, 0, 0, 0]]) / 10
SOURCE, TARGET = np.nonzero(WEIGHTS)


def test_a_complete_graph_has_all_pairs():
    assert np.array_equal(pp.graphs.complete(3).toarray(), 1 - np.eye(3))
    assert np.array_equal(pp.graphs.complete(3, loops=True).toarray(), np.ones((3, 3)))
    with pytest.raises(ValueError, match=r"pp\.sum"):
        pp.graphs.complete(10**7)


def test_reversed_edges_keep_their_numbers():
    m = pp.Model()
    g = m.graph("g", WEIGHTS)
    r, i, numbers = g.reversed, g.node, np.arange(len(SOURCE))
    x, w = m.variable("x", [1, 10, 100, 1000]), m.variable("w", numbers + 1.0)
    m.observe("out", r.sum(r.weight * x[r.source] * w[r.edge]) + 0 * x[i])
    m.observe("sources", r.source)
    m.observe("all", pp.sum(x[r.source] * w[r.edge], r.edge))
    seen = m.variable("seen", 0, shape=len(SOURCE))
    m.trigger("tell", {seen[r.edge]: x[i] + r.target}, at=1, over=i)
    m.observe("heard", pp.history("tell", w.size * r.weight * sp.exp(-pp.age), via=r))
    assert r.reversed is g
    assert r.node == g.node
    final = pp.simulate(pickle.loads(pickle.dumps(m)), 2).final
    values = 10.0**TARGET * (numbers + 1)
    np.testing.assert_allclose(final["out"], np.bincount(SOURCE, WEIGHTS[WEIGHTS > 0] * values, 4))
    assert np.array_equal(final["sources"], TARGET)
    assert final["all"] == values.sum()
    assert np.array_equal(final["seen"], 10**TARGET + SOURCE)
    np.testing.assert_allclose(final["heard"], 7 * WEIGHTS.sum(axis=1) / np.e)


def backwards():
    m = pp.Model()
    g = m.graph("g", WEIGHTS)
    r, i, X = g.reversed, g.node, m.count("X", [1, 2, 3, 4])
    k = m.parameter("k", np.arange(7) / 3)
    m.jump("birth", r.sum(k[r.edge] * r.weight * X[r.source]), {X[i]: X[i] + 1}, over=i)
    return m


@under_every_method(backwards)
def test_a_rate_sums_over_reversed_edges(sim):
    matrix = WEIGHTS.copy()
    matrix[SOURCE, TARGET] *= np.arange(7) / 3
    assert_mean(sim.ensemble(1, runs=3000, seed=1).final["X"], expm(matrix) @ [1, 2, 3, 4])


@pytest.mark.parametrize("is_reversed", [False, True])
def test_each_edge_has_its_own_delay_and_the_marks_of_the_cause(is_reversed):
    m = pp.Model()
    g = m.graph("g", WEIGHTS)
    via, got = g.reversed if is_reversed else g, m.variable("got", 0, shape=4)
    size = m.mark("size", pp.Fixed(g.node + 1))
    m.trigger("send", at=g.node, marks=size, over=g.node)
    effect = {got[via.target]: got[via.target] + size}
    m.delayed("arrive", "send", pp.Fixed(via.weight), effect, via=via, pending=np.arange(7) == 3)
    sim = m.compile()
    run, (start, end) = sim.run(9), (TARGET, SOURCE) if is_reversed else (SOURCE, TARGET)
    for edge, weight in enumerate(WEIGHTS[SOURCE, TARGET]):
        assert run.times("arrive", edge).tolist() == [weight] * (edge == 3) + [start[edge] + weight]
    expected = np.bincount(end, (start + 1) * (1 + (np.arange(7) == 3)), 4)
    assert np.array_equal(run.final["got"], expected)
    assert np.array_equal(sim.resume(sim.run(1.2), 9).final["got"], expected)


def test_what_has_no_edges_to_follow_is_refused():
    m = pp.Model()
    g, p = m.graph("g", WEIGHTS), m.graph("p", pp.graphs.procedural(4, 2, seed=1))
    m.jump("one", 1)
    m.jump("each", 1, over=g.node)
    with pytest.raises(pp.ModelError, match="a member of 'one' at each of the 4 nodes"):
        m.delayed("d", "one", pp.Fixed(1), via=g)
    with pytest.raises(pp.ModelError, match="via must be a graph"):
        m.delayed("d", "each", pp.Fixed(1), via=WEIGHTS)
    with pytest.raises(pp.ModelError, match=r"\.stored\(\)"):
        _ = p.reversed
    m.delayed("d", "each", pp.Fixed(1), via=p)
    with pytest.raises(pp.ModelError, match=r"\.stored\(\).*test_edges"):
        m.compile()


def plastic_network(edges, delays, drive):
    m = pp.Model("plastic network")
    g = m.graph("g", edges)
    i, e, back = g.node, g.edge, g.reversed.edge
    delay, mu = m.parameters(delay=delays, mu=drive)
    v, spiked = m.variable("v", 0, shape=g.size), m.variable("spiked", -1e9, shape=g.size)
    w, came = m.variable("w", 0.1, shape=len(edges)), m.variable("came", -1e9, shape=len(edges))
    m.flow(v[i], (mu[i] - v[i]) / 20, over=i)
    stronger = sp.Min(w[back] + 0.01 * sp.exp((came[back] - pp.t) / 20), 0.2)
    m.trigger("spike", {v[i]: 0, spiked[i]: pp.t, w[back]: stronger}, when=v[i] >= 1, over=i)
    weaker = sp.Max(w[e] - 0.012 * sp.exp((spiked[g.target] - pp.t) / 20), 0)
    effect = {v[g.target]: v[g.target] + w[e], w[e]: weaker, came[e]: pp.t}
    m.delayed("arrive", "spike", pp.Fixed(delay[e]), effect, via=g)
    return m


def test_a_plastic_network_with_delays_spikes_as_a_plain_simulation_does():
    generator, edges = np.random.default_rng(1), pp.graphs.erdos_renyi(12, 0.3, True, seed=1)
    delays, mu = generator.uniform(1, 5, len(edges)), generator.uniform(1.05, 1.4, 12)
    v, spiked, now, spikes, travelling = np.zeros(12), np.full(12, -1e9), 0, [], []
    w, came = np.full(len(edges), 0.1), np.full(len(edges), -1e9)
    while True:
        crossings = now + 20 * np.log(np.maximum((mu - v) / (mu - 1), 1))
        crossings[v >= 1] = now
        arrival = travelling[0][0] if travelling else np.inf
        if (time := min(crossings.min(), arrival)) > 500:
            break
        v, now = mu + (v - mu) * np.exp((now - time) / 20), time
        if crossings.min() <= arrival:
            spikes.append((now, k := crossings.argmin()))
            v[k], spiked[k], into = 0, now, edges.target == k
            w[into] = np.minimum(w[into] + 0.01 * np.exp((came[into] - now) / 20), 0.2)
            for edge in np.flatnonzero(edges.source == k):
                heapq.heappush(travelling, (now + delays[edge], edge))
        else:
            k = edges.target[edge := heapq.heappop(travelling)[1]]
            v[k] += w[edge]
            w[edge], came[edge] = max(w[edge] - 0.012 * np.exp((spiked[k] - now) / 20), 0), now
    run = pp.simulate(plastic_network(edges, delays, mu), 500)
    times, members = np.transpose(spikes)
    assert len(times) > 150
    for k in range(12):
        np.testing.assert_allclose(run.times("spike", k), times[members == k], rtol=1e-9)
    np.testing.assert_allclose(run.final["w"], w, atol=1e-9)
    assert w.std() > 0.01
