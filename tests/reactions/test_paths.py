"""One seed gives one path, whichever loop fires its events: the general one, a sprint or a lane."""

from functools import cache

import numpy as np
import pytest
from reactions.master import CLASSIC
from support import assert_mean, assert_poisson

import pointproc as pp

LARGEST = 2**53 - 1


@cache
def ring(size, watched=False):
    """Three reactions for each site. A condition on the counts sends events the long way."""
    m = pp.Model()
    X = m.counts(**{f"X{k}": 40 + 7 * k for k in range(size)})
    for k in range(size):
        m.reaction(X[k], X[(k + 1) % size], 1 + k / 3)
        m.reaction(2 * X[k], X[k - 1], 0.01)
        m.reaction(0, 2 * X[k], 9.0)
    m.observe("total", sum(X))
    if watched:
        m.stop_when(sum(X) > 10**9)
    return m


def assert_same(run, other):
    assert (run.status, run.t_end, run.stats) == (other.status, other.t_end, other.stats)
    assert dict(run.final) == dict(other.final)
    assert dict(run.counts) == dict(other.counts)


@pytest.mark.parametrize("size", [2, 12])
@pytest.mark.parametrize("method", [*CLASSIC, "tau_leap"])
def test_what_is_saved_or_kept_leaves_the_path_alone(method, size):
    sim, times = ring(size).compile(method), np.linspace(0, 20, 301)
    kept = sim.run(20, seed=3)
    saved = sim.run(20, seed=3, save_at=times)
    stepped = sim.run(20, seed=3, save_at="events", keep_events=True)
    for run in (saved, stepped, sim.run(20, seed=3, keep_events=False)):
        assert_same(run, kept)
    assert np.array_equal(stepped.events.time, kept.events.time)
    last = np.searchsorted(stepped.t, times[1:], side="right") - 1
    assert np.array_equal(saved["total"][1:], stepped["total"][last])
    cut = sim.run(20, seed=3, max_events=1234)
    assert np.array_equal(cut.events.time, kept.events.time[:1234])


@pytest.mark.parametrize("size", [2, 12])
@pytest.mark.parametrize("method", CLASSIC)
def test_a_sprint_gives_the_events_of_the_general_loop(method, size):
    quick, general = (ring(size, watched).compile(method).run(5, seed=3) for watched in (0, 1))
    assert np.array_equal(quick.events.process, general.events.process)
    # A running total is summed afresh at other moments, which shows in its last digits.
    assert quick.events.time == pytest.approx(general.events.time, rel=1e-10)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (ring(1), {"t_end": 30}),
        (ring(2), {"t_end": 3, "t_start": -2, "save_at": np.linspace(-2, 3, 40)}),
        (ring(4), {"t_end": 3, "max_events": 1500, "save_at": [0, 1, 2]}),
        (ring(6), {"t_end": 1}),
        (ring(10), {"t_end": 1}),
        (pp.models.sir(), {"t_end": np.inf, "save_at": [10, 50]}),
        (pp.models.sir(b=0, c=1e-300), {"t_end": np.inf}),
        (pp.models.sir(), {"t_end": 50, "params": {"b": 5e-4}, "initial": {"I": 3}}),
    ],
)
def test_a_run_is_the_same_in_a_lane_and_alone(model, options):
    sim, options = model.compile("direct"), {"keep_events": False, **options}
    ensemble = sim.ensemble(runs=70, threads=1, seed=5, **options)
    for run in ensemble.runs:
        alone = sim.run(seed=run.seed, **options)
        assert_same(run, alone)
        if "save_at" in options:
            assert all(np.array_equal(run[name], alone[name]) for name in run.final)
    for runs, threads in [(3, 1), (7, 1), (33, 2), (70, 3)]:
        other = sim.ensemble(runs=runs, threads=threads, seed=5, **options)
        for k in range(runs):
            assert_same(other.runs[k], ensemble.runs[k])


@pytest.mark.parametrize("runs", [1, 40])
@pytest.mark.parametrize("method", [*CLASSIC, "tau_leap"])
def test_a_count_overflows_at_its_very_event(method, runs):
    m = pp.Model()
    m.reaction(0, 2 * m.count("X", LARGEST - 50_001), 1.0, name="birth")
    with pytest.raises(pp.SimulationError, match=r"birth.*overflow") as caught:
        m.compile(method).ensemble(1e6, runs, threads=1, seed=1, keep_events=False)
    partial = caught.value.partial
    failed = partial.status == "failed"
    assert set(partial.counts["birth"][failed]) == {25_000}


@pytest.mark.parametrize("constant", [-1.0, 1e294])
@pytest.mark.parametrize("method", [*CLASSIC, "tau_leap"])
def test_a_rate_that_turns_invalid_is_an_error(method, constant):
    m = pp.Model()
    X, Y = m.counts(X=0, Y=0)
    m.reaction(0, 20 * X, 1.0)
    m.reaction(X, X + Y, m.parameter("k", 1.0), name="bad")
    with pytest.raises(pp.SimulationError, match=r"bad.* is (negative|infinite)"):
        m.compile(method).ensemble(100, 20, seed=1, params={"k": constant}, keep_events=False)


@pytest.mark.parametrize("method", CLASSIC)
def test_a_huge_rate_that_comes_and_goes_leaves_no_trace(method):
    """Each event of rate 1 arms a race between two of 10^20 and 3 * 10^20, which ends at once."""
    m = pp.Model()
    X = m.count("X", 0)
    m.reaction(0, X, 1.0, name="arm")
    m.reaction(X, 0, 1e20, name="slow")
    m.reaction(X, 0, 3e20, name="quick")
    counts = m.compile(method).ensemble(11, 4000, t_start=1, seed=1, keep_events=False).counts
    assert np.array_equal(counts["arm"], counts["slow"] + counts["quick"])
    assert_poisson(counts["arm"], 10)
    assert_mean(counts["slow"], 2.5)
