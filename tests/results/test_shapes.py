"""Arrays of several dimensions in results, against the same model written with flat arrays."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
import samples
from matplotlib import pyplot

import pointproc as pp
from pointproc.cli import main

matplotlib.use("agg")
RATES = np.array([[1.0, 2, 3], [4, 5, 6]])
FIRST = np.array([[0, 10, 20], [30, 40, 50]])
SAVING = {"seed": 1, "save_at": [0, 1, 2, 3], "keep_events": True}


def grid():
    m = pp.Model("grid")
    i, j = m.index("i", 2), m.index("j", 3)
    X, rate = m.count("X", FIRST), m.parameter("rate", RATES)
    m.jump("come", rate[i, j], {X[i, j]: X[i, j] + 1}, over=(i, j))
    m.observe("twice", 2 * X[i, j])
    return m


def line():
    m = pp.Model("line")
    k, X, rate = m.index("k", 6), m.count("X", FIRST.ravel()), m.parameter("rate", RATES.ravel())
    m.jump("come", rate[k], {X[k]: X[k] + 1}, over=k)
    return m


def test_a_run_keeps_the_shapes():
    run = pp.simulate(grid(), 3, **SAVING)
    assert (run["X"].shape, run["X"].dtype) == ((4, 2, 3), np.int64)
    assert np.array_equal(run["X"][0], FIRST)
    assert np.array_equal(run["twice"], 2 * run["X"])
    assert np.array_equal(run.final["X"], FIRST + run.counts["come"])
    assert len(run.times("come", member=5)) == run.counts["come"][1, 2]
    assert pp.simulate(grid(), 3, save_at=[], save="twice")["twice"].shape == (0, 2, 3)
    with pytest.raises(TypeError, match=r"np.ravel_multi_index\(\(1, 2\), shape\)"):
        run.times("come", member=(1, 2))


def test_values_are_given_in_the_shape():
    sim, only = grid().compile(), np.array([[0, 0, 9], [0, 0, 0]])
    for rate in (only, only.tolist(), np.asfortranarray(only), pd.DataFrame(only)):
        run = sim.run(3, params={"rate": rate}, initial={"X": 7}, seed=1)
        assert np.array_equal(run.final["X"] > 7, only > 0)
    later = sim.resume(run, 4, params={"rate": only[::-1]}, initial={"X": FIRST})
    assert np.array_equal(later.final["X"] > FIRST, only[::-1] > 0)
    swept = sim.ensemble(3, sweep={"rate": [only, only[::-1]], "X": [FIRST, 0 * FIRST]}, seed=1)
    assert np.array_equal(swept.counts["come"] > 0, swept.sweep["rate"] > 0)
    assert np.array_equal(swept.final["X"], swept.sweep["X"] + swept.counts["come"])


@pytest.mark.parametrize("wrong", [RATES.T, RATES.ravel(), list(RATES.ravel()), RATES[0]])
def test_another_shape_is_refused(wrong):
    sim = grid().compile()
    for option, name in (("params", "rate"), ("initial", "X")):
        with pytest.raises(ValueError, match=rf"has shape .*, and {name} has shape \(2, 3\)"):
            sim.run(1, **{option: {name: wrong}})
    with pytest.raises(ValueError, match=r"needs \(2,\) or \(2, 2, 3\)"):
        sim.ensemble(1, sweep={"rate": [wrong, wrong]})
    with pytest.raises(ValueError, match=r"has shape \(3, 2\), and rate has shape \(6,\)"):
        line().compile().run(1, params={"rate": RATES.T})


def test_streams_files_and_pickles_keep_the_shapes(tmp_path):
    sim = grid().compile()
    parts = list(sim.stream(3, 10, **SAVING))
    assert np.concatenate([part["X"] for part in parts]).shape == (4, 2, 3)
    assert np.array_equal(parts[-1].final["X"], FIRST + sum(part.counts["come"] for part in parts))
    ensemble = sim.ensemble(3, sweep={"rate": [RATES, 2 * RATES]}, **SAVING)
    assert (ensemble["X"].shape, ensemble.counts["come"].shape) == ((2, 4, 2, 3), (2, 2, 3))
    for result in (ensemble, ensemble.runs[1]):
        result.save(tmp_path / "kept")
        for kept in (pp.load(tmp_path / "kept"), pickle.loads(pickle.dumps(result))):
            samples.assert_same(kept, result)
            samples.assert_same(sim.resume(kept, 4), sim.resume(result, 4))


def test_tables_label_each_axis_and_element():
    ensemble = grid().compile().ensemble(3, sweep={"rate": [RATES, 2 * RATES]}, **SAVING)
    data, frame = ensemble.to_xarray(), ensemble.to_pandas()
    assert data["X"].dims == ("run", "time", "member.X.0", "member.X.1")
    assert data["count.come"].dims == ("run", "member.come.0", "member.come.1")
    assert np.array_equal(data["X"].sel({"member.X.1": 2}), ensemble["X"][..., 2])
    assert np.array_equal(frame["X[1,0]"], ensemble["X"][:, :, 1, 0].ravel())
    assert list(frame["rate[0,2]"]) == [3] * 4 + [6] * 4
    assert np.array_equal(ensemble.runs[1].to_pandas()["twice[0,1]"], ensemble["twice"][1, :, 0, 1])


def test_pictures_name_the_elements():
    ensemble = grid().compile().ensemble(3, 9, **SAVING)
    run = ensemble.runs[0]
    ax = run.plot("X", members=[1, 3], ax=pyplot.subplots()[1])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["X[0,1]", "X[1,0]"]
    assert np.array_equal(ax.lines[1].get_ydata(), run["X"][:, 1, 0])
    assert ensemble.plot("X", kind="final", members=5).get_xlabel() == "final X[1,2]"
    assert ensemble.plot("X", kind="final").get_xlabel() == "final sum of X"
    at = np.linspace(0, 3, 7)
    curves = run.plot("come", intensity=(at, pp.intensity(grid(), run.events, "come", at))).lines
    assert [curve.get_ydata()[0] for curve in curves] == list(RATES.ravel())
    pyplot.close("all")


def test_the_command_line_takes_and_writes_elements_in_c_order(tmp_path, capsys):
    folder, out = __file__.rpartition("/")[0], tmp_path / "out.csv"
    (path := tmp_path / "m.py").write_text(
        f"import sys; sys.path += [{folder!r}]\nfrom test_shapes import grid\nmodel = grid()"
    )
    options = "--t-end 3 --points 2 --runs 2 --set rate=0 --set X=1,2,3,4,5,6"
    assert main(["run", str(path), "--out", str(out), *options.split()]) == 0
    assert "X (sum of 2 x 3)" in capsys.readouterr().out
    assert list(pd.read_csv(out)["X[1,0]"]) == [4] * 4


def test_fits_keep_the_shapes():
    m = grid()
    run = pp.simulate(m, 50, seed=1)
    events, counts = run.events, run.counts["come"]
    assert pp.log_likelihood(m, events, 50) == pytest.approx(pp.log_likelihood(line(), events, 50))
    assert pp.compensator(m, events, "come", [2, 1]) == pytest.approx(np.array([2 * RATES, RATES]))
    high = np.where([[0, 0, 1], [0, 0, 0]], 1.0, np.inf)
    fit = pp.fit(m, events, 50, "rate", bounds={"rate": (0, high)})
    assert fit.params["rate"] == pytest.approx(np.minimum(counts / 50, high), rel=1e-5)
    assert fit.stderr["rate"][1] == pytest.approx(np.sqrt(counts[1]) / 50, rel=1e-3)
    assert "no standard error: rate[0,2]." in fit.message
    assert "rate[1,2]" in repr(fit)
    with pytest.raises(ValueError, match="one for each element"):
        pp.fit(m, events, 50, "rate", bounds={"rate": (0, high.T)})
    shaped, flat = (pp.goodness_of_fit(x, events, 50).by_member["come"] for x in (m, line()))
    assert shaped["uniform"] == pytest.approx(flat["uniform"].reshape(2, 3))
