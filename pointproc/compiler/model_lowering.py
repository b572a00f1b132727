"""The lowering of a whole model, with all that is kept up to date between evaluations."""

from collections.abc import Sequence

import sympy as sp

from ..model.builder import Builder
from ..model.reports import SinceReport
from ..model.terms import EdgeSum, History
from .history import Histories
from .lowering import Lowering
from .memory import System
from .sums import Sums
from .tallies import Tallies
from .watches import Watches


class ModelLowering(Lowering):
    def __init__(
        self, model: Builder, histories: type[Histories] = Histories, systems: Sequence[System] = ()
    ) -> None:
        super().__init__(model, systems)
        self.histories, self.sums, self.watches = histories(self), Sums(self), Watches(self)
        self.tallies = Tallies(self)
        self.numbers: dict[str, int] = {}
        """The place of each process in the program."""
        self._rules = {
            History: self.histories.lower,
            EdgeSum: self.sums.over_edges,
            SinceReport: self.tallies.lower,
            sp.Sum: self.sums.over_range,
        }
