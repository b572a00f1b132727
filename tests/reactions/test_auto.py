"""What `auto` takes for a network, and the work that its choice does."""

import numpy as np
import pytest

import pointproc as pp


def genes(copies):
    m = pp.Model()
    k, none = m.index("k", copies), np.zeros(copies, int)
    G, B, P = m.counts(G=none + 1, B=none, P=none)
    m.reaction(G[k], G[k] + P[k], 5.0, over=k)
    m.reaction(P[k], 0, 0.1, over=k)
    m.reaction(G[k] + P[k], B[k], 0.02, over=k)
    m.reaction(B[k], G[k] + P[k], 1.0, over=k)
    return m


def saturating(size, count):
    m = pp.Model()
    k, X = m.index("k", size), m.count("X", np.full(size, count))
    m.reaction(0, X[k], 0.5, over=k)
    m.jump("use", rate=X[k] / (count + X[k]), effect={X[k]: X[k] - 1}, over=k)
    return m


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (pp.models.gene_i(), "direct"),
        (pp.models.gene_ii(), "direct"),
        (pp.models.multistate(), "rssa_table"),
        (pp.models.diffusion(), "rssa_table"),
        (genes(8), "direct"),
        (genes(20), "sorting_direct"),
        (genes(200), "rssa_table"),
        (saturating(2, 500), "direct"),
        (saturating(200, 500), "rssa_table"),
        (saturating(200, 2), "rssa_table"),
    ],
)
def test_the_choice_follows_size_and_counts(model, method):
    assert model.compile().method == method


@pytest.mark.parametrize(
    ("model", "most"), [(pp.models.multistate(), 0.5), (pp.models.diffusion(), 1.0)]
)
def test_brackets_reject_few_candidates(model, most):
    stats = model.compile().run(np.inf, seed=1, max_events=300_000, keep_events=False).stats
    assert 0 < stats.rejected < most * stats.events
