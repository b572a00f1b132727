"""The loop for small models, against closed forms, quadrature and the master equation."""

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, linalg, stats
from support import assert_frequencies, assert_law, assert_mean, assert_poisson

import pointproc as pp
from pointproc import t


def is_small(sim):
    return "path:       the loop for small models" in sim.explain()


def birth_and_death(birth, start=0):
    m = pp.Model()
    X = m.count("X", start)
    m.jump("birth", birth(X), {X: X + 1})
    m.reaction(X, 0, 1, name="death")
    return m, X


def master_equation(birth, size, t_end):
    """The law of that count, by SciPy."""
    n, X = np.arange(size), sp.Symbol("X")
    rate = sp.lambdify((X, t), birth(X))

    def slope(time, p):
        up, down = rate(n, time) * p, n * p
        return np.append(0, up[:-1]) - up + np.append(down[1:], 0) - down

    return integrate.solve_ivp(slope, (0, t_end), np.eye(size)[0], rtol=1e-9, atol=1e-12).y[:, -1]


@pytest.mark.parametrize(
    "birth",
    [
        lambda X: (8 + X / 2) * (1 + sp.sin(3 * t)),
        lambda X: 20 / (1 + X * (1.1 + sp.cos(2 * t)) / 5),
        lambda X: 12 + X / 2 - X * sp.cos(t) ** 2 / 2,
        lambda X: sp.Max(0, 10 - (X - 8) * sp.cos(4 * t)),
        lambda X: 9 * sp.exp(-((X - 4 * t) ** 2) / 30),
        lambda X: 9 * sp.tanh(abs(X - 3 * t) / 4 + 0.2),
        lambda X: 4 * (1 + X) ** (sp.sin(t) / 2),
        lambda X: sp.Piecewise((10 + 9 * sp.sin(5 * t), X < 9), (t, True)),
        lambda X: 30 / (1 + (X / 6) ** 2.5),
    ],
)
def test_a_rate_of_a_count_and_time_follows_the_master_equation(birth):
    sim = birth_and_death(birth)[0].compile()
    assert is_small(sim)
    counts = sim.ensemble(3, 20_000, seed=1).final["X"]
    assert_frequencies(counts, master_equation(birth, 90, 3))


def test_remembered_values_serve_counts_that_share_their_place():
    m = pp.Model()
    X = m.count("X", 0)
    m.jump("step", sp.sqrt(1 + X), {X: X + 64})
    m.stop_when(X >= 64 * 12)
    ends = m.compile().ensemble(np.inf, 4000, seed=1).t_end
    assert_mean(ends, (1 / np.sqrt(1 + 64 * np.arange(12))).sum())


def test_remembered_values_follow_a_variable():
    m = pp.Model()
    X, k = m.count("X", 1), m.variable("k", 1.0)
    m.jump("tick", 10 * (1 + X) ** k, {X: X})
    m.trigger("raise", at=[1], effect={k: 3})
    assert_poisson(m.compile().ensemble(2, 4000, seed=1).counts["tick"], 20 + 80)


def test_a_signal_and_a_pole_give_their_integrals():
    knots, values = (
        np.arange(40) / 4,
        np.random.default_rng(1).gamma(2, 10, 40) * (np.arange(40) % 7),
    )
    m = pp.Model()
    m.jump("signal", m.signal("rate", knots, values, interpolation="linear"))
    m.jump("pole", 3 / sp.sqrt(abs(t - 4)))
    counts = m.compile().ensemble(knots[-1], 3000, seed=1).counts
    assert_poisson(counts["signal"], np.trapezoid(values, knots))
    assert_poisson(counts["pole"], 6 * (2 + np.sqrt(knots[-1] - 4)))


def test_a_stop_comes_at_the_first_passage():
    m, X = birth_and_death(lambda X: 5 + X**2 / 100)
    m.stop_when(X >= 9)
    ensemble, n = m.compile().ensemble(np.inf, 3000, seed=1), np.arange(9)
    up = 5 + n**2 / 100
    generator = np.diag(up[:-1], 1) + np.diag(n[1:], -1) - np.diag(up + n)
    assert set(ensemble.final["X"]) == {9}
    assert_law(ensemble.t_end, np.vectorize(lambda x: 1 - linalg.expm(generator * x)[0].sum()))


def test_a_clock_starts_at_the_event_that_enables_it():
    m = pp.Model()
    X, rung = m.counts(X=0, rung=0)
    m.jump("up", 2, {X: X + 1})
    m.clock("ring", pp.Fixed(0.5), {rung: 1}, when=(X >= 6) & (rung < 1))
    m.stop_when(rung > 0)
    assert_law(m.compile().ensemble(np.inf, 4000, seed=1).t_end, stats.gamma(6, 0.5, 0.5).cdf)


def test_saving_and_limits_leave_the_path_as_it_is():
    m = pp.Model()
    g = m.graph("g", np.random.default_rng(1).random((4, 4)))
    n, i, level = m.count("n", np.full(4, 50)), g.node, m.variable("level", 1.0)
    crowd = g.sum(g.weight * n[g.source] / 7)
    m.jump("birth", 60 * (level + sp.sin(t) ** 2) + crowd, {n[i]: n[i] + 1}, over=i)
    m.reaction(n[i], 0, 1.5, over=i)
    m.jump("reset", 0.1, {level: 1 + crowd / 1000}, over=i)
    m.clock("rare", pp.Weibull(2, 1), {n[0]: 0}, when=n[0] > 90)
    sim = m.compile()
    whole = sim.run(100, seed=1)
    assert is_small(sim)
    assert whole.counts["rare"] > 0
    for options in ({"save_at": np.linspace(0, 100, 7001)}, {"save_at": "events"}):
        run = sim.run(100, seed=1, keep_events=True, **options)
        assert np.array_equal(run.events.time, whole.events.time)
        assert run.final["level"] == whole.final["level"]
    assert np.array_equal(sim.run(100, seed=1, max_events=999).events.time, whole.events.time[:999])


@pytest.mark.parametrize(
    "rate",
    [
        lambda S, I: 0.3 * (1 + sp.cos(t) / 5) * S * I,
        lambda S, I: sp.expand(0.3 * (1 + sp.cos(t) / 5) * S * I),
        lambda S, I: sp.Max(0, S * I * (0.3 + 0.06 * sp.cos(t))),
        lambda S, I: sp.Piecewise((S * sp.exp(sp.cos(t) + sp.log(I)), I > 0), (0, True)),
    ],
)
def test_spellings_of_a_seasonal_rate_take_the_same_path(rate):
    m = pp.Model()
    S, I = m.counts(S=99, I=1)
    m.jump("infect", rate(S, I), {S: S - 1, I: I + 1})
    m.reaction(I, 0, 1)
    assert is_small(m.compile())


def test_the_explanation_says_why_a_process_takes_the_slower_path():
    m, X = birth_and_death(lambda X: 2 + sp.sin(t))
    m.jump("halve", X / 9, {X: sp.floor(X / 2)})
    text = m.compile().explain()
    assert text.count("the loop for small models") == 2
    assert "slower, because it does more than add constants to counts" in text
    m.jump("odd", 1 + sp.sin(X * t))
    assert "both counts and time that is not monotone" in m.compile().explain()


def test_a_queue_whose_rates_never_change_is_left_to_the_general_loop():
    m = pp.Model()
    busy = m.count("busy", 0)
    m.jump("arrive", 9, {busy: busy + 1})
    m.jump("call", 1)
    m.delayed("leave", "arrive", pp.LogNormal(0, 1), {busy: busy - 1})
    assert "no simple event changes a rate" in m.compile().explain()


def rough_signal(m, knots=400):
    """It has a knot for about each event, unevenly spaced, and often touches 0."""
    rng = np.random.default_rng(1)
    times = 3 + np.cumsum(rng.uniform(0.2, 1.8, knots))
    values = rng.gamma(2, 0.7, knots) * (rng.random(knots) < 0.8)
    values[0] = 1
    return m.signal("rough", times, values, interpolation="linear"), times, values


@pytest.mark.parametrize("beside", ["nothing", "steps", "pole", "trigger", "condition"])
def test_windows_span_the_knots_of_a_linear_signal(beside):
    m = pp.Model()
    signal, times, values = rough_signal(m)
    X = m.count("X", 1)
    m.jump("event", signal * sp.Min(X, 1), {X: X + 1})
    if beside == "steps":
        m.jump("other", m.signal("steps", [0, 100], [1, 0]))
    elif beside == "pole":
        m.jump("other", 1 / sp.sqrt(sp.Abs(t - 150.3)))
    elif beside == "trigger":
        m.trigger("other", {X: X + 1}, at=times[::7])
    elif beside == "condition":
        m.trigger("other", {X: X + 1}, when=signal > 3)
    sim = m.compile()
    assert is_small(sim)
    # Only a window that spans knots leaves so much room.
    assert sim.run(420, seed=1).stats.rejected > 300
    grid = np.union1d(times, np.linspace(0, 420, 100_000))
    mean = integrate.cumulative_trapezoid(np.interp(grid, times, values), grid, initial=0)
    runs = sim.ensemble(420, 100, seed=1, keep_events=True).runs
    found = np.concatenate([run.times("event") for run in runs])
    assert_mean([run.counts["event"] for run in runs], mean[-1])
    assert np.all(np.interp(found, times, values) > 0)
    # Within its piece, an event lies where the signal is high as often as it should.
    pieces = np.concatenate([[0], times, [420]])
    cuts = np.interp(pieces, grid, mean)
    level = np.interp(found, grid, mean)
    piece = np.searchsorted(cuts, level) - 1
    assert_law((level - cuts[piece]) / np.diff(cuts)[piece], "uniform")
    assert_law(level / mean[-1], "uniform")


def test_a_signal_that_falls_below_zero_after_many_knots_is_an_error():
    m = pp.Model()
    values = np.append(np.ones(200), -1)
    m.jump("event", m.signal("rate", np.arange(201), values, interpolation="linear"))
    with pytest.raises(pp.SimulationError, match=r"is negative .* t = 199\.5"):
        pp.simulate(m, 300, seed=1)
