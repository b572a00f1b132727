"""Where doubles lie too far apart for a model, its run warns; elsewhere it is right and silent."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from support import Z, assert_poisson

import pointproc as pp

pytestmark = pytest.mark.filterwarnings("error")

EPOCH = 1.7e9
COARSE = "times are too coarse.*t_start=0"


def poisson(rate, members=1):
    m = pp.Model()
    m.jump("n", rate / members, over=m.index("i", members))
    return m


def decay():
    m = pp.Model()
    m.reaction(m.count("X", 3000), 0, 1e5)
    m.jump("slow", 10)
    return m


def renewal(law):
    m = pp.Model()
    m.clock("n", law)
    return m


def echo(delay):
    m = poisson(1000)
    m.delayed("echo", "n", delay)
    return m


def hawkes(kernel):
    m = pp.Model()
    m.jump("n", 1000 + pp.history("n", kernel))
    return m


TOO_FINE = {
    "rate": lambda: poisson(1e7),
    "family": lambda: poisson(1e7, 40),
    "burst": decay,
    "clock": lambda: renewal(pp.Gamma(2, 2e-7)),
    "period": lambda: renewal(pp.Fixed(1e-5)),
    "delay": lambda: echo(pp.Exponential(1e7)),
    "trace": lambda: hawkes(5e6 * sp.exp(-1e7 * pp.age)),
    "steps": lambda: hawkes(pp.steps([0, 1e-7], [5e6])),
    "power": lambda: hawkes(1e7 / (1 + 1e7 * pp.age) ** 3),
}


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name, build in TOO_FINE.items() for method in pp.methods(build())],
)
def test_what_is_finer_than_the_doubles_gets_a_message(name, method):
    sim = TOO_FINE[name]().compile(method)
    with pytest.raises((RuntimeWarning, pp.SimulationError), match=COARSE):
        sim.run(EPOCH + 1 / 64, EPOCH, seed=1, keep_events=False)


@pytest.mark.parametrize("name", TOO_FINE)
def test_the_same_models_are_silent_from_time_0(name):
    assert pp.simulate(TOO_FINE[name](), 1 / 64, seed=1).status == "finished"


@pytest.mark.parametrize("method", [*pp.methods(poisson(1)), "tau_leap"])
def test_the_cure_gives_the_right_count(method):
    count = pp.simulate(poisson(1e7), 1 / 64, method, seed=1, keep_events=False).stats.events
    assert abs(count - 156_250) < Z * np.sqrt(156_250)


@pytest.mark.parametrize("method", pp.methods(poisson(1)))
def test_a_moderate_rate_is_right_and_silent_at_a_late_time(method):
    ensemble = poisson(1e4).compile(method).ensemble(EPOCH + 2**-10, 2000, t_start=EPOCH, seed=1)
    assert_poisson(ensemble.counts["n"][:, 0], 1e4 * 2**-10)


@pytest.mark.parametrize("delay", [pp.Fixed(0), pp.Fixed(0.01), pp.Exponential(10)])
def test_ties_and_long_delays_are_no_sign_of_rounding(delay):
    m = echo(delay)
    m.trigger("all", at=[EPOCH + 0.5], over=m.index("j", 5000))
    assert pp.simulate(m, EPOCH + 1, t_start=EPOCH, seed=1).counts["all"].sum() == 5000


def test_ensembles_streams_and_resumed_runs_warn():
    sim, start, end = poisson(1e7).compile(), -EPOCH, -EPOCH + 1 / 512
    with ThreadPoolExecutor(1) as pool:
        for work in (
            lambda: sim.ensemble(end, 40, t_start=start, keep_events=False),
            lambda: sim.ensemble(end, 2, t_start=start, client=pool),
            lambda: list(sim.stream(end, 5000, t_start=start)),
            lambda: sim.resume(sim.run(start, start), end),
        ):
            with pytest.warns(RuntimeWarning, match=COARSE) as caught:
                work()
            assert caught[0].filename == __file__


@pytest.mark.parametrize("method", pp.methods(poisson(1)))
def test_time_that_stands_still_is_named(method):
    with pytest.raises(pp.SimulationError, match=COARSE):
        pp.simulate(poisson(1e12), EPOCH + 1, method, t_start=EPOCH, seed=1, max_memory=10**6)
