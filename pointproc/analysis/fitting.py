"""Maximum likelihood."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from ..api import Model, as_model
from ..errors import ModelError, SimulationError, listing, suggest, warn
from ..events import Events
from ..labels import element_label
from ..model import declarations as d
from ..records import Span, Values
from ..simulation.options import Given
from .curvature import Assessment, assess
from .replay import Replay
from .search import Mask, Point, Search

_MOST_LISTED = 8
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


class Likelihood:
    """The likelihood and its gradient, as a function of the free parameters end to end."""

    def __init__(self, replay: Replay, t_end: float, free: list[str]) -> None:
        self._replay, self._end = replay, replay.until(t_end)
        self.spans = {name: replay.names.quantities[name] for name in free}
        spans = self.spans.values()
        self._cuts = list(accumulate(span.size for span in spans))[:-1]
        self._cells = np.concatenate([span.first + np.arange(span.size) for span in spans])
        self.evaluations = 0
        self.fault = ""
        """What was wrong with the last invalid trial."""

    def start(self) -> Values:
        """The declared or given values, with formulas worked out."""
        return np.take(self._replay.setup().cells(), self._cells)

    def at(self, x: Values) -> Point:
        self.evaluations += 1
        values = zip((s.number for s in self.spans.values()), np.split(x, self._cuts), strict=True)
        answer = self._replay.ask("gradient", self._end, values)
        if answer.impossible is not None:
            raise SimulationError(f"the model rules the events out: {answer.impossible}")
        gradient, information = answer.gradient[self._cells], answer.information[self._cells]
        if not np.isfinite(answer.log_likelihood):
            raise SimulationError(f"the log-likelihood is {answer.log_likelihood}")
        if (wrong := ~np.isfinite(gradient + information)).any():
            raise SimulationError(f"the derivative by {self.listed(wrong)} is not finite")
        return Point(x, answer.log_likelihood, gradient, information)

    def __call__(self, x: Values) -> Point | None:
        try:
            return self.at(x) if np.isfinite(x).all() else None
        except (ModelError, SimulationError) as error:
            self.fault = str(error)
            return None

    def named(self, x: Any) -> dict[str, Any]:
        parts = zip(self.spans.items(), np.split(x, self._cuts), strict=True)
        return {
            name: part.reshape(span.axes) if span.is_array else part.item()
            for (name, span), part in parts
        }

    def listed(self, chosen: Mask) -> str:
        names = [
            element_label(name, self.spans[name].axes, int(k))
            for name, part in self.named(chosen).items()
            for k in np.flatnonzero(part)
        ]
        return listing(names, _MOST_LISTED)


def fit(
    model: Model,
    events: Events,
    t_end: float,
    free: Iterable[Any],
    *,
    bounds: Mapping[Any, tuple[Any, Any]] | None = None,
    marks: bool = False,
    params: Given = None,
    initial: Given = None,
    t_start: float = 0.0,
) -> Fit:
    """Maximise the likelihood of the events in `(t_start, t_end]`.

    It warns if it has not converged, if the events do not identify a parameter, or if it has had
    to bound one at 0.

    Args:
        free: The parameters to estimate, each a scalar or a whole array.
        bounds: `{name: (low, high)}`, each end a number, an array or None.
        marks: Whether the likelihood includes the density of the marks.
        params: Other values than the declared ones, to start from or to hold.
        initial: The states at `t_start`, where they are not the declared ones or are random.
    """
    names = _free(as_model(model), free)
    replay = Replay(model, events, t_start, params, initial, marks=marks, free=names)
    likelihood = Likelihood(replay, t_end, names)
    given = {str(key): value for key, value in (params or {}).items()}
    low, high = _limits(likelihood, bounds)
    try:
        start = likelihood.at(np.clip(likelihood.start(), low, high))
    except SimulationError as error:
        raise ValueError(f"the fit cannot start from these values: {error}") from None
    search = Search(likelihood, start, low, high)
    search.run()
    likelihood.fault = ""
    assessment = assess(search)
    remark = ""
    # A trial that is invalid this near the end shows that the search has run into invalid rates.
    signed = search.with_signs if likelihood.fault else None
    if assessment.rising.any() and signed and not (other := assess(signed)).rising.any():
        gain, negative = search.point.value - signed.point.value, search.point.x < signed.low
        remark = (
            f" It keeps {likelihood.listed(negative)} from turning negative: that raises the "
            f"log-likelihood by {gain:.3g} or more, but leads to no maximum among valid rates. "
            "Give bounds to say that you mean this, or write the rate with sp.Max(0, ...)."
        )
        search, assessment = signed, other
    message = _message(likelihood, assessment) + remark
    if remark or (assessment.rising | assessment.unidentified).any():
        warn(message, RuntimeWarning)
    return Fit(
        given | likelihood.named(search.point.x),
        likelihood.named(assessment.stderr),
        search.point.value,
        not assessment.rising.any(),
        message,
        likelihood.evaluations,
    )


def _free(model: Model, free: Any) -> list[str]:
    is_one = isinstance(free, str) or hasattr(free, "free_symbols")
    if not (is_one or isinstance(free, Iterable)):
        raise TypeError(f"free must list the parameters to estimate, and is {free!r}")
    names = list(dict.fromkeys(map(str, [free] if is_one else free)))
    parameters = {parameter.name: parameter for parameter in model._all(d.Parameter)}
    for name in names:
        if name not in parameters:
            declared = model._declared.get(name)
            kind = "no parameter" if declared is None else f"a {declared.kind} and no parameter"
            raise ValueError(f"free names {name!r}, which is {kind}. {suggest(name, parameters)}")
    if not sum(parameters[name].values.size for name in names):
        raise ValueError("free is empty: name the parameters to estimate")
    return names


def _limits(likelihood: Likelihood, bounds: Any) -> tuple[Values, Values]:
    if bounds is not None and not isinstance(bounds, Mapping):
        raise TypeError(f"bounds must be {{name: (low, high)}}, not {bounds!r}")
    limits = {n: np.full((2, s.size), [[-np.inf], [np.inf]]) for n, s in likelihood.spans.items()}
    for key, ends in (bounds or {}).items():
        if (name := str(key)) not in limits:
            raise ValueError(f"bounds names {name!r}, which is not free. {suggest(name, limits)}")
        try:
            for row, end in zip(limits[name], ends, strict=True):
                if end is not None:
                    row[:] = _for_each(end, likelihood.spans[name])
        except (TypeError, ValueError):
            raise ValueError(
                f"bounds[{name!r}] must be (low, high), each None, a number or one for each "
                f"element, and is {ends!r}"
            ) from None
        low, high = limits[name]
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise ValueError(f"bounds[{name!r}] is {ends!r}, and needs low <= high")
    low, high = np.hstack(list(limits.values()))
    return low, high


def _for_each(value: Any, span: Span) -> Values:
    """One number, or an array of the parameter's own shape, as flat values."""
    if np.shape(value) not in ((), span.axes, (1,) * (not span.shape)):
        raise ValueError
    return np.ravel(value)


def _message(likelihood: Likelihood, assessment: Assessment) -> str:
    sentences = ["The fit has converged."]
    if assessment.rising.any():
        rising = likelihood.listed(assessment.rising)
        sentences = [f"The fit has not converged: the likelihood still rises along {rising}."]
        if likelihood.fault:
            sentences.append(f"In the last trial that was invalid, {likelihood.fault}.")
        sentences.append("Give bounds, or another start in params.")
    if assessment.unidentified.any():
        flat = likelihood.listed(assessment.unidentified)
        sentences.append(f"Not identified by these events, as the likelihood is flat: {flat}.")
    if assessment.at_bound.any():
        sentences.append(
            f"At a bound, with no standard error: {likelihood.listed(assessment.at_bound)}."
        )
    return " ".join(sentences)
