"""The law of one clock's firing time, and races between clocks."""

import numpy as np
import pytest
import sympy as sp
from clocks.tools import INTEGRATING, METHODS, QUEUEING, Mixed, Truncated, firing_times, one_shot
from scipy import integrate, stats
from support import LEAST_P, assert_frequencies, assert_law, under_every_method

import pointproc as pp

LAWS = {
    "exponential": (pp.Exponential(2), stats.expon(scale=0.5)),
    "gamma": (pp.Gamma(3.5, 2), stats.gamma(3.5, scale=2)),
    "gamma below 1": (pp.Gamma(0.3, 2), stats.gamma(0.3, scale=2)),
    "weibull": (pp.Weibull(2.5, 3), stats.weibull_min(2.5, scale=3)),
    "weibull below 1": (pp.Weibull(0.2, 3), stats.weibull_min(0.2, scale=3)),
    "lognormal": (pp.LogNormal(0.5, 0.8), stats.lognorm(0.8, scale=np.exp(0.5))),
    "uniform": (pp.Uniform(1, 3), stats.uniform(1, 2)),
    "pareto": (pp.Pareto(3, 2), stats.pareto(3, scale=2)),
    "inverse gaussian": (pp.InverseGaussian(2, 5), stats.invgauss(2 / 5, scale=5)),
    "wide inverse gaussian": (pp.InverseGaussian(3, 0.01), stats.invgauss(300, scale=0.01)),
    "log-logistic": (pp.LogLogistic(2.5, 3), stats.fisk(2.5, scale=3)),
    "gompertz": (pp.Gompertz(0.4, 0.1), stats.gompertz(0.25, scale=2.5)),
    "truncated normal": (
        pp.Truncated(pp.Normal(1, 2), 0, np.inf),
        stats.truncnorm(-0.5, np.inf, 1, 2),
    ),
    "mixture": (
        pp.Mixture([pp.Gamma(0.4, 1), pp.Weibull(3, 4)], [1, 3]),
        Mixed([stats.gamma(0.4), stats.weibull_min(3, scale=4)], [0.25, 0.75]),
    ),
    "rational": (pp.Hazard(3 * pp.age**2 / (1 + pp.age**3)), stats.fisk(3)),
    "infinite at 0": (pp.Hazard(0.1 * pp.age**-0.9), stats.weibull_min(0.1)),
    "growing": (pp.Hazard(0.5 * sp.exp(pp.age)), stats.gompertz(0.5)),
    "pole at 1": (pp.Hazard(0.5 / (1 - pp.age)), stats.beta(1, 0.5)),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", LAWS)
def test_a_law_from_age_0(name, method):
    law, reference = LAWS[name]
    assert_law(firing_times(one_shot(law), method, runs=2000), reference.cdf)


@pytest.mark.parametrize("method", ["next_to_fire", *INTEGRATING])
@pytest.mark.parametrize("name", [name for name in LAWS if name != "pole at 1"])
def test_a_law_after_surviving_to_a_probability_of_1e_12(name, method):
    law, reference = LAWS[name]
    age = reference.isf(1e-12)
    times = firing_times(one_shot(law, since=-age), method, runs=2000)
    assert_law(times, lambda t: -np.expm1(reference.logsf(age + t) - reference.logsf(age)))


@pytest.mark.parametrize("method", METHODS)
def test_a_tail_in_which_the_survival_underflows(method):
    times = firing_times(one_shot(pp.Weibull(2, 1), since=-1000), method)
    assert_law(times, lambda t: -np.expm1(-2000 * t - t**2))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("age", [0, 1.5])
def test_an_empirical_law(method, age):
    times = firing_times(one_shot(pp.Empirical([3, 1, 2, 2]), since=-age), method)
    chances = [0, 1 / 4, 2 / 4, 1 / 4] if age == 0 else [0, 0, 2 / 3, 1 / 3]
    assert set(times + age) <= {1, 2, 3}
    assert_frequencies((times + age).astype(int), chances)


PULSE = 2 * sp.exp(-(((pp.age - 50) / 0.001) ** 2) / 2) / (0.001 * sp.sqrt(2 * sp.pi))
CURVES = {
    "a narrow pulse": (PULSE, lambda a: 2 * stats.norm.cdf(a, 50, 0.001)),
    "a pulse on a slope": (
        PULSE + pp.age / 2500,
        lambda a: 2 * stats.norm.cdf(a, 50, 0.001) + a**2 / 5000,
    ),
    "a step": (
        sp.Piecewise((100, (pp.age > 7) & (pp.age < 7.01)), (0, True)),
        lambda a: 100 * np.clip(a - 7, 0, 0.01),
    ),
    "a vanishing hazard": (pp.age * sp.exp(-pp.age), stats.gamma(2).cdf),
    "an integrable pole": (
        sp.Piecewise((0.25 / sp.sqrt(sp.Abs(pp.age - 1)), pp.age < 2), (0, True)),
        lambda a: 0.5 + 0.5 * np.sign(a - 1) * np.sqrt(np.abs(np.minimum(a, 2) - 1)),
    ),
}


def assert_hazard(times, cumulative, end=1e4):
    """Times of which some are infinite, against a cumulative hazard."""
    chance = -np.expm1(-cumulative(end))
    assert stats.binomtest(np.isfinite(times).sum(), len(times), chance).pvalue > LEAST_P
    assert_law(times[np.isfinite(times)], lambda t: -np.expm1(-cumulative(t)) / chance)


@pytest.mark.parametrize("method", ["coevolve", *INTEGRATING])
@pytest.mark.parametrize("name", CURVES)
def test_a_symbolic_hazard(name, method):
    rate, cumulative = CURVES[name]
    assert_hazard(firing_times(one_shot(pp.Hazard(rate)), method, runs=1000), cumulative)


@pytest.mark.parametrize("name", CURVES)
def test_a_delay_with_a_symbolic_hazard(name):
    rate, cumulative = CURVES[name]
    m = pp.Model()
    i = m.index("i", 3000)
    m.trigger("sent", at=[0], over=i)
    m.delayed("received", "sent", pp.Hazard(rate))
    times = pp.simulate(m, np.inf, seed=1).times("received")
    assert_hazard(np.append(times, np.full(3000 - len(times), np.inf)), cumulative)


def race():
    m = pp.Model()
    winner = m.count("winner", 0)
    laws = pp.Weibull(0.7, 3), pp.Gamma(3, 0.6), pp.Hazard(pp.age / 4, {0.5: 0.2, 1.5: 0.6})
    for k, law in enumerate(laws, 1):
        m.clock(f"runner_{k}", law, {winner: k}, when=sp.Eq(winner, 0))
    m.jump("runner_4", sp.Piecewise((0.2, sp.Eq(winner, 0)), (0, True)), {winner: 4})
    return m


@under_every_method(race)
def test_a_race_has_the_chances_that_quadrature_gives(sim):
    weibull, gamma = stats.weibull_min(0.7, scale=3), stats.gamma(3, scale=0.6)

    def survival(t):
        atoms = (0.8 if t > 0.5 else 1) * (0.4 if t > 1.5 else 1)
        return weibull.sf(t) * gamma.sf(t) * np.exp(-(t**2) / 8 - 0.2 * t) * atoms

    hazards = [lambda t, law=law: law.pdf(t) / law.sf(t) for law in (weibull, gamma)]
    chances = [0] + [
        integrate.quad(lambda t, h=h: h(t) * survival(t), 0, 20, points=[0.5, 1.5])[0]
        for h in (*hazards, lambda t: t / 4, lambda t: 0.2)
    ]
    chances[3] += 0.2 * survival(0.5) + 0.6 * survival(1.5)
    assert sum(chances) == pytest.approx(1)
    assert_frequencies(sim.ensemble(np.inf, runs=20_000, seed=1).final["winner"], chances)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:times are too coarse")
def test_a_race_too_short_to_move_the_time(method):
    m = pp.Model()
    winner = m.count("winner", 0)
    for k, scale in ((1, 1e-20), (2, 2e-20)):
        m.clock(f"runner_{k}", pp.Weibull(2, scale), {winner: k}, when=sp.Eq(winner, 0))
    ensemble = m.compile(method).ensemble(2, t_start=1, runs=4000, seed=1)
    assert_frequencies(ensemble.final["winner"], [0, 0.8, 0.2])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (lambda scale: pp.Weibull(2, scale), lambda scale: stats.weibull_min(2, scale=scale)),
        (lambda scale: pp.Gamma(3, scale / 3), lambda scale: stats.gamma(3, scale=scale / 3)),
        (lambda scale: pp.Exponential(1 / scale), lambda scale: stats.expon(scale=scale)),
        (lambda scale: pp.Uniform(0, 2 * scale), lambda scale: stats.uniform(0, 2 * scale)),
        (
            lambda scale: pp.Truncated(pp.Gamma(2, scale), 0.2, 2 * scale),
            lambda scale: Truncated(stats.gamma(2, scale=scale), 0.2, 2 * scale),
        ),
        (
            lambda scale: pp.Hazard(2 * pp.age / scale**2),
            lambda scale: stats.weibull_min(2, scale=scale),
        ),
    ],
)
def test_the_age_goes_on_when_the_arguments_change(law, reference, method):
    m = pp.Model()
    scale = m.variable("scale", 1)
    m.trigger("slow", {scale: 3}, at=[0.6])
    times = firing_times(one_shot(law(scale), m), method)
    before, after = reference(1), reference(3)
    assert_law(
        times,
        lambda t: np.where(
            t < 0.6, before.cdf(t), 1 - before.sf(0.6) * after.sf(t) / after.sf(0.6)
        ),
    )


def cumulative_of(hazard, end):
    grid = np.linspace(0, np.sqrt(end), 20_001) ** 2
    steps = hazard((grid[1:] + grid[:-1]) / 2) * np.diff(grid)
    return lambda t: np.interp(t, grid, np.append(0, steps.cumsum()))


VARYING = {
    "exponential": (pp.Exponential, lambda x: stats.expon(scale=1 / x)),
    "gamma": (lambda x: pp.Gamma(x, 1 / x), lambda x: stats.gamma(x, scale=1 / x)),
    "weibull": (lambda x: pp.Weibull(0.7, x), lambda x: stats.weibull_min(0.7, scale=x)),
    "lognormal": (lambda x: pp.LogNormal(0, x / 3), lambda x: stats.lognorm(x / 3)),
    "pareto": (lambda x: pp.Pareto(3 * x, 0.5), lambda x: stats.pareto(3 * x, scale=0.5)),
    "inverse gaussian": (lambda x: pp.InverseGaussian(x, 2), lambda x: stats.invgauss(x / 2, 0, 2)),
    "log-logistic": (lambda x: pp.LogLogistic(x, 1.5), lambda x: stats.fisk(x, scale=1.5)),
    "gompertz": (lambda x: pp.Gompertz(x / 4, 0.5), lambda x: stats.gompertz(2 / x, scale=4 / x)),
    "truncated": (
        lambda x: pp.Truncated(pp.Normal(x, 1), 0.3, 4.5),
        lambda x: Truncated(stats.norm(x), 0.3, 4.5),
    ),
    "nested": (
        lambda x: pp.Mixture(
            [pp.Truncated(pp.LogNormal(0, x), 0, 2), pp.Uniform(1, 3), pp.InverseGaussian(1, x)],
            [x, 1, 1],
        ),
        lambda x: Mixed(
            [Truncated(stats.lognorm(x), 0, 2), stats.uniform(1, 2), stats.invgauss(1 / x, 0, x)],
            [x / (x + 2), 1 / (x + 2), 1 / (x + 2)],
        ),
    ),
    "hazard": (lambda x: pp.Hazard(2 * pp.age / x**2), lambda x: stats.weibull_min(2, scale=x)),
}


@pytest.mark.parametrize(
    ("name", "source"),
    [
        (name, source)
        for name in VARYING
        for source in ("time", "flow", "history")
        # These two are slow to enclose, and the source makes no difference to their formulas.
        if source == "time" or name not in ("nested", "inverse gaussian")
    ],
)
def test_arguments_that_vary_between_events(name, source):
    law, reference = VARYING[name]
    m = pp.Model()
    if source == "flow":
        decay = m.variable("decay", 1)
        m.flow(decay, -decay)
    elif source == "history":
        m.trigger("kick", at=[0])
        decay = pp.history("kick", sp.exp(-pp.age))
    else:
        decay = sp.exp(-pp.t)
    times = firing_times(one_shot(law(0.5 + 2 * decay), m), "coevolve", t_end=4)

    def hazard(t):
        present = reference(0.5 + 2 * np.exp(-t))
        return present.pdf(t) / present.sf(t)

    assert_hazard(times, cumulative_of(hazard, 4), 4)


@pytest.mark.parametrize("method", QUEUEING)
def test_the_end_of_a_law_that_moves(method):
    m = pp.Model()
    x = m.variable("x", 3)
    m.flow(x, -0.5)
    assert firing_times(one_shot(pp.Fixed(x), m), method, runs=2) == pytest.approx(2)
    times = firing_times(one_shot(pp.Uniform(0, 2 - pp.t)), method)
    assert_law(times, stats.beta(1, 0.5).cdf)


@pytest.mark.parametrize("method", QUEUEING)
def test_the_probability_of_an_atom_is_read_when_it_is_reached(method):
    m = pp.Model()
    x = m.variable("x", 0)
    m.flow(x, 0.25)
    m.trigger("nothing", at=[1])
    times = firing_times(one_shot(pp.Hazard(atoms={1: x, 2: x}), m), method, t_end=3)
    assert_frequencies(np.minimum(times, 3).astype(int), [0, 0.25, 0.375, 0.375])
