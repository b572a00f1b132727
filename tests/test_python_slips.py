"""Python's operators and NumPy's functions on symbols mean what they seem to, or say what to do."""

import copy
import math
import operator
import pickle
import warnings

import numpy as np
import pytest
import scipy.special
import sympy as sp
from support import assert_mean, assert_poisson, under_every_method

import pointproc as pp

t, age = pp.t, pp.age

pytestmark = pytest.mark.filterwarnings("error")


class Parts:
    def __init__(self):
        m = self.m = pp.Model()
        self.A, self.B, self.C, self.s = m.counts(A=2, B=0, C=3, s=[0, 2, 5])
        self.k, self.w = m.parameters(k=0.5, w=[1.0, 0.0, 3.0])
        self.x, self.i = m.variable("x", -0.25), m.index("i", 3)

    def value(self, expression):
        self.m.observe("y", expression)
        return pp.simulate(self.m, 1).final["y"]


class Numbers:
    """The same names for plain numbers, on which Python and NumPy are the oracle."""

    A, B, C, k, x = 2, 0, 3, 0.5, -0.25
    s, w, i = np.array([0, 2, 5]), np.array([1.0, 0.0, 3.0]), np.arange(3)


COMPARISONS = [
    lambda p: p.A == 2,
    lambda p: p.A != 2,
    lambda p: p.A == p.B,
    lambda p: p.A + 1 == p.C,
    lambda p: p.C == p.A + 1,
    lambda p: p.A * p.k != 1.0,
    lambda p: p.s[p.i] == 0,
    lambda p: p.s[p.i] * 2 == 4,
    lambda p: p.s[p.i] != p.A,
    lambda p: p.k**2 == np.float32(0.25),
    lambda p: np.float64(2) == p.A,
    lambda p: np.float64(1) < p.A,
    lambda p: operator.eq(p.A, p.s[1]),
    lambda p: abs(p.x) == 0.25,
    lambda p: np.sum(p.s) == 7,
    lambda p: (p.s[p.i] > 0) & (p.w[p.i] == 0),
    lambda p: (p.s[p.i] == 0) | (p.w[p.i] > 2),
    lambda p: (p.A == 2) & (p.B != 0),
    lambda p: (p.A == 2) ^ (p.B == 0),
    lambda p: ~(p.s[p.i] == 2),
    lambda p: (p.A > 0) == (p.s[p.i] > 0),
    lambda p: (p.A > 0) != (p.s[p.i] > 0),
    lambda p: (p.A == 0) == (p.s[p.i] == 0),
    lambda p: (p.A == 2) != (p.s[p.i] > 0),
    lambda p: np.logical_and(p.A, p.s[p.i]),
]


@pytest.mark.parametrize("write", COMPARISONS)
def test_a_comparison_compares_values(write):
    p = Parts()
    assert np.array_equal(p.value(sp.Piecewise((1, write(p)), (0, True))), write(Numbers))


def test_a_comparison_becomes_sympys_own():
    p = Parts()
    assert sp.srepr(sp.Piecewise((1, p.A == 2), (0, True))) == sp.srepr(
        sp.Piecewise((1, sp.Eq(p.A, 2)), (0, True))
    )
    assert sp.ITE(p.A == 2, p.B > 0, p.C != 1) == sp.ITE(sp.Eq(p.A, 2), p.B > 0, sp.Ne(p.C, 1))
    assert sp.And(sp.Rational(1, 2) == p.k, sp.S.One != p.A) == sp.Eq(p.k, sp.S.Half) & sp.Ne(
        p.A, 1
    )
    assert (p.A == p.B).subs(p.B, 1) == sp.Eq(p.A, 1)
    assert pickle.loads(pickle.dumps(p.A != 1)) == sp.Ne(p.A, 1)


@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (lambda p: ~p.A, 0),
        (lambda p: ~p.B, 1),
        (lambda p: p.A | p.B, 1),
        (lambda p: p.A | p.C, 1),
        (lambda p: p.A & p.C, 1),
        (lambda p: p.A & p.B, 0),
        (lambda p: p.A ^ p.C, 0),
        (lambda p: ~(p.x | p.B), 0),
        (lambda p: sp.Implies(p.C, p.B), 0),
        (lambda p: ~p.s[p.i], [1, 0, 0]),
        (lambda p: p.s[p.i] & p.w[p.i], [0, 0, 1]),
        (lambda p: (p.B > 0) | p.s[p.i], [0, 1, 1]),
        (lambda p: ~(p.s[p.i] - p.A), [0, 1, 0]),
    ],
)
def test_a_number_as_a_condition_is_true_unless_it_is_zero(write, expected):
    p = Parts()
    assert np.array_equal(p.value(sp.Piecewise((1, write(p)), (0, True))), expected)


def conditional_clocks():
    m = pp.Model()
    A, B = m.counts(A=2, B=0)
    m.clock("not", pp.Exponential(1), when=~A)
    m.clock("or", pp.Exponential(1), when=A | B)
    m.clock("equal", pp.Exponential(1), when=A == B + 2)
    return m


@under_every_method(conditional_clocks)
def test_counts_as_the_conditions_of_clocks(sim):
    counts = sim.ensemble(2, runs=2000, seed=1).counts
    assert not counts["not"].any()
    assert_poisson(counts["or"], 2)
    assert_poisson(counts["equal"], 2)


def chain():
    m = pp.Model()
    g, s = m.graph("g", pp.graphs.cascade(3)), m.count("s", [1, 0, 0])
    when = (s[g.source] > 0) & (s[g.target] == 0)
    m.clock("infect", pp.Exponential(1), {s[g.target]: 1}, when=when, over=g.edge)
    return m


@under_every_method(chain)
def test_an_epidemic_written_with_pythons_equality_spreads(sim):
    infected = sim.ensemble(1, runs=4000, seed=1).final["s"]
    assert_mean(infected, [1, 1 - math.exp(-1), 1 - 2 * math.exp(-1)])


def test_triggers_and_stops_take_pythons_equality():
    m = pp.Model()
    X = m.count("X", 5)
    m.reaction(X, 0, 1)
    m.trigger("half", when=2 * X == 6)
    m.stop_when(X == 1)
    run = pp.simulate(m, np.inf, seed=1)
    assert (run.counts["half"], run.final["X"], run.status) == (1, 1, "stopped")


@pytest.mark.parametrize(
    "write",
    [
        lambda p: np.exp(p.A),
        lambda p: np.exp(-p.k * p.s[p.i]),
        lambda p: np.exp(p.x**2),
        lambda p: np.log1p(np.sqrt(p.A)) + np.arctan2(p.x, p.k) + np.tanh(p.x),
        lambda p: np.maximum(p.s[p.i] - 1, 0) + np.minimum(1, p.k),
        lambda p: np.floor(p.x) + np.sign(p.x) + np.abs(p.x) + np.heaviside(p.x, 1),
        lambda p: np.where(p.s[p.i] > 1, p.A, p.k),
        lambda p: np.where(p.s[p.i] == 2, 7, 1),
        lambda p: np.sum(p.s),
        lambda p: np.sum(p.s) * p.s[p.i] / np.mean(p.w),
        lambda p: np.dot(p.w, p.s),
        lambda p: np.array([1, 2, 3]) @ p.s,
        lambda p: np.sum(np.array([1, 2, 3]) * p.s),
        lambda p: np.sum(np.exp(p.w)),
        lambda p: np.sum(np.exp(np.array([1.0, 2.0]) * p.x)),
        lambda p: np.sum([p.A, p.C]) + np.sum(p.A),
        lambda p: 5.0 * (p.s[p.i] == 2) + p.k * (p.A != p.B),
        lambda p: (p.A > 0) * (p.s[p.i] > 0) * p.k - 2 * ((p.A > 0) & (p.B < 1)),
        lambda p: sum(x > 0 for x in p.s),
        lambda p: np.cumsum(p.s)[1],
        lambda p: np.float64(3) * p.A - p.k / np.int64(2),
    ],
)
def test_numpy_means_what_it_does_on_numbers(write):
    p = Parts()
    assert p.value(write(p)) == pytest.approx(write(Numbers), rel=1e-14)


def infected_by_all():
    m = pp.Model()
    m.jump("n", np.sum(m.count("I", [1, 0, 2])))
    return m


@under_every_method(infected_by_all)
def test_the_sum_of_an_array_is_a_rate(sim):
    assert_poisson(sim.ensemble(1, runs=2000, seed=1).counts["n"], 3)


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        (lambda p: 1 if p.A else 0, r"sp\.Piecewise"),
        (lambda p: 0 if p.s[p.i] else 1, r"sp\.Piecewise"),
        (lambda p: 1 if p.A > 1 else 0, r"sp\.Piecewise"),
        (lambda p: 1 if (p.A > 1) & (p.B > 1) else 0, r"sp\.Piecewise"),
        (lambda p: p.A and 2, "&"),
        (lambda p: not p.s[0], "~"),
        (lambda p: p.A > 0 and p.B > 0, "&"),
        (lambda p: 0 < p.x < 1, "&"),
        (lambda p: any(p.s), r"\|"),
        (lambda p: p.A > 0 & p.B > 0, "parentheses"),
        (lambda p: p.k * p.A ^ 2, r"\*\*"),
        (lambda p: max(p.A - 3, 0), r"sp\.Max"),
        (lambda p: min(p.s), r"sp\.Min"),
        (lambda p: np.max(p.s), r"sp\.Max"),
        (lambda p: np.clip(p.x, 0, 1), r"sp\.Min"),
        (lambda p: math.exp(p.A), r"sp\.exp"),
        (lambda p: math.exp(-2 * p.s[p.i] * age), r"sp\.exp"),
        (lambda p: math.sqrt(pp.history("a", 1)), r"sp\.sqrt"),
        (lambda p: int(p.A / 2), r"sp\.floor"),
        (lambda p: scipy.special.erf(p.x), r"sp\.erf"),
        (lambda p: np.sum(p.s[p.i]), r"pp\.sum"),
        (lambda p: np.mean(p.w[p.i] * p.s[p.i]), r"pp\.sum"),
        (lambda p: np.round(p.x / 2), r"sp\.floor"),
        (lambda p: np.sum(2 * p.s), r"pp\.sum"),
        (lambda p: np.sum(p.m.sparse("food")), r"sp\.Sum"),
    ],
)
def test_what_cannot_wait_for_a_run_is_refused_with_its_cure(slip, cure):
    with pytest.raises((TypeError, pp.ModelError), match=cure):
        slip(Parts())


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        (lambda p: 1 if p.A == 0 else 0, r"sp\.Eq\(A, 0\)"),
        (lambda p: 1 if p.A != p.B else 0, r"sp\.Ne\(A, B\)"),
        (lambda p: 1 if p.s[p.i] * 2 == 0 else 0, r"sp\.Eq\(2\*s\[i\], 0\)"),
        (lambda p: 1 if p.A in (1, 2) else 0, r"sp\.Eq\(A, [12]\)"),
        (lambda p: 1 - (p.A == 2), r"sp\.Eq\(A, 2\)"),
        (lambda p: 1 if p.A - p.B else 0, r"sp\.Piecewise"),
        (lambda p: p.w[0] or 1, r"sp\.Piecewise"),
    ],
)
def test_what_may_be_a_question_about_expressions_warns_at_its_line(slip, cure):
    with pytest.warns(UserWarning, match=cure) as caught:
        slip(Parts())
    assert (caught[0].filename, caught[0].lineno) == (__file__, slip.__code__.co_firstlineno)


@pytest.mark.parametrize(
    "slip", [lambda p: p.A == 0 and p.B == 0, lambda p: p.A == 0 or p.s[1] == 0]
)
def test_what_and_and_or_leave_of_a_condition_is_refused(slip):
    p = Parts()
    with pytest.warns(UserWarning, match="Python takes"):
        condition = slip(p)
    with pytest.raises(TypeError, match=r"& and \|"):
        p.m.stop_when(condition)


def test_containers_still_tell_symbols_apart():
    p = Parts()
    species = [p.A, p.B, p.s[0], p.A + 1]
    assert (species.index(p.s[0]), species.count(p.B), p.C in species) == (2, 1, False)
    assert {x: k for k, x in enumerate(species)}[1 + p.A] == 3
    assert (p.A + p.B == p.B + p.A) is True
    assert (p.A == "A", p.A != None) == (False, True)  # noqa: E711
    assert copy.deepcopy(species) == species


def test_a_program_that_compares_symbols_gets_its_answers():
    p = Parts()
    species = [p.A, p.B, p.A]
    with warnings.catch_warnings(action="ignore"):
        assert [x for x in species if x != p.A] == [p.B]
        assert sum(x == p.A for x in species) == 2
        assert np.arange(3)[np.array([x == p.B for x in species])].tolist() == [1]
        assert (np.array(species) == p.A).tolist() == [True, False, True]
        assert ["no", "yes"][p.A == p.B] == "no"


def test_sympy_can_still_work_on_a_models_expressions():
    p = Parts()
    rate = p.k * p.A * sp.exp(-t) / (1 + p.s[0])
    assert sp.simplify(sp.integrate(rate, t).diff(t) - rate) == 0
    assert sp.solve(p.k * p.x - 1, p.x) == [1 / p.k]
    assert sp.lambdify([p.k, t], p.k * sp.exp(t))(2, 0) == 2


def test_plain_sympy_is_as_it_was():
    x, y = sp.symbols("x y")
    assert all(same is False for same in (x + 1 == y, 2 * x == 0, sp.sin(x) == 1, (x > 0) == y))
    assert all([x + 1, sp.IndexedBase("z")[0], (x > 0) & (y > 0)])
    assert (x & y, ~x) == (sp.And(x, y), sp.Not(x))
    assert (np.array([1, 2]) * (x + 1)).tolist() == [x + 1, 2 * x + 2]
    assert np.sum(x + 1) == x + 1
    assert not hasattr(x + 1, "sin")
    for write, message in [
        (lambda: bool(x > 0), "truth value of Relational"),
        (lambda: float(x + 1), "Cannot convert"),
        (lambda: np.exp(x + 1), "loop of ufunc"),
        (lambda: (x + 1) & y, "unsupported operand"),
        (lambda: 2 * (x > 0), "unsupported operand"),
        (lambda: ~(x + 1), "bad operand"),
    ]:
        with pytest.raises(TypeError, match=message):
            write()
