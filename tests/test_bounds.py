"""The bytecode against SymPy, and enclosures against the values that they must hold."""

import random

import mpmath
import numpy as np
import pytest
import sympy as sp
from rate_tables import of_rate
from scipy import stats
from support import assert_law, assert_poisson

import pointproc as pp

t = pp.t

UNARY = [
    sp.exp, sp.sin, sp.cos, sp.tan, sp.tanh, sp.sinh, sp.cosh, sp.atan, sp.asinh, sp.erf, sp.erfc,
    sp.Abs, sp.floor, sp.ceiling, sp.sign, sp.Heaviside, sp.sech,
    lambda a: sp.sqrt(abs(a)), lambda a: sp.log(1 + a**2), lambda a: a**3, lambda a: a**-2,
    lambda a: sp.asin(sp.tanh(a)), lambda a: sp.acos(sp.tanh(a)), lambda a: sp.acosh(1 + a**2),
    lambda a: sp.gamma(1 + sp.sin(a) / 2), lambda a: sp.loggamma(1 + a**2), lambda a: a**11,
    lambda a: a / (1 - sp.exp(-a)), lambda a: (sp.exp(2 * a) - 1) / a, lambda a: sp.Mod(a, 0.7),
]  # fmt: skip
BINARY = [
    sp.Add, sp.Add, sp.Mul, sp.Mul, sp.Min, sp.Max, sp.atan2,
    lambda a, b: a - b, lambda a, b: a / b, lambda a, b: (1 + a**2) ** sp.sin(b),
    lambda a, b: sp.Piecewise((a, a < b), (b + 1, (a > 1) | (b <= 0)), (2, True)),
]  # fmt: skip


def random_expression(rng, leaves, depth=3):
    def grow(depth):
        if depth == 0:
            return rng.choice(leaves) * rng.uniform(-2, 2) + rng.choice([0, rng.uniform(-1, 1)])
        if rng.random() < 0.5:
            return rng.choice(UNARY)(grow(depth - 1))
        return rng.choice(BINARY)(grow(depth - 1), grow(rng.randrange(depth)))

    while True:
        try:
            expression = grow(depth)
        except (TypeError, ValueError, RecursionError):  # SymPy cannot build every one.
            continue
        if expression.free_symbols and not expression.has(sp.nan, sp.zoo, sp.I):
            return expression


def reference(expression, symbols, points):
    """SymPy's values at 40 digits, and NaN where rounding the arguments would change them."""
    function = sp.lambdify(symbols, expression, [{"Heaviside": sp.Heaviside}, "mpmath"])

    def at(point):
        try:
            exact, nudged = (
                complex(function(*(mpmath.mpf(x) * scale for x in point)))
                for scale in (1, 1 + 1e-13)
            )
        except (ZeroDivisionError, OverflowError, TypeError, ValueError):
            return np.nan
        is_stable = abs(exact) < 1e100 and abs(exact - nudged) <= 1e-9 * abs(exact)
        return exact.real if is_stable and not exact.imag else np.nan

    with mpmath.workdps(40):
        return np.array([at(point) for point in points])


@pytest.mark.parametrize("seed", range(150))
def test_random_expressions_agree_with_sympy_and_stay_enclosed(seed):
    rng = random.Random(seed)
    m = pp.Model()
    x, k = m.variable("x", 0), m.parameter("k", rng.uniform(-2, 2))
    expression = random_expression(rng, [t, t, x, k])
    m.observe("y", expression)
    sim = m.compile()
    for width in (10, 1, 1e-3):
        start, low, value = (rng.uniform(-3, 3) for _ in range(3))
        box = {t: (start, start + width), x: (low, low + width), k: value}
        least, most = pp.bounds(expression, box)
        for level in (low, rng.uniform(*box[x]), low + width):
            times = np.linspace(*box[t], 200)
            options = {"params": {"k": value}, "initial": {"x": level}}
            values = sim.run(times[-1], t_start=start, save_at=times, **options)["y"]
            slack = 1e-12 * max(1, abs(least), abs(most))
            assert not ((values < least - slack) | (values > most + slack)).any(), expression
        expected = reference(expression, (t, x, k), [(time, level, value) for time in times[::40]])
        known = ~np.isnan(expected)
        assert values[::40][known] == pytest.approx(expected[known], rel=1e-7, abs=1e-9), expression


@pytest.mark.parametrize("seed", range(40))
def test_random_rates_have_their_law(seed):
    rng = random.Random(seed)
    m = pp.Model()
    rate = 3 + 2 * sp.tanh(random_expression(rng, [t], depth=2))
    m.jump("n", rate)
    m.observe("rate", rate)
    grid = np.linspace(0.1, 3.1, 60_001)
    rates = m.compile("coevolve").run(3.1, t_start=0.1, save_at=grid)["rate"]
    assert_poisson(
        m.compile("coevolve").ensemble(3.1, t_start=0.1, runs=2000, seed=1).counts["n"],
        np.trapezoid(rates, grid),
    )


@pytest.mark.parametrize(
    ("expression", "span", "expected"),
    [
        (t * sp.exp(-t), (2, 3), (3 * np.exp(-3), 2 * np.exp(-2))),
        (t**2 - t, (1, 3), (0, 6)),
        (sp.sin(t), (0, 2), (0, 1)),
        (sp.sqrt(t), (-1, 4), (0, 2)),
        (1 / t, (0, 2), (0.5, np.inf)),
        (1 / t, (-1, 2), (-np.inf, np.inf)),
        (sp.exp(-t), (0, np.inf), (0, 1)),
        (sp.exp(t - 800.0), (800, 801), (1, np.e)),
        (t / (1 - sp.exp(-t)), (-1, 1), (1 / (np.e - 1), 1 / (1 - 1 / np.e))),
        (sp.Mod(t, 1), (0.5, 1.25), (0, 1)),
        (sp.Piecewise((t, t < 1), (5, True)), (0, 0.5), (0, 0.5)),
    ],
)
def test_enclosures_are_tight_where_they_can_be(expression, span, expected):
    assert pp.bounds(expression, {t: span}) == pytest.approx(expected, abs=1e-9)


def test_a_step_is_not_narrowed_by_a_derivative_that_misses_it():
    low, high = pp.bounds(t - sp.floor(t) / 2, {t: (0.4, 1.2)})
    assert low <= 0.4
    assert high >= 1


def test_bounds_names_what_is_wrong():
    with pytest.raises(pp.ModelError, match="range or a value for x"):
        pp.bounds(t * sp.Symbol("x"), {t: (0, 1)})
    with pytest.raises(ValueError, match="low <= high"):
        pp.bounds(t, {t: (1, 0)})


def gating(v):
    return 0.1 * (v + 45) / (1 - sp.exp(-(v + 45) / 10.0))


LAWS = {
    "a square wave": (
        sp.Piecewise((4, sp.Mod(t, 1) < 0.25), (0, True)), 5,
        lambda x: np.floor(x) + 4 * np.minimum(x % 1, 0.25),
    ),
    "a square wave by sign": (
        1 + sp.sign(sp.sin(sp.pi * t)), 6, lambda x: 2 * (x // 2 + np.minimum(x % 2, 1)),
    ),
    "a sawtooth": (sp.Mod(t, 2), 6, lambda x: 2 * (x // 2) + (x % 2) ** 2 / 2),
    "growth without limit": (sp.exp(t), 3, np.expm1),
    "a pulse 1e-4 of the horizon wide": (
        3000 * sp.sech(1000 * (t - 7)) ** 2, 10, lambda x: 3 * (1 + np.tanh(1000 * (x - 7))),
    ),
    "touching zero": (t**2 - 2 * t + 1, 3, lambda x: ((x - 1) ** 3 + 1) / 3),
    "a sinusoid": (1 + sp.sin(20 * t), 4, lambda x: x + (1 - np.cos(20 * x)) / 20),
}  # fmt: skip


@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in LAWS for method in pp.methods(of_rate(LAWS[name][0]))],
)
def test_rates_of_time_need_no_bound(name, method):
    rate, t_end, integral = LAWS[name]
    ensemble = of_rate(rate).compile(method).ensemble(t_end, runs=5000, seed=1)
    assert_poisson(ensemble.counts["n"], integral(t_end))
    times = np.concatenate([run.events.time for run in ensemble.runs[:2000]])
    assert_law(integral(times) / integral(t_end), stats.uniform.cdf)


def test_a_gating_rate_crosses_its_removable_point():
    low, high = pp.bounds(gating(t), {t: (-45.001, -44.999)})
    assert 0.999 < low < 1 < high < 1.001


def test_a_rate_that_cannot_be_enclosed_names_its_part_and_takes_a_bound():
    rate = 1 / sp.gamma(t - 2) + 1
    with pytest.raises(pp.SimulationError, match=r"bound=.*gamma\(t - 2\)"):
        pp.simulate(of_rate(rate), 0.9, "coevolve", t_start=0.1, seed=1)
    sim = of_rate(rate, bound=pp.Bound(2)).compile("coevolve")
    counts = sim.ensemble(0.9, t_start=0.1, runs=10_000, seed=1).counts["n"]
    assert_poisson(counts, 0.8 + float(mpmath.quad(mpmath.rgamma, [-1.9, -1.1])))


@pytest.mark.parametrize("method", pp.methods(of_rate(t, bound=pp.Bound(t + 1, t, 1))))
def test_a_given_bound_is_renewed_and_checked(method):
    sim = of_rate(t, bound=pp.Bound(t + 1, lower=t, valid_for=1)).compile(method)
    assert_poisson(sim.ensemble(4, runs=10_000, seed=1).counts["n"], 8)
    with pytest.raises(pp.SimulationError, match="above its upper bound"):
        pp.simulate(of_rate(t, bound=pp.Bound(t + 1, valid_for=50)), 100, method, seed=1)
    with pytest.raises(pp.SimulationError, match="below its lower bound"):
        pp.simulate(of_rate(10 * sp.exp(-t), bound=pp.Bound(10, 5)), 100, method, seed=1)
