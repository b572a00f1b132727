"""Matrices, Matrix Market and NetworkX's edge lists; the order of nodes; overlooked weights."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import io, sparse

import pointproc as pp

pytestmark = pytest.mark.filterwarnings("error")
CYCLE = [[0, 0.5, 0], [0, 0, 0.25], [0.75, 0, 0]]


@pytest.mark.parametrize("matrix", [None, True])
@pytest.mark.parametrize(
    ("text", "names", "entries"),
    [
        ("0.1,0.4\n0.3,0.2\n", None, [[0.1, 0.4], [0.3, 0.2]]),
        ("0,0.5,0\n0,0,0.25\n0.75,0,0\n", None, CYCLE),
        ("A title\n0;0,5;0;\n0;0;0,25;\n0,75;0;0;\n", None, CYCLE),
        ("0,1,2\n0,0.5,0\n0,0,0.25\n0.75,0,0\n", None, CYCLE),
        ("0 1 0 0\n0 0 1 0\n0 0 0 1\n0 0 0 0\n", None, np.eye(4, k=1)),
        ("0 -1\n2 0\n", None, [[0, -1], [2, 0]]),
        ("a,b,c\n0,0.5,0\n0,0,0.25\n0.75,0,0\n", "abc", CYCLE),
        ("a,0,0.5,0\nb,0,0,0.25\nc,0.75,0,0\n", "abc", CYCLE),
        (",A,B\nA,0,1\nB,2,0\n", "AB", [[0, 1], [2, 0]]),
        (",a,b\nA,0,1\nB,2,0\n", "AB", [[0, 1], [2, 0]]),
        ("node,B,A\nA,1,0\nB,0,2\n", "AB", [[0, 1], [2, 0]]),
        ('"A" "B"\n"A" 0 1\n"B" 2 0\n', "AB", [[0, 1], [2, 0]]),
        ("\t1\t2\n1\t-\t1\n2\t2\t-\n", "12", [[0, 1], [2, 0]]),
        (",a,b,c\na,,0.5,\nb,,,0.25\nc,0.75,,\n", "abc", CYCLE),
        (",A,B\nA,False,True\nB,False,False\n", "AB", [[0, 1], [0, 0]]),
    ],
)
def test_a_matrix_is_found(saved, text, names, entries, matrix):
    edges = pp.read_graph(saved(text), matrix=matrix)
    assert edges.names == (names and tuple(names))
    assert_array_equal(edges.toarray(), entries)


def test_a_large_matrix_as_numpy_and_pandas_save_it(tmp_path):
    matrix, path = np.random.default_rng(1).poisson(1, (310, 310)), tmp_path / "matrix.csv.gz"
    np.savetxt(path, matrix[:12, :12])
    assert_array_equal(pp.read_graph(path).toarray(), matrix[:12, :12])
    labels = range(1000, 1310)
    pd.DataFrame(matrix, labels, labels).to_csv(path)
    assert_array_equal(pp.read_graph(path, nodes=labels[::-1]).toarray(), matrix[::-1, ::-1])


@pytest.mark.parametrize("text", ["0,2\n3,0\n", "1,2\n3,4\n", "0,1,0.5\n1,0,2\n2,1,0\n"])
def test_a_square_list_of_edges_is_ambiguous(saved, text):
    with pytest.warns(UserWarning, match="nodes=|matrix=") as caught:
        edges = pp.read_graph(saved(text))
    assert "matrix=True" in str(caught[-1].message)
    entries = np.loadtxt(saved(text), delimiter=",")
    assert (
        len(edges) == len(pp.read_graph(saved(text), matrix=False, nodes=range(5))) == len(entries)
    )
    assert_array_equal(pp.read_graph(saved(text), matrix=True).toarray(), entries)


@pytest.mark.parametrize("text", ["0,1\n1,2\n", "0 1 0.5\n1 2 0.25\n2 0 0.75\n", "0,1\n1,2\n2,0\n"])
def test_an_ordinary_short_list_of_edges_is_not(saved, text):
    assert pp.read_graph(saved(text)).names == ("0", "1", "2")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("0,1,0\n0,0,1\n1,0,0\n", {}, "source=.*matrix=True"),
        ("0.5 1 2\n0.7 2 3\n0.9 1 3\n", {}, "source=.*matrix=True"),
        ("0 1 .5 7\n1 2 .5 8\n2 3 .5 9\n3 0 .5 6\n", {}, "source=.*matrix=True"),
        ("0,1,0,5\n0,0,1,5\n", {"matrix": True}, "2 rows of 4 columns"),
        (",A,B\nA,0,1\nC,2,0\n", {"matrix": True}, "Only one side has 'B'"),
        (",A,B\nA,0,NA\nB,2,0\n", {}, "line 2, column 'B': 'NA' is not a finite"),
        ("0,0.5,\n0,0,0.25\n0.75,0,0\n", {}, "line 1, column 2: an empty cell"),
        (",A,B\nA,0,1\nB,2,0\n", {"directed": False}, "from 'A' to 'B' is 1, and back 2"),
        ("2,0\n0,1\n", {"nodes": range(2)}, "does not list the node '2'"),
        ("a b {'weight': 1}\nb c d {}\n", {}, "line 2.*two nodes and a dict"),
        ("a b {'weight': 1}\nb c {'weight': 2\n", {}, "line 2.*two nodes and a dict"),
        ("a b {'weight': 1 + 1}\n", {}, r"line 1.*'1 \+ 1' is not a number"),
        ("a b {}\n#tag b {}\n", {}, "line 2.*comment or an edge"),
    ],
)
def test_a_broken_or_ambiguous_file_names_the_cause(saved, text, options, cause):
    with pytest.raises(pp.FormatError, match=cause):
        pp.read_graph(saved(text), **options)


@pytest.mark.parametrize("text", [",A,B\nA,3,2\nB,2,0\n", ",A,B\nA,3,0\nB,2,0\n"])
def test_an_undirected_matrix_counts_each_edge_once(saved, text):
    assert pp.read_graph(saved(text), directed=False).toarray().tolist() == [[3, 2], [2, 0]]
    assert pp.read_graph(saved(text), weight=None, directed=False).weight.tolist() == [1, 1, 1]


def test_symmetric_matrix_market_is_mirrored(saved):
    text = "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 0.5\n3 2 1.5\n"
    edges = pp.read_graph(saved(text))
    assert len(edges) == 4
    assert edges.toarray().tolist() == [[0, 0.5, 0], [0.5, 0, 1.5], [0, 1.5, 0]]


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("field", ["real", "integer", "complex", "pattern"])
@pytest.mark.parametrize("storage", [np.asarray, sparse.coo_array])
def test_matrix_market_as_scipy_writes_it(tmp_path, storage, field, symmetry):
    matrix = np.random.default_rng(2).poisson(0.8, (5, 5)) * np.arange(5)
    matrix = matrix + {"general": 0, "skew-symmetric": -1}.get(symmetry, 1) * matrix.T
    matrix = {"real": matrix / 3, "complex": matrix + 0j}.get(field, matrix)
    is_pattern = field == "pattern" and storage is not np.asarray and symmetry[:4] != "skew"
    options = {"field": "pattern"} if is_pattern else {}
    io.mmwrite(tmp_path / "a.mtx", storage(matrix), "Two\nlines", symmetry=symmetry, **options)
    edges = pp.read_graph(tmp_path / "a.mtx")
    np.testing.assert_allclose(edges.toarray(), matrix != 0 if is_pattern else matrix, rtol=1e-15)
    assert len(edges) == np.count_nonzero(matrix)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("coordinate real general\n2 3 1\n1 2 1", "2 by 3"),
        ("coordinate real general\n2 2 2\n1 2 1", "2 entries, but 1 follow"),
        ("coordinate real general\n2 2 1\n0 1 1", "line 3.*from 1 to 2"),
        ("coordinate real general\n2 2 1\n1 2", "line 3.*row, column, value"),
        ("coordinate real general\n2 2 1\n1 2 0,5", "line 3.*decimal mark"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "mirror image"),
        ("coordinate complex general\n2 2 1\n1 2 1 1", "a weight is real"),
        ("coordinate real symetric\n2 2 0", "Did you mean 'symmetric'"),
        ("array real general", "numbers of rows, columns"),
    ],
)
def test_broken_matrix_market_names_the_cause(saved, rest, cause):
    with pytest.raises(pp.FormatError, match=cause):
        pp.read_graph(saved(f"%%MatrixMarket matrix {rest}\n"))


def test_matrix_market_needs_its_banner_and_holds_no_events(tmp_path, saved):
    (tmp_path / "a.mtx").write_text("3 3 2\n2 1 0.5\n3 2 1.5\n")
    with pytest.raises(pp.FormatError, match="lacks the first line"):
        pp.read_graph(tmp_path / "a.mtx")
    with pytest.raises(pp.FormatError, match="read_graph"):
        pp.read_events(saved("%%MatrixMarket matrix array real general\n1 1\n2\n"), time=0)


def test_an_edge_with_a_dict(saved):
    edges = pp.read_graph(saved("0 1 {'weight': 0.5}\n"))
    assert edges.toarray().tolist() == [[0, 0.5], [0, 0]]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("nodes", [["a", "b", "c"], [2, 0, 1], [(0, 0), (0, 1), (1, 0)]])
def test_an_edge_list_as_networkx_writes_it(tmp_path, delimiter, nodes):
    a, b, c = nodes
    graph = nx.Graph(
        [(a, b, {}), (b, c, {"weight": np.float64(1.234), "cost": 3, "n": "x, {y} #"})]
    )
    graph.add_edge(a, c, weight=-2, source="survey")
    nx.write_edgelist(graph, tmp_path / "a.edgelist", delimiter=delimiter)
    edges = pp.read_graph(tmp_path / "a.edgelist", directed=False, nodes=nodes)
    assert_array_equal(edges.toarray(), nx.to_numpy_array(graph, nodes))


@pytest.mark.parametrize(
    ("text", "options", "cause", "cure"),
    [
        ("source,target,value\nA,B,3\n", {}, "weight='value'", {"weight": "value"}),
        ("id,from,to,time,n\n7,a,b,5,3\n", {}, "column 'n' are", {"weight": "n"}),
        ("20 7 8 3\n", {"source": 1, "target": 2}, "weight=3", {"weight": 3}),
        ("a b {'capacity': 3}\n", {}, "weight='capacity'", {"weight": "capacity"}),
    ],
)
def test_numbers_that_may_be_weights_are_pointed_out(saved, text, options, cause, cure):
    with pytest.warns(UserWarning, match=cause) as caught:
        assert pp.read_graph(saved(text), **options).weight.tolist() == [1]
    assert [warning.filename for warning in caught] == [__file__]
    assert pp.read_graph(saved(text), **options, **cure).weight.tolist() == [3]
    assert pp.read_graph(saved(text), **options, weight=None).weight.tolist() == [1]


@pytest.mark.parametrize(
    ("rows", "cause", "cure"),
    [
        ("a,b,Undirected", "directed=False", {"directed": False}),
        ("ava,AVA,", "'ava' and 'AVA'", {"nodes": ["AVA", "ava"]}),
        ("a,a.,", "'a' and 'a.'", {"nodes": ["a", "a."]}),
        ("1,2,\n3,about 1,", "'about 1' is read as a node", {"nodes": [1, 2, 3, "about 1"]}),
    ],
)
def test_other_doubts_are_told(saved, rows, cause, cure):
    path = saved(f"Source,Target,Type\n{rows}\n")
    with pytest.warns(UserWarning, match=cause):
        pp.read_graph(path)
    assert pp.read_graph(path, **cure).size == 2 * len(rows.splitlines())


@pytest.mark.parametrize("text", ["2,0\n0,1\n", "2.0e+00 0.0e+00\n0.0e+00 1.0e+00\n"])
def test_events_of_a_numbered_member_excite_its_own_neighbour(saved, text):
    def score(edges, **options):
        m = pp.Model()
        g = m.graph("g", edges, **options)
        m.jump("spike", 1 + pp.history("spike", pp.steps([0, 1], [2]), via=g), over=g.node)
        # Node 0 has the rate 3 at its event only if node 2 acts on it.
        events = pp.Events([1, 1.5], "spike", member=[2, 0])
        return pp.log_likelihood(m, events, 3)

    with pytest.warns(UserWarning, match=r"nodes=range\(3\)"):
        edges = pp.read_graph(saved(text))
    assert edges.names == ("2", "0", "1")
    right = pytest.approx(np.log(3) - 3 * 3 - 2 * 2)
    assert score(edges, nodes=range(3)) == right
    assert score(pp.read_graph(saved(text), nodes=range(3))) == right
    assert [pp.Model().graph("g", edges).index(label) for label in (2, "0")] == [0, 1]
