"""Functions of the engine that SymPy lacks, in which laws write their formulas."""

import sympy as sp

from .arguments import Expression


class GammaHazard(sp.Function):
    """The hazard of the gamma law of unit scale, given its shape and the age."""

    def fdiff(self, argindex: int = 1) -> Expression:
        shape, age = self.args
        if argindex == 1:
            return self * (sp.log(age) - sp.polygamma(0, shape) + GammaByShape(shape, age))
        return self * ((shape - 1) / age - 1 + self)


class GammaCumulative(sp.Function):
    """Its cumulative hazard."""

    def fdiff(self, argindex: int = 1) -> Expression:
        return (GammaByShape if argindex == 1 else GammaHazard)(*self.args)


class GammaByShape(sp.Function):
    """The derivative of that by the shape."""

    def fdiff(self, argindex: int = 1) -> Expression:
        return super().fdiff(1) if argindex == 1 else GammaHazard(*self.args).fdiff(1)


class NormalHazard(sp.Function):
    """The density of the standard normal law over its survival."""


class Exprel(sp.Function):
    """`(exp(x) - 1) / x`, which is 1 at 0."""


def standard_normal(z: Expression) -> tuple[Expression, Expression, Expression]:
    """The density, and the probabilities of less and of more."""
    # Evaluated, erfc(-x) would become 2 - erfc(x), which cancels.
    below, above = (sp.erfc(x / sp.sqrt(2), evaluate=False) / 2 for x in (-z, z))
    return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi), below, above
