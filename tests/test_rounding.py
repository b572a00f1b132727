"""Rates that are valid in exact arithmetic, and that rounding takes below 0 or out of a domain."""

import numpy as np
import pytest
import sympy as sp
from rate_tables import assert_compensator, assert_counts, cases, of_rate

import pointproc as pp

t = pp.t
NOTHING = 1 - sp.cos(t) ** 2 - sp.sin(t) ** 2


RATES = {
    "a sawtooth": (sp.Mod(t, 0.7), 7, 2.45),
    "the root of a sawtooth": (sp.sqrt(sp.Mod(t, 0.7)), 3.5, 5 * 0.7**1.5 / 1.5),
    "a sum that cancels": (NOTHING + 40 * sp.Max(0, t), 0.25, 1.25),
    "an expanded square": (t**2 - 0.2 * t + 0.01, 2, (1.9**3 + 0.1**3) / 3),
    "the root of an expanded square": (sp.sqrt(t**2 - 0.2 * t + 0.01), 2, (1.9**2 + 0.1**2) / 2),
}


@cases(RATES)
def test_rates_have_their_law(name, method):
    assert_counts(RATES[name], method, runs=200)


@pytest.mark.parametrize("name", RATES)
def test_rates_have_their_compensator(name):
    assert_compensator(RATES[name], 1e-7)


def test_rounding_leaves_no_domain():
    m = pp.Model()
    m.observe("root", sp.sqrt(NOTHING))
    m.observe("angle", sp.acos(sp.cos(t) ** 2 + sp.sin(t) ** 2))
    m.observe("outside", sp.sqrt(NOTHING - 1e-9))
    run = m.compile().run(5, save_at=np.linspace(0, 5, 200))
    assert run["root"] == pytest.approx(0, abs=1e-7)
    assert run["angle"] == pytest.approx(0, abs=1e-7)
    assert np.isnan(run["outside"]).all()


@pytest.mark.parametrize("method", pp.methods(of_rate(sp.Mod(t, 0.7) - 1e-9)))
def test_more_than_rounding_is_an_error(method):
    with pytest.raises(pp.SimulationError, match="negative"):
        pp.simulate(of_rate(sp.Mod(t, 0.7) - 1e-9), 7, method, seed=1)


def epidemic(divided):
    m = pp.Model()
    s, i = m.count("S", 0), m.count("I", 0)
    m.jump("infect", divided(s * i, s + i), {s: s - 1, i: i + 1})
    return m


@pytest.mark.parametrize("method", pp.methods(epidemic(lambda a, n: a / n)))
def test_the_error_for_an_empty_group_names_cures_that_work(method):
    with pytest.raises(pp.SimulationError, match=r"divides 0 by 0.*Piecewise.*Max\(n, 1\)"):
        pp.simulate(epidemic(lambda a, n: a / n), 1, method)
    for cure in (
        lambda a, n: sp.Piecewise((a / n, n > 0), (0, True)),
        lambda a, n: a / sp.Max(n, 1),
    ):
        assert pp.simulate(epidemic(cure), 1, method).counts["infect"] == 0
