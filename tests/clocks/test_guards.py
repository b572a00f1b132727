"""Conditions on counts become guards where those say the same, however they are spelled."""

from itertools import product

import numpy as np
import pytest
import sympy as sp

import pointproc as pp

GUARDED = "its condition is guards"
A, B = sp.symbols("A B")
GUARDS = [
    A * B > 0,
    A * B >= 1,
    2 * A * B**2 > 0.5,
    -A * B < 0,
    sp.Ne(A * B, 0),
    sp.Eq(A * B, 1),
    sp.Ne(A, 0),
    sp.Min(A, B) > 1,
    A * (2 - B) > 0,
    A * B - A > 0,
    A * (A - 1) > 0,
    sp.Eq(A + 2 * B, 0),
    A + B < 1,
    2 * A - 3 >= 0,
    2 * A - 4 > 0,
    2 * A - 3 > 0,
    5 - 2 * A > 0,
    7 - 2 * A > 1,
    sp.Not((A <= 0) | (B > 2), evaluate=False),
]
OTHERS = [A * B > 1, A + B > 0, A + B < 2, A > B, sp.Eq(A * B, 0), sp.Eq(A * B, 2), A / 3 > 1]


@pytest.mark.parametrize("condition", GUARDS + OTHERS, ids=str)
def test_a_clock_fires_just_where_its_condition_holds(condition):
    pairs = np.array(list(product(range(5), repeat=2)))
    m = pp.Model()
    i = m.index("i", len(pairs))
    X, Y = m.counts(X=np.zeros(len(pairs), int), Y=np.zeros(len(pairs), int))
    x, y = m.parameters(x=pairs[:, 0], y=pairs[:, 1])
    m.trigger("set", {X[i]: x[i], Y[i]: y[i]}, at=[0.1], over=i)
    m.clock("ring", pp.Fixed(1), when=condition.xreplace({A: X[i], B: Y[i]}), over=i)
    sim = m.compile()
    assert (GUARDED in sim.explain()) == (condition in GUARDS)
    holds = [bool(condition.subs({A: a, B: b})) for a, b in pairs]
    assert list(sim.run(1.5, seed=1).counts["ring"]) == holds


def test_a_product_takes_the_path_of_its_comparisons():
    def times(when):
        m = pp.Model()
        g = m.graph("g", pp.graphs.lattice((6, 6)))
        S, I = m.counts(S=np.arange(36) > 0, I=np.arange(36) == 0)
        exposed = when(I[g.source], S[g.target])
        effect = {S[g.target]: 0, I[g.target]: 1}
        m.clock("infect", pp.Weibull(2, 1), effect, when=exposed, over=g.edge)
        assert GUARDED in m.compile().explain()
        return list(pp.simulate(m, 100, seed=1).events.time)

    assert times(lambda I, S: I * S > 0) == times(lambda I, S: (I > 0) & (S > 0))


def test_a_factor_of_zero_does_not_hide_an_index_out_of_range():
    m = pp.Model()
    X, i = m.count("X", [0, 0]), m.index("i", 2)
    m.clock("ring", pp.Fixed(1), when=X[i] * X[i + 1] > 0, over=i)
    with pytest.raises(pp.SimulationError, match=r"X\[2\]"):
        pp.simulate(m, 2, seed=1)


def test_variables_may_be_negative():
    m = pp.Model()
    m.clock("ring", pp.Fixed(1), when=m.variable("u", -1) * m.variable("v", -1) > 0)
    assert pp.simulate(m, 1.5, seed=1).counts["ring"] == 1
