"""History terms and unborn offspring carry over from one part of a run to the next."""

import numpy as np
import pytest
import sympy as sp
from support import assert_poisson

import pointproc as pp

age, t = pp.age, pp.t
PAST = pp.Events([0], "source", marks={"size": [2]})
RATES = {
    "traces": lambda size: pp.history("source", size * (1 + age) * sp.exp(-age)),
    "delayed steps": lambda size: pp.history("source", pp.steps([0.5, 1.5, 3], [3, 1])),
    "a lasting step": lambda size: pp.history("source", sp.Piecewise((size, age > 0.5), (0, True))),
    "a bump": lambda size: pp.history("source", 3 * sp.exp(-((age - 2) ** 2))),
    "a decay by mark": lambda size: pp.history("source", 4 * sp.exp(-size * age / 3)),
    "a fading baseline": lambda size: 3 * sp.exp(-t),
}


def driven(name):
    """A Poisson process."""
    m = pp.Model()
    size = m.mark("size", pp.Uniform(low=1, high=3))
    m.jump("n", RATES[name](size))
    m.jump("source", 0, marks=[size])
    return m


@pytest.mark.parametrize(
    ("name", "method"),
    [
        (name, method)
        for name in RATES
        for method in pp.methods(driven(name))
        if method in {"branching", "local_graph", "coevolve"}
    ],
)
def test_the_parts_of_a_run_add_up_to_one_law(name, method):
    rate = RATES[name](2)
    rate = sp.lambdify(age, getattr(rate, "body", rate).subs(t, age))
    sim, counts = driven(name).compile(method), []
    for seed in range(1000):
        first = sim.run(1, seed=seed, history=PAST, max_events=1)
        second = sim.resume(first, 1.25)
        counts.append(sum(part.stats.events for part in (first, second, sim.resume(second, 4))))
    assert_poisson(counts, 4 * rate((np.arange(4000) + 0.5) / 1000).mean())


@pytest.mark.parametrize("method", ["branching", "local_graph", "full_scan", "coevolve"])
def test_a_stream_of_single_events_keeps_the_excitation(method):
    m = pp.Model()
    m.jump("source", 1)
    m.jump("n", pp.history("source", pp.steps([1, 1.001], [2000])))
    parts = list(m.compile(method).stream(500, seed=1, chunk_events=1))
    sources, times = (np.concatenate([x.times(name) for x in parts]) for name in ("source", "n"))
    litters = np.searchsorted(times, sources + 1.001) - np.searchsorted(times, sources + 1)
    assert litters.sum() >= len(times)
    assert_poisson(litters[sources < 498], 2)
