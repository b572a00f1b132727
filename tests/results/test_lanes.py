"""A run of an ensemble in a vector lane is the single run of its seed."""

import numpy as np
import pytest
import sympy as sp
from support import assert_mean, assert_poisson

import pointproc as pp
from pointproc import t


def toggle_switch():
    m = pp.Model()
    alpha, n = m.parameters(alpha=50.0, n=2.5)
    U, V = m.counts(U=0, V=0)
    m.reaction(0, U, alpha / (1 + (V / 20) ** n), name="make_u")
    m.reaction(0, V, alpha / (1 + (U / 20) ** n), name="make_v")
    m.reaction(U, 0, 1)
    m.reaction(V, 0, 1)
    return m


def population(birth=lambda m, X, k: k * 40, start=30):
    m = pp.Model()
    k, X = m.parameter("alpha", 50.0) / 50, m.count("X", start)
    m.jump("birth", birth(m, X, k), {X: X + 1})
    m.reaction(X, 0, 1, name="death")
    return m, X


def with_stop():
    m, X = population()
    m.stop_when(X >= 55)
    return m


def with_triggers():
    m, X = population(lambda m, X, k: k * 10 * (1 + X) ** m.variable("power", 0.3))
    m.trigger("cull", when=X > 45, effect={X: X - 20})
    m.trigger("stock", at=[3, 7.5], effect={X: X + 9})
    return m


def with_changing_power():
    m = pp.Model()
    X, power = m.count("X", 30), m.variable("power", 0.3)
    m.jump("birth", m.parameter("alpha", 50.0) / 5 * (1 + X) ** power, {X: X + 1})
    m.reaction(X, 0, 1)
    m.jump("switch", 0.3, {power: 0.7 - power})
    return m


def revived():
    """Its total rate is 0 for a while, and it takes the tables of mass action."""
    m = pp.Model()
    X = m.count("X", 200)
    m.reaction(X, 0, m.parameter("alpha", 50.0) / 10)
    m.trigger("stock", at=[4, 8], effect={X: X + 300})
    return m


def with_bursts():
    m, X = population()
    size = m.mark("size", pp.Geometric(0.2))
    m.jump("burst", 0.5, {X: X + size}, marks=[size])
    return m


def with_delay_and_clock():
    m, X = population()
    m.jump("order", 0.4)
    m.delayed("deliver", "order", pp.Gamma(2, 0.5), {X: X + 5})
    m.clock("harvest", pp.Weibull(2, 1), {X: X - 10}, when=X > 35)
    return m


def seasonal():
    return population(lambda m, X, k: k * (400 + X / 2) * (1 + sp.sin(t) / 3), 800)[0]


def with_pole():
    return population(lambda m, X, k: k * (300 + X / 9) / sp.sqrt(abs(t - 4)))[0]


def with_table():
    def birth(m, X, k):
        return k * m.parameter("table", 30 + np.arange(400.0) % 17)[X]

    return population(birth)[0]


def with_functions_of_two_counts():
    m = pp.Model()
    X, Y = m.counts(X=10, Y=0)
    rate = sp.Piecewise((sp.exp(-X * Y / 900), X > Y), (sp.Min(X + 1, Y) / (1 + abs(X - Y)), True))
    m.jump("in", m.parameter("alpha", 50.0) * rate, {X: X + 1})
    m.reaction(X, Y, 1)
    m.reaction(Y, 0, 1)
    return m


def with_sums():
    m = pp.Model()
    g = m.graph("g", np.random.default_rng(1).random((5, 5)))
    X, w, i = m.count("X", np.full(5, 20)), m.variable("w", np.ones(5)), g.node
    force = g.sum(g.weight * X[g.source]) / 7 + g.sum(g.weight * w[g.source])
    m.jump("birth", m.parameter("alpha", 50.0) / 9 + force, {X[i]: X[i] + 1}, over=i)
    m.reaction(X[i], 0, 1, over=i)
    m.jump("drift", 0.1, {w[i]: 1.1 * w[i]}, over=i)
    m.observe("force", force)
    return m


MODELS = [
    *(toggle_switch, with_stop, with_triggers, with_changing_power, revived, with_bursts),
    *(with_delay_and_clock, seasonal, with_pole, with_table, with_functions_of_two_counts),
    with_sums,
]


def outcome(run):
    saved = {name: run[name][: len(run.t)].tobytes() for name in run.final if len(run.t)}
    final = {name: np.asarray(value).tobytes() for name, value in run.final.items()}
    counts = {name: np.asarray(value).tolist() for name, value in run.counts.items()}
    return run.status, run.t_end, run.stats, final, counts, saved


@pytest.mark.parametrize("method", ["auto", "ogata", "hierarchical"])
@pytest.mark.parametrize(
    "options",
    [{"keep_events": False}, {"save_at": np.linspace(0, 10, 14), "max_events": 900}],
    ids=["ends", "saves"],
)
@pytest.mark.parametrize("model", MODELS)
def test_a_run_is_the_same_in_a_lane_and_alone(model, options, method):
    sim, alpha = model().compile(method), np.repeat(np.linspace(40, 60, 15), 5)
    assert "vector lanes" in sim.explain()
    for threads, sweep in [(1, None), (1, {"alpha": alpha}), (2, {"alpha": alpha})]:
        ensemble = sim.ensemble(10, 75, threads, sweep=sweep, seed=5, **options)
        for k, run in enumerate(ensemble.runs):
            params = sweep and {"alpha": alpha[k]}
            assert outcome(run) == outcome(sim.run(10, seed=run.seed, params=params, **options))


def test_each_lane_reads_its_own_table():
    m, _ = population(lambda m, X, k: m.parameter("table", np.ones(300))[X])
    levels = np.tile([20.0, 60.0], 2000)
    sweep = {"table": np.outer(levels, np.ones(300))}
    births = m.compile().ensemble(10, sweep=sweep, seed=1, keep_events=False).counts["birth"]
    assert_poisson(births[::2], 200)
    assert_poisson(births[1::2], 600)


def test_a_stop_comes_at_the_first_passage_of_each_run_of_a_sweep():
    m = pp.Model()
    X = m.count("X", 0)
    m.jump("step", (1 + X) ** m.parameter("power", 0.5), {X: X + 1})
    m.stop_when(X >= 300)
    powers = np.tile([0.2, 0.7, 0.7], 1000)
    ensemble = m.compile().ensemble(np.inf, sweep={"power": powers}, seed=1, keep_events=False)
    assert set(ensemble.final["X"]) == {300}
    for power in (0.2, 0.7):
        assert_mean(ensemble.t_end[powers == power], (np.arange(1.0, 301) ** -power).sum())


@pytest.mark.parametrize(
    ("rate", "change", "fault"),
    [
        (lambda X: 60.5 - X, 1, "is negative"),
        (lambda X: 1 / sp.Abs(60 - X), 1, "is infinite"),
        (lambda X: sp.sqrt(60.5 - X), 1, "NaN|not a number"),
        (lambda X: 1 + X / 9, -1, "cannot be negative"),
    ],
)
def test_a_failure_is_that_of_the_first_run_with_one(rate, change, fault):
    """Later runs get there in fewer events."""
    m = pp.Model()
    X, noise = m.count("X", 30), m.parameter("noise", 1.0)
    m.jump("step", rate(X), {X: X + change})
    m.jump("tick", noise * rate(X) ** 2)
    sim, noise = m.compile(), np.append([300.0, 300.0], np.zeros(50))
    with pytest.raises(pp.SimulationError, match=fault) as alone:
        sim.run(1e5, seed=1, params={"noise": 300.0}, keep_events=False)
    with pytest.raises(pp.SimulationError, match="in run 0 ") as caught:
        sim.ensemble(1e5, sweep={"noise": noise}, threads=1, seed=1, keep_events=False)
    assert str(alone.value) in str(caught.value)


def test_runs_that_leave_lanes_which_do_not_pay_keep_their_paths():
    m, X = population()
    size = m.mark("size", pp.Poisson(0.1))
    m.jump("burst", 60, {X: X + size}, marks=[size])
    sim = m.compile()
    for run in sim.ensemble(10, 80, threads=1, seed=1, keep_events=False).runs:
        assert outcome(run) == outcome(sim.run(10, seed=run.seed, keep_events=False))
