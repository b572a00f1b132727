"""Every exact method against the joint law that the master equation gives."""

from functools import cache
from math import comb

import numpy as np
import pytest
import sympy as sp
from reactions.master import CLASSIC, assert_solves, solve

import pointproc as pp

RUNS = 10_000


def dimerisation():
    m = pp.Model()
    A, B = m.counts(A=40, B=0)
    m.reaction(2 * A, B, 0.05)
    m.reaction(B, 2 * A, 0.6)
    reactions = [(lambda a, b: 0.05 * comb(a, 2), (-2, 1)), (lambda a, b: 0.6 * b, (2, -1))]
    return m, "AB", (40, 0), [(0.2, reactions), (1.8, reactions)]


def third_order():
    m = pp.Model()
    A, B = m.counts(A=12, B=18)
    m.reaction(2 * A + B, 3 * A, 0.01)
    m.reaction(3 * A, 2 * A + B, 0.02)
    m.reaction(A, B, 0.3)
    m.reaction(B, A, 0.1)
    reactions = [
        (lambda a, b: 0.01 * comb(a, 2) * b + 0.1 * b, (1, -1)),
        (lambda a, b: 0.02 * comb(a, 3) + 0.3 * a, (-1, 1)),
    ]
    return m, "AB", (12, 18), [(0.3, reactions), (0.7, reactions)]


def rate_with_peaks():
    """A bracket of A holds a peak or a trough of the rate, which its two ends would miss."""
    m = pp.Model()
    A, B = m.counts(A=45, B=15)
    m.jump("peaks", rate=B * (1.3 + sp.sin(A) / 2), effect={A: A + 1, B: B - 1})
    m.reaction(A, B, 0.4)
    reactions = [(lambda a, b: b * (1.3 + np.sin(a) / 2), (1, -1)), (lambda a, b: 0.4 * a, (-1, 1))]
    return m, "AB", (45, 15), [(0.2, reactions), (0.5, reactions)]


def _switched(m, constant):
    """The constant is to be 0.2, then 0 from t = 0.5 and 3 from t = 1."""
    A, B = m.counts(A=25, B=5)
    m.reaction(A, B, constant)
    m.reaction(2 * B, A + B, 0.1)
    back = (lambda a, b: 0.1 * comb(b, 2), (1, -1))
    return (
        m,
        "AB",
        (25, 5),
        [(0.5, [(lambda a, b, k=k: k * a, (-1, 1)), back]) for k in (0.2, 0, 3)],
    )


def piecewise_constant():
    return _switched(pp.Model(), sp.Piecewise((0.2, pp.t < 0.5), (0, pp.t < 1), (3, True)))


def signal():
    m = pp.Model()
    return _switched(m, m.signal("dose", [0, 0.5, 1], [0.2, 0, 3]))


def enzyme_set_by_triggers():
    m = pp.Model()
    A, B, E = m.counts(A=25, B=5, E=1)
    m.reaction(A + E, B + E, 0.2)
    m.reaction(2 * B, A + B, 0.1)
    m.trigger("wash", {E: 0}, at=[0.5])
    m.trigger("dose", {E: 15}, at=[1])
    return m, *signal()[1:]


def long_run_of_a_switch():
    """Rates that come and go over hundreds of events, so that brackets and tables are rebuilt."""
    m = pp.Model()
    G, F, A, B = m.counts(G=1, F=0, A=0, B=30)
    m.reaction(G, F, 0.8)
    m.reaction(F, G, 0.6)
    m.reaction(G + B, G + A, 4.0)
    m.reaction(A, B, 2.0)
    reactions = [
        (lambda g, a, b: 0.8 * g, (-1, 0, 0)),
        (lambda g, a, b: 0.6 * (1 - g), (1, 0, 0)),
        (lambda g, a, b: 4.0 * g * b, (0, 1, -1)),
        (lambda g, a, b: 2.0 * a, (0, -1, 1)),
    ]
    return m, "GAB", (1, 0, 30), [(3, reactions)]


def _patches(pairs, size):
    """Infected individuals X and susceptible ones Y, who meet in a patch and hop along edges."""
    edges = np.zeros((size, size))
    for source, target, weight in pairs:
        edges[source, target] = weight
    m, unit = pp.Model(), np.eye(2 * size, dtype=int)
    g = m.graph("g", edges)
    initial = unit[0] + unit[size] + unit[-1]
    X, Y = m.counts(X=initial[:size], Y=initial[size:])
    m.reaction(X[g.source], X[g.target], g.weight, over=g.edge)
    m.reaction(Y[g.source], Y[g.target], g.weight / 2, over=g.edge)
    m.reaction(X[g.node] + Y[g.node], 2 * X[g.node], 1.5, over=g.node)
    m.reaction(X[g.node], Y[g.node], 0.4, over=g.node)
    reactions = []
    for source, target, weight in pairs:
        for shift, k in ((0, weight), (size, weight / 2)):
            at = source + shift
            reactions.append((lambda *n, at=at, k=k: k * n[at], unit[target + shift] - unit[at]))
    for at in range(size):
        turn = unit[at] - unit[size + at]
        reactions.append((lambda *n, at=at: 1.5 * n[at] * n[size + at], turn))
        reactions.append((lambda *n, at=at: 0.4 * n[at], -turn))
    return m, "XY", initial, [(0.5, reactions), (1.0, reactions)]


def lattice():
    sides = [(k, k + 1) for k in (0, 1, 3, 4)] + [(k, k + 3) for k in range(3)]
    return _patches([(*pair, 1.0) for side in sides for pair in (side, side[::-1])], 6)


def graph_with_a_loop():
    return _patches([(0, 1, 2.0), (1, 2, 0.5), (2, 0, 1.0), (1, 1, 3.0), (1, 0, 0.7)], 3)


FOR_EVERY_METHOD = [dimerisation, third_order, rate_with_peaks]
FOR_THE_CLASSIC = [
    piecewise_constant,
    signal,
    enzyme_set_by_triggers,
    long_run_of_a_switch,
    lattice,
    graph_with_a_loop,
]


@cache
def solved(network):
    model, names, initial, spells = network()
    return model, names, np.cumsum([duration for duration, _ in spells]), solve(initial, spells)


@pytest.mark.parametrize(
    ("network", "method"),
    [(network, method) for network in FOR_EVERY_METHOD for method in pp.methods(network()[0])]
    + [(network, method) for network in FOR_THE_CLASSIC for method in CLASSIC],
)
def test_the_joint_law_solves_the_master_equation(network, method):
    model, names, times, solution = solved(network)
    ensemble = model.compile(method).ensemble(times[-1], RUNS, seed=1, save_at=times)
    assert_solves(ensemble, names, solution)
