"""A supercritical run warns long before it has filled the memory, and other runs do not."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import sympy as sp

import pointproc as pp
from pointproc.simulation import growth

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def judged_at_once(monkeypatch):
    monkeypatch.setattr(growth, "_SECONDS_UNTIL_JUDGED", 0)


def hawkes():
    m = pp.Model()
    m.jump("spike", 1 + pp.history("spike", 2 * sp.exp(-pp.age)))
    return m


def births():
    m = pp.Model()
    X = m.count("X", 100)
    m.reaction(X, 0, 1, name="death")
    m.reaction(X, 2 * X, 2, name="birth")
    return m


@pytest.mark.usefixtures("judged_at_once")
@pytest.mark.parametrize(("build", "process"), [(hawkes, "spike"), (births, "birth")])
def test_the_warning_names_the_process_and_the_doubling_time(build, process):
    """Both grow as exp(t)."""
    with pytest.raises(RuntimeWarning, match=f"supercritical.*'{process}'") as caught:
        pp.simulate(build(), 100, seed=1, keep_events=False)
    assert caught.value.partial.status == "interrupted"
    doubling = float(str(caught.value).partition("doubles every")[2].split()[0])
    assert doubling == pytest.approx(np.log(2), rel=0.25)


@pytest.mark.usefixtures("judged_at_once")
def test_ensembles_and_streams_warn():
    sim, options = births().compile(), {"seed": 1, "keep_events": False}
    with ThreadPoolExecutor(1) as pool:
        for work in (
            lambda: sim.ensemble(100, 4, threads=2, **options),
            lambda: sim.ensemble(100, 4, client=pool, **options),
            lambda: list(sim.stream(100, 50_000, **options)),
        ):
            with pytest.raises(RuntimeWarning, match="looks supercritical"):
                work()


def warnings_of(time_of, t_end, max_events=2**63):
    """For a Poisson process whose compensator has this inverse, at 10^7 events a second."""
    arrivals = np.random.default_rng(1).gamma(500_000, size=200).cumsum()
    with warnings.catch_warnings(record=True) as caught, mock.patch.object(growth, "time") as clock:
        warnings.simplefilter("always")
        clock.monotonic.return_value = 0
        limits = SimpleNamespace(t_end=t_end, max_events=max_events, max_memory=2**31)
        watch = growth.Growth(limits, names_runs=False)
        for k, now in enumerate(time_of(arrivals), 1):
            clock.monotonic.return_value = 0.05 * k
            watch((0, float(now), 500_000 * k, 0, "n"))
    return len(caught)


@pytest.mark.parametrize(
    ("time_of", "t_end", "expected"),
    [
        pytest.param(np.log, 100, 1, id="exponential"),
        pytest.param(lambda n: 10 - n**-0.1, 100, 1, id="explosive"),
        pytest.param(np.log, 19, 0, id="exponential, but soon over"),
        pytest.param(lambda n: n / 1e6, 1e9, 0, id="steady"),
        pytest.param(np.sqrt, 1e9, 0, id="a rate that grows linearly"),
        pytest.param(lambda n: n**0.2, 1e9, 0, id="a rate that grows as a power"),
        pytest.param(lambda n: np.log(n / (2e8 - n)), 100, 0, id="an epidemic"),
    ],
)
def test_only_exponential_growth_without_an_end_is_warned_of(time_of, t_end, expected):
    assert warnings_of(time_of, t_end) == expected


def test_max_events_is_an_end():
    assert warnings_of(np.log, 100, max_events=2 * 10**8) == 0
