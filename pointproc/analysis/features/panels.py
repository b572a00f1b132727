"""A span of time in panels, on each of which some features are constant or nearly polynomials."""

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
_TAIL = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1))[-2:].T
"""From the values at the nodes to the last two coefficients of their Legendre series."""
_RESOLVED = 1e-5
"""A tail of this relative size leaves an error of about its square in the integral."""
_NEGLIGIBLE = 1e-12
_MARGIN = 0.05
"""Between the nodes, a resolved function leaves their range by less than this share of it."""
_MOST_ROUNDS = 24
_PARTS = 3


class Feature(Protocol):
    is_step: bool
    rows: int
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
    edges = times[np.append(True, np.diff(times) > 4 * np.spacing(np.abs(times[1:])))]
    return np.append(edges[: max(len(edges) - 1, 1)], span[1])


class Panels:
    """`table` has the features at the nodes of a quadrature. There may be so many `copies`."""

    def __init__(self, features: Sequence[Feature], span: Span, copies: int = 1) -> None:
        self.features, self._copies = features, copies
        self.is_exact = all(feature.is_step for feature in features)
        self._lay(edges_among([feature.knots() for feature in features], span))
        self.refine(self._are_features_coarse)

    def _lay(self, edges: Values) -> None:
        nodes, weights = (np.zeros(1), np.full(1, 2.0)) if self.is_exact else (_NODES, _WEIGHTS)
        rows = sum(feature.rows for feature in self.features)
        claim((rows + 4) * len(edges) * len(nodes) * self._copies)
        self._edges, half = edges, np.diff(edges)[:, None] / 2
        self.times = (edges[:-1, None] + half * (1 + nodes)).ravel()
        self.weights = (half * weights).ravel()
        self.table = tabulated(self.features, self.times)

    def refine(self, are_coarse: Callable[[float], Mask]) -> None:
        """Divides panels until none is coarse at a given tolerance. It divides those that nearly
        are too, so that the next values of a search are likely to find the panels fit."""
        first = self._edges
        for _ in range(_MOST_ROUNDS):
            if self.is_exact or not are_coarse(_RESOLVED).any():
                return
            chosen = np.flatnonzero(are_coarse(_RESOLVED / 8))
            shares = np.arange(1, _PARTS) / _PARTS
            inner = self._edges[chosen, None] + np.diff(self._edges)[chosen, None] * shares
            edges = np.union1d(self._edges, inner)
            if len(edges) == len(self._edges):
                break
            self._lay(edges)
        self._lay(first)
        raise IrregularError

    def _are_features_coarse(self, tolerance: float) -> Mask:
        require(np.isfinite(self.table).all())
        sizes = np.abs(self.table).max(axis=1, initial=0)
        tails = np.abs(self.table.reshape(len(sizes), -1, _ORDER) @ _TAIL).sum(axis=2)
        whole = np.abs(self.table) @ self.weights
        matters = tails * np.diff(self._edges) > _NEGLIGIBLE * whole[:, None]
        coarse: Mask = ((tails > tolerance * sizes[:, None]) & matters).any(axis=0)
        return coarse

    def are_coarse(self, rates: Values, exponents: Sequence[Values], tolerance: float) -> Mask:
        """Where the nodes do not show the integral of a rate, or that it is not negative."""
        require(np.isfinite(rates).all() and rates.min(initial=0) >= 0)
        values = np.ascontiguousarray(rates.reshape(-1, _ORDER).T)
        least, most = values.min(axis=0), values.max(axis=0)
        tails, lengths = np.abs(_TAIL.T @ values).sum(axis=0), np.diff(self._edges)
        small = _NEGLIGIBLE * (rates @ self.weights)
        coarse: Mask = (tails > tolerance * most) & (tails * lengths > small)
        coarse |= (least < _MARGIN * (most - least)) & (most * lengths > small)
        for exponent in exponents:
            # An exponential may have a peak between nodes at which it is next to nothing.
            values = np.ascontiguousarray(exponent.reshape(-1, _ORDER).T)
            least, most = values.min(axis=0), values.max(axis=0)
            coarse |= (most - least > 16) & (2 * most - least > most.max() - 40)
        return coarse

    def extremes(self) -> Span:
        """Between which the first feature stays."""
        values = self.table[0].reshape(len(self._edges) - 1, -1)
        least, most = values.min(axis=1), values.max(axis=1)
        margin = _MARGIN * (most - least)
        return (least - margin).min(), (most + margin).max()
