"""An event that takes a count below zero is an error that gives the cure."""

import pytest
from support import under_every_method

import pointproc as pp


def pairs():
    m = pp.Model()
    X, k = m.count("X", 1), m.parameter("k", 1)
    m.jump("bind", k * X * X, {X: X - 2})
    return m


@under_every_method(pairs)
def test_a_rate_that_miscounts_pairs(sim):
    with pytest.raises(pp.SimulationError, match=r"takes X to -1.* write k\*X\*\(X-1\)"):
        sim.run(100, seed=1)


@pytest.mark.parametrize(
    ("declare", "cure"),
    [
        (lambda m, effect: m.clock("take", pp.Fixed(1), effect), "Give the clock a when="),
        (lambda m, effect: m.delayed("take", "n", pp.Fixed(1), effect), "starts the delay"),
        (lambda m, effect: m.trigger("take", effect, at=[1]), "Let its condition ask"),
    ],
)
def test_each_kind_of_process_has_its_cure(declare, cure):
    m = pp.Model()
    X = m.count("X", 0)
    m.jump("n", 1)
    declare(m, {X: X - 1})
    with pytest.raises(pp.SimulationError, match=f"takes X to -1.*{cure}"):
        pp.simulate(m, 100, seed=1)
