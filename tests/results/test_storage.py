"""`save` and `pp.load`."""

import contextlib
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st

import pointproc as pp

OPTIONS = [{}, {"save_at": [1, 2], "keep_events": True}, {"save_at": "events"}, {"save_at": []}]
MODELS = [samples.births, samples.hawkes, samples.clocks, samples.delays, samples.walk, pp.Model]


@pytest.mark.parametrize("build", MODELS)
@pytest.mark.parametrize("options", OPTIONS)
def test_what_is_stored_comes_back_whole(build, options, tmp_path):
    sim = build().compile()
    run, ensemble = sim.run(3, **options), sim.ensemble(3, runs=5, max_events=20, **options)
    for result in (run, ensemble, ensemble.runs[3], sim.run(0)):
        result.save(tmp_path / "result")
        loaded = pp.load(tmp_path / "result")
        samples.assert_same(loaded, result)
        samples.assert_same(pickle.loads(pickle.dumps(result)), result)
        loaded.save(tmp_path / "again")
        assert (tmp_path / "again").read_bytes() == (tmp_path / "result").read_bytes()


def test_numpy_alone_opens_it(tmp_path):
    sweep = {"b": [1, 2**10]}
    ensemble = samples.births().compile().ensemble(2, sweep=sweep, save_at=[1, 2], seed=1)
    ensemble.save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz", allow_pickle=False) as file:
        column = json.loads(file["header"].tobytes())["saved"]["X"]["first"]
        assert (file["version"], file["sweep.0"].tolist()) == (1, sweep["b"])
        assert np.array_equal(file["saved"][..., column], ensemble["X"])
    samples.assert_same(pp.load(tmp_path / "a.npz"), ensemble)


KILLED = """
import os, sys, pointproc as pp
from pointproc import archive
write = archive.npy.write_array_header_1_0
def die_midway(entry, header):
    write(entry, header)
    if header["descr"] == "<i4":
        os.kill(os.getpid(), 9)
archive.npy.write_array_header_1_0 = die_midway
pp.simulate(pp.models.hawkes_network(), 1000).save(sys.argv[1])
"""


def test_a_killed_writer_leaves_the_earlier_file_whole(tmp_path):
    run = pp.simulate(samples.births(), 1)
    run.save(tmp_path / "run")
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path / "run"]).returncode == -9
    if sys.platform == "linux":
        assert [path.name for path in tmp_path.iterdir()] == ["run"]
    samples.assert_same(pp.load(tmp_path / "run"), run)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """For some models: a simulator, the bytes of a stored result, and its arrays."""
    path, files = tmp_path_factory.mktemp("stored") / "file.npz", []
    rich = [samples.hawkes(pp.steps([0, 2], [0.3]) + 1 / (2 + pp.age) ** 2), samples.hawkes()]
    sims = [m.compile(method) for m in rich for method in ("coevolve", "branching")]
    results = [
        (sim, result)
        for sim in sims + [build().compile() for build in [*MODELS[2:5], samples.flow]]
        for result in (sim.run(2, seed=1), sim.ensemble(2, 2, seed=1, **OPTIONS[1]))
    ]
    m = pp.Model()
    i, j, X = m.index("i", 2), m.index("j", 3), m.count("X", 0, shape=(2, 3))
    m.jump("come", 1, {X[i, j]: X[i, j] + 1}, over=(i, j))
    m.trigger("look", at=[m.parameter("when", 2) + i], over=(i, j))
    sim = m.compile()
    cut = sim.ensemble(2, sweep={"X": np.ones((2, 2, 3))}, seed=1, max_events=3)
    results.append((sim, sim.resume(cut, 2, save_at=[2], keep_events=True)))
    for sim, result in results:
        result.save(path)
        with np.load(path) as file:
            files.append((sim, path.read_bytes(), dict(file)))
    return path, files


def test_other_files_are_refused(stored):
    path, [(_, content, arrays), *_] = stored
    for write, message in [
        (lambda: path.write_bytes(b""), "no stored result"),
        (lambda: path.write_bytes(content[:-30]), "damaged"),
        (lambda: np.savez(path, time=[1]), "read_events"),
        (lambda: np.savez(path, **arrays | {"version": 3}), "version 3.*newer pointproc"),
        (lambda: np.savez(path, **arrays | {"t": np.array([print])}), "pickle"),
    ]:
        write()
        with pytest.raises(pp.FormatError, match=message):
            pp.load(path)


@settings(deadline=None)
@given(st.data())
def test_fuzzed_bytes_are_refused_or_change_nothing(stored, data):
    path, files = stored
    content = bytearray(data.draw(st.sampled_from(files))[1])
    path.write_bytes(content)
    original = pp.load(path)
    for _ in range(data.draw(st.integers(1, 3))):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    path.write_bytes(content)
    with contextlib.suppress(pp.FormatError):
        samples.assert_same(pp.load(path), original)


ODD = st.sampled_from([-2, -1, 0, 1, 2, 7, 2**31, 2**62, 0.5, 1e300, np.nan, np.inf, -np.inf])


def alter(data, value):
    """A header or an array with one fault."""
    if isinstance(value, np.ndarray):
        value = value.copy()
        if not value.size or data.draw(st.booleans()):
            return np.resize(value, data.draw(st.lists(st.integers(0, 6), max_size=2)))
        with np.errstate(all="ignore"):
            odd = np.array(data.draw(ODD)).astype(value.dtype)
        value.flat[data.draw(st.integers(0, value.size - 1))] = odd
        return value
    if isinstance(value, dict) and value and data.draw(st.integers(0, 5)):
        key = data.draw(st.sampled_from(sorted(value)))
        return value | {key: alter(data, value[key])}
    return data.draw(ODD | st.sampled_from([None, "", "count", [], ["x"], {}, {"x": {}}, True]))


@settings(deadline=None)
@given(st.data())
def test_fuzzed_arrays_are_refused_or_give_a_result_that_works(stored, data):
    path, files = stored
    sim, _, arrays = data.draw(st.sampled_from(files))
    name = data.draw(st.sampled_from(["header"] * 5 + sorted(arrays)))
    if name == "header":
        header = alter(data, json.loads(arrays[name].tobytes()))
        faulty = np.frombuffer(json.dumps(header).encode(), np.uint8)
    else:
        faulty = alter(data, arrays[name])
    np.savez(path, **arrays | {name: faulty})
    try:
        result = pp.load(path)
    except pp.FormatError:
        return
    run = result if isinstance(result, pp.Run) else result.runs[0]
    assert repr(result)
    assert all(len(run[name]) == len(run.t) for name in run._context.saved)
    assert dict(run.final).keys() == run.final.keys()
    # Any other exception, as for a panic of the engine, fails the test.
    with contextlib.suppress(ValueError, pp.SimulationError):
        assert len(run.events.process) == len(run.events)
        assert sim.resume(run, 3, max_events=1000).t_end <= 3
        assert np.max(sim.resume(result, 3, max_events=1000).t_end) <= 3
