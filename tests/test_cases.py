"""Small models with known answers, each a kind of fault, under every method that takes it."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import (
    assert_frequencies,
    assert_law,
    assert_mean,
    assert_poisson,
    assert_variance,
    under_every_method,
)

import pointproc as pp
from pointproc.simulation.catalogue import exact_methods

t = pp.t
RUNS = 10_000


def counter(rate, **options):
    """A model of one process, `n`; a function gets the model and gives the rate."""
    m = pp.Model()
    m.jump("n", rate(m) if callable(rate) and not isinstance(rate, sp.Basic) else rate, **options)
    return m


def counted(sim, t_end, name="n", runs=RUNS, **options):
    return sim.ensemble(t_end, runs=runs, seed=1, keep_events=False, **options).counts[name]


def large_count(m):
    A = m.count("A", 3_000_000)
    return 1e-19 * A * (A - 1) * (A - 2)


def ratio(m):
    X, Y = m.counts(X=5, Y=1)
    return X / (1 + Y)


def fading(m):
    x = m.variable("x", 1)
    m.flow(x, -x)
    return x


PULSE = 5 * sp.exp(-(((t - 50) / 0.01) ** 2) / 2) / (0.01 * sp.sqrt(2 * sp.pi))
POISSON = {
    "integer overflow": (large_count, 0, 1, 2.7),
    "a late start": (0.5, 5, 15, 5),
    "not monotone": (ratio, 0, 10, 25),
    "a narrow pulse": (PULSE, 0, 100, 5),
    "a step that the derivative misses": (
        sp.exp(-t) * sp.Piecewise((40, (t > 1) & (t < 1.02)), (1, True)), 0, 50, 1.28410,
    ),
    "a constant out of range": (1 / (1 + sp.exp(-(t - 50) / 0.05)), 0, 60, 10),
    "a removable zero": ((t - 1) / (1 - sp.exp(-(t - 1))), 0, 2, 2.05501),
    "looking past the end": (sp.sqrt(1 - t), 0, 1, 2 / 3),
    "a vanishing rate": (fading, 0, 50, 1),
}  # fmt: skip


@pytest.mark.parametrize(
    ("case", "method"),
    [
        (case, method)
        for case, (rate, *_) in POISSON.items()
        for method in pp.methods(counter(rate))
    ],
)
def test_the_number_of_events_is_poisson(case, method):
    rate, t_start, t_end, mean = POISSON[case]
    assert_poisson(counted(counter(rate).compile(method), t_end, t_start=t_start), mean)


def two_ramps():
    m = counter(t)
    m.jump("other", t)
    return m


@under_every_method(two_ramps)
def test_runs_differ_and_threads_do_not(sim):
    one, two = (sim.ensemble(6, runs=RUNS, seed=1, threads=n, max_events=1).t_end for n in (1, 2))
    assert_law(one, lambda x: 1 - np.exp(-(x**2)))
    assert len(np.unique(one)) == RUNS
    assert np.array_equal(one, two)


def birth_and_death():
    m = pp.Model()
    X = m.count("X", 1)
    m.reaction(X, 2 * X, 1)
    m.jump("death", X, {X: X - 1})
    return m


@under_every_method(birth_and_death)
def test_draws_are_not_shared(sim):
    X = sim.ensemble(2, runs=4 * RUNS, seed=1, save_at=[2]).final["X"]
    assert_mean(X, 1)
    assert_variance(X, 4)
    assert_mean(X == 0, 2 / 3)


def one_particle():
    m = pp.Model()
    m.reaction(m.count("X", 1), 0, 10)
    return m


@under_every_method(one_particle)
def test_states_are_saved_at_their_times(sim):
    ensemble = sim.ensemble(1, runs=4 * RUNS, seed=1, save_at=[0.002, 0.2])
    assert_mean(ensemble["X"], [0.98020, 0.13534])


def tally(rate=1):
    m = pp.Model()
    N = m.count("N", 0)
    m.reaction(0, N, rate, name="n")
    return m, N


def assert_saving_keeps_the_path(sim):
    runs = [
        sim.run(100, seed=3, save_at=times, keep_events=True)
        for times in (None, np.linspace(0, 100, 10), np.linspace(0, 100, 1000), "events")
    ]
    assert len(runs[0].events) > 50
    assert all(np.array_equal(run.events.time, runs[0].events.time) for run in runs)
    assert sim.run(100, seed=3, keep_events=False).counts == runs[0].counts


@under_every_method(lambda: tally()[0])
def test_saving_keeps_the_path_of_a_reaction(sim):
    assert_saving_keeps_the_path(sim)


@under_every_method(lambda: counter(1))
def test_saving_keeps_the_path_of_a_jump(sim):
    assert_saving_keeps_the_path(sim)


def switched_on_and_off():
    m = pp.Model()
    k = m.variable("k", 0)
    m.jump("n", k)
    m.trigger("on", {k: 5}, at=[1])
    m.trigger("off", {k: 0}, at=[2])
    return m


@under_every_method(switched_on_and_off)
def test_triggers_leave_no_stale_rate(sim):
    ensemble = sim.ensemble(3, runs=RUNS, seed=1)
    assert_poisson(ensemble.counts["n"], 5)
    times = np.concatenate([run.times("n") for run in ensemble.runs[:1000]])
    assert_law(times, stats.uniform(1, 1).cdf)
    assert 1 < times.min() < times.max() < 2


def pairing():
    m = pp.Model()
    m.reaction(2 * m.count("A", 3), 0, 1)
    return m


@under_every_method(pairing)
def test_a_total_rate_of_zero_ends_the_run(sim):
    run = sim.run(np.inf, seed=1)
    assert (run.status, run.final["A"], run.t_end) == ("finished", 1, run.events.time[0])


def one_shot():
    m = counter(1)
    m.reaction(m.count("armed", 1), 0, 1e18)
    return m


@under_every_method(one_shot)
def test_a_huge_rate_leaves_no_residue(sim):
    assert_poisson(counted(sim, 10), 10)


def tiny():
    m = counter(1e-20)
    m.jump("thrice", 3e-20)
    return m


@under_every_method(tiny)
def test_tiny_rates(sim):
    counts = sim.ensemble(1e21, runs=RUNS, seed=1, keep_events=False).counts
    assert_poisson(counts["n"], 10)
    assert_poisson(counts["thrice"], 30)


def armed(*rates):
    m, N = tally()
    for k, rate in enumerate(rates):
        m.reaction(N, 0, rate, name=f"shot{k}")
    return m


@under_every_method(lambda: armed(1e20))
def test_times_that_round_to_a_tie(sim):
    counts = sim.ensemble(11, t_start=1, runs=RUNS, seed=1, keep_events=False).counts
    assert np.array_equal(counts["n"], counts["shot0"])
    assert_poisson(counts["n"], 10)


@under_every_method(lambda: armed(1e20, 3e20))
def test_rounding_does_not_decide_a_race(sim):
    counts = sim.ensemble(11, t_start=1, runs=RUNS, seed=1, keep_events=False).counts
    assert_poisson(counts["shot0"], 2.5)
    assert_poisson(counts["shot1"], 7.5)


@under_every_method(lambda: counter(ratio, bound=pp.Bound(1)))
def test_a_bound_that_is_too_low_is_an_error(sim):
    with pytest.raises(pp.SimulationError, match=r"'n' is 2\.5 .*bound of 1") as caught:
        sim.run(10, seed=1)
    assert caught.value.partial.status == "failed"


def sawtooth():
    m = counter(100)
    x = m.variable("x", 0)
    m.flow(x, 1)
    m.trigger("reset", {x: 0}, when=x >= 1)
    return m


@under_every_method(sawtooth)
def test_no_trigger_is_missed(sim):
    assert sim.run(10.5, seed=1).times("reset") == pytest.approx(np.arange(1, 11), abs=1e-5)


def stopping():
    m, N = tally(2)
    m.stop_when(N >= 3)
    return m


@under_every_method(stopping)
def test_a_stopped_run_has_no_later_row(sim):
    times = np.linspace(0, 30, 61)
    ensemble = sim.ensemble(30, runs=RUNS, seed=1, save_at=times)
    assert_mean(ensemble.t_end, 1.5)
    assert_variance(ensemble.t_end, 0.75)
    assert (ensemble["N"][:, -1] == 3).all()
    run = sim.run(30, seed=1, save_at=times)
    assert run.status == "stopped"
    assert np.array_equal(run.t, times[times <= run.t_end])


@under_every_method(lambda: counter(lambda m: m.parameter("k", 1)))
def test_a_simulator_can_be_used_again(sim):
    for params, mean in ((None, 10), ({"k": 3}, 30), (None, 10)):
        assert_poisson(counted(sim, 10, params=params), mean)


@pytest.fixture(scope="module")
def many_jumps():
    m = pp.Model()
    X = m.count("X", 1)
    share = X / (10_000 * (1 + X))
    for i in range(1, 10_001):
        m.jump(f"j{i}", i * share)
    return m


def test_jumps_declared_in_a_loop(many_jumps):
    sim = many_jumps.compile()
    for method in exact_methods(sim._setup):
        # One program serves all methods, and these two visit every rate at every event.
        runs = 2 if method in ("frm", "full_scan") else 20
        ensemble = pp.Simulator(sim._compiled, method).ensemble(1, runs, seed=1)
        assert abs(sum(ensemble.counts.values()).mean() - 2500.25) < 4.5 * (2500.25 / runs) ** 0.5


def immigration():
    m, N = tally(50)
    m.reaction(N, 0, 1)
    return m


@under_every_method(immigration)
def test_a_long_run_needs_no_memory_for_its_events(sim):
    run = sim.run(10_000, seed=1, save_at=np.linspace(20, 10_000, 1000), max_memory=10_000)
    assert_poisson(run["N"], 50)


@under_every_method(lambda: counter(1 + pp.history("n", sp.exp(-2 * pp.age))))
def test_history_is_not_lost(sim):
    assert_mean(counted(sim, 3, runs=4 * RUNS, history=pp.Events([0], "n")), 6)


def marked():
    m = pp.Model()
    size = m.mark("size", pp.Exponential(1))
    m.jump("n", 1 + pp.history("n", size * sp.exp(-2 * pp.age)), marks=[size])
    return m


@under_every_method(marked)
def test_marks_scale_the_kernel(sim):
    # The mean rate is 2 - exp(-t).
    assert_mean(counted(sim, 200, runs=1000), 399)
    assert_law(sim.run(2000, seed=1).events.marks["size"], stats.expon.cdf)


@under_every_method(lambda: counter(sp.Max(0, 1 + pp.history("n", pp.steps([0, 0.5], [-2])))))
def test_inhibition(sim):
    gaps = np.diff(sim.run(30_000, seed=1).events.time)
    assert gaps.min() >= 0.5
    assert_mean(gaps, 1.5)
    assert_law(gaps, stats.expon(0.5).cdf)


def staying():
    m, N = tally(10)
    m.delayed("leave", "n", pp.Fixed(2), {N: N - 1})
    return m


@under_every_method(staying)
def test_delays(sim):
    N = sim.ensemble(5, runs=RUNS, seed=1, save_at=[1, 5])["N"]
    assert_poisson(N[:, 0], 10)
    assert_poisson(N[:, 1], 20)


def explosive():
    m = pp.Model()
    X = m.count("X", 1)
    m.jump("n", X**2, {X: X + 1})
    return m


def assert_explodes(sim, t_end):
    with pytest.raises(pp.SimulationError, match=r"exploded.*stream") as caught:
        sim.run(t_end, seed=1, max_memory=1_000_000)
    assert 0 < len(caught.value.partial.events) < 100_000
    assert caught.value.partial.t_end < t_end


@under_every_method(explosive)
def test_an_explosion_of_state(sim):
    assert_explodes(sim, 10)


@under_every_method(lambda: counter(1 + pp.history("n", 1.5 * sp.exp(-pp.age))))
def test_an_explosion_of_history(sim):
    assert_explodes(sim, 10_000)


def overflowing():
    m = pp.Model()
    m.reaction(0, 1000 * m.count("X", 2**53 - 5000), 1, name="n")
    return m


@under_every_method(overflowing)
def test_a_count_that_overflows(sim):
    with pytest.raises(pp.SimulationError, match=r"'n'.*X.*overflow") as caught:
        sim.run(100, seed=1)
    assert caught.value.partial.counts["n"] == 4


def spoilt(rate):
    """The rate is a function of a count that a trigger takes from 1 to 0 at t = 2."""
    m = pp.Model()
    X = m.count("X", 1)
    m.jump("n", rate(X))
    m.trigger("spoil", {X: 0}, at=2)
    return m


BAD = {
    "negative": (lambda: spoilt(lambda X: 2 * X - 1), "negative"),
    "infinite": (lambda: spoilt(lambda X: 1 / X), "infinite"),
    "nan": (lambda: spoilt(lambda X: sp.sqrt(2 * X - 1)), "not a number"),
    "negative in time": (lambda: counter(1e-9 * (2 - t)), "negative"),
    "a narrow dip": (lambda: counter(1e-9 * (1 - 2 * sp.exp(-1e8 * (t - 2) ** 2))), "negative"),
    "nan in time": (lambda: counter(sp.sqrt(2 - t)), "not a number"),
    "a pole": (lambda: counter(1 / abs(2 - t)), "infinite"),
}


@pytest.mark.parametrize(
    ("case", "method"), [(case, method) for case in BAD for method in pp.methods(BAD[case][0]())]
)
def test_a_bad_rate_is_an_error_even_where_no_event_falls(case, method):
    build, fault = BAD[case]
    with pytest.raises(pp.SimulationError, match=f"'n' is {fault} .* at t = ") as caught:
        build().compile(method).run(10, seed=1)
    assert caught.value.partial.t_end == pytest.approx(2, abs=1e-3)
    assert caught.value.partial.status == "failed"


def overdrawn():
    m = pp.Model()
    X = m.count("X", 2)
    m.jump("n", 1, {X: X - 1})
    return m


@under_every_method(overdrawn)
def test_a_count_below_zero_is_an_error(sim):
    with pytest.raises(pp.SimulationError, match=r"'n' at t = .* X to -1") as caught:
        sim.run(100, seed=1)
    assert (caught.value.partial.final["X"], len(caught.value.partial.events)) == (0, 2)


@pytest.mark.parametrize("bias", [0.98, 1.02])
def test_these_checks_notice_a_bias_of_two_percent(bias):
    with pytest.raises(AssertionError):
        assert_poisson(counted(counter(10 * bias).compile(), 1), 10)
    with pytest.raises(AssertionError):
        assert_frequencies(
            counted(counter(30 * bias).compile(), 1), stats.poisson.pmf(range(99), 30)
        )
