"""The laws of marks, also at their extremes."""

import numpy as np
import pytest
from scipy import stats
from support import assert_frequencies

import pointproc as pp


def draws(law, count=100_000):
    m = pp.Model()
    m.jump("draw", 1, marks=[m.mark("x", law)])
    return pp.simulate(m, count, seed=1).events.marks["x"]


def assert_counts(drawn, reference):
    """In some 50 classes of about equal probability."""
    edges = np.unique(reference.ppf(np.linspace(0.01, 0.99, 50)))
    chances = np.diff([0, *reference.cdf(edges), 1])
    assert np.all(drawn % 1 == 0)
    assert_frequencies(np.searchsorted(edges, drawn), chances)


COUNTS = {
    "binomial": (pp.Binomial(20, 0.3), stats.binom(20, 0.3)),
    "binomial of many": (pp.Binomial(5000, 0.7), stats.binom(5000, 0.7)),
    "binomial of millions": (pp.Binomial(2 * 10**6, 1 - 1e-5), stats.binom(2 * 10**6, 1 - 1e-5)),
    "binomial of 1e15": (pp.Binomial(10**15, 0.25), stats.norm(2.5e14, np.sqrt(1e15 * 3 / 16))),
    "rare binomial of 1e15": (pp.Binomial(10**15, 1.7e-16), stats.poisson(0.17)),
}


@pytest.mark.parametrize("name", COUNTS)
def test_a_count(name):
    law, reference = COUNTS[name]
    assert_counts(draws(law), reference)
