"""A span of time in panels, on each of which some features are constant or nearly polynomials."""

import copy
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ...records import Values
from .arrays import IrregularError, claim, require

Span = tuple[float, float]
Mask = NDArray[np.bool_]

_ORDER = 10
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))
"""From the values at the nodes to the coefficients of their Legendre series."""
_SAMPLES = np.linspace(-1, 1, 17)
_RESOLVED = 1e-5
"""A tail of this relative size leaves an error of about its square in the integral."""
_NEGLIGIBLE = 1e-12
_ROUNDING = 3 * 2.0**-52
_MARGIN = 0.05
"""Between the nodes, a resolved function leaves their range by less than this share of it."""
_MOST_ROUNDS = 24
_SPARE_PANELS = 10**5
_PARTS = 3


class Feature(Protocol):
    @property
    def is_step(self) -> bool: ...

    @property
    def rows(self) -> int:
        """Its value, and then its derivatives by any arguments that move in a fit."""

    def at(self, times: Values) -> Values:
        """The rows just before each of some sorted times."""

    def knots(self) -> Values:
        """The times at which it steps or bends, or has left a peak behind."""


def tabulated(features: Sequence[Feature], times: Values) -> Values:
    table, first = np.empty((sum(feature.rows for feature in features), len(times))), 0
    for feature in features:
        table[first : first + feature.rows] = feature.at(times)
        first += feature.rows
    return table


def edges_among(knots: Sequence[Values], span: Span) -> Values:
    """The ends of the span and the knots between them, without those that only rounding parts."""
    times = np.concatenate([span, *knots])
    times = np.sort(times[(times >= span[0]) & (times <= span[1])])
    edges = times[np.append(True, np.diff(times) > _ROUNDING * np.abs(times[1:]))]
    return np.append(edges[: max(len(edges) - 1, 1)], span[1])


class Panels:
    """`table` has the features at the nodes of a quadrature. There may be so many `copies`."""

    def __init__(self, features: Sequence[Feature], span: Span, copies: int = 1) -> None:
        self.features, self._copies = features, copies
        self.is_exact = all(feature.is_step for feature in features)
        self.edges: Values = np.empty(0)
        self.table: Values = np.empty(0)
        self._lay(edges_among([feature.knots() for feature in features], span))
        self.refine(lambda tolerance: self.are_rough(self.table, tolerance))

    def _lay(self, edges: Values) -> None:
        nodes, weights = (np.zeros(1), np.full(1, 2.0)) if self.is_exact else (_NODES, _WEIGHTS)
        rows = sum(feature.rows for feature in self.features)
        claim((rows + 4) * len(edges) * len(nodes) * self._copies)
        half = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + half * (1 + nodes)
        if len(old := self.edges):
            places = old.searchsorted(edges[:-1], "right") - 1
            is_new = (old[places] != edges[:-1]) | (old[places + 1] != edges[1:])
            table = self.table.reshape(rows, -1, len(nodes)).take(places, axis=1)
            fresh = tabulated(self.features, times[is_new].ravel())
            table[:, is_new] = fresh.reshape(rows, -1, len(nodes))
        else:
            table = tabulated(self.features, times.ravel())
        self.edges, self.times, self.weights = edges, times.ravel(), (half * weights).ravel()
        self.table = table.reshape(rows, times.size)

    def cut(self, times: Values) -> "Panels":
        """A copy with further edges, which leaves these panels as they are."""
        panels = copy.copy(self)
        panels._lay(np.union1d(self.edges, times))
        return panels

    def refine(self, are_coarse: Callable[[float], Mask]) -> None:
        """Divides panels until none is coarse at a given tolerance. It divides those that nearly
        are too, so that the next values of a search are likely to find the panels fit."""
        first = copy.copy(self)
        for _ in range(_MOST_ROUNDS):
            if self.is_exact or not are_coarse(_RESOLVED).any():
                return
            chosen = np.flatnonzero(are_coarse(_RESOLVED / 8))
            shares = np.arange(1, _PARTS) / _PARTS
            inner = self.edges[chosen, None] + np.diff(self.edges)[chosen, None] * shares
            edges = np.union1d(self.edges, inner)
            if not len(self.edges) < len(edges) < 30 * len(first.edges) + _SPARE_PANELS:
                break
            self._lay(edges)
        vars(self).update(vars(first))
        raise IrregularError

    def are_rough(self, table: Values, tolerance: float) -> Mask:
        """Where some function, a row of values at the nodes, is not nearly a polynomial."""
        require(np.isfinite(table).all())
        sizes, tails = np.abs(table), np.abs(_SERIES[-2:] @ table.reshape(-1, _ORDER).T)
        tails = (tails[0] + tails[1]).reshape(len(table), -1)
        matters = tails * np.diff(self.edges) > _NEGLIGIBLE * (sizes @ self.weights)[:, None]
        rough: Mask = ((tails > tolerance * sizes.max(axis=1)[:, None]) & matters).any(axis=0)
        return rough

    def crossings(self, levels: Values) -> tuple[Values, Values]:
        """About when a function that is nowhere rough passes 0, in order, and its slopes there."""
        series = _SERIES @ levels.reshape(-1, _ORDER).T
        near = np.flatnonzero(np.abs(series[0]) < np.abs(series[1:]).sum(axis=0))
        series = series[:, near]
        # A dip between two samples is found at the vertex of a parabola through three.
        values = legendre.legvander(_SAMPLES, _ORDER - 1) @ series
        shifts = np.nan_to_num((values[:-2] - values[2:]) / (2 * np.diff(values, 2, axis=0)))
        vertices = _SAMPLES[1:-1, None] + np.clip(shifts, -1, 1) * (_SAMPLES[1] - _SAMPLES[0])
        places = np.sort(np.vstack([vertices, _SAMPLES[:, None].repeat(len(near), 1)]), axis=0)
        is_above = legendre.legval(places, series, tensor=False) > 0
        panel, sample = np.nonzero((is_above[1:] != is_above[:-1]).T)
        low, high, series = places[sample, panel], places[sample + 1, panel], series[:, panel]
        slope, root = legendre.legder(series), (low + high) / 2
        for _ in range(4):
            slopes = legendre.legval(root, slope, tensor=False)
            step = legendre.legval(root, series, tensor=False) / slopes
            root = np.clip(root - np.nan_to_num(step), low, high)
        half = np.diff(self.edges)[near[panel]] / 2
        return self.edges[near[panel]] + half * (1 + root), slopes / half

    def are_coarse(
        self, rates: Values, exponents: Sequence[Values], keeps_sign: bool, tolerance: float
    ) -> Mask:
        """Where the nodes do not show the integral of a rate, or that it is not negative."""
        require(np.isfinite(rates).all() and rates.min(initial=0) >= 0)
        values = np.ascontiguousarray(rates.reshape(-1, _ORDER).T)
        least, most = values.min(axis=0), values.max(axis=0)
        tails, lengths = np.abs(_SERIES[-2:] @ values).sum(axis=0), np.diff(self.edges)
        small = _NEGLIGIBLE * (rates @ self.weights)
        coarse: Mask = (tails > tolerance * most) & (tails * lengths > small)
        if not keeps_sign:
            coarse |= (least < _MARGIN * (most - least)) & (most * lengths > small)
        for exponent in exponents:
            # An exponential may have a peak between nodes at which it is next to nothing.
            values = np.ascontiguousarray(exponent.reshape(-1, _ORDER).T)
            least, most = values.min(axis=0), values.max(axis=0)
            coarse |= (most - least > 8) & (2 * most - least > most.max() - 40)
        return coarse

    def extremes(self) -> Span:
        """Between which the first feature stays."""
        values = self.table[0].reshape(len(self.edges) - 1, -1)
        least, most = values.min(axis=1), values.max(axis=1)
        margin = _MARGIN * (most - least)
        return (least - margin).min(), (most + margin).max()
