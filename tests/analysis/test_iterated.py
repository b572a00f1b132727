"""Iterated filtering, against maxima that are known exactly."""

import numpy as np
import pytest
from immigration import exact, immigration
from scipy import optimize, stats

import pointproc as pp

TIMES = np.cumsum(np.tile([0.3, 1.0], 15))
DATA = pp.Reports(TIMES, y=pp.simulate(immigration(), 20, seed=2, save_at=TIMES)["y"])


def test_a_fit_reaches_the_maximum_of_the_forward_recursion_from_far():
    def loss(z):
        return -np.log(exact(DATA, *np.exp(z))[0])

    best = optimize.minimize(loss, np.log([10, 1]), method="Nelder-Mead")
    steps = 0.02 * np.eye(2)
    hessian = [
        [sum(s * u * loss(best.x + s * a + u * b) for s in (-1, 1) for u in (-1, 1)) for a in steps]
        for b in steps
    ]
    errors = np.exp(best.x) * np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / 0.0016)))
    start = {"birth": 60, "death": 0.3}
    fit = pp.fit(immigration(), DATA, free=["birth", "death"], particles=500, seed=1, params=start)
    assert fit.converged
    assert loss(np.log([fit.params["birth"], fit.params["death"]])) < best.fun + 0.15
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=0.15 + 4.5 * fit.log_likelihood_error)
    np.testing.assert_allclose([fit.stderr["birth"], fit.stderr["death"]], errors, rtol=0.3)
    assert fit.covariance[0, 1] > 0.5 * errors.prod()
    assert fit.trace["birth"].shape == (40,)


@pytest.mark.parametrize("kind", ["clock", "flow", "stepper"])
def test_particles_that_remember_take_other_parameters(kind):
    """The state is known at each report, so the likelihood is that of the reports' law."""
    m = pp.Model()
    first, gain = m.parameters(first=3.0, gain=0.5)
    x = m.variable("x", first)
    if kind == "clock":
        m.clock("tick", pp.Fixed(0.7), {x: x + gain})
    else:
        m.flow(x, gain / 0.7)
    m.report("y", pp.Normal(x, 0.5))
    times = np.arange(1, 13) * 0.7 + 0.1
    slopes = np.arange(1, 13) if kind == "clock" else times / 0.7
    y = 5 + 1.2 * slopes + np.random.default_rng(1).normal(0, 0.5, 12)
    design = np.column_stack([np.ones(12), slopes])
    estimates, errors = np.linalg.lstsq(design, y, rcond=None)[0], np.linalg.inv(design.T @ design)
    model = m.compile(ode="tsit5") if kind == "stepper" else m
    fit = pp.fit(model, pp.Reports(times, y=y), ["first", "gain"], particles=150, seed=1)
    np.testing.assert_allclose(list(fit.params.values()), estimates, rtol=0.01)
    np.testing.assert_allclose(list(fit.stderr.values()), 0.5 * np.diag(errors) ** 0.5, rtol=0.1)
    best = stats.norm.logpdf(y, design @ estimates, 0.5).sum()
    assert fit.log_likelihood == pytest.approx(best, abs=0.02)


def test_a_fit_says_what_the_reports_do_not_decide():
    m = immigration()
    m.parameter("idle", 2.0)
    with pytest.warns(RuntimeWarning, match="the likelihood is flat: idle"):
        fit = pp.fit(m, DATA[:10], free=["birth", "idle"], particles=300, seed=1)
    assert fit.stderr["idle"] == np.inf
    assert fit.stderr["birth"] < 3


def test_a_fit_that_noise_hides_has_not_converged():
    m = immigration()
    m.report("z", pp.Normal(m["X"], 0.3))
    data = pp.Reports(TIMES, z=DATA["y"])
    with pytest.warns(RuntimeWarning, match="Take more particles"):
        assert not pp.fit(m, data, free="birth", particles=20, seed=1).converged


def test_bounds_hold_and_a_fit_is_drawn():
    import matplotlib

    matplotlib.use("Agg")
    options = {"free": "birth", "particles": 100, "seed": 1, "stderr": False}
    fit = pp.fit(immigration(), DATA, bounds={"birth": (2, 7)}, params={"birth": 3}, **options)
    assert 6 < fit.params["birth"] < 7
    assert len(fit.plot().figure.axes) == 2
    with pytest.raises(ValueError, match="birth must start strictly within its bounds"):
        pp.fit(immigration(), DATA, bounds={"birth": (2, 7)}, **options)
    with pytest.raises(ValueError, match="'X', which is a count and no parameter"):
        pp.fit(immigration(), DATA, free=["X"])
