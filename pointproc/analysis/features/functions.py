"""Features that are functions of time, and kernels as functions of the age."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...compiler.circuit import Node
from ...compiler.courses import Course
from ...records import Values
from .arrays import Evaluator, Inputs, ranges, require
from .panels import Panels, Span, edges_among


@dataclass(frozen=True)
class Smooth:
    """A function that is smooth between some knots."""

    function: Callable[[Values], Values]
    between: Values
    is_step: bool = False
    rows: int = 1

    def at(self, times: Values) -> Values:
        return self.function(times)

    def knots(self) -> Values:
        return self.between


class Function:
    """A node as a function of the time or the age, over a span of that."""

    rows = 1

    def __init__(
        self,
        evaluate: Evaluator,
        root: Node,
        course: Course,
        inputs: Inputs,
        variable: Node,
        span: Span,
    ) -> None:
        self._evaluate, self._root, self._inputs = evaluate, root, inputs
        self._variable, self._span = variable, span
        self._breaks, self._curves = course.breaks, course.curves
        self.is_step = course.is_step

    def values(self, points: Values, root: Node | None = None) -> Values:
        inputs = {**self._inputs, self._variable: points}
        return self._evaluate.spread(self._root if root is None else root, inputs, len(points))

    def at(self, times: Values) -> Values:
        return self.values(np.nextafter(times, -np.inf) if self._breaks else times)

    def knots(self) -> Values:
        return self._knots

    @cached_property
    def _knots(self) -> Values:
        return self.resolving(self._span)

    def resolving(self, span: Span) -> Values:
        """Its corners, and knots between which each of its curved parts is resolved."""
        parts = [Smooth(partial(self._curve, node), self.corners) for node in self._curves]
        return Panels(parts, span).edges if parts else self.corners

    def _curve(self, node: Node, points: Values) -> Values:
        """It may be undefined where it is not used."""
        return np.nan_to_num(self.values(points, node))

    @cached_property
    def corners(self) -> Values:
        """Where it steps or bends."""
        knots = np.empty(0)
        for node, op, level, slope in self._breaks:
            edges = edges_among([knots], self._span)
            middles, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
            levels, slopes = self.values(middles, level), self.values(middles, slope)
            low, high = levels - np.abs(slopes) * half, levels + np.abs(slopes) * half
            require(np.isfinite(high - low).all())
            if op in ("Floor", "Ceil"):
                require(np.abs([low, high]).max() < 2**52)
                pieces, whole = ranges(*np.ceil([low, high]).astype(np.intp))
                passed = whole.astype(float)
            else:
                steps = self._evaluate.knots(node) if op == "Piece" else np.zeros(1)
                pieces, places = ranges(*steps.searchsorted([low, high]))
                passed = steps[places]
            # From the level's own value at 0, if it is on the line, a knot keeps all its digits.
            origins, at_zero = levels - slopes * middles, self.values(np.zeros(1), level)
            rounding = 4 * np.spacing(np.abs(levels) + np.abs(slopes * middles))
            origins = np.where(np.abs(at_zero - origins) <= rounding, at_zero, origins)
            knots = np.append(knots, (passed - origins[pieces]) / slopes[pieces])
        return knots

    @cached_property
    def _summary(self) -> tuple[Values, Span]:
        panels = Panels([self], self._span)
        return panels.table @ panels.weights, panels.extremes()

    @property
    def integral(self) -> Values:
        return self._summary[0]

    @property
    def extremes(self) -> Span:
        return self._summary[1]
