"""A jump that is a reaction goes into the tables, however it is spelled, and fails as a jump."""

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm
from support import assert_frequencies, assert_mean

import pointproc as pp

TABULATED = "structure:  a reaction, read from the tables"


def dimers(rate=None):
    m = pp.Model()
    X, D = m.counts(X=9, D=0)
    a, b, volume = m.parameters(a=0.25, b=0.5, volume=2.0)
    if rate is None:
        m.reaction(2 * X, D, (a + b) / volume, name="bind")
    else:
        m.jump("bind", rate(X, a + b, volume), {X: X - 2, D: 1 + D})
    m.reaction(D, 2 * X, 1.5, name="part")
    return m


PAIRS = {
    "factored": lambda X, k, V: k / V * X * (X - 1) / 2,
    "expanded": lambda X, k, V: sp.expand(k / V * X * (X - 1) / 2),
    "floats": lambda X, k, V: 0.5 * k * X**2 / V - 0.5 * k * X / V,
    "binomial": lambda X, k, V: k * sp.binomial(X, 2) / V,
    "cases": lambda X, k, V: sp.Piecewise((k * X * (X - 1) / (2 * V), X >= 2), (0, True)),
    "negated": lambda X, k, V: -k * (1 - X) * X / (2 * V),
    "square": lambda X, k, V: k * ((X - 1) ** 2 + X - 1) / (2 * V),
}


@pytest.mark.parametrize("spelling", PAIRS)
def test_each_spelling_of_a_pair_has_the_law_of_the_master_equation(spelling):
    sim = dimers(PAIRS[spelling]).compile()
    assert TABULATED in sim.explain()
    assert sim.method == dimers().compile().method
    free = 9 - 2 * np.arange(5)
    generator = np.diag(0.375 * free[:-1] * (free[:-1] - 1) / 2, 1)
    generator += np.diag(1.5 * np.arange(1, 5), -1)
    generator -= np.diag(generator.sum(axis=1))
    assert_frequencies(sim.ensemble(0.4, runs=20_000, seed=1).final["D"], expm(0.4 * generator)[0])


def row(rate, size=4):
    m = pp.Model()
    X, i = m.count("X", [60] + [0] * (size - 1)), m.index("i", size)
    k = m.parameter("k", 1.0)
    m.jump("hop", rate(k * X[i], i), {X[i]: X[i] - 1, X[i + 1]: X[i + 1] + 1}, over=i)
    return m


@pytest.mark.parametrize(
    "rate",
    [
        lambda rate, i: sp.Piecewise((rate, i < 3), (0, True)),
        lambda rate, i: sp.Piecewise((0, sp.Eq(i, 3)), (rate, True)),
        lambda rate, i: rate * sp.Piecewise((1, i + 1 <= 3), (0, True)),
        lambda rate, i: sp.Piecewise((rate, (i < 3) & (rate.args[-1] > 0)), (0, True)),
        lambda rate, i: rate * (1 - sp.KroneckerDelta(i, 3)),
    ],
)
def test_a_family_with_an_edge(rate):
    sim = row(rate).compile()
    assert TABULATED in sim.explain()
    chances = np.exp(-2) * np.array([1, 2, 2])
    assert_mean(sim.ensemble(2, runs=2000, seed=1).final["X"][:, :3], 60 * chances)


def test_an_index_out_of_range_fails_when_it_is_used():
    sim = row(lambda rate, i: rate).compile()
    assert "an index may be out of range" in sim.explain()
    sim.run(1e-3, seed=1)
    with pytest.raises(pp.SimulationError, match=r"assigns to X\[4\]"):
        sim.run(100, seed=1)


def test_a_loop_of_a_graph_still_assigns_twice():
    m = pp.Model()
    g, X = m.graph("g", np.ones((2, 2))), m.count("X", [5, 5])
    a, b = X[g.source], X[g.target]
    m.jump("hop", a, {a: a - 1, b: b + 1}, over=g.edge)
    with pytest.raises(pp.SimulationError, match="twice"):
        pp.simulate(m, 100, seed=1)


@pytest.mark.parametrize(
    "declare",
    [
        lambda m, X, Y, v: m.jump("n", X * X, {X: X + 1}),
        lambda m, X, Y, v: m.jump("n", X * (X - 2), {X: X + 1}),
        lambda m, X, Y, v: m.jump("n", X * Y * (Y - 1), {X: X + 1}),
        lambda m, X, Y, v: m.jump("n", X + Y, {X: X + 1}),
        lambda m, X, Y, v: m.jump("n", X / Y, {X: X + 1}),
        lambda m, X, Y, v: m.jump("n", sp.Piecewise((X, X > 1), (0, True)), {X: X - 1}),
        lambda m, X, Y, v: m.jump("n", sp.Piecewise((X, X < 9), (0, True)), {X: X + 1}),
        lambda m, X, Y, v: m.jump("n", sp.Piecewise((X, Y > 0), (0, True)), {X: X - 1}),
        lambda m, X, Y, v: m.jump("n", X * v, {X: X + 1}),
        lambda m, X, Y, v: m.jump("n", X, {X: X - 2}),
        lambda m, X, Y, v: m.jump("n", X, {Y: Y - 1}),
        lambda m, X, Y, v: m.jump("n", X, {X: 0}),
        lambda m, X, Y, v: m.jump("n", X, {X: Y + 1}),
        lambda m, X, Y, v: m.jump("n", X, {X: X + 0.5}),
        lambda m, X, Y, v: m.jump("n", X, {v: v + 1}),
        lambda m, X, Y, v: m.jump("n", X, {X: X - 1}, bound=pp.Bound(1)),
    ],
)
def test_what_is_no_reaction_stays_a_jump(declare):
    m = pp.Model()
    declare(m, *m.counts(X=3, Y=3), m.variable("v", 1))
    assert "not in the tables of reactions, as" in m.compile().explain()


def death(is_coded=False):
    m = pp.Model()
    X, (a, b) = m.count("X", 3), m.parameters(a=1.0, b=1.0)
    m.jump("die", a / b * X, {X: X - 1}, marks=[m.mark("u", pp.Fixed(1))] * is_coded)
    return m


@pytest.mark.parametrize("method", pp.methods(death()))
@pytest.mark.parametrize(("a", "b"), [(-1, 1), (0, 0), (1, 0), (-1, 0)])
def test_an_invalid_constant_fails_as_the_jump_would(method, a, b):
    def outcome(sim, start):
        try:
            return sim.run(1, seed=1, params={"a": a, "b": b}, initial={"X": start}).status
        except pp.SimulationError as error:
            return str(error)

    tabulated, coded = death().compile(method), death(is_coded=True).compile(method)
    assert TABULATED in tabulated.explain()
    assert "the rate of" in outcome(tabulated, 3)
    for start in (0, 3):
        assert outcome(tabulated, start) == outcome(coded, start)


def test_a_constant_that_rounding_takes_below_zero_counts_as_zero():
    m = pp.Model()
    X, (p, q) = m.count("X", 1), m.parameters(p=0.1, q=0.2)
    m.jump("n", 0.3 * X - p * X - q * X, {X: X - 1})
    assert TABULATED in m.compile().explain()
    assert pp.simulate(m, 10, seed=1).counts["n"] == 0


def test_delays_and_history_follow_a_jump_that_changes_its_place():
    m = pp.Model()
    X = m.count("X", 20)
    m.jump("other", 1 / (1 + X))
    m.jump("die", X, {X: X - 1})
    m.delayed("echo", "die", pp.Fixed(1))
    m.observe("deaths", pp.history("die", 1 + 0 * pp.age))
    sim = m.compile()
    first = sim.run(0.5, seed=1)
    later = sim.resume(first, 50)
    deaths = np.append(first.times("die"), later.times("die"))
    assert later.times("echo") == pytest.approx(deaths + 1)
    assert later.final["deaths"] == len(deaths) == 20
