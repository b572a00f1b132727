"""`pp.causes`, against the matrix of all pairs and against a run's own parents."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_mean

import pointproc as pp


def assert_causes(found, baseline, parts, is_scored):
    """`parts[i, j]` is what event `j` adds to the rate of event `i`."""
    total, best = baseline + parts.sum(axis=1), np.maximum(baseline, parts.max(axis=1))
    assert_allclose(found.background, np.where(is_scored, baseline / total, np.nan))
    assert_allclose(found.probability, np.where(is_scored, best / total, np.nan))
    assert_array_equal(found.parent, np.where(is_scored & (best > baseline), parts.argmax(1), -1))


def test_aftershocks_with_history_and_a_tie():
    m = pp.models.etas(mu=0.2, K=15)
    run = pp.simulate(m, 300, seed=1).events
    time, size = run.time.copy(), run.marks["magnitude"]
    time[-1] = time[-2]
    ages = time[:, None] - time
    parts = (ages > 0) * 15 * np.exp(size - 6.2) / (np.abs(ages) + 0.01) ** 1.2
    found = pp.causes(m, pp.Events(time, "quake", marks=run.marks), t_start=50)
    assert_causes(found, 0.2, parts, time > 50)


def test_a_network_with_a_delayed_peak_and_a_varying_baseline():
    m, weights = pp.Model(), np.array([[0, 1, 0], [0, 0, 2], [0.5, 0, 0.5]])
    g = m.graph("g", weights)
    kernel = g.weight * m.parameter("a", 1) * pp.age * sp.exp(-2 * pp.age)
    m.jump("x", 0.1 * (1.1 + sp.sin(pp.t)) + pp.history("x", kernel, via=g), over=g.node)
    trials = [pp.simulate(m, 200, params={"a": 3}, seed=seed).events for seed in (1, 2)]
    both = pp.causes(m, trials, params=[{"a": 3}, {"a": 2}])
    for events, found, a in zip(trials, both, (3, 2), strict=True):
        ages = np.maximum(events.time[:, None] - events.time, 0)
        parts = a * weights[events.member, events.member[:, None]] * ages * np.exp(-2 * ages)
        assert_causes(found, 0.1 * (1.1 + np.sin(events.time)), parts, True)


def test_the_probabilities_are_those_of_a_runs_own_parents():
    m = pp.models.hawkes_network(6, alpha=2)
    events = m.compile("branching").run(500, seed=1).events
    found = pp.causes(m, events)
    assert_mean((events.parent < 0) - found.background, 0)
    assert_mean((events.parent == found.parent) - found.probability, 0)
    assert f"{found.background.sum():,.1f} are expected" in repr(found)
    assert found.plot().lines[-1].get_ydata()[-1] == pytest.approx(found.background.sum())


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda m, past: sp.exp(past), "not linear in its history"),
        (lambda m, past: m.count("n", 1) + past, "reads the state 'n'"),
        (lambda m, past: 5 - past, "under inhibition"),
        (lambda m, past: past, "rules the events out"),
    ],
)
def test_rates_that_give_no_parents(rate, message):
    m = pp.Model()
    m.jump("x", rate(m, pp.history("x", sp.exp(-pp.age))))
    with pytest.raises(ValueError, match=message):
        pp.causes(m, pp.Events([1, 2], "x"))
