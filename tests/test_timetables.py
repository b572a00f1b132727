"""Triggers with marks and with times from parameters, and schedules."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_frequencies, assert_mean, assert_poisson, under_every_method

import pointproc as pp


def test_the_example_of_ages_and_towns_runs():
    m = pp.Model("ages and towns")
    town, age, other = m.index("town", 50), m.index("age", 16), m.index("other", 16)
    C = m.parameter("C", np.full((16, 16), 1e-3))
    S, I = m.counts(S=np.full((50, 16), 1000), I=np.ones((50, 16), int))
    force = pp.sum(C[age, other] * I[town, other], other) / 1000
    m.reaction(S[town, age], I[town, age], force, over=(town, age), name="infect")
    dose = m.mark("dose", pp.Binomial(S[town, age], 0.05))
    effect = {S[town, age]: S[town, age] - dose}
    m.trigger("vaccinate", effect, at=[30, 60], marks=[dose], over=(town, age))
    m.observe("infected", I.sum())
    run = pp.simulate(m, 90, seed=1)
    assert run.final["infected"] == 800 + run.counts["infect"].sum() > 1000
    assert run.final["S"].sum() + run.final["infected"] == 800_800 - np.nansum(
        run.events.marks["dose"]
    )
    assert run.counts["vaccinate"].tolist() == [[2] * 16] * 50


def test_each_member_of_a_trigger_draws_its_own_marks():
    m = pp.Model()
    i = m.index("i", 2)
    X = m.count("X", [10, 30])
    taken = m.mark("taken", pp.Binomial(X[i], 0.25))
    m.trigger("take", {X[i]: X[i] - taken}, when=pp.t > 1, marks=taken, over=i)
    left = m.compile().ensemble(2, runs=5000, seed=1).final["X"]
    for k, n in enumerate([10, 30]):
        assert_frequencies(left[:, k], stats.binom.pmf(np.arange(n + 1), n, 0.75))


def test_times_follow_the_parameters():
    m = pp.Model()
    i = m.index("i", 3)
    T, days, own = m.parameters(T=2, days=[5, 1], own=[3, np.inf, 1])
    m.trigger("twice", at=[3 * T, 1.5, T])
    m.trigger("each", at=T * np.arange(1, 3), over=i)
    m.trigger("listed", at=days)
    m.trigger("apart", at=[own[i], own[i] + T], over=i)
    sim = m.compile()
    run = sim.run(np.inf, params={"T": 0.5, "days": [7, 4]})
    assert run.times("twice").tolist() == [0.5, 1.5, 1.5]
    assert run.times("each").tolist() == [0.5] * 3 + [1] * 3
    assert run.times("listed").tolist() == [4, 7]
    assert [run.times("apart", k).tolist() for k in range(3)] == [[3, 3.5], [], [1, 1.5]]
    assert sim.run(10, t_start=3).times("apart").tolist() == [3, 3, 5]
    swept = sim.ensemble(2.5, sweep={"T": [0.5, 1, 2, 3]})
    assert swept.counts["twice"].tolist() == [3, 2, 2, 1]
    assert "3*T" in sim.explain()
    assert "3 T" in m._repr_latex_()


def test_a_time_must_be_a_number_known_before_the_run():
    m = pp.Model()
    T, X = m.parameter("T", 1), m.count("X", 1)
    m.trigger("root", at=sp.sqrt(T))
    with pytest.raises(pp.SimulationError, match="a time of the trigger 'root' is NaN"):
        pp.simulate(m, 1, params={"T": -1})
    with pytest.raises(pp.ModelError, match="cannot be fitted: it moves a time of 'root'"):
        pp.fit(m, pp.Events([], "root"), 1, ["T"])
    m.trigger("late", at=X)
    with pytest.raises(pp.ModelError, match=r"X reads more than parameters.*test_timetables"):
        m.compile()


MOVES = pp.Events(
    [0.5, 1, 1, 1, 1, 2.5],
    member=[1, 2, 0, 2, 1, 0],
    marks={"to": [0, 1, 2, 0, 0, 2], "share": [0.5, 1, 0.2, 0.3, 0.6, 0.9]},
)


def herds():
    m = pp.Model()
    i = m.index("i", 3)
    X, to, share = m.count("X", 0, shape=3), m.mark("to"), m.mark("share")
    moved = m.mark("moved", pp.Binomial(X[i], share))
    m.reaction(0, X[i], 3 * (i + 1), name="birth", over=i)
    m.reaction(X[i], 0, 0.5, name="death", over=i)
    effect = {X[i]: X[i] - moved, X[to]: X[to] + moved}
    m.schedule("move", MOVES, effect, marks=[to, share, moved], over=i)
    return m


@under_every_method(herds)
def test_planned_moves_keep_herds_poisson(sim):
    means, now = np.zeros(3), 0
    rows = zip(MOVES.time, MOVES.member, *MOVES.marks.values(), strict=True)
    for time, source, target, share in [*rows, (3, 0, 0, 0)]:
        left, now = np.exp(-0.5 * (time - now)), time
        means = means * left + 6 * np.arange(1, 4) * (1 - left)
        moved = means[source] * share
        means[source] -= moved
        means[int(target)] += moved
    final = sim.ensemble(3, runs=3000, seed=1).final["X"]
    for k in range(3):
        assert_poisson(final[:, k], means[k])


def digits():
    """Each event appends a digit to x, which so shows their order."""
    m = pp.Model()
    i, x, digit = m.index("i", 3), m.variable("x", 0), m.mark("digit")
    m.trigger("before", {x: 10 * x + 9}, at=1)
    table = pp.Events([0, 1, 1, 1, 2], member=[0, 2, 0, 2, 1], marks={"digit": [1, 2, 3, 4, 5]})
    m.schedule("row", table, {x: 10 * x + digit}, marks=digit, over=i)
    m.trigger("after", {x: 10 * x + 8}, at=m.parameter("T", [1, 9, 1])[i], over=i)
    m.delayed("echo", "row", pp.Fixed(5), {x: 10 * x + digit})
    return m.compile()


def test_rows_keep_their_order_and_hand_on_their_marks():
    run = digits().run(8)
    assert run.final["x"] == 1_9_234_88_5_12345
    assert run.events.member.tolist() == [0, 0, 2, 0, 2, 0, 2, 1, 0, 2, 0, 2, 1]
    assert digits().run(3, t_start=1).final["x"] == 9_234_88_5


@pytest.mark.parametrize("events", range(1, 13))
def test_a_run_that_ends_within_an_instant_resumes_there(events, tmp_path):
    sim = digits()
    sim.run(8, max_events=events).save(tmp_path / "part.npz")
    assert sim.resume(pp.load(tmp_path / "part.npz"), 8).final["x"] == 1_9_234_88_5_12345


def test_a_schedule_takes_the_events_of_its_name_and_feeds_a_likelihood():
    table = pp.Events([1, 2, 3], ["dose", "visit", "dose"], marks={"mg": [2, np.nan, 4]})
    m = pp.Model()
    mg, level = m.mark("mg"), m.variable("level", 1)
    m.schedule("dose", table, {level: level + mg}, marks=mg)
    m.jump("e", level + pp.history("dose", mg * sp.exp(-pp.age)))
    at, total = np.array([0.5, 3.5]), 1 + 3 * 2 + 7 + 2 * (1 - np.exp(-3)) + 4 * (1 - np.exp(-1))
    rates = [1, 7 + 2 * np.exp(-2.5) + 4 * np.exp(-0.5)]
    assert pp.log_likelihood(m, pp.Events(at, "e"), 4) == pytest.approx(np.log(rates).sum() - total)
    assert_mean(m.compile().ensemble(4, runs=2000, seed=1).counts["e"], total)


def test_a_schedule_is_part_of_its_model():
    def model(member):
        m = pp.Model()
        m.schedule("row", pp.Events([1, 3], member=member), over=m.index("i", 2))
        return m.compile()

    with pytest.raises(ValueError, match="model"):
        model([0, 1]).resume(model([0, 0]).run(2), 4)


def test_a_million_rows_all_fire():
    m, generator = pp.Model(), np.random.default_rng(1)
    i, X, size = m.index("i", 1000), m.count("X", 0, shape=1000), m.mark("size")
    members, sizes = generator.integers(1000, size=10**6), generator.integers(9, size=10**6)
    table = pp.Events(generator.random(10**6).round(5), member=members, marks={"size": sizes})
    m.schedule("add", table, {X[i]: X[i] + size}, marks=size, over=i)
    final = pp.simulate(m, 1, keep_events=False).final["X"]
    assert np.array_equal(final, np.bincount(members, sizes))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda m, x: m.schedule("s", [1, 2]), "takes a pp.Events, not list"),
        (lambda m, x: m.schedule("s", MOVES), "member 1, and it has no over="),
        (lambda m, x: m.schedule("s", MOVES, over=m.index("i", 2)), "from 0 to 1"),
        (lambda m, x: m.schedule("s", pp.Events([1, 2], ["a", "b"])), r"several processes \(a, b"),
        (lambda m, x: m.schedule("s", pp.Events([1]), marks=x), "do not carry it"),
        (lambda m, x: m.schedule("s", pp.Events([1], marks={"x": [np.nan]}), marks=x), "has nan"),
        (lambda m, x: m.jump("p", 1, marks=x), "has no law"),
        (lambda m, x: m.trigger("p", at=1, marks=x), "has no law"),
        (lambda m, x: m.trigger("p", at=[[1, 2]]), "1-D array"),
    ],
)
def test_a_wrong_table_is_refused(write, message):
    m = pp.Model()
    with pytest.raises(pp.ModelError, match=message):
        write(m, m.mark("x"))
