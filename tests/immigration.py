"""A model with reports whose likelihood the forward recursion gives exactly."""

import numpy as np
from scipy import stats
from scipy.linalg import expm

import pointproc as pp

COUNTS = pp.Reports(np.arange(1, 6), y=[5, 9, 12, 8, 11])
STATES = np.arange(60)


def immigration():
    m = pp.Model()
    X, (birth, death) = m.count("X", 0), m.parameters(birth=10, death=1)
    m.reaction(0, X, birth, name="arrive")
    m.reaction(X, 0, death, name="die")
    m.report("y", pp.Poisson(X))
    return m


def forward(generator, first, reports, chance):
    """The likelihood of the reports of a finite chain, and its law at the last one given them."""
    generator, law = generator - np.diag(generator.sum(axis=1)), first
    for gap, value in zip(np.diff(reports.time, prepend=0), reports["y"], strict=True):
        law = law @ expm(gap * generator) * (1 if np.isnan(value) else chance(value))
    return law.sum(), law / law.sum()


def exact(reports=COUNTS, birth=10.0, death=1.0):
    generator = np.diag(np.full(59, birth), 1) + np.diag(death * STATES[1:], -1)
    return forward(generator, STATES == 0, reports, lambda y: stats.poisson.pmf(y, STATES))
