import numpy as np
import sympy as sp

from ..arguments import Expression, as_sequence
from .law import Law


class Empirical(Law):
    """Each of the samples with equal probability."""

    has_atoms = True

    def __init__(self, samples: object) -> None:
        super().__init__()
        self.samples = np.sort(as_sequence(samples, "the samples of Empirical"))
        if not self.samples.size:
            self._faults.append("its samples are empty")

    def _least_value(self) -> Expression:
        return sp.Float(self.samples[0] if self.samples.size else 0)

    def __repr__(self) -> str:
        return f"Empirical({self.samples.size} samples)"
