"""The work that runs take, and the forms of the interpreter that save some of it."""

import numpy as np
import pytest
import sympy as sp

import pointproc as pp
from pointproc.compiler import flows


@pytest.mark.parametrize("method", ["coevolve", "ogata", "inverse", "chv"])
def test_the_work_on_morris_lecar(method):
    stats = pp.simulate(pp.models.morris_lecar(), 5000, method=method, seed=1).stats
    assert stats.ode_steps < 1.9 * stats.events
    assert stats.rejected < 0.15 * stats.candidates


def test_the_work_on_the_synapse():
    stats = pp.simulate(pp.models.synapse(releases=[5]), 100, rtol=1e-7, seed=1).stats
    assert stats.ode_steps < 6 * stats.events
    assert stats.rejected < 0.01 * stats.candidates


@pytest.mark.parametrize("method", ["inverse", "chv", "chv_full"])
def test_a_hawkes_network_takes_one_step_an_event(method):
    m = pp.models.hawkes_network(pp.graphs.erdos_renyi(90, 0.2, seed=1))
    stats = pp.simulate(m, 25, method=method, seed=1).stats
    assert stats.ode_steps < 1.05 * stats.events


@pytest.mark.parametrize("method", ["coevolve", "ogata"])
def test_a_rejected_candidate_costs_no_step(method):
    def work(upper):
        m = pp.Model()
        x = m.variable("x", 0)
        m.flow(x, sp.cos(pp.t))
        m.jump("n", 1 + x / 2, bound=pp.Bound(upper))
        return pp.simulate(m, 20, method=method, seed=1).stats

    tight, loose = work(2), work(200)
    assert loose.rejected > 3000
    assert loose.ode_steps == tight.ode_steps


def test_fused_instructions_keep_every_bit(monkeypatch):
    m = pp.models.synapse(releases=[0], injections=[1])
    fast = pp.simulate(m, 5, seed=1)
    monkeypatch.setattr(flows, "optimised", lambda lowering, routine: routine)
    plain = pp.simulate(m, 5, seed=1)
    assert np.array_equal(fast.events.time, plain.events.time)
    assert dict(fast.final) == dict(plain.final)


def test_members_in_lanes_get_the_bits_that_they_get_alone():
    """Of 19 members 16 run in lanes. The last three repeat the first three."""
    repeated = np.r_[np.arange(16), 0, 1, 2]
    m = pp.Model()
    i, a = m.index("i", 19), m.parameter("a", 1 + repeated / 7)
    x, y, n = m.variable("x", repeated / 5), m.variable("y", np.ones(19)), m.count("n", repeated)
    m.jump("kick", 2)
    push = pp.history("kick", pp.age * sp.exp(-pp.age))
    inside = (x[i] > -0.5) & (n[i] < 2)
    m.flow(x[i], a[i] * y[i] + sp.sin(pp.t) + push + sp.floor(pp.t), over=i)
    m.flow(y[i], sp.Piecewise((-sp.tanh(x[i]), inside), (-x[i] - x[0], True)), over=i)
    final = pp.simulate(m, 5, ode="tsit5", seed=1).final
    assert len(np.unique(final["x"])) == 16
    assert np.array_equal(final["x"][16:], final["x"][:3])


@pytest.mark.parametrize(("function", "reference"), [(sp.tanh, np.tanh), (sp.cosh, np.cosh)])
def test_hyperbolic_functions_keep_their_digits(function, reference):
    sizes = np.r_[0, np.geomspace(1e-300, 710, 500), np.linspace(0.1, 2, 2000)]
    values = np.r_[sizes, -sizes]
    m = pp.Model()
    m.observe("f", function(m.parameter("x", values)[m.index("i", len(values))]))
    np.testing.assert_allclose(pp.simulate(m, 0).final["f"], reference(values), rtol=1e-15)
