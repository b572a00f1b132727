"""The references give known answers, and the comparison with them finds a model that is wrong."""

import os

import mpmath
import numpy as np
import pytest
import sympy as sp
from differential import references
from differential.oracles import Case, Member, report
from differential.scripts import Script
from differential.spellings import U

import pointproc as pp


@pytest.mark.parametrize(
    ("rate", "cuts"),
    [
        (U**-0.5 * sp.exp(-U), []),
        (sp.exp(400 * U) / (1 + sp.exp(400 * U)), [0.1]),
        (sp.Mod(U, 0.7), [0.7, 1.4, 2.1, 2.8]),
        (1e4 / (1 + (1e4 * (U - 1)) ** 2), [0.99, 0.9999, 1, 1.0001, 1.01]),
    ],
    ids=str,
)
def test_an_integral_agrees_with_that_of_mpmath(rate, cuts):
    points = references.grid(3, 200, [references.around(1, 1e-4)])
    integral = references.integral(references.evaluator([U], rate), points)
    for end in (0.33, 1.234, 3):
        pieces = [0, *(cut for cut in cuts if cut < end), end]
        right = float(mpmath.quad(sp.lambdify(U, rate, "mpmath"), pieces))
        assert abs(integral(end) - right) < 1e-4 * integral(3)


def test_resets_and_crossings_are_at_their_known_times():
    v = sp.Symbol("v")
    path, (resets,) = references.solve(U, [v], [2 - v], [0], [(v - 1, {v: 0})], 3, 0.1, "DOP853")
    assert resets == pytest.approx(np.log(2) * np.arange(1, 5), rel=1e-8)
    holds, times = references.changes(lambda u: path(u)[0] - 0.5, references.grid(3, 100))
    assert not holds
    assert times[::2] == pytest.approx(np.log(4 / 3) + np.log(2) * np.arange(4), rel=1e-8)


@pytest.mark.parametrize(("restarts", "right"), [(True, [1, 3, 4, 8]), (False, [1, 5, 6, 10])])
def test_a_clock_ages_only_in_its_windows(restarts, right):
    windows = np.array([[1.0, 3], [5, 9]])
    compensator = references.Compensator(np.square, 10, 0, True, windows, restarts)
    assert compensator(np.array([2.0, 6, 7])) == pytest.approx(right)


def poisson_case(rate, end=1.0):
    """What is right is the rate 100, up to 1."""
    script = Script()
    script.declare("jump", "probe", rate)
    return Case("Poisson", script, [Member(1.0, references.Compensator(lambda u: 100 * u, 1))], end)


@pytest.mark.parametrize(("rate", "fault"), [(106 + pp.t, "mean"), (80 + 40 * pp.t, "law")])
def test_a_wrong_rate_is_reported_as_a_program_that_runs(rate, fault):
    case = poisson_case(rate)
    program, scope = report(lambda _: case, 0), {}
    assert program.count(f": {fault}: ") >= 1
    assert all(method in program for method in pp.methods(case.script.model))
    exec(program, scope)
    assert isinstance(scope["result"], pp.Ensemble)


def test_a_run_without_end_is_reported_with_its_model():
    program = report(lambda _: poisson_case(1e-30 * (1 + sp.floor(pp.t)), 1e15), 0, patience=0.5)
    assert "m.jump('probe'" in program
    assert program.endswith(": stuck: a step took over 0.5 s of CPU")


def test_a_crash_is_reported():
    assert report(lambda _: os._exit(3), 0).endswith("crash: the exit code is 3")
