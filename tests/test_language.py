"""What declarations mean, and what a user is told about each mistake in one."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_frequencies, assert_law, assert_mean, assert_poisson, under_every_method

import pointproc as pp

t, age = pp.t, pp.age


def once(m, effect, **options):
    """The final state after one event."""
    m.trigger("go", effect, at=1, **options)
    return pp.simulate(m, 2, seed=1).final


def test_an_effect_reads_the_state_before_its_event():
    m = pp.Model()
    a, b = m.counts(a=1, b=2)
    assert once(m, {a: b, b: a}) == {"a": 2, "b": 1}


def test_an_effect_along_out_edges():
    m = pp.Model()
    g = m.graph("g", np.array([[0, 2, 3], [0, 0, 5], [0, 0, 7]]))
    v, fired = m.variable("v", np.zeros(3)), m.count("fired", np.zeros(3))
    final = once(m, {v[g.target]: v[g.target] + g.weight, fired[g.node]: 1}, over=g.node)
    assert final == {"v": [0, 2, 15], "fired": [1, 1, 1]}


def test_observables_sum_and_have_free_indices():
    m = pp.Model()
    g, i = m.graph("g", np.array([[0, 2, 3], [0, 0, 5], [0, 0, 0]])), m.index("i", 3)
    X, n = m.counts(X=[1, 10, 100], n=1)
    m.observe("total", sp.Sum(X[i], (i, 0, 2)))
    m.observe("leading", sp.Sum(X[i], (i, 0, n)))
    m.observe("doubled", 2 * X[i])
    m.observe("input", g.sum(g.weight * X[g.source]))
    m.observe("by_edge", X[g.target] - X[g.source])
    m.observe("cut", sp.Sum(g.weight * X[g.source], (g.edge, 0, 2)))
    final = pp.simulate(m, 1).final
    assert (final["total"], final["leading"], final["cut"]) == (111, 11, 55)
    assert [final[name].tolist() for name in ("doubled", "input", "by_edge")] == [
        [2, 20, 200], [0, 2, 53], [9, 99, 90],
    ]  # fmt: skip


def pointer():
    """The rate reads an array at an index that changes, and then the element there changes."""
    m = pp.Model()
    X, at = m.counts(X=[1, 2, 4], at=0)
    m.jump("n", X[at])
    m.trigger("move", {at: 2}, at=1)
    m.trigger("raise", {X[2]: 8}, at=2)
    return m


@under_every_method(pointer)
def test_an_index_may_depend_on_the_state(sim):
    assert_poisson(sim.ensemble(3, runs=10_000, seed=1).counts["n"], 13)


def summing():
    m = pp.Model()
    i, X, n = m.index("i", 3), m.count("X", [0, 0, 0]), m.count("n", 0)
    m.jump("whole", sp.Sum(X[i], (i, 0, 2)))
    m.jump("part", sp.Sum(X[i], (i, 1, n)))
    m.trigger("widen", {n: 1}, at=0.5)
    m.trigger("fill", {X[i]: X[i] + i + 1}, at=[1, 2], over=i)
    return m


@under_every_method(summing)
def test_a_sum_follows_its_terms(sim):
    counts = sim.ensemble(3, runs=10_000, seed=1).counts
    assert_poisson(counts["whole"], 18)
    assert_poisson(counts["part"], 6)


def test_a_parameter_may_choose_the_cell():
    m = pp.Model()
    X, k = m.count("X", [5, 5]), m.parameter("k", 0)
    m.reaction(X[k], 0, 1)
    sim = m.compile()
    assert sim.run(np.inf, seed=1).final["X"].tolist() == [0, 5]
    assert sim.run(np.inf, seed=1, params={"k": 1}).final["X"].tolist() == [5, 0]


def coinciding():
    """Pairs along a self-loop and an edge, from the tables and from a changing constant."""
    m = pp.Model()
    g, X, one = m.graph("g", np.array([[1, 1], [0, 0]])), m.count("X", [4, 3]), m.count("one", 1)
    pair = X[g.source] + X[g.target]
    m.reaction(pair, pair, 1, over=g.edge, name="table")
    m.reaction(pair, pair, one, over=g.edge, name="routine")
    m.reaction(pair + X[0], pair + X[0], 1, over=g.edge, name="triple")
    return m


@under_every_method(coinciding)
def test_species_that_coincide_are_merged(sim):
    counts = sim.ensemble(1, runs=10_000, seed=1).counts
    assert_mean(counts["table"], [6, 12])
    assert_mean(counts["routine"], [6, 12])
    assert_mean(counts["triple"], [4, 18])


def test_values_may_follow_parameters():
    m = pp.Model()
    a = m.parameter("a", 2)
    X = m.count("X", 3 * m.parameter("b", a + 1))
    m.observe("twice", 2 * X)
    sim = m.compile()
    assert [sim.run(1, params=p).final["twice"] for p in (None, {"a": 4}, {"b": 1})] == [18, 30, 6]
    with pytest.raises(pp.ModelError, match=r"'X' gives 1\.5"):
        sim.run(1, params={"b": 0.5})


def test_marks_have_their_laws_and_may_read_state_and_each_other():
    m = pp.Model()
    X = m.count("X", [0, 0, 0])
    first = m.mark("first", pp.Categorical([1, 2, m.variable("weight", 5)]))
    second = m.mark("second", pp.Normal(10 * first, 1))
    m.jump("n", 1, {X[first]: X[first] + 1}, marks=[first, second])
    m.jump("bare", 1)
    run = pp.simulate(m, 20_000, seed=1)
    own = run.events.process == run.events.names.index("n")
    first, second = (run.events.marks[name] for name in ("first", "second"))
    assert np.isnan(first[~own]).all()
    assert_frequencies(first[own].astype(int), [1 / 8, 2 / 8, 5 / 8])
    assert_law((second - 10 * first)[own], stats.norm.cdf)
    assert np.array_equal(run.final["X"], np.bincount(first[own].astype(int)))


def test_a_model_survives_pickling():
    model = pp.models.hawkes_network(10)
    first, second = (pp.simulate(m, 5, seed=1) for m in (model, pickle.loads(pickle.dumps(model))))
    assert np.array_equal(first.events.time, second.events.time)


def test_a_negative_rate_within_rounding_counts_as_zero():
    m = pp.Model()
    X = m.count("X", 0)
    m.jump("fill", 0.3 - 0.1 * X, {X: X + 1})
    assert pp.simulate(m, np.inf, seed=1).final["X"] == 3


class Parts:
    def __init__(self):
        m = self.m = pp.Model()
        self.X, self.Y = m.counts(X=1, Y=[1, 2])
        self.i, self.g = m.index("i", 2), m.graph("g", np.ones((3, 3)))
        self.size = m.mark("size", pp.Exponential(1))
        m.jump("a", 1)


def foreign():
    return pp.Model().count("X", 1)


UNCOMPILABLE = {
    r"no besselj": lambda p: sp.besselj(0, p.X),
    r"no f, which f\(t\) needs": lambda p: sp.Function("f")(t),
    r"q is a plain SymPy symbol": lambda p: sp.Symbol("q"),
    r"time is pp\.t": lambda p: sp.Symbol("t"),
    r"X is a symbol of another model": lambda p: foreign(),
    r"age has a meaning only in a kernel": lambda p: age,
    r"size is a mark": lambda p: p.size,
    r"give over=i": lambda p: p.Y[p.i],
    r"no current edge": lambda p: p.g.weight,
    r"needs over=g\.node": lambda p: p.g.sum(1),
    r"no process 'aa'\. Did you mean 'a'": lambda p: pp.history("aa", 1),
    r"kernel .* reads state": lambda p: pp.history("a", p.X * age),
    r"kernel .* reads time": lambda p: pp.history("a", t),
    r"not a real number": lambda p: sp.I * p.X,
    r"beyond the range of a double": lambda p: sp.Float("1e400") * p.X,
    r"infinite limit": lambda p: sp.Sum(p.X / 2**p.i, (p.i, 0, sp.oo)),
}


@pytest.mark.parametrize("message", UNCOMPILABLE)
def test_what_cannot_be_compiled_is_named_with_its_line(message):
    parts = Parts()
    parts.m.jump("bad", 1 + UNCOMPILABLE[message](parts))
    with pytest.raises(pp.ModelError, match=message) as caught:
        parts.m.compile()
    assert "rate of 'bad'" in str(caught.value)
    assert "test_language.py, line" in str(caught.value)


UNDECLARABLE = {
    r"already names a count": lambda p: p.m.jump("X", 1),
    r"plain bool.*sp\.Eq": lambda p: p.m.stop_when(p.X is None),
    r"is the condition": lambda p: p.m.jump("b", p.X > 1),
    r"whole array": lambda p: p.m.jump("b", p.Y),
    r"Y\[2\] is out of range": lambda p: p.Y[2],
    r"must be whole": lambda p: p.m.count("Z", 1.5),
    r"number or a SymPy expression": lambda p: p.m.jump("b", "2 * X"),
    r"must be over an index": lambda p: p.m.jump("b", 1, over=3),
    r"not a count, a variable": lambda p: p.m.jump("b", 1, {p.size: 1}),
    r"positive whole coefficients": lambda p: p.m.reaction(p.X / 2, 0, 1),
    r"its shape is -1": lambda p: p.m.mark("b", pp.Gamma(-1, 1)),
}


@pytest.mark.parametrize("message", UNDECLARABLE)
def test_a_bad_declaration_says_why(message):
    with pytest.raises(pp.ModelError, match=message):
        UNDECLARABLE[message](Parts())


UNRUNNABLE = {
    r"'b' \(member 1\).*reads Y\[2\].*out of range": lambda p: p.m.jump(
        "b", p.Y[p.i + 1], over=p.i
    ),
    r"assigns to Y\[-1\]": lambda p: p.m.jump("b", 1, {p.Y[p.X - 2]: 0}),
    r"assigns to Y\[1\] twice": lambda p: p.m.jump("b", 1, {p.Y[1]: 0, p.Y[p.X]: 3}),
    r"X to 0\.5, and a count must be a whole": lambda p: p.m.jump("b", 1, {p.X: p.X / 2}),
    r"observable 'b'.*Y\[2\]": lambda p: p.m.observe("b", p.Y[p.X + 1]),
    r"mark 'w'.*rate is -1": lambda p: p.m.jump("b", 1, marks=p.m.mark("w", pp.Exponential(-p.X))),
}


@pytest.mark.parametrize("message", UNRUNNABLE)
def test_a_fault_in_a_run_says_where(message):
    parts = Parts()
    UNRUNNABLE[message](parts)
    with pytest.raises(pp.SimulationError, match=message) as caught:
        pp.simulate(parts.m, 100, seed=1)
    assert caught.value.partial.final["Y"].tolist() == [1, 2]


def test_an_index_out_of_range_is_harmless_in_a_branch_not_taken():
    p = Parts()
    inside = p.i < 1
    p.m.jump("b", sp.Piecewise((p.Y[p.i + 1], inside), (0, True)), over=p.i)
    p.m.reaction(p.Y[p.i], p.Y[p.i + 1], sp.Piecewise((1, inside), (0, True)), over=p.i)
    assert pp.simulate(p.m, 100, seed=1).final["Y"].tolist() == [0, 3]
    p.m.reaction(p.Y[p.i], p.Y[p.i + 1], 1, over=p.i, name="hop")
    with pytest.raises(pp.ModelError, match=r"'hop' \(member 1\) is out of range"):
        p.m.compile()


@pytest.mark.parametrize("name", ["hawkes_network", "sir", "morris_lecar", "contact_epidemic"])
def test_a_model_is_typeset(name):
    latex = getattr(pp.models, name)()._repr_latex_()
    assert latex.startswith("$$")
    assert latex.count("{") == latex.count("}")
    assert any(sign in latex for sign in (r"\lambda", r"\xrightarrow", "Weibull"))


def test_names_stay_text_when_typeset():
    m = pp.Model()
    X = m.count(r"$\href{x}<b>", 1)
    m.jump("a}$$<i>", X * m.parameter("mu_0", 1))
    inside = m._repr_latex_()[2:-2]
    assert r"\mu_{0}" in inside
    assert not any(sign in inside.replace(r"\$", "") for sign in ("$", "<", r"\href"))


def test_explain_gives_the_method_and_each_class_bound_and_derivative():
    m = pp.Model()
    X = m.count("X", 1)
    m.reaction(2 * X, 0, 1, name="pair")
    m.jump("dose", sp.Piecewise((X, t < 2), (0, True)))
    m.jump("season", 1 + sp.sin(t))
    m.jump("echo", pp.history("season", sp.exp(-2 * age)))
    text = m.compile().explain()
    for phrase in (
        "coevolve", "mass action", "steps at known times", "explicit in time", "of history",
        "derived", "cos(t)", "-2*exp(-2*age)", "recursive traces",
    ):  # fmt: skip
        assert phrase in text


def test_explain_describes_what_the_method_does():
    m = pp.models.hawkes_network(90)
    text = m.compile("branching").explain()
    assert all(phrase in text for phrase in ("immigrants: at the rate mu", "children:"))
    assert not any(phrase in text for phrase in ("bound", "windows", "recursive traces"))
    assert "as the rate is integrated" in m.compile("inverse").explain()


def test_explain_calls_only_mass_action_so():
    m = pp.Model()
    X = m.count("X", 1)
    m.reaction(0, X, 4 / (1 + X**2))
    assert "mass action" not in m.compile().explain()


def test_explain_gives_a_linear_signal_its_slope():
    m = pp.Model()
    m.jump("n", 3 * m.signal("dose", [0, 1], [1, 2], "linear"))
    assert "derivative: 3*dose'(t)" in m.compile().explain()
