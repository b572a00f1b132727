"""One member's part of the log-likelihood in one realisation, from tables of its features."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ...compiler.circuit import Node
from ...compiler.features import Rate
from ...compiler.link_functions import Corner, Curvatures
from ...records import Values
from .arrays import Indices, require
from .links import Links, as_cells
from .panels import Mask, Panels, tabulated
from .records import Maker, Record
from .sums import Recursive

_MOST_FORWARD = 2


class Part(NamedTuple):
    """The derivatives are by the member's coordinates."""

    value: float
    gradient: Values
    information: Values
    hessian: Values | None
    by_cell: list[tuple[Indices, Values, Values]]
    """Further terms of the gradient and the information, which come through amplitudes."""


class _Bends(NamedTuple):
    """Where a link passes a corner: the features, the drives, and the time that it takes."""

    corner: Corner
    table: Values
    inputs: dict[Node, Any]
    paces: Values


class Layout:
    """The rows of a member's tables: one for each link, and those of its arguments if it moves."""

    def __init__(self, rate: Rate, terms: Sequence[Links], channel: int, member: int) -> None:
        self.rate, self.channel, self.member = rate, channel, member
        self.links = [
            (links, link)
            for links in terms
            for link in range(*links.channels.searchsorted([channel, channel + 1]))
        ]
        own = [links.coordinates[: None if links.moves else 1, link] for links, link in self.links]
        sizes, drives = list(map(len, own)), [links.drive for links, _ in self.links]
        self.firsts = np.array([0, *accumulate(sizes)])
        """The first row of each link, and the number of rows."""
        self.coordinates = np.concatenate([np.empty(0, np.intp), *own])
        self.weights = self.coordinates[self.firsts[:-1]].repeat(sizes)
        self.is_argument = self.weights != self.coordinates
        cuts = self.firsts[np.searchsorted(drives, range(len(rate.drives) + 1))]
        self.drives = [slice(*ends) for ends in pairwise(cuts.tolist())]
        self.moving = [k for k, (links, _) in enumerate(self.links) if links.moves]


class Member:
    """There are about `copies` of its kind, which must all fit in memory."""

    def __init__(self, layout: Layout, record: Record, maker: Maker, copies: int) -> None:
        self.layout, self._record, self._maker, self._copies = layout, record, maker, copies
        self._times = record.scored(layout.channel)
        self._features: list[Any] = []
        self._table = self._integrals = self._laid_at = np.empty(0)
        self._panels: Panels | None = None
        self.work = len(self._times) * len(layout.coordinates)
        """How many numbers a score goes through."""

    def _renew(self, values: Values) -> None:
        """Works out the features at first, and then those that move."""
        layout, make, record = self.layout, self._maker.feature, self._record
        if not self._features:
            features = [make(record, *link, values) for link in layout.links]
            self._table, self._features = tabulated(features, self._times), features
            self._integrals = np.empty(0)
        elif layout.moving:
            for k in layout.moving:
                self._features[k] = make(record, *layout.links[k], values)
            self._move(self._table, self._times)
        if layout.rate.link.is_linear and (layout.moving or not len(self._integrals)):
            self._integrals = np.concatenate([(), *(x.integral for x in self._features)])

    def _move(self, table: Values, times: Values) -> None:
        firsts = self.layout.firsts
        for k in self.layout.moving:
            table[firsts[k] : firsts[k + 1]] = self._features[k].at(times)

    def _drives(self, table: Values, weights: Values) -> dict[Node, Any]:
        layout = self.layout
        drives = (weights[rows] @ table[rows] for rows in layout.drives)
        own = {self._maker.plan.circuit.member: np.float64(layout.member)}
        return own | dict(zip(layout.rate.link.inputs, drives, strict=True))

    def _laid(self, values: Values) -> Panels:
        """Panels that resolve the features. They last until an argument has halved or doubled."""
        arguments, then = values[self.layout.coordinates[self.layout.is_argument]], self._laid_at
        if self._panels is None or (abs(arguments - then) > abs(arguments + then) / 3).any():
            self._panels = Panels(self._features, self._record.span, self._copies)
            self._laid_at = arguments
        else:
            self._move(self._panels.table, self._panels.times)
        return self._panels

    def _at_nodes(
        self, panels: Panels, weights: Values, roots: list[Node]
    ) -> Callable[[], dict[Node, Any]]:
        """A function that gives the drives and some nodes of the link, as the panels then are."""
        found: dict[Node, Any] = {}
        seen = None

        def at_nodes() -> dict[Node, Any]:
            nonlocal seen
            if seen is not panels.table:
                seen, inputs = panels.table, self._drives(panels.table, weights)
                found.update(
                    inputs | dict(zip(roots, self._maker.evaluate(roots, inputs), strict=True))
                )
            return found

        return at_nodes

    def _bends(self, panels: Panels, weights: Values, corner: Corner) -> tuple[Values, _Bends]:
        at_nodes, level = self._at_nodes(panels, weights, [corner.level]), corner.level
        panels.refine(lambda tolerance: panels.are_rough(at_nodes()[level][None], tolerance))
        times, slopes = panels.crossings(at_nodes()[level])
        table = tabulated(self._features, times)
        inputs = self._drives(table, weights)
        # One step of Newton's method on the features themselves removes the polynomials' error.
        (left,) = self._maker.evaluate([level], inputs)
        times = np.clip(times - np.nan_to_num(left / slopes), *self._record.span)
        return times, _Bends(corner, table, inputs, 1 / np.abs(slopes))

    def _resolved(
        self, values: Values, weights: Values
    ) -> tuple[Panels, dict[Node, Any], list[_Bends]]:
        """Panels that resolve the rate and show that it is valid, and the link at their nodes."""
        link, panels, bends = self.layout.rate.link, self._laid(values), list[_Bends]()
        for corner in link.corners:
            times, own = self._bends(panels, weights, corner)
            panels, bends = panels.cut(times), [*bends, own]
        at_nodes = self._at_nodes(panels, weights, [link.value, *link.exponents, *link.curves])

        def are_coarse(tolerance: float) -> Mask:
            rates, *exponents = (at_nodes()[x] for x in (link.value, *link.exponents))
            coarse = panels.are_coarse(rates, exponents, link.keeps_sign, tolerance)
            for curve in link.curves:
                coarse |= panels.are_rough(at_nodes()[curve][None], tolerance)
            return coarse

        panels.refine(are_coarse)
        require(at_nodes()[link.value].min(initial=0) >= 0)
        self.work = panels.table.size
        return panels, at_nodes(), bends

    def _may_be_negative(self, weights: Values) -> bool:
        own = weights[self.layout.firsts[:-1]].tolist()
        pairs = zip(own, self._features, strict=True)
        return not sum(weight * x.extremes[weight < 0] for weight, x in pairs if weight) >= 0

    def score(self, values: Values, hessian: bool, is_valid: bool) -> Part:
        """At these coordinates. `is_valid` says that the rate is known not to be negative."""
        layout, link, evaluate = self.layout, self.layout.rate.link, self._maker.evaluate
        self._renew(values)
        weights = np.where(layout.is_argument, 0.0, values[layout.weights])
        table, inputs = self._table, self._drives(self._table, weights)
        rates, *slopes = evaluate([link.value, *link.slopes], inputs)
        inverse = 1 / rates
        pulls = [(self._times, [slope * inverse for slope in slopes])]
        terms = np.empty_like(table)
        for rows, factors in zip(layout.drives, pulls[0][1], strict=True):
            np.multiply(table[rows], factors, out=terms[rows])
        value, gradient = np.log(rates).sum(), terms.sum(axis=1)
        matrix = -(terms @ terms.T) if hessian else None
        if link.is_linear:
            if not is_valid and self._may_be_negative(weights):
                self._resolved(values, weights)
            value, gradient = value - weights @ self._integrals, gradient - self._integrals
        else:
            panels, at_nodes, bends = self._resolved(values, weights)
            value -= at_nodes[link.value] @ panels.weights
            pulls.append(
                (panels.times, [-panels.weights * x for x in evaluate(link.slopes, at_nodes)])
            )
            for rows, factors in zip(layout.drives, pulls[1][1], strict=True):
                gradient[rows] += panels.table[rows] @ factors
            if matrix is not None:
                self._curve(matrix, link.curvatures, table, inputs, inverse)
                self._curve(matrix, link.curvatures, panels.table, at_nodes, -panels.weights)
                for corner, there, drives, paces in bends:
                    self._curve(matrix, corner.curvatures, there, drives, -paces)
        scales = np.where(layout.is_argument, values[layout.weights], 1.0)
        information = np.einsum("ij,ij->i", terms, terms) * scales**2
        by_cell = list(self._through_amplitudes(weights, pulls))
        return Part(value, gradient * scales, information, matrix, by_cell)

    def _curve(
        self, matrix: Values, curvatures: Curvatures, table: Values, inputs: Any, factors: Values
    ) -> None:
        """Adds the second derivatives of the sum of the rates times some factors."""
        drives, zero = self.layout.drives, self._maker.plan.circuit.zero
        for rows, nodes in zip(drives, curvatures, strict=True):
            for columns, node in zip(drives, nodes, strict=True):
                if node != zero:
                    (curvature,) = self._maker.evaluate([node], inputs)
                    matrix[rows, columns] += table[rows] * (curvature * factors) @ table[columns].T

    def _through_amplitudes(
        self, weights: Values, pulls: list[tuple[Values, list[Values]]]
    ) -> Iterator[tuple[Indices, Values, Values]]:
        """`pulls` are times, the events' first, with the derivatives by each drive there."""
        layout, maker = self.layout, self._maker
        for k in layout.moving:
            (links, link), feature = layout.links[k], self._features[k]
            assert links.past is not None
            assert isinstance(feature, Recursive)
            if not (partials := maker.plan.partials[links.past.amplitude]):
                continue
            _, inputs = maker.source(self._record, links, link)
            count, weight = len(feature.events.time), weights[layout.firsts[k]]
            found = [[maker.evaluate.spread(x, inputs, count) for x in pair] for pair in partials]
            own = [(times, weight * factors[links.drive]) for times, factors in pulls]
            closed = -weight * feature.integrals[0] if len(pulls) == 1 else np.zeros(count)
            is_few = len(found) <= _MOST_FORWARD and all((x == x[:1]).all() for x, _ in found)
            yield from (_forwards if is_few else _backwards)(feature, found, own, closed)


_Pulls = list[tuple[Values, Values]]
_ByCell = Iterator[tuple[Indices, Values, Values]]


def _forwards(
    feature: Recursive, found: list[list[Values]], pulls: _Pulls, closed: Values
) -> _ByCell:
    """One pass for each cell, which also gives its information exactly. `found` has each one's
    address and slope by event, and `closed` the derivatives of an integral in closed form."""
    for addresses, slopes in found if len(closed) else ():
        terms = [factors * feature.with_amplitudes(slopes, times) for times, factors in pulls]
        whole = sum(part.sum() for part in terms) + closed @ slopes
        yield as_cells(addresses[:1]), np.array([whole]), np.array([terms[0] @ terms[0]])


def _backwards(
    feature: Recursive, found: list[list[Values]], pulls: _Pulls, closed: Values
) -> _ByCell:
    """One pass for all. The information is that which there would be if parents were known."""
    gains, *more = (feature.by_amplitude(*pull) for pull in pulls)
    whole, sizes = sum(more, gains + closed), np.abs(feature.events.amplitude)
    known = np.divide(np.abs(gains), sizes, np.zeros_like(sizes), where=sizes > 0)
    for addresses, slopes in found:
        yield as_cells(addresses), whole * slopes, known * slopes**2
