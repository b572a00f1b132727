"""Posteriors that are known in closed form, or by quadrature."""

import _thread
import runpy
import threading
from pathlib import Path

import numpy as np
import pytest
from immigration import COUNTS, exact, immigration
from scipy import stats
from support import assert_mean

import pointproc as pp


def assert_moments(draws, mean, variance, batches=5):
    """Draws are correlated, so their means over long stretches are the samples."""
    stretches = np.asarray(draws).reshape(len(draws) * batches, -1)
    assert_mean(stretches.mean(axis=1), mean)
    assert_mean(((stretches - mean) ** 2).mean(axis=1), variance)


def poisson():
    m = pp.Model()
    i, rate = m.index("i", 2), m.parameter("rate", [1.0, 1.0])
    m.jump("e", rate[i], over=i)
    return m, pp.Events([0.5, 1, 1.5, 2, 2.2, 3.9, 3], "e", member=[0, 0, 0, 0, 0, 0, 1])


def test_nuts_gives_the_gamma_posterior_of_poisson_rates():
    draws = pp.sample(*poisson(), 4, priors={"rate": pp.Gamma(2, 0.5)}, draws=1500, seed=1)
    assert draws["rate"].dims == ("chain", "draw", "rate_dim_0")
    assert draws["rate"].shape == (4, 1500, 2)
    for k, events in enumerate([6, 1]):
        assert_moments(draws["rate"][..., k], *stats.gamma(2 + events, scale=1 / 6).stats())


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_bounded_prior_holds_and_arviz_takes_the_draws():
    import arviz

    options = {"priors": {"rate": pp.Uniform(0.5, 2)}, "seed": 1, "warmup": 200}
    draws = pp.sample(*poisson(), 4, **options)
    law = stats.gamma(7, scale=1 / 4)
    mean, square = (law.expect(lambda x, n=n: x**n, lb=0.5, ub=2, conditional=True) for n in (1, 2))
    assert_moments(draws["rate"][..., 0], mean, square - mean**2)
    assert list(arviz.summary(draws).index) == ["rate[0]", "rate[1]"]
    few, again = (pp.sample(*poisson(), 4, draws=5, **options) for _ in range(2))
    assert few.equals(again)


def test_particle_mcmc_gives_the_posterior_of_the_forward_recursion():
    grid = np.linspace(2, 22, 81)
    weights = np.array([exact(birth=x)[0] for x in grid]) * stats.gamma(4, scale=2).pdf(grid)
    mean = np.average(grid, weights=weights)
    priors = {"birth": pp.Gamma(4, 2)}
    draws = pp.sample(immigration(), COUNTS, priors=priors, draws=3000, particles=12, seed=1)
    assert_moments(draws["birth"], mean, np.average((grid - mean) ** 2, weights=weights))
    assert draws.attrs["method"] == "particle_mcmc"


def measured(law):
    m = pp.Model()
    m.report("y", pp.Normal(law(m.parameter("x", 0.0)), 0.2))
    return m, pp.Reports([1, 2], y=[3.9, 4.3])


def test_particle_mcmc_gives_a_normal_posterior():
    draws = pp.sample(*measured(lambda x: x), priors={"x": pp.Normal(1, 2)}, draws=2500, seed=1)
    assert_moments(draws["x"], (1 / 4 + 8.2 / 0.04) / 50.25, 1 / 50.25)


def test_chains_in_two_modes_get_a_warning():
    with pytest.warns(RuntimeWarning, match="the chains disagree on x"):
        pp.sample(*measured(lambda x: x**2), None, {"x": pp.Normal(0, 2)}, 50, 12, 1, warmup=100)


@pytest.mark.parametrize("kind", ["events", "reports"])
def test_ctrl_c_keeps_the_draws(kind, monkeypatch):
    from pointproc.simulation.progress import Counter

    advance, calls = Counter.advance, iter(range(10**9))

    def interrupting(bar):
        advance(bar)
        if next(calls) == 1000:
            threading.Thread(target=_thread.interrupt_main).start()

    monkeypatch.setattr(Counter, "advance", interrupting)
    arguments = (*poisson(), 4) if kind == "events" else (immigration(), COUNTS, None)
    priors = {"rate" if kind == "events" else "birth": pp.Gamma(4, 2)}
    with pytest.warns(RuntimeWarning) as caught:
        draws = pp.sample(*arguments, priors, 10**6, chains=2, seed=1, warmup=20, progress=True)
    assert any("was interrupted" in str(warning.message) for warning in caught)
    assert 0 < draws.sizes["draw"] < 10**6


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        (None, "priors must be"),
        ({"brith": pp.Gamma(2, 1)}, "Did you mean 'birth'"),
        ({"birth": 3}, "must be a law of numbers"),
        ({"birth": pp.Poisson(3)}, "a law with a density"),
        ({"birth": pp.Gamma(-1, 1)}, "the prior of 'birth' has the law Gamma"),
        ({"death": pp.Normal(0, 1)}, "the priors allow .* at which the model fails"),
    ],
)
def test_wrong_priors_are_refused(priors, message):
    with pytest.raises((TypeError, ValueError, pp.SimulationError), match=message):
        pp.sample(immigration(), COUNTS, priors=priors, seed=1, params={"death": 0.01})


def test_the_influenza_example_forecasts_the_second_week(data, tmp_path, monkeypatch):
    table, picture = data / "counts/school-influenza-1978.csv", tmp_path / "influenza.png"
    monkeypatch.setattr("sys.argv", ["influenza.py", str(table), str(picture)])
    monkeypatch.setenv("MPLBACKEND", "Agg")
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples/influenza.py"))
    low, high = np.quantile(found["counts"], [0.01, 0.99], axis=0)
    assert ((low <= found["data"]["in_bed"]) & (found["data"]["in_bed"] <= high)).all()
    assert picture.exists()
