"""Flows without jumps, against closed forms and SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import pointproc as pp

t = pp.t
STEPPERS = ["auto", "tsit5", "rosenbrock23"]


def system(field, start):
    m = pp.Model()
    y = [m.variable(f"y{k}", value) for k, value in enumerate(start)]
    for variable, drift in zip(y, field(t, y), strict=True):
        m.flow(variable, drift)
    return m


def solved(m, times, **options):
    run = m.compile(**options).run(times[-1], save_at=times)
    return np.array([run[name] for name in run.final]), run.stats.ode_steps


def robertson(_, y):
    a, b, c = y
    return [1e4 * b * c - 0.04 * a, 0.04 * a - 1e4 * b * c - 3e7 * b**2, 3e7 * b**2]


def van_der_pol(mu):
    return lambda _, y: [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0]]


PROBLEMS = {
    "robertson": (robertson, [1, 0, 0], np.geomspace(1e-3, 40, 12)),
    "van der pol": (van_der_pol(1), [2, 0], np.linspace(1, 10, 12)),
    "stiff van der pol": (van_der_pol(100), [2, 0], np.linspace(10, 100, 7)),
}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_steppers_agree_with_scipy(problem):
    field, start, times = PROBLEMS[problem]
    expected = solve_ivp(field, (0, times[-1]), start, "LSODA", times, rtol=1e-11, atol=1e-15).y
    for ode in STEPPERS:
        found, _ = solved(system(field, start), times, ode=ode, rtol=1e-9, atol=1e-13)
        assert found == pytest.approx(expected, rel=2e-5, abs=1e-11), ode


@pytest.mark.parametrize(("ode", "order"), [("tsit5", 5), ("rosenbrock23", 2)])
def test_the_error_falls_with_the_order_of_the_stepper(ode, order):
    m, times = system(lambda _, y: [y[1], -y[0]], [0, 1]), np.linspace(0, 50, 501)
    errors, steps = [], []
    for rtol in (1e-7, 1e-10):
        found, count = solved(m, times, ode=ode, rtol=rtol, atol=rtol)
        errors.append(np.abs(found[0] - np.sin(times)).max())
        steps.append(count)
    assert np.log(errors[0] / errors[1]) / np.log(steps[1] / steps[0]) == pytest.approx(
        order, abs=0.3
    )


@pytest.mark.parametrize(
    ("field", "start", "t_end"), [(robertson, [1, 0, 0], 1e5), (van_der_pol(1000), [2, 0], 2000)]
)
def test_auto_takes_as_few_steps_as_rosenbrock_on_a_stiff_flow(field, start, t_end):
    auto, implicit = (solved(system(field, start), [t_end], ode=ode)[1] for ode in STEPPERS[::2])
    assert auto <= 1.1 * implicit


def test_auto_follows_a_very_stiff_flow_between_its_few_steps():
    """The ends of steps of any length are right here."""
    m, times = pp.Model(), np.linspace(0, 20, 2001)
    y = m.variable("y", 2.0)
    m.flow(y, 1e9 * ((2 + sp.sin(pp.t)) ** 2 - y**2) + sp.cos(pp.t))
    run = m.compile().run(20, save_at=times)
    assert run["y"] == pytest.approx(2 + np.sin(times), rel=3e-6)
    assert run.stats.ode_steps < 1500


def test_auto_passes_a_point_at_which_the_jacobian_is_infinite():
    """At z = 0, where it stays, the square root has no derivative."""
    m, times = pp.Model(), np.linspace(0, 2, 201)
    y, z = m.variable("y", 2.0), m.variable("z", 0.0)
    m.flow(y, 1e7 * ((2 + sp.sin(pp.t) + sp.sqrt(z)) ** 2 - y**2) + sp.cos(pp.t))
    m.flow(z, -z * y)
    assert m.compile().run(2, save_at=times)["y"] == pytest.approx(2 + np.sin(times), rel=2e-5)


def test_auto_is_tsit5_on_a_flow_that_is_not_stiff():
    auto, explicit = (solved(system(van_der_pol(1), [2, 0]), [20], ode=ode) for ode in STEPPERS[:2])
    assert np.array_equal(auto[0], explicit[0])


@pytest.mark.parametrize("ode", STEPPERS)
def test_a_family_diffuses_on_a_graph(ode):
    weights = 30 * np.random.default_rng(1).random((12, 12)) ** 8
    m = pp.Model()
    g, x = m.graph("g", weights), m.variable("x", np.arange(12.0))
    m.flow(x[g.node], g.sum(g.weight * (x[g.source] - x[g.target])), over=g.node)
    expected = expm(0.3 * (weights.T - np.diag(weights.sum(axis=0)))) @ np.arange(12)
    assert pp.simulate(m, 0.3, ode=ode, rtol=1e-8).final["x"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("ode", STEPPERS)
def test_steps_stop_at_known_discontinuities(ode):
    m = pp.Model()
    dose = m.signal("dose", [0, 3, 3.001], [0, 1000, 0])
    m.flow(
        m.variable("x", 0), dose + sp.floor(t) + sp.Piecewise((1e6, abs(t - 7.5) < 1e-6), (0, True))
    )
    run = pp.simulate(m, 10, ode=ode)
    assert run.final["x"] == pytest.approx(1 + 45 + 2, rel=1e-9)
    assert run.stats.ode_steps < 40


@pytest.mark.parametrize("ode", STEPPERS)
def test_a_narrow_pulse_in_time_is_not_stepped_over(ode):
    m = system(lambda t, y: [1 + sp.exp(-(((t - 61.3) / 1e-3) ** 2)) / 1e-3], [0])
    assert pp.simulate(m, 100, ode=ode).final["y0"] == pytest.approx(100 + np.sqrt(np.pi), rel=1e-4)


def test_an_event_that_the_flow_does_not_read_cuts_no_step():
    def steps(rate):
        m = system(van_der_pol(1), [2, 0])
        m.jump("n", rate)
        return pp.simulate(m, 20, seed=1).stats.ode_steps

    assert steps(1000) == steps(0)
