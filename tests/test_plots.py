"""What the pictures hold."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from samples import births, flow, hawkes

import pointproc as pp

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(("build", "name", "steps"), [(births, "X", True), (flow, "w", False)])
def test_counts_are_steps_and_flows_are_curves(build, name, steps):
    run, ax = pp.simulate(build(), 5, seed=1, save_at=np.linspace(0, 5, 21)), pyplot.subplots()[1]
    assert run.plot(name, ax=ax) is ax
    assert np.array_equal(ax.lines[0].get_ydata(), run[name])
    assert ax.lines[0].get_drawstyle().startswith("steps") == steps


def test_an_ensemble_shows_its_median_and_bands():
    ensemble = births().compile().ensemble(5, runs=101, seed=1, save_at=np.arange(6))
    ax = ensemble.plot("X")
    assert np.array_equal(ax.lines[-1].get_ydata(), np.median(ensemble["X"], axis=0))
    assert len(ax.collections) == 2


def test_a_counting_process_ends_at_the_number_of_events():
    run = pp.simulate(births(), 5, seed=1)
    assert run.plot("birth", kind="counting").lines[0].get_ydata()[-1] == run.counts["birth"]


@pytest.mark.parametrize("kind", ["raster", "counting"])
def test_a_million_events_make_a_small_file(kind, tmp_path):
    run = pp.simulate(pp.models.hawkes_network(), np.inf, seed=1, max_events=10**6)
    run.plot(kind=kind).figure.savefig(tmp_path / "a.svg")
    assert (tmp_path / "a.svg").stat().st_size < 3e6


def test_names_are_not_read_as_mathematics(tmp_path):
    m = pp.Model("$a^$")
    m.reaction(0, m.count(r"$\nope$", 0), 5, name="_$^^$")
    run = pp.simulate(m, 1, seed=1, save_at=[0, 1], keep_events=True)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        run.plot().figure.savefig(tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text()
    assert r"$\nope$" in drawn
    assert "_$^^$" in drawn


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["spik"], {}, "Did you mean 'spike'"),
        ([], {"kind": "bars"}, "raster"),
        ([], {"members": [2]}, "2"),
        ([], {"window": (2, 1)}, "window"),
    ],
)
def test_a_bad_choice_names_its_cause(names, options, message):
    with pytest.raises(ValueError, match=message):
        pp.simulate(hawkes(), 5, seed=1).plot(*names, **options)
