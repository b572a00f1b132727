"""The forms that the synapse's kinetics are written in."""

from collections.abc import Iterable

import sympy as sp

from ...api import Model
from ...model.arguments import Expression

Transition = tuple[str, str, Expression, Expression]
"""Two states, the rate from the first to the second, and the rate back."""


def markov_scheme(
    m: Model, prefix: str, initial: dict[str, int], transitions: Iterable[Transition]
) -> dict[str, Expression]:
    """Declare like molecules that change state independently, and return each state's count."""
    counts: dict[str, Expression] = {}
    for first, second, forward, backward in transitions:
        for state in (first, second):
            if state not in counts:
                counts[state] = m.count(prefix + state, initial.get(state, 0))
        m.reaction(counts[first], counts[second], forward)
        m.reaction(counts[second], counts[first], backward)
    return counts


def logistic(x: Expression) -> Expression:
    return 1 / (1 + sp.exp(-x))


def ramp(x: Expression) -> Expression:
    """Tends to 0 far left, to `x` far right, and to 1 at its removable 0/0, `x = 0`."""
    return x / (1 - sp.exp(-x))
