"""Clocks and delays go on across the end of a run, also within one instant."""

import numpy as np
import pytest
import sympy as sp
from clocks.tools import METHODS
from scipy import stats
from support import assert_frequencies, assert_law

import pointproc as pp

every_method = pytest.mark.parametrize("method", METHODS)


def listed(*runs):
    parts = [run.events for run in runs]
    return [row for x in parts for row in zip(x.time, x.process, x.member, strict=True)]


@every_method
def test_a_run_may_end_at_any_event_of_an_instant(method):
    m = pp.Model()
    i, power, digits = m.index("i", 2), m.count("power", 1), m.count("digits", 0)
    size = m.mark("size", pp.Fixed(i + 1))
    m.trigger("flip", {power: 1 - power}, at=[1, 2, 4, 4])
    m.trigger("bell", at=[0, 2], over=i)
    m.clock("tick", pp.Fixed(1), marks=[size], over=i)
    m.clock("paused", pp.Hazard(atoms={2: 1}), when=power > 0, memory="resume")
    m.clock("once", pp.Fixed(1), since=1, over=i)
    m.clock("restarted", pp.Fixed(1), when=power > 0)
    m.delayed("echo", "tick", pp.Fixed(2), {digits: 3 * digits + size})
    sim = m.compile(method)
    whole = sim.run(5)
    for events in range(len(whole.events)):
        first = sim.run(5, max_events=events)
        rest = sim.resume(first, 5)
        assert listed(first, rest) == listed(whole), events
        assert rest.final["digits"] == whole.final["digits"]
    for time in np.arange(0, 5, 0.5):
        first = sim.run(time)
        assert listed(first, sim.resume(first, 5)) == listed(whole), time


@every_method
@pytest.mark.parametrize("end", [{"t_end": 0.1 + 0.2}, {"t_end": 2, "max_events": 100}])
@pytest.mark.parametrize(
    "law",
    [
        pp.Hazard(atoms={0.2: 0.5, 1: 1}),
        pp.Hazard(1e-12 * pp.age, {0.2: 0.5, 1: 1}),
        pp.Empirical([0.2, 1]),
    ],
)
def test_an_atom_at_the_end_of_a_run_is_tried_once(law, end, method):
    m = pp.Model()
    i, done = m.index("i", 400), m.count("done", np.zeros(400, dtype=int))
    m.clock("ring", law, {done[i]: 1}, when=done[i] < 1, since=0.1, over=i)
    sim = m.compile(method)
    first = sim.run(**end, seed=1)
    times = np.append(first.events.time, sim.resume(first, 2).events.time)
    assert len(times) == 400
    assert_frequencies(times.astype(int), [0.5, 0.5])


@pytest.mark.parametrize("method", ["next_to_fire", "nrm", "hierarchical", "coevolve"])
@pytest.mark.parametrize("time", [0.3, 1, 1.8])
def test_ages_go_on(time, method):
    m = pp.Model()
    i, done = m.index("i", 5000), m.count("done", np.zeros(5000, dtype=int))
    running = sp.And(done[i] < 1, (pp.t < 0.5) | (pp.t > 1.5))
    m.clock("ring", pp.Weibull(2, 1), {done[i]: 1}, when=running, memory="resume", over=i)
    waiting = m.count("waiting", np.ones(5000, dtype=int))
    m.clock("plain", pp.Gamma(3, 0.5), {waiting[i]: 0}, when=waiting[i] > 0, over=i)
    sim = m.compile(method)
    first = sim.run(time, seed=1)
    rest = sim.resume(first, np.inf)
    rings, plain = (np.append(first.times(name), rest.times(name)) for name in ("ring", "plain"))
    assert len(rings) == len(plain) == 5000
    assert_law(rings - (rings > 1), stats.weibull_min(2).cdf)
    assert_law(plain, stats.gamma(3, scale=0.5).cdf)
