"""Signals and history terms are functions of time, and can be read at another."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import integrate
from support import assert_mean, assert_poisson, under_every_method

import pointproc as pp

t, age = pp.t, pp.age

pytestmark = pytest.mark.filterwarnings("error")

KNOTS, HEIGHTS = [0, 1, 2], [1, 5, 1]
TIMES = np.array([0.25, 1.5, 2.25, 2.75, 3.6, 5.1])
PAST = np.array([0.5, 1.0, 2.2])


def saved(m, expression, **options):
    m.observe("y", expression)
    return pp.simulate(m, TIMES[-1], save_at=TIMES, seed=1, **options)["y"]


def held(times):
    return np.take(HEIGHTS, np.searchsorted(KNOTS, times, side="right").clip(1) - 1)


SPELLINGS = [
    lambda x, time: x.subs(t, time),
    lambda x, time: x.subs({t: time}, simultaneous=True),
    lambda x, time: x.subs(zip([t], [time], strict=True)),
    lambda x, time: x.xreplace({t: time}),
    lambda x, time: sp.Lambda(t, x)(time),
    lambda x, time: sp.simplify((3 * x + t).subs(t, time) - time) / 3,
    lambda x, time: pickle.loads(pickle.dumps(x.subs(t, time))),
]


@pytest.mark.parametrize("at", SPELLINGS)
def test_a_lagged_signal_is_its_earlier_value(at):
    m = pp.Model()
    assert saved(m, at(m.signal("s", KNOTS, HEIGHTS), t - 1)).tolist() == [1, 1, 5, 5, 1, 1]


@pytest.mark.parametrize("kind", ["previous", "linear"])
@pytest.mark.parametrize("time", [t + 0.5, 2 * t, sp.Mod(t, 2), 3 - t, sp.Float(1.25)], ids=str)
def test_a_signal_can_be_read_at_any_time(time, kind):
    m = pp.Model()
    at = np.array([float(time.subs(t, now)) for now in TIMES])
    expected = held(at) if kind == "previous" else np.interp(at, KNOTS, HEIGHTS)
    assert saved(m, m.signal("s", KNOTS, HEIGHTS, kind).subs(t, time)) == pytest.approx(expected)


def test_a_signal_has_a_slope_and_can_be_replaced():
    m = pp.Model()
    s = m.signal("s", KNOTS, HEIGHTS, "linear")
    assert saved(m, s.subs(t, t / 2).diff(t)).tolist() == [2, 2, -2, -2, -2, 0]
    assert (s**2).diff(s) == 2 * s
    assert s.subs(t, t - 1).subs(t, t + 1) == s
    assert s.subs(t, t - 1).subs(s, sp.sin(t)) == sp.sin(t - 1)


def lagged_signals():
    m = pp.Model()
    i, d = m.index("i", 2), m.parameter("d", [0.5, 1])
    m.jump("held", m.signal("s", KNOTS, HEIGHTS).subs(t, t - d[i]), over=i)
    m.jump("joined", m.signal("u", KNOTS, HEIGHTS, "linear").subs(t, t - 1))
    return m


@under_every_method(lagged_signals)
def test_a_lagged_signal_as_a_rate(sim):
    counts = sim.ensemble(2.25, runs=2000, seed=1).counts
    assert_mean(counts["held"], [5.25, 3.25])
    assert_poisson(counts["joined"], 1 + 3 + 1.125)


KERNELS = {
    "trace": (2 * sp.exp(-1.5 * age), lambda a: 2 * np.exp(-1.5 * a)),
    "steps": (pp.steps([0, 1, 2], [3, 1]), lambda a: 3.0 * (a <= 1) + ((a > 1) & (a <= 2))),
    "stored": (1 / (1 + age) + 2, lambda a: 1 / (1 + a) + 2),
}


def summed(kernel, times):
    return np.array([kernel(time - PAST[time > PAST]).sum() for time in np.atleast_1d(times)])


def driven():
    m = pp.Model()
    m.trigger("in", at=PAST)
    return m


@pytest.mark.parametrize("at", SPELLINGS)
@pytest.mark.parametrize("name", KERNELS)
def test_a_lagged_history_term_is_its_earlier_value(name, at):
    kernel, function = KERNELS[name]
    values = saved(driven(), at(pp.history("in", kernel), t - 1.2))
    assert values == pytest.approx(summed(function, TIMES - 1.2))


def test_a_lag_and_an_onset_may_be_long():
    m = driven()
    kernel = sp.exp(-2.0 * (age - 500)) * sp.Heaviside(age - 500)
    m.observe("y", pp.history("in", kernel).subs(t, t - 400.0))
    expected = summed(lambda a: np.exp(-2 * a), 3)[0]
    assert pp.simulate(m, 903).final["y"] == pytest.approx(expected)


def test_lags_add_up_and_can_be_summed_over():
    m, (kernel, function) = driven(), KERNELS["trace"]
    k, w = m.index("k", 3), m.parameter("w", [1, 2, 4])
    term = pp.history("in", kernel).subs(t, t - 0.3)
    expected = sum(2**j * summed(function, TIMES - 0.3 - j) for j in range(3))
    assert saved(m, sp.Sum(w[k] * term.subs(t, t - k), (k, 0, 2))) == pytest.approx(expected)


def echo():
    m = pp.Model()
    g, delay = m.graph("g", np.array([[0, 1, 1], [0] * 3, [0] * 3])), m.parameter("delay", [1, 2])
    m.jump("in", sp.KroneckerDelta(g.node, 0), over=g.node)
    heard = pp.history("in", sp.exp(-age), via=g).subs(t, t - delay[g.edge])
    m.jump("out", heard, over=g.node)
    return m


@under_every_method(echo)
def test_a_lagged_history_term_as_a_rate(sim):
    # The term's mean is 1 - exp(-u), at u after its lag.
    expected = [0, *(left - 1 + math.exp(-left) for left in (2, 1))]
    assert_mean(sim.ensemble(3, runs=1000, seed=1).counts["out"], expected)


@pytest.mark.parametrize("name", KERNELS)
def test_the_likelihood_of_a_lagged_term(name):
    m, (kernel, function) = pp.Model(), KERNELS[name]
    m.jump("event", 0.5 + pp.history("event", kernel).subs(t, t - m.parameter("d", 0.4)))

    def rate(time):
        return 0.5 + summed(function, time - 0.4)[0]

    corners = np.add.outer(PAST, [0.4, 1.4, 2.4]).ravel()
    expected = sum(map(math.log, map(rate, PAST))) - integrate.quad(rate, 0, 5, points=corners)[0]
    assert pp.log_likelihood(m, pp.Events(PAST), 5) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (lambda m: t + 1, "in the future"),
        (lambda m: t - m.parameter("d", -1), "in the future"),
        (lambda m: 2 * t, r"pp\.t - d"),
        (lambda m: 3, r"pp\.t - d"),
        (lambda m: t - m.count("X", 1), "the lag of"),
    ],
)
def test_another_time_is_refused_for_a_history_term(time, message):
    m = driven()
    m.jump("out", pp.history("in", sp.exp(-age)).subs(t, time(m)))
    with pytest.raises(pp.ModelError, match=message):
        m.compile()


def test_a_run_cannot_make_a_lag_negative():
    m = driven()
    m.jump("out", pp.history("in", sp.exp(-age)).subs(t, t - m.parameter("d", 1)))
    with pytest.raises(pp.ModelError, match="lag of -2"):
        m.compile().run(1, params={"d": -2})


def test_a_run_does_not_resume_under_another_lag():
    def build(lag):
        m = driven()
        m.jump("out", pp.history("in", 1).subs(t, t - lag))
        return m.compile()

    with pytest.raises(ValueError, match="model"):
        build(2).resume(build(1).run(1, seed=1), 2)


def test_sympy_does_not_integrate_a_signal_as_a_constant():
    m = pp.Model()
    m.jump("n", sp.integrate(2 * m.signal("s", KNOTS, HEIGHTS), (t, 0, 2)))
    with pytest.raises(pp.ModelError, match="no Integral"):
        m.compile()


def test_state_has_no_past():
    m = pp.Model()
    x, X, s = m.variable("x", 1), m.count("X", [1, 2]), m.signal("s", KNOTS, HEIGHTS)
    for state in (x, X[0]):
        with pytest.raises(pp.ModelError, match="only its present value"):
            state.subs(t, t - 1)
    with pytest.warns(UserWarning, match="x is state"):
        (x * (1 - x) * s).subs(t, t - 1)
    with pytest.raises(pp.ModelError, match=r"\.subs"):
        (2 * s).replace(t, t - 1)
    assert (x * sp.cos(t)).subs(t, 0) == x
