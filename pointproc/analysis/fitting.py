"""Maximum likelihood."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..api import Model, as_model
from ..errors import ModelError, SimulationError, warn
from ..events import Events
from ..records import Values
from ..reports import Reports
from ..simulation.options import Given
from ..simulation.seeds import Seed
from .curvature import Assessment, assess
from .estimates import Fit
from .free import Free, free_names
from .iterated import fit_reports
from .replay import Replay
from .search import Point, Search


class Likelihood(Free):
    """The likelihood and its gradient, as a function of the free parameters end to end."""

    def __init__(self, replay: Replay, t_end: float, free: list[str]) -> None:
        super().__init__(replay.names, free)
        self._replay, self._end = replay, replay.until(t_end)
        self.evaluations = 0
        self.fault = ""
        """What was wrong with the last invalid trial."""

    def start(self) -> Values:
        return self.values_in(self._replay.setup())

    def at(self, x: Values) -> Point:
        self.evaluations += 1
        answer = self._replay.ask("gradient", self._end, self.numbered(x))
        if answer.impossible is not None:
            raise SimulationError(f"the model rules the events out: {answer.impossible}")
        gradient, information = answer.gradient[self.cells], answer.information[self.cells]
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


def fit(
    model: Model,
    events: Events | Reports,
    t_end: Any = None,
    free: Iterable[Any] | None = None,
    *,
    bounds: Mapping[Any, tuple[Any, Any]] | None = None,
    marks: bool = False,
    params: Given = None,
    initial: Given = None,
    t_start: float = 0.0,
    stderr: bool = True,
    particles: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Maximise the likelihood of the events in `(t_start, t_end]`, or of reports.

    Reports need no `t_end`, and are fitted by iterated filtering.

    It warns if it has not converged, if the events do not identify a parameter, or if it has had
    to bound one at 0.

    Args:
        free: The parameters to estimate, each a scalar or a whole array.
        bounds: `{name: (low, high)}`, each end a number, an array or None.
        marks: Whether the likelihood includes the density of the marks.
        params: Other values than the declared ones, to start from or to hold.
        initial: The states at `t_start`, where they are not the declared ones or are random.
        stderr: Whether to work out standard errors.
        particles: For reports, those of each filter; by default 1,000.
        seed: For reports, one seed gives one fit.
        threads: By default one for each core.
        progress: Whether to show a bar; by default for long work in a terminal or notebook.
    """
    if isinstance(events, Reports):
        if marks or (t_end is not None and free is not None):
            raise TypeError("t_end and marks are for events: reports end with their last time")
        options = bounds, params, initial, t_start, particles, seed, stderr, threads, progress
        return fit_reports(model, events, t_end if free is None else free, *options)
    if particles is not None:
        raise TypeError("particles are for reports: the likelihood of events is exact")
    names = free_names(free, as_model(model)._kinds())
    replay = Replay(model, events, t_start, params, initial, marks=marks, free=names)
    likelihood = Likelihood(replay, t_end, names)
    given = {str(key): value for key, value in (params or {}).items()}
    low, high = likelihood.limits(bounds)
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
