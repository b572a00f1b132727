"""Each flowing variable is followed on its own scale, and its error makes no rate invalid."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_poisson

import pointproc as pp

t = pp.t


def flowing(drift, start):
    m = pp.Model()
    x = m.variable("x", start)
    m.flow(x, drift(x))
    return m, x


RATES = {
    "a small variable": (lambda x: -x, 1e-9, lambda x: 5e9 * x, 100, 5),
    "a tiny one from 0": (lambda x: 1e-30 * sp.exp(-t) - x, 0, lambda x: 3e30 * x, 100, 3),
    "far below its start": (lambda x: -x, 1, lambda x: x * sp.exp(t) / 20, 60, 3),
    "a root": (lambda x: -x, 1, sp.sqrt, 100, 2),
    "a Hill function": (lambda x: -x, 1, lambda x: x**1.5 / (1 + x**1.5), 100, 2 * np.log(2) / 3),
    "a root of a gap": (lambda x: 1 - x, 0, lambda x: sp.sqrt(1 - x), 1000, 2),
    "an arc cosine": (lambda x: 1 - x, 0, sp.acos, 200, 2.9207242),
    "a root at troughs": (lambda x: sp.sin(t), 0, sp.sqrt, 4 * np.pi, 8 * np.sqrt(2)),
    "a drained tank": (lambda x: -sp.sqrt(x), 4, sp.sqrt, 10, 4),
}


@pytest.mark.parametrize("name", RATES)
def test_the_number_of_events_is_poisson(name):
    drift, start, rate, t_end, mean = RATES[name]
    m, x = flowing(drift, start)
    m.jump("n", rate(x))
    for method in pp.methods(m):
        counts = m.compile(method).ensemble(t_end, runs=600, seed=1).counts["n"]
        assert_poisson(counts, mean)


def test_a_root_of_a_decay_outlasts_the_doubles():
    m, x = flowing(lambda x: -x, 1)
    m.flow(m.variable("y", 0), sp.sqrt(x))
    m.observe("root", sp.sqrt(x))
    m.clock("c", pp.Exponential(sp.sqrt(x)))
    for method in pp.methods(m):
        run = pp.simulate(m, 2000, method, seed=1, save_at=np.linspace(0, 2000, 200))
        assert run.final["y"] == pytest.approx(2, rel=1e-5)
        assert run["root"] == pytest.approx(np.exp(-run.t / 2), rel=1e-3, abs=1e-140)


def test_a_root_of_what_is_truly_negative_is_an_error():
    m, x = flowing(lambda x: -x, 1e9)
    m.jump("n", 1e-6 * sp.sqrt(x - 1))
    for method in pp.methods(m):
        with pytest.raises(pp.SimulationError, match="'n' is not a number") as caught:
            pp.simulate(m, 100, method, seed=1)
        assert caught.value.partial.t_end == pytest.approx(np.log(1e9), rel=1e-4)


def test_a_run_resumes_where_its_error_has_made_a_rate_negative():
    m, x = flowing(lambda x: -sp.exp(-t), 1)
    m.jump("n", x)
    sim = m.compile(rtol=1e-3)
    run = sim.run(50, seed=1)
    assert run.final["x"] < 0
    assert len(sim.resume(run, 100).events) == 0


def test_a_small_change_of_a_large_value_is_followed():
    m, _ = flowing(lambda x: sp.cos(t), 1e9)
    run = pp.simulate(m, 100, save_at=np.arange(100))
    assert run["x"] - 1e9 == pytest.approx(np.sin(run.t), abs=0.02)


@pytest.mark.parametrize("ode", ["tsit5", "rosenbrock23"])
@pytest.mark.parametrize("start", [0, 5])
def test_a_chain_fills_from_0(start, ode):
    m = pp.Model()
    x, i = m.variable("x", np.zeros(13)), m.index("i", 12)
    m.flow(x[0], -x[0] + sp.Heaviside(t - start, 1))
    m.flow(x[i + 1], x[i] - x[i + 1], over=i)
    run = pp.simulate(m, start + 2, ode=ode)
    assert run.final["x"] == pytest.approx(stats.poisson.sf(np.arange(13), 2), rel=1e-3)
    assert run.stats.ode_steps < (1000 if ode == "tsit5" else 30_000)


def test_a_drift_that_is_only_rounding_takes_few_steps():
    m, _ = flowing(lambda x: sp.sin(t) ** 2 + sp.cos(t) ** 2 - 1, 0)
    run = pp.simulate(m, 100)
    assert abs(run.final["x"]) < 1e-12
    assert run.stats.ode_steps < 1000


def test_robertson_keeps_its_smallest_species_to_the_end():
    """The values at 1e11 are those of the Test Set for IVP Solvers (Mazzia and Magherini)."""
    m = pp.Model()
    a, b, c = m.variable("a", 1), m.variable("b", 0), m.variable("c", 0)
    m.flow(a, 1e4 * b * c - 0.04 * a)
    m.flow(b, 0.04 * a - 1e4 * b * c - 3e7 * b**2)
    m.flow(c, 3e7 * b**2)
    final = pp.simulate(m, 1e11).final
    assert [final["a"], final["b"]] == pytest.approx([2.08334e-8, 8.33336e-14], rel=1e-3, abs=0)


def test_atol_spares_the_steps_that_follow_a_decay():
    m, _ = flowing(lambda x: -x, 1)
    assert pp.simulate(m, 500).final["x"] == pytest.approx(np.exp(-500), rel=1e-3, abs=0)
    assert pp.simulate(m, 500, atol=1e-8).stats.ode_steps < 100
