"""The options of a run, and its results."""

import contextlib
import inspect
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from samples import assert_same
from support import assert_mean, peak_memory

import pointproc as pp


def epidemic():
    m = pp.Model("sir")
    S, I, R = m.counts(S=95, I=5, R=0)
    b, c = m.parameters(b=3e-3, c=0.1)
    m.jump("infect", b * (1 + sp.sin(pp.t) / 2) * S * I, {S: S - 1, I: I + 1})
    m.reaction(I, R, c, name="recover")
    m.observe("share", I / 100)
    return m


@pytest.fixture(scope="module")
def sim():
    return epidemic().compile()


def times(run):
    return run.events.time.tolist()


def test_every_kind_of_seed_repeats_its_run(sim):
    for make in (
        lambda: 7,
        lambda: np.int64(7),
        lambda: 2**300,
        lambda: np.random.SeedSequence(7),
        lambda: np.random.default_rng(7),
    ):
        run = sim.run(50, seed=make())
        assert times(run) == times(sim.run(50, seed=make())) == times(sim.run(50, seed=run.seed))
    unseeded, generator = sim.run(50), np.random.default_rng(7)
    assert times(unseeded) == times(sim.run(50, seed=unseeded.seed)) != times(sim.run(50))
    assert times(sim.run(50, seed=generator)) != times(sim.run(50, seed=generator))


def test_a_run_of_an_ensemble_depends_on_its_number_alone(sim):
    few, many = (
        sim.ensemble(50, runs=3, seed=1, threads=1),
        sim.ensemble(50, runs=300, seed=1, threads=2),
    )
    assert times(few.runs[2]) == times(many.runs[2]) == times(sim.run(50, seed=few.runs[2].seed))
    assert times(few.runs[1]) != times(sim.ensemble(50, runs=3, seed=2).runs[0])


def test_results_have_their_shapes_and_types(sim):
    grid = np.arange(51)
    run, ensemble = (
        sim.run(50, seed=1, save_at=grid),
        sim.ensemble(50, runs=4, seed=1, save_at=grid),
    )
    assert (run["I"].dtype, run["share"].dtype) == (np.int64, np.float64)
    assert np.array_equal(run["I"], ensemble["I"][0])
    assert np.array_equal(ensemble.runs[-1]["share"], ensemble["I"][3] / 100)
    assert (ensemble["S"] + ensemble["I"] + ensemble["R"] == 100).all()
    assert np.array_equal(ensemble.counts["recover"], ensemble.final["R"])
    assert run.stats.events == sum(run.counts.values()) == run.stats.candidates - run.stats.rejected
    assert (ensemble.t.shape, ensemble.t_end.tolist(), set(ensemble.status)) == (
        (51,),
        [50] * 4,
        {"finished"},
    )
    assert "sir" in repr(run)
    assert "4 runs" in repr(ensemble)


def test_events_name_their_process_and_member():
    m = pp.Model()
    i, X = m.index("i", 3), m.count("X", [0, 0, 0])
    m.trigger("tick", at=[1])
    m.jump("echo", i, over=i)
    m.reaction(0, X[i], 3 - i, over=i, name="make")
    run = pp.simulate(m, 20, seed=1)
    assert run.events.names == ("tick", "echo", "make")
    assert (np.diff(run.events.time) >= 0).all()
    assert run.times("tick").tolist() == [1]
    assert [len(run.times("make", k)) for k in range(3)] == run.final["X"].tolist()
    assert [len(run.times("echo", k)) for k in range(3)] == run.counts["echo"].tolist()
    assert run.counts["echo"][0] == 0


def test_arrays_are_handed_over_without_a_copy(sim):
    run = sim.run(50, seed=1, save_at=[1, 2], keep_events=True)
    assert not any(
        array.flags.owndata for array in (run.events.time, run["I"], run["share"], run.t)
    )


@pytest.mark.parametrize("runs", [None, 3])
def test_a_converted_result_can_be_changed_alone(sim, runs):
    options = {"seed": 1, "save_at": [1.0, 2.0, 30.0], "keep_events": True}
    if runs:
        options["sweep"] = {"c": [0.1, 0.2, 0.3]}
    result, twin = ((sim.ensemble if runs else sim.run)(30, **options) for _ in range(2))
    dataset, events = result.to_xarray(), (result.runs[0] if runs else result).events
    dataset["S"] *= 2
    arrays = [variable.values for variable in dataset.variables.values()]
    for frame in (result.to_pandas(), events.to_pandas()):
        arrays += [np.asarray(part) for part in (frame.index, *map(frame.get, frame))]
    for array in arrays:
        if array.dtype.kind in "if":
            with contextlib.suppress(ValueError):
                array.flags.writeable = True
                array += 1
    assert_same(result, twin)


def test_what_was_not_kept_says_how_to_keep_it(sim):
    run = sim.run(50, seed=1, save_at=[1], save=["I"])
    with pytest.raises(ValueError, match="keep_events=True"):
        _ = run.events
    with pytest.raises(KeyError, match="add it to save="):
        run["S"]
    with pytest.raises(KeyError, match="Did you mean 'share'"):
        run.final["shar"]
    assert set(run.final) == {"S", "I", "R", "share"}


def test_max_events_cuts_the_same_path(sim):
    whole = sim.run(50, seed=1)
    for limit in (0, 1, 17):
        run = sim.run(50, seed=1, max_events=limit)
        assert (run.status, times(run)) == ("max_events", times(whole)[:limit])
    assert run.t_end == times(whole)[16]


def test_params_and_initial_change_one_run_only(sim):
    options = {"runs": 10_000, "seed": 1, "keep_events": False}
    ensemble = sim.ensemble(2, params={"b": 0, "c": 0.5}, initial={"I": 20}, **options)
    assert_mean(ensemble.final["I"], 20 / np.e)
    assert sim.run(0).final["I"] == 5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"t_end": -1}, ValueError, "t_start <= t_end"),
        ({"t_end": np.nan}, ValueError, "NaN"),
        ({"t_end": "5"}, TypeError, "must be a number"),
        ({"save_at": [2, 1]}, ValueError, "sorted"),
        ({"save_at": [1, 11]}, ValueError, "outside the run"),
        ({"save_at": "event"}, ValueError, "'events'"),
        ({"save": ["J"]}, ValueError, "no state or observable"),
        ({"params": {"bb": 1}}, ValueError, "Did you mean 'b'"),
        ({"params": {"I": 1}}, ValueError, "give it in initial"),
        ({"params": {"b": [1, 2]}}, ValueError, "is one number"),
        ({"initial": {"I": 0.5}}, ValueError, "whole"),
        ({"seed": -1}, ValueError, "negative"),
        ({"seed": 1.5}, TypeError, "integer"),
        ({"max_events": -1}, ValueError, "whole number"),
        ({"history": pp.Events([1], "infect")}, ValueError, "after t_start"),
        ({"history": pp.Events([0], "infekt")}, ValueError, "Did you mean 'infect'"),
        ({"history": pp.Events([0], "infect", member=[1])}, ValueError, "member 1"),
    ],
)
def test_a_bad_option_names_its_cause(sim, options, error, message):
    with pytest.raises(error, match=message):
        sim.run(**{"t_end": 10} | options)


def test_methods_by_name():
    m = epidemic()
    assert m.compile("Co_Evolve").method == "coevolve"
    with pytest.raises(pp.ModelError, match="Did you mean 'ogata'"):
        m.compile("ogatta")
    with pytest.raises(
        pp.ModelError, match=r"'infect' varies with time.*These methods can: .*coevolve"
    ):
        m.compile("RSSACR")


def test_a_simulator_is_a_value():
    m = epidemic()
    sim = m.compile()
    expected = times(sim.run(50, seed=1))
    m.jump("later", 100)
    copy = pickle.loads(pickle.dumps(sim))
    with ThreadPoolExecutor(4) as pool:
        runs = pool.map(lambda each: each.run(50, seed=1), [sim, copy] * 8)
    assert all(times(run) == expected for run in runs)
    assert copy.explain() == sim.explain()
    assert times(pickle.loads(pickle.dumps(sim.run(50, seed=1)))) == expected


def test_a_failed_run_of_an_ensemble_is_named():
    m = pp.Model()
    X = m.count("X", 5)
    m.jump("n", 1, {X: X - 1})
    with pytest.raises(pp.SimulationError, match=r"in run \d+.* X to -1") as caught:
        m.compile().ensemble(2, runs=5000, seed=1)
    assert {"finished", "failed"} <= set(caught.value.partial.status)


@pytest.mark.parametrize("call", ["run", "ensemble"])
def test_ctrl_c_hands_over_what_is_done(call):
    sim = pp.models.hawkes_network(10).compile()
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        getattr(sim, call)(1e12, seed=1, keep_events=False)
    assert np.all(caught.value.partial.status == "interrupted")
    assert caught.value.partial.counts["spike"].sum() > 0


PEAK = """
for sim in map(pp.models.hawkes_network().compile, ("auto", "coevolve")):
    sim.run({}, seed=1, keep_events=False)
"""


def test_memory_does_not_grow_without_kept_events():
    short, long = (peak_memory(PEAK.format(t_end)) for t_end in (2000, 20_000))
    assert long - short < 5e6, "1.2 million more events would take 14 MB"


@pytest.mark.parametrize(
    ("call", "lacking"),
    [("stream", ()), ("ensemble", ()), ("resume", ("t_start", "history"))],
)
def test_the_options_of_run_are_shown_and_no_others_taken(call, lacking):
    sim = pp.Model().compile()
    shown = inspect.signature(getattr(sim, call)).parameters
    for name, option in inspect.signature(sim.run).parameters.items():
        assert name not in shown if name in lacking else shown[name].default == option.default
    for name in ("sed", *lacking):
        with pytest.raises(TypeError, match=rf"{call}\(\) got an unexpected keyword .*'{name}'"):
            getattr(sim, call)(1, 1, **{name: None})


def test_an_ensemble_has_the_stats_of_its_runs(sim, tmp_path):
    ens = sim.ensemble(50, 6, seed=1, keep_events=False)
    ens.save(tmp_path / "runs.npz")
    singles = [sim.run(50, seed=run.seed).stats for run in ens.runs]
    assert ens.stats.rejected.any()
    for stats in (ens.stats, pp.load(tmp_path / "runs.npz").stats):
        for name in ("events", "candidates", "rejected", "ode_steps"):
            assert getattr(stats, name).tolist() == [getattr(one, name) for one in singles]
