"""Jump diffusions, which are discretised."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_law, assert_mean, assert_variance

import pointproc as pp


def diffusion(drift, noise, start=0.0):
    m = pp.Model()
    x = m.variable("x", start)
    m.flow(x, drift(x), noise=noise(x))
    return m, x


def finals(m, dt, runs, method="auto"):
    return m.compile(method, dt=dt).ensemble(1, runs=runs, seed=1, keep_events=False).final


def test_noise_needs_a_step_and_is_called_a_discretisation():
    m, _ = diffusion(lambda x: -x, lambda x: 1)
    with pytest.raises(pp.ModelError, match="dt="):
        m.compile()
    sim = m.compile(dt=0.1)
    assert "Euler-Maruyama with dt = 0.1, of weak order 1" in sim.explain()
    run = sim.run(1, seed=1)
    assert not run.is_exact
    assert "approximate" in repr(run)


@pytest.mark.parametrize("steps", [2, 4, 8])
def test_the_scheme_is_euler_maruyama(steps):
    """Its mean and variance on an Ornstein-Uhlenbeck process, each off by the first power of dt."""
    x = finals(diffusion(lambda x: -x, lambda x: 1, 5)[0], 1 / steps, 10_000)["x"]
    keep = 1 - 1 / steps
    variance = (keep ** (2 * np.arange(steps))).sum() / steps
    assert_law(x, stats.norm(5 * keep**steps, np.sqrt(variance)).cdf)


def test_members_have_independent_noise():
    m = pp.Model()
    i, x = m.index("i", 2), m.variable("x", np.zeros(2))
    m.flow(x[i], 0, noise=i + 1, over=i)
    x = finals(m, 0.3, 10_000)["x"]
    assert_variance(x, [1, 4])
    assert_mean(x[:, 0] * x[:, 1], 0)


def test_jumps_add_their_variance():
    m, x = diffusion(lambda x: 0, lambda x: 1)
    size = m.mark("size", pp.Normal(mean=0, sd=0.5))
    m.jump("n", 8, {x: x + size}, marks=[size])
    assert_variance(finals(m, 0.25, 10_000)["x"], 1 + 8 * 0.25)


def test_the_integral_is_itos_however_often_events_cut_the_steps():
    m = pp.Model()
    x, side = m.variable("x", 1), m.count("side", 0)
    m.flow(x, 0, noise=x * (1 + side) / 2)
    m.jump("flip", 50, {side: 1 - side})
    assert_mean(finals(m, 0.1, 4000)["x"], 1)


@pytest.mark.parametrize("method", ["coevolve", "ogata"])
def test_a_rate_reads_a_diffusion(method):
    """The Cameron-Martin formula for the chance that the rate 2 W^2 gives no event."""
    m, x = diffusion(lambda x: 0, lambda x: 1)
    dead = m.count("dead", 0)
    m.jump("n", 2 * x**2, {dead: 1})
    assert_mean(finals(m, 0.005, 3000, method)["dead"], 1 - np.cosh(2) ** -0.5)


def test_the_methods_that_integrate_rates_refuse_noise():
    m, x = diffusion(lambda x: 0, lambda x: 1)
    m.jump("n", x**2)
    with pytest.raises(pp.ModelError, match=r"noise.*coevolve, ogata"):
        m.compile("chv", dt=0.1)


def test_noise_that_turns_nan_is_an_error():
    m, _ = diffusion(lambda x: -1, sp.sqrt, 0.1)
    with pytest.raises(pp.SimulationError, match=r"flow of x .*NaN"):
        pp.simulate(m, 100, dt=0.01, seed=1)
