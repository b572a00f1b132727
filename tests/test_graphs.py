import pickle

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse, stats

import pointproc as pp
from pointproc.edges import Edges, as_edges


def assert_binomial(count, trials, p):
    assert abs(count - trials * p) <= 4 * np.sqrt(trials * p * (1 - p))


@pytest.mark.parametrize("directed", [False, True])
def test_erdos_renyi_joins_every_pair_equally_often(directed):
    n, p, draws = 5, 0.3, 3000
    generator = np.random.default_rng(1)
    graphs = np.array(
        [pp.graphs.erdos_renyi(n, p, directed, generator).toarray() for _ in range(draws)]
    )
    for s, t in np.ndindex(n, n):
        assert_binomial(graphs[:, s, t].sum(), draws, p * (s != t))
    assert_binomial((graphs[:, 0, 1] * graphs[:, 1, 0]).sum(), draws, p**2 if directed else p)
    assert_binomial((graphs[:, 0, 1] * graphs[:, 0, 2]).sum(), draws, p**2)


@pytest.mark.parametrize("directed", [False, True])
def test_a_large_sparse_erdos_renyi_graph_has_binomial_degrees(directed):
    n, p = 200_000, 2e-5
    edges = pp.graphs.erdos_renyi(n, p, directed, seed=2)
    ways = 1 if directed else 2
    assert_binomial(len(edges) / ways, n * (n - 1) / ways, p)
    for end in (edges.source, edges.target):
        degrees = np.bincount(end, minlength=n)
        for degree in range(10):
            assert_binomial((degrees == degree).sum(), n, stats.binom.pmf(degree, n - 1, p))


def test_erdos_renyi_at_the_extremes():
    assert_array_equal(pp.graphs.erdos_renyi(4, 1).toarray(), 1 - np.eye(4))
    for n, p in [(4, 0), (0, 0.5), (1, 1), (2**31 - 1, 1e-300)]:
        edges = pp.graphs.erdos_renyi(n, p, seed=1)
        assert (edges.size, len(edges)) == (n, 0)


def test_one_seed_gives_one_graph():
    first, again, other = (pp.graphs.erdos_renyi(30, 0.2, seed=k).toarray() for k in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).any()


@pytest.mark.parametrize(
    ("directed", "chances"),
    [(False, [[0.2, 0.05], [0.05, 0.4]]), (True, [[0.2, 0.1], [0.0, 0.4]])],
)
def test_stochastic_block_has_the_density_of_each_block(directed, chances):
    sizes, blocks = [600, 400], [slice(600), slice(600, None)]
    matrix = pp.graphs.stochastic_block(sizes, chances, directed, seed=3).toarray()
    assert not matrix.diagonal().any()
    assert (matrix == matrix.T).all() != directed
    for a, b in np.ndindex(2, 2):
        ways = 2 if a == b and not directed else 1
        pairs = sizes[a] * (sizes[b] - (a == b))
        assert_binomial(matrix[blocks[a], blocks[b]].sum() / ways, pairs / ways, chances[a][b])


@pytest.mark.parametrize("n", [0, 1, 5])
def test_cascade_is_a_directed_chain(n):
    assert_array_equal(pp.graphs.cascade(n).toarray(), np.eye(n, k=1))


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [5, (3, 4), (2, 3, 4), (1, 2), (0, 3)])
def test_lattice_joins_the_points_at_distance_one(shape, periodic):
    lengths = np.atleast_1d(shape)
    points = np.argwhere(np.ones(lengths))
    steps = np.abs(points[:, None] - points)
    if periodic:
        steps = np.minimum(steps, lengths - steps)
    assert_array_equal(pp.graphs.lattice(shape, periodic).toarray(), steps.sum(axis=2) == 1)


@pytest.mark.parametrize("convert", [list, np.array, sparse.coo_matrix, sparse.csc_array])
def test_a_matrix_entry_is_the_weight_from_its_row_to_its_column(convert):
    edges = as_edges(convert([[0, 2, 0], [0, -1, 0], [3, 0, 0]]))
    assert list(zip(edges.source, edges.target, edges.weight, strict=True)) == [
        (0, 1, 2),
        (1, 1, -1),
        (2, 0, 3),
    ]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_networkx_graph_keeps_its_order_weights_and_loops(kind):
    graph = kind()
    graph.add_nodes_from(["z", (1, 2), "alone"])
    graph.add_edges_from([("a", "z", {"weight": 2.5}), ("z", (1, 2)), ("z", (1, 2)), ("a", "a")])
    edges = as_edges(graph)
    assert edges.names == ("z", (1, 2), "alone", "a")
    assert_array_equal(edges.toarray(), nx.to_numpy_array(graph))


@pytest.mark.parametrize("size", [6, 2**31 - 1])
@pytest.mark.parametrize("weighted", [False, True])
def test_edges_are_sorted_and_repeated_pairs_add(size, weighted):
    source, target, weight = np.random.default_rng(4).integers(6, size=(3, 50))
    expected = np.zeros((6, 6))
    np.add.at(expected, (source, target), weight + 1 if weighted else 1)
    shift = size - 6
    edges = Edges(size, source + shift, target + shift, weight + 1 if weighted else None)
    assert_array_equal([edges.source - shift, edges.target - shift], np.nonzero(expected))
    assert_array_equal(edges.weight, expected[expected > 0])


def test_edges_cannot_be_changed_and_can_be_pickled():
    weight = np.array([2.0])
    edges = Edges(2, [0], [1], weight, "ab")
    weight[0] = 3
    with pytest.raises(ValueError, match="read-only"):
        edges.weight[0] = 3
    with pytest.raises(AttributeError, match="cannot be changed"):
        edges.size = 3
    copy = pickle.loads(pickle.dumps(edges))
    assert copy.names == ("a", "b")
    assert_array_equal(copy.to_scipy().toarray(), [[0, 2], [0, 0]])


@pytest.mark.parametrize(
    ("call", "arguments", "error", "cause"),
    [
        (pp.graphs.erdos_renyi, (5, 1.5), ValueError, "from 0 to 1"),
        (pp.graphs.erdos_renyi, (5, np.nan), ValueError, "from 0 to 1"),
        (pp.graphs.erdos_renyi, (5.5, 0.1), TypeError, "integer"),
        (pp.graphs.cascade, (-1,), ValueError, "number of nodes"),
        (pp.graphs.lattice, ((),), ValueError, "one axis"),
        (pp.graphs.lattice, ((10**5, 10**5),), ValueError, "number of nodes"),
        (pp.graphs.stochastic_block, ([2, 2], [[0.1]]), ValueError, "2 by 2"),
        (pp.graphs.stochastic_block, ([2, 2], [[0, 1], [0, 0]]), ValueError, "symmetric"),
        (as_edges, ([[0, 1], [1, 2], [2, 0]],), pp.ModelError, "square"),
        (as_edges, ([[0, np.nan], [0, 0]],), pp.ModelError, "from 0 to 1 has the weight nan"),
        (as_edges, ([[1j]],), TypeError, "real numbers"),
        (as_edges, ("edges.csv",), TypeError, "read_graph"),
        (Edges, (2, [0], [2]), pp.ModelError, "target 2"),
    ],
)
def test_a_bad_graph_is_refused(call, arguments, error, cause):
    with pytest.raises(error, match=cause):
        call(*arguments)
