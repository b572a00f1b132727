"""The cluster form: its laws of children, its `parent`, and what it refuses."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats
from support import assert_law, assert_mean, assert_poisson, assert_same_mean

import pointproc as pp

age, t = pp.age, pp.t
ONE = pp.Events([0], "source", marks={"size": [2]})


def driven(kernel, baseline=0, law=None):
    """Events of `n` that are the children of events of `source`, and have none."""
    m = pp.Model()
    size = m.mark("size", law or pp.Uniform(low=1, high=3))
    m.jump("n", baseline + pp.history("source", kernel(size)))
    m.jump("source", 0, marks=[size])
    return m


def assert_intensity(ensemble, rate, start, end):
    """A Poisson process with this rate."""
    grid = np.linspace(start, end, 40_001)
    integral = integrate.cumulative_trapezoid(rate(grid) + 0 * grid, grid, initial=0)
    assert_poisson(ensemble.counts["n"], integral[-1])
    times = np.concatenate([run.events.time for run in ensemble.runs])
    assert_law(times, lambda x: np.interp(x, grid, integral / integral[-1]))


KERNELS = {
    "gamma": lambda size: size * age**1.5 * sp.exp(-age),
    "a power law": lambda size: sp.exp(size) / (1 + age) ** 2.5,
    "a power law of infinite mass": lambda size: 2 / sp.sqrt(1 + age),
    "growing": lambda size: sp.exp(age / 4),
    "a large litter": lambda size: 40 * size * sp.exp(-2 * age),
    "a decay by mark": lambda size: 5 * sp.exp(-size * age),
    "a width by mark": lambda size: sp.Piecewise((3, age < size), (0, True)),
    "a narrow bump": lambda size: 100 * sp.exp(-(((age - 3) / 0.01) ** 2)),
    "a triangle": lambda size: sp.Max(0, 2 - sp.Abs(age - 2)),
    "ringing to zero": lambda size: 4 * sp.exp(-age) * sp.sin(3 * age) ** 2,
    "a sum": lambda size: sp.exp(-age) + size / (1 + age**2) + pp.steps([1, 2], [1]),
}


@pytest.mark.parametrize("name", KERNELS)
def test_the_children_of_a_past_event_are_a_poisson_process(name):
    sim = driven(KERNELS[name]).compile("branching")
    ensemble = sim.ensemble(5, runs=2000, t_start=0.5, seed=1, history=ONE)
    assert_intensity(ensemble, sp.lambdify(age, KERNELS[name](2)), 0.5, 5)


@pytest.mark.parametrize("baseline", [1 + sp.sin(t), t**2, t + 3, sp.exp(-t), sp.Max(0, 2 - t)])
def test_a_baseline_may_vary(baseline):
    sim = driven(lambda size: sp.exp(-age), baseline).compile("branching")
    ensemble = sim.ensemble(4, runs=2000, t_start=-2, seed=1)
    assert_intensity(ensemble, sp.lambdify(t, baseline), -2, 4)


def test_a_fading_baseline_dies_out():
    sim = driven(lambda size: sp.exp(-age), 3 * sp.exp(-t)).compile("branching")
    assert_poisson(sim.ensemble(np.inf, runs=2000, seed=1).counts["n"], 3)


WEIGHTS = np.array([[0.0, 2.0, 0.5], [0.0, 0.0, 1.0], [0.7, 0.0, 0.25]])
RATES = {
    "a decay by edge": lambda g, w, size: 1 + pp.history("n", sp.exp(-(1 + g.weight) * age), via=g),
    "a shape by both ends": lambda g, w, size: (
        1 + pp.history("n", 1 / (w[g.source] + w[g.target] * age**2) / 2, via=g)
    ),
    "marks mixed with weights": lambda g, w, size: (
        1 + pp.history("n", sp.Min(size, g.weight) * sp.exp(-2 * age), via=g)
    ),
    "a baseline by node and time": lambda g, w, size: (
        1 + sp.cos(w[g.node] * t) + pp.history("n", size * sp.exp(-3 * age), via=g)
    ),
    "own events, scaled by node": lambda g, w, size: (
        w[g.node] * (1 + pp.history("n", pp.steps([0, 0.25], [size / 2])))
    ),
    "another process": lambda g, w, size: (
        pp.history("common", w[g.node] * sp.exp(-age)) + pp.history("n", sp.exp(-3 * age), via=g)
    ),
}


def coupled(name):
    m = pp.Model()
    g, w = m.graph("g", WEIGHTS), m.parameter("w", [1.0, 2.0, 3.0])
    size, total = m.mark("size", pp.Exponential(rate=1)), m.variable("total", 0)
    m.jump("n", RATES[name](g, w, size), {total: total + size}, over=g.node, marks=[size])
    m.jump("common", 1 + pp.history("n", sp.exp(-5 * age)))
    return m


@pytest.mark.parametrize("name", RATES)
def test_it_agrees_with_thinning(name):
    first, second = (
        coupled(name).compile(method).ensemble(2, runs=5000, seed=seed, keep_events=False)
        for seed, method in enumerate(["branching", "coevolve"])
    )
    assert_same_mean(first.counts["n"], second.counts["n"])
    assert_same_mean(first.counts["common"], second.counts["common"])
    assert_same_mean(first.final["total"], second.final["total"])


def test_parents_are_the_causes():
    events = pp.models.hawkes_network(WEIGHTS, alpha=2).compile().run(5000, seed=1).events
    children = np.flatnonzero(events.parent >= 0)
    parents = events.parent[children]
    assert np.all(parents < children)
    assert np.all(WEIGHTS[events.member[parents], events.member[children]] > 0)
    assert_law(events.time[children] - events.time[parents], stats.expon(scale=0.2).cdf)
    assert_law(np.diff(events.time[events.parent < 0]), stats.expon(scale=1 / 1.5).cdf)
    litters = np.bincount(parents, minlength=len(events))
    for node in range(3):
        assert_poisson(litters[events.member == node], 0.4 * WEIGHTS[node].sum())


def test_parents_count_the_events_of_triggers():
    m = pp.models.hawkes_network(np.eye(2), alpha=4)
    m.trigger("tick", at=np.arange(50))
    events = m.compile("branching").run(50, seed=1).events
    children = events.parent >= 0
    assert children.sum() > 50
    assert np.all(events.process[events.parent[children]] == events.names.index("spike"))
    assert np.all(events.member[events.parent[children]] == events.member[children])


def test_aftershocks_follow_omori_and_grow_with_magnitude():
    events = pp.models.etas(p=2, K=2).compile().run(40_000, seed=1).events
    children = np.flatnonzero(events.parent >= 0)
    delays = events.time[children] - events.time[events.parent[children]]
    assert_law(delays, stats.lomax(1, scale=0.01).cdf)
    magnitude = events.marks["magnitude"]
    assert_law(magnitude, stats.expon(scale=1 / np.log(10)).cdf)
    excess = np.bincount(events.parent[children], minlength=len(events))
    excess = excess - 200 * np.exp(magnitude - 6.2)
    assert_mean(np.column_stack([excess, excess * magnitude]), 0)


PATHS = {
    "exponential": pp.models.hawkes_network,
    "steps": lambda: pp.models.sparse_network(30),
    "many nodes": lambda: pp.models.sparse_network(5000, baseline=0.1),
    "marks": lambda: coupled("a baseline by node and time"),
}


@pytest.mark.parametrize(
    ("name", "method"),
    [
        (name, method)
        for name in PATHS
        for method in pp.methods(PATHS[name]())
        if method in {"branching", "local_graph", "coevolve"}
    ],
)
def test_one_seed_gives_one_path(name, method):
    sim = PATHS[name]().compile(method)
    whole = sim.run(10, seed=1)
    for save_at in ("events", np.linspace(0, 10, 333)):
        events = sim.run(10, seed=1, save_at=save_at, keep_events=True).events
        assert np.array_equal(events.time, whole.events.time)
        assert np.array_equal(events.member, whole.events.member)
    for process, counts in sim.run(10, seed=1, keep_events=False).counts.items():
        assert np.array_equal(counts, whole.counts[process])
    assert np.array_equal(sim.run(10, seed=1, max_events=9).events.time, whole.events.time[:9])


@pytest.mark.parametrize("shape", ["jagged", "reaching zero", "fading"])
def test_a_signal_may_have_many_knots(shape):
    knots = np.linspace(0, 10, 10_001)
    values = np.random.default_rng(1).uniform(10, 4000, len(knots))
    if shape == "reaching zero":
        values[::3] = 0
    m = pp.Model()
    signal = m.signal("drive", knots, values, interpolation="linear")
    factor = (lambda x, exp: exp(-x / 5)) if shape == "fading" else lambda *_: 1
    m.jump("n", signal * factor(t, sp.exp))
    times = m.compile("branching").run(10, seed=1).events.time
    heights = values * factor(knots, np.exp)
    means = (heights[1:] + heights[:-1]) / 2 * np.diff(knots)
    counts = np.histogram(times, knots)[0]
    assert_mean(counts - means, 0)
    assert_mean((counts - means) ** 2 - means, 0)


def test_one_negative_knot_among_many_is_found():
    m, values = pp.Model(), np.where(np.arange(10_001) == 7777, -0.01, 1.0)
    m.jump("n", m.signal("drive", np.arange(10_001), values, interpolation="linear"))
    with pytest.raises(pp.ModelError, match=r"negative at t = 777[67]"):
        m.compile("branching")


def with_clock():
    m = pp.models.hawkes_network(3)
    m.clock("bell", pp.Fixed(1))
    return m


REFUSED = {
    "negative": lambda: driven(lambda size: sp.exp(-age) * sp.cos(age), 2),
    "either sign": lambda: driven(lambda size: size * sp.exp(-age), 9, pp.Normal(mean=0, sd=1)),
    "clock": with_clock,
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_it_refuses_goes_to_another_method(reason):
    with pytest.raises(pp.ModelError, match=reason):
        REFUSED[reason]().compile("branching")
    assert REFUSED[reason]().compile().method == "coevolve"


@pytest.mark.parametrize(
    "build", [pp.models.hawkes_network, pp.models.sparse_network, pp.models.etas]
)
def test_auto_takes_it_and_rejects_nothing(build):
    run = build().compile().run(10, seed=1)
    assert (run.method, run.stats.rejected) == ("branching", 0)


def test_auto_leaves_large_litters_of_one_trace_to_thinning():
    assert driven(lambda size: 100 * sp.exp(-age)).compile().method == "coevolve"


def test_an_envelope_is_tight():
    sim = driven(KERNELS["ringing to zero"]).compile("branching")
    work = sim.run(
        50, seed=1, history=pp.Events(np.zeros(5000), "source", marks={"size": np.ones(5000)})
    ).stats
    assert 0 < work.rejected < 0.1 * work.events


def test_queued_thinning_under_slack_bounds_accepts_most_candidates():
    work = pp.models.hawkes_network().compile("coevolve").run(100, seed=1).stats
    assert 0 < work.rejected < work.events
