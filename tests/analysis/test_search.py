"""Whatever the unit of time and the declared start, a fit finds the maximum."""

import numpy as np
import pytest
import sympy as sp
from support import assert_mean

import pointproc as pp
from benches import maxima

pytestmark = pytest.mark.filterwarnings("error")

age = pp.age


def hawkes(kernel, link=lambda x: x, **values):
    m = pp.Model()
    mu, *others = m.parameters(**values)
    m.jump("x", link(mu + pp.history("x", kernel(*others))))
    return m


def exponential(**values):
    return hawkes(lambda alpha, beta: alpha * sp.exp(-beta * age), **values)


def in_unit(events, unit):
    return pp.Events(events.time / unit, "x")


@pytest.mark.parametrize("seed", range(5))
def test_seconds_give_the_fit_of_minutes(seed):
    m, free = exponential(mu=1, alpha=0.5, beta=1), ["mu", "alpha", "beta"]
    truth = {"mu": 0.006, "alpha": 0.5 / 60, "beta": 1 / 60}
    events = pp.simulate(m, 86400, params=truth, seed=seed).events
    seconds = pp.fit(m, events, 86400, free)
    minutes = pp.fit(m, in_unit(events, 60), 1440, free, starts=1)
    assert seconds.converged
    assert {name: 60 * x for name, x in seconds.params.items()} == pytest.approx(minutes.params)


@pytest.mark.parametrize("start", [(0.5, 1, 0.5, 1), (0, 1, 0, 2), (1e6, 1e-3, 1e-9, 1e9)])
def test_two_scales_from_any_start(start):
    case = maxima.two_exponentials()
    m, truth = case.model, case.truth(1)
    events = pp.simulate(m, case.t_end, params=truth, seed=1).events
    reference = pp.fit(m, events, case.t_end, truth, params=truth, starts=1)
    params = dict(zip(["a1", "b1", "a2", "b2"], start, strict=True))
    fit = pp.fit(m, events, case.t_end, truth, params=params)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(reference.log_likelihood, abs=1e-6)


def test_one_exponential_takes_the_better_of_two_scales():
    case, m = maxima.two_exponentials(), exponential(mu=0.02, alpha=0.03, beta=0.05)
    truth = case.truth(1) | {"a1": 100, "a2": 0.035}
    events = pp.simulate(case.model, case.t_end, params=truth, seed=1).events
    free = ["mu", "alpha", "beta"]
    local = pp.fit(m, events, case.t_end, free, starts=1)
    for starts in (None, 8):
        fit = pp.fit(m, events, case.t_end, free, starts=starts)
        assert local.converged
        assert local.params["beta"] < 1
        assert fit.log_likelihood > local.log_likelihood
        assert fit.params["beta"] == pytest.approx(1000, rel=0.3)


KERNELS = {
    "normalised": (lambda a, b: a * b * sp.exp(-b * age), 0.5, 4),
    "duration": (lambda a, b: a / b * sp.exp(-age / b), 0.5, 0.25),
    "alpha function": (lambda a, b: a * age * sp.exp(-b * age), 8, 4),
    "power": (lambda a, b: a * (1 + age / b) ** -3, 4, 0.25),
    "shifted power": (lambda a, b: a / (age + b) ** 2, 0.05, 0.1),
}


@pytest.mark.parametrize("unit", [1e-6, 1e6])
@pytest.mark.parametrize("name", KERNELS)
def test_other_spellings_of_a_timescale(name, unit):
    kernel, a, b = KERNELS[name]
    events = pp.simulate(hawkes(kernel, mu=0.5, a=a, b=b), 200, seed=1).events
    free = ["mu", "a", "b"]
    reference = pp.fit(hawkes(kernel, mu=0.5, a=a, b=b), events, 200, free, starts=1)
    fit = pp.fit(hawkes(kernel, mu=1, a=1, b=1), in_unit(events, unit), 200 / unit, free)
    assert fit.converged
    assert fit.log_likelihood - len(events) * np.log(unit) == pytest.approx(
        reference.log_likelihood
    )


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_inhibition_under_a_link(unit):
    m = hawkes(lambda a, b: a * sp.exp(-b * age), sp.exp, mu=1, a=-3, b=4)
    events, free = pp.simulate(m, 100, seed=1).events, ["mu", "a", "b"]
    reference = pp.fit(m, events, 100, free, starts=1)
    fit = pp.fit(m, in_unit(events, unit), 100 / unit, free, params={"mu": 0, "a": 0, "b": 1})
    assert fit.params["b"] == pytest.approx(reference.params["b"] * unit, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_inhibition_in_a_linear_rate(unit):
    m, free = exponential(mu=10, alpha=-0.3, beta=0.3), ["mu", "alpha", "beta"]
    events = pp.simulate(m, 500, seed=1).events
    reference = pp.fit(m, events, 500, free, starts=1)
    fit = pp.fit(m, in_unit(events, unit), 500 / unit, free, params=dict.fromkeys(free, 1))
    assert fit.params["alpha"] == pytest.approx(reference.params["alpha"] * unit, rel=1e-4)


def test_a_timescale_in_a_formula_and_a_covariate():
    m = pp.Model()
    mu, wave, alpha, tau = m.parameters(mu=0.01, wave=0.005, alpha=0.005, tau=100)
    kernel = alpha * sp.exp(-m.parameter("beta", 1 / tau) * age)
    m.jump("x", mu + wave * sp.sin(pp.t / 500) + pp.history("x", kernel))
    events, free = pp.simulate(m, 2e4, seed=1).events, ["mu", "wave", "alpha", "tau"]
    fit = pp.fit(m, events, 2e4, free, params={"mu": 2, "wave": 1, "alpha": 1, "tau": 1e-3})
    assert fit.params == pytest.approx(pp.fit(m, events, 2e4, free, starts=1).params, rel=1e-4)


@pytest.mark.parametrize("build", maxima.CASES)
def test_a_short_study_of_units(build):
    case = build()
    assert all(maxima.outcome(case, seed, intervals=False).is_reached for seed in range(5))


def test_profile_intervals_cover():
    case = maxima.one_exponential()
    covers = [list(maxima.outcome(case, seed).covers.values()) for seed in range(40)]
    assert_mean(np.mean(covers, axis=1), 0.95)


def test_a_profile_interval_is_as_lopsided_as_its_likelihood():
    case = maxima.etas()
    truth = case.truth(86400)
    events = pp.simulate(case.model, 200, params=truth, seed=1).events
    fit = pp.fit(case.model, events, 200, truth)
    estimate, (low, high) = fit.params["c"], fit.interval("c")
    assert 0 < low < truth["c"] < high
    assert high - estimate > 1.96 * fit.stderr["c"] > estimate - low
    for end in (low, high):
        held = pp.fit(case.model, events, 200, truth, bounds={"c": (end, end)})
        assert 2 * (fit.log_likelihood - held.log_likelihood) == pytest.approx(3.8415, abs=0.01)


def test_calendar_times_are_warned_of(data):
    events = pp.read_events(data / "events" / "coal.csv", process="x", time="date")
    m = pp.Model()
    m.jump("x", m.parameter("rate", 1))
    with pytest.warns(UserWarning, match=r"start at t = 0, but the first .* 1851\.2.*t_start="):
        pp.fit(m, events, 1963, ["rate"])
    assert pp.fit(m, events, 1963, ["rate"], t_start=1851).params["rate"] == pytest.approx(
        191 / 112
    )
    assert pp.fit(m, events, 1963, ["rate"], t_start=0).params["rate"] == pytest.approx(191 / 1963)


def test_an_unobserved_process_is_warned_of():
    m = pp.Model()
    (S, I), (beta, gamma) = m.counts(S=200, I=5), m.parameters(beta=0.01, gamma=0.5)
    m.reaction(S + I, 2 * I, beta, name="infect")
    m.reaction(I, 0, gamma, name="recover")
    events = pp.simulate(m, 20, seed=1).events
    assert pp.fit(m, events, 20, [beta, gamma]).converged
    with pytest.warns(UserWarning, match="no events of 'recover', on which 'infect'.*pp.Reports"):
        pp.fit(m, pp.Events(events.times("infect"), "infect"), 20, [beta, gamma])
