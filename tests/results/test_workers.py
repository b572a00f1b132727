"""Sweeps, and ensembles on process pools and Dask."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from samples import assert_same, births, hawkes, walk
from support import assert_mean

import pointproc as pp
from pointproc.simulation import workers

JOBS = {
    births: {"save_at": [1, 2], "sweep": {"b": np.linspace(1, 50, 150)}, "params": {"c": 2}},
    hawkes: {"runs": 100, "history": pp.Events([0], "spike", marks={"size": [3]})},
    walk: {"runs": 50, "save_at": "events", "initial": {"x": 4}},
}


def assert_alike(**where):
    for build, options in JOBS.items():
        sim = build().compile()
        here = sim.ensemble(3, seed=1, threads=1, **options)
        assert_same(here, sim.ensemble(3, seed=1, **where, **options))


def test_threads_change_nothing():
    assert_alike(threads=2)
    with ThreadPoolExecutor(2) as pool:
        assert_alike(client=pool)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_process_pool_changes_nothing(start):
    births().compile().ensemble(1, runs=100, threads=2)
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as pool:
        assert_alike(client=pool, threads=2)


def test_dask_changes_nothing_even_if_a_worker_dies():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert_alike(client=client)
        sim, job = births().compile(), {"runs": 400, "seed": 1, "save_at": [500, 5000]}
        victim, placed = next(iter(client.run(os.getpid).values())), []
        place = workers.Dispatcher._place

        def place_and_kill(self, batch, *result):
            placed.append(len(batch.starts.runs))
            if len(placed) == 3:
                assert sum(placed) < 400
                os.kill(victim, signal.SIGKILL)
            return place(self, batch, *result)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(workers.Dispatcher, "_place", place_and_kill)
            there = sim.ensemble(5000, client=client, **job)
        assert victim not in client.run(os.getpid).values()
        assert_same(there, sim.ensemble(5000, **job))


def test_a_closed_client_is_named():
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    sim = births().compile()
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        threading.Timer(0.3, client.close).start()
        with pytest.raises((pp.SimulationError, ValueError), match=r"client (was|is) closed"):
            sim.ensemble(1e15, runs=4, client=client, keep_events=False)
        with pytest.raises(ValueError, match="Dask client is closed"):
            sim.ensemble(1, client=client)


def test_cancelled_batches_are_named():
    class Cancelling(Executor):
        def submit(self, *_):
            future = Future()
            future.cancel()
            future.set_running_or_notify_cancel()
            return future

    with pytest.raises(pp.SimulationError, match="cancelled a batch") as caught:
        births().compile().ensemble(1, runs=4, client=Cancelling())
    assert set(caught.value.partial.status) == {"interrupted"}


def test_what_the_workers_return_counts_against_the_memory(monkeypatch):
    monkeypatch.setattr(workers, "room_for_events", iter([10**5] + 999 * [10**9]).__next__)
    with ThreadPoolExecutor(1) as pool, pytest.raises(pp.SimulationError, match="keep_events="):
        births().compile().ensemble(10, runs=1000, client=pool)


def test_the_program_is_not_sent_with_every_batch():
    class Counting(ThreadPoolExecutor):
        def submit(self, work, batch, packed):
            sent.append(packed is not None)
            return super().submit(work, batch, packed)

    sent = []
    with Counting(1) as pool:
        births().compile().ensemble(1, runs=20_000, client=pool, keep_events=False)
    assert sum(sent) == 1
    assert 2 < len(sent) < 100


def test_a_sweep_gives_each_run_its_values():
    sim, rates = births().compile(), np.repeat([2.0, 30.0], 4000)
    ensemble = sim.ensemble(1, sweep={"b": rates}, seed=1, keep_events=False)
    assert_mean(ensemble.counts["birth"].reshape(2, -1).T, [2, 30])
    alone = sim.run(1, seed=ensemble.runs[-1].seed, params={"b": 30}, keep_events=False)
    assert_same(alone, ensemble.runs[-1])


def test_swept_parameters_are_coordinates():
    m = pp.Model()
    i, X = m.index("i", 2), m.count("X", [0, 0])
    m.reaction(0, X[i], m.parameter("k", [1, 1])[i] * m.parameter("time", 1), over=i, name="make")
    sweep = {"k": [[0, 9], [9, 0], [0, 0]], "time": [1, 2, 3]}
    ensemble = m.compile().ensemble(5, sweep=sweep, save_at=[1, 5], seed=1)
    assert (ensemble.final["X"] > 0).tolist() == [[False, True], [True, False], [False, False]]
    dataset, frame = ensemble.to_xarray(), ensemble.to_pandas()
    assert dataset["X"].dims == ("run", "time", "member.X")
    assert dataset.coords["k"].values.tolist() == sweep["k"]
    assert dataset.coords["sweep.time"].values.tolist() == sweep["time"]
    assert frame.loc[(1, 5.0)].tolist() == [9, 0, 2, *ensemble.final["X"][1]]


def test_auto_chooses_for_each_run_of_a_sweep(tmp_path):
    m = pp.Model()
    k = m.parameter("k", 0.5)
    m.jump("n", 50 + pp.history("n", k * pp.steps([0, 1], [1])))
    ensemble = m.compile().ensemble(5, sweep={"k": [0.5, -0.1]}, seed=1)
    ensemble.save(tmp_path / "sweep.npz")
    for result in (ensemble, pp.load(tmp_path / "sweep.npz")):
        assert result.runs[0].method == "branching" != result.runs[1].method
        assert set(result.method.split(", ")) == {run.method for run in result.runs}
    with pytest.raises(pp.SimulationError, match=r"in run 1 \(k=-0.1\), 'branching' cannot"):
        m.compile("branching").ensemble(5, sweep={"k": [0.5, -0.1]})


@pytest.mark.parametrize("pool", [lambda: None, lambda: ThreadPoolExecutor(2)])
def test_a_failed_run_is_named_with_its_parameters(pool):
    sweep = {"b": np.where(np.arange(500) == 321, -1, 5)}
    with pytest.raises(pp.SimulationError, match=r"in run 321 \(c=2.0, b=-1.0\)") as caught:
        births().compile().ensemble(1, sweep=sweep, params={"c": 2}, seed=1, client=pool())
    partial = caught.value.partial
    assert partial.status[321] == "failed"
    k = np.flatnonzero(partial.status == "finished")[-1]
    alone = births().compile().run(1, seed=partial.runs[k].seed, params={"b": 5, "c": 2})
    assert_same(partial.runs[k], alone)


def test_ctrl_c_ends_the_work_of_an_executor():
    sim = births().compile()
    with ThreadPoolExecutor(2) as pool:
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt) as caught:
            sim.ensemble(1e15, runs=4, client=pool, keep_events=False)
        assert pool.submit(time.sleep, 0).result(timeout=60) is None
    assert set(caught.value.partial.status) == {"interrupted"}


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"sweep": {"b": [1, 2]}, "runs": 3}, ValueError, "has 2 values, and there are 3 runs"),
        ({"sweep": {"b": [1, 2], "c": [1]}}, ValueError, "has 1 values"),
        ({"sweep": {"b": 1}}, ValueError, "one number for each run"),
        ({"sweep": {"b": [[1, 2]]}}, ValueError, r"needs \(1,\)"),
        ({"sweep": {"bb": [1]}}, ValueError, "Did you mean 'b'"),
        ({"sweep": {"b": [1]}, "params": {"b": 1}}, ValueError, "both"),
        ({"client": "tcp://"}, TypeError, "Dask Client"),
        ({"runs": 0}, ValueError, "from 1"),
        ({"runs": 10**9, "save_at": np.zeros(10**4)}, MemoryError, "160,088.0 GB.*fewer runs"),
    ],
)
def test_a_bad_option_names_its_cause(options, error, message):
    with pytest.raises(error, match=message):
        births().compile().ensemble(1, **options)


@pytest.mark.parametrize(("threads", "largest"), [(2, 2), (100, 20), (500, 80)])
def test_batches_lengthen_with_the_cluster(threads, largest):
    sizes = []

    class QuarterSecondRuns(Executor):
        _max_workers = threads

        def submit(self, work, batch, job):
            sizes.append(len(batch.starts.runs))
            future = Future()
            future.set_result(work(batch, job)._replace(seconds=len(batch.starts.runs) / 4))
            return future

    sim = pp.models.sir().compile()
    sim.ensemble(1e-6, runs=400 * threads, client=QuarterSecondRuns(), keep_events=False)
    assert max(sizes) == largest
