"""The gradient that `fit` climbs, against differences of the likelihood."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import pointproc as pp
from pointproc.analysis.fitting import Likelihood
from pointproc.analysis.replay import Replay
from pointproc.model.declarations import Parameter

a = pp.age
MODELS = []


def case(build):
    MODELS.append(build)
    return build


def network(m):
    g = m.graph("g", pp.graphs.erdos_renyi(5, 0.5, directed=True, seed=2))
    return g, np.linspace(1, 1.5, 5), np.linspace(1, 1.5, len(g.edges))


@case
def kernels_of_each_shape(m):
    mu, k, beta, c, p, shape, h, sd = m.parameters(
        mu=1, k=0.2, beta=3, c=1.5, p=1.0, shape=0.7, h=0.3, sd=0.4
    )
    kernel = k * (1 + a**2) * sp.exp(-beta * a) + 0.1 * k / (a + c) ** p + pp.steps([0, 0.3], [h])
    kernel += 0.2 * (a / c) ** (shape - 1) * sp.exp(-beta * a) + k * sp.exp(-((a / sd) ** 2))
    m.jump("x", mu + pp.history("x", kernel))


@case
def nonlinear_links(m):
    mu, k, beta, wave, omega = m.parameters(mu=3, k=-4, beta=3, wave=0.0, omega=9)
    h = pp.history("x", k * sp.exp(-beta * a))
    m.jump("x", sp.Max(0, mu + h) + sp.exp(pp.history("x", k / (1 + beta * a) ** 2)))
    m.jump("y", 1 + wave * sp.sin(omega * pp.t))


@case
def arrays_by_node_and_edge(m):
    g, nodes, edges = network(m)
    mu, alpha, beta, gain, own = m.parameters(
        mu=nodes, alpha=edges / 3, beta=3 * edges, gain=nodes[::-1], own=2 * nodes
    )
    kernel = gain[g.source] * alpha[g.edge] * sp.exp(-beta[g.edge] * a)
    kernel += (
        alpha[g.edge] * pp.steps([0, 0.2], [0.5])
        + gain[g.target] * a * sp.exp(-own[g.node] * a) / 9
    )
    kernel += alpha[g.edge] / (1 + own[g.source] * a) ** 3
    rate = mu[g.node] + pp.history("x", kernel, via=g)
    m.jump("x", rate + pp.history("x", 0.1 * sp.exp(-own[g.node] * a)), over=g.node)
    m.jump("all", 1 + pp.history("x", gain[g.node] * sp.exp(-9 * a)))


@case
def arrays_by_mark_and_by_table(m):
    i = m.index("i", 4)
    group = m.count("group", [0, 1, 1, 0])
    mu, gain, odds, decay = m.parameters(mu=[1, 2], gain=[0.2, 0.5], odds=2, decay=[2, 3])
    kind = m.mark("kind", pp.Categorical([1, odds]))
    kernel = gain[kind] * sp.exp(-2 * a) + 0.2 * sp.exp(-decay[kind] * a)
    m.jump("x", mu[group[i]] + pp.history("x", kernel), marks=kind, over=i)


@case
def laws_of_marks(m):
    p, q = m.parameters(p=0.4, q=2)
    laws = [
        pp.Exponential(q),
        pp.Gamma(q, p),
        pp.Weibull(q, p),
        pp.LogNormal(p, q),
        pp.Pareto(q, 1),
    ]
    laws += [pp.Normal(p, q), pp.Poisson(q), pp.Geometric(p), pp.Uniform(0, 1)]
    m.jump("x", q, marks=[m.mark(f"m{k}", law) for k, law in enumerate(laws)])


@case
def reactions_and_sums(m):
    g, nodes, _ = network(m)
    k, birth, n, half, pull = m.parameters(k=0.2, birth=nodes, n=2, half=3, pull=0.1)
    death = m.parameter("death", 2 * k)
    X = m.count("X", [0, 1, 2, 3, 4])
    m.reaction(2 * X[g.node], 0, k, over=g.node)
    m.reaction(X[g.node], 0, death * sp.Piecewise((2, pp.t < 3), (1, True)), over=g.node)
    m.reaction(0, X[g.node], birth[g.node] + g.sum(pull * X[g.source]), over=g.node)
    m.jump("x", 1 / (1 + (X[0] / half) ** n) + X[1] * pp.history("x", k / (half + a) ** n))


@case
def clocks(m):
    shape, scale, chance, push = m.parameters(shape=0.8, scale=0.7, chance=0.3, push=0.05)
    n = m.count("n", 0)
    m.clock("gamma", pp.Gamma(3 * shape, scale / 3), {n: n + 1})
    m.clock("weibull", pp.Weibull(shape, scale * sp.exp(push * n)))
    m.clock("lognormal", pp.LogNormal(-scale, shape), when=n > 1)
    m.clock("pareto", pp.Pareto(4 * shape, 0.5))
    m.clock("hazard", pp.Hazard(scale * a**shape, {0.5: chance}))
    m.clock("live", pp.Gamma(2 * shape, scale + push * sp.sin(pp.t)))


@case
def state_that_parameters_move(m):
    i = m.index("i", 2)
    jump, decay, start, keep = m.parameters(jump=[0.5, 0.8], decay=2, start=3, keep=0.5)
    v, w, seen = m.variable("v", [0, 1]), m.variable("w", 2 * start), m.sparse("seen")
    m.flow(v[i], -decay * v[i] + pp.history("y", keep * sp.exp(-a)) / 9, over=i)
    m.jump("x", 1 + v[i], {v[i]: v[i] + jump[i], seen[i]: keep * (seen[i] + 1)}, over=i)
    m.jump("y", w + seen[0], {w: keep * w + v[1]})


@pytest.mark.parametrize("build", MODELS)
def test_the_gradient_is_that_of_the_likelihood(build):
    m = pp.Model()
    build(m)
    events = pp.simulate(m, 6, seed=1).events
    free = [parameter.name for parameter in m._all(Parameter) if parameter.formula is None]
    # Past events feed only the history terms, so a model with state is replayed from its start.
    t_start = 1 if build in (kernels_of_each_shape, arrays_by_node_and_edge) else 0
    likelihood = Likelihood(Replay(m, events, t_start, None, marks=True, free=free), 6, free)
    start = likelihood.start()

    def value(x):
        params = likelihood.named(x)
        return pp.log_likelihood(m, events, 6, marks=True, params=params, t_start=t_start)

    point = likelihood.at(start)
    steps = 1e-5 * np.eye(len(start))
    differences = [(value(start + step) - value(start - step)) / 2e-5 for step in steps]
    assert point.value == pytest.approx(value(start), rel=1e-8)
    assert np.count_nonzero(differences) >= len(start) - 1
    assert_allclose(point.gradient, differences, rtol=1e-5, atol=1e-5)
