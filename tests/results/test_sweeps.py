"""Sweeps of first states and of arrays."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import samples
from support import assert_mean

import pointproc as pp


def decays():
    m = pp.Model("decays")
    i, X, w = m.index("i", 3), m.count("X", [5, 5, 5]), m.variable("w", 0.0)
    rate, pick = m.parameter("rate", [1.0, 2.0, 3.0]), m.parameter("pick", 0)
    m.jump("decay", rate[i] * X[i], {X[i]: X[i] - 1}, over=i)
    m.jump("seen", X[pick], {w: w + 0.5})
    return m


def test_each_run_starts_from_its_own_count():
    sim, starts = samples.births().compile(), np.tile([0, 200], 2000)
    ensemble = sim.ensemble(1, sweep={"X": starts}, save_at=[0], seed=1)
    assert (ensemble["X"][:, 0] == starts).all()
    for k in (0, 1):
        assert_mean(ensemble.final["X"][k::2], 20 + (starts[k] - 20) * np.exp(-1))


@pytest.mark.parametrize("keep_events", [False, True])
def test_a_swept_run_is_the_run_with_those_values(keep_events, tmp_path):
    rng, sim = np.random.default_rng(1), decays().compile()
    sweep = {"X": rng.integers(0, 90, (60, 3)), "w": rng.random(60), "rate": rng.random((60, 3))}
    options = {"save_at": [0, 1], "keep_events": keep_events}
    ensemble = sim.ensemble(1, sweep=sweep, seed=1, threads=2, **options)
    for k, run in enumerate(ensemble.runs):
        given = {"initial": {"X": sweep["X"][k], "w": sweep["w"][k]}}
        given["params"] = {"rate": sweep["rate"][k]}
        samples.assert_same(sim.run(1, seed=run.seed, **given, **options), run)
    with ThreadPoolExecutor(2) as pool:
        samples.assert_same(sim.ensemble(1, sweep=sweep, seed=1, client=pool, **options), ensemble)
    ensemble.save(tmp_path / "swept")
    samples.assert_same(pp.load(tmp_path / "swept"), ensemble)
    ensemble.runs[3].save(tmp_path / "one")
    samples.assert_same(sim.resume(pp.load(tmp_path / "one"), 2), sim.resume(ensemble, 2).runs[3])


def test_a_swept_state_labels_the_runs_beside_its_path():
    sweep = {"X": [[1, 2, 3], [4, 5, 6]], "w": [0.5, 1.5], "rate": [1, 2]}
    ensemble = decays().compile().ensemble(1, sweep=sweep, save_at=[0, 1])
    data, frame = ensemble.to_xarray(), ensemble.to_pandas()
    assert data["sweep.X"].dims == ("run", "member.X")
    assert (data["X"].isel(time=0) == data["sweep.X"]).all()
    assert (list(data["sweep.w"]), list(data["rate"])) == ([0.5, 1.5], [1, 2])
    assert list(frame["sweep.X[1]"]) == [2, 2, 5, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sweep": {"X": [1, 2.5]}}, r"sweep\['X'\] must be whole .* holds 2.5"),
        ({"sweep": {"X": [1, -1]}}, "must be whole"),
        ({"sweep": {"X": [2**53 + 1]}}, "must be whole"),
        ({"sweep": {"w": [1, np.inf]}}, "must be finite"),
        ({"sweep": {"X": [[1, 2], [3, 4]]}}, r"needs \(2,\) or \(2, 3\)"),
        ({"sweep": {"X": [[1, 2, 3], 4]}}, "values of one shape"),
        ({"sweep": {"x": [1]}}, "no parameter, count or variable"),
        ({"sweep": {"w": [1]}, "initial": {"w": 2}}, "both initial and sweep"),
    ],
)
def test_a_wrong_sweep_says_why(options, message):
    with pytest.raises(ValueError, match=message):
        decays().compile().ensemble(1, **options)


def test_a_failure_names_the_swept_state():
    m = pp.Model()
    m.jump("tick", m.variable("x", 1.0))
    with pytest.raises(pp.SimulationError, match=r"in run 1 \(x=-2.0\)"):
        m.compile().ensemble(1, sweep={"x": [1, -2]})
