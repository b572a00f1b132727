"""The synapse: a stiff flow of 34 variables, coupled both ways to 98 jumps."""

import numpy as np
import pytest
from scipy import stats
from support import LEAST_P, assert_same_mean
from test_models import Equations

import pointproc as pp
from pointproc.model import declarations as d


def test_with_its_jumps_frozen_the_flow_agrees_with_scipy():
    m = pp.models.synapse(injections=[2.0])
    counts = {"ampa_O4": 30, "nmda_a_O1": 3, "r_m1h1": 1, "gaba_O1": 2}
    expected = Equations(m).integrate(15, **counts)
    assert expected["Vsoma"].max() > 20
    for reaction in m._all(d.Reaction):
        del m._declared[reaction.name]
    for ode in ("auto", "tsit5", "rosenbrock23"):
        run = pp.simulate(m, 15, ode=ode, rtol=1e-8, atol=1e-10, initial=counts)
        assert run.stats.events == 0
        for name, values in expected.items():
            assert run.final[name] == pytest.approx(values[-1], rel=1e-4, abs=1e-8), (ode, name)


def test_coevolve_and_chv_agree_in_distribution():
    m, times = pp.models.synapse(releases=[0], glutamate=40), np.linspace(0, 3, 61)
    samples = []
    for seed, method in enumerate(["coevolve", "chv"]):
        sim = m.compile(method, rtol=1e-3, atol=1e-6)
        result = sim.ensemble(3, runs=30, seed=seed, save_at=times, save=["Vsp", "Ca"])
        peaks = [result[name].max(axis=1) for name in ("Vsp", "Ca")]
        samples.append([*peaks, sum(result.counts.values())])
    for thinned, inverted in zip(*samples, strict=True):
        assert_same_mean(thinned, inverted)
        assert stats.ks_2samp(thinned, inverted).pvalue > LEAST_P
