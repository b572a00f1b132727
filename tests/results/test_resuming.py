"""Runs that go on: `resume` and `stream`."""

import subprocess
import sys

import numpy as np
import pytest
import samples
import sympy as sp
from support import assert_same_mean, peak_memory

import pointproc as pp


def steps():
    return samples.hawkes(pp.steps([0.5, 1, 2], [1, 0.3]))


def power_law():
    return samples.hawkes(1.2 / (1 + pp.age) ** 2.5)


def rising():
    return samples.hawkes(0.8 * pp.age * sp.exp(-pp.age))


MODELS = [samples.hawkes, steps, power_law, rising, samples.clocks, samples.delays, samples.flow]
CASES = [(build, method) for build in [*MODELS, samples.walk] for method in pp.methods(build())]
RUNS = 1500


def outcome(*parts):
    """The events of each member, and the last states."""
    counts = sum(np.hstack(list(part.counts.values())) for part in parts)
    states = [value for value in parts[-1].final.values() if not isinstance(value, dict)]
    return np.hstack([counts, counts**2, *states])


@pytest.mark.parametrize(("build", "method"), CASES)
def test_a_path_in_parts_has_the_law_of_a_whole_one(build, method):
    sim = build().compile(method)
    whole = [outcome(run) for run in sim.ensemble(4, RUNS, threads=1, seed=1).runs]
    firsts = sim.ensemble(2, RUNS, threads=1, seed=2).runs
    assert_same_mean([outcome(run, sim.resume(run, 4)) for run in firsts], whole)
    assert_same_mean([outcome(*sim.stream(4, 3, seed=seed)) for seed in range(3, 400)], whole)


@pytest.mark.parametrize("build", [samples.hawkes, steps, samples.clocks])
def test_another_method_can_go_on(build):
    one, other = (build().compile(method) for method in pp.methods(build())[:2])
    whole = [outcome(run) for run in one.ensemble(4, RUNS, seed=1).runs]
    firsts = one.ensemble(2, RUNS, seed=2).runs
    assert_same_mean([outcome(run, other.resume(run, 4)) for run in firsts], whole)


def test_branching_and_thinning_each_go_on_from_their_own():
    m = samples.hawkes()
    for first, other in [("branching", "coevolve"), ("coevolve", "branching")]:
        run = pp.simulate(m, 1, first)
        assert m.compile().resume(run, 2).method == first
        with pytest.raises(pp.ModelError, match=f"compile with '{first}'"):
            m.compile(other).resume(run, 2)


@pytest.mark.parametrize("method", ["branching", "coevolve"])
def test_a_run_that_ends_at_its_start_hands_on_its_history(method):
    sim, past = samples.hawkes().compile(method), pp.Events([0], "spike", marks={"size": [100]})
    assert len(sim.resume(sim.run(1, history=past, max_events=0, seed=1), 1).events) > 40


GO_ON = """
import sys, pointproc as pp, samples
for name in sys.argv[2:]:
    run = pp.load(f"{sys.argv[1]}/{name}").runs[7]
    getattr(samples, name)().compile().resume(run, 9).save(f"{sys.argv[1]}/{name}.later")
"""


def test_a_new_process_goes_on_as_this_one_would(tmp_path):
    builds = [samples.hawkes, samples.clocks, samples.delays, samples.flow, samples.walk]
    expected = {}
    for build in builds:
        sim = build().compile()
        ensemble = sim.ensemble(2, runs=10, seed=1)
        ensemble.save(tmp_path / build.__name__)
        expected[build.__name__] = sim.resume(ensemble.runs[7], 9)
    folder = samples.__file__.rpartition("/")[0]
    program = f"import sys; sys.path.append({folder!r})\n{GO_ON}"
    subprocess.run([sys.executable, "-c", program, tmp_path, *expected], check=True)
    for name, run in expected.items():
        samples.assert_same(pp.load(tmp_path / f"{name}.later"), run)


@pytest.mark.parametrize("chunk", [1, 2, 3, 100])
def test_a_cut_inside_an_instant_loses_and_repeats_nothing(chunk):
    m = pp.Model()
    i, X = m.index("i", 2), m.count("X", 0)
    m.trigger("timed", {X: X + 1}, at=[0, 1, 1, 2], over=i)
    m.trigger("crossed", when=X > 2)
    m.delayed("late", "timed", pp.Fixed(1))
    m.clock("tick", pp.Fixed(1), over=i)
    sim, options = m.compile(), {"save_at": [0, 1, 2, 2.5], "keep_events": True}
    whole, parts = sim.run(3, **options), list(sim.stream(3, chunk, **options))
    for read in (lambda r: r.events.time, lambda r: r.events.process, lambda r: r["X"]):
        assert np.concatenate(list(map(read, parts))).tolist() == read(whole).tolist()
    assert [part.status for part in parts] == ["max_events"] * (len(parts) - 1) + ["finished"]
    first = sim.run(1)
    assert len(first.events) + len(sim.resume(first, 3).events) == len(whole.events)


def test_the_seed_and_the_parameters_carry_on():
    sim = samples.births().compile()
    first = sim.run(1, seed=1, params={"c": 0})
    later = sim.resume(first, 2)
    samples.assert_same(later, sim.resume(first, 2))
    assert (later.t_start, later.seed, later.counts["death"]) == (1, 1, 0)
    assert later.final["X"] == first.final["X"] + later.counts["birth"]
    assert not np.isclose(later.events.time[0] - 1, first.events.time[0])
    assert sim.resume(first, 2, seed=2).events.time[0] != later.events.time[0]


def test_a_stream_takes_a_limit_over_all_parts():
    parts = list(samples.births().compile().stream(np.inf, 40, max_events=100, seed=1))
    assert [len(part.events) for part in parts] == [40, 40, 20]


def test_a_stream_sees_an_explosion_at_one_instant():
    m = pp.Model()
    m.clock("again", pp.Fixed(0))
    with pytest.raises(pp.SimulationError, match="one instant"):
        list(m.compile().stream(1, 300_000, keep_events=False))


def test_what_cannot_be_resumed_says_why():
    sim = samples.hawkes().compile()
    run = sim.run(1, seed=1)
    assert samples.hawkes().compile().resume(run, 2).t_end == 2
    for other in (samples.births(), samples.hawkes(0.8 * sp.exp(-2 * pp.age))):
        with pytest.raises(pp.ModelError, match="another model"):
            other.compile().resume(run, 2)
    with pytest.raises(ValueError, match="t_start <= t_end"):
        sim.resume(run, 0.5)
    with pytest.raises(TypeError, match="a run or an ensemble"):
        sim.resume(run.events, 2)
    with pytest.raises(ValueError, match="died out"):
        sim.resume(sim.run(np.inf, params={"mu": 0}), 2)
    with pytest.raises(pp.SimulationError) as caught:
        sim.run(1, params={"mu": -1})
    with pytest.raises(ValueError, match="failed"):
        sim.resume(caught.value.partial, 2)


PEAK = """
parts = pp.models.hawkes_network().compile().stream(float("inf"), seed=1, max_events={0})
assert sum(len(part.events) for part in parts) == {0}
"""


def test_ten_times_the_events_stream_in_the_same_memory():
    short, long = (peak_memory(PEAK.format(events)) for events in (10**7, 10**8))
    assert long < 1.2 * short
