"""Trials, penalties, and what a fit tells beside its estimates."""

import pickle

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import optimize, stats

import pointproc as pp

pytestmark = pytest.mark.filterwarnings("error")

COUNTS = np.array([3, 40, 11, 24, 0, 19])
CELLS = pp.Events(np.linspace(0.1, 9.9, COUNTS.sum()), "x", np.repeat(np.arange(6), COUNTS))


def cells(link=lambda x: x, start=1.0):
    m = pp.Model()
    i = m.index("i", 6)
    m.jump("x", link(m.parameter("k", np.full(6, start))[i]), over=i)
    return m


def poisson():
    m = pp.Model()
    k, dose = m.parameters(k=1, dose=1)
    m.jump("x", k * dose)
    return m


def hawkes():
    m = pp.Model()
    mu, alpha, beta = m.parameters(mu=0.5, alpha=2, beta=4)
    m.jump("x", mu + pp.history("x", alpha * sp.exp(-beta * pp.age)))
    return m


def test_trials_have_their_own_spans_and_values():
    trials = [pp.Events([1, 2, 3], "x"), pp.Events([], "x"), pp.Events([0.5, 4, 5], "x")]
    given = {"t_start": [0, 0, 1], "params": [{"dose": 2}, {"dose": 1}, {"dose": 0.5}]}
    fit = pp.fit(poisson(), trials, [3, 4, 5], ["k"], **given)
    assert fit.params == {"k": pytest.approx(5 / 12)}
    expected = 3 * np.log(2) + 2 * np.log(0.5) - 12
    assert pp.log_likelihood(poisson(), trials, [3, 4, 5], **given) == pytest.approx(expected)
    value, gradient = pp.objective(poisson(), trials, [3, 4, 5], ["k"], **given)([1])
    assert_allclose([value, *gradient], [expected, 5 - 12])
    assert_allclose(pp.intensity(poisson(), trials, "x", [1, 2], **given).T, [[2, 1, 0.5]] * 2)
    assert_allclose(pp.compensator(poisson(), trials, "x", 3, **given), [6, 3, 1])
    with pytest.raises(ValueError, match="gives 'dose' different values"):
        pp.fit(poisson(), trials, 5, ["dose"], **given)


def test_the_rescaled_times_of_trials_are_laid_end_to_end():
    trials = [pp.Events([1, 2], "x", [0, 5]), pp.Events([], "x"), pp.Events([1, 3], "x", [0, 0])]
    report = pp.goodness_of_fit(cells(), trials, 4)
    assert_allclose([*report.rescaled, report.expected], 6 * np.array([1, 2, 9, 11, 12]))
    assert_allclose(report.member_gaps["x"][0], [1, 8, 2])
    assert list(map(len, report.events)) == [2, 0, 2]


def test_short_trials_do_not_bias_the_tests():
    trials = [run.events for run in hawkes().compile().ensemble(2, runs=1500, seed=1).runs]
    assert min(pp.goodness_of_fit(hawkes(), trials, 2).p_values.values()) > 1e-5
    assert (
        pp.goodness_of_fit(hawkes(), trials, 2, params={"beta": 8}).p_values["exponential"] < 1e-5
    )


def test_penalties_on_a_poisson_rate():
    trials, n, span, w = [pp.Events([1, 2, 3], "x")] * 2, 6, 8, 5
    fit = pp.fit(poisson(), trials, 4, ["k"], penalty={"k": pp.L1(w)})
    k = n / (span + w)
    assert fit.params["k"] == pytest.approx(k)
    assert fit.log_likelihood == pytest.approx(n * np.log(k) - span * k)
    fit = pp.fit(poisson(), trials, 4, ["k"], penalty={"k": [pp.L1(2), pp.L2(w)]})
    assert fit.params["k"] == pytest.approx(max(np.roots([w, span + 2, -n])))


@pytest.mark.parametrize("start", [-2.0, 0.0, 2.0])
@pytest.mark.parametrize("link", [sp.exp, lambda x: sp.cosh(x) + sp.sinh(x)])
def test_an_l1_penalty_thresholds_on_both_sides(link, start):
    weights = np.array([4, 4, 4, 15, 4, 0])
    fit = pp.fit(cells(link, start), CELLS, 10, ["k"], penalty={"k": pp.L1(weights)})
    expected = np.log((COUNTS - np.clip(COUNTS - 10, -weights, weights)) / 10)
    assert_allclose(fit.params["k"], expected, rtol=1e-6, atol=0)
    assert fit.message == "The fit has converged. At 0 under the L1 penalty: k[2], k[3]."
    assert fit.aic == pytest.approx(2 * 4 - 2 * fit.log_likelihood)


def test_a_sparse_matrix_meets_the_conditions_of_its_maximum():
    m = pp.Model()
    g = m.graph("g", np.ones((6, 6)))
    truth = np.random.default_rng(1).binomial(1, 0.2, 36) * 1.0
    mu, A = m.parameters(mu=np.full(6, 0.5), A=truth)
    m.jump("x", mu[g.node] + pp.history("x", A[g.edge] * sp.exp(-4 * pp.age), via=g), over=g.node)
    events, free = pp.simulate(m, 300, seed=1).events, ["mu", "A"]
    options = {"bounds": {"A": (0, None)}, "penalty": {"A": pp.L1(10)}, "params": {"A": 0.1}}
    fit = pp.fit(m, events, 300, free, **options)
    slopes = pp.objective(m, events, 300, free)(np.hstack([fit.params[x] for x in free]))[1]
    is_zero = fit.params["A"] == 0
    assert 15 < is_zero.sum() <= (truth == 0).sum()
    assert_allclose(slopes[:6], 0, atol=1e-5)
    assert_allclose(slopes[6:][~is_zero], 10, atol=1e-5)
    assert (slopes[6:][is_zero] < 10).all()
    quick = pp.fit(m, events, 300, free, stderr=False, **options)
    assert quick.converged
    assert np.isnan(quick.stderr["mu"]).all()
    assert quick.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-2)
    with pytest.raises(ValueError, match="stderr=False"):
        _ = quick.covariance


def test_lags_of_a_signal_agree_with_a_regression_on_bins():
    values, m = np.random.default_rng(1).normal(size=400), pp.Model()
    light, w = m.signal("light", np.arange(400), values), m.parameter("w", [0.5, 0.4, -0.3, 0.1])
    m.jump("x", sp.exp(w[0] + sum(w[k] * light.subs(pp.t, pp.t - (k - 1)) for k in (1, 2, 3))))
    events = pp.simulate(m, 400, seed=1).events
    fit = pp.fit(m, events[events.time > 2], 400, ["w"], t_start=2, params={"w": 0})
    design = np.column_stack([np.ones(398), values[2:], values[1:-1], values[:-2]])
    counts = np.histogram(events.time, np.arange(2, 401))[0]
    best = optimize.root(lambda x: (counts - np.exp(design @ x)) @ design, np.zeros(4)).x
    assert_allclose(fit.params["w"], best, rtol=1e-6)
    information = design.T * np.exp(design @ best) @ design
    assert_allclose(fit.covariance, np.linalg.inv(information), rtol=1e-4)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_the_intervals_of_poisson_rates(level):
    fit, fall = pp.fit(cells(), CELLS, 10, ["k"]), stats.chi2.ppf(level, 1) / 2
    low, high = fit.interval("k", level)
    for ends in (low, high):
        n, mean = COUNTS[COUNTS > 0], 10 * ends[COUNTS > 0]
        assert_allclose(n * np.log(n / mean) - n + mean, fall, rtol=1e-4)
    assert (low[4], high[4]) == (0, pytest.approx(fall / 10, rel=1e-4))
    assert (low <= fit.params["k"]).all()
    assert (fit.params["k"] < high).all()
    assert fit.interval("k[1]", level) == (low[1], high[1])
    assert_allclose(np.diag(fit.covariance), np.where(COUNTS, COUNTS / 100, np.nan), rtol=1e-5)


def test_an_interval_maximises_over_the_other_parameters():
    m, free = hawkes(), ["mu", "alpha", "beta"]
    events = pp.simulate(m, 100, seed=1).events
    fit = pp.fit(m, events, 100, free)
    for beta in fit.interval("beta"):

        def loss(z, beta=beta):
            params = dict(zip(free, [*np.exp(z), beta], strict=True))
            return -pp.log_likelihood(m, events, 100, params=params)

        least = optimize.minimize(loss, [0, 0], method="Nelder-Mead").fun
        assert 2 * (fit.log_likelihood + least) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_what_is_not_identified_has_an_endless_interval():
    with pytest.warns(RuntimeWarning, match="Not identified"):
        fit = pp.fit(poisson(), CELLS[CELLS.member == 0], 10, ["k", "dose"])
    assert fit.interval("k") == (0, np.inf)


def test_a_pickle_keeps_all_but_the_profile():
    fit = pp.fit(cells(), CELLS, 10, ["k"])
    copy = pickle.loads(pickle.dumps(fit))
    assert (repr(copy), copy.aic) == (repr(fit), fit.aic)
    assert_allclose(copy.covariance, fit.covariance)
    with pytest.raises(ValueError, match="from a pickle"):
        copy.interval("k")


def test_a_fit_is_drawn():
    ax = pp.fit(cells(), CELLS, 10, ["k"]).plot()
    drawn = np.concatenate([line.get_ydata() for line in ax.lines[1:]])
    assert_allclose(np.sort(drawn), np.sort(COUNTS) / 10, atol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pp.L1(-1), "finite and at least 0"),
        (lambda: pp.L2("a"), "takes a number"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"], penalty=pp.L1(1)), "penalty must be"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"], penalty={"k": 1}), "must be pp.L1"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"], penalty={"K": pp.L1(1)}), "Did you mean 'k'"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"], penalty={"k": pp.L1([1, 2])}), r"shape \(6,\)"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"], starts=0), "starts"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"]).interval("k", 95), "between 0 and 1"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"]).interval("j"), "was not free"),
        (lambda: pp.fit(cells(), CELLS, 10, ["k"]).interval("k[6]"), r"has the shape \(6,\)"),
        (lambda: pp.raised_cosines([], 1), "at least one weight"),
        (lambda: pp.raised_cosines([1], 0), "finite and above 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_raised_cosines_hold_their_formula_on_each_step():
    weights, m = np.array([2.0, -1.0, 0.5]), pp.Model()
    m.jump("x", 2 + pp.history("x", pp.raised_cosines(m.parameter("w", weights), 0.2)))
    u = (np.arange(14) + 0.5) / 4
    ages, away = 0.2 * (10 ** (u / 3) - 1) / 9, u[:, None] - np.arange(3)
    expected = (1 + np.cos(np.pi * away.clip(-1, 1))) / 2 @ weights
    assert_allclose(pp.intensity(m, pp.Events([1], "x"), "x", 1 + ages), 2 + expected)
