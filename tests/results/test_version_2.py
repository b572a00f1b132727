"""A file of format version 2, which every release must open and resume.

Neither the file nor this model may change. The file holds `second_part()`.
"""

from pathlib import Path

import numpy as np
import pytest

import pointproc as pp

STORED = Path(__file__).with_name("version_2") / "ensemble.npz"
FIRST = np.arange(12).reshape(2, 2, 3)


def wards():
    m = pp.Model("wards")
    i, j = m.index("i", 2), m.index("j", 3)
    X, stays = m.count("X", pp.Poisson(3), shape=(2, 3)), m.parameter("stays", np.full((2, 3), 9.0))
    (limit, visit), beds = m.parameters(limit=1.0, visit=20.0), m.mark("beds")
    met, opened = m.variable("met", 0), m.count("opened", 0)
    m.jump("admit", 1, {X[i, j]: X[i, j] + 1}, over=(i, j))
    m.delayed("leave", "admit", pp.Fixed(stays[i, j]), pending=1)
    plan = pp.Events([0.5, 6], marks={"beds": [2, 5]})
    m.schedule("open", plan, {opened: opened + beds}, marks=beds)
    m.trigger("inspect", at=[visit + i], over=i)
    g = m.graph("g", pp.graphs.contacts([0], [1], [2], [7], directed=True))
    m.flow(met, pp.sum(g.active, g.edge))
    m.stop_when(pp.t >= limit)
    return m


def second_part():
    sim = wards().compile()
    first = sim.ensemble(9, sweep={"X": FIRST, "limit": [1, 3]}, seed=1)
    return sim.resume(first, 4, params={"limit": np.inf}, save_at=[3, 4], keep_events=True)


def test_an_ensemble_opens_with_its_shapes_starts_and_swept_states():
    ensemble, file = pp.load(STORED), np.load(STORED)
    assert file["version"] == 2
    assert [run.t_start for run in ensemble.runs] == [1, 3]
    np.testing.assert_equal(dict(ensemble.sweep), {"X": FIRST})
    np.testing.assert_array_equal(ensemble["X"], file["saved"][..., :6].reshape(2, 2, 2, 3))
    np.testing.assert_array_equal(ensemble["X"][:, -1], ensemble.final["X"])
    for run in ensemble.runs:
        admitted = run.events.member[run.events.process == run.events.names.index("admit")]
        assert np.array_equal(run.counts["admit"].ravel(), np.bincount(admitted, minlength=6))


def test_it_goes_on():
    earlier = pp.load(STORED)
    later = wards().compile().resume(earlier, 13, params={"visit": 4})
    assert np.array_equal(later.counts["leave"], 1 + earlier.final["X"] - FIRST)
    assert np.array_equal(later.final["X"], earlier.final["X"] + later.counts["admit"])
    assert (list(later.final["opened"]), later.final["met"]) == ([7, 7], pytest.approx([5, 5]))
    assert list(later.runs[0].times("inspect")) == [4, 5]
