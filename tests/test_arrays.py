"""Arrays of several dimensions, families over several indices, and totals."""

import pickle
import warnings

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm
from support import assert_mean, under_every_method

import pointproc as pp

VALUES = np.arange(24.0).reshape(2, 3, 4) ** 1.5


def observed(write):
    m = pp.Model()
    m.observe("y", write(m, m.variable("X", VALUES)))
    return pp.simulate(m, 1).final["y"]


@pytest.mark.parametrize(
    "write",
    [
        lambda X: X.sum(),
        lambda X: np.sum(X),
        lambda X: X.mean(),
        lambda X: X[1, 2, 3],
        lambda X: X[1][0][2],
        lambda X: X[1].sum(),
        lambda X: X[:, 1],
        lambda X: X[:, 1:, ::-2],
        lambda X: X[:, 1:, ::2].sum(),
        lambda X: X[0, 2:2].sum(),
        lambda X: X.sum(axis=1),
        lambda X: np.sum(X, axis=(0, -1)),
        lambda X: np.mean(X, 2),
        lambda X: X.sum(axis=0).sum(axis=1)[2],
        lambda X: X[:, ::2].mean(axis=1)[1, 1:].sum(),
        lambda X: sum(X[1, 2]),
        lambda X: np.dot(X[0, 0], X[1, 1]),
        lambda X: len(X) + X.size + X.ndim + X.shape[2] + np.shape(X)[1] + len(X[0]),
        lambda X: X,
        lambda X: X.T[1],
    ],
)
def test_an_array_is_indexed_and_summed_as_in_numpy(write):
    value, expected = observed(lambda m, X: write(X)), write(VALUES)
    assert np.shape(value) == np.shape(expected)
    np.testing.assert_allclose(value, expected, rtol=1e-14)


def test_a_sum_in_an_index_keeps_its_own_variable():
    m = pp.Model()
    X, n = m.variable("X", VALUES), m.count("n", [[0, 1], [0, 0]])
    m.observe("y", X[n.sum(), :, :].sum(axis=0))
    np.testing.assert_allclose(pp.simulate(m, 1).final["y"], VALUES[1].sum(axis=0))


def test_free_indices_are_axes_in_the_order_in_which_they_index():
    def write(m, X):
        k, j, i = m.index("k", 4), m.index("j", 3), m.index("i", 2)
        return pp.sum(X[i, j, k] * (j + 1), j) + i

    expected = np.einsum("ijk,j->ik", VALUES, [1, 2, 3]) + np.arange(2)[:, None]
    np.testing.assert_allclose(observed(write), expected)


def test_an_array_in_fortran_order_keeps_its_elements():
    m = pp.Model()
    m.observe("y", m.parameter("A", np.asfortranarray(VALUES))[1, 0, 2])
    assert pp.simulate(m, 1).final["y"] == VALUES[1, 0, 2]


def test_a_total_is_built_without_its_elements():
    m = pp.Model()
    X = m.count("X", 1, shape=(2000, 1000))
    assert len(X.sum().atoms(sp.Indexed)) == 1
    assert X.shape == (2000, 1000)
    assert type(X.shape) is tuple
    with pytest.warns(UserWarning, match=r"Y\.sum\(\)"):
        sum(m.count("Y", 1, shape=501))


GROWTH = np.array([[0.1, 0.5, 0.0], [0.2, 0.0, 0.3], [0.0, 0.4, 0.1]])
FIRST = np.array([[3, 0, 1], [0, 5, 2]])


def towns():
    """Births by a matrix within a town, moves around the ages, and arrivals by the total."""
    m = pp.Model()
    town, age, other = m.index("town", 2), m.index("age", 3), m.index("other", 3)
    C, X = m.parameter("C", GROWTH), m.count("X", FIRST)
    rate = pp.sum(C[age, other] * X[town, other], other) + 0.01 * (town + 1) * X.sum()
    m.jump("birth", rate, {X[town, age]: X[town, age] + 1}, over=(town, age))
    m.reaction(X[town, age], X[town, sp.Mod(age + 1, 3)], 0.7, name="move", over=(age, town))
    return m


@under_every_method(towns)
def test_a_family_over_two_indices_has_the_means_of_its_linear_equation(sim):
    moves = 0.7 * (np.roll(np.eye(3), 1, axis=0) - np.eye(3))
    matrix = np.kron(np.eye(2), GROWTH + moves) + 0.01 * np.repeat([1, 2], 3)[:, None]
    runs = sim.ensemble(2, runs=4000, seed=1)
    assert_mean(runs.final["X"], (expm(2 * matrix) @ FIRST.ravel()).reshape(2, 3))
    assert runs.counts["birth"].shape == (4000, 2, 3)
    assert runs.counts["move"].shape == (4000, 3, 2)


def test_members_are_numbered_in_c_order():
    m = pp.Model()
    i, j, k = m.index("i", 2), m.index("j", 3), m.index("k", 4)
    m.trigger("at", at=100 * i + 10 * j + k, over=(i, j, k))
    events = pp.simulate(m, 200).events
    i, j, k = np.unravel_index(events.member, (2, 3, 4))
    assert np.array_equal(events.time, 100 * i + 10 * j + k)
    assert len(events) == 24


def test_flows_and_edges_take_several_indices():
    m = pp.Model()
    g, kind = m.graph("g", pp.graphs.cascade(3)), m.index("kind", 2)
    X, x = m.count("X", [[4, 7], [0, 0], [0, 0]]), m.variable("x", 1, shape=(3, 2))
    m.reaction(X[g.source, kind], X[g.target, kind], 5, over=(g.edge, kind))
    m.flow(x[g.node, kind], -(g.node + 2 * kind) * x[g.node, kind], over=(g.node, kind))
    m.observe("before", g.sum(x[g.source, kind]))
    run = pp.simulate(m, 10, seed=1, save_at=[1])
    assert run.final["X"].tolist() == [[0, 0], [0, 0], [4, 7]]
    expected = np.exp(-(np.arange(3)[:, None] + [0, 2]))
    np.testing.assert_allclose(run["x"][0], expected, rtol=1e-5)
    np.testing.assert_allclose(run["before"][0], [[0, 0], *expected[:2]], rtol=1e-5)


def test_history_follows_the_own_member_or_a_tuple():
    m = pp.Model()
    i, j = m.index("i", 2), m.index("j", 3)
    m.trigger("e", at=3 * i + j, over=(i, j))
    own = pp.history("e", sp.exp(-pp.age))
    m.observe("own", own + i * j)
    m.observe("next", pp.history("e", sp.exp(-pp.age), member=(1 - i, j)))
    run, expected = pp.simulate(m, 6), np.exp(np.arange(6).reshape(2, 3) - 6)
    np.testing.assert_allclose(run.final["own"], expected + np.outer([0, 1], [0, 1, 2]))
    np.testing.assert_allclose(run.final["next"], expected[::-1])
    m.jump("other", own, over=i)
    with pytest.warns(UserWarning, match="sums the events of all members"):
        m.compile()


def test_an_index_past_its_axis_never_reaches_the_next_row():
    def failing(declare):
        m = pp.Model()
        i, j = m.index("i", 2), m.index("j", 3)
        declare(m, m.count("X", 1, shape=(3, 3)), i, j)
        with pytest.raises((pp.SimulationError, pp.ModelError)) as caught:
            pp.simulate(m, 50, seed=1)
        return str(caught.value)

    axis = "X at the index 3 along an axis of 3"
    assert axis in failing(lambda m, X, i, j: m.jump("p", X[i, j + 1], over=(i, j)))
    assert axis in failing(lambda m, X, i, j: m.jump("p", 1, {X[i, j + 1]: 0}, over=(i, j)))
    assert axis in failing(lambda m, X, i, j: m.jump("p", X[0, 3 * X[0, 0]]))
    assert axis in failing(lambda m, X, i, j: m.jump("p", sp.Sum(X[0, j], (j, 0, 3))))
    assert axis in failing(lambda m, X, i, j: m.jump("p", sp.Sum(X[i, j], (j, 0, 3), (i, 0, 1))))
    assert axis in failing(lambda m, X, i, j: m.jump("p", X[0, (k := m.index("k", 4))], over=k))
    assert "range" in failing(lambda m, X, i, j: m.reaction(X[i, j - 1], 0, 1, over=(i, j)))
    text = failing(lambda m, X, i, j: m.jump("p", i * (j - 1) ** 2 * j, {X[i, j]: -1}, over=(i, j)))
    assert "(member [1, 2])" in text
    assert "X[1, 2] to -1" in text


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda m, X, i: X[0, 3], r"X\[0, 3\] is out of range: the shape is \(2, 3\)"),
        (lambda m, X, i: X[0, 1, 1], "takes 2 indices, and was given 3"),
        (lambda m, X, i: X[:i], "a slice takes whole numbers"),
        (lambda m, X, i: X[0, "a"], "an integer expression"),
        (lambda m, X, i: X[0, 1:][i], "index the array itself"),
        (lambda m, X, i: X @ X, "takes no @"),
        (lambda m, X, i: m.jump("p", X), r"as in X\[i, j\]"),
        (lambda m, X, i: X.sum(axis=2), "no axis=2"),
        (lambda m, X, i: X.sum(i), "write pp.sum"),
        (lambda m, X, i: m.jump("p", X[i], over=i), r"the whole array X\[i\]"),
        (lambda m, X, i: m.jump("p", 2 * X[i], over=i), r"X\[i\] is a whole array"),
        (lambda m, X, i: m.jump("p", 1, {X[i]: 0}, over=i), r"X\[i\] is a whole array"),
        (lambda m, X, i: m.reaction(X[i] + X[0, 0], 0, 1, over=i), r"X\[i\] is a whole array"),
        (lambda m, X, i: m.jump("p", 1, over=(i, i)), "over i twice"),
        (lambda m, X, i: m.jump("p", 1, over=(i, 3)), "must be over an index"),
        (lambda m, X, i: pp.sum(X[i, 0]), "needs the indices"),
        (lambda m, X, i: pp.sum(X[i, 0], 2), "runs over an index"),
        (lambda m, X, i: m.count("Y", [1, 2], shape=(2, 3)), r"shape \(2,\), and shape=\(2, 3\)"),
        (lambda m, X, i: m.count("Y", 1, shape=2.5), "the shape of 'Y'"),
        (lambda m, X, i: m.count("Y", [[1, 2], [3]]), "an array of numbers"),
        (lambda m, X, i: len(m.sparse("food")), "has no end"),
    ],
)
def test_a_wrong_shape_or_index_is_refused_where_it_is_written(write, message):
    m = pp.Model()
    with pytest.raises(pp.ModelError, match=message):
        write(m, m.count("X", 0, shape=(2, 3)), m.index("i", 2))


def test_a_model_gives_its_symbols_and_values_by_name():
    m = pp.models.sir()
    names = list(m)
    assert names == list(m.values)
    S, k = m["S"], m.parameter("k", np.eye(2))
    m.parameter("twice", 2 * k[0, 0])
    m.trigger("vaccinate", {S: 0}, at=0)
    assert pp.simulate(m, 1, seed=1).final["S"] == 0
    assert type(m.values["S"]) is int
    assert np.array_equal(m.values["k"], np.eye(2))
    assert m.values["twice"] == 2 * k[0, 0]
    assert "S" in m
    assert "vaccinate" not in m
    with pytest.raises(KeyError, match="Did you mean 'twice'"):
        m["twise"]
    with pytest.raises(pp.ModelError, match="is a trigger, which has no symbol"):
        m["vaccinate"]


def test_a_model_with_arrays_is_pickled_typeset_and_explained():
    m = towns()
    m.observe("by_age", m["X"].sum(axis=0))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        copy = pickle.loads(pickle.dumps(m))
        copy.observe("all", pp.sum(copy["by_age"][copy["age"]], copy["age"]))
        final = pp.simulate(copy, 1, seed=1).final
    assert final["all"] == final["X"].sum() == final["by_age"].sum()
    assert "town, age" in m._repr_latex_()
    assert "6 members over (town, age)" in m.compile().explain()
