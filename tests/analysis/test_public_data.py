"""Published events, against published figures and independent computations."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import pointproc as pp

OGATA = {"K": 69.845, "c": 0.040761, "alpha": 2.8263, "p": 1.0024}


@pytest.fixture
def miyagi(data):
    path = data / "events" / "miyagi2003.etas"
    events = pp.read_events(path, process="quake", time=4, marks={"magnitude": 3})
    return events[events.marks["magnitude"] >= 2.5]


def test_ogatas_likelihood(miyagi):
    found = pp.log_likelihood(pp.models.etas(mu=0, **OGATA), miyagi, 18.68, t_start=0.01)
    assert found == pytest.approx(1806.1607, abs=1e-4)


@pytest.mark.parametrize("factors", [(2, 2, 2, 2), (0.5, 2, 0.5, 0.5)])
def test_ogatas_fit(miyagi, factors):
    start = {name: factor * OGATA[name] for name, factor in zip(OGATA, factors, strict=True)}
    fit = pp.fit(pp.models.etas(mu=0, **start), miyagi, 18.68, free=OGATA, t_start=0.01)
    assert fit.converged
    assert fit.params == pytest.approx(OGATA, rel=1e-3)
    assert fit.evaluations < 70


def test_japanese_earthquakes_as_a_marked_hawkes_process(data):
    path = data / "events" / "japanese-earthquakes.csv"
    events = pp.read_events(path, process="quake", time="Timestamp", marks={"size": "Mag"})
    m = pp.Model()
    size = m.mark("size", pp.Normal(4.5, 0.5))
    m.jump("quake", 3e-5 + pp.history("quake", 2e-6 * size * sp.exp(-pp.age / 3e4)), marks=size)
    time, weight = events.time, 2e-6 * events.marks["size"]
    start, end = time[0] - 1, time[-1] + 1
    earlier = np.searchsorted(time, time)
    sums = [weight[:k] @ np.exp((time[:k] - at) / 3e4) for at, k in zip(time, earlier, strict=True)]
    expected = np.log(3e-5 + np.array(sums)).sum() - 3e-5 * (end - start)
    expected += 3e4 * weight @ np.expm1((time - end) / 3e4)
    assert len(events) == 6054
    assert pp.log_likelihood(m, events, end, t_start=start) == pytest.approx(expected, rel=1e-12)


def test_mining_disasters_with_a_trend(data):
    events = pp.read_events(data / "events" / "coal.csv", process="disaster", time="date")
    m = pp.Model()
    a, b = m.parameters(a=1.4, b=-0.02)
    m.jump("disaster", sp.exp(a + b * (pp.t - 1851)))
    expected = (1.4 - 0.02 * (events.time - 1851)).sum() + np.exp(1.4) * np.expm1(-2.24) / 0.02
    assert len(events) == 191
    assert pp.log_likelihood(m, events, 1963, t_start=1851) == pytest.approx(expected, rel=1e-12)


def test_grasshopper_spikes_as_a_renewal_process(data):
    events = pp.read_events(data / "events" / "grasshopper_spike_times1.txt", process="spike")
    m = pp.Model()
    m.clock("spike", pp.LogNormal(*m.parameters(mu=8, sigma=1)))
    logs = np.log(np.diff(events.time, prepend=0))
    law = stats.lognorm(1, scale=np.exp(8))
    expected = law.logpdf(np.exp(logs)).sum() + law.logsf(1e7 - events.time[-1])
    assert len(events) == 929
    assert pp.log_likelihood(m, events, 1e7) == pytest.approx(expected, rel=1e-12)
    fit = pp.fit(m, events, events.time[-1], free=["mu", "sigma"])
    assert fit.params == pytest.approx({"mu": logs.mean(), "sigma": logs.std()})


def test_the_coupling_of_four_neurons(data, tmp_path, monkeypatch):
    """It takes two of the trials, for a shorter test."""
    lines = (data / "events" / "cockroach-citronellal.csv").read_text().splitlines()
    rows = [line for line in lines if line.startswith(("1,", "2,"))]
    (tmp_path / "two.csv").write_text("\n".join([lines[0], *rows]))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setattr(sys, "argv", ["", "two.csv"])
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "cockroach_neurons.py"))
    alone, own, coupled = found["fits"].values()
    assert sum(map(len, found["trials"])) == len(rows)
    assert all(fit.converged for fit in (alone, own, coupled))
    assert own.aic < alone.aic
    assert coupled.log_likelihood > own.log_likelihood
    assert (coupled.params["W"][::5, 0] < 0).all()
    assert (tmp_path / "cockroach_neurons.png").exists()
