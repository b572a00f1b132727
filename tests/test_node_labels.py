"""Which number a node gets, and how its label is found."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import assert_mean, under_every_method

import pointproc as pp

pytestmark = pytest.mark.filterwarnings("error")
STAR = [(1, 0), (0, 2), (0, 3), (0, 4)]


def epidemic(graph, first=0, **options):
    """SIR at rates 1 from the node `first`."""
    m = pp.Model()
    g = m.graph("g", graph, **options)
    seeded = (np.arange(g.size) == first).astype(int)
    S, I = m.counts(S=1 - seeded, I=seeded)
    m.jump("infect", I[g.source] * S[g.target], {S[g.target]: 0, I[g.target]: 1}, over=g.edge)
    m.jump("recover", I[g.node], {I[g.node]: 0}, over=g.node)
    return m


def infections(sim):
    return sim.ensemble(np.inf, 4000, seed=1).counts["infect"].sum(axis=1)


@under_every_method(lambda: epidemic(nx.Graph(STAR), nodes=range(5)))
def test_the_hub_of_a_star_infects_half_of_its_leaves(sim):
    assert_mean(infections(sim), 2)


@under_every_method(lambda: epidemic(nx.DiGraph([(2, 1), (3, 2), (1, 0)]), 3, nodes=range(4)))
def test_each_link_of_a_chain_halves_the_chance(sim):
    assert_mean(infections(sim), 1 / 2 + 1 / 4 + 1 / 8)


@pytest.mark.parametrize(
    ("pairs", "names", "cure"),
    [
        (STAR, (1, 0, 2, 3, 4), 5),
        ([("2", "0"), ("0", "1")], ("2", "0", "1"), 3),
        (np.array([[1, 0]]), (1, 0), 2),
        ([(0, 1), (1, 3)], (0, 1, 3), 4),
    ],
)
def test_integers_in_another_order_keep_it_with_a_warning(pairs, names, cure):
    with pytest.warns(UserWarning, match=rf"nodes=range\({cure}\)") as caught:
        g = pp.Model().graph("g", nx.Graph(list(map(tuple, pairs))))
    assert g.names == names
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("pair", [(0, 1), (2, 1), ("b", "a"), (70, 0), ((1, 0), (0, 0))])
def test_other_labels_keep_their_order_in_silence(pair):
    g = pp.Model().graph("g", nx.Graph([pair]))
    assert g.names == pair
    assert [g.index(label) for label in pair] == [0, 1]


@pytest.mark.parametrize("kind", [list, np.array, pd.Index, iter])
def test_nodes_give_the_order_and_may_add_to_the_graph(kind):
    graph = nx.DiGraph([("b", "a", {"weight": 2}), ("a", "c")])
    g = pp.Model().graph("g", graph, nodes=kind(["c", "alone", "a", "b"]))
    graph.add_node("alone")
    assert g.names == ("c", "alone", "a", "b")
    assert g.index("a") == 2
    assert (g.edges.toarray() == nx.to_numpy_array(graph, g.names)).all()


def test_nodes_reorder_or_name_the_rows_of_a_matrix():
    matrix = [[0, 2], [0, 0]]
    plain, turned, named = (pp.Model().graph("g", matrix, x) for x in (None, [1, 0], ["a", "b"]))
    assert (plain.names, plain.index(1)) == ((0, 1), 1)
    assert turned.edges.toarray().tolist() == [[0, 0], [2, 0]]
    assert (named.edges.toarray().tolist(), named.index("b")) == (matrix, 1)
    assert pp.Model().graph("g", pp.graphs.procedural(10**9, 2, 1)).index(7) == 7


def test_a_frame_is_read_by_its_labels():
    frame = pd.DataFrame([[2, 0], [0, 3]], index=["a", "b"], columns=["b", "a"])
    g = pp.Model().graph("g", frame)
    assert (g.names, g.edges.toarray().tolist()) == (("a", "b"), [[0, 2], [3, 0]])
    with pytest.warns(UserWarning, match="by position"):
        g = pp.Model().graph("g", frame.rename(columns=str.upper))
    assert g.edges.toarray().tolist() == [[2, 0], [0, 3]]
    with pytest.warns(UserWarning, match="nodes="):
        pp.Model().graph("g", nx.to_pandas_adjacency(nx.Graph(STAR)))


@pytest.mark.parametrize(
    ("graph", "nodes", "cause"),
    [
        (nx.Graph(STAR), range(4), "does not list the node 4"),
        (nx.Graph(STAR), [0, 1, 2, 3, 4, 1], "1 twice"),
        (nx.Graph(STAR), {0, 1, 2, 3, 4}, "in order"),
        (nx.Graph(STAR), 5, r"range\(5\)"),
        (nx.Graph([(1, "1")]), [1, 2], "one label for the nodes 1 and '1'"),
        (np.eye(3), ["a", "b"], "lists 2 nodes, but the graph has 3"),
        (pp.graphs.procedural(3, 1, 1), range(3), "stored"),
        (pd.DataFrame({"source": [0, 1], "target": [1, 2]}), None, "read_graph"),
    ],
)
def test_bad_nodes_are_refused(graph, nodes, cause):
    with pytest.raises(pp.ModelError, match=cause):
        pp.Model().graph("g", graph, nodes)


def test_an_unknown_label_is_refused():
    with pytest.raises(pp.ModelError, match="Did you mean 'AVAL'"):
        pp.Model().graph("g", nx.Graph([("AVAL", "RIM")])).index("AVA")
    with pytest.raises(pp.ModelError, match="no node -1"):
        pp.Model().graph("g", np.eye(2)).index(-1)


@pytest.mark.parametrize("name", ["hawkes_network", "sparse_network", "contact_epidemic"])
def test_a_ready_model_takes_the_order_of_its_nodes(name):
    def events(graph, **order):
        m = getattr(pp.models, name)(graph, **order)
        return pp.simulate(m, 20, seed=1).events

    ordered = events(nx.star_graph(14))
    shuffled = events(nx.Graph([(1, 0), *((0, k) for k in range(2, 15))]), nodes=range(15))
    assert len(ordered) > 0
    assert np.array_equal(shuffled.member, ordered.member)
