"""Clocks and delays whose laws are truncations and mixtures, with atoms and with cure fractions."""

import numpy as np
import pytest
from clocks.tools import METHODS, QUEUEING, Truncated, firing_times, one_shot
from scipy import stats
from support import assert_frequencies, assert_law

import pointproc as pp

INF = np.inf
every_method = pytest.mark.parametrize("method", METHODS)

ATOMS = {0: 0.1, 1: 0.25, 2.5: 0.05, 6: 0.05, INF: 0.15}
SMOOTH = Truncated(stats.gamma(2), 0.5, 4)
MIXED = pp.Mixture(
    [
        pp.Fixed(1),
        pp.Truncated(pp.Gamma(2, 1), 0.5, 4),
        pp.Truncated(pp.Empirical([0, 0, 1, 2.5, 6, 9]), 0, 7),
        pp.Fixed(INF),
    ],
    [0.2, 0.4, 0.25, 0.15],
)


def assert_mixed(ages, least=0):
    """Against the law of `MIXED`, given that it is at least some age."""
    atoms = {at: chance for at, chance in ATOMS.items() if at >= least}
    chances = np.array([0.4 * SMOOTH.sf(least), *atoms.values()])
    kinds = sum(k * (ages == at) for k, at in enumerate(atoms, 1))
    assert_frequencies(kinds, chances / chances.sum())
    assert_law(ages[kinds == 0], Truncated(SMOOTH, least, 4).cdf)


@every_method
@pytest.mark.parametrize("age", [0, 1, 1.5])
def test_atoms_a_density_and_a_cure_fraction(method, age):
    assert_mixed(firing_times(one_shot(MIXED, since=-age), method) + age, age)


@every_method
def test_events_that_touch_the_law_try_no_atom_twice(method):
    m = pp.Model()
    unit = m.variable("unit", 1)
    m.trigger("touch", {unit: 3 - unit}, at=[0.5, 1, 2, 2.5])
    law = pp.Mixture([MIXED], [unit])
    assert_mixed(firing_times(one_shot(law, m), method))


@every_method
def test_a_run_is_resumed_on_an_atom_and_between_them(method):
    m = pp.Model()
    i = m.index("i", 100)
    m.clock("ring", MIXED, since=0, when=(left := m.count("left", np.ones(100)))[i] > 0, over=i,
            effect={left[i]: 0})  # fmt: skip
    sim, times = m.compile(method), []
    for seed in range(20):
        runs = [sim.run(1, seed=seed)]
        runs += [sim.resume(runs[0], 1.7)]
        runs += [sim.resume(runs[1], 10)]
        times += [time for run in runs for time in run.times("ring")]
    assert_mixed(np.append(times, [INF] * (2000 - len(times))))


def delays(law, count=4000):
    m = pp.Model()
    m.trigger("sent", at=[0], over=m.index("i", count))
    m.delayed("received", "sent", law)
    times = pp.simulate(m, INF, seed=1).times("received")
    return np.append(times, np.full(count - len(times), INF))


def test_a_delay():
    assert_mixed(delays(MIXED))
    assert_law(delays(pp.InverseGaussian(2, 5)), stats.invgauss(2 / 5, scale=5).cdf)
    assert np.all(delays(pp.Fixed(INF)) == INF)


@every_method
def test_an_infinite_wait_never_ends_until_it_is_shortened(method):
    assert np.all(firing_times(one_shot(pp.Fixed(INF)), method, runs=2) == INF)
    m = pp.Model()
    off = m.count("off", 1)
    m.trigger("on", {off: 0}, at=[1])
    wait = pp.Fixed(m.parameter("waits", [3, INF])[off])
    assert np.all(firing_times(one_shot(wait, m), method, runs=2) == 3)


@every_method
def test_a_falling_gompertz_hazard_may_never_fire(method):
    times = firing_times(one_shot(pp.Gompertz(-2, 3), since=-0.1), method)
    total = 1.5 * np.exp(-0.2)
    assert_frequencies(np.isinf(times).astype(int), [-np.expm1(-total), np.exp(-total)])
    assert_law(times[times < INF], lambda t: np.expm1(total * np.expm1(-2 * t)) / np.expm1(-total))


@every_method
@pytest.mark.parametrize(
    "law",
    [
        pp.Truncated(pp.Exponential(1), 0, 2),
        pp.Mixture([pp.Uniform(0, 1), pp.Fixed(2), pp.Fixed(INF)], [1, 1, 0]),
    ],
)
def test_a_clock_that_is_older_than_its_last_value_fires_at_once(law, method):
    assert np.all(firing_times(one_shot(law, since=-3), method, runs=5) == 0)


@every_method
def test_a_far_tail(method):
    times = firing_times(one_shot(pp.Truncated(pp.Normal(-100, 1), 0, 0.02)), method)
    assert_law(times, stats.truncnorm(100, 100.02, -100).cdf)


@pytest.mark.parametrize("method", QUEUEING)
def test_an_end_that_moves(method):
    times = firing_times(one_shot(pp.Truncated(pp.Uniform(0, 5), 0, 2 - pp.t)), method)
    assert_law(times, stats.beta(1, 0.5).cdf)


def test_different_laws_have_different_digests():
    a, b, c = pp.Gamma(1, 2), pp.Weibull(1, 2), pp.Empirical([1])
    laws = [pp.Truncated(x, 0, 3) for x in (a, b, c, pp.Empirical([2]))]
    laws += [pp.Mixture(parts, [1, 2]) for parts in ([a, b], [b, a], [a, c], [c, a])]
    runs = [one_shot(law).compile().run(0) for law in laws]
    for k, law in enumerate(laws):
        sim = one_shot(law).compile()
        sim.resume(runs[k], 1)
        for other in runs[:k]:
            with pytest.raises(ValueError, match="model"):
                sim.resume(other, 1)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda: pp.Truncated(pp.Normal(0, 1), -1, 1), "it can be -1, and a waiting time"),
        (lambda: pp.Mixture([pp.Normal(0, 1)], [1]), "it can be -oo, and a waiting time"),
        (lambda: pp.Truncated(pp.Poisson(1), 0, 9), "it is a law for marks"),
        (lambda: pp.Truncated(pp.Hazard(1), 0, 9), "cannot hold pp.Hazard"),
        (lambda: pp.Truncated(3, 0, 9), "Truncated needs a law"),
        (lambda: pp.Mixture([pp.Fixed(1)], [1, 2]), "has 1 laws and 2 weights"),
        (lambda: pp.Mixture([pp.Fixed(1)], [0]), "none of its weights is positive"),
        (lambda: pp.Mixture([pp.Fixed(1), pp.Fixed(2)], [1, pp.t]), "but not continuously"),
        (lambda: pp.Fixed(-INF), "must be finite or inf"),
    ],
)
def test_what_is_no_waiting_time_is_refused(law, cause):
    with pytest.raises(pp.ModelError, match=cause):
        one_shot(law()).compile()
