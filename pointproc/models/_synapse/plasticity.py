"""The readout: where the two enzymes' activities lie in their plane decides the plasticity."""

from itertools import pairwise

import sympy as sp

from ...api import Model
from ...model.arguments import Expression
from .schemes import markov_scheme

_Polygon = tuple[tuple[float, float], ...]

# Convex, with their corners (calcineurin, kinase) anticlockwise.
_POTENTIATION: _Polygon = ((6.35, 1.4), (10, 1.4), (10, 29.5), (6.35, 29.5))
_DEPRESSION: _Polygon = (
    (3.7650354609929075, 1.4),
    (6.35, 1.4),
    (6.35, 29.5),
    (5.650675675675676, 29.5),
    (1.85, 23.25),
    (1.85, 11.327205882352938),
)


def declare(m: Model, calcineurin: Expression, kinase: Expression) -> None:
    """Activation builds up inside each region and fades outside; it drives 100 two-way switches."""
    rates = []
    for name, region, rise, fade, half, time in (
        ("LTD", _DEPRESSION, 0.1, 2e-5, 80_000, 18_000),
        ("LTP", _POTENTIATION, 0.2, 1e-4, 13_000, 13_000),
    ):
        inside = _inside(region, calcineurin, kinase)
        activation = m.variable(f"{name}_activation", 0)
        m.flow(m.variable(f"{name}_time", 0), sp.Piecewise((1, inside), (0, True)))
        m.flow(activation, sp.Piecewise((rise, inside), (-fade * activation, True)))
        rates.append(activation**2 / (activation**2 + half**2) / time)
    down, up = rates
    scheme = [("unchanged", "depressed", down, up), ("unchanged", "potentiated", up, down)]
    markov_scheme(m, "", {"unchanged": 100}, scheme)


def _inside(polygon: _Polygon, x: Expression, y: Expression) -> Expression:
    """The point is on or to the left of every side."""
    sides = []
    for (x0, y0), (x1, y1) in pairwise((*polygon, polygon[0])):
        if x0 == x1:
            sides.append(x <= x0 if y1 > y0 else x >= x0)
        else:
            line = y0 + (y1 - y0) / (x1 - x0) * (x - x0)
            sides.append(y >= line if x1 > x0 else y <= line)
    return sp.And(*sides)
