"""Rates that are split into factors, against the master equation.

A graph of many copies of a small one has edges enough for groups, and each copy is one sample.
"""

from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from reactions.master import solve
from scipy import integrate, linalg
from support import assert_frequencies, assert_mean

import pointproc as pp

WEIGHTS = np.array(
    [[0, 1, 2, 0.1, 9], [1, 0, 0, 0.5, 0], [0, 3, 0, 1, 0], [0.3, 0, 1, 0, 1], [0, 0.2, 0, 2, 0]]
)
"""From the row to the column."""
NODES = len(WEIGHTS)
STEPS = np.eye(NODES, dtype=int)
COPIES = [1, 500]


def copied(copies, start, kind="count"):
    m = pp.Model()
    g = m.graph("g", scipy.sparse.block_diag([scipy.sparse.csr_array(WEIGHTS)] * copies).tocsr())
    return m, g, getattr(m, kind)("x", np.tile(start, copies)), g.node


def assert_follows(m, copies, start, spells, method="rssa_table", state=lambda x: x):
    """`spells` are durations, each with the rates up and down of node `i` in the state `x`."""

    def reactions(up, down):
        for i, step in enumerate(STEPS):
            yield (lambda *x, i=i: up(np.array(x), i)), step
            yield (lambda *x, i=i: down(np.array(x), i)), -step

    states, laws = solve(start, [(time, list(reactions(*rates))) for time, *rates in spells])
    end = sum(time for time, *_ in spells)
    finals = m.compile(method).ensemble(end, 20_000 // copies, seed=1, keep_events=False).final["x"]
    numbers = {state: number for number, state in enumerate(states)}
    found = state(finals).reshape(-1, NODES).tolist()
    assert_frequencies([numbers[tuple(row)] for row in found], laws[-1])


def pressure(x, i):
    return x @ WEIGHTS[:, i]


def is_split(m):
    return "a term for each summand" in m.compile("rssa_table").explain()


INFECTIONS = {
    "product": lambda b, x, i, total: b * (1 - x[i]) * total,
    "negated": lambda b, x, i, total: -b * (x[i] - 1) * total,
    "expanded": lambda b, x, i, total: b * total - b * x[i] * total,
    "piecewise": lambda b, x, i, total: sp.Piecewise((b * total, sp.Eq(x[i], 0)), (0, True)),
    "halves": lambda b, x, i, total: (
        b * (1 - x[i]) * (total + 1) / 2 - b * (x[i] - 1) * (total - 1) / 2
    ),
}


def contact_process(copies, infection=INFECTIONS["product"], kind="count"):
    m, g, x, i = copied(copies, [1, 0, 0, 0, 0], kind)
    rate = infection(m.parameter("b", 0.7), x, i, g.sum(g.weight * x[g.source]))
    m.jump("infect", rate, {x[i]: 1}, over=i)
    m.jump("recover", x[i], {x[i]: 0}, over=i)
    return m, x


CONTACT = (1.5, lambda x, i: 0.7 * (1 - x[i]) * pressure(x, i), lambda x, i: x[i])


@pytest.mark.parametrize("copies", COPIES)
@pytest.mark.parametrize("spelling", INFECTIONS)
def test_each_spelling_of_a_contact_process_is_split(spelling, copies):
    m, _ = contact_process(copies, INFECTIONS[spelling])
    assert is_split(m)
    assert_follows(m, copies, [1, 0, 0, 0, 0], [CONTACT])


@pytest.mark.parametrize("copies", COPIES)
@pytest.mark.parametrize("beside", ["variable", "stop", "clock"])
def test_a_contact_process_beside_other_things(beside, copies):
    m, x = contact_process(copies, kind="variable" if beside == "variable" else "count")
    if beside == "stop":
        m.stop_when(x[1] + np.sum(x) < 0)
    if beside == "clock":
        y, k = m.count("y", 0), m.index("k", 70)
        m.clock("tick", pp.Gamma(2, 9), {y: y + 1}, when=x[2] > 0, over=k)
    method = "hierarchical" if beside == "clock" else "rssa_table"
    assert_follows(m, copies, [1, 0, 0, 0, 0], [CONTACT], method, lambda x: x.astype(int))


@pytest.mark.parametrize("copies", COPIES)
def test_counts_of_many_sizes_with_imports_and_a_signal(copies):
    m, g, x, i = copied(copies, [2, 0, 0, 1, 0])
    room = np.array([3, 1, 2, 1, 4])
    N, season = m.parameter("N", np.tile(room, copies)), m.signal("season", [0, 0.5], [0.2, 1.0])
    force = season * g.sum(g.weight * sp.sqrt(x[g.source]) / N[g.source]) + 0.1
    m.jump("infect", (N[i] - x[i]) * force, {x[i]: x[i] + 1}, over=i)
    m.reaction(x[i], 0, 2, over=i)
    assert is_split(m)

    def spell(season):
        up = lambda x, i: (room - x)[i] * (season * pressure(np.sqrt(x) / room, i) + 0.1)  # noqa: E731
        return 0.5, up, lambda x, i: 2 * x[i]

    assert_follows(m, copies, [2, 0, 0, 1, 0], [spell(0.2), spell(1.0)])


@pytest.mark.parametrize("copies", COPIES)
@pytest.mark.parametrize("weighted", [False, True])
def test_spins_that_read_a_sum_in_a_function(weighted, copies):
    m, g, x, i = copied(copies, [1, -1, 1, 1, -1], "variable")
    bias = np.array([0, 0.5, 0, -1, 0.5])
    field = (
        g.sum(g.weight ** int(weighted) * x[g.source]) + m.parameter("h", np.tile(bias, copies))[i]
    )
    m.jump("flip", 2 / (1 + sp.exp(x[i] * field)), {x[i]: -x[i]}, over=i)
    assert not is_split(m)

    def flip(x, i):
        spins, weights = 2 * x - 1, WEIGHTS if weighted else WEIGHTS > 0
        return 2 / (1 + np.exp(spins[i] * (spins @ weights[:, i] + bias[i])))

    spell = 1, lambda x, i: (1 - x[i]) * flip(x, i), lambda x, i: x[i] * flip(x, i)
    assert_follows(m, copies, [1, 0, 1, 1, 0], [spell], state=lambda x: (x > 0).astype(int))


@pytest.mark.parametrize("copies", COPIES)
@pytest.mark.parametrize("start", [[0, 0, 0, 0, 0], [1, 0, 1, 0, 0]])
def test_a_rate_whose_terms_are_or_become_negative_is_taken_whole(start, copies):
    m, g, x, i = copied(copies, start)
    degree = m.parameter("degree", np.tile(WEIGHTS.sum(axis=0), copies))
    total = g.sum(g.weight * x[g.source])
    rate = 0.3 + (x[i] * (degree[i] - total) + (1 - x[i]) * total) / degree[i]
    m.jump("change", rate, {x[i]: 1 - x[i]}, over=i)
    assert is_split(m) != any(start)

    def change(x, i):
        return 0.3 + pressure(x != x[i], i) / WEIGHTS[:, i].sum()

    spell = 1, lambda x, i: (1 - x[i]) * change(x, i), lambda x, i: x[i] * change(x, i)
    assert_follows(m, copies, start, [spell])


@pytest.mark.parametrize("copies", COPIES)
def test_copying_along_edges(copies):
    m, g, x, _ = copied(copies, [1, 0, 1, 0, 0])
    rate = g.weight * (x[g.source] - x[g.target]) ** 2
    m.jump("copy", rate, {x[g.target]: x[g.source]}, over=g.edge)
    spell = 0.3, lambda x, i: (1 - x[i]) * pressure(x, i), lambda x, i: x[i] * pressure(1 - x, i)
    assert_follows(m, copies, [1, 0, 1, 0, 0], [spell])


@pytest.mark.parametrize("low", [0, 1])
def test_a_sum_over_a_matrix_and_a_total_that_all_read(low):
    m = pp.Model()
    x, C = m.count("x", [1, 0, 0, 0, 1]), m.parameter("C", WEIGHTS.ravel())
    i, j = m.index("i", NODES), m.index("j", NODES)
    force = sp.Sum(C[NODES * j + i] * x[j] ** 2, (j, low, NODES - 1)) + np.sum(x) ** 2 / 9
    m.jump("infect", (1 - x[i]) * force, {x[i]: x[i] + 1}, over=i)
    m.jump("recover", x[i] / (1 + x[0]), {x[i]: x[i] - 1}, over=i)
    assert is_split(m)

    def up(x, i):
        return (1 - x[i]) * (x[low:] @ WEIGHTS[low:, i] + x.sum() ** 2 / 9)

    assert_follows(m, 1, [1, 0, 0, 0, 1], [(1, up, lambda x, i: x[i] / (1 + x[0]))])


@pytest.mark.parametrize("copies", COPIES)
def test_a_run_without_an_end_waits_for_a_signal_and_then_dies_out(copies):
    m, g, x, i = copied(copies, [0, 0, 0, 0, 0])
    first = np.tile(STEPS[0], copies)
    m.jump("seed", 50 * m.parameter("first", first)[i] * (1 - x[i]), {x[i]: 1}, over=i)
    season = m.signal("season", np.arange(200), np.arange(200) // 199)
    m.jump("infect", season * (1 - x[i]) * g.sum(x[g.source]), {x[i]: 1}, over=i)
    run = m.compile("rssa_table").run(np.inf, seed=1)
    assert run.final["x"].all()
    assert 199 < run.t_end < 230


@pytest.mark.parametrize("copies", COPIES)
def test_saves_and_limits_leave_the_path_alone(copies):
    sim = contact_process(copies, lambda b, x, i, total: (1 - x[i]) * (total + b))[0].compile(
        "rssa_table"
    )
    end = 2000 / copies
    whole = sim.run(end, seed=1, keep_events=True).events
    saved = sim.run(end, seed=1, save_at=np.linspace(0, end, 300), keep_events=True).events
    cut = sim.run(end, seed=1, max_events=999, keep_events=True).events
    assert np.array_equal(whole.time, saved.time)
    assert np.array_equal(whole.time[:999], cut.time)


@pytest.mark.parametrize(
    ("effect", "message"),
    [
        (lambda x, i: {x[i]: x[i] + 2}, r"rate of 'infect' \(member \d\) is negative"),
        (lambda x, i: {x[i]: x[i] - 1}, r"takes x\[\d\] to -1"),
        (lambda x, i: {x[i]: x[i] + 0.5}, "must be a whole number"),
        (lambda x, i: {x[i + 1]: 1}, r"assigns to x\[5\]"),
        (lambda x, i: {x[i]: 1, x[4]: 1}, r"assigns to x\[4\] twice"),
    ],
)
def test_faults_are_named_as_under_any_method(effect, message):
    m, g, x, i = copied(1, [1, 0, 0, 0, 0])
    m.jump("infect", (1 - x[i]) * g.sum(g.weight * x[g.source]), effect(x, i), over=i)
    with pytest.raises(pp.SimulationError, match=message):
        m.compile("rssa_table").ensemble(100, 20, seed=1)


def test_a_hub_that_comes_and_goes_costs_few_rejections():
    leaves = np.arange(1, 20_001)
    star = scipy.sparse.csr_array((np.ones(leaves.size), (0 * leaves, leaves)), (20_001,) * 2)
    m = pp.Model()
    g = m.graph("g", star)
    x, i, y = m.count("x", np.zeros(g.size, int)), g.node, m.count("y", np.zeros(g.size, int))
    m.jump("toggle", 1000, {x[0]: 1 - x[0]})
    m.jump("hear", g.sum(x[g.source]) / 20, {y[i]: y[i] + 1}, over=i)
    sim = m.compile()
    ensemble = sim.ensemble(2, 200, seed=1, keep_events=False)
    assert sim.method == "rssa_table"
    assert_mean(ensemble.final["y"].sum(axis=1), 1000 * (1 - 1 / 4000))
    assert np.sum(ensemble.stats.rejected) < np.sum(ensemble.stats.events)


@pytest.mark.parametrize("copies", COPIES)
def test_conditions_on_a_total_act_at_their_very_events(copies):
    m, x = contact_process(copies, lambda b, x, i, total: (1 - x[i]) * (total + b))
    m.observe("total", np.sum(x))
    m.trigger("note", when=np.sum(x) >= 2 * copies)
    m.stop_when(np.sum(x) >= 3 * copies)
    sim = m.compile("rssa_table")
    assert sim.explain().count("the loop over factors") == 2
    run = sim.run(np.inf, seed=1, save_at="events", keep_events=True)
    totals = run["total"]
    assert (run.status, totals[-1], totals[:-1].max()) == ("stopped", 3 * copies, 3 * copies - 1)
    assert run.counts["note"] == np.sum(np.diff((totals >= 2 * copies).astype(int)) == 1) > 0


SEASONS = {
    "wave": lambda t: 1 + sp.cos(7 * t),
    "pulse": lambda t: 9 * sp.exp(-200 * (t - 0.6) ** 2),
    "steps": lambda t: sp.Piecewise((3 * t, t < 0.5), (0, t < 0.8), (1 / t, True)),
}


@pytest.mark.parametrize("copies", [10, 500])
@pytest.mark.parametrize("season", SEASONS)
def test_a_function_of_time_is_a_factor_of_all_members(season, copies):
    m, g, x, i = copied(copies, [1, 0, 0, 0, 0])
    force = SEASONS[season](pp.t) * g.sum(g.weight * x[g.source]) + 0.1
    m.jump("infect", force * (1 - x[i]), {x[i]: 1}, over=i)
    light = m.signal("light", [0, 0.3, 1], [2, 0, 3], interpolation="linear")
    m.reaction(x[i], 0, light, over=i)
    assert m.compile().explain().count("the loop over factors") == 2

    def spell(start, end):
        mean = integrate.quad(function, start, end)[0] / (end - start)
        down = np.interp((start + end) / 2, [0, 0.3, 1], [2, 0, 3])
        up = lambda x, i: (1 - x[i]) * (mean * pressure(x, i) + 0.1)  # noqa: E731
        return end - start, up, lambda x, i: down * x[i]

    function = sp.lambdify(sp.Symbol("t"), SEASONS[season](sp.Symbol("t")))
    spells = [spell(*ends) for ends in pairwise(np.linspace(0, 1, 101))]
    assert_follows(m, copies, [1, 0, 0, 0, 0], spells, "auto")


def test_a_function_of_time_may_be_negative_while_the_rate_is_not():
    m = pp.Model()
    i, a = m.index("i", 100), m.parameter("a", np.linspace(1, 3, 100))
    x = m.count("x", np.zeros(100, int))
    m.jump("come", a[i] + sp.cos(pp.t) / a[i], {x[i]: x[i] + 1}, over=i)
    m.reaction(x[i], 0, 0, over=i)
    a = np.linspace(1, 3, 100)
    totals = m.compile("ogata").ensemble(4, 2000, seed=1).final["x"].sum(axis=1)
    assert_mean(totals, np.sum(4 * a + np.sin(4) / a))


def test_a_rate_that_time_takes_below_zero_is_an_error():
    m, g, x, i = copied(10, [1, 0, 0, 0, 0])
    m.jump("hear", sp.cos(pp.t) * g.sum(x[g.source]), over=i)
    with pytest.raises(pp.SimulationError, match=r"rate of 'hear' .* is negative .* t = 1\.57"):
        m.compile("ogata").run(3, seed=1)


def test_a_run_without_an_end_outlasts_a_function_of_time():
    m, g, x, i = copied(10, [1, 0, 0, 0, 0])
    m.jump("hear", sp.exp(-pp.t) * g.sum(x[g.source]), over=i)
    assert_mean(m.compile("ogata").ensemble(np.inf, 500, seed=1).counts["hear"].sum(axis=1), 40)


POOLED, LAZY = "in pools", "only for candidates"


def paths(m):
    return m.compile("rssa_table").explain()


@pytest.mark.parametrize("spelling", ["sum", "jump", "negated", "reaction"])
def test_each_spelling_of_infection_along_edges_is_pooled(spelling):
    m, g, x, i = copied(500, [1, 0, 0, 0, 0])
    s = m.count("s", np.tile([0, 1, 1, 1, 1], 500))
    a, b, k = g.source, g.target, 0.7 * g.weight
    if spelling == "sum":
        m.reaction(s[i], x[i], g.sum(k * x[a]), over=i)
    elif spelling == "reaction":
        m.reaction(x[a] + s[b], x[a] + x[b], k, over=g.edge)
    else:
        rate = k * x[a] * (1 - x[b]) if spelling == "jump" else -k * x[a] * (x[b] - 1)
        m.jump("infect", rate, {x[b]: 1, s[b]: 0}, over=g.edge)
    m.reaction(x[i], s[i], 1, over=i)
    assert paths(m).count(POOLED) == 2
    assert_follows(m, 500, [1, 0, 0, 0, 0], [CONTACT])


RESPONSES = {
    "sigmoid": lambda total: 3 * total**2 / (total**2 + 2),
    "peak": lambda total: 0.2 + 4 / (1 + (total - 1.7) ** 4),
}


@pytest.mark.parametrize("kind", ["count", "variable"])
@pytest.mark.parametrize("response", RESPONSES)
def test_a_bounded_function_of_a_sum_is_lazy(response, kind):
    m, g, x, i = copied(500, [1, 0, 1, 0, 0], kind)
    size = np.array([1, 0.5, 2, 1.25, 0.3])
    area = m.parameter("area", np.tile(size, 500))
    total = g.sum(g.weight * x[g.source] / area[g.source])
    m.jump("colonise", (1 - x[i]) * RESPONSES[response](total), {x[i]: 1}, over=i)
    m.jump("die_out", x[i] / area[i], {x[i]: 0}, over=i)
    assert LAZY in paths(m)

    def up(x, i):
        return (1 - x[i]) * RESPONSES[response](pressure(x / size, i))

    spell = 1.5, up, lambda x, i: x[i] / size[i]
    assert_follows(m, 500, [1, 0, 1, 0, 0], [spell], state=lambda x: x.astype(int))


@pytest.mark.parametrize("by", ["move", "trigger"])
def test_counts_that_leave_their_presumed_range(by):
    m, g, x, i = copied(500, [1, 0, 1, 1, 0])
    a, b = g.source, g.target
    m.reaction(x[i], 0, 0.5, over=i)
    if by == "move":
        m.reaction(x[a], x[b], g.weight, over=g.edge)
        drift = WEIGHTS - np.diag(WEIGHTS.sum(axis=1) + 0.5)
        expected = np.array([1, 0, 1, 1, 0]) @ linalg.expm(drift)
    else:
        m.trigger("double", {x[i]: x[i] * (1 + x[i])}, at=[0.4], over=i)
        expected = 2 * np.exp(-0.5) * np.array([1, 0, 1, 1, 0])
    assert POOLED in paths(m)
    finals = m.compile("rssa_table").ensemble(1, 40, seed=1).final["x"].reshape(-1, NODES)
    for node in np.flatnonzero(expected):
        assert_mean(finals[:, node], expected[node])


def test_pools_that_waste_candidates_are_given_up_and_tried_again():
    m, g, x, i = copied(100, [1, 1, 1, 1, 1])
    total = g.sum(x[g.source])
    # At first one candidate in thousands is an event, and after the change nearly each is.
    hot = m.count("hot", 0)
    m.trigger("heat", {hot: 1}, at=[1000])
    rate = sp.Min(1, 0.0005 + hot + total * (1 - x[i]) ** 2)
    m.jump("tick", rate, {x[i]: 1}, over=i)
    assert LAZY in paths(m)
    sim = m.compile("rssa_table")
    cold = sim.ensemble(999, 100, seed=1, keep_events=False)
    assert_mean(cold.stats.events, 500 * 999 * 0.0005)
    assert np.mean(cold.stats.rejected) < 0.02 * 500 * 999
    whole = sim.ensemble(1040, 100, seed=1, keep_events=False)
    assert_mean(whole.counts["tick"].sum(axis=1), 500 * (0.5 + 40))


def test_a_sum_along_one_axis_has_a_term_for_each_summand():
    m = pp.Model()
    town, age, other = m.index("town", 500), m.index("age", NODES), m.index("other", NODES)
    x, C = m.count("x", np.tile(STEPS[0], (500, 1))), m.parameter("C", WEIGHTS)
    force = 0.7 * pp.sum(C[other, age] * x[town, other] ** 2, other)
    m.jump("infect", (1 - x[town, age]) * force, {x[town, age]: 1}, over=(town, age))
    m.reaction(x[town, age], 0, 1, over=(town, age))
    assert is_split(m)
    assert_follows(m, 500, [1, 0, 0, 0, 0], [CONTACT])


@pytest.mark.parametrize("form", [POOLED, LAZY])
def test_candidates_that_are_drawn_ahead_see_the_events_before_them(form):
    """Among few members, most of them have been overtaken by an event when their turn comes."""
    m, g, x, i = copied(7, [1, 0, 1, 0, 0])
    total = g.sum(g.weight * x[g.source])
    if form == POOLED:
        up = lambda x, i: (1 - x[i]) * (0.05 + 0.3 * pressure(x, i))  # noqa: E731
        m.jump("up", (1 - x[i]) * (0.05 + 0.3 * total), {x[i]: 1}, over=i)
    else:
        up = lambda x, i: (1 - x[i]) * (0.05 + RESPONSES["sigmoid"](pressure(x, i)))  # noqa: E731
        m.jump("up", (1 - x[i]) * (0.05 + RESPONSES["sigmoid"](total)), {x[i]: 1}, over=i)
    m.reaction(x[i], 0, 1, over=i)
    assert form in paths(m)
    assert_follows(m, 7, [1, 0, 1, 0, 0], [(12, up, lambda x, i: x[i])])
