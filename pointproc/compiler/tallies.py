"""`pp.since_report`: cells that the engine fills just before it reads the reports."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from ..model.reports import SinceReport
from . import circuit as c
from . import schema as s
from .circuit import Node
from .lowering import Lowering
from .routes import checked_member, source_of
from .scope import LoweringError, Scope

_NEVER = np.finfo(np.float64).min
"""The time of the last report before the first."""


class Tallies:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._cells: dict[str, int] = {}
        self._is_in_report = False

    @contextmanager
    def in_report(self) -> Iterator[None]:
        self._is_in_report = True
        yield
        self._is_in_report = False

    def lower(self, term: SinceReport, scope: Scope) -> Node:
        lowering, circuit = self._lowering, self._lowering.circuit
        if not self._is_in_report:
            raise LoweringError(
                f"{term} has a meaning only in the law of a report, as the times of reports "
                "must not change a path: keep a count of the events in their effect"
            )
        size = source_of(lowering, term).size
        if term.process not in self._cells:
            self._cells[term.process] = lowering.memory.append(
                np.append(np.zeros(2 * size), _NEVER)
            )
        first = self._cells[term.process]
        if term.member is not None:
            return lowering.load(first, size, checked_member(lowering, term, scope), c.STATE)
        if size <= 1:
            return lowering.load(first, 1, circuit.zero, c.STATE) if size else circuit.zero
        each = circuit.variable()
        ends = circuit.zero, circuit.constant(size - 1)
        return circuit.loop("Range", [each], lowering.load(first, size, each, c.STATE), *ends)

    def tallies(self, numbers: Mapping[str, int]) -> list[s.Tally]:
        return [s.Tally(numbers[name], first) for name, first in self._cells.items()]
