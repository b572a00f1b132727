"""Small models and measurements that the tests of clocks share."""

import numpy as np
import sympy as sp
from scipy import optimize

import pointproc as pp

INTEGRATING = ["direct", "nrm"]
QUEUEING = ["frm", "next_to_fire", "hierarchical", "coevolve", "ogata"]
METHODS = INTEGRATING + QUEUEING


def one_shot(law, m=None, when=sp.true, **options):
    """Adds a clock that fires once, and notes the time."""
    m = m or pp.Model()
    done, at = m.count("done", 0), m.variable("at", 0)
    m.clock("ring", law, {done: 1, at: pp.t}, when=sp.Eq(done, 0) & when, **options)
    return m


def firing_times(m, method, runs=4000, t_end=np.inf):
    """The time of the one shot in each run, or infinity."""
    final = m.compile(method).ensemble(t_end, runs=runs, seed=1).final
    return np.where(final["done"] == 1, final["at"], np.inf)


class Reference:
    """What follows from `pdf` and `sf`, for continuous laws that are made of SciPy's."""

    def cdf(self, x):
        return 1 - self.sf(x)

    def logsf(self, x):
        return np.log(self.sf(x))

    def logpdf(self, x):
        return np.log(self.pdf(x))

    def isf(self, chance):
        return optimize.brentq(lambda x: self.sf(x) - chance, 0, 1000)


class Mixed(Reference):
    """Weights that add up to less than 1 leave the rest to a wait that never ends."""

    def __init__(self, laws, weights):
        self.parts = list(zip(laws, weights, strict=True))

    def pdf(self, x):
        return sum(weight * law.pdf(x) for law, weight in self.parts)

    def sf(self, x):
        never = 1 - sum(weight for _, weight in self.parts)
        return sum(weight * law.sf(x) for law, weight in self.parts) + never


class Truncated(Reference):
    def __init__(self, law, low, high):
        self.law, self.low, self.high, self.mass = law, low, high, law.sf(low) - law.sf(high)

    def pdf(self, x):
        return ((self.low <= x) & (x <= self.high)) * self.law.pdf(x) / self.mass

    def sf(self, x):
        return (self.law.sf(np.clip(x, self.low, self.high)) - self.law.sf(self.high)) / self.mass
