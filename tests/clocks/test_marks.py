"""The laws of marks: their draws and their log densities, also at their extremes."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from clocks.tools import Mixed, Truncated
from scipy import special, stats
from support import assert_frequencies, assert_law, assert_poisson, under_every_method

import pointproc as pp

INF = np.inf


def marked(law):
    m = pp.Model()
    m.jump("draw", 1, marks=[m.mark("x", law)])
    return m


def draws(law, count=50_000):
    return pp.simulate(marked(law), count, seed=1).events.marks["x"]


def log_densities(law, values):
    m = marked(law)
    each = (pp.Events([1], "draw", marks={"x": [x]}) for x in values)
    return np.array([pp.log_likelihood(m, events, 1, marks=True) + 1 for events in each])


def among(log_mass, low, high):
    """A count on the condition that it lies between two."""
    counts = np.arange(low, high + 1)
    return stats.rv_discrete(values=(counts, special.softmax(log_mass(counts))))


def negative_binomial(mean, size):
    return stats.nbinom(size, size / (size + mean))


COUNTS = {
    "binomial": (pp.Binomial(20, 0.3), stats.binom(20, 0.3)),
    "binomial of many": (pp.Binomial(5000, 0.7), stats.binom(5000, 0.7)),
    "binomial of millions": (pp.Binomial(2 * 10**6, 1 - 1e-5), stats.binom(2 * 10**6, 1 - 1e-5)),
    "rare binomial of 1e15": (pp.Binomial(10**15, 1.7e-16), stats.poisson(0.17)),
    "negative binomial": (pp.NegativeBinomial(7, 2.5), negative_binomial(7, 2.5)),
    "of a tiny size": (pp.NegativeBinomial(50, 0.01), negative_binomial(50, 0.01)),
    "of a huge size": (pp.NegativeBinomial(6, 1e15), stats.poisson(6)),
    "hypergeometric": (pp.Hypergeometric(12, 30, 17), stats.hypergeom(42, 12, 17)),
    "hypergeometric of many": (pp.Hypergeometric(700, 200, 850), stats.hypergeom(900, 700, 850)),
    "hypergeometric of 1e15": (
        pp.Hypergeometric(10**15, 3 * 10**15, 200),
        stats.binom(200, 0.25),
    ),
    "no zeros": (
        pp.Truncated(pp.NegativeBinomial(1e-3, 1e-3), 1, INF),
        among(negative_binomial(1e-3, 1e-3).logpmf, 1, 100),
    ),
    "zeros added": (
        pp.Mixture([pp.Fixed(0), pp.Poisson(4)], [1, 2]),
        among(lambda k: np.log((k == 0) + 2 * stats.poisson.pmf(k, 4)), 0, 50),
    ),
    "far below": (
        pp.Truncated(pp.Poisson(2000), 0, 400.5),
        among(stats.poisson(2000).logpmf, 0, 400),
    ),
    "far above": (
        pp.Truncated(pp.Poisson(200), 900, INF),
        among(stats.poisson(200).logpmf, 900, 999),
    ),
    "a binomial tail": (
        pp.Truncated(pp.Binomial(10**5, 0.3), 36_000, INF),
        among(stats.binom(10**5, 0.3).logpmf, 36_000, 36_500),
    ),
    "a negative binomial tail": (
        pp.Truncated(pp.NegativeBinomial(1000, 400), 2, 100),
        among(negative_binomial(1000, 400).logpmf, 2, 100),
    ),
    "a hypergeometric tail": (
        pp.Truncated(pp.Hypergeometric(5000, 7000, 3000), -INF, 900),
        among(stats.hypergeom(12_000, 5000, 3000).logpmf, 800, 900),
    ),
    "a geometric stretch": (
        pp.Truncated(pp.Geometric(0.1), 9000, 9030),
        among(stats.geom(0.1, loc=-1).logpmf, 9000, 9030),
    ),
    "some categories": (
        pp.Truncated(pp.Categorical([1000, *range(15), 1000]), 2, 15),
        among(lambda k: np.log(k - 1), 2, 15),
    ),
    "some samples": (
        pp.Truncated(pp.Empirical([0, 1, 2, 2, 3, 9]), 1, 3),
        among(lambda k: np.log(1 + (k == 2)), 1, 3),
    ),
}


@pytest.mark.parametrize("name", COUNTS)
def test_a_count(name):
    law, reference = COUNTS[name]
    drawn, edges = draws(law), np.unique(reference.ppf(np.linspace(0.002, 0.998, 200)))
    assert np.all(drawn % 1 == 0)
    assert_frequencies(np.searchsorted(edges, drawn), np.diff([0, *reference.cdf(edges), 1]))
    assert log_densities(law, edges) == pytest.approx(reference.logpmf(edges), abs=1e-8)
    assert log_densities(law, [-1, edges[0] + 0.5]).tolist() == [-INF, -INF]


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        (pp.Binomial(10**15, 0.25), 2.5e14, 1e15 * 3 / 16),
        (pp.Hypergeometric(10**15, 10**15, 10**15), 5e14, 1e15 / 8),
        (pp.NegativeBinomial(1e15, 1e15), 1e15, 2e15),
    ],
)
def test_huge_counts_are_normal_and_random_to_the_last_digit(law, mean, variance):
    drawn, sd = draws(law, 200_000), np.sqrt(variance)
    assert_law(drawn, stats.norm(mean, sd).cdf)
    assert_frequencies((drawn % 4).astype(int), [0.25] * 4)
    assert log_densities(law, drawn[:5]) == pytest.approx(stats.norm.logpdf(drawn[:5], mean, sd))
    for z in (0.5, 6):
        low = np.ceil(mean + z * sd)
        tail, reference = pp.Truncated(law, low, INF), stats.truncnorm(z, INF, mean, sd)
        drawn = draws(tail, 2000)
        assert_law(drawn, reference.cdf)
        assert log_densities(tail, drawn[:5]) == pytest.approx(reference.logpdf(drawn[:5]))


CONTINUOUS = {
    "beta": (pp.Beta(2, 5), stats.beta(2, 5)),
    "beta below 1": (pp.Beta(0.05, 0.6), stats.beta(0.05, 0.6)),
    "inverse gaussian": (pp.InverseGaussian(2, 5), stats.invgauss(2 / 5, scale=5)),
    "wide inverse gaussian": (pp.InverseGaussian(1, 1e-20), stats.levy(scale=1e-20)),
    "log-logistic": (pp.LogLogistic(0.1, 3), stats.fisk(0.1, scale=3)),
    "gompertz": (pp.Gompertz(0.4, 0.1), stats.gompertz(0.25, scale=2.5)),
    "flat gompertz": (pp.Gompertz(0, 2), stats.expon(scale=0.5)),
    "falling gompertz": (
        pp.Truncated(pp.Gompertz(-1, 1e-12), 0, 4),
        stats.truncexpon(4),
    ),
    "far above": (pp.Truncated(pp.Normal(0, 1), 100, INF), stats.truncnorm(100, INF)),
    "far below": (pp.Truncated(pp.Normal(1, 2), -INF, -99), stats.truncnorm(-INF, -50, 1, 2)),
    "narrow": (pp.Truncated(pp.Normal(0, 1), 0, 1e-14), stats.uniform(0, 1e-14)),
    "far below a gamma": (pp.Truncated(pp.Gamma(50, 1), 0, 1e-20), stats.powerlaw(50, 0, 1e-20)),
    "at a pole": (pp.Truncated(pp.Gamma(0.1, 1), 0, 1e-50), stats.powerlaw(0.1, 0, 1e-50)),
    "a tiny shape": (pp.Truncated(pp.Beta(1e-20, 1), 1e-9, 0.1), stats.loguniform(1e-9, 0.1)),
    "far below a weibull": (
        pp.Truncated(pp.Weibull(40, 1), 0, 1e-10),
        stats.powerlaw(40, 0, 1e-10),
    ),
    "a heavy tail": (pp.Truncated(pp.LogLogistic(3, 1), 1e200, INF), stats.pareto(3, 0, 1e200)),
    "a beta tail": (pp.Truncated(pp.Beta(30, 20), 0.9, 1), Truncated(stats.beta(30, 20), 0.9, 1)),
    "nested": (
        pp.Truncated(
            pp.Mixture(
                [pp.Normal(0, 1), pp.Truncated(pp.Pareto(6, 1), 2, 5), pp.Fixed(1)], [9, 1, 5]
            ),
            2.5,
            4,
        ),
        Truncated(Mixed([stats.norm, stats.truncpareto(6, 2.5, scale=2)], [0.9, 0.1]), 2.5, 4),
    ),
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_a_continuous_law(name):
    law, reference = CONTINUOUS[name]
    drawn = draws(law)
    assert_law(drawn, reference.cdf)
    assert log_densities(law, drawn[:20]) == pytest.approx(reference.logpdf(drawn[:20]), abs=1e-9)


def test_a_beta_of_tiny_shapes_is_a_coin():
    assert_frequencies(draws(pp.Beta(1e-300, 3e-300)).astype(int), [0.75, 0.25])


def inverse_gaussian_tails(x, mean, shape):
    root = mpmath.sqrt(mpmath.mpf(shape) / x)
    image = mpmath.exp(2 * mpmath.mpf(shape) / mean) * mpmath.ncdf(-root * (x + mean) / mean)
    return mpmath.ncdf(root * (x - mean) / mean) + image


@pytest.mark.parametrize(
    ("law", "cdf", "ends"),
    [
        (pp.InverseGaussian(1, 4), lambda x: inverse_gaussian_tails(x, 1, 4), [2**-10, 1, 200]),
        (pp.InverseGaussian(1, 2**-40), lambda x: inverse_gaussian_tails(x, 1, 2**-40), [1, 2**45]),
        (pp.Beta(2**-20, 3), lambda x: mpmath.betainc(2**-20, 3, 0, x, True), [1e-100, 0.1, 0.9]),
        (pp.Beta(900, 0.5), lambda x: mpmath.betainc(900, 0.5, 0, x, True), [0.1, 0.999]),
        (pp.Gamma(2e4, 1), lambda x: mpmath.gammainc(2e4, 0, x, True), [1e3, 1.5e4, 1.9e4]),
        (pp.LogNormal(0, 2**-6), lambda x: mpmath.ncdf(64 * mpmath.log(x)), [0.1, 1.5]),
    ],
)
def test_both_tails_of_a_law_have_their_digits(law, cdf, ends):
    for end in ends:
        with mpmath.workdps(400):
            below = cdf(mpmath.mpf(end))
            expected = [float(mpmath.log(chance)) for chance in (below, 1 - below)]
        parts = pp.Truncated(law, -INF, end), pp.Truncated(law, end, INF)
        found = [(log_densities(law, [end]) - log_densities(part, [end]))[0] for part in parts]
        assert found == pytest.approx(expected, rel=1e-11, abs=1e-11)


def test_an_atom_of_a_mixture_has_its_probability_and_no_density():
    law = pp.Mixture([pp.Fixed(1), pp.Normal(0, 1), pp.Empirical([1, 2])], [2, 1, 1])
    expected = np.log([5 / 8, 1 / 8, stats.norm.pdf(1.5) / 4])
    assert log_densities(law, [1, 2, 1.5]) == pytest.approx(expected)


def halving():
    m = pp.Model()
    product, before = m.counts(product=0, before=0)
    kept = m.mark("kept", pp.Binomial(product, 0.5))
    m.reaction(0, product, 3)
    m.clock("divide", pp.Fixed(1.5), {product: kept, before: product}, marks=[kept])
    return m


@under_every_method(halving)
def test_a_product_that_is_halved_at_each_division(sim):
    """Made at the rate k and halved every T, it is in the long run Poisson(2 k T) before that."""
    assert_poisson(sim.ensemble(30.1, runs=4000, seed=1).final["before"].astype(int), 2 * 3 * 1.5)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda x: pp.Binomial(2.5 * x, 0.5), "its n is 2.5.*, and must be whole"),
        (lambda x: pp.Binomial(3, 2 * x), "its p is 2, and must be between 0 and 1"),
        (lambda x: pp.NegativeBinomial(3, 1 - x), "its size is 0, and must be positive"),
        (lambda x: pp.Hypergeometric(2, 3, 6 * x), "its draws is 6, and must be at most good"),
        (lambda x: pp.Beta(1, -x), "its b is -1, and must be positive"),
        (lambda x: pp.Truncated(pp.Gamma(-x, 1), 0, 1), "in its law, its shape is -1"),
        (
            lambda x: pp.Truncated(pp.Gamma(1, 1), 2, x),
            "its high is 1, and must be at least its low",
        ),
        (lambda x: pp.Mixture([pp.Fixed(1), pp.Poisson(-x)], [1, 1]), "in law 1, its mean is -1"),
        (lambda x: pp.Mixture([pp.Fixed(1)], [-x]), "its weight 0 is -1"),
        (lambda x: pp.Gompertz(-x, 1), "it can be inf, and a mark is finite"),
        (lambda x: pp.Mixture([pp.Gompertz(-x, 1)], [1]), "it can be inf"),
    ],
)
def test_an_invalid_argument_is_named_before_the_run_or_in_it(law, cause):
    with pytest.raises(pp.ModelError, match=cause):
        marked(law(sp.S.One))
    m = pp.Model()
    m.jump("draw", 1, marks=[m.mark("x", law(m.variable("one", 1)))])
    with pytest.raises(pp.SimulationError, match=cause):
        pp.simulate(m, 100, seed=1)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (pp.Truncated(pp.Poisson(3), 1.2, 1.8), "its law has no values from 1.2 to 1.8"),
        (pp.Truncated(pp.Uniform(0, 1), 1, 2), "its law has no values from 1 to 2"),
        (pp.Truncated(pp.Normal(0, 1), 1e6, INF), "its law has a probability below exp"),
    ],
)
def test_a_truncation_must_leave_something(law, cause):
    with pytest.raises(pp.SimulationError, match=cause):
        draws(law)


def test_a_law_whose_argument_is_just_a_mark_follows_it():
    m = pp.Model()
    first = m.mark("first", pp.Uniform(1, 2))
    second = m.mark("second", pp.Fixed(first))
    m.jump("order", 1, marks=[first, second])
    m.delayed("deliver", "order", pp.Fixed(second))
    run = pp.simulate(m, 50, seed=1)
    orders = run.events[np.isin(run.events.time, run.times("order"))]
    assert np.array_equal(orders.marks["first"], orders.marks["second"])
    due = np.sort(orders.time + orders.marks["first"])
    assert np.array_equal(run.times("deliver"), due[due <= 50])
