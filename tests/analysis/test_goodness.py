"""Time rescaling: uniform p-values for the true model, and small ones for wrong ones."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import LEAST_P, assert_law

import pointproc as pp

plt.switch_backend("agg")


def hawkes():
    return pp.models.hawkes_network(np.array([[1, 1, 0], [0, 0, 1], [1, 0, 1]]), alpha=1.5)


def races():
    m = pp.Model()
    i = m.index("i", 40)
    alive = m.count("alive", np.ones(40))
    m.clock("wear", pp.Weibull(3, 2), {alive[i]: 0}, when=alive[i] > 0, over=i)
    m.clock("shock", pp.Gamma(0.5, 2), {alive[i]: 0}, when=alive[i] > 0, over=i)
    m.clock("repair", pp.Fixed(10), {alive[i]: 1}, when=alive[i] < 1, over=i)
    return m


@pytest.mark.parametrize(("build", "t_end"), [(hawkes, 150), (races, 30)])
def test_the_true_model_has_uniform_p_values(build, t_end):
    m = build()
    runs = m.compile().ensemble(t_end, runs=120, seed=1).runs
    reports = [pp.goodness_of_fit(m, run.events, t_end) for run in runs]
    for test in ("exponential", "uniform", "independent"):
        assert_law([report.p_values[test] for report in reports], stats.uniform.cdf)
        if build is hawkes:
            assert_law([r.by_member["spike"][test][0] for r in reports], stats.uniform.cdf)


def test_a_poisson_model_of_hawkes_events_is_rejected():
    m = hawkes()
    events = pp.simulate(m, 2000, seed=1).events
    report = pp.goodness_of_fit(m, events, 2000, params={"alpha": 0, "mu": len(events) / 6000})
    assert report.p_values["exponential"] < LEAST_P
    assert report.p_values["independent"] < LEAST_P
    assert report.by_member["spike"]["exponential"][0] < LEAST_P


def test_a_missed_trend_is_rejected():
    rising, flat = pp.Model(), pp.Model()
    rising.jump("x", 5 + pp.t / 10)
    flat.jump("x", 10)
    events = pp.simulate(rising, 100, seed=1).events
    assert pp.goodness_of_fit(flat, events, 100).p_values["uniform"] < LEAST_P


@pytest.mark.parametrize("m", [hawkes(), pp.models.sparse_network(20, baseline=0.5, width=0.03)])
def test_the_rescaled_times_are_the_compensator(m):
    events = pp.simulate(m, 30, seed=1).events
    report, later = pp.goodness_of_fit(m, events, 30, t_start=4), events[events.time > 4]
    expected = pp.compensator(m, events, "spike", [*later.time, 30], t_start=4)
    assert_allclose([*report.rescaled, report.expected], expected.sum(axis=1))
    assert_allclose(report.member_gaps["spike"][2].cumsum(), expected[:-1][later.member == 2, 2])


def test_what_cannot_be_tested_says_so():
    m = hawkes()
    one = pp.Events([1.0], "spike")
    report = pp.goodness_of_fit(m, one, 2)
    assert np.isnan(report.p_values["independent"])
    assert np.isnan(report.by_member["spike"]["exponential"]).tolist() == [False, True, True]
    with pytest.raises(ValueError, match="no events to test"):
        pp.goodness_of_fit(m, one, 2, t_start=1)
    with pytest.raises(pp.SimulationError, match=r"rules these events out.*the intensity 0"):
        pp.goodness_of_fit(m, one, 2, params={"mu": 0})


def test_the_plot_shows_the_gaps_on_given_axes():
    m = hawkes()
    report = pp.goodness_of_fit(m, pp.simulate(m, 50, seed=1).events, 50)
    figure, (overall, by_member) = plt.subplots(2)
    assert report.plot(overall) is overall
    assert_allclose(np.sort(overall.lines[-1].get_ydata()), np.sort(report.gaps))
    names = [text.get_text() for text in report.plot(by_member, by_member=True).get_legend().texts]
    assert names == ["spike[0]", "spike[1]", "spike[2]", "95% band"]
    plt.close(figure)


def test_the_example_finds_the_diagonal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawn = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "coevolve_figure.py"))
    plt.close(drawn["figure"])
    assert (tmp_path / "coevolve_figure.png").exists()
    for line in drawn["d"].lines[:10]:
        assert_allclose(line.get_ydata(), line.get_xdata(), rtol=0.08, atol=0.02)
