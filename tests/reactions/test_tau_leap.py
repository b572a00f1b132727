"""Tau-leaping is approximate, by a few per cent at most, and says so."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_frequencies, assert_law, assert_mean, assert_poisson, under_every_method

import pointproc as pp


def test_it_is_labelled_approximate_and_never_chosen():
    m = pp.models.sir()
    sim = m.compile("tau_leap")
    assert "tau_leap" not in pp.methods(m)
    assert "approximate" in sim.explain()
    assert not sim.run(1, seed=1).is_exact


def test_it_leaps_over_more_events_than_could_be_fired():
    m = pp.Model()
    X = m.count("X", 10**12)
    m.reaction(X, 0, 1.0)
    run = m.compile("tau_leap").run(1, seed=1, keep_events=False)
    # Euler's method, with steps that change the rate by 3%.
    assert run.final["X"] == pytest.approx(1e12 / np.e, rel=0.02)
    assert run.stats.events == 10**12 - run.final["X"]


def test_constant_rates_are_exact_also_between_leaps_and_across_steps():
    m = pp.Model()
    m.reaction(0, m.count("X", 0), m.signal("k", [0, 1, 2], [100, 0, 300]))
    X = m.compile("tau_leap").ensemble(3, 5000, seed=1, save_at=[0.3, 2, 2.5])["X"]
    for column, mean in zip(X.T, [30, 100, 250], strict=True):
        assert_poisson(column, mean)


def test_an_equilibrium_has_its_mean_and_nearly_its_variance():
    m = pp.Model()
    X = m.count("X", 10_000)
    m.reaction(0, X, 10_000)
    m.reaction(X, 0, 1.0)
    X = m.compile("tau_leap").ensemble(4, 10_000, seed=1, save_at=[4])["X"]
    assert X.mean() == pytest.approx(10_000, abs=4.5)
    # The excess is 2.5% by design, and 4.5 standard errors are 6.4%.
    assert X.var() == pytest.approx(10_000, rel=0.09)


def test_dimerisation_is_close_to_the_exact_method():
    m = pp.Model()
    A, B = m.counts(A=5000, B=0)
    m.reaction(2 * A, B, 4e-4)
    m.reaction(B, 2 * A, 0.3)
    leapt, exact = (
        m.compile(method).ensemble(2, 2000, seed=1, save_at=[0.3, 2])["A"]
        for method in ("tau_leap", "direct")
    )
    assert leapt.mean(axis=0) == pytest.approx(exact.mean(axis=0), rel=0.01)
    assert leapt.std(axis=0) == pytest.approx(exact.std(axis=0), rel=0.12)


def test_small_counts_take_exact_steps():
    m = pp.Model()
    m.reaction(m.count("X", 30), 0, 1.0)
    X = m.compile("tau_leap").ensemble(1, 10_000, seed=1, save_at=[1])["X"][:, 0]
    assert_frequencies(X, stats.binom.pmf(np.arange(31), 30, np.exp(-1)))


def test_no_count_turns_negative_as_species_run_out():
    m = pp.Model()
    A, B, C = m.counts(A=20_000, B=7000, C=0)
    m.reaction(A + B, C, 1e-3)
    m.reaction(2 * A + B, 2 * C, 1e-7)
    m.reaction(A, C, 0.5)
    sim = m.compile("tau_leap")
    ensemble = sim.ensemble(np.inf, 200, seed=1, save_at=np.geomspace(1e-3, 60, 200))
    assert min(ensemble[name].min() for name in "ABC") == 0
    assert (ensemble["A"] + ensemble["C"] == 20_000).all()
    assert (ensemble.final["A"] == 0).all()
    kept = sim.run(np.inf, seed=1, save_at="events")
    assert min(kept[name].min() for name in "ABC") == 0


def test_leaps_give_one_path_whatever_is_saved():
    sim = pp.models.sir(susceptible=90_000, infected=10_000, b=3e-6).compile("tau_leap")
    kept, saved = sim.run(30, seed=2), sim.run(30, seed=2, save_at=np.arange(31))
    assert dict(kept.final) == dict(saved.final)
    assert (np.diff(kept.events.time) >= 0).all()
    assert np.array_equal(saved["R"], np.searchsorted(kept.times("recover"), saved.t, "right"))


def within(x, low, high, height=1):
    return sp.Piecewise((height, (low < x) & (x < high)), (0, True))


def births(rate=1000, initial=0):
    m = pp.Model()
    X = m.count("X", initial)
    m.reaction(0, X, rate)
    return m, X


def leapt(m, t_end, runs=2000):
    return m.compile("tau_leap").ensemble(t_end, runs, seed=1, keep_events=False)


def jump_in_a_window():
    m, X = births()
    m.jump("seen", within(X, 5000, 5100, 10))
    return m


@under_every_method(jump_in_a_window)
def test_exact_methods_see_a_window(sim):
    assert_mean(sim.ensemble(6, 200, seed=1, keep_events=False).counts["seen"], 0.99)


def test_leaps_do_not_pass_the_window_of_a_jump():
    # X stays for a mean time of 1 / 1000 at each of the window's 99 values.
    assert_mean(leapt(jump_in_a_window(), 10).counts["seen"], 0.99)


@pytest.mark.parametrize(
    ("rate", "mean"),
    [
        (lambda X: within(X, 10**9, 10**9 + 4, 1e9), 3),
        (lambda X: 1e6 * sp.exp(-(((X - 10**9) / 1000) ** 2)), np.sqrt(np.pi)),
        (lambda X: 1e3 * sp.Max(0, 1000 - abs(X - 10**9)), 1),
    ],
)
def test_nor_that_of_a_reaction_among_more_events_than_could_be_fired(rate, mean):
    m, X = births(1e9)
    m.reaction(0, m.count("Y", 0), rate(X))
    assert_mean(leapt(m, 2, runs=200).final["Y"], mean)


def test_nor_one_of_a_total_or_of_a_chosen_element():
    m = pp.Model()
    i = m.index("i", 20)
    X, chosen = m.counts(X=np.zeros(20, int), chosen=3)
    m.reaction(0, X[i], 500, over=i)
    m.jump("total", within(sp.Sum(X[i], (i, 0, 19)), 50_000, 50_011, 2000))
    m.jump("element", within(X[chosen], 2000, 2003, 500))
    counts = leapt(m, 8, runs=200).counts
    assert_mean(counts["total"], 2)
    assert_mean(counts["element"], 2)


def test_triggers_and_stops_act_at_the_very_count():
    m = pp.Model()
    X, noted = m.counts(X=10**6, noted=0)
    m.reaction(X, 0, 1.0)
    m.trigger("window", {noted: X}, when=(X < 700_003) & (X > 700_000))
    m.stop_when(sp.Eq(X, 500_000))
    final = leapt(m, 5, runs=50).final
    assert (set(final["noted"]), set(final["X"])) == ({700_002}, {500_000})


def test_a_rare_reaction_sets_off_a_trigger_at_once_while_another_leaps():
    m, X = births(1e9)
    Y, when = m.count("Y", 0), m.variable("when", 0)
    m.reaction(0, Y, 1.0)
    m.trigger("first", {when: pp.t}, when=Y > 0)
    final = leapt(m, 30, runs=500).final
    assert_law(final["when"], stats.expon.cdf)
    assert_mean(final[X], 3e10)


def test_a_condition_of_counts_and_time_is_met_on_time():
    m, X = births(1e6, initial=10**6)
    m.stop_when(2e6 * pp.t > X)
    run = m.compile("tau_leap").run(5, seed=1, keep_events=False)
    assert run.t_end == pytest.approx(run.final["X"] / 2e6, rel=1e-12)


def test_a_smooth_rate_in_bytecode_is_leapt_over():
    m = pp.Model()
    X = m.count("X", 10**12)
    m.reaction(X, 0, X / (X + 1e12))
    # Then log x - 1 / x falls by 1 in unit time, for x = X / 1e12.
    run = m.compile("tau_leap").run(1 + np.log(2), seed=1, keep_events=False)
    assert run.final["X"] == pytest.approx(5e11, rel=0.02)


def test_a_flow_is_refused():
    m = pp.models.sir()
    m.flow(m.variable("v", 0.0), 1)
    with pytest.raises(pp.ModelError, match="a leap cannot follow a flow"):
        m.compile("tau_leap")
