"""Each function agrees with SymPy on the whole of its real domain."""

import itertools
import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, special
from support import assert_poisson, gradient_of, under_every_method
from sympy.codegen.cfunctions import expm1, log1p, log2, log10

import pointproc as pp

t = pp.t

GRID = [sp.Rational(x) for x in (-70, -3, -2.5, -1, -0.25, 0, 0.5, 1, 2, 3.5, 5, 80)]
UNARY = [
    *(getattr(sp, f"{a}{f}{h}") for a in ("", "a") for h in ("", "h")
      for f in ("sin", "cos", "tan", "cot", "sec", "csc")),
    sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.frac, sp.Heaviside, sp.exp, sp.log, sp.sqrt, sp.erf,
    sp.erfc, sp.gamma, sp.loggamma, sp.digamma, sp.factorial, expm1, log1p, log2, log10,
]  # fmt: skip
BINARY = [sp.binomial, sp.ff, sp.rf, sp.beta, sp.atan2, sp.Mod, sp.Pow, sp.KroneckerDelta]


def exact(function, point):
    """SymPy's value, or NaN if that is no real number."""
    try:
        value = complex(function(*point).evalf(30))
    except (TypeError, ValueError, ZeroDivisionError):
        return math.nan
    return value.real if value.imag == 0 and math.isfinite(value.real) else math.nan


def computed(expression_of, points):
    m = pp.Model()
    i = m.index("i", len(points))
    columns = (m.variable(f"x{k}", column)[i] for k, column in enumerate(np.array(points, float).T))
    m.observe("y", expression_of(*columns))
    return pp.simulate(m, 1).final["y"]


@pytest.mark.parametrize("function", UNARY + BINARY, ids=lambda f: f.__name__)
def test_a_function_agrees_with_sympy_wherever_that_is_real(function):
    points = list(itertools.product(GRID, repeat=2 if function in BINARY else 1))
    points = [point for point in points if not math.isnan(exact(function, point))]
    expected = [exact(function, point) for point in points]
    assert computed(function, points) == pytest.approx(expected, rel=1e-11, abs=1e-300)


def test_a_zero_has_no_sign():
    def angles(x, y):
        return sp.atan2(x * y, y) + sp.acot(x * y)

    assert computed(angles, [(0, -1)]) == pytest.approx([1.5 * math.pi])


@pytest.mark.parametrize("k", [2, 5, 70])
def test_a_binomial_with_a_number_below(k):
    expected = [float(sp.binomial(n, k)) for n in GRID]
    values = computed(lambda n: sp.binomial(n, k), [[n] for n in GRID])
    assert values == pytest.approx(expected, rel=1e-11)


def test_binomials_of_counts_are_exact():
    points = [(50, 25), (10**8, 2), (10**8, 10**8 - 2), (3, 5)]
    assert computed(sp.binomial, points).tolist() == [math.comb(*point) for point in points]


@pytest.mark.parametrize("function", [sp.binomial, sp.ff, sp.rf, sp.beta], ids=lambda f: f.__name__)
def test_quotients_of_gamma_functions_stay_enclosed(function):
    rng, (x, y) = np.random.default_rng(1), sp.symbols("x y", real=True)
    lows = rng.uniform(-4, 6, (40, 2))
    lows[::2, 1] = lows[::2, 1].round().clip(1)
    widths = rng.choice([0.01, 0.3, 2], (40, 2)) * [[1, k % 2] for k in range(40)]
    points = lows[:, None] + widths[:, None] * rng.random((40, 30, 2))
    values = computed(function, points.reshape(-1, 2)).reshape(40, 30)
    for low, width, inside in zip(lows, widths, values, strict=True):
        box = dict(zip((x, y), zip(low, low + width, strict=True), strict=True))
        least, most = pp.bounds(function(x, y), box)
        assert least <= inside.min() <= inside.max() <= most, box


def curved():
    m = pp.Model()
    a, b, c = m.parameters(a=0.5, b=2, c=2.5)
    m.jump("steady", -8 * sp.binomial(a, b))
    m.jump("moving", 1 + sp.binomial(t, b) + sp.binomial(t, c))
    return m


@under_every_method(curved)
def test_binomials_of_real_numbers_as_rates(sim):
    counts = sim.ensemble(2, runs=2000, seed=1).counts
    assert_poisson(counts["steady"], 2)
    mean, _ = integrate.quad(lambda x: 1 + special.binom(x, 2) + special.binom(x, 2.5), 0, 2)
    assert_poisson(counts["moving"], mean)


@pytest.mark.parametrize("function", [sp.binomial, sp.ff, sp.rf, sp.beta], ids=lambda f: f.__name__)
def test_their_gradients(function):
    m = pp.Model()
    a, b = m.parameters(a=3.3, b=1.6)
    m.jump("event", function(a + m.count("X", 1), b))
    gradient = gradient_of(m, pp.Events([]), 1, ["a", "b"])
    for symbol in (a, b):
        slope = function(a + 1, b).rewrite(sp.gamma, piecewise=False).diff(symbol)
        assert gradient[symbol.name] == pytest.approx(-float(slope.subs({a: 3.3, b: 1.6})))
