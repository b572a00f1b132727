"""First values that each run draws, and delays that are under way at the start."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_frequencies, assert_law, assert_mean, assert_poisson, under_every_method

import pointproc as pp


def deaths():
    m = pp.Model()
    X = m.count("X", pp.Poisson(m.parameter("mean", 20)))
    m.reaction(X, 0, 0.5, name="death")
    return m


@under_every_method(deaths)
def test_a_poisson_count_that_dies_stays_poisson(sim):
    runs = sim.ensemble(1, runs=4000, seed=1, save_at=[0, 1])
    assert_poisson(runs["X"][:, 0], 20)
    assert_poisson(runs["X"][:, 1], 20 * np.exp(-0.5))
    assert np.array_equal(runs["X"][:, 0] - runs["X"][:, 1], runs.counts["death"])


def sites():
    m = pp.Model()
    i = m.index("i", 40)
    x = m.count("x", pp.Binomial(1, (i + 1) / 50))
    m.jump("leave", x[i] * sp.Min(x.sum(), 1), {x[i]: 0}, over=i)
    m.clock("wake", pp.Gamma(2, 1), when=x[i] < 1, over=i)
    return m


@under_every_method(sites)
def test_rates_sums_and_clocks_start_from_the_drawn_values(sim):
    runs, p = sim.ensemble(0.5, runs=3000, seed=1), np.arange(1, 41) / 50
    assert_mean(runs.final["x"], p * np.exp(-0.5))
    first = sim.ensemble(0.01, runs=200, seed=2, initial={"x": 1})
    assert first.final["x"].mean() > 0.97
    renewals = 0.25 - (1 - np.exp(-1)) / 4
    late = sp.Symbol("s")
    after = sp.integrate(
        sp.exp(late - 0.5) * (late / 2 - (1 - sp.exp(-2 * late)) / 4), (late, 0, 0.5)
    )
    assert_mean(runs.counts["wake"].sum(axis=1), ((1 - p) * renewals + p * float(after)).sum())


@pytest.mark.parametrize("ode", ["auto", "tsit5"])
def test_a_flow_starts_from_its_drawn_value_and_later_states_may_read_it(ode):
    m = pp.Model()
    i, v = m.index("i", 3), m.variable("v", pp.Uniform(1, 2), shape=3)
    m.flow(v[i], -v[i], over=i)
    m.variable("w", pp.Normal(v[i], 0.1))
    m.variable("rest", 10 - v.sum())
    runs = m.compile(ode=ode).ensemble(1, runs=1000, seed=1, save_at=[0, 1])
    first = runs["v"][:, 0]
    assert_law(first.ravel(), stats.uniform(1, 1).cdf)
    assert_law((runs.final["w"] - first).ravel(), stats.norm(0, 0.1).cdf)
    np.testing.assert_allclose(runs["v"][:, 1], first / np.e, rtol=1e-5)
    np.testing.assert_allclose(runs.final["rest"], 10 - first.sum(axis=1))


def test_a_first_value_is_drawn_once_from_the_seed_and_the_parameters():
    sim = deaths().compile()
    assert sim.run(0, seed=3).final["X"] == sim.run(1, seed=3, save_at=[0])["X"][0]
    assert sim.run(0, initial={"X": 7}).final["X"] == 7
    assert sim.run(0, params={"mean": 0}).final["X"] == 0
    part = sim.run(1, seed=1)
    rest = sim.resume(part, 2)
    assert rest.final["X"] == part.final["X"] - rest.counts["death"]
    assert isinstance(deaths().values["X"], pp.Poisson)


def test_a_wrong_first_value_names_its_cause():
    m = pp.Model()
    i = m.index("i", 3)
    with pytest.raises(pp.ModelError, match=r"declare it with m\.variable"):
        m.parameter("k", pp.Normal(0, 1))
    with pytest.raises(
        pp.ModelError, match=r"free indices i of the shape \(3,\), and shape=\(4,\)"
    ):
        m.count("X", pp.Poisson(i), shape=4)
    with pytest.raises(pp.ModelError, match="its mean is -1"):
        m.count("X", pp.Poisson(-1))
    m.count("X", pp.Uniform(1, 2), shape=(2, 2))
    with pytest.raises(pp.SimulationError, match=r"first value of X\[0, 0\] is 1\..*whole number"):
        pp.simulate(m, 1)


def incubating(pending):
    m = pp.Model()
    i = m.index("i", 2)
    E, load = m.count("E", [4, 9]), m.variable("load", 0)
    dose = m.mark("dose", pp.Exponential(1 + i))
    m.jump("infect", 0, {E[i]: E[i] + 1}, marks=dose, over=i)
    effect = {E[i]: E[i] - 1, load: load + dose}
    m.delayed("onset", "infect", pp.Gamma(2, 1), effect, pending=pending(E, i))
    return m


@pytest.mark.parametrize("pending", [lambda E, i: [4, 9], lambda E, i: E, lambda E, i: E[i]])
def test_pending_events_each_have_a_fresh_delay_and_marks(pending):
    sim = incubating(pending).compile()
    runs, done = sim.ensemble(2, runs=4000, seed=1), stats.gamma(2).cdf(2)
    for k, n in enumerate([4, 9]):
        assert_frequencies(runs.counts["onset"][:, k], stats.binom.pmf(np.arange(n + 1), n, done))
    assert_mean(runs.final["load"], done * (4 + 9 / 2))
    assert sim.resume(sim.run(1, seed=1), np.inf).final["E"].tolist() == [0, 0]


def test_wrong_pending_events_are_refused():
    with pytest.raises(pp.ModelError, match=r"shape \(3,\), and its members have the shape \(2,\)"):
        incubating(lambda E, i: [1, 2, 3])
    with pytest.raises(pp.ModelError, match="must be whole"):
        incubating(lambda E, i: 1.5)
    with pytest.raises(pp.SimulationError, match=r"pending=4\.5, which is no whole number"):
        pp.simulate(incubating(lambda E, i: E[i] / 2), 1)
    with pytest.raises(pp.SimulationError, match="memory"):
        pp.simulate(incubating(lambda E, i: 10**12), 1, max_memory=10**7)
