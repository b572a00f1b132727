"""The statistical checks of Mascart et al. (2023), with a compensator that is computed here."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from support import assert_law, assert_mean

import pointproc as pp

RUNS, T_END, GAPS = 1000, 30, 215
BASELINE, HEIGHT, WIDTH = 10, 5, 0.02


def network():
    """Of the paper's graph: an isolated node, the one with most parents, and all that reach it."""
    whole = nx.DiGraph(pp.graphs.erdos_renyi(100, 0.01, directed=True, seed=1).toarray())
    busiest = max(whole, key=whole.in_degree)
    nodes = [next(nx.isolates(whole)), busiest, *sorted(nx.ancestors(whole, busiest))]
    return nx.to_numpy_array(whole, nodes)


ACTS = network()


def compensator(events, node):
    causes = events.time[ACTS[events.member, node] > 0]
    sums = np.concatenate([[0], np.cumsum(causes)])

    def ramps(t):
        count = np.searchsorted(causes, t)
        return count * t - sums[count]

    return lambda t: BASELINE * t + HEIGHT * (ramps(t) - ramps(t - WIDTH))


def kolmogorov_p(uniforms):
    """The p-value of each row, with Stephens' correction for its length."""
    n = uniforms.shape[1]
    excess = np.sort(uniforms) - np.arange(n) / n
    distance = np.maximum(excess, 1 / n - excess).max(axis=1)
    return stats.kstwobign.sf(distance * (np.sqrt(n) + 0.12 + 0.11 / np.sqrt(n)))


def ogata_p_values(rescaled):
    """Exponential gaps, uniform points, and no autocorrelation at the lags 1 to 9."""
    gaps = np.diff(rescaled, prepend=0)
    yield kolmogorov_p(stats.expon.cdf(gaps))
    yield kolmogorov_p(rescaled[:, :-1] / rescaled[:, -1:])
    for lag in range(1, 10):
        yield stats.pearsonr(gaps[:, :-lag], gaps[:, lag:], axis=1).pvalue


def martingales(events, node, integral):
    """The integrals, against dN - dLambda, of 1 and of each node's counts in two recent windows."""
    own = events.time[events.member == node]
    ends = np.minimum(events.time + WIDTH * np.arange(3)[:, None], T_END)
    windows = np.diff(np.searchsorted(own, ends, side="right") - integral(ends), axis=0)
    by_node = [np.bincount(events.member, window, len(ACTS)) for window in windows]
    return np.concatenate([[len(own) - integral(T_END)], *by_node])


@pytest.mark.parametrize("method", ["local_graph", "full_scan", "branching"])
def test_table_1_and_the_martingales(method):
    assert ACTS[:, 1].sum() >= 3
    sim = pp.models.sparse_network(ACTS, baseline=BASELINE).compile(method)
    runs = [run.events for run in sim.ensemble(T_END, runs=RUNS, seed=1).runs]
    for node in (0, 1):
        integrals = [compensator(events, node) for events in runs]
        pairs = list(zip(runs, integrals, strict=True))
        # A fixed number of gaps, since those that fit into a fixed time are biased short.
        rescaled = np.array([at(x.time[x.member == node][:GAPS]) for x, at in pairs])
        for p_values in ogata_p_values(rescaled):
            assert_law(p_values, stats.uniform.cdf)
        assert_mean([martingales(x, node, at) for x, at in pairs[:200]], 0)
