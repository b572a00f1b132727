"""Triggers and stops on continuous variables, and flows that fail."""

import numpy as np
import pytest
import sympy as sp

import pointproc as pp

t = pp.t

pytestmark = pytest.mark.parametrize("method", ["coevolve", "ogata", "inverse", "chv", "chv_full"])


def flowing(drift, start=0.0):
    """A variable `x`, beside a jump whose rate reads it so that each method has work to do."""
    m = pp.Model()
    x = m.variable("x", start)
    m.flow(x, drift(x))
    m.jump("n", 2 + sp.tanh(x))
    return m, x


def failure(m, method, t_end, match, **options):
    with pytest.raises(pp.SimulationError, match=match) as caught:
        pp.simulate(m, t_end, method=method, seed=1, **options)
    assert caught.value.partial.status == "failed"
    return caught.value.partial


@pytest.mark.parametrize("ode", ["tsit5", "rosenbrock23"])
def test_a_neuron_fires_at_its_threshold(method, ode):
    m, x = flowing(lambda x: 2 - x)
    m.trigger("spike", {x: 0}, when=x >= 1)
    run = pp.simulate(m, 7, method=method, ode=ode, rtol=1e-8, seed=1)
    assert run.times("spike") == pytest.approx(np.log(2) * np.arange(1, 11), rel=1e-5)


def test_a_crossing_fires_once(method):
    m, x = flowing(lambda x: sp.cos(t))
    m.trigger("up", when=x > 0.5)
    run = pp.simulate(m, 60, method=method, seed=1)
    assert run.times("up") == pytest.approx(np.pi / 6 + 2 * np.pi * np.arange(10), abs=1e-3)


def test_a_condition_that_holds_only_inside_one_step(method):
    m, x = flowing(lambda x: 1)
    m.trigger("inside", when=(x > 50) & (x < 50 + 1e-6))
    m.trigger("near", when=(x - 70) ** 2 < 1e-12)
    run = pp.simulate(m, 100, method=method, seed=1)
    assert run.times("inside") == pytest.approx([50])
    assert run.times("near") == pytest.approx([70])


def test_a_run_stops_where_the_flow_crosses(method):
    m, x = flowing(lambda x: x, 1)
    m.stop_when(x >= 10)
    run = pp.simulate(m, np.inf, method=method, seed=1, save_at=[1, 2, 3])
    assert (run.status, run.t.tolist()) == ("stopped", [1, 2])
    assert (run.t_end, run.final["x"]) == pytest.approx((np.log(10), 10), rel=1e-5)


def test_the_members_of_a_family_cross_at_their_own_times(method):
    m, _ = flowing(lambda x: 1)
    i, y = m.index("i", 3), m.variable("y", np.zeros(3))
    m.flow(y[i], i + 1, over=i)
    m.trigger("full", {y[i]: 0}, when=y[i] >= 1, over=i)
    run = pp.simulate(m, 2.1, method=method, seed=1)
    for k in range(3):
        assert run.times("full", member=k) == pytest.approx(np.arange(1, 2 * k + 3) / (k + 1))


@pytest.mark.parametrize("floor", [0, 1])
def test_a_ball_that_bounces_ever_faster_piles_up(method, floor):
    m = pp.Model()
    x, v = m.variable("x", floor + 1), m.variable("v", 0)
    m.flow(x, v)
    m.flow(v, -2)
    m.jump("n", x**2)
    m.trigger("bounce", {v: -v / 2}, when=x <= floor)
    partial = failure(m, method, 10, r"t = (2\.9999|3).*'bounce'.* x\b.*pile up")
    assert partial.times("bounce")[:10] == pytest.approx(3 - 2 / 2 ** np.arange(10), rel=1e-5)


def test_triggers_that_chatter_pile_up(method):
    m = pp.Model()
    x, heat = m.variable("x", 0), m.variable("heat", 1)
    m.flow(x, heat)
    m.jump("n", 1 + x**2)
    m.trigger("off", {heat: -1}, when=x >= 1)
    m.trigger("on", {heat: 1}, when=x < 1)
    failure(m, method, 10, r"t = (1|0\.9999).* x\b.*pile up", max_events=100_000)


def test_resets_that_quicken_without_a_limit_go_on(method):
    m, x = flowing(lambda x: sp.exp(t))
    m.trigger("reset", {x: 0}, when=x >= 1)
    assert pp.simulate(m, np.log(501.5), method=method, seed=1).counts["reset"] == 500


def test_a_blow_up(method):
    m, _ = flowing(lambda x: x**2, 1)
    partial = failure(m, method, 2, r"flow of x .*t = (1|0\.9999).*blows up", save_at=[0.5, 1.5])
    assert partial["x"] == pytest.approx([2], rel=1e-4)


def test_a_drift_that_is_nan_at_the_start(method):
    m, _ = flowing(sp.sqrt, -1)
    failure(m, method, 2, r"flow of x .*t = 0.*NaN")


def test_a_drift_that_turns_nan(method):
    m, x = flowing(lambda x: -1, 1)
    m.flow(m.variable("y", 0), sp.sqrt(x))
    assert failure(m, method, 2, r"flow of y .*NaN").t_end == pytest.approx(1)


def test_a_step_that_shrinks_to_nothing(method):
    m, _ = flowing(lambda x: 1 / (1 - t) ** 2)
    assert failure(m, method, 2, r"flow of x ").t_end == pytest.approx(1)


def test_a_rate_that_the_flow_turns_negative(method):
    m, x = flowing(lambda x: -1, 1)
    m.jump("rare", 1e-9 * x)
    assert failure(m, method, 2, r"'rare' is negative").t_end == pytest.approx(1, abs=1e-3)


def test_a_rate_that_is_negative_within_the_tolerance_is_zero(method):
    m, x = flowing(lambda x: -50 * x, 1)
    m.jump("fading", x)
    assert pp.simulate(m, 50, method=method, ode="tsit5", seed=1).status == "finished"


def test_a_given_bound_is_checked_along_the_flow(method):
    m, x = flowing(lambda x: 1)
    m.jump("bounded", x, bound=pp.Bound(5))
    assert failure(m, method, 20, r"'bounded' is .* bound of 5").t_end >= 5


def test_a_run_without_an_end_dies_out(method):
    m = pp.Model()
    x, alive = m.variable("x", 0), m.count("alive", 1)
    m.flow(x, 1)
    m.jump("death", alive * x, {alive: 0})
    run = pp.simulate(m, np.inf, method=method, seed=1)
    assert (run.status, run.t_end) == ("finished", run.events.time[0])
    assert run.final["x"] == pytest.approx(run.t_end)
