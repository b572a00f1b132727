"""Small models, each with something else to remember, and the comparison of results."""

import numpy as np
import sympy as sp

import pointproc as pp


def births():
    m = pp.Model("births")
    X = m.count("X", 0)
    b, c = m.parameters(b=20, c=1)
    m.reaction(0, X, b, name="birth")
    m.reaction(X, 0, c, name="death")
    m.observe("half", X / 2)
    return m


def hawkes(kernel=None):
    m = pp.Model("hawkes")
    g = m.graph("g", np.array([[0.3, 1.0], [0.5, 0.0]]))
    size = m.mark("size", pp.Exponential(1))
    kernel = 0.8 * sp.exp(-pp.age) if kernel is None else kernel
    excitation = pp.history("spike", size * g.weight * kernel, via=g)
    m.jump("spike", m.parameter("mu", 1) + excitation, marks=size, over=g.node)
    return m


def clocks():
    m = pp.Model("clocks")
    on = m.count("on", 1)
    m.trigger("pause", {on: 0}, at=[1.5])
    m.trigger("go", {on: 1}, at=[2.5])
    m.clock("wear", pp.Weibull(3, 2.5), when=on > 0, memory="resume")
    m.clock("tick", pp.Gamma(9, 0.17))
    m.clock("chance", pp.Hazard(0.1, atoms={2: 0.5, 3: 0.5}))
    return m


def delays():
    m = pp.Model("delays")
    load, size = m.variable("load", 0), m.mark("size", pp.Uniform(1, 2))
    m.jump("arrive", 3, marks=size)
    m.delayed("leave", "arrive", pp.Gamma(6, 0.25), {load: load + size})
    return m


def flow():
    m = pp.Model("flow")
    w = m.variable("w", 1.0)
    m.flow(w, 1)
    m.jump("loss", w / 2, {w: w / 2})
    m.trigger("high", when=w > 2)
    return m


def walk():
    m = pp.Model("walk")
    x, seen = m.variable("x", 0), m.sparse("seen")
    m.jump("left", 2 / (1 + seen[x - 1, 0]), {x: x - 1, seen[x, 0]: seen[x, 0] + 1})
    m.jump("right", 2 / (1 + seen[x + 1, 0]), {x: x + 1, seen[x, 0]: seen[x, 0] + 1})
    return m


def assert_same(first, second):
    """Two runs or two ensembles, bit for bit."""
    assert repr(first) == repr(second)
    assert (first.seed, first.counts, first.final) == (second.seed, second.counts, second.final)
    np.testing.assert_array_equal(first.t_end, second.t_end)
    if isinstance(first, pp.Ensemble):
        np.testing.assert_equal(dict(first.sweep), dict(second.sweep))
        for one, other in zip(first.runs, second.runs, strict=True):
            assert_same(one, other)
        return
    assert (first.stats, first._has_events) == (second.stats, second._has_events)
    np.testing.assert_array_equal(first.t, second.t)
    for name in first._context.saved:
        np.testing.assert_array_equal(first[name], second[name], strict=True)
    for part in pp.Events.__slots__ if first._has_events else ():
        np.testing.assert_equal(getattr(first.events, part), getattr(second.events, part))
