"""Piecewise deterministic processes with known laws, under the five methods that take them."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats
from support import assert_law, assert_mean, assert_poisson, assert_same_mean

import pointproc as pp

t = pp.t
METHODS = ["coevolve", "ogata", "inverse", "chv", "chv_full"]
RUNS = 2000

pytestmark = pytest.mark.parametrize("method", METHODS)


def ensemble(m, method, t_end, runs=RUNS, ode="auto", **options):
    sim = m.compile(method, ode=ode, **({"rtol": 1e-4} if ode == "rosenbrock23" else {}))
    return sim.ensemble(t_end, runs=runs, seed=1, keep_events=False, **options)


def gene(feedback):
    """The gene turns on at the rate 2 + feedback * protein, and off at the rate 3."""
    m = pp.Model()
    on, protein = m.count("on", 0), m.variable("protein", 0.5)
    m.flow(protein, on - protein)
    m.jump("start", (1 - on) * (2 + feedback * protein), {on: 1})
    m.jump("stop", 3 * on, {on: 0})
    return m


def test_a_switching_gene_gives_a_beta_law(method):
    assert_law(ensemble(gene(0), method, 10).final["protein"], stats.beta(2, 3).cdf)


@pytest.mark.parametrize("ode", ["tsit5", "rosenbrock23"])
def test_a_gene_with_feedback_gives_a_tilted_beta_law(method, ode):
    x = np.linspace(0, 1, 2001)
    mass = integrate.cumulative_simpson(x * (1 - x) ** 2 * np.exp(4 * x), x=x, initial=0)
    protein = ensemble(gene(4), method, 8, runs=1000, ode=ode).final["protein"]
    assert_law(protein, lambda value: np.interp(value, x, mass / mass[-1]))


def window():
    m = pp.Model("tcp")
    w = m.variable("w", 1.0)
    m.flow(w, 1)
    m.jump("loss", rate=w, effect={w: w / 2})
    return m


def test_the_halving_window_has_its_stationary_law(method):
    """Its density is the sum over n of (-4)^n exp(-4^n w^2 / 2) / prod(4^k - 1, k = 1..n)."""
    n = np.arange(8)
    weights = (-2.0) ** n / np.cumprod(np.maximum(4.0**n - 1, 1))

    def cdf(w):
        return (2 * stats.norm.cdf(np.outer(w, 2.0**n)) - 1) @ weights / weights.sum()

    w = ensemble(window(), method, 12, runs=4000).final["w"]
    assert_law(w, cdf)
    assert_mean(w**2, 2)


def test_saved_values_lie_on_the_path_and_leave_it_alone(method):
    sim, times = window().compile(method), np.linspace(0, 100, 1001)
    losses = sim.run(100, seed=1).times("loss")
    after = [1.0]
    for gap in np.diff(losses, prepend=0):
        after.append((after[-1] + gap) / 2)
    last = np.searchsorted(losses, times, side="right")
    run = sim.run(100, seed=1, save_at=times, keep_events=True)
    assert np.array_equal(run.t, times)
    assert np.array_equal(run.times("loss"), losses)
    assert run["w"] == pytest.approx(np.array(after)[last] + times - np.r_[0, losses][last])


def driven(rate, *, drift=1, start=0.0):
    m = pp.Model()
    x = m.variable("x", start)
    m.flow(x, drift(x) if callable(drift) and not isinstance(drift, sp.Basic) else drift)
    m.jump("n", rate(x))
    return m


def bump(x, middle, width):
    return sp.exp(-(((x - middle) / width) ** 2) / 2) / (width * sp.sqrt(2 * sp.pi))


POISSON = {
    "zero half of the time": (driven(lambda x: sp.Max(0, x), drift=sp.cos(t)), 4 * np.pi, 4),
    "a square wave": (
        driven(lambda x: sp.Piecewise((1, x > 0), (0, True)), drift=sp.cos(t)), 4 * np.pi,
        2 * np.pi,
    ),
    "a narrow pulse along the flow": (driven(lambda x: 5 * bump(x, 50, 0.01)), 100, 5),
    "a narrow pulse in the drift": (driven(lambda x: x, drift=bump(t, 7, 0.001)), 10, 3),
    "a removable zero": (driven(lambda x: x / (1 - sp.exp(-x)), start=-1), 2, 2.05501),
    "growth": (driven(lambda x: x, drift=lambda x: x, start=1e-2), np.log(501), 5),
    "time and flow": (driven(lambda x: x * t), 3, 9),
    "a tiny rate": (driven(lambda x: 1e-20 * (1 + x), drift=1e-20), 2e20, 4),
    "a huge rate": (driven(lambda x: 1e20 * (1 + x), drift=1e20), 2e-20, 4),
}  # fmt: skip


@pytest.mark.parametrize("case", POISSON)
def test_the_number_of_events_is_poisson(case, method):
    m, t_end, mean = POISSON[case]
    assert_poisson(ensemble(m, method, t_end, runs=1000).counts["n"], mean)


def test_a_gate_is_found_wherever_it_lies_among_the_stages(method):
    m = pp.Model()
    opens, x = m.parameter("opens", 1), m.variable("x", 0)
    m.flow(x, 1)
    m.jump("gate", sp.Piecewise((3000, (x > opens) & (x < opens + 0.01)), (0, True)))
    sweep = {"opens": np.linspace(1, 50, 200)}
    counts = ensemble(m, method, 51, runs=200, sweep=sweep).counts["gate"]
    assert counts.min() > 0
    assert_mean(counts, 30)


def test_a_pulse_that_starts_at_its_crest_after_a_long_calm(method):
    m = pp.Model()
    on = m.count("on", 0)
    m.trigger("start", {on: 1}, at=[1e6])
    m.jump("n", 5 * on * sp.exp(-abs(t - 1e6)))
    assert_poisson(ensemble(m, method, 2e6, runs=1000, max_events=100).counts["n"], 5)


def test_a_negative_trace_beside_a_positive_one(method):
    m = pp.Model()
    m.trigger("kick", at=[1])
    m.jump("n", 4 + pp.history("kick", sp.exp(-pp.age) - 3 * sp.exp(-2 * pp.age)))
    mean = 8 + (1 - np.exp(-1)) - 1.5 * (1 - np.exp(-2))
    assert_poisson(ensemble(m, method, 2).counts["n"], mean)


def test_a_stiff_flow_drives_a_rate(method):
    m = driven(lambda x: x, drift=lambda x: 1e6 * (t - x))
    result = ensemble(m, method, 3, runs=500)
    assert_poisson(result.counts["n"], 4.5)
    assert result.runs[0].stats.ode_steps < 1000


def test_each_member_of_a_family_follows_its_own_flow(method):
    m = pp.Model()
    i, speeds = m.index("i", 3), np.array([0.5, 2, 8])
    speed, age = m.parameter("speed", speeds), m.variable("x", np.zeros(3))
    m.flow(age[i], speed[i], over=i)
    m.jump("renew", age[i], {age[i]: 0}, over=i)
    x = ensemble(m, method, 12, runs=1000).final["x"]
    for k in range(3):
        assert_law(x[:, k], stats.halfnorm(scale=np.sqrt(speeds[k])).cdf)


def test_a_flow_that_decays_is_an_exponential_kernel(method):
    m = pp.Model()
    x = m.variable("x", 0)
    m.flow(x, -2 * x)
    m.jump("n", 1 + x / 2 + pp.history("n", sp.exp(-2 * pp.age) / 2), {x: x + 1})
    assert_mean(ensemble(m, method, 5).counts["n"], 10 - (1 - np.exp(-5)))


def test_a_rate_reads_the_element_that_a_count_picks(method):
    m = pp.Model()
    i, k, x = m.index("i", 2), m.count("k", 0), m.variable("x", [0.0, 10.0])
    m.flow(x[i], 1, over=i)
    m.trigger("turn", {k: 1}, at=[1])
    m.jump("n", x[k])
    assert_poisson(ensemble(m, method, 2).counts["n"], 12)


def test_the_compensator_of_morris_lecar_is_exponential(method):
    """The rates, integrated between events by SciPy along its own solution."""
    run = pp.simulate(pp.models.morris_lecar(), 1000, method=method, seed=1)
    steps = np.where(np.isin(run.events.time, run.times("open")), 1, -1)

    def field(_, y, n):
        v, x = y[0], (y[0] - 2) / 30
        current = 100 - 2.2 * (1 + np.tanh((v + 1.2) / 18)) * (v - 120) - 2 * (v + 60)
        total = 0.02 * np.cosh(x / 2) * (40 + (40 - 2 * n) * np.tanh(x))
        return (current - n / 5 * (v + 84)) / 20, total

    v, n, gaps = -50, 0, []
    for gap, step in zip(np.diff(run.events.time, prepend=0)[:400], steps, strict=False):
        v, level = integrate.odeint(field, [v, 0], [0, gap], (n,), tfirst=True)[-1]
        n += step
        gaps.append(level)
    assert_law(gaps, stats.expon.cdf)


@pytest.fixture(scope="module")
def thinned_neuron():
    return pp.models.morris_lecar().compile("coevolve").ensemble(60, runs=1000, seed=2)


def test_the_methods_agree_on_morris_lecar(method, thinned_neuron):
    result = ensemble(pp.models.morris_lecar(), method, 60, runs=500)
    assert_same_mean(result.final["v"], thinned_neuron.final["v"])
    assert_same_mean(result.counts["open"], thinned_neuron.counts["open"])
