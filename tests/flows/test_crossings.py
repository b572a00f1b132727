"""Conditions and switches along a flow, however long its steps grow and whatever its error."""

import numpy as np
import pytest
import sympy as sp
from scipy import optimize
from support import assert_poisson

import pointproc as pp

t = pp.t
CRESTS = 159 * 2 * (np.sqrt(1 - 0.99**2) - 0.99 * np.arccos(0.99))
"""The area of sin t above 0.99, up to t = 999."""


def flowing(drift, start=0.0):
    m = pp.Model()
    x = m.variable("x", start)
    m.flow(x, drift(x))
    return m, x


def spring(friction=0):
    """x = sin t, if there is no friction."""
    m = pp.Model()
    x, v = m.variable("x", 0), m.variable("v", 1)
    m.flow(x, v)
    m.flow(v, -x - friction * v)
    return m, x, v


def simulators(m, **options):
    """Under each method that takes the model, and then beside a rate that makes some integrate."""
    yield from (m.compile(method, **options) for method in pp.methods(m))
    m.jump("bystander", 1 / (1 + t) ** 2)
    yield from (m.compile(method, **options) for method in pp.methods(m))


def runs(m, t_end, **options):
    return [sim.run(t_end, seed=1) for sim in simulators(m, **options)]


def assert_fires(m, condition, t_end, times, effect=None, rel=1e-5, **options):
    m.trigger("probe", effect, when=condition)
    for run in runs(m, t_end, **options):
        np.testing.assert_allclose(run.times("probe"), times, rtol=rel, err_msg=run.method)


def assert_ends_at(m, t_end, value, **tolerance):
    for run in runs(m, t_end):
        assert run.final["x"] == pytest.approx(value, **tolerance), run.method


def test_a_fast_phase_fires_in_each_turn():
    m, p = flowing(lambda p: 80 * sp.pi, 0.1)
    assert_fires(m, sp.sin(p) > 0, 1000, (np.arange(1, 40_001) - 0.05 / np.pi) / 40)


def test_a_chirp_fires_in_each_narrow_window():
    m, p = flowing(lambda p: 2 * t)
    inside = (sp.Mod(p, 1) > 0.5) & (sp.Mod(p, 1) < 0.5 + 1e-7)
    assert_fires(m, inside, 30, np.sqrt(np.arange(900) + 0.5))


def test_a_clock_runs_for_its_share_of_each_turn():
    m, p = flowing(lambda p: 1)
    m.clock("tick", pp.Exponential(1), when=sp.Mod(p, 1) < 0.25)
    for method in pp.methods(m):
        count = pp.simulate(m, 2e5, method, seed=1, keep_events=False).counts["tick"]
        assert abs(count - 50_000) < 4.5 * np.sqrt(50_000), method


@pytest.mark.parametrize("gate", [lambda p: sp.Heaviside(sp.sin(p)), lambda p: sp.floor(p) % 2])
def test_a_rate_is_on_for_half_of_each_turn(gate):
    m, p = flowing(lambda p: 2 * sp.pi)
    m.jump("n", 40 * gate(p))
    for method in pp.methods(m):
        count = pp.simulate(m, 1000, method, seed=1).counts["n"]
        assert abs(count - 20_000) < 4.5 * np.sqrt(20_000), method


@pytest.mark.parametrize(
    "positive_part",
    [lambda u: (u + abs(u)) / 2, lambda u: sp.Piecewise((u, u > 0), (0, True))],
    ids=["abs", "piecewise"],
)
def test_a_rate_that_is_the_crests_of_a_wave(positive_part):
    m, p = flowing(lambda p: 1)
    m.jump("n", 20_000 * positive_part(sp.sin(p) - 0.99))
    for method in pp.methods(m):
        count = pp.simulate(m, 999, method, seed=1).counts["n"]
        assert abs(count - 20_000 * CRESTS) < 4.5 * np.sqrt(20_000 * CRESTS), method


def test_a_pulse_in_a_rate_beside_a_part_that_cancels():
    m = pp.Model()
    m.jump("n", 1 + 1e7 * sp.exp(-abs(t - 15.1) / 4e-4) + (t - 38 + abs(t - 38)) / 800)
    for method in pp.methods(m):
        count = pp.simulate(m, 30, method, seed=1).counts["n"]
        assert abs(count - 8030) < 4.5 * np.sqrt(8030), method


def test_a_drift_is_on_in_a_window_that_it_narrows():
    m, _ = flowing(lambda x: sp.Piecewise((1, sp.sin(sp.pi * t / 12) > 0.9 + x / 1000), (0, True)))
    x = 0.0
    for _ in range(10):
        start = 12 / np.pi * np.arcsin(0.9 + x / 1000)
        x += optimize.brentq(
            lambda d, x=x, start=start: np.sin(np.pi * (start + d) / 12) - 0.9 - (x + d) / 1000,
            1,
            6,
        )
    assert x == pytest.approx(31.448, abs=1e-3)
    assert_ends_at(m, 240, x, rel=1e-6)


@pytest.mark.parametrize(
    ("drift", "area"),
    [
        (lambda p: sp.Piecewise((1, sp.Mod(p, 10) < 1e-3), (0, True)), 0.1),
        (lambda p: sp.exp(-(((p - 50) / 0.01) ** 2)), 0.01 * np.sqrt(np.pi)),
        (lambda p: sp.tanh(100 * (p - 600)) - sp.tanh(100 * (p - 601)), 2),
        (lambda p: sp.Max(0, sp.sin(p) - 0.99), CRESTS),
        (lambda p: (sp.sin(p) - 0.99 + abs(sp.sin(p) - 0.99)) / 2, CRESTS),
    ],
    ids=["windows", "bell", "two sigmoids", "crests", "crests by abs"],
)
@pytest.mark.parametrize("argument", ["flow", "time"])
def test_no_step_passes_over_a_pulse(drift, area, argument):
    m = pp.Model()
    p = m.variable("p", 0)
    m.flow(p, 1)
    m.flow(m.variable("x", 0), drift(p if argument == "flow" else t))
    assert_ends_at(m, 999, area, rel=1e-4)


def test_a_branch_may_be_undefined_beyond_its_switch():
    m, _ = flowing(lambda x: sp.Piecewise((-1 - sp.sqrt(x), x > 0), (0, True)), 1)
    assert_ends_at(m, 5, 0, abs=1e-5)


APPROACHES = {
    "relaxation": (lambda x: 1 - x, 0, lambda x: x > 1),
    "relaxation, or equal": (lambda x: 1 - x, 0, lambda x: x >= 1),
    "decay": (lambda x: -x, 1, lambda x: x <= 0),
    "logistic": (lambda x: x * (1 - x), 1e-3, lambda x: x >= 1),
    "integral": (lambda x: sp.exp(-t), 0, lambda x: x > 1),
    "integral to 0": (lambda x: -sp.exp(-t), 1, lambda x: x < 0),
    "crests": (lambda x: sp.cos(t), 0, lambda x: x > 1),
    "troughs": (lambda x: sp.sin(t), 0, lambda x: x < 0),
}


@pytest.mark.parametrize("options", [{}, {"atol": 1e-8, "ode": "tsit5"}], ids=["auto", "atol"])
@pytest.mark.parametrize("name", APPROACHES)
def test_a_level_that_is_only_approached_is_never_crossed(name, options):
    drift, start, condition = APPROACHES[name]
    m, x = flowing(drift, start)
    assert_fires(m, condition(x), 1000, [], {x: start}, **options)


def test_nor_does_it_switch_a_rate_a_drift_or_a_stop():
    m, x = flowing(lambda x: 1 - x)
    m.jump("n", sp.Piecewise((100, x >= 1), (0, True)))
    m.flow(m.variable("y", 0), sp.Piecewise((1, x >= 1), (0, True)))
    m.stop_when((x > 1) & (t > 1))
    for run in runs(m, 1000):
        assert (run.status, run.counts["n"], run.final["y"]) == ("finished", 0, 0)


def test_nor_is_it_crossed_in_a_resumed_run():
    m, x = flowing(lambda x: 1 - x)
    m.trigger("probe", when=x >= 1)
    m.trigger("late", when=(x >= 1) & (t > 1))
    m.stop_when(x >= 1)
    sim = m.compile()
    run = sim.run(500)
    assert run.final["x"] == 1
    run = sim.resume(run, 1000)
    assert (run.status, len(run.events)) == ("finished", 0)


@pytest.mark.parametrize("side", [1, -1])
def test_a_conserved_quantity_stays_at_its_level(side):
    m, x, v = spring()
    m.trigger("probe", when=side * (x**2 + v**2 - 1) > 0)
    assert pp.simulate(m, 300).counts["probe"] == 0


def test_a_level_just_short_of_the_limit_is_crossed():
    m, x = flowing(lambda x: 1 - x)
    assert_fires(m, x > 1 - 1e-9, 100, np.log(1e9) * np.arange(1, 5), {x: 0}, rel=1e-4)


def test_a_level_just_short_of_a_crest_is_crossed():
    m, x, _ = spring()
    assert_fires(m, x > 0.9999, 100, np.arcsin(0.9999) + 2 * np.pi * np.arange(16), rel=1e-4)


def test_a_damped_oscillation_crosses_0_however_small_it_gets():
    m, x, _ = spring(friction=1)
    assert_fires(m, x < 0, 300, np.pi / np.sqrt(0.75) * np.arange(1, 83, 2))


@pytest.mark.parametrize("floor", [0, 1])
def test_a_tank_drains_in_finite_time(floor):
    m, x = flowing(lambda x: -sp.sqrt(x - floor), floor + 1)
    assert_fires(m, x <= floor, 5, [2, 4], {x: floor + 1})


@pytest.mark.parametrize(
    ("restitution", "drag", "floor"), [(0.001, 0, 0), (1e-9, 0, 1), (0.01, 1, 0), (0.9, 0, -5)]
)
def test_a_ball_never_falls_through_its_floor(restitution, drag, floor):
    m = pp.Model()
    x, v = m.variable("x", floor + 1), m.variable("v", 0)
    m.flow(x, v)
    m.flow(v, -9.81 - drag * v)
    m.trigger("bounce", {v: -restitution * v}, when=x <= floor)
    for sim in simulators(m):
        with pytest.raises(pp.SimulationError, match=r"'bounce' on x .*pile up") as caught:
            sim.run(20, seed=1)
        assert caught.value.partial.final["x"] == pytest.approx(floor, abs=1e-6)


@pytest.mark.parametrize(
    ("drift", "arrival"),
    [
        (lambda x: 0.5 - sp.Piecewise((1, x > 0), (0, True)), 2),
        (lambda x: sp.Piecewise((1, x < 1e3 + 1), (-1e-6, True)), 1e3),
    ],
)
def test_sliding_on_a_switch_is_reported_at_once(drift, arrival):
    for sim in simulators(flowing(drift, 1)[0]):
        with pytest.raises(pp.SimulationError, match=r"flow of x.* slides .*smooth") as caught:
            sim.run(2 * arrival + 1, seed=1)
        assert caught.value.partial.t_end == pytest.approx(arrival, rel=1e-5)
        assert caught.value.partial.stats.ode_steps < 200


def test_two_comparisons_that_change_together_are_never_seen_apart():
    m, x = flowing(lambda x: 1)
    m.stop_when((x >= 1) & (2 * x < 2))
    assert_fires(m, (x > 1) & (2 * x <= 2), 3, [])


@pytest.mark.parametrize(
    ("condition", "t_end", "times"),
    [
        (sp.Eq(sp.Mod(t, 0.1), 0), 10.05, 0.1 * np.arange(1, 101)),
        (sp.Eq(sp.cos(t), 0), 100, np.pi * (np.arange(32) + 0.5)),
        (sp.Eq(t**2, 2) | sp.Eq(t, 3), 10, [np.sqrt(2), 3]),
        (sp.Eq(sp.floor(t), 2), 10, [2]),
    ],
)
def test_an_equality_of_time_holds_where_its_sides_cross(condition, t_end, times):
    assert_fires(pp.Model(), condition, t_end, times, rel=1e-14)


def test_a_run_stops_at_an_equality_of_time():
    m = pp.Model()
    m.stop_when(sp.Eq(sp.exp(t), 10))
    for run in runs(m, np.inf):
        assert (run.status, run.t_end) == ("stopped", pytest.approx(np.log(10), rel=1e-15))


@pytest.mark.parametrize("kernel", [sp.exp(-pp.age), 1 / (1 + pp.age)])
def test_an_equality_of_history_is_refused(kernel):
    m = pp.Model()
    m.jump("n", 1)
    m.stop_when(sp.Eq(pp.history("n", kernel), 0.5))
    with pytest.raises(pp.ModelError, match="write >= or <="):
        m.compile()


def test_max_step_limits_the_steps_and_changes_no_law():
    m, x = flowing(lambda x: 1)
    m.jump("n", x)
    for method in pp.methods(m):
        sim = m.compile(method, max_step=0.1)
        assert sim.run(3, seed=1).stats.ode_steps >= 30
        assert_poisson(sim.ensemble(3, runs=2000, seed=1).counts["n"], 4.5)
    with pytest.raises(ValueError, match="max_step must be positive"):
        m.compile(max_step=0)
