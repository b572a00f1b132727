"""A trigger reads its condition again when its turn comes."""

import numpy as np
import sympy as sp
from support import assert_poisson, under_every_method

import pointproc as pp


def servers(batch=1):
    m = pp.Model()
    i = m.index("i", 4)
    Q, busy = m.counts(Q=0, busy=np.zeros(4, int))
    m.jump("arrive", 1, {Q: Q + batch})
    m.trigger("take", {Q: Q - 1, busy[i]: 1}, when=(Q > 0) & sp.Eq(busy[i], 0), over=i)
    return m


@under_every_method(servers)
def test_each_job_goes_to_the_first_free_server(sim):
    ens = sim.ensemble(2, runs=400, seed=1)
    arrived = ens.counts["arrive"]
    assert_poisson(arrived, 2)
    assert np.array_equal(ens.final["busy"], np.arange(4) < arrived[:, None])
    assert np.array_equal(ens.final["Q"], np.maximum(arrived - 4, 0))


@under_every_method(lambda: servers(batch=3))
def test_a_batch_occupies_as_many_servers_as_it_has_jobs(sim):
    ens = sim.ensemble(1, runs=50, seed=2)
    assert np.array_equal(ens.final["busy"], np.arange(4) < 3 * ens.counts["arrive"][:, None])


def test_a_run_that_halts_within_the_instant_goes_on_alike():
    sim = servers(batch=2).compile()
    run = sim.run(100, seed=3, max_events=2)
    assert run.final["busy"].tolist() == [1, 0, 0, 0]
    run = sim.resume(run, run.t_end + 1e-9)
    assert run.final["busy"].tolist() == [1, 1, 0, 0]


def test_a_reset_of_a_flow_calls_off_later_triggers_of_the_same_condition():
    m = pp.Model()
    v = m.variable("v", 0)
    m.flow(v, 1)
    m.trigger("before", when=v >= 1)
    m.trigger("reset", {v: 0}, when=v >= 1)
    m.trigger("after", when=v >= 1)
    counts = pp.simulate(m, 5.5).counts
    assert [counts[name] for name in ("before", "reset", "after")] == [5, 5, 0]


def test_a_condition_that_fails_and_comes_back_within_an_instant_fires_once():
    m = pp.Model()
    s = m.variable("s", 0)
    for step, value in enumerate([1, 0, 1]):
        m.trigger(f"set {step}", {s: value}, at=[1])
    m.trigger("notice", when=s > 0)
    assert pp.simulate(m, 2).counts["notice"] == 1
