"""What a fit has found, whatever it was given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..labels import element_label

_MOST_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `pp.fit` has found.

    Attributes:
        params: The estimates, and the other values that `params=` gave.
        stderr: The estimates' standard errors: NaN at a bound, and infinite if not identified.
        log_likelihood: Its value at the estimates.
        converged: Whether they are a local maximum, within the bounds.
        message: That in words, with the parameters at a bound and those not identified.
        evaluations: How often the likelihood and its gradient were computed.
    """

    params: dict[str, Any]
    stderr: dict[str, Any]
    log_likelihood: float
    converged: bool
    message: str
    evaluations: int

    def __repr__(self) -> str:
        return table(self, _MOST_ROWS)


def table(fit: Fit, most: int | None = None) -> str:
    rows = [
        (element_label(name, np.shape(errors), k), f"{value:.6g}", f"{error:.3g}")
        for name, errors in fit.stderr.items()
        for k, (value, error) in enumerate(np.broadcast(fit.params[name], errors))
    ]
    shown = [("parameter", "estimate", "stderr"), *rows[:most]]
    width, hidden = max(len(row[0]) for row in shown), len(rows) + 1 - len(shown)
    lines = [f"{name:<{width}}  {value:>12}  {error:>9}" for name, value, error in shown]
    lines += [f"and {hidden} more"] if hidden else []
    return "\n".join([*lines, f"Log-likelihood {fit.log_likelihood:.4f}. {fit.message}"])
