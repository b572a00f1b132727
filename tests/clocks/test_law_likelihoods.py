"""The likelihoods of laws against SciPy, their gradients against differences, and fits."""

import numpy as np
import pytest
import sympy as sp
from clocks.tools import Mixed, Truncated
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import Z

import pointproc as pp
from pointproc.analysis.fitting import Likelihood
from pointproc.analysis.replay import Replay

INF = np.inf
WAITS = {
    "inverse gaussian": (pp.InverseGaussian, lambda a, b: stats.invgauss(a / b, scale=b)),
    "log-logistic": (pp.LogLogistic, lambda a, b: stats.fisk(a, scale=b)),
    "gompertz": (pp.Gompertz, lambda a, b: stats.gompertz(b / a, scale=1 / a)),
    "truncated": (
        lambda a, b: pp.Truncated(pp.Gamma(a, b), 0.2, 3),
        lambda a, b: Truncated(stats.gamma(a, scale=b), 0.2, 3),
    ),
    "far tail": (
        lambda a, b: pp.Truncated(pp.Normal(-20 * a, 4 * b), 0, INF),
        lambda a, b: stats.truncnorm(5 * a / b, INF, -20 * a, 4 * b),
    ),
    "cure": (
        lambda a, b: pp.Mixture([pp.Weibull(a, 1), pp.LogNormal(0, b), pp.Fixed(INF)], [a, 1, b]),
        lambda a, b: Mixed(
            [stats.weibull_min(a), stats.lognorm(b)], np.array([a, 1]) / (a + 1 + b)
        ),
    ),
}


def cohort(law, size=60):
    """Members that each wait once, under a law of the parameters `a` and `b`."""
    m = pp.Model()
    i, left = m.index("i", size), m.count("left", np.ones(size))
    m.clock("ring", law(*m.parameters(a=1.4, b=0.7)), {left[i]: 0}, when=left[i] > 0, over=i)
    return m


def assert_gradient(m, events, t_end):
    likelihood = Likelihood(Replay(m, events, 0, None, marks=True, free="ab"), t_end, ["a", "b"])
    start = likelihood.start()

    def value(x):
        return pp.log_likelihood(m, events, t_end, marks=True, params=likelihood.named(x))

    differences = [(value(start + step) - value(start - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    assert np.any(differences)
    assert_allclose(likelihood.at(start).gradient, differences, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", WAITS)
def test_censored_waits(name):
    law, reference = WAITS[name]
    m, reference = cohort(law), reference(1.4, 0.7)
    events = pp.simulate(m, 1.2, seed=1).events
    expected = reference.logpdf(events.time).sum() + (60 - len(events)) * reference.logsf(1.2)
    assert pp.log_likelihood(m, events, 1.2) == pytest.approx(expected, rel=1e-11)
    assert_gradient(m, events, 1.2)


@pytest.mark.parametrize("name", WAITS)
def test_arguments_that_vary_between_events(name):
    law, reference = WAITS[name]
    m = cohort(lambda a, b: law(a, b * (1 + pp.t / 4)), 4)
    events = pp.simulate(m, 1.2, seed=1).events

    def hazard(t):
        present = reference(1.4, 0.7 * (1 + t / 4))
        return present.pdf(t) / present.sf(t)

    ends = [*events.time, *[1.2] * (4 - len(events))]
    used = sum(integrate.quad(hazard, 0, end, points=[min(0.2, end / 2)])[0] for end in ends)
    expected = sum(np.log(hazard(t)) for t in events.time) - used
    assert pp.log_likelihood(m, events, 1.2) == pytest.approx(expected, rel=1e-7)
    assert_gradient(m, events, 1.2)


def test_waits_on_atoms_and_between_them():
    m = cohort(
        lambda a, b: pp.Mixture([pp.Fixed(1), pp.Gamma(a, 1), pp.Empirical([0.5, 9])], [b, 1, 1])
    )
    events = pp.simulate(m, 2, seed=1).events
    times, gamma = events.time, stats.gamma(1.4)
    chances = np.select([times == 1, times == 0.5], [0.7, 0.5], gamma.pdf(times))
    expected = np.log(chances).sum() + (60 - len(times)) * np.log(gamma.sf(2) + 0.5)
    assert pp.log_likelihood(m, events, 2) == pytest.approx(expected - 60 * np.log(2.7))
    assert_gradient(m, events, 2)
    with pytest.raises(pp.ModelError, match="has no intensity"):
        pp.intensity(m, events, "ring", 1)


def test_a_law_that_reads_state_which_the_parameters_move():
    m = pp.Model()
    (a, b), x = m.parameters(a=1.4, b=0.7), m.variable("x", 1)
    m.jump("kick", 2, {x: (x + b) / 2})
    m.clock("ring", pp.Truncated(pp.Mixture([pp.Gamma(a, x), pp.Fixed(1)], [x, 1]), 0, 3))
    assert_gradient(m, pp.simulate(m, 20, seed=1).events, 20)


MARKS = {
    "exponential": lambda a, b: pp.Exponential(a * b),
    "gamma": lambda a, b: pp.Gamma(a, 9 * b),
    "weibull": pp.Weibull,
    "lognormal": pp.LogNormal,
    "pareto": lambda a, b: pp.Pareto(a / b, 0.5),
    "inverse gaussian": pp.InverseGaussian,
    "log-logistic": pp.LogLogistic,
    "gompertz": lambda a, b: pp.Gompertz(a / 10, b),
    "normal": pp.Normal,
    "beta": pp.Beta,
    "poisson": lambda a, b: pp.Poisson(9 * a * b),
    "geometric": lambda a, b: pp.Geometric(b / a),
    "categorical": lambda a, b: pp.Categorical([a, 1, b, a * b, *range(20)]),
    "binomial": lambda a, b: pp.Binomial(40, b / a),
    "negative binomial": lambda a, b: pp.NegativeBinomial(9 * a, b),
}
WAYS = {
    "whole": lambda law: law,
    "from": lambda law: pp.Truncated(law, 0.8, INF),
    "between": lambda law: pp.Truncated(law, 0.6, 14),
    "up to": lambda law: pp.Truncated(law, -INF, 0.9 if law.is_waiting_time else 2),
    "mixed": lambda law: pp.Truncated(
        pp.Mixture([law, pp.Hypergeometric(3, 4, 2)], [2, 1]), 0.1, 30
    ),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", MARKS)
def test_the_gradient_of_a_mark(name, way):
    m = pp.Model()
    m.jump("draw", 1, marks=[m.mark("x", WAYS[way](MARKS[name](*m.parameters(a=1.4, b=0.7))))])
    assert_gradient(m, pp.simulate(m, 20, seed=1).events, 20)


def test_the_gradient_at_the_edge_of_an_argument():
    m = pp.Model()
    a, b = m.parameters(a=0, b=0)
    law = pp.Mixture([pp.Poisson(a), pp.Poisson(2), pp.Poisson(3)], [1, 1, b])
    m.jump("draw", 1, marks=[m.mark("x", law)])
    events = pp.Events([1], "draw", marks={"x": [1]})
    likelihood = Likelihood(Replay(m, events, 0, None, marks=True, free="ab"), 1, ["a", "b"])
    own, other = stats.poisson.pmf(1, [2, 3])
    assert likelihood.at(np.zeros(2)).gradient == pytest.approx([1 / own, other / own - 0.5])


def test_a_fit_finds_a_cure_fraction_and_a_count_without_zeros():
    m = pp.Model()
    cured, mean, size = m.parameters(cured=0.3, mean=2, size=1.5)
    i, left = m.index("i", 3000), m.count("left", np.ones(3000))
    lesions = m.mark("lesions", pp.Truncated(pp.NegativeBinomial(2 * mean, size), 1, INF))
    law = pp.Mixture([pp.InverseGaussian(mean, 4), pp.Fixed(INF)], [1 - cured, cured])
    m.clock("relapse", law, {left[i]: 0}, when=left[i] > 0, marks=[lesions], over=i)
    truth = {"cured": 0.2, "mean": 1.5, "size": 2.5}
    events = pp.simulate(m, 5, params=truth, seed=1).events
    fit = pp.fit(m, events, 5, list(truth), marks=True)
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < Z * fit.stderr[name] < value / 2


def test_an_end_cannot_be_fitted():
    m = cohort(lambda a, b: pp.Truncated(pp.Exponential(a), 0, 4 * sp.exp(b)))
    with pytest.raises(pp.ModelError, match="'b' cannot be fitted: it moves an end"):
        pp.fit(m, pp.simulate(m, 1, seed=1).events, 1, ["a", "b"])
