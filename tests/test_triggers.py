"""Triggers, stops, signals, and rates that step at known times."""

import numpy as np
import pytest
import sympy as sp
from support import assert_mean, assert_poisson, under_every_method

import pointproc as pp

t = pp.t


def fired(when, t_end, **options):
    m = pp.Model()
    m.trigger("go", when=when)
    return pp.simulate(m, t_end, **options).events.time.tolist()


def test_conditions_on_time_fire_at_the_first_instant_that_they_hold():
    assert fired(t >= 25, 50) == [25]
    assert fired(t > 25, 50) == [np.nextafter(25, 26)]
    assert fired(sp.Eq(t, 3), 50) == [3]
    assert fired(t >= 25, 25) == [25]
    assert fired((t >= 1) & (t < 1 + 1e-9), 1e6) == [1]
    assert fired(sp.Mod(t, 2) < 1, 7) == [2, 4, 6]
    assert fired(sp.sin(t) > 0.5, 10) == pytest.approx([np.pi / 6, 13 * np.pi / 6], rel=1e-14)


def test_a_condition_that_holds_at_the_start_does_not_fire():
    assert fired(t >= 25, 50, t_start=25) == []


def test_a_condition_that_only_touches_is_passed():
    assert fired(t**2 - 2 * t + 1 < -1e-3, 5) == []
    assert fired(sp.sin(t) > 1, 50) == []


def test_timed_triggers_cover_both_ends_and_fire_in_the_order_of_declaration():
    m = pp.Model()
    x = m.variable("x", 1)
    m.trigger("double", {x: 2 * x}, when=t >= 2)
    m.trigger("add", {x: x + 1}, at=[2, 0, 5, 6, -1])
    m.trigger("negate", {x: -x}, at=2)
    run = pp.simulate(m, 5, save_at=[0, 1, 2, 5], keep_events=True)
    assert run["x"].tolist() == [2, 2, -5, -4]
    assert [run.events.names[k] for k in run.events.process] == [
        "add",
        "double",
        "add",
        "negate",
        "add",
    ]


def harvested():
    m = pp.Model()
    i, X = m.index("i", 2), m.count("X", [0, 0])
    m.reaction(0, X[i], 1 + i, over=i, name="grow")
    m.trigger("harvest", {X[i]: 0}, when=X[i] >= 3, over=i)
    return m


@under_every_method(harvested)
def test_conditions_on_counts(sim):
    run = sim.run(500, seed=1, save_at="events", keep_events=True)
    for member in (0, 1):
        assert np.array_equal(run.times("harvest", member), run.times("grow", member)[2::3])
    assert run["X"].max() == 2
    assert np.array_equal(run.t, run.events.time)


def test_a_condition_never_sees_a_sum_that_lags():
    m = pp.Model()
    i, X = m.index("i", 2), m.count("X", [50, 0])
    m.reaction(X[0], X[1], 1)
    m.stop_when(sp.Ne(sp.Sum(X[i], (i, 0, 1)), X[0] + X[1]))
    assert pp.simulate(m, np.inf, seed=1).status == "finished"


def test_a_condition_on_history():
    m = pp.Model()
    m.trigger("kick", at=[1, 5])
    m.trigger("faded", when=pp.history("kick", sp.exp(-pp.age)) < 0.5)
    expected = [1 + np.log(2), 5 + np.log(2 + 2 * np.exp(-4))]
    assert pp.simulate(m, 10).times("faded") == pytest.approx(expected, rel=1e-12)


def test_triggers_that_feed_each_other_explode():
    m = pp.Model()
    X = m.count("X", 0)
    m.trigger("start", {X: 1}, at=1)
    m.trigger("down", {X: 0}, when=X > 0)
    m.trigger("up", {X: 1}, when=X < 1)
    with pytest.raises(pp.SimulationError, match=r"exploded at t = 1 .* one instant"):
        pp.simulate(m, 2, keep_events=False)


def test_a_stop_that_holds_at_the_start():
    m = pp.Model()
    m.stop_when(m.count("X", 1) > 0)
    run = pp.simulate(m, 5, t_start=2, save_at=[2, 3])
    assert (run.status, run.t_end, run["X"].tolist()) == ("stopped", 2, [1])


def dosed():
    m = pp.Model()
    i, onset = m.index("i", 2), m.parameter("onset", [1, 3])
    level = m.signal("level", [1, 2, 3], [2, 0, 5])
    m.reaction(0, m.count("X", 0), level, name="measured")
    m.jump("late", sp.Piecewise((2, t > onset[i]), (0, True)), over=i)
    m.jump("stairs", sp.floor(t))
    return m


def test_steps_in_time_count_as_constant_rates():
    assert "direct" in pp.methods(dosed())


@under_every_method(dosed)
def test_rates_that_step_at_known_times(sim):
    counts = sim.ensemble(4, runs=10_000, seed=1, keep_events=False).counts
    assert_poisson(counts["measured"], 9)
    assert_poisson(counts["stairs"], 6)
    assert_mean(counts["late"], [6, 2])


def refractory():
    m = pp.Model()
    last = m.variable("last", 0)
    m.jump("n", sp.Piecewise((2, t - last > 1), (0, True)), {last: t})
    return m


@under_every_method(refractory)
def test_a_step_whose_time_depends_on_the_state(sim):
    gaps = np.diff(sim.run(10_000, seed=1).events.time)
    assert gaps.min() > 1
    assert_mean(gaps, 1.5)


def ramped():
    m = pp.Model()
    level = m.signal("level", [1, 2, 4], [2, 0, 6], interpolation="linear")
    m.jump("n", level)
    m.observe("seen", level)
    return m


@under_every_method(ramped)
def test_a_linear_signal(sim):
    ensemble = sim.ensemble(5, runs=10_000, seed=1, save_at=[0, 1.5, 2, 3, 5])
    assert ensemble["seen"][0].tolist() == [2, 1, 0, 3, 6]
    assert_poisson(ensemble.counts["n"], 15)


def seasonal_decay():
    m = pp.Model()
    X = m.count("X", 3)
    m.reaction(X, 0, sp.Piecewise((1, sp.Mod(t, 2) < 1), (0, True)))
    return m


@under_every_method(seasonal_decay)
def test_a_model_dies_out_although_its_schedule_goes_on(sim):
    run = sim.run(np.inf, seed=1)
    assert (run.status, run.final["X"], run.t_end) == ("finished", 0, run.events.time[-1])
