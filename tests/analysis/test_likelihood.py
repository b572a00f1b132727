"""Intensities, compensators and likelihoods against independent computations."""

import signal
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import integrate, stats

import pointproc as pp
from pointproc.analysis import realisation

TIMES = np.array([-0.7, 0.0, 0.4, 1.1, 1.1, 1.15, 2.9, 3.3, 4.75])
EVENTS = pp.Events(TIMES, "x")


def single(rate):
    m = pp.Model()
    m.jump("x", rate)
    return m


def direct(rate, times, t_end, breaks=()):
    """The log-likelihood from 0 of a rate that is a Python function of the time."""
    knots = np.unique(np.clip([0, t_end, *times, *breaks], 0, t_end))
    pieces = pairwise(knots)
    total = sum(integrate.quad(rate, a, b, epsabs=1e-12, limit=200)[0] for a, b in pieces)
    return sum(np.log(rate(time)) for time in times if time > 0) - total


a = pp.age
KERNELS = {
    "exponential": 0.8 * sp.exp(-2 * a),
    "no decay": sp.Float(0.1),
    "slow decay": 0.1 * sp.exp(-1e-13 * a),
    "growth": 0.1 * sp.exp(a / 3),
    "powers": (a + a**3 / 2) * sp.exp(-3 * a),
    "rise and fall": sp.exp(-a) - sp.exp(-4 * a),
    "steps": pp.steps([0, 0.27, 1.013], [2, -0.1]),
    "power law": 0.3 / (a + 0.05) ** 1.4,
    "harmonic": 0.3 / (2 * a + 0.05),
    "pole": 0.2 / sp.sqrt(a),
    "gamma": a**-0.3 * sp.exp(-2 * a),
    "gaussian": sp.exp(-((a - 0.5) ** 2) * 8),
    "cut off": sp.Piecewise((sp.cos(a), a < 1.013), (0, True)),
    "mixture": sp.exp(-a) + 1 / (1 + a) ** 2 + 1 / (1 + a**2) + pp.steps([0, 0.27], [1]),
}
LINKS = {
    "linear": lambda h: 0.5 + h,
    "modulated": lambda h: 0.5 + (1 + sp.sin(3 * pp.t) / 2) * h,
    "saturated": lambda h: 1 + sp.tanh(h),
    "clipped": lambda h: 0.1 + sp.Max(0, 1 - h),
}


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_agrees_with_direct_sums(name, link):
    kernel, h = sp.lambdify(a, KERNELS[name], "math"), sp.Symbol("h")
    outer = sp.lambdify([pp.t, h], LINKS[link](h), "math")

    def rate(time):
        return outer(time, sum(kernel(time - past) for past in TIMES if past < time))

    m = single(LINKS[link](pp.history("x", KERNELS[name])))
    expected = direct(rate, TIMES, 6.0, [*(TIMES + 0.27), *(TIMES + 1.013)])
    assert pp.log_likelihood(m, EVENTS, 6) == pytest.approx(expected, rel=1e-7)
    at = [5.0, 1.1, 0.0, 0.2]
    assert_allclose(pp.intensity(m, EVENTS, "x", at), list(map(rate, at)), rtol=1e-12)
    logs = np.log(pp.intensity(m, EVENTS, "x", TIMES[2:])).sum()
    assert logs - pp.compensator(m, EVENTS, "x", 6) == pytest.approx(expected, rel=1e-7)


def normal(x, sd):
    return sp.exp(-((x / sd) ** 2) / 2) / (sd * sp.sqrt(2 * sp.pi))


@pytest.mark.parametrize(
    ("rate", "t_end", "expected"),
    [
        (5 * normal(pp.t - 50.3, 1e-2), 100, 5),
        (10 * pp.t + 1e-3 * normal(pp.t - 50.3, 1e-7), 100, 50_000.001),
        (pp.history("x", normal(a - 30, 1e-5)) + 1, 100, 101),
        (pp.history("x", normal(a - 30, 1e-5) / 1000 + 1 / (1 + a**2)), 100, 1e-3 + np.arctan(99)),
        (sp.exp(-pp.t) * sp.Piecewise((40, (pp.t > 1) & (pp.t < 1.02)), (1, True)), 50, 1.2840955),
        (sp.Piecewise((1e6, sp.Abs(sp.sin(pp.t) - 0.5) < 1e-6), (0, True)), 1, 2 / 0.75**0.5),
        ((pp.t - 1) / (1 - sp.exp(1 - pp.t)), 2, 2.0550093),
        (sp.sqrt(1 - pp.t), 1, 2 / 3),
        (1 / sp.sqrt(pp.t), 4, 4),
        (1e-20 * (1 + sp.sin(pp.t)), 40 * np.pi, 4e-19 * np.pi),
    ],
)
def test_quadrature_misses_no_pulse_step_or_pole(rate, t_end, expected):
    found = pp.compensator(single(rate), pp.Events([1.0], "x"), "x", [t_end])
    assert_allclose(found, [expected], rtol=1e-9 if expected > 100 else 1e-7)


def test_a_late_start_loses_no_accuracy():
    start = 1.5e9
    m = single(1 + sp.sin(pp.t - start) + sp.tanh(pp.history("x", sp.exp(-a))))
    early = single(1 + sp.sin(pp.t) + sp.tanh(pp.history("x", sp.exp(-a))))
    late = pp.log_likelihood(m, pp.Events(TIMES + start, "x"), start + 6, t_start=start)
    assert late == pytest.approx(pp.log_likelihood(early, EVENTS, 6), abs=1e-5)


@pytest.mark.parametrize("by_edge", [False, True])
def test_a_network_agrees_with_matrices(by_edge):
    random = np.random.default_rng(1)
    weights = random.uniform(size=(6, 6)) * (random.uniform(size=(6, 6)) < 0.4)
    decays = random.uniform(2, 4, size=(6, 6)) if by_edge else np.full((6, 6), 3.0)
    m = pp.Model()
    g = m.graph("g", weights)
    mu, beta = m.parameters(mu=np.linspace(0.2, 1, 6), beta=decays[weights > 0])
    kernel = g.weight * sp.exp(-(beta[g.edge] if by_edge else 3) * a)
    m.jump("x", mu[g.node] + pp.history("x", kernel, via=g), over=g.node)
    drawn = pp.simulate(m, 100, seed=1).events
    events = pp.Events(drawn.time.round(1), "x", drawn.member)
    time, member, base = events.time, events.member, np.linspace(0.2, 1, 6)

    def ages(at):
        return np.maximum(at - time, 0)[:, None]

    def rates(at):
        return base + (weights[member] * np.exp(-decays[member] * ages(at)))[time < at].sum(0)

    def integrals(at):
        spent = -np.expm1(-decays[member] * ages(at)) / decays[member]
        return base * at + (weights[member] * spent).sum(0)

    logs = sum(np.log(rates(at)[k]) for at, k in zip(time, member, strict=True) if at > 5)
    expected = logs - (integrals(100) - integrals(5)).sum()
    assert pp.log_likelihood(m, events, 100, t_start=5) == pytest.approx(expected, rel=1e-12)
    assert_allclose(pp.intensity(m, events, "x", time), list(map(rates, time)), rtol=1e-12)
    assert_allclose(pp.compensator(m, events, "x", time), list(map(integrals, time)), rtol=1e-12)


def test_reactions_agree_with_the_path_of_the_counts():
    m = pp.Model()
    A, B = m.counts(A=30, B=0)
    m.reaction(2 * A, B, 0.02, name="join")
    m.reaction(B, 2 * A, 0.5, name="part")
    m.reaction(3 * A, 2 * A, 0.001, name="crowd")
    m.reaction(0, A, 1 + sp.cos(pp.t), name="enter")
    m.trigger("dose", {A: A + 10}, at=[0, 3])
    run = pp.simulate(m, 8, seed=1, save_at="events", keep_events=True)
    events = run.events
    x, y = np.append(30, run["A"][-len(events) :]), np.append(0, run["B"][-len(events) :])
    rates = {"join": 0.01 * x * (x - 1), "part": 0.5 * y, "crowd": x * (x - 1) * (x - 2) / 6000}
    expected = -sum(rates.values()) @ np.diff([0, *events.time, 8]) - 8 - np.sin(8)
    expected += np.log(1 + np.cos(run.times("enter"))).sum()
    for name, rate in rates.items():
        expected += np.log(rate[:-1][events.process == events.names.index(name)]).sum()
    assert pp.log_likelihood(m, events, 8) == pytest.approx(expected, rel=1e-11)
    undosed = events[events.process != events.names.index("dose")]
    assert pp.log_likelihood(m, undosed, 8) == pytest.approx(expected, rel=1e-11)


def test_a_flow_with_resets():
    m = pp.Model()
    w = m.variable("w", 1.0)
    m.flow(w, w)
    m.jump("x", w, {w: w / 2})
    m.trigger("cap", {w: 1}, when=w > 4)
    cap = np.log(8)
    expected = 0.5 - (np.exp(0.5) - 1) - (4 - np.exp(0.5) / 2) - (np.exp(2.5 - cap) - 1)
    assert pp.log_likelihood(m, pp.Events([0.5], "x"), 2.5) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("law", "known"),
    [
        (pp.Exponential(2), stats.expon(scale=0.5)),
        (pp.Gamma(0.6, 2), stats.gamma(0.6, scale=2)),
        (pp.Weibull(0.5, 2), stats.weibull_min(0.5, scale=2)),
        (pp.LogNormal(-1, 0.02), stats.lognorm(0.02, scale=np.exp(-1))),
        (pp.Uniform(0.01, 3), stats.uniform(0.01, 2.99)),
        (pp.Pareto(1.5, 0.02), stats.pareto(1.5, scale=0.02)),
        (pp.Hazard(0.25 * sp.sqrt(2 / a)), stats.weibull_min(0.5, scale=2)),
        (pp.Gamma(3, 1 + 1e-30 * pp.t), stats.gamma(3)),
    ],
)
def test_a_renewal_process_has_the_density_of_its_gaps(law, known):
    m = pp.Model()
    m.clock("x", law)
    times = np.array([0.4, 0.77, 1.1, 2.9])
    expected = known.logpdf(np.diff(times, prepend=0)).sum() + known.logsf(3.5 - 2.9)
    assert pp.log_likelihood(m, pp.Events(times, "x"), 3.5) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "age", "used"),
    [({}, 1.5, 0.25 + 2.25), ({"memory": "resume"}, 2, 4), ({"since": 2}, 1, 1)],
)
def test_a_paused_clock(options, age, used):
    m = pp.Model()
    m.clock("x", pp.Weibull(2, 1), when=(pp.t < 0.5) | (pp.t > 1.5), **options)
    events = pp.Events([3.0], "x")
    assert pp.log_likelihood(m, events, 3) == pytest.approx(np.log(2 * age) - used)
    assert pp.intensity(m, events, "x", [1.0, 3.0]) == pytest.approx([0, 2 * age])


def test_an_epidemic_on_a_graph():
    m = pp.Model()
    edges = pp.graphs.erdos_renyi(60, 0.1, seed=1)
    g, first = m.graph("g", edges), (np.arange(60) < 3).astype(int)
    S, I = m.counts(S=1 - first, I=first)
    is_open = (I[g.source] > 0) & (S[g.target] > 0)
    m.clock("infect", pp.Weibull(2, 4), {S[g.target]: 0, I[g.target]: 1}, when=is_open, over=g.edge)
    m.clock("recover", pp.Gamma(4, 1), {I[g.node]: 0}, when=I[g.node] > 0, over=g.node)
    events = pp.simulate(m, 1000, seed=1).events
    infections, recoveries = (events[events.process == events.names.index(p)] for p in events.names)
    start, end = np.where(first, 0, np.inf), np.full(60, np.inf)
    start[edges.target[infections.member]], end[recoveries.member] = (
        infections.time,
        recoveries.time,
    )
    ill = np.isfinite(start[edges.source])
    source, target = edges.source[ill], edges.target[ill]
    exposed = np.maximum(np.minimum(end[source], start[target]) - start[source], 0)
    ages = infections.time - start[edges.source[infections.member]]
    expected = np.log(ages / 8).sum() - ((exposed / 4) ** 2).sum()
    expected += stats.gamma(4).logpdf(recoveries.time - start[recoveries.member]).sum()
    assert len(infections) > 30
    assert pp.log_likelihood(m, events, 1000) == pytest.approx(expected, rel=1e-12)


def test_atoms_add_their_probabilities():
    m = pp.Model()
    m.clock("x", pp.Hazard(0.5, {1: 0.25, 2: 0.5}))
    m.clock("y", pp.Empirical([2, 2, 4]))
    events = pp.Events([1, 2, 3, 3.5], ["x", "y", "x", "x"])
    expected = np.log(0.25 * (0.75 * 0.5) * 0.5 * (2 / 3) * (1 / 3)) - 0.5 * 4
    assert pp.log_likelihood(m, events, 4) == pytest.approx(expected)
    assert pp.log_likelihood(m, events, 6.5) == -np.inf
    with pytest.raises(pp.ModelError, match="'x' has no intensity"):
        pp.intensity(m, events, "x", [1])


@pytest.mark.parametrize("kind", ["clock", "delayed"])
def test_a_fixed_dead_time_need_not_be_observed(kind):
    m = pp.Model()
    ready = m.count("ready", 1)
    m.jump("x", 3 * ready, {ready: 0})
    if kind == "clock":
        m.clock("wake", pp.Fixed(0.1), {ready: 1}, when=ready < 1)
    else:
        m.delayed("wake", "x", pp.Fixed(0.1), {ready: 1})
    events = pp.simulate(m, 20, seed=1).events
    times = events.times("x")
    expected = len(times) * np.log(3) - 3 * (20 - np.minimum(20 - times, 0.1).sum())
    assert pp.log_likelihood(m, events, 20) == pytest.approx(expected)
    assert pp.log_likelihood(m, pp.Events(times, "x"), 20) == pytest.approx(expected)
    assert pp.log_likelihood(m, pp.Events([1, 1.05], "x"), 2) == -np.inf


def test_nothing_happens_after_a_stop():
    m = pp.Model()
    n = m.count("n", 0)
    m.jump("x", 2 + pp.history("x", 1 / (1 + a) ** 2), {n: n + 1})
    m.stop_when(n >= 2)
    events = pp.Events([1, 2], "x")
    assert pp.log_likelihood(m, events, 9) == pytest.approx(np.log(2 * 2.25) - 4.5)
    assert pp.compensator(m, events, "x", [2, 9]) == pytest.approx([4.5, 4.5])
    assert pp.intensity(m, events, "x", [2, 9]) == pytest.approx([2.25, 0])
    assert pp.log_likelihood(m, pp.Events([1, 2, 3], "x"), 9) == -np.inf


def test_marks_add_their_density():
    m = pp.Model()
    total = m.variable("total", 0)
    size = m.mark("size", pp.Gamma(2, 1 + total))
    noise = m.mark("noise", pp.Normal(size, 2))
    m.jump("x", 1 + total, {total: total + size}, marks=[size, noise])
    events = pp.Events([1, 2], "x", marks={"size": [0.5, 3], "noise": [0, 1]})
    given = np.log(1.5) - 1 - 1.5 - 4.5
    density = stats.gamma(2, scale=[1, 1.5]).logpdf([0.5, 3]) + stats.norm(0, 2).logpdf([0.5, 2])
    assert pp.log_likelihood(m, events, 3) == pytest.approx(given)
    assert pp.log_likelihood(m, events, 3, marks=True) == pytest.approx(given + density.sum())
    partly = pp.Events([1, 2], "x", marks={"size": [0.5, 3]})
    assert pp.log_likelihood(m, partly, 3) == pytest.approx(given)
    with pytest.raises(ValueError, match="lacks the mark 'noise', which marks=True needs"):
        pp.log_likelihood(m, partly, 3, marks=True)
    with pytest.raises(ValueError, match="lacks the mark 'size', which the model needs"):
        pp.log_likelihood(m, pp.Events([1], "x"), 3)


@pytest.mark.parametrize(
    ("rate", "fault"),
    [
        (1 + pp.history("x", -2 * sp.exp(-50 * a)), "negative"),
        (1 + pp.history("x", -2 / (1 + 50 * a) ** 2), "negative"),
        (1 + pp.history("x", pp.steps([0, 0.1], [-2])), "negative"),
        (1 - 2 * sp.exp(-(((pp.t - 2.1) * 1000) ** 2)), "negative"),
        (sp.sqrt(2 - pp.t), "not a number"),
        (1 / (pp.t - 2.5) ** 2, "cannot be integrated"),
        (1 + pp.history("x", 1 / a), "cannot be integrated"),
    ],
)
def test_an_invalid_rate_is_an_error_even_between_events(rate, fault):
    with pytest.raises(pp.SimulationError, match=f"the rate of 'x' .*{fault}"):
        pp.log_likelihood(single(rate), pp.Events([1.0], "x"), 3)


def test_what_has_no_likelihood_says_why():
    m = single(1)
    m.flow(m.variable("v", 0), 0, noise=1)
    with pytest.raises(pp.ModelError, match="the path of v, whose flow has noise"):
        pp.log_likelihood(m, EVENTS, 6)
    m = single(1)
    m.delayed("later", "x", pp.Gamma(2, 1))
    with pytest.raises(pp.ModelError, match="that delay is random"):
        pp.log_likelihood(m, EVENTS, 6)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m: pp.log_likelihood(m, TIMES, 6), TypeError, "must be a pp.Events"),
        (lambda m: pp.log_likelihood(m, EVENTS, 4), ValueError, "events after t_end"),
        (lambda m: pp.log_likelihood(m, EVENTS, np.inf), ValueError, "t_end must be finite"),
        (lambda m: pp.log_likelihood(m, pp.Events([1], "y"), 6), ValueError, "'y', which is no"),
        (lambda m: pp.log_likelihood(m, pp.Events([1], "x", [1]), 6), ValueError, "member 1"),
        (lambda m: pp.log_likelihood(m, EVENTS, 6, params={"k": 1}), ValueError, "no parameter"),
        (lambda m: pp.intensity(m, EVENTS, "y", [1]), ValueError, "no process 'y'"),
        (lambda m: pp.intensity(m, EVENTS, "x", [np.nan]), ValueError, "at holds nan"),
        (lambda m: pp.compensator(m, EVENTS, "x", [-1]), ValueError, "at holds -1"),
    ],
)
def test_bad_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call(single(1))


def test_a_model_is_compiled_once_until_it_changes(monkeypatch):
    calls, original = [], realisation.compile_scoring
    monkeypatch.setattr(realisation, "compile_scoring", lambda *x: calls.append(x) or original(*x))
    m = pp.Model()
    m.jump("x", m.parameter("k", 1))
    none = pp.Events([], "x")
    assert pp.log_likelihood(m, none, 2) == -2
    assert pp.log_likelihood(m, none, 2, params={"k": 3}) == -6
    assert pp.compensator(m, none, "x", 2) == 2
    assert len(calls) == 1
    m.jump("y", 5)
    assert pp.log_likelihood(m, none, 2) == -12
    assert len(calls) == 2


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_ctrl_c_ends_a_long_quadrature():
    m = single(2 + sp.sin(pp.t))
    pp.log_likelihood(m, EVENTS, 6)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        with pytest.raises(KeyboardInterrupt):
            pp.log_likelihood(m, EVENTS, 1e12)
    finally:
        signal.signal(signal.SIGALRM, before)


def test_many_tied_events_of_two_decays_agree_with_the_general_replay():
    m = single(0.5 + pp.history("x", 2 * sp.exp(-7 * a) + 30 * sp.exp(-400 * a)))
    events = pp.Events(pp.simulate(m, 5000, seed=1).events.time.round(1), "x")
    logs = np.log(pp.intensity(m, events, "x", events.time[events.time > 9], t_start=9)).sum()
    expected = logs - pp.compensator(m, events, "x", 5000, t_start=9)
    assert pp.log_likelihood(m, events, 5000, t_start=9) == pytest.approx(expected, rel=1e-12)
