"""Rates, kernels and hazards that are infinite or undefined at isolated points."""

import numpy as np
import pytest
import sympy as sp
from rate_tables import assert_compensator, assert_counts, cases, of_rate
from scipy import integrate, special, stats
from support import assert_law, assert_mean, assert_poisson

import pointproc as pp

t, age = pp.t, pp.age


def quad(function, low, high):
    return integrate.quad(function, low, high)[0]


RATES = {
    "a pole at 0": (0.5 / sp.sqrt(t), 4, 2),
    "a steep pole at 0": (0.02 * t**-0.99, 1, 2),
    "a logarithm": (-2 * sp.log(t), 1, 2),
    "a steep inner pole": (0.1 * abs(t - 1) ** -0.95, 2, 4),
    "a pole between doubles": (0.2 * abs(sp.cos(t)) ** -0.9, np.pi, 0.2 * special.beta(0.05, 0.5)),
    "a pole at the end": (1 / sp.sqrt(1 - t**2), 1, np.pi / 2),
    "a pole behind a condition": (sp.Piecewise((0.2 * (t - 1) ** -0.95, t > 1), (0, True)), 2, 4),
    "a pole behind a step": (0.2 * (t - 1) ** -0.95 * sp.Heaviside(t - 1), 2, 4),
    "a removable point": (sp.sin(t - 1) / (t - 1), 2, 2 * special.sici(1)[0]),
    "a removable point that cancels": (
        4 * (1 - sp.cos(t)) / t**2, 2, quad(lambda x: 8 * (np.sin(x / 2) / x) ** 2, 0, 2),
    ),
}  # fmt: skip


@cases(RATES)
def test_rates_have_their_law(name, method):
    assert_counts(RATES[name], method, runs=200)


@pytest.mark.parametrize("name", RATES)
def test_rates_have_their_compensator(name):
    assert_compensator(RATES[name], 1e-5)


@pytest.mark.parametrize("method", pp.methods(of_rate(0.5 / sp.sqrt(t))))
def test_times_next_to_a_pole_have_their_law(method):
    ensemble = of_rate(50 / sp.sqrt(t)).compile(method).ensemble(1, runs=30, seed=1)
    times = np.concatenate([run.events.time for run in ensemble.runs])
    assert_law(np.sqrt(times), stats.uniform.cdf)


def test_an_intensity_has_its_limit_at_a_removable_point():
    m = of_rate(sp.sin(t - 1) / (t - 1))
    events = pp.simulate(m, 2, seed=1).events
    assert pp.intensity(m, events, "n", [1]) == pytest.approx([1])


def dying():
    m = pp.Model()
    x = m.count("x", 20)
    m.jump("n", 0.02 * x * abs(t - 1) ** -0.95, {x: x - 1})
    return m


@pytest.mark.parametrize("method", pp.methods(dying()))
def test_events_next_to_a_pole_change_its_strength(method):
    counts = dying().compile(method).ensemble(2, runs=200, seed=1).counts["n"]
    assert_mean(counts, 20 * -np.expm1(-0.8))


def of_flow(first):
    m = pp.Model()
    x = m.variable("x", first)
    m.flow(x, 1)
    m.jump("n", 0.5 / sp.sqrt(abs(x)))
    return m


@pytest.mark.parametrize("method", pp.methods(of_flow(0)))
@pytest.mark.parametrize(("first", "t_end"), [(0, 4), (-1, 2)])
def test_a_flow_starts_at_a_pole_or_crosses_it(first, t_end, method):
    ensemble = of_flow(first).compile(method).ensemble(t_end, runs=200, seed=1)
    assert_poisson(ensemble.counts["n"], 2)


LOG_NORMAL = sp.exp(-(sp.log(age) ** 2) / 2) / (age * np.sqrt(2 * np.pi))


def of_kernel(kernel):
    m = pp.Model()
    m.jump("cause", 1)
    m.jump("n", kernel(m.count("x", 2)))
    return m


KERNELS = {
    "log-normal times a state": (
        lambda x: x * pp.history("cause", LOG_NORMAL),
        lambda s: 2 * stats.lognorm.cdf(s, 1),
    ),
    "a steep gamma": (
        lambda _: pp.history("cause", 0.1 * age**-0.95 * sp.exp(-age)),
        lambda s: 0.1 * special.gamma(0.05) * special.gammainc(0.05, s),
    ),
    "a pole with no closed law": (
        lambda _: pp.history("cause", 1 / sp.sqrt(age) / (1 + age)),
        lambda s: 2 * np.arctan(np.sqrt(s)),
    ),
    "a pole at a later age": (
        lambda _: pp.history("cause", 0.1 * abs(age - 1) ** -0.9),
        lambda s: 1 + np.sign(s - 1) * abs(s - 1) ** 0.1,
    ),
}


@cases(KERNELS, of_kernel)
def test_kernels_have_their_mean(name, method):
    kernel, integral = KERNELS[name]
    counts = of_kernel(kernel).compile(method).ensemble(2, runs=150, seed=1).counts["n"]
    assert_mean(counts, quad(integral, 0, 1) + quad(integral, 1, 2))


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_have_their_compensator(name):
    kernel, integral = KERNELS[name]
    run = pp.simulate(of_kernel(KERNELS["log-normal times a state"][0]), 4, seed=1)
    expected = sum(integral(4 - time) for time in run.times("cause"))
    assert expected > 0
    found = pp.compensator(of_kernel(kernel), run.events, "n", [4])
    assert found == pytest.approx([expected], rel=1e-3)


def of_hazard(hazard):
    m = pp.Model()
    x = m.count("x", 1)
    m.clock("n", pp.Hazard(hazard), {x: 0}, when=x > 0)
    return m


HAZARDS = {
    "a steep pole at a later age": (0.02 * abs(age - 1) ** -0.95, 0.8),
    "a limit at age 0": (LOG_NORMAL, stats.lognorm.cdf(2, 1)),
    "a removable point": (0.5 * sp.sin(age - 1) / (age - 1), special.sici(1)[0]),
    "a pole that is not integrable": (0.1 / abs(1 - age), np.inf),
}


@cases(HAZARDS, of_hazard)
def test_hazards_have_their_survival(name, method):
    hazard, integral = HAZARDS[name]
    runs = 20 if method in ("direct", "nrm") and "removable" in name else 200
    counts = of_hazard(hazard).compile(method).ensemble(2, runs=runs, seed=1).counts["n"]
    assert_mean(counts, -np.expm1(-integral))


DIVERGENT = {"at 0": (1 / t, 0), "inner": (1 / abs(1 - t), 1), "steep": (1 / (1 - t) ** 2, 1)}


@cases(DIVERGENT, of_rate)
def test_a_pole_that_is_not_integrable_is_named(name, method):
    rate, time = DIVERGENT[name]
    with pytest.raises(pp.SimulationError, match=f"infinite .* at t = {time}, .* be integrated"):
        pp.simulate(of_rate(rate), 2, method, seed=1)


@pytest.mark.parametrize("method", pp.methods(of_rate(5 + sp.sqrt((t - 1) ** 2 - 1e-8))))
def test_a_short_range_without_values_is_no_isolated_point(method):
    with pytest.raises(pp.SimulationError, match=r"not a number .* t = 0\.9999"):
        pp.simulate(of_rate(5 + sp.sqrt((t - 1) ** 2 - 1e-8)), 2, method, seed=1)


def test_an_exponential_clock_passes_a_pole_of_its_rate():
    m = pp.Model()
    m.clock("n", pp.Exponential(0.5 / sp.sqrt(t)))
    for method in pp.methods(m):
        assert_poisson(m.compile(method).ensemble(4, runs=500, seed=1).counts["n"], 2)
