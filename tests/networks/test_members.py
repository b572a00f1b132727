"""`pp.history(..., member=)`, against sums over the events themselves."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate
from support import assert_mean, gradient_of, under_every_method

import pointproc as pp

t, age = pp.t, pp.age

pytestmark = pytest.mark.filterwarnings("error")

UNIT = 2 + math.exp(-3)
"""The mean number of events by time 3 at the rate of exp(-age) over a Poisson process of rate 1."""


def inputs():
    m = pp.Model()
    j = m.index("j", 3)
    m.jump("in", j + 1, over=j)
    return m, j


def weighted():
    m, j = inputs()
    a = m.parameter("a", [1, 0, 0])
    m.jump("out", sp.Sum(a[j] * pp.history("in", sp.exp(-age), member=j), (j, 0, 2)))
    m.jump("next", pp.history("in", sp.exp(-age), member=sp.Mod(j + 1, 3)), over=j)
    return m


@under_every_method(weighted)
def test_a_rate_reads_the_members_that_it_names(sim):
    counts = sim.ensemble(3, runs=2000, seed=1).counts
    assert_mean(counts["out"], UNIT)
    assert_mean(counts["next"], UNIT * np.array([2, 3, 1]))


def switching():
    m, _ = inputs()
    X = m.count("X", 0)
    m.trigger("switch", {X: 2}, at=1)
    m.jump("out", pp.history("in", pp.steps([0, 10], [1]), member=X))
    return m


@under_every_method(switching)
def test_the_member_may_change(sim):
    assert_mean(sim.ensemble(2, runs=2000, seed=1).counts["out"], 0.5 + 3 * 1.5)


def test_a_sum_over_the_members_needs_member():
    m, j = inputs()
    m.jump(
        "out", sp.Sum(m.parameter("a", [1, 0, 0])[j] * pp.history("in", sp.exp(-age)), (j, 0, 2))
    )
    with pytest.raises(pp.ModelError, match="member=j"):
        m.compile()


def test_a_sum_that_seems_to_be_over_the_members_warns():
    m, j = inputs()
    k, g = m.index("k", 3), m.graph("g", np.ones((3, 3)))
    m.jump("out", sp.Sum((k + 1) * pp.history("in", 1), (k, 0, 2)), over=j)
    m.jump("along", g.sum(g.weight * pp.history("in", 2)), over=g.node)
    with pytest.warns(UserWarning, match="member=") as caught:
        m.compile()
    assert all(any(x in str(w.message) for w in caught) for x in ("member=k", "member=g.source"))


TIMES, MEMBERS = np.array([0.3, 0.7, 1.1, 1.6, 2.4, 2.5]), np.array([0, 2, 1, 0, 2, 1])
W, DECAYS = np.arange(1, 10).reshape(3, 3) / 10, np.array([1.0, 2.0, 3.0])
SHAPES = {
    "trace": (lambda x: sp.exp(-x), lambda x: np.exp(-x)),
    "stored": (lambda x: 1 / (1 + x) ** 2, lambda x: 1 / (1 + x) ** 2),
}


class Network:
    """Each rate comes with `(weight, member, decay)` for each term of member `i`'s."""

    def __init__(self, shape):
        m = self.m = pp.Model()
        self.i, self.k = m.index("i", 3), m.index("k", 3)
        self.w, self.b = m.parameters(w=W.ravel(), b=DECAYS)
        self.g, self.shape = m.graph("g", W), shape

    def term(self, weight, member, decay):
        return pp.history("spike", weight * self.shape(decay * age), member=member)


RATES = {
    "one": (lambda n: n.term(n.w[0], 2, n.b[1]), lambda i: [(W[0, 0], 2, 2)]),
    "mirrored": (
        lambda n: n.term(n.w[n.i], 2 - n.i, n.b[n.i]),
        lambda i: [(W[0, i], 2 - i, DECAYS[i])],
    ),
    "but the first": (
        lambda n: sp.Piecewise((n.term(n.w[n.i], n.i - 1, 1), n.i > 0), (0, True)),
        lambda i: [(W[0, i], i - 1, 1)],
    ),
    "decays by source": (
        lambda n: sp.Sum(n.term(n.w[3 * n.i + n.k], n.k, n.b[n.k]), (n.k, 0, 2)),
        lambda i: [(W[i, k], k, DECAYS[k]) for k in range(3)],
    ),
    "decays by pair": (
        lambda n: sp.Sum(n.term(n.w[n.k], n.k, n.b[n.i] + n.k), (n.k, 1, 2)),
        lambda i: [(W[0, k], k, DECAYS[i] + k) for k in (1, 2)],
    ),
    "along edges": (
        lambda n: n.g.sum(n.term(n.g.weight, n.g.source, n.b[n.g.target])),
        lambda i: [(W[k, i], k, DECAYS[i]) for k in range(3)],
    ),
    "own index": (
        lambda n: sp.Sum(n.w[n.i] * pp.history("spike", n.shape(n.b[0] * age)), (n.i, 0, 2)),
        lambda i: [(W[0, k], k, 1) for k in range(3)],
    ),
    "in turn": (
        lambda n: n.term(n.w[n.i], sp.Piecewise((0, t < 2), (2, True)), n.b[n.i]),
        None,
    ),
}


def network(name, shape):
    n = Network(SHAPES[shape][0])
    n.m.jump("spike", 0.5 + RATES[name][0](n), over=n.i)
    return n.m


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", RATES)
def test_the_likelihood(name, shape):
    def rate(time, i):
        listed = RATES[name][1] or (lambda i: [(W[0, i], 0 if time < 2 else 2, DECAYS[i])])
        return 0.5 + sum(
            weight * SHAPES[shape][1](decay * (time - TIMES[(k == MEMBERS) & (time > TIMES)])).sum()
            for weight, k, decay in listed(i)
        )

    total = sum(integrate.quad(rate, 0, 3, (i,), points=[*TIMES, 2])[0] for i in range(3))
    expected = sum(map(math.log, map(rate, TIMES, MEMBERS))) - total
    events = pp.Events(TIMES, "spike", MEMBERS)
    assert pp.log_likelihood(network(name, shape), events, 3) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", RATES)
def test_the_gradient(name, shape):
    m, events = network(name, shape), pp.Events(TIMES, "spike", MEMBERS)
    gradient = gradient_of(m, events, 3, ["w", "b"])
    for key, values in (("w", W.ravel()), ("b", DECAYS)):
        step = 1e-5 * np.cos(np.arange(values.size))
        high, low = (
            pp.log_likelihood(m, events, 3, params={key: values + x}) for x in (step, -step)
        )
        assert gradient[key] @ step == pytest.approx((high - low) / 2, rel=1e-4, abs=1e-12)


def by_pair():
    m, j = inputs()
    i, b = m.index("i", 2), m.parameter("b", [1, 2])
    m.jump("out", pp.history("in", b[i] * sp.exp(-b[i] * age), member=2 * i), over=i)
    m.jump("late", pp.history("in", sp.exp(-age), member=j).subs(t, t - j), over=j)
    return m


@under_every_method(by_pair)
def test_each_reader_may_have_its_own_kernel(sim):
    counts = sim.ensemble(3, runs=200, seed=1).counts
    assert_mean(counts["out"], [UNIT, 3 * (3 - (1 - math.exp(-6)) / 2)])
    assert_mean(counts["late"], [(j + 1) * (2 - j + math.exp(j - 3)) for j in range(3)])


@pytest.mark.parametrize("kernel", [sp.exp(-age), pp.steps([0, 1], [1]), 1 / (1 + age)], ids=str)
def test_a_member_that_does_not_exist_is_an_error(kernel):
    m, j = inputs()
    m.jump("out", pp.history("in", kernel, member=j + 1), over=j)
    with pytest.raises(pp.SimulationError, match=r"member 2\).*member=3"):
        pp.simulate(m, 1, seed=1)
    m.jump("never", pp.history("in", kernel, member=3))
    with pytest.raises(pp.ModelError, match="from 0 to 2"):
        m.compile()


@pytest.mark.parametrize("member", [-1, 0.5, [0, 1], "a"], ids=str)
def test_a_member_is_one_integer(member):
    with pytest.raises(pp.ModelError, match="member="):
        pp.history("in", 1, member=member)
