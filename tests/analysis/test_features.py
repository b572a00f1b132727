"""Likelihoods from features, against the engine's replay, differences and double sums."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal

import pointproc as pp
from pointproc.analysis.features import likelihood as features
from pointproc.analysis.features.sums import POWERS, as_exponentials
from pointproc.analysis.objective import Likelihood
from pointproc.analysis.realisation import Realisation
from pointproc.analysis.replay import Replay
from pointproc.model.declarations import Parameter

a, t = pp.age, pp.t
MODELS = []
T_END = 12.0


def case(concave=False, hessian=False, held=()):
    def register(build):
        MODELS.append(pytest.param(build, concave, concave or hessian, held, id=build.__name__))
        return build

    return register


def network(m):
    g = m.graph("g", pp.graphs.erdos_renyi(4, 0.6, directed=True, seed=2))
    return g, np.linspace(1, 1.5, 4), np.linspace(0.2, 0.5, len(g.edges))


def stimulus(m, interpolation="previous"):
    times = np.arange(0, T_END, 0.1)
    return m.signal("s", times, np.sin(7 * times**2), interpolation=interpolation)


@case(concave=True, held=["beta"])
def a_parameter_by_edge(m):
    g, nodes, edges = network(m)
    mu, A, beta = m.parameters(mu=nodes, A=edges, beta=3)
    kernel = A[g.edge] * beta * sp.exp(-beta * a)
    m.jump("x", mu[g.node] + pp.history("x", kernel, via=g), over=g.node)


@case(concave=True)
def a_matrix_in_a_sum(m):
    i, j = m.index("i", 3), m.index("j", 3)
    mu, A = m.parameters(mu=2, A=np.linspace(0.1, 0.6, 9).reshape(3, 3))
    inside = pp.history("x", A[j, i] * sp.exp(-3 * a), member=j)
    outside = A[i, j] * pp.history("x", a * sp.exp(-4 * a), member=j)
    m.jump("x", mu + sp.Sum(inside + outside, (j, 0, 2)), over=i)


@case()
def decays_in_layers(m):
    g, nodes, edges = network(m)
    mu, A, k, slow, fast = m.parameters(mu=nodes, A=edges, k=0.3, slow=2, fast=300)
    rate = mu[g.node] + pp.history("x", A[g.edge] * slow * sp.exp(-slow * a), via=g)
    m.jump("x", rate + pp.history("x", k * fast * sp.exp(-fast * a)), over=g.node)
    m.jump("y", 1 + pp.history("x", k * sp.exp(-slow * a), member=2))


@case()
def a_decay_by_edge(m):
    g, nodes, edges = network(m)
    mu, A, beta = m.parameters(mu=nodes, A=edges, beta=9 * edges)
    kernel = A[g.edge] * (1 + a**2) * sp.exp(-beta[g.edge] * a)
    m.jump("x", mu[g.node] + pp.history("x", kernel, via=g), over=g.node)
    m.jump("all", 1 + pp.history("x", sp.exp(-beta[0] * a) + mu[g.node] * sp.exp(-9 * a)))


@case()
def mild_inhibition(m):
    mu, k, beta = m.parameters(mu=5, k=-0.3, beta=8)
    m.jump("x", mu + pp.history("x", k * sp.exp(-beta * a)))


@case()
def a_kernel_that_rises(m):
    mu, k, less, slow, fast = m.parameters(mu=2, k=2, less=-1.8, slow=3, fast=9)
    m.jump("x", mu + pp.history("x", k * sp.exp(-slow * a) + less * sp.exp(-fast * a)))


@case()
def power_laws_with_marks(m):
    mu, K, c, alpha, p = m.parameters(mu=2, K=0.02, c=0.01, alpha=0.8, p=1.0)
    size = m.mark("size", pp.Exponential(rate=2.3))
    kernel = K * sp.exp(alpha * size) / (a + c) ** p + K * (1 + a / (9 * c)) ** -3
    m.jump("x", mu + pp.history("x", kernel), marks=[size])


@case(concave=True)
def steps_that_grow_with_a_mark(m):
    mu, w = m.parameters(mu=2, w=[0.3, 0.2])
    size = m.mark("size", pp.Exponential(rate=2))
    kernel = (w[0] + w[1] * size) * pp.steps([0, 0.3, 0.7], [1, 0.5])
    m.jump("x", mu + pp.history("x", kernel), marks=[size])


@case()
def an_element_chosen_by_a_mark(m):
    mu, w, beta = m.parameters(mu=1, w=[0.3, -0.2], beta=5)
    kind = m.mark("kind", pp.Categorical([0.5, 0.5]))
    m.jump("x", sp.exp(mu + pp.history("x", w[kind] * sp.exp(-beta * a))), marks=[kind])
    m.jump("y", 2 + pp.history("x", w[kind] ** 2 / (a + 0.1) ** 2))


@case(concave=True)
def lagged_signal_and_steps(m):
    s, k = stimulus(m), m.index("k", 4)
    b, w, h = m.parameters(b=1.5, w=[0.5, -0.3, 0.2, 0.1], h=[-2, -0.5, 0.1])
    lagged = sp.Sum(w[k] * s.subs(t, t - 0.1 * k), (k, 0, 3))
    m.jump("x", sp.exp(b + lagged + pp.history("x", pp.steps([0, 0.05, 0.1, 0.3], h))))


@case(concave=True)
def raised_cosines_by_edge(m):
    g, nodes, edges = network(m)
    b, W = m.parameters(b=nodes, W=np.outer(edges, [-1, 0.4, -0.2]))
    kernel = pp.raised_cosines([W[g.edge, k] for k in range(3)], 0.8)
    m.jump("x", sp.exp(b[g.node] + pp.history("x", kernel, via=g)), over=g.node)


@case(concave=True)
def softplus_of_smooth_features(m):
    s, (b, w, k) = stimulus(m, "linear"), m.parameters(b=0.2, w=[1, 0.5], k=[-6, 0.3, -0.01])
    kernel = k[0] * sp.exp(-400 * a) + k[1] * a * sp.exp(-2 * a) + k[2] / (a + 0.01) ** 1.5
    drive = b + w[0] * s + w[1] * sp.sin(5 * t) + pp.history("x", kernel)
    m.jump("x", 2 * sp.log(1 + sp.exp(drive)))


@case(concave=True)
def rectified_steps(m):
    b, w, h = m.parameters(b=5, w=2, h=[-9, 0.3])
    day = sp.Piecewise((w, sp.Mod(t, 2) < 0.7), (0, True))
    m.jump("x", sp.Max(0, b + day + pp.history("x", pp.steps([0, 0.1, 0.4], h))))


@case(concave=True)
def rectified_exponentials(m):
    b, w, k = m.parameters(b=5, w=4, k=[-12, 9])
    kernel = k[0] * sp.exp(-6 * a) + k[1] * a * sp.exp(-4 * a)
    m.jump("x", sp.Max(0, b + w * sp.sin(2 * t) + pp.history("x", kernel)))


@case(hessian=True)
def a_link_with_a_floor_and_a_ceiling(m):
    floor, top, w, k = m.parameters(floor=0.5, top=6, w=7, k=-2)
    drive = 3 + w * sp.cos(t) + pp.history("x", k * sp.exp(-3 * a))
    m.jump("x", sp.Min(top, floor + sp.Max(0, drive)))


@case(concave=True)
def smooth_windows_and_seasons(m):
    mu, w, k = m.parameters(mu=3, w=1.5, k=[0.5, 0.4])
    bump = sp.Piecewise((1 - sp.cos(4 * sp.pi * a), a <= 0.5), (0, True))
    kernel = k[0] * bump + k[1] * sp.Max(0, 1 - a)
    m.jump("x", mu + w * sp.sin(3 * t) + pp.history("x", kernel))


@case(hessian=True)
def several_drives(m):
    top, b, h = m.parameters(top=9, b=0.5, h=[-1, 0.3])
    is_ready = pp.history("x", pp.steps([0, 0.02], [1])) < 1
    rate = top / (1 + sp.exp(-b - pp.history("x", pp.steps([0, 0.1, 0.4], h))))
    m.jump("x", sp.Piecewise((rate, is_ready), (0, True)))


@case()
def a_narrow_peak_and_a_formula(m):
    mu, height, width = m.parameters(mu=1, height=300, width=0.01)
    twice = m.parameter("twice", 2 * mu)
    m.jump("x", twice + height * sp.exp(-((t - 5.4321) ** 2) / width**2))


@case()
def a_grid_and_a_reversed_graph(m):
    g, nodes, edges = network(m)
    row, column = m.index("row", 2), m.index("column", 3)
    mu, A, B = m.parameters(mu=nodes, A=edges, B=np.linspace(0.1, 0.3, 6).reshape(2, 3))
    back = g.reversed
    heard = pp.history("x", A[back.edge] * sp.exp(-4 * a), via=back)
    m.jump("x", g.sum(mu[g.source] * A[g.edge]) + 1 + heard, over=g.node)
    above = pp.history("cell", B[row, column] * sp.exp(-a), member=(1 - row, column))
    m.jump("cell", 1 + above + pp.history("x", B[row, 0] * sp.exp(-9 * a)), over=(row, column))
    m.jump("link", A[g.edge] + pp.history("x", sp.exp(-a), member=g.source), over=g.edge)


@pytest.fixture
def without_the_engine(monkeypatch):
    """Calling it makes any later replay of a likelihood fail."""
    ask = Realisation.ask

    def guarded(self, question, *more, **named):
        assert question == "marks", "the features were not used"
        return ask(self, question, *more, **named)

    return lambda: monkeypatch.setattr(Realisation, "ask", guarded)


def free_in(m, held=()):
    return [x.name for x in m._all(Parameter) if x.formula is None and x.name not in held]


def dense(blocks, cells):
    matrix = np.zeros((cells.max() + 1,) * 2)
    for own, part in blocks:
        matrix[np.ix_(own, own)] += part
    return matrix[np.ix_(cells, cells)]


def agrees_with_the_engine(m, events, t_start, free, forbid=lambda: None):
    """Returns a function from the free parameters to their score, their cells and their values."""
    replay = Replay(m, events, t_start, None, free=free)
    likelihood, ends = Likelihood(replay, T_END, free), replay.until(T_END)
    start, cells = likelihood.start(), likelihood.cells
    points = [start, start * (1 + 0.05 * np.cos(np.arange(len(start))))]
    expected = [replay.answers("gradient", ends, likelihood.numbered(x)) for x in points]
    forbid()

    def score(x, hessian=False):
        return replay.score(ends, likelihood.numbered(x), hessian)

    for x, answers in zip(points, expected, strict=True):
        for found in (score(x), score(x, hessian=True)):
            value = sum(answer.log_likelihood for answer in answers)
            assert found.log_likelihood == pytest.approx(value, rel=1e-9, abs=1e-8)
            gradient = sum(answer.gradient for answer in answers)
            assert_allclose(found.gradient[cells], gradient[cells], rtol=1e-7, atol=1e-7)
    return replay, score, cells, start


def differences(function, x):
    steps = 1e-5 * np.diag(np.abs(x))
    return np.array([(function(x + step) - function(x - step)) / 2 / step.max() for step in steps])


@pytest.mark.parametrize(("build", "is_concave", "has_hessian", "held"), MODELS)
def test_a_score_is_the_engine_s(build, is_concave, has_hessian, held, without_the_engine):
    m = pp.Model()
    build(m)
    events = [pp.simulate(m, T_END, seed=seed).events for seed in (1, 2)]
    found = agrees_with_the_engine(m, events, [0, 1.5], free_in(m, held), without_the_engine)
    replay, score, cells, start = found
    assert (replay.is_concave, replay.has_hessian) == (is_concave, has_hessian)
    if has_hessian:
        expected = differences(lambda x: score(x).gradient[cells], start)
        assert_allclose(dense(score(start, True).hessian, cells), expected, rtol=1e-5, atol=1e-5)


def random_model(rng):
    m = pp.Model()
    g, nodes, edges = network(m)
    count = iter(range(99))

    def parameter(low, high):
        kind = rng.integers(4)
        values = rng.uniform(low, high, [(), nodes.shape, nodes.shape, edges.shape][kind])
        symbol = m.parameter(f"p{next(count)}", values)
        return symbol[[g.source, g.target, g.edge][kind - 1]] if kind else symbol

    size = m.mark("size", pp.Uniform(0.5, 1.5))
    kernels = [
        lambda: sp.exp(-parameter(2, 30) * a),
        lambda: a * sp.exp(-4 * a) * size ** parameter(0.5, 1),
        lambda: (1 + a / parameter(0.1, 0.3)) ** -parameter(1.5, 3),
        lambda: size * pp.steps([0, 0.1, 0.3], [parameter(0.5, 1), 0.5]),
        lambda: sp.Piecewise((sp.cos(3 * a), a < 0.5), (0, True)),
    ]
    link = rng.integers(5)
    low, high = (0.1, 0.4) if link == 0 else (-0.6, -0.1)
    kernel = sum(parameter(low, high) * kernels[k]() for k in rng.choice(5, 2, replace=False))
    course = [0, stimulus(m), sp.cos(2 * t), sp.floor(t / 5) / 3][rng.integers(4)]
    b, w = m.parameters(b=nodes, w=0.3)
    drive = b[g.node] + w * course + pp.history("x", kernel, via=g)
    softplus, logistic = sp.log(1 + sp.exp(drive)), 9 * w / (1 + sp.exp(-drive))
    rates = drive, sp.exp(drive), softplus, logistic, sp.Abs(drive - 1)
    m.jump("x", rates[link], over=g.node, marks=[size])
    return m


@pytest.mark.parametrize("seed", range(12))
def test_the_gradient_of_a_random_model_is_that_of_differences(seed, without_the_engine):
    rng = np.random.default_rng(seed)
    m = random_model(rng)
    events, free = pp.simulate(m, T_END, seed=seed).events, free_in(m)
    replay = Replay(m, events, 1.0, None, free=free)
    likelihood = Likelihood(replay, T_END, free)
    start = likelihood.start()
    ways = start * rng.normal(size=(3, len(start)))

    def value(x):
        return replay.answers("likelihood", [T_END], likelihood.numbered(x))[0].log_likelihood

    expected = [(value(start + 1e-5 * way) - value(start - 1e-5 * way)) / 2e-5 for way in ways]
    at_start = value(start)
    without_the_engine()
    point = likelihood.at(start)
    assert point.value == pytest.approx(at_start, rel=1e-9)
    assert_allclose(ways @ point.gradient, expected, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("build", [a_parameter_by_edge, a_decay_by_edge, lagged_signal_and_steps])
def test_events_on_a_grid_fall_on_the_same_side_of_each_step(build, without_the_engine):
    m = pp.Model()
    build(m)
    events = pp.simulate(m, T_END, seed=3).events
    tied = pp.Events(
        np.round(events.time * 20) / 20, "x", member=events.member * (events.process == 0)
    )
    agrees_with_the_engine(m, [tied, tied[:0]], 1.0, free_in(m), without_the_engine)


@pytest.mark.parametrize("power", [POWERS[0], 0.3, 1.0, 1.2, 3.0, 10.0, POWERS[1]])
@pytest.mark.parametrize("oldest", [0.0, 1e-3, 1.0, 1e5])
def test_a_power_law_is_a_sum_of_exponentials_to_the_stated_error(power, oldest):
    ages = np.append(0, oldest * np.geomspace(1e-12, 1, 3000))
    decays, weights = as_exponentials(0.1, power, oldest)
    found = np.exp(-np.outer(ages, decays)) @ weights[0]
    assert_allclose(found, (ages + 0.1) ** -power, rtol=1e-13)


@pytest.mark.parametrize(("c", "p"), [(0.01, 1.2), (1e-7, 0.6), (3.0, 1.0), (0.5, 7.0)])
def test_the_likelihood_of_a_power_law_is_that_of_the_double_sum(c, p, without_the_engine):
    m = pp.models.etas()
    events = pp.simulate(m, 1000, seed=1).events
    time, size = events.time, 10 * np.exp(events.marks["magnitude"] - 6.2)
    ages = time[:, None] - time
    rates = 1 + np.where(ages > 0, (np.abs(ages) + c) ** -p, 0) @ size
    left = 1000 - time + c
    areas = np.log(left / c) if p == 1 else (left ** (1 - p) - c ** (1 - p)) / (1 - p)
    without_the_engine()
    found = pp.log_likelihood(m, events, 1000, params={"c": c, "p": p})
    assert found == pytest.approx(np.log(rates).sum() - 1000 - size @ areas, rel=1e-12)


def test_a_faint_ripple_is_integrated_like_a_strong_one(without_the_engine):
    m = pp.Model()
    k = m.parameter("k", 2)
    ripple = sp.Piecewise((1 + 1e-6 * sp.sin(90 * a), a < 3), (0, True))
    m.jump("x", k * (1 + t + 1e-6 * sp.sin(9 * t)) + pp.history("x", k * ripple))
    without_the_engine()
    value, _ = pp.objective(m, pp.Events([0.0], "x"), 6, ["k"])([2.0])
    faint = (1 - np.cos(54)) / 9 + (1 - np.cos(270)) / 90
    assert value == pytest.approx(-2 * (27 + 1e-6 * faint), rel=1e-13)


def test_explain_says_that_a_power_law_is_approximated():
    assert "a sum of exponentials, to a relative 1e-13" in pp.models.etas().compile().explain()
    assert "likelihood" not in pp.models.hawkes_network(3).compile().explain()


def test_the_density_of_the_marks_is_added(without_the_engine):
    m, free = pp.models.etas(), ["K", "p", "b"]
    events = pp.simulate(m, 100, seed=1).events
    without_the_engine()
    both, times = (
        pp.objective(m, events, 100, free, marks=x)([9, 1.3, 1.1]) for x in (True, False)
    )
    sizes, rate = events.marks["magnitude"], 1.1 * np.log(10)
    assert both[0] - times[0] == pytest.approx(np.sum(np.log(rate) - rate * sizes))
    by_b = np.sum(1 / 1.1 - np.log(10) * sizes)
    assert_allclose(both[1] - times[1], [0, 0, by_b], atol=1e-9)


@pytest.mark.parametrize(
    ("kernel", "baseline"),
    [(sp.exp(-a), 1), (pp.steps([0, 1], [1]), 1), ((1 + a) ** -2, 1), (0, 1 + 1.001 * sp.cos(t))],
)
def test_a_rate_that_is_negative_only_between_events_is_refused(kernel, baseline):
    m = pp.Model()
    k = m.parameter("k", 1)
    m.jump("x", k**2 * baseline + pp.history("x", k * kernel))
    replay = Replay(m, pp.Events([1.0, 7.0], "x"), 0, None, free=["k"])
    with pytest.raises(pp.SimulationError, match="the rate of 'x' is negative"):
        replay.score([8.0], Likelihood(replay, 8, ["k"]).numbered(np.array([-0.9])))


@pytest.mark.parametrize("build", [a_parameter_by_edge, raised_cosines_by_edge])
def test_threads_do_not_change_a_score(build, monkeypatch):
    monkeypatch.setattr(features, "_SHARED_WORK", 0)
    m = pp.Model()
    build(m)
    events, free = [pp.simulate(m, T_END, seed=k).events for k in range(3)], free_in(m, ["beta"])
    for hessian in (False, True):
        replays = (Replay(m, events, 0, None, free=free, threads=n) for n in (1, 3))
        one, many = (replay.score([T_END] * 3, [], hessian) for replay in replays)
        assert one.log_likelihood == many.log_likelihood
        assert_array_equal(one.gradient, many.gradient)
        for left, right in zip(one.hessian or (), many.hessian or (), strict=True):
            assert_array_equal(left.matrix, right.matrix)
