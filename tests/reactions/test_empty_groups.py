"""A reaction that lacks its reactants has the rate 0, whatever its constant then is."""

import math

import numpy as np
import pytest
import sympy as sp
from support import assert_mean, gradient_of, under_every_method

import pointproc as pp


def towns():
    """The first town is empty, and the second is once its one person has left."""
    m = pp.Model()
    i = m.index("i", 3)
    S, I, R = m.counts(S=[0, 0, 1], I=[0, 1, 1], R=[0, 0, 0])
    m.reaction(S[i] + I[i], 2 * I[i], 2 / (S[i] + I[i] + R[i]), over=i, name="infect")
    m.reaction(I[1], 0, 1, name="leave")
    return m


def given_sizes():
    """The same from the tables, with constants of 1 / 0 and 0 / 0."""
    m = pp.Model()
    i, (b, N) = m.index("i", 3), m.parameters(b=[2, 0, 2], N=[0, 0, 2])
    S, I = m.counts(S=[0, 0, 1], I=[0, 1, 1])
    m.reaction(S[i] + I[i], 2 * I[i], b[i] / N[i], over=i, name="infect")
    m.reaction(2 * I[1], 0, 1 / N[0], name="pair")
    return m


def seasonal():
    m = pp.Model()
    i = m.index("i", 3)
    S, I = m.counts(S=[0, 0, 1], I=[0, 0, 1])
    season = 2 + sp.sin(2 * sp.pi * pp.t)
    m.reaction(S[i] + I[i], 2 * I[i], season / (S[i] + I[i]), over=i, name="infect")
    return m


def check(sim):
    assert_mean(sim.ensemble(1, runs=2000, seed=1).counts["infect"], [0, 0, 1 - math.exp(-1)])


test_an_empty_group = under_every_method(towns)(check)
test_a_size_of_zero = under_every_method(given_sizes)(check)
test_an_empty_group_in_a_season = under_every_method(seasonal)(check)


@pytest.mark.parametrize("build", [towns, given_sizes])
def test_leaps_pass_an_empty_group(build):
    run = pp.simulate(build(), 100, "tau_leap", seed=1)
    assert run.counts["infect"].tolist() == [0, 0, 1]


@pytest.mark.parametrize("build", [towns, given_sizes, seasonal])
def test_an_empty_group_adds_nothing_to_a_likelihood(build):
    events = pp.Events([1.0], "infect", [2])
    leaving = 1 if build is towns else 0
    assert pp.log_likelihood(build(), events, 1) == pytest.approx(-1 - leaving)


def test_a_gradient_passes_an_empty_group():
    m = pp.Model()
    i, b = m.index("i", 2), m.parameter("b", 4)
    S, I = m.counts(S=[0, 1], I=[0, 1])
    m.reaction(S[i] + I[i], 2 * I[i], b / (S[i] + I[i]), over=i, name="infect")
    gradient = gradient_of(m, pp.Events([1.0], "infect", [1]), 2, ["b"])
    assert gradient["b"] == pytest.approx(1 / 4 - 1 / 2)


@under_every_method(given_sizes)
def test_with_its_reactants_such_a_constant_is_an_error(sim):
    with pytest.raises(pp.SimulationError, match=r"'infect' \(member 1\).*not a finite number"):
        sim.run(1, seed=1, initial={"S": np.array([0, 1, 1])})
