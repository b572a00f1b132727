"""Networks of integrate-and-fire neurons, busy enough for a screen, against a fine grid."""

from typing import NamedTuple

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import pointproc as pp

SIZE, EXCITATORY, THRESHOLD, RESET, DIP, REFRACTORY = 150, 120, -50, -60, -60.5, 2
GENERATOR = np.random.default_rng(1)
FIRST, DRIVES = GENERATOR.uniform(RESET, THRESHOLD, SIZE), GENERATOR.uniform(-47, -40, SIZE)


def dipping(before, after):
    return np.flatnonzero((before[0] >= DIP) & (after[0] < DIP))


def weighted():
    generator = np.random.default_rng(2)
    is_edge = (generator.random((SIZE, SIZE)) < 0.3) & ~np.eye(SIZE, dtype=bool)
    return is_edge * generator.uniform(-0.5, 2, is_edge.shape)


class Network(NamedTuple):
    """The synapses add to a current, to what feeds one of the same speed, or to the potential."""

    synapse: str = "current"
    refractory: str = "delay"
    taum: np.ndarray = np.full(SIZE, 20.0)
    matrix: np.ndarray = 1.0 * (weighted() != 0)
    pause: tuple[float, ...] = ()
    t_end: float = 150

    @property
    def weights(self):
        return (-0.05, -0.4) if self.synapse == "potential" else (1.0, -6.0)

    def model(self):
        m = pp.Model()
        g = m.graph("g", self.matrix)
        (taum, drive), i, j = m.parameters(taum=self.taum, drive=DRIVES), g.node, g.target
        v, off = m.variable("v", FIRST), m.count("off", 0)
        drift, ge, gi = (drive[i] - 15 * off - v[i]) / taum[i], v, v
        if self.synapse != "potential":
            ge, gi = (m.variable(name, np.zeros(SIZE)) for name in ("ge", "gi"))
            m.flow(ge[i], -ge[i] / 5, over=i)
            m.flow(gi[i], -gi[i] / 10, over=i)
            current = ge
            if self.synapse == "alpha":
                current = m.variable("current", np.zeros(SIZE))
                m.flow(current[i], (ge[i] - current[i]) / 5, over=i)
            drift += (current[i] + gi[i]) / taum[i]
        excite, inhibit = (
            sp.Piecewise((weight * g.weight, side), (0, True))
            for weight, side in zip(self.weights, (i < EXCITATORY, i >= EXCITATORY), strict=True)
        )
        effect = {v[i]: RESET, ge[j]: ge[j] + excite}
        effect[gi[j]] = effect.get(gi[j], gi[j]) + inhibit
        if self.refractory == "time":
            last = m.variable("last", np.full(SIZE, -100))
            active = sp.Piecewise((1, pp.t >= last[i] + REFRACTORY), (0, True))
            m.trigger("spike", effect | {last[i]: pp.t}, when=v[i] > THRESHOLD, over=i)
        else:
            active = m.count("active", np.ones(SIZE))[i]
            when = (v[i] > THRESHOLD) & (active > 0)
            m.trigger("spike", effect | {active: 0}, when=when, over=i)
            if self.refractory == "clock":
                m.clock("recover", pp.Fixed(REFRACTORY), {active: 1}, when=active < 1, over=i)
            else:
                m.delayed("recover", "spike", pp.Fixed(REFRACTORY), {active: 1})
        m.flow(v[i], active * drift, over=i)
        m.trigger("dip", when=v[i] < DIP, over=i)
        if self.pause:
            m.trigger("toggle", {off: 1 - off}, at=self.pause)
        return m

    def on_a_grid(self):
        """The spikes and the dips by the classical Runge-Kutta method, with steps cut at events."""
        matrix, x = self.matrix, np.vstack([FIRST, np.zeros((3, SIZE))])
        now, wakes, found = 0.0, np.zeros(SIZE), {"spike": [], "dip": []}

        def slopes(x):
            v, ge, gi, current = x
            drive = DRIVES - 15 * (np.searchsorted(self.pause, now, "right") % 2)
            inflow = drive - v + gi + (current if self.synapse == "alpha" else ge)
            rise = (wakes <= now) * inflow / self.taum
            return np.array([rise, -ge / 5, -gi / 10, (ge - current) / 5])

        def after(h):
            b = slopes(x + h / 2 * (a := slopes(x)))
            c = slopes(x + h / 2 * b)
            return x + h / 6 * (a + 2 * b + 2 * c + slopes(x + h * c))

        def passage(k, level, h):
            return brentq(lambda wait: after(wait)[0, k] - level, 0, h, xtol=1e-14)

        while now < self.t_end:
            is_idle = len(self.pause) and self.pause[0] + 150 < now < self.pause[1]
            stops = np.array([*wakes, *self.pause, self.t_end, now + (1 if is_idle else 0.04)])
            end = stops[stops > now].min()
            above = np.flatnonzero(after(end - now)[0] > THRESHOLD)
            waits = [(passage(k, THRESHOLD, end - now), k) for k in above]
            wait, k = min(waits, default=(end - now, None))
            new = after(wait)
            for low in dipping(x, new):
                found["dip"].append((now + passage(low, DIP, wait), low))
            x, now = new.copy(), end if k is None else now + wait
            if k is not None:
                x[0, k], wakes[k], inhibits = RESET, now + REFRACTORY, int(k >= EXCITATORY)
                row = 0 if self.synapse == "potential" else 1 + inhibits
                x[row] += self.weights[inhibits] * matrix[k]
                found["spike"].append((now, k))
                found["dip"] += [(now, low) for low in dipping(new, x)]
        return found, x[0]


NETWORKS = {
    "delay": Network(),
    "clock": Network(refractory="clock"),
    "time": Network(refractory="time"),
    "equal time constants": Network("alpha"),
    "one variable": Network("potential"),
    "each its own speed": Network(taum=np.linspace(10, 25, SIZE)),
    "weights of both signs": Network(matrix=weighted()),
    "a pause": Network(pause=(60, 1500.3), t_end=1650),
}


def assert_events(runs, name, expected):
    times = np.array([time for time, _ in expected])
    members = np.array([member for _, member in expected])
    for k in range(SIZE):
        found = np.concatenate([run.times(name, k) for run in runs])
        np.testing.assert_allclose(found, np.sort(times[members == k]), rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", NETWORKS)
def test_spike_times(name):
    network = NETWORKS[name]
    (expected, final), run = network.on_a_grid(), pp.simulate(network.model(), network.t_end)
    assert len(expected["spike"]) > 400
    assert len(expected["dip"]) > 5
    assert run.stats.ode_steps == 0
    for process, events in expected.items():
        assert_events([run], process, events)
    np.testing.assert_allclose(run.final["v"], final, rtol=0, atol=1e-6)


def test_saving_changes_no_spike_and_resuming_none_beyond_rounding():
    sim = Network().model().compile()
    whole, saved = sim.run(150), sim.run(150, save_at=np.linspace(0, 150, 1001), keep_events=True)
    assert np.array_equal(whole.events.time, saved.events.time)
    assert saved["v"].max() <= THRESHOLD
    parts = [sim.run(70.3)]
    parts += [sim.resume(parts[0], 150, max_events=101)]
    parts += [sim.resume(parts[1], 150)]
    spikes = [(time, k) for k in range(SIZE) for time in whole.times("spike", k)]
    assert_events(parts, "spike", spikes)
    np.testing.assert_allclose(saved["v"][400], sim.run(60).final["v"], rtol=1e-12)


def test_a_level_that_is_only_approached_is_not_crossed_by_the_rounding_of_sweeps():
    m = pp.Model()
    g = m.graph("g", np.ones((100, 1)) * (np.arange(100) < 90))
    v, x, i = m.variable("v", np.linspace(-3, 0, 100)), m.variable("x", np.zeros(100)), g.node
    m.flow(x[i], -x[i] / 0.7, over=i)
    m.flow(v[i], (0.3 + x[i] - v[i]) / 1.1, over=i)
    m.jump("inhibit", 0.2, {x[g.target]: x[g.target] - 0.1}, over=i)
    m.trigger("reach", when=v[i] >= 0.3, over=i)
    run = pp.simulate(m, 200, seed=1)
    assert run.counts["reach"].sum() == 0
    assert run.final["v"][90:] == pytest.approx(0.3, rel=1e-14)


def test_an_endless_run_ends_once_the_network_is_silent():
    m = Network(pause=(60,)).model()
    silent, endless = pp.simulate(m, 500), pp.simulate(m, np.inf)
    np.testing.assert_allclose(endless.times("spike"), silent.times("spike"), rtol=1e-9)
