"""Gradients and fits through arrays of several dimensions."""

import numpy as np
import pytest
import sympy as sp
from support import Z, gradient_of

import pointproc as pp

WEIGHTS = np.array([[0.3, 0.1, 0.05], [0.2, 0.25, 0.15]])


def moved_states(m, i, j, A):
    x = m.variable("x", 1 + A[i, j])
    m.flow(x[i, j], A[i, 2 - j] - x[i, j], over=(i, j))
    m.jump("spike", x[i, j] + x[1, 0] / 4, {x[1 - i, j]: x[1 - i, j] + A[i, j]}, over=(i, j))


def chosen_by_a_mark(m, i, j, A):
    kind = m.mark("kind", pp.Categorical([1, 1]))
    excitation = pp.history("spike", A[kind, j] * sp.exp(-pp.age))
    m.jump("spike", 1 + excitation, marks=kind, over=j)


@pytest.mark.parametrize("build", [moved_states, chosen_by_a_mark])
def test_each_element_has_its_own_derivative(build):
    m = pp.Model()
    build(m, m.index("i", 2), m.index("j", 3), m.parameter("A", WEIGHTS))
    events = pp.simulate(m, 8, seed=1).events

    def at(step):
        return pp.log_likelihood(m, events, 8, params={"A": WEIGHTS + step})

    slopes = [(at(step) - at(-step)) / 2e-4 for step in 1e-4 * np.eye(6).reshape(6, 2, 3)]
    expected = np.reshape(slopes, (2, 3))
    assert gradient_of(m, events, 8, ["A"])["A"] == pytest.approx(expected, rel=1e-4)


def test_a_fit_finds_the_matrix_of_a_hawkes_process():
    m, true = pp.Model(), np.array([[0.3, 0.4], [0.05, 0.2]])
    i, j, A = m.index("i", 2), m.index("j", 2), m.parameter("A", np.full((2, 2), 0.1))
    excitation = pp.sum(A[j, i] * pp.history("spike", sp.exp(-pp.age), member=j), j)
    m.jump("spike", 1 + excitation, over=i)
    fit = pp.fit(m, pp.simulate(m, 1000, seed=1, params={"A": true}).events, 1000, "A")
    assert fit.converged
    assert (fit.stderr["A"] < 0.06).all()
    assert (np.abs(fit.params["A"] - true) < Z * fit.stderr["A"]).all()
