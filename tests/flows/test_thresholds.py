"""Linear flows that cross thresholds, against a simulation that finds each root with SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy import optimize

import pointproc as pp

SIZE, REST, REFRACTORY = 30, -49, 5
RNG = np.random.default_rng(1)
START = RNG.uniform(-60, -50, SIZE)
WEIGHTS = (RNG.random((SIZE, SIZE)) < 0.3) * np.where(np.arange(SIZE) < 24, 4.0, -9)[:, None]


def cuba():
    m = pp.Model()
    g = m.graph("g", WEIGHTS)
    v, ge, gi = m.variable("v", START), m.variable("ge", 0 * START), m.variable("gi", 0 * START)
    i, j, awake = g.node, g.target, m.count("awake", np.ones(SIZE, int))
    m.flow(v[i], awake[i] * (ge[i] + gi[i] - (v[i] - REST)) / 20, over=i)
    m.flow(ge[i], -ge[i] / 5, over=i)
    m.flow(gi[i], -gi[i] / 10, over=i)
    synapses = {ge[j]: ge[j] + sp.Max(g.weight, 0), gi[j]: gi[j] + sp.Min(g.weight, 0)}
    m.trigger("spike", {v[i]: -60, awake[i]: 0, **synapses}, when=v[i] > -50, over=i)
    m.delayed("wake", "spike", pp.Fixed(REFRACTORY), {awake[i]: 1})
    return m


def cuba_spikes(t_end):
    v, ge, gi, waking = START.copy(), np.zeros(SIZE), np.zeros(SIZE), np.full(SIZE, np.inf)

    def potential(u):
        leak = (v - REST + ge / 3 + gi) * np.exp(-u / 20)
        free = REST + leak - ge / 3 * np.exp(-u / 5) - gi * np.exp(-u / 10)
        return np.where(waking == np.inf, free, v)

    now, spikes = 0, []
    while now < t_end:
        step, k = min(0.02, waking.min() - now), None
        for above in np.flatnonzero(potential(step) > -50):
            if potential(step)[above] > -50:
                gap = lambda u, k=above: potential(u)[k] + 50  # noqa: E731
                step, k = optimize.brentq(gap, 0, step, xtol=1e-15), above
        v, now = potential(step), now + step
        ge, gi = ge * np.exp(-step / 5), gi * np.exp(-step / 10)
        waking[waking <= now + 1e-13] = np.inf
        if k is not None:
            spikes.append((now, k))
            v[k], waking[k] = -60, now + REFRACTORY
            ge, gi = ge + np.maximum(WEIGHTS[k], 0), gi + np.minimum(WEIGHTS[k], 0)
    return np.array(spikes).T


def test_a_current_based_network_has_exact_spike_times():
    times, members = cuba_spikes(300)
    run = cuba().compile().run(300)
    assert (run.stats.ode_steps, len(times) > 100) == (0, True)
    np.testing.assert_allclose(run.times("spike"), times, rtol=1e-9)
    np.testing.assert_allclose(run.times("spike", member=3), times[members == 3], rtol=1e-9)


@pytest.mark.parametrize("chunk", [1, 7])
def test_it_goes_on_after_any_event(chunk):
    sim = cuba().compile()
    parts = [part.times("spike") for part in sim.stream(100, chunk_events=chunk)]
    np.testing.assert_allclose(np.concatenate(parts), sim.run(100).times("spike"), rtol=1e-10)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_a_neuron_fires_at_the_nearest_doubles(unit):
    m = pp.Model()
    v = m.variable("v", 0.0)
    m.flow(v, 2 * unit - v)
    m.trigger("spike", {v: 0}, when=v >= unit)
    times = pp.simulate(m, 7).times("spike")
    np.testing.assert_allclose(times, np.log(2) * np.arange(1, 11), rtol=2e-15)


@pytest.mark.parametrize(("margin", "count"), [(-1e-11, 1), (0, 0), (1e-11, 0)])
def test_a_crest_fires_only_if_it_passes(margin, count):
    m = pp.Model()
    x, y = m.variable("x", 0.0), m.variable("y", 1.0)
    m.flow(y, -y)
    m.flow(x, y - x)
    m.trigger("probe", when=x >= np.exp(-1) + margin)
    assert pp.simulate(m, 1e6).counts["probe"] == count


def test_a_limit_is_not_reached_while_events_change_the_speed():
    m = pp.Model()
    x, k = m.variable("x", 0.0), m.variable("k", 1.0)
    m.flow(x, k * (0.3 - x) / 7)
    m.jump("change", 1, {k: 3 - k})
    m.trigger("probe", when=x >= 0.3)
    assert pp.simulate(m, 2000, seed=1).counts["probe"] == 0


def test_an_event_may_put_a_variable_just_on_its_threshold():
    m = pp.Model()
    x, y = m.variable("x", 1.0), m.variable("y", 0.0)
    m.flow(x, -x)
    m.flow(y, 0)
    m.trigger("tick", {y: y + 0.25}, at=np.arange(1, 9))
    m.trigger("full", {y: 0}, when=y >= 1)
    m.trigger("clear", {x: 0}, at=[50])
    m.trigger("empty", when=x <= 0)
    run = pp.simulate(m, 100)
    assert (run.times("full").tolist(), run.times("empty").tolist()) == ([4, 8], [50])


def test_a_threshold_that_events_move_beside_growth():
    m = pp.Model()
    x, size = m.variable("x", 1.0), m.variable("size", 2.0)
    m.flow(x, x)
    m.trigger("divide", {x: x / 2, size: 3 * size}, when=x / size > 1)
    times = pp.simulate(m, 50).times("divide")
    np.testing.assert_allclose(times, np.log(2) + np.log(6) * np.arange(28), rtol=1e-14)


def test_a_stop_sees_a_neuron_whose_rate_has_a_bracket():
    m = pp.Model()
    g = m.graph("g", np.ones((40, 40)) - np.eye(40))
    v, i = m.variable("v", np.zeros(40)), g.node
    m.flow(v[i], -v[i], over=i)
    m.jump("spike", 1 + sp.tanh(v[i]), {v[g.target]: v[g.target] + 0.01}, over=i)
    m.stop_when(v[7] > 0.6)
    runs = (m.compile().run(100, seed=seed, save_at="events") for seed in range(5))
    for run in runs:
        assert (run.status, run.stats.ode_steps) == ("stopped", 0)
        assert run["v"][:-1, 7].max() <= 0.6 < run.final["v"][7]
