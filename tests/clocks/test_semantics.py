"""When a clock is enabled, how old it is, and what happens at one instant."""

import _thread
import threading

import numpy as np
import pytest
import sympy as sp
from clocks.tools import INTEGRATING, METHODS, QUEUEING, firing_times, one_shot
from scipy import stats
from support import assert_frequencies, assert_law, assert_mean, assert_poisson

import pointproc as pp

every_method = pytest.mark.parametrize("method", METHODS)


def rings(m, method, t_end=10, **options):
    return list(pp.simulate(m, t_end, method=method, seed=1, **options).times("ring"))


def switch(m, off, on):
    """A condition that triggers turn off and on again."""
    power = m.count("power", 1)
    m.trigger("off", {power: 0}, at=off)
    m.trigger("on", {power: 1}, at=on)
    return power > 0


@every_method
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [2, 6.5, 8.5]),
        ({"memory": "resume"}, [2, 5.5, 7.5, 9.5]),
        ({"since": 0.5}, [2.5]),
        ({"since": 4 * sp.floor(pp.t / 4)}, [2, 6, 10]),
        ({"since": 1.5}, [4.5]),
        ({"since": 7}, [9]),
    ],
)
def test_the_age_across_a_pause(options, expected, method):
    m = pp.Model()
    m.clock("ring", pp.Fixed(2), when=switch(m, [3], [4.5]), **options)
    assert rings(m, method) == expected


@every_method
@pytest.mark.parametrize(("memory", "first"), [("restart", 3), ("resume", 2)])
def test_a_pause_of_no_length(memory, first, method):
    m = pp.Model()
    m.clock("ring", pp.Fixed(2), when=switch(m, [1], [1]), memory=memory)
    assert rings(m, method)[0] == first


@every_method
def test_conditions_that_hand_over_at_one_time_make_no_pause(method):
    m = pp.Model()
    x = m.count("x", 0)
    m.clock("ring", pp.Fixed(2), when=(pp.t < 1 + x) | (2 * pp.t >= 2))
    assert rings(m, method, 3) == [2]


@every_method
def test_a_condition_on_time(method):
    m = pp.Model()
    m.clock("ring", pp.Fixed(0.75), when=sp.Mod(pp.t, 4) >= 2)
    assert rings(m, method, 8) == [2.75, 3.5, 6.75, 7.5]


@every_method
def test_a_condition_on_a_flow(method):
    m = pp.Model()
    x, y = m.variable("x", 0), m.variable("y", 1)
    m.flow(x, y)
    m.flow(y, -x)
    m.clock("ring", pp.Fixed(2.5), when=x > 0.5, memory="resume")
    first = 2 * np.pi + np.pi / 6 + 2.5 - 2 * np.pi / 3
    assert rings(m, method) == pytest.approx([first], abs=1e-4)


@every_method
def test_a_condition_on_history(method):
    m = pp.Model()
    m.trigger("kick", at=[1, 5])
    m.clock("ring", pp.Fixed(0.3), when=pp.history("kick", sp.exp(-pp.age)) > 0.5)
    assert rings(m, method, np.inf) == pytest.approx([1.3, 1.6, 5.3, 5.6])


@every_method
def test_conditions_of_every_form_follow_the_state(method):
    m = pp.Model()
    i, top = m.index("i", 4), m.parameter("top", 2)
    n, x = m.count("n", 0), m.count("x", [0, 0, 0, 0])
    seen = m.sparse("seen")
    m.trigger("step", {n: n + 1, x[n]: n + 1, seen[n]: 1}, at=[1, 2, 3, 4])
    conditions = {
        "below": (n < top, [0, 1]),
        "at_most": (n <= top, [0, 1, 2]),
        "equal": (sp.Eq(n, top), [2]),
        "unequal": (sp.Ne(n, top), [0, 1, 3, 4]),
        "between": ((n > 1) & (n < top + 2), [2, 3]),
        "mixed": ((n >= 1) & (x[0] + x[1] > n), [2]),
        "summed": (sp.Sum(x[i], (i, 0, 3)) > 3, [3, 4]),
        "picked": ((n > 0) & (x[sp.Max(n - 1, 0)] > 3), [4]),
        "stored": (seen[2] > 0, [3, 4]),
        "many": (sp.And(*(x[k] >= 0 for k in range(4)), n > 0, n < 4, x[2] < 1, x[1] > 0), [2]),
    }
    for name, (when, _) in conditions.items():
        m.clock(name, pp.Fixed(0.9), when=when, since=sp.floor(pp.t))
    m.clock("next", pp.Fixed(3.5), when=(i > 0) & (x[i - 1] > 1), since=0, over=i)
    sim = m.compile(method)
    run = sim.run(5)
    for name, (_, expected) in conditions.items():
        assert list(np.floor(run.times(name))) == expected, name
    assert list(run.counts["next"]) == [0, 0, 1, 1]
    assert sim.run(5, params={"top": 4}, initial={"x": [5, 0, 0, 0]}).counts["below"] == 4


@every_method
def test_clocks_at_one_instant_fire_in_order_and_may_disable_each_other(method):
    m = pp.Model()
    i, seats = m.index("i", 3), m.count("seats", 3)
    m.clock("b", pp.Fixed(1), {seats: seats - 1}, when=seats > 0)
    m.clock("a", pp.Hazard(atoms={1: 1}), {seats: seats - 1}, when=seats > 0, over=i)
    events = pp.simulate(m, np.inf, method=method).events
    order = [(events.names[p], k) for p, k in zip(events.process, events.member, strict=True)]
    assert order == [("b", 0), ("a", 0), ("a", 1)]
    assert list(events.time) == [1, 1, 1]


@every_method
@pytest.mark.parametrize("rate", [0, 1e-12 * pp.age])
@pytest.mark.parametrize(("order", "chance"), [("before", 0.6), ("after", 0.3), ("trigger", 0.6)])
def test_an_atom_is_tried_once_when_its_law_changes_at_its_instant(order, chance, rate, method):
    m = pp.Model()
    p, start = m.variable("p", 0.3), 0.1

    def change():
        m.clock("change", pp.Fixed(0.2), {p: 0.6}, since=start)

    if order == "before":
        change()
    one_shot(pp.Hazard(rate, {0.2: p}), m, since=start)
    if order == "after":
        change()
    if order == "trigger":
        m.trigger("change", {p: 0.6}, at=[start + 0.2])
    m.clock("echo", pp.Fixed(0), {p: p + 0.1}, when=sp.Eq(p, 0.6), since=start + 0.2)
    assert_mean(firing_times(m, method, t_end=1) == start + 0.2, chance)


@every_method
@pytest.mark.parametrize("pauses_first", [True, False])
def test_an_atom_is_tried_once_when_its_clock_pauses_at_its_instant(pauses_first, method):
    m = pp.Model()
    power = m.count("power", 1)
    m.trigger("on", {power: 1}, at=[0.7])
    steps = [
        lambda: m.clock("off", pp.Fixed(0.2), {power: 0}, since=0.1),
        lambda: one_shot(
            pp.Hazard(atoms={0.2: 0.5}), m, (power > 0) & (pp.t >= 0.1), memory="resume"
        ),
    ]
    for declare in steps if pauses_first else steps[::-1]:
        declare()
    times = firing_times(m, method)
    assert_mean(np.isfinite(times), 0.5)
    assert times[np.isfinite(times)] == pytest.approx(0.7 if pauses_first else 0.3)


@every_method
def test_a_fixed_time_that_falls_below_the_age_is_overdue(method):
    m = pp.Model()
    wait = m.variable("wait", 100)
    m.jump("hurry", sp.Piecewise((1, pp.t > 1), (0, True)), {wait: 0.5})
    run = pp.simulate(one_shot(pp.Fixed(wait), m), 30, method=method, seed=1)
    assert list(run.times("ring")) == [run.times("hurry")[0]]


@every_method
def test_a_resumed_weibull_clock(method):
    m = one_shot(pp.Weibull(2, 1), when=(pp.t < 0.5) | (pp.t > 1.5), memory="resume")
    times = firing_times(m, method)
    assert_law(times - (times > 1), stats.weibull_min(2).cdf)


@every_method
def test_a_family_with_marks_feeds_history_and_delays(method):
    m = pp.Model()
    i, period = m.index("i", 2), m.parameter("period", [1.0, 2.5])
    size, total = m.mark("size", pp.Poisson(3)), m.count("total", [0, 0])
    m.clock("ring", pp.Fixed(period[i]), marks=[size], over=i)
    m.delayed("echo", "ring", pp.Fixed(0.25), {total[i]: total[i] + size})
    m.observe("sum", pp.history("ring", size * pp.steps([0, 100], [1])))
    ensemble = m.compile(method).ensemble(5.5, runs=2000, seed=1)
    assert_poisson(ensemble.final["total"][:, 0], 15)
    assert_poisson(ensemble.final["total"][:, 1], 6)
    assert np.array_equal(ensemble.final["sum"], ensemble.final["total"].sum(axis=1))


@every_method
def test_a_queue_with_unlimited_servers_is_poisson(method):
    """An arrival takes the next server in turn, and one of 40 is all but sure to be free."""
    m = pp.Model()
    i = m.index("i", 40)
    arrived, busy = m.count("arrived", 0), m.count("busy", np.zeros(40, dtype=int))
    m.jump("arrive", 2, {arrived: arrived + 1, busy[arrived]: 1})
    m.clock("leave", pp.Weibull(1.5, 2), {busy[i]: 0}, when=busy[i] > 0, over=i)
    ensemble = m.compile(method).ensemble(4, runs=3000, seed=1)
    stay = stats.weibull_min(1.5, scale=2).expect(lambda x: min(x, 4))
    assert_poisson(ensemble.final["busy"].sum(axis=1), 2 * stay)


@every_method
@pytest.mark.parametrize("delay", [pp.Gamma(2, 1), pp.Hazard(pp.age / (1 + pp.age))])
def test_delayed_departures_of_a_clock_are_poisson(delay, method):
    m = pp.Model()
    x = m.count("x", 0)
    m.clock("arrive", pp.Exponential(3), {x: x + 1})
    m.delayed("leave", "arrive", delay, {x: x - 1})
    ensemble = m.compile(method).ensemble(3, runs=3000, seed=1)
    assert_poisson(ensemble.final["x"], 3 * stats.gamma(2).expect(lambda x: min(x, 3)))


def test_a_delay_keeps_the_arguments_of_its_cause():
    m = pp.Model()
    i, scale = m.index("i", 4000), m.variable("scale", 2)
    boost = m.mark("boost", pp.Fixed(3))
    m.clock("sent", pp.Fixed(1), marks=[boost], since=0, over=i)
    m.trigger("later", {scale: 100}, at=[1.1])
    rate = boost * pp.t * pp.age**2 / scale**3
    m.delayed("received", "sent", pp.Hazard(rate, {2: 1}))
    waits = pp.simulate(m, np.inf, seed=1).times("received") - 1
    assert_mean(waits == 2, np.exp(-1))
    assert_law(waits[waits < 2], stats.truncweibull_min(3, 0, 1, scale=2).cdf)


@pytest.mark.parametrize("method", ["coevolve", "ogata", "hierarchical"])
def test_clocks_beside_thinned_rates_and_a_flow(method):
    m = pp.Model()
    x = m.variable("x", 0)
    m.flow(x, 1)
    m.clock("reset", pp.Fixed(1), {x: 0})
    m.jump("count", 2 * x + sp.sin(pp.t) ** 2)
    ensemble = m.compile(method).ensemble(3, runs=3000, seed=1)
    assert_poisson(ensemble.counts["count"], 4.5 - np.sin(6) / 4)
    assert np.all(ensemble.counts["reset"] == 3)


@every_method
def test_exponential_clocks_beside_reactions(method):
    m = pp.Model()
    x = m.count("x", 0)
    m.reaction(0, x, 4)
    m.clock("die", pp.Exponential(x), {x: x - 1})
    m.clock("tick", pp.Gamma(2, 0.5))
    ensemble = m.compile(method).ensemble(1.5, runs=3000, seed=1)
    assert_poisson(ensemble.final["x"], -4 * np.expm1(-1.5))
    pairs = stats.poisson(3).pmf(np.arange(40)).reshape(-1, 2).sum(axis=1)
    assert_frequencies(ensemble.counts["tick"], pairs)


@every_method
@pytest.mark.parametrize("source", ["switches", "flow"])
def test_a_run_without_an_end_waits_for_its_last_clock(source, method):
    m = pp.Model()
    if source == "flow":
        x = m.variable("x", 1)
        m.flow(x, sp.cos(pp.t))
    else:
        m.jump("never", m.count("x", 0) * sp.Piecewise((1, sp.Mod(pp.t, 2) < 1), (0, True)))
    one_shot(pp.Fixed(100), m, when=pp.t > 100)
    run = pp.simulate(m, np.inf, method=method)
    assert (run.status, run.t_end) == ("finished", pytest.approx(200))


@every_method
@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda x: pp.Weibull(2, x), "'ring'.* at t = 1: its scale is -1"),
        (lambda x: pp.Exponential(x / 100), "'ring'.* at t = 1: its rate is -0.01"),
        (lambda x: pp.Hazard(atoms={5: x}), "'ring'.*probability of atom 0 is -1"),
        (lambda x: pp.Hazard(x * pp.age / 1e6), "'ring'.* at t = 1: its rate is -1"),
        (lambda x: pp.Hazard((0.5 - pp.age) / 1e6), r"'ring'.* at t = 0\.5.*its rate is -"),
        (lambda x: pp.Hazard(sp.sqrt(0.5 - pp.age) / 1e6), r"'ring'.* at t = 0\.5.*rate is NaN"),
    ],
)
def test_an_invalid_argument_is_named(law, message, method):
    m = pp.Model()
    x = m.variable("x", 1e-3)
    m.trigger("spoil", {x: -1}, at=[1])
    m.clock("ring", law(x))
    with pytest.raises(pp.SimulationError, match=message):
        rings(m, method)


@every_method
def test_an_invalid_hazard_that_is_never_reached_is_no_error(method):
    m = pp.Model()
    m.clock("ring", pp.Hazard((2 - pp.age) / 1e9), when=pp.t < 1)
    assert rings(m, method) == []


@pytest.mark.parametrize("method", QUEUEING)
def test_an_argument_that_drifts_out_of_range_is_named(method):
    m = pp.Model()
    m.clock("ring", pp.Pareto(2 - pp.t, 100), over=m.index("i", 2))
    with pytest.raises(pp.SimulationError, match=r"'ring' \(member 0\).* at t = 2.*its shape"):
        rings(m, method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda x, k: {"when": x[k] > 0}, r"condition of the clock 'ring'.*x\[5\]"),
        (lambda x, k: {"since": 1 / x[0]}, "since= of the clock 'ring' is inf"),
    ],
)
def test_an_invalid_condition_or_origin_is_named(options, message):
    m = pp.Model()
    m.clock("ring", pp.Fixed(1), **options(m.count("x", [0, 0]), m.count("k", 5)))
    with pytest.raises(pp.SimulationError, match=message):
        rings(m, "auto")


@pytest.mark.parametrize(
    ("law", "options"),
    [(pp.Fixed(1), {"since": pp.t / 2}), (pp.Hazard(atoms={pp.t + 1: 0.5}), {})],
)
def test_what_cannot_move_continuously_is_refused(law, options):
    with pytest.raises(pp.ModelError, match=r"'ring'.*not continuously"):
        one_shot(law, **options).compile()


def test_a_method_refuses_with_a_reason():
    assert set(pp.methods(one_shot(pp.Gamma(2, 1)))) == set(METHODS)
    m = one_shot(pp.Gamma(2, 1 + pp.t))
    assert set(pp.methods(m)) == set(QUEUEING)
    for method in INTEGRATING:
        with pytest.raises(pp.ModelError, match="the law of 'ring' varies"):
            m.compile(method)


@every_method
def test_a_loop_of_zero_delay_is_an_explosion(method):
    m = pp.Model()
    m.clock("ring", pp.Fixed(0), when=pp.t >= 1)
    with pytest.raises(pp.SimulationError, match=r"exploded at t = 1 .*'ring'"):
        rings(m, method, keep_events=False)


@pytest.mark.parametrize("method", ["next_to_fire", *INTEGRATING])
def test_ctrl_c_stops_the_search_for_an_event(method):
    m = pp.Model()
    m.clock("ring", pp.Hazard(sp.Max(0, sp.sin(pp.age) + sp.cos(pp.age) - 1.42)))
    sim = m.compile(method)
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        sim.run(1e14)
