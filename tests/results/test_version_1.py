"""Files of format version 1, which every release must open and resume.

Neither the files nor these models may change. The ensemble is
`mixture().compile().ensemble(4, sweep={"mu": [2, 3]}, seed=1, save_at=[0, 2, 4], keep_events=True)`
and the run is `cluster().compile("branching").run(4, seed=1, params={"mu": 3})`.
The decay is a run of `decay()` that ended where the solver's error had taken `x` below 0.
The pickle holds results of `samples` by release 0.1.0, with the outcomes that its test lists.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
import samples
import sympy as sp

import pointproc as pp

FOLDER = Path(__file__).with_name("version_1")
KERNELS = {
    "trace": 0.3 * (1 + pp.age) * sp.exp(-pp.age),
    "steps": pp.steps([0, 1, 3], [0.2, 0.1]),
    "tail": 0.2 / (1 + pp.age) ** 2,
}


def mixture():
    m = pp.Model("mixture")
    mu, size = m.parameter("mu", 1), m.mark("size", pp.Uniform(0, 1))
    N, w, seen = m.count("N", 0), m.variable("w", 0), m.sparse("seen")
    terms = {name: pp.history("spike", size * kernel) for name, kernel in KERNELS.items()}
    m.jump("spike", mu + sum(terms.values()), {N: N + 1, seen[N, -N]: size}, marks=size)
    for name, term in terms.items():
        m.observe(name, term)
    m.flow(w, 1)
    m.delayed("echo", "spike", pp.Fixed(2))
    m.clock("wear", pp.Fixed(3.5), when=(w < 1) | (w > 3), memory="resume")
    m.trigger("high", when=w > 3.5)
    return m


def cluster():
    m = pp.Model("cluster")
    g = m.graph("g", np.array([[0.0, 1.0], [0.5, 0.2]]))
    excitation = pp.history("spike", g.weight * 0.4 * sp.exp(-pp.age / 2), via=g)
    m.jump("spike", m.parameter("mu", 1) + excitation, over=g.node)
    return m


def test_an_ensemble_opens_whole():
    ensemble, file = pp.load(FOLDER / "ensemble.npz"), np.load(FOLDER / "ensemble.npz")
    assert (ensemble.seed, ensemble.method, list(ensemble.sweep["mu"])) == (1, "coevolve", [2, 3])
    assert (list(ensemble.t), list(ensemble.status)) == ([0, 2, 4], ["finished"] * 2)
    events = [run.events for run in ensemble.runs]
    np.testing.assert_equal(np.hstack([e.time for e in events]), file["events.time"])
    np.testing.assert_equal(np.hstack([e.marks["size"] for e in events]), file["events.mark.0"])
    for run in ensemble.runs:
        times, sizes = spikes(run)
        assert list(run["N"]) == [np.sum(times <= time) for time in run.t]
        assert run.final["seen"] == {(n, -n): size for n, size in enumerate(sizes)}
        assert run.counts["spike"] == run.final["N"] == len(times) > 0


def spikes(run):
    chosen = run.events.process == run.events.names.index("spike")
    return run.events.time[chosen], run.events.marks["size"][chosen]


@pytest.mark.parametrize("k", [0, 1])
def test_a_run_of_it_goes_on(k):
    run = pp.load(FOLDER / "ensemble.npz").runs[k]
    later = mixture().compile().resume(run, 6, save_at=[4.5], keep_events=True)
    assert later.times("echo") == pytest.approx([t + 2 for t in run.times("spike") if t > 2])
    assert later.times("wear") == pytest.approx([5.5])
    assert later.counts["high"] == 0
    times, sizes = np.hstack([spikes(run), spikes(later)])
    for name, kernel in KERNELS.items():
        values = sizes[times <= 4.5] * sp.lambdify(pp.age, kernel)(4.5 - times[times <= 4.5])
        assert later[name] == pytest.approx([values.sum()])


def test_only_what_is_new_needs_version_2(tmp_path):
    old, sim, grid = pp.load(FOLDER / "ensemble.npz"), mixture().compile(), pp.Model()
    grid.count("X", 0, shape=(2, 2))
    for result, version in [
        (old, 1),
        (sim.resume(old, 5, params={"mu": 1}, initial={"N": 0}), 1),
        (sim.resume(sim.resume(old, 9, max_events=2), 10), 2),
        (sim.ensemble(1, sweep={"N": [1, 2]}), 2),
        (pp.simulate(grid, 1), 2),
    ]:
        result.save(tmp_path / "result.npz")
        samples.assert_same(pp.load(tmp_path / "result.npz"), result)
        with np.load(tmp_path / "result.npz") as file:
            assert file["version"] == version


def test_a_run_of_branching_bears_its_unborn_events():
    run, file = pp.load(FOLDER / "run.npz"), np.load(FOLDER / "run.npz")
    assert (run.method, run.t_end) == ("branching", 4)
    np.testing.assert_equal(run.events.parent, file["events.parent"])
    later = cluster().compile().resume(run, 1000)
    assert len(file["memory.unborn.time"]) > 0
    assert np.isin(file["memory.unborn.time"], later.events.time).all()
    # The long-run rates are 3 (I - H)^-1, and 3 is the stored parameter.
    rates = np.linalg.solve(np.eye(2) - 0.8 * np.array([[0, 0.5], [1, 0.2]]), [3, 3])
    assert later.counts["spike"] / 996 == pytest.approx(rates, rel=0.15)


def decay():
    m = pp.Model()
    x = m.variable("x", 1)
    m.flow(x, -x)
    m.jump("n", x)
    m.trigger("k", when=x > 0.5)
    return m


def test_a_flow_resumes_with_the_error_that_it_was_stored_with():
    run = pp.load(FOLDER / "decay.npz")
    assert run.final["x"] < -1e-10
    rest = decay().compile().resume(run, 2000)
    assert (rest.status, len(rest.events)) == ("finished", 0)


def test_pickles_of_the_first_release_open_and_resume(tmp_path):
    results = pickle.loads((FOLDER / "results.pickle").read_bytes())
    (swept,) = results.pop("sweep")
    assert repr(swept) == "<Ensemble of births: 2 runs (2 finished), 6 events; by direct>"
    for name, method, events in [("hawkes", "branching", 6), ("walk", "direct", 8)]:
        run, ensemble = results[name]
        assert (run.status, run.t_end, run.method, list(run.t)) == ("finished", 1, method, [0.5])
        assert run.stats.events == len(run.events) == 2
        assert sum(len(each.events) for each in ensemble.runs) == events
        ensemble.save(tmp_path / name)
        samples.assert_same(pp.load(tmp_path / name), ensemble)
        sim = getattr(samples, name)().compile()
        samples.assert_same(sim.resume(run, 3), sim.resume(ensemble.runs[0], 3))
