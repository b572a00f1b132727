"""Estimates, their standard errors, and what `fit` says when there are none."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import stats
from support import assert_mean, assert_variance

import pointproc as pp

TIMES = np.cumsum(np.random.default_rng(1).gamma(3, 0.5, 200))
EVENTS, END = pp.Events(TIMES, "x"), TIMES[-1]


def model(rate, **values):
    m = pp.Model()
    m.jump("x", rate(*m.parameters(**values)))
    return m


@pytest.mark.parametrize("start", [1e-9, 1, 1e9])
def test_a_constant_rate_from_any_start(start):
    fit = pp.fit(model(lambda k: k, k=start), EVENTS, END, free="k")
    assert fit.converged
    assert fit.params == {"k": pytest.approx(200 / END, rel=1e-8)}
    assert fit.stderr == {"k": pytest.approx(200**0.5 / END, rel=1e-5)}
    assert fit.log_likelihood == pytest.approx(200 * np.log(200 / END) - 200)


def test_a_renewal_process_agrees_with_scipy():
    m = pp.Model()
    m.clock("x", pp.Gamma(*m.parameters(shape=1, scale=1)))
    fit = pp.fit(m, EVENTS, END, free=["shape", "scale"])
    shape, _, scale = stats.gamma.fit(np.diff(TIMES, prepend=0), floc=0)
    trigamma = float(sp.polygamma(1, shape))
    information = 200 * np.array([[trigamma, 1 / scale], [1 / scale, shape / scale**2]])
    assert_allclose(list(fit.params.values()), [shape, scale], rtol=1e-7)
    assert_allclose(list(fit.stderr.values()), np.diag(np.linalg.inv(information)) ** 0.5, 1e-4)


def test_intervals_cover_the_parameters_of_a_network():
    m = pp.Model()
    g = m.graph("g", np.array([[1, 1, 0], [0, 0, 1], [1, 0, 0]]))
    truth = {"mu": [0.6, 0.9, 0.4], "alpha": [1.0, 1.5, 2.0, 0.8], "beta": 4.0}
    mu, alpha, beta = m.parameters(**truth)
    kernel = alpha[g.edge] * sp.exp(-beta * pp.age)
    m.jump("x", mu[g.node] + pp.history("x", kernel, via=g), over=g.node)
    scores = []
    for run in m.compile().ensemble(400, runs=60, seed=1).runs:
        fit = pp.fit(m, run.events, 400, free=truth, params={"mu": 1, "alpha": 0.5, "beta": 2})
        assert fit.converged
        scores.append(
            np.hstack([(fit.params[k] - np.array(truth[k])) / fit.stderr[k] for k in truth])
        )
    assert_mean(scores, 0)
    assert_variance(scores, 1)
    assert_mean((np.abs(scores) < 1.96).mean(axis=1), 0.95)


def test_a_parameter_changes_its_sign_where_that_is_valid():
    m = model(lambda a, b: sp.exp(a + pp.history("x", b * sp.exp(-3 * pp.age))), a=1, b=0.1)
    fit = pp.fit(m, EVENTS, END, free=["a", "b"])
    assert fit.converged
    assert fit.params["b"] < -4 * fit.stderr["b"]


def test_bounds_hold_and_are_reported():
    m = model(lambda k, b: k + pp.history("x", b * sp.exp(-pp.age)), k=1, b=0.1)
    fit = pp.fit(m, EVENTS, END, free=["k", "b"], bounds={"b": (0, None)})
    assert fit.converged
    assert fit.params == {"k": pytest.approx(200 / END), "b": 0}
    assert np.isnan(fit.stderr["b"])
    assert "At a bound, with no standard error: b." in repr(fit)
    assert pp.fit(m, EVENTS, END, ["k"], bounds={"k": (0, 0.1)}, params={"b": 0}).params["k"] == 0.1


def test_a_reaction_that_never_fired_has_the_constant_0():
    m = pp.Model()
    X, (birth, death) = m.count("X", 0), m.parameters(birth=1, death=1)
    m.reaction(0, X, birth, name="x")
    m.reaction(X, 0, death, name="y")
    fit = pp.fit(m, EVENTS, END, free=[birth, death])
    assert fit.converged
    assert fit.params == {"birth": pytest.approx(200 / END), "death": 0}


def test_a_parameter_keeps_its_sign_if_the_other_leads_to_invalid_rates():
    m = model(lambda k, b: k + pp.history("x", b * sp.exp(-3 * pp.age)), k=1, b=0.1)
    with pytest.warns(RuntimeWarning, match="keeps b from turning negative"):
        fit = pp.fit(m, EVENTS, END, free=["k", "b"])
    assert fit.converged
    assert fit.params == {"k": pytest.approx(200 / END), "b": 0}


def test_a_maximum_beyond_the_valid_rates_is_not_claimed():
    m = model(lambda k, b: k + pp.history("x", b * sp.exp(-3 * pp.age)), k=1, b=-0.1)
    with pytest.warns(RuntimeWarning, match="has not converged.*'x' is negative"):
        fit = pp.fit(m, EVENTS, END, free=["k", "b"])
    assert not fit.converged
    assert pp.log_likelihood(m, EVENTS, END, params=fit.params) == pytest.approx(fit.log_likelihood)


def test_a_maximum_at_infinity_is_not_claimed():
    with pytest.warns(RuntimeWarning, match="has not converged.*along a"):
        assert not pp.fit(model(sp.exp, a=1), pp.Events([], "x"), 5, free=["a"]).converged


@pytest.mark.parametrize("joined", [lambda a, b: a * b, lambda a, b: a + b, lambda a, b: a**b])
def test_parameters_that_are_not_identified_are_named(joined):
    m = model(lambda a, b, c, d: joined(a, b) * sp.exp(c * pp.t), a=0.5, b=2, c=0, d=1)
    with pytest.warns(RuntimeWarning, match=r"Not identified .*: a, b, d\."):
        fit = pp.fit(m, EVENTS, END, free=["a", "b", "c", "d"])
    reduced = pp.fit(model(lambda a, c: a * sp.exp(c * pp.t), a=1, c=0), EVENTS, END, ["a", "c"])
    assert [fit.stderr[name] for name in "abd"] == [np.inf] * 3
    assert fit.stderr["c"] == pytest.approx(reduced.stderr["c"], rel=1e-3)


def test_the_law_of_a_mark_is_fitted_with_marks():
    m = pp.Model()
    size = m.mark("size", pp.Normal(*m.parameters(mean=1, sd=1)))
    m.jump("x", 1, marks=size)
    sizes = np.sin(TIMES) - 3
    fit = pp.fit(m, pp.Events(TIMES, "x", marks={"size": sizes}), END, ["mean", "sd"], marks=True)
    assert_allclose(list(fit.params.values()), [sizes.mean(), sizes.std()], rtol=1e-7)


def test_a_formula_is_followed_unless_it_is_given_or_free():
    m = pp.Model()
    m.jump("x", m.parameter("k", 2 * m.parameter("half", 1)))
    assert pp.fit(m, EVENTS, END, ["half"]).params["half"] == pytest.approx(100 / END)
    assert pp.fit(m, EVENTS, END, ["k"]).params["k"] == pytest.approx(200 / END)
    with pytest.warns(RuntimeWarning, match="Not identified"):
        pp.fit(m, EVENTS, END, ["half"], params={"k": 1})


@pytest.mark.parametrize(
    "declare",
    [
        lambda m, k: m.jump("x", sp.Piecewise((1, pp.t < k), (2, True))),
        lambda m, k: m.jump("x", 1 + pp.history("x", pp.steps([0, k], [1]))),
        lambda m, k: m.clock("x", pp.Uniform(0, 9 * k)),
        lambda m, k: m.clock("x", pp.Exponential(1), when=pp.t > k / 9),
        lambda m, k: m.jump("x", m.count("n", k)),
    ],
)
def test_a_parameter_that_moves_a_step_is_refused(declare):
    m = pp.Model()
    declare(m, m.parameter("k", 1))
    with pytest.raises(pp.ModelError, match="'k' cannot be fitted"):
        pp.fit(m, EVENTS, END, free=["k"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": []}, "free is empty"),
        ({"free": ["K"]}, "Did you mean 'k'"),
        ({"free": ["x"]}, "a jump and no parameter"),
        ({"free": ["k"], "bounds": {"j": (0, 1)}}, "which is not free"),
        ({"free": ["k"], "bounds": {"k": (2, 1)}}, "low <= high"),
        ({"free": ["k"], "bounds": {"k": 2}}, "must be .low, high."),
        ({"free": ["k"], "params": {"k": 0}}, "cannot start.*the intensity 0"),
        ({"free": ["k"], "params": {"k": -1}}, "cannot start.*negative"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        pp.fit(model(lambda k: k, k=1), EVENTS, END, **options)
