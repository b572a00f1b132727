"""One drawn model, written twice: plainly for a reference, and as a user might for pointproc.

A drawing is made in units in which everything is near 1. Two drawings from one seed make the same
choices of mathematics. The plain one keeps those units and takes the first of each spelling. The
other draws its units and spellings from a stream of its own, and declares a model.
"""

import numpy as np
import sympy as sp
from differential.scripts import Script

U = sp.Symbol("u", real=True)
"""Time in a plain drawing."""
POWERS_OF_TEN = 10
"""Units lie within so many on either side of 1."""


class Drawing:
    def __init__(self, seed, is_plain):
        self.rng, self.style = (np.random.default_rng([seed, k]) for k in range(2))
        self.is_plain = is_plain
        self.script = None if is_plain else Script()
        self.units = {}
        """For a quantity over its unit, the quantity and the unit."""
        self.has_units = not is_plain and self.style.random() < 0.8
        forms = ["float", "rational", "parameter"]
        self.forms = self.spell(["rational"], *([form] for form in forms), forms[:1], forms)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, probability):
        return self.rng.random() < probability

    def real(self, low, high):
        return rounded(self.rng.uniform(low, high))

    def spread(self, low, high):
        """Uniform in its logarithm."""
        return rounded(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def spell(self, *spellings):
        return spellings[0 if self.is_plain else self.style.integers(len(spellings))]

    def declare(self, call, *arguments, **options):
        return self.script.declare(call, *arguments, **options)

    def unit(self, is_binary=False):
        """A power of two, if asked for, scales without rounding."""
        if not self.has_units:
            return 1.0
        unit = 10 ** self.style.uniform(-POWERS_OF_TEN, POWERS_OF_TEN)
        return 2.0 ** round(np.log2(unit)) if is_binary else rounded(unit)

    def over_unit(self, quantity, unit):
        self.units[quantity / unit] = (quantity, unit)
        return quantity / unit

    def number(self, value, is_binary=False):
        value, form = float(value), self.spell(*self.forms)
        if self.is_plain or form == "float":
            return sp.Float(value)
        if form == "rational":
            return sp.Rational(value if is_binary else repr(value))
        return self.declare("parameter", f"k{len(self.script.lines)}", value)

    def exponent(self, value):
        """Never a long fraction, by which SymPy would make integers of a thousand digits."""
        number = self.number(value)
        return sp.Float(value) if number.is_Rational and number.q > 10 else number

    def above(self, a, b):
        quantity, unit = self.units.get(a, (a, 1))
        if b in self.units and a not in self.units:
            quantity, unit = self.units[b]
            return self.spell(a > b, quantity < a * unit, quantity <= a * unit, a - b > 0)
        level = b * unit
        return self.spell(a > b, quantity > level, level < quantity, quantity >= level, a - b > 0)

    def gated(self, value, a, b):
        """The value where a > b, and else 0."""
        return self.spell(
            sp.Piecewise((value, self.above(a, b)), (0, True)),
            sp.Piecewise((0, self.above(b, a)), (value, True)),
            value * sp.Piecewise((1, self.above(a, b)), (0, True)),
            value * sp.Heaviside(a - b),
            value * (1 + sp.sign(a - b)) / 2,
        )

    def between(self, low, a, high):
        return self.spell(
            sp.Piecewise((1, self.above(a, low) & self.above(high, a)), (0, True)),
            sp.Piecewise((0, self.above(low, a)), (1, self.above(high, a)), (0, True)),
            sp.Heaviside(a - low) * sp.Heaviside(high - a),
            sp.Heaviside(a - low) - sp.Heaviside(a - high),
        )

    def positive_part(self, a):
        return self.spell(
            sp.Piecewise((a, a > 0), (0, True)),
            sp.Max(0, a),
            a * sp.Heaviside(a),
            (a + sp.Abs(a)) / 2,
        )

    def modulo(self, a, period):
        quantity, unit = self.units.get(a, (a, 1))
        return self.spell(
            sp.Mod(a, period, evaluate=False),
            sp.Mod(quantity, period * unit, evaluate=False) / unit,
            a - period * sp.floor(a / period),
        )

    def multiplied_out(self, a):
        return self.spell(a, sp.expand(a, power_exp=False, power_base=False, log=False))

    def bell(self, a):
        return self.spell(sp.exp(-(a**2)), 1 / sp.exp(a**2), sp.exp(-a * a / 2) ** 2)


def rounded(value):
    """To the three digits that a user might type."""
    return float(f"{value:.3g}")
