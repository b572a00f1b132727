"""Formulas of which a part leaves the range of the doubles, though their value does not."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from rate_tables import assert_counts, cases, of_rate
from support import assert_mean, assert_poisson

import pointproc as pp

t, age, exp = pp.t, pp.age, sp.exp


def of_kernel(kernel):
    m = pp.Model()
    m.jump("cause", 1)
    m.jump("n", pp.history("cause", kernel))
    return m


FORMULAS = [
    exp(t) / (1 + exp(t)),
    exp(t - 5) / (1 + exp(t)),
    exp(-t) / (exp(-t) + 3 * exp(-t - 1)),
    exp(t / 2) / sp.sqrt(1 + exp(t)),
    exp(t - 5) * (1 + exp(t)) ** -0.999,
    t / sp.log(1 + exp(t)),
    sp.log(exp(-t) + exp(-2 * t)),
    sp.cosh(t) * exp(-t),
    sp.sinh(-t) / sp.cosh(t + 1),
    sp.gamma(t + 0.5) / sp.gamma(t),
    700**t * exp(-700) / sp.factorial(t),
    t**200 / (1 + (t + 1) ** 200),
    sp.erfc(t / 20) * exp(t**2 / 400),
    sp.asinh(exp(t)),
    sp.Max(exp(t), 2 * exp(t - 1)) / (1 + exp(t)),
    sp.Piecewise((1, exp(t) + 1 < 3 * exp(t - 1)), (2, True)),
]


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_values_and_enclosures_agree_with_mpmath(formula):
    times = np.array([100, 700, 709.9, 712, 730, 744, 746, 800, 1500, 5000])
    exact = sp.lambdify(t, formula, "mpmath")
    with mpmath.workdps(40):
        expected = np.array([float(exact(mpmath.mpf(time))) for time in times])
    m = pp.Model()
    m.observe("y", formula)
    values = m.compile().run(times[-1], save_at=times)["y"]
    assert values == pytest.approx(expected, rel=1e-10, abs=1e-200)
    for time, value in zip(times, expected, strict=True):
        low, high = pp.bounds(formula, {t: (time - 1e-3, time + 1e-3)})
        assert low <= value <= high or abs(value) < 1e-200
        assert high - low <= 0.05 * abs(value) + 1e-200


RATES = {
    "a gamma density for ever": (3 * t * exp(-t), np.inf, 3),
    "a logistic density for ever": (4 * exp(t) / (1 + exp(t)) ** 2, np.inf, 2),
    "a softplus": (sp.log(1 + exp(1000 * t)) / 1000, 2, 2 + np.pi**2 / 12e6),
}


@cases(RATES)
def test_rates_have_their_law(name, method):
    assert_counts(RATES[name], method, runs=300)


@pytest.mark.parametrize("method", pp.methods(of_rate(exp(t) / (1 + exp(t)))))
def test_a_logistic_rate_goes_on(method):
    sim = of_rate(exp(t) / (1 + exp(t))).compile(method)
    assert_mean(sim.ensemble(1000, runs=30, seed=1).counts["n"], 1000 - np.log(2))


def test_the_likelihood_of_a_logistic_rate():
    m = of_rate(exp(t) / (1 + exp(t)))
    events = pp.simulate(m, 1000, seed=1).events
    expected = -np.log1p(np.exp(-events.time)).sum() - (1000 - np.log(2))
    assert pp.log_likelihood(m, events, 1000) == pytest.approx(expected, abs=1e-7)


KERNELS = {
    "whole numbers": 200 * exp(-200 * (age - 5)) * sp.Heaviside(age - 5),
    "floats": 200 * exp(-200.0 * (age - 5)) * sp.Heaviside(age - 5),
}


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in KERNELS for method in pp.methods(of_kernel(KERNELS[name]))],
)
def test_a_delayed_exponential_kernel(name, method):
    sim = of_kernel(KERNELS[name]).compile(method)
    assert_mean(sim.ensemble(7, runs=200, seed=1).counts["n"], 2 - 1 / 200)


@pytest.mark.parametrize("name", KERNELS)
def test_a_step_function_is_as_its_piecewise_form(name):
    m = of_kernel(KERNELS[name])
    other = of_kernel(sp.Piecewise((200 * exp(-200 * (age - 5)), age > 5), (0, True)))
    events = pp.simulate(other, 20, seed=1).events
    expected = pp.log_likelihood(other, events, 20)
    assert pp.log_likelihood(m, events, 20) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("method", pp.methods(of_rate(sp.sqrt(t - 1) * sp.Heaviside(t - 1))))
def test_a_step_function_hides_what_is_undefined_before_it(method):
    sim = of_rate(3 * sp.sqrt(t - 1) * sp.Heaviside(t - 1)).compile(method)
    assert_poisson(sim.ensemble(2, runs=500, seed=1).counts["n"], 2)


def choosing():
    m = pp.Model()
    k, x = m.parameter("k", 800), m.count("x", 1000)
    m.jump("of_parameters", 2 * exp(k) / (1 + exp(k)))
    m.jump("of_both", 3 * exp(k) / (exp(k) + exp(x - 200)))
    return m


@pytest.mark.parametrize("method", pp.methods(choosing()))
def test_parameters_and_counts_may_overflow(method):
    counts = choosing().compile(method).ensemble(1, runs=1000, seed=1).counts
    assert_poisson(counts["of_parameters"], 2)
    assert_poisson(counts["of_both"], 1.5)


@pytest.mark.parametrize("ode", ["tsit5", "rosenbrock23"])
def test_drifts_and_effects_may_overflow(ode):
    m = pp.Model()
    i = m.index("i", 11)
    x, y = m.variable("x", 700.0 + np.arange(11)), m.variable("y", 0)
    m.flow(x[i], exp(x[i]) / (1 + exp(x[i])), over=i)
    m.trigger("read", {y: sp.log(1 + exp(x[0]))}, at=[20])
    final = m.compile(ode=ode).run(30).final
    assert final["x"] == pytest.approx(730 + np.arange(11))
    assert final["y"] == pytest.approx(720)
