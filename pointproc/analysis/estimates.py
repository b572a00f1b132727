"""What a fit has found, whatever it was given."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import suggest
from ..labels import element_label
from ..plot.canvas import Axes
from ..plot.estimates import plot_estimates
from ..records import Values
from ..simulation.options import as_real
from .blocks import Stack
from .profile import Profile

_MOST_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """What `pp.fit` has found.

    Attributes:
        params: The estimates, and the other values that `params=` gave.
        stderr: The estimates' standard errors: NaN at a bound, and infinite if not identified.
        log_likelihood: Its value at the estimates, without any penalty.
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
    _covariance: list[Stack] | None = field(default=None, kw_only=True)
    _fixed: int = field(default=0, kw_only=True)
    """How many free numbers equal bounds have fixed, or an L1 penalty has set to 0."""
    _profile: Profile | None = field(default=None, kw_only=True)

    @property
    def aic(self) -> float:
        """Akaike's criterion, of which less is better. Zeros of an L1 penalty are not counted."""
        return 2 * (sum(map(np.size, self.stderr.values())) - self._fixed - self.log_likelihood)

    @cached_property
    def covariance(self) -> Values:
        """That of the estimates, end to end in the order of `free`, each array in C order.

        Beside the diagonal it is NaN for an estimate whose standard error is not finite.
        """
        if self._covariance is None:
            raise ValueError("this fit has no covariance: it was made with stderr=False")
        errors = self._errors()
        matrix, is_unknown = np.zeros((len(errors),) * 2), ~np.isfinite(errors)
        for places, matrices in self._covariance:
            matrix[places[:, :, None], places[:, None, :]] = matrices
        matrix[is_unknown] = matrix[:, is_unknown] = np.nan
        np.fill_diagonal(matrix, errors**2)
        return matrix

    def _errors(self) -> Values:
        return np.concatenate([np.ravel(errors) for errors in self.stderr.values()])

    def interval(self, name: Any, level: float = 0.95) -> tuple[Any, Any]:
        """The ends of the profile likelihood's interval for a parameter, each in its shape.

        `name` may also be one element, such as `"A[0, 1]"`. Each end takes a few fits. It is a
        bound, which may be infinite, if the likelihood has not fallen enough by then.
        """
        if not 0 < as_real(level, "level") < 1:
            raise ValueError(f"level must lie between 0 and 1, as 0.95 does, and is {level}")
        if self._profile is None:
            raise ValueError(
                "a profile needs the likelihood of events, which a fit to reports or a fit from a "
                "pickle does not hold. For reports, pp.sample gives intervals"
            )
        if not self.converged:
            raise ValueError(f"an interval needs a maximum. {self.message}")
        places, errors = self._places(self._profile, name), self._errors()
        ends = [self._profile.interval(k, errors[k], level) for k in places.ravel().tolist()]
        low, high = np.transpose(ends).reshape(2, *places.shape)
        return (low, high) if places.ndim else (float(low), float(high))

    def _places(self, profile: Profile, name: Any) -> Any:
        label = str(name)
        whole, bracket, _ = label.partition("[")
        whole = label if label in self.stderr else whole
        if whole not in self.stderr:
            raise ValueError(f"{whole!r} was not free. {suggest(whole, self.stderr)}")
        span, shape = profile.places[whole], np.shape(self.stderr[whole])
        places = np.arange(span.start, span.stop).reshape(shape)
        if whole == label or not bracket:
            return places
        labels = [element_label("", shape, k) for k in range(places.size)]
        if (index := label[len(whole) :].replace(" ", "")) not in labels:
            raise ValueError(f"there is no {label}: {whole!r} has the shape {shape}")
        return places.flat[labels.index(index)]

    def plot(self, ax: Any = None) -> Axes:
        """Draw a panel for each free parameter, and return the axes of the first.

        Estimates have bars of 1.96 standard errors, and a matrix is a heat map.
        """
        return plot_estimates({x: (self.params[x], y) for x, y in self.stderr.items()}, ax)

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
