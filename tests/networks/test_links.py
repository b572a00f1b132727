"""Rates that are monotone in their history terms, against compensators that NumPy integrates."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from support import assert_law, assert_mean

import pointproc as pp

LINKED, IN_BLOCKS = "from a monotone link", "with stored events in blocks"
WEIGHTS = np.array([[-0.6, 0.5, 0.0], [0.3, 0.0, -0.9], [0.7, 0.4, 0.2]])
NODES, SHARES = np.polynomial.legendre.leggauss(12)


def network(link, kernel, weights=WEIGHTS):
    m = pp.Model()
    g, sign = m.graph("g", weights), m.parameter("sign", 1.0)
    drive = pp.history("spike", g.weight * kernel(pp.age, sp), via=g)
    m.jump("spike", link(sign * drive, sp), over=g.node)
    return m


class Numbers:
    """NumPy under SymPy's names."""

    exp, log, tanh, sqrt, sin, Max, Min = (
        np.exp, np.log, np.tanh, np.sqrt, np.sin, np.maximum, np.minimum
    )  # fmt: skip

    @staticmethod
    def Heaviside(x):
        return np.heaviside(x, 0.5)

    @staticmethod
    def Piecewise(first, second):
        return np.where(first[1], first[0], second[0])


def rescaled(times, members, link, kernel, weights):
    """The integrals of each member's rate between its events."""
    starts, parts = np.append(0, times[:-1]), []
    for k, (start, end) in enumerate(zip(starts, times, strict=True)):
        # The points crowd towards the start, where kernels are steep.
        shares = (NODES + 1) / 2
        ages = (start + (end - start) * shares**2)[:, None] - times[:k]
        rates = link(kernel(ages, Numbers) @ weights[members[:k]], Numbers)
        parts.append((end - start) * (SHARES * shares) @ rates)
    whole = np.cumsum(parts, axis=0)
    return np.hstack([np.diff(whole[members == k, k], prepend=0) for k in range(len(weights))])


def assert_exact(link, kernel, weights=WEIGHTS, sign=1, method="coevolve", events=1000):
    sim = network(link, kernel, weights).compile(method)
    runs = (sim.run(1e9, seed=k, max_events=events, params={"sign": sign}) for k in range(4))
    paths = ((run.events.time, run.events.member) for run in runs)
    waits = np.hstack([rescaled(*path, link, kernel, sign * weights) for path in paths])
    assert_law(waits, stats.expon.cdf)
    assert_mean(waits, 1)
    return sim


def exponential(age, f):
    return f.exp(-2 * age)


def power(age, f):
    return 0.1 / (0.2 + age) ** 1.5


LINKS = {
    "exp": lambda u, f: f.exp(u / 2),
    "ramp": lambda u, f: f.Max(0, 1 + u),
    "cases": lambda u, f: 2 * f.Piecewise((1 + u, 1 + u > 0), (0, True)),
    "step function": lambda u, f: (1 + u) * f.Heaviside(1 + u),
    "two cases": lambda u, f: f.Piecewise((f.exp(u), u < 0), (1 + u / 2, True)),
    "softplus": lambda u, f: f.log(1 + f.exp(3 * u)),
    "logistic": lambda u, f: 4 * f.exp(3 * u) / (1 + f.exp(3 * u)),
    "tanh": lambda u, f: 3 + 3 * f.tanh(2 * u),
    "hill": lambda u, f: 0.5 + 4 * f.Max(u, 0) ** 2.5 / (0.2 + f.Max(u, 0) ** 2.5),
    "sum": lambda u, f: f.exp(u / 4) + f.Max(0, u / 2),
    # These are monotone only on some brackets, and the others get windows.
    "square": lambda u, f: 0.5 + f.Min(4, (u + 0.3) ** 2),
    "drop": lambda u, f: f.Piecewise((3 + f.tanh(u), u < 0.3), (1 + f.tanh(u), True)),
    "valley": lambda u, f: f.Min(6, f.exp(u) + f.exp(-3 * u)),
    "hump": lambda u, f: 0.2 + 8 * f.exp(u) / (1 + f.exp(4 * u)),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("link", LINKS)
def test_a_link_of_a_trace(link, sign):
    assert LINKED in assert_exact(LINKS[link], exponential, sign=sign).explain()


KERNELS = {
    "two signs": lambda age, f: 2 * f.exp(-4 * age) - f.exp(-age),
    "rising first": lambda age, f: 6 * age * f.exp(-3 * age),
    "power": power,
    "negative power": lambda age, f: -0.1 / (0.2 + age) ** 1.5,
    "tempered": lambda age, f: 0.5 * f.exp(-age / 5) / (0.3 + age),
    "stretched": lambda age, f: f.exp(-3 * f.sqrt(age)),
    "triangle": lambda age, f: f.Max(0, 1 - age),
    "cut off": lambda age, f: f.Piecewise((0.5 / (0.5 + age), age < 3), (0, True)),
    "trace and power": lambda age, f: 0.2 / (0.4 + age) ** 2 - f.exp(-3 * age),
    # The parameters of these leave them no monotone kernel.
    "bump": lambda age, f: f.exp(-((age - 1) ** 2)),
    "lasting": lambda age, f: 1 / (1 + age) ** 2 - 0.3 / (1 + age) ** 1.5,
}


@pytest.mark.parametrize("method", ["coevolve", "ogata"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_link_of_other_kernels(kernel, method):
    sim = assert_exact(LINKS["tanh"], KERNELS[kernel], method=method, events=600)
    assert LINKED in sim.explain()


@pytest.mark.parametrize("copies", [1, 60])
def test_a_linear_rate_whose_trace_changes_its_sign(copies):
    weights = np.kron(np.eye(copies), WEIGHTS / 4)
    sim = network(lambda u, f: 8 + u, exponential, weights).compile("coevolve")
    events = sim.run(100, seed=1).events
    first = events.member < 3
    waits = rescaled(
        events.time[first], events.member[first], lambda u, f: 8 + u, exponential, WEIGHTS
    )
    assert_law(waits, stats.expon.cdf)
    assert_mean(waits, 1)


def test_a_memory_that_is_mostly_of_old_events():
    def link(u, f):
        return 3 + 3 * f.tanh(u - 1)

    sim = assert_exact(link, lambda age, f: 0.02 / (1 + age) ** 0.7, np.ones((1, 1)), events=2500)
    assert IN_BLOCKS in sim.explain()


def test_a_drive_that_holds_the_rate_far_below_its_rest():
    def link(u, f):
        return 1e6 * f.exp(u)

    sim = assert_exact(link, lambda age, f: f.exp(-age / 10), -np.ones((1, 1)))
    stats = sim.run(1000, seed=1).stats
    assert stats.rejected < 5 * stats.events


def test_a_link_that_state_turns_round():
    m = pp.Model()
    s = m.variable("s", 1)
    m.jump("spike", 2 + 2 * sp.tanh(s * pp.history("spike", sp.exp(-pp.age))), {s: -s})
    assert LINKED in m.compile().explain()
    times = pp.simulate(m, 3000, seed=1).events.time
    gaps, drive, waits = np.diff(times), 0, []
    for k, gap in enumerate(gaps):
        drive += 1
        rates = 2 - 2 * (-1) ** k * np.tanh(drive * np.exp(-gap * (NODES + 1) / 2))
        waits.append(gap * SHARES @ rates / 2)
        drive *= np.exp(-gap)
    assert_law(waits, stats.expon.cdf)


@pytest.mark.parametrize("kernel", [exponential, power])
@pytest.mark.parametrize("acts", [False, True])
def test_the_spellings_of_a_ramp_take_one_path(kernel, acts):
    links = [
        lambda u, f: f.Max(0, 1 + u),
        lambda u, f: f.Piecewise((1 + u, 1 + u > 0), (0, True)),
        lambda u, f: f.Piecewise((0, u <= -1), (1 + u, True)),
        lambda u, f: (1 + u) * f.Heaviside(1 + u),
        *[lambda u, f: 1 + u] * (not acts),
    ]
    # In a small network, a linear rate is its own bound.
    weights = WEIGHTS if acts else np.kron(np.eye(60), abs(WEIGHTS))
    sims = [network(link, kernel, weights).compile("coevolve") for link in links]
    first, *others = (sim.run(50, seed=1, max_events=300).events.time for sim in sims)
    for times in others:
        assert times == pytest.approx(first, rel=1e-9)


@pytest.mark.parametrize("kernel", [exponential, power])
def test_a_negative_rate_is_reported(kernel):
    sim = network(lambda u, f: 1 + u, kernel, -10 * np.ones((1, 1))).compile("coevolve")
    with pytest.raises(pp.SimulationError, match="is negative"):
        sim.run(100, seed=1)


@pytest.mark.parametrize("kernel", [exponential, power])
def test_a_cascade_dies_out(kernel):
    sim = network(lambda u, f: f.tanh(u), kernel, np.full((1, 1), 0.9)).compile("coevolve")
    run = sim.run(np.inf, seed=1, history=pp.Events([0.0] * 20, "spike", [0] * 20))
    assert run.status == "finished"
    assert run.stats.rejected < 200


@pytest.mark.parametrize(
    ("link", "reason"),
    [
        (lambda u, f: 2 + f.sin(u), "not known to be monotone"),
        (lambda u, f: f.exp(u - pp.t), "also varies with time"),
    ],
)
def test_explain_says_why_a_rate_has_windows(link, reason):
    assert reason in network(link, exponential).compile("coevolve").explain()
