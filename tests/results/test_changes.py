"""Runs that go on with other parameters or states, and ensembles that go on."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import samples
import sympy as sp
from support import assert_mean, assert_same_mean

import pointproc as pp

RUNS = 3000
CHANGE, END = 1.0, 3.0


def epidemic(m, k):
    i = m.index("i", 3)
    X = m.count("X", [9, 3, 0])
    half = k / 2
    m.jump("catch", half * sp.Sum(X[i], (i, 0, 2)) / (1 + X[i]), {X[i]: X[i] + 1}, over=i)
    m.reaction(X[i], 0, 1.0, over=i, name="lose")
    return {X[0]: 0, X[1]: 0, X[2]: 12}, {"X": [0, 0, 12]}


def ageing(m, k):
    on = m.count("on", 1)
    m.clock("wear", pp.Weibull(3, k))
    m.clock("late", pp.Gamma(4, 0.3), when=k > 1)
    m.clock("paused", pp.Gamma(9, 0.1), when=on > 0, memory="resume")
    m.clock("moved", pp.Weibull(2, 1), since=k)
    m.clock("overdue", pp.Uniform(0, 1 / k))
    m.clock("fixed", pp.Fixed(0.9 / k))
    m.clock("atom", pp.Hazard(0.1, atoms={0.8 * k: 0.5}))
    return {on: 0}, {"on": 0}


def queue(m, k):
    N, size = m.count("N", 0), m.mark("size", pp.Poisson(k))
    m.jump("arrive", 4, marks=size)
    m.delayed("leave", "arrive", pp.Gamma(4, k / 2), {N: N + size + sp.floor(k)})
    m.trigger("full", {N: 0}, when=N > 20)
    return {N: 25}, {"N": 25}


def growth(m, k):
    w, x = m.variable("w", 1.0), m.variable("x", 0.0)
    m.flow(w, k * sp.sqrt(w))
    m.flow(x, k - x)
    m.jump("loss", w / 2, {w: w / 2, x: x / 2})
    m.trigger("high", when=x > 0.75)
    m.trigger("passed", when=pp.t > 1 / k)
    return {w: 3}, {"w": 3}


def excited(m, k):
    N = m.count("N", 0)
    m.jump("spike", k + sp.tanh(k * pp.history("spike", sp.exp(-pp.age))), {N: N + 1})
    return {N: 0}, {"N": 0}


def changing(build):
    m = pp.Model()
    return m, build(m, m.parameter("k", 0.5))[1]


CASES = [
    (build, method)
    for build in (epidemic, ageing, queue, growth, excited)
    for method in pp.methods(changing(build)[0])
]


def outcome(names, *parts):
    counts = [sum(part.counts[name] for part in parts) for name in names.counts]
    values = np.column_stack([*counts, *(parts[-1].final[name] for name in names.final)])
    return np.hstack([values, values**2])


@pytest.mark.parametrize(("build", "method"), CASES)
def test_a_change_does_what_a_trigger_would(build, method):
    whole = pp.Model()
    k = whole.variable("k", 0.5)
    whole.trigger("change", {k: 2, **build(whole, k)[0]}, at=[CHANGE])
    expected = whole.compile().ensemble(END, RUNS, seed=1, keep_events=False)
    m, initial = changing(build)
    sim = m.compile(method)
    first = sim.ensemble(CHANGE, RUNS, seed=2)
    later = sim.resume(first, END, params={"k": 2}, initial=initial)
    assert_same_mean(outcome(later, first, later), outcome(later, expected))
    for number in (0, 7):
        alone = sim.resume(first.runs[number], END, params={"k": 2}, initial=initial)
        samples.assert_same(alone, later.runs[number])


def test_births_and_deaths_after_a_change_have_their_closed_form():
    sim = samples.births().compile()
    rates = np.tile([5.0, 30.0], RUNS)
    first = sim.ensemble(1, sweep={"b": rates}, seed=1, keep_events=False)
    later = sim.resume(first, 2, params={"c": 3}, keep_events=False)
    for k, b in enumerate(rates[:2]):
        mean = b * (1 - np.exp(-1)) * np.exp(-3) + b / 3 * (1 - np.exp(-3))
        assert_mean(later.final["X"][k::2], mean)
    assert list(later.sweep) == ["b"]
    last = sim.resume(later, 3, params={"b": 0}, initial={"X": 100}, keep_events=False)
    assert not last.sweep
    assert not last.counts["birth"].any()
    assert_mean(last.final["X"], 100 * np.exp(-3))


def test_a_formula_follows_a_change_and_a_first_state_does_not():
    m = pp.Model()
    a = m.parameter("a", 1)
    x, double = m.variable("x", 10 * a), m.parameter("double", 2 * a)
    m.flow(x, double)
    sim = m.compile()
    assert sim.resume(sim.run(1), 2, params={"a": 3}).final["x"] == pytest.approx(18)
    held = sim.run(1, params={"double": 5})
    assert sim.resume(held, 2, params={"a": 3}).final["x"] == pytest.approx(20)
    swept = sim.resume(sim.ensemble(1, sweep={"a": [1, 2]}), 2, params={"double": 1})
    assert swept.final["x"] == pytest.approx([13, 25])


def test_a_condition_fires_if_the_change_turns_it_true():
    m = pp.Model()
    X, limit = m.count("X", 0), m.parameter("limit", 5)
    m.trigger("over", when=limit < X)
    sim = m.compile()
    below, above = sim.run(1), sim.run(1, initial={"X": 6})
    assert list(sim.resume(below, 2, initial={"X": 6}).events.time) == [1]
    assert list(sim.resume(below, 2, params={"limit": -1}).events.time) == [1]
    assert not sim.resume(below, 2, initial={"X": 6}, params={"limit": 9}).events
    assert not sim.resume(above, 2, initial={"X": 7}).events


def planned(by_member):
    m = pp.Model()
    i, when = m.index("i", 3), m.parameter("when", [2, 1, 3])
    m.trigger("go", at=[when[i]] if by_member else [when[0], when[1], when[2]], over=i)
    return m.compile()


def fired(*parts):
    return [
        pair for part in parts for pair in zip(part.events.time, part.events.member, strict=True)
    ]


def test_a_trigger_follows_its_new_times_from_the_instant_of_the_change():
    sim = planned(by_member=True)
    first, ensemble = sim.run(1), sim.ensemble(1, 2)
    assert fired(first) == [(1, 1)]
    for when, expected in [
        ([0.5, 4, 2], [(2, 2), (4, 1)]),
        ([1, 1, 1], [(1, 0), (1, 2)]),
        ([1, 1, 3], [(1, 0), (3, 2)]),
    ]:
        assert fired(sim.resume(first, 9, params={"when": when})) == expected
        assert fired(sim.resume(ensemble, 9, params={"when": when}).runs[1]) == expected
    for most in (0, 1):
        cut = sim.resume(first, 9, params={"when": 1}, max_events=most)
        assert fired(cut, sim.resume(cut, 9)) == [(1, 0), (1, 2)]


@pytest.mark.parametrize("by_member", [False, True])
def test_a_trigger_that_was_left_due_moves_with_its_time(by_member):
    sim = planned(by_member)
    cut = sim.run(9, params={"when": [1, 1, 1] if by_member else [1, 20, 20]}, max_events=1)
    assert fired(cut) == [(1, 0)]
    later = sim.resume(cut, 9, params={"when": 5 if by_member else [5, 20, 20]})
    assert fired(later) == [(5, 0), (5, 1), (5, 2)]


def test_first_values_and_pending_events_are_drawn_once():
    m = pp.Model()
    m.variable("x", pp.Normal(0, 1), shape=2)
    m.jump("order", m.parameter("k", 0))
    m.delayed("deliver", "order", pp.Uniform(0, 4), pending=5)
    m.schedule("visit", pp.Events([1, 2, 3]))
    sim = m.compile()
    first = sim.ensemble(2, 20, seed=1)
    later = sim.resume(first, 9, params={"k": 0})
    assert len(np.unique(first.final["x"])) == 40
    assert np.array_equal(later.final["x"], first.final["x"])
    assert (first.counts["deliver"] + later.counts["deliver"] == 5).all()
    assert fired(later.runs[0]).count((3, 0)) == later.counts["visit"].max() == 1
    assert sim.run(1, initial={"x": [1, 2]}).final["x"].tolist() == [1, 2]
    assert sim.ensemble(1, sweep={"x": [3, 4]}).final["x"].tolist() == [[3, 3], [4, 4]]


@pytest.mark.parametrize("as_ensemble", [False, True])
def test_a_value_that_is_given_anew_has_none_of_the_error_before(as_ensemble):
    m = pp.Model()
    closed, x = m.variable("closed", 1.0), m.variable("x", 1e12)
    m.flow(closed, -closed)
    m.flow(x, x * sp.cos(pp.t))
    m.jump("tick", 1e-12 * x)
    sim = m.compile()
    first = sim.ensemble(3, 2, keep_events=False) if as_ensemble else sim.run(3)
    # Within the error that x had, this rate would count as 0.
    with pytest.raises(pp.SimulationError, match="negative"):
        sim.resume(first, 4, initial={"x": -1})


def hawkes():
    m = pp.Model()
    mu, wave, alpha, tau = m.parameters(mu=1, wave=0.5, alpha=0.5, tau=1)
    decay = m.parameter("decay", 1 / tau)
    m.jump("spike", mu + alpha * pp.history("spike", sp.exp(-decay * pp.age)))
    m.jump("tide", 1 + wave * sp.sin(pp.t))
    return m


@pytest.mark.parametrize("method", ["branching", "coevolve"])
def test_a_baseline_changes_while_the_past_still_excites(method):
    sim = hawkes().compile(method)
    first = sim.ensemble(2, RUNS, seed=1, params={"mu": 5})
    later = sim.resume(first, 80, params={"mu": 0, "alpha": 0.5, "decay": 1})
    # The excitation has come to 5 (1 - exp(-1)), and it fades at the rate 1/2.
    assert_mean(later.counts["spike"], 10 * (1 - np.exp(-1)))


def test_weights_outside_the_terms_of_members_may_change():
    m = pp.Model()
    i, j, A = m.index("i", 2), m.index("j", 2), m.parameter("A", np.zeros((2, 2)))
    m.jump("cause", 0, over=j)
    m.jump("effect", pp.sum(A[i, j] * pp.history("cause", sp.exp(-pp.age), member=j), j), over=i)
    sim = m.compile()
    first = sim.ensemble(1, RUNS, history=pp.Events([0], "cause", member=1), seed=1)
    later = sim.resume(first, 40, params={"A": [[5, 1], [5, 3]]})
    assert_mean(later.counts["effect"], np.array([1, 3]) / np.e)


def test_what_the_past_was_weighed_with_cannot_change():
    sim = hawkes().compile("branching")
    run, swept = sim.run(1, seed=1), sim.ensemble(1, sweep={"alpha": [0.5, 0.2]})
    for earlier, params, message in [
        (run, {"alpha": 0.1}, "'alpha': .* events of 'spike'"),
        (run, {"tau": 2}, "'tau', which changes 'decay'"),
        (run, {"wave": 0}, "'wave': 'branching' has drawn ahead .* 'tide'"),
        (swept, {"alpha": 0.5}, "'alpha'"),
        (sim.ensemble(1, sweep={"tau": [1, 2]}), {"decay": 1}, "'decay'"),
    ]:
        with pytest.raises(ValueError, match=f"resume cannot change {message}"):
            sim.resume(earlier, 2, params=params)
    assert sim.resume(sim.run(1, params={"decay": 3}), 2, params={"tau": 2}).t_end == 2
    thinning = hawkes().compile("coevolve")
    later = thinning.resume(thinning.ensemble(1, RUNS, seed=1), 3, params={"wave": -1})
    assert_mean(later.counts["tide"], 2 + np.cos(3) - np.cos(1))


BUILDS = [
    samples.births,
    samples.hawkes,
    samples.clocks,
    samples.delays,
    samples.flow,
    samples.walk,
]


@pytest.mark.parametrize("build", BUILDS)
def test_each_run_of_an_ensemble_goes_on_as_it_would_alone(build, tmp_path):
    sim, options = build().compile(), {"save_at": [2, 3.5], "keep_events": True}
    first = sim.ensemble(2, 40, seed=1)
    first.save(tmp_path / "first")
    later = sim.resume(first, 4, threads=3, **options)
    lean = sim.ensemble(2, 40, seed=1, keep_events=False)
    samples.assert_same(later, sim.resume(lean, 4, **options))
    samples.assert_same(later, sim.resume(pp.load(tmp_path / "first"), 4, threads=1, **options))
    last = sim.resume(later, 5)
    for k, run in enumerate(first.runs):
        samples.assert_same(alone := sim.resume(run, 4, **options), later.runs[k])
        samples.assert_same(sim.resume(alone, 5), last.runs[k])
    assert sim.resume(first, 4, seed=2).counts != later.counts


def test_auto_keeps_each_run_to_the_side_that_it_began_on():
    m = samples.hawkes()
    for first, other in [("branching", "coevolve"), ("coevolve", "branching")]:
        ensemble = m.compile(first).ensemble(1, 3)
        assert m.compile().resume(ensemble, 2).method == first
        with pytest.raises(pp.ModelError, match=f"compile with '{first}'"):
            m.compile(other).resume(ensemble, 2)


def outbreak():
    m = pp.Model("outbreak")
    X, (b, limit) = m.count("X", 1), m.parameters(b=1, limit=10)
    m.reaction(X, 2 * X, b, name="birth")
    m.stop_when(limit <= X)
    return m


def test_runs_that_have_stopped_go_on_from_their_own_times(tmp_path):
    sim = outbreak().compile()
    first = sim.ensemble(50, RUNS, seed=1, keep_events=False)
    assert (sim.resume(first, 60).t_end == first.t_end).all()
    later = sim.resume(first, 60, params={"limit": 12, "b": 0.5})
    assert_mean(later.t_end - first.t_end, 2 / 10 + 2 / 11)
    later.save(tmp_path / "later")
    for kept in (later, pp.load(tmp_path / "later"), pickle.loads(pickle.dumps(later))):
        assert [run.t_start for run in kept.runs[:50]] == list(first.t_end[:50])
    slowest = np.argmax(first.t_end)
    with pytest.raises(ValueError, match=f"save_at holds 3.0, and run {slowest} has already"):
        sim.resume(first, 60, save_at=[3, 60])
    with pytest.raises(ValueError, match=f"t_end is 3.0, and run {slowest} has already"):
        sim.resume(first, 3)


def test_lanes_and_other_processes_go_on_with_the_same_paths():
    sim, options = samples.births().compile(), {"params": {"c": 2}, "save_at": [2, 3]}
    assert "lanes" in sim.explain()
    first = sim.ensemble(2, sweep={"b": np.arange(200), "X": np.arange(200) % 7}, seed=1)
    later = sim.resume(first, 3, threads=1, **options)
    for k in range(0, 200, 9):
        samples.assert_same(sim.resume(first.runs[k], 3, **options), later.runs[k])
    clocks = samples.clocks().compile()
    aged = clocks.ensemble(2, 50, seed=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        samples.assert_same(sim.resume(first, 3, client=pool, **options), later)
        samples.assert_same(clocks.resume(aged, 4, client=pool), clocks.resume(aged, 4))


def test_a_large_past_is_kept_only_with_the_events():
    m = pp.Model()
    m.jump("order", 0)
    m.delayed("deliver", "order", pp.Fixed(2), pending=m.parameter("n", 1))
    sim, sweep = m.compile(), {"n": [1, 10_000] + [1] * 2000}
    lean = sim.ensemble(1, sweep=sweep, keep_events=False)
    assert sim.resume(lean.runs[0], 3).counts["deliver"] == 1
    for earlier, which in ((lean, "run 1 of this ensemble"), (lean.runs[1], "this run")):
        with pytest.raises(ValueError, match=f"{which} holds none .* keep_events=True"):
            sim.resume(earlier, 3)
    assert list(sim.resume(sim.ensemble(1, sweep=sweep), 3).counts["deliver"]) == sweep["n"]


def test_an_ensemble_that_cannot_go_on_says_why():
    sim = samples.hawkes().compile()
    with pytest.raises(pp.ModelError, match="this ensemble is of another model"):
        samples.births().compile().resume(sim.ensemble(1, 3), 2)
    with pytest.raises(pp.SimulationError) as caught:
        sim.ensemble(1, sweep={"mu": [1, -1]}, threads=1)
    with pytest.raises(ValueError, match="run 1 of this ensemble failed"):
        sim.resume(caught.value.partial, 2)
    with pytest.raises(pp.SimulationError, match=r"in run 0 \(c=-1.0\)"):
        (births := samples.births().compile()).resume(births.ensemble(1, 3), 2, params={"c": -1})
    with pytest.raises(ValueError, match="threads and client are for an ensemble"):
        sim.resume(sim.run(1), 2, threads=2)
