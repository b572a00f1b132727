"""Maximum likelihood."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..api import Model, as_model
from ..errors import SimulationError, warn
from ..events import Events
from ..reports import Reports
from ..simulation.options import as_whole
from ..simulation.seeds import Seed
from .curvature import Assessment, assess
from .estimates import Fit
from .free import free_names
from .iterated import fit_reports
from .objective import Likelihood
from .observation import warn_of_late_start, warn_of_unobserved
from .penalties import penalty_weights
from .profile import Profile
from .replay import Replay
from .roles import Roles
from .search import Mask, Problem, Search
from .starts import Starts


def fit(
    model: Model,
    events: Events | Sequence[Events] | Reports,
    t_end: Any = None,
    free: Iterable[Any] | None = None,
    *,
    bounds: Mapping[Any, tuple[Any, Any]] | None = None,
    penalty: Mapping[Any, Any] | None = None,
    starts: int | None = None,
    marks: bool = False,
    params: Any = None,
    initial: Any = None,
    t_start: Any = None,
    stderr: bool = True,
    particles: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Maximise the likelihood of the events in `(t_start, t_end]`, or of reports.

    A list of events holds independent realisations, and `t_start`, `t_end`, `params` and `initial`
    may then be lists too. Reports need no `t_end`, and are fitted by iterated filtering.

    It warns if it has not converged, if the events do not identify a parameter, or if it has had
    to bound one at 0.

    Args:
        free: The parameters to estimate, each a scalar or a whole array.
        bounds: `{name: (low, high)}`, each end a number, an array or None.
        penalty: `{name: pp.L1(w)}`, `pp.L2(w)` or a list of both, to subtract from the
            log-likelihood.
        starts: The number of points to search from. The first is the declared or given values. By
            default, as many as the events suggest.
        marks: Whether the likelihood includes the density of the marks.
        params: Other values than the declared ones, to start from or to hold.
        initial: The states at `t_start`, where they are not the declared ones or are random.
        t_start: The start of the observation; by default 0.
        stderr: Whether to work out standard errors.
        particles: For reports, those of each filter; by default 1,000.
        seed: For reports, one seed gives one fit.
        threads: By default one for each core.
        progress: For reports, whether to show a bar; by default in a terminal or notebook.
    """
    start = 0.0 if t_start is None else t_start
    if not isinstance(stderr, bool | np.bool_):
        raise TypeError(f"stderr must be True or False, not {stderr!r}")
    if isinstance(events, Reports):
        if marks or (t_end is not None and free is not None):
            raise TypeError("t_end and marks are for events: reports end with their last time")
        if penalty or starts is not None:
            raise TypeError("penalty and starts are for events: for reports, give pp.sample priors")
        options = bounds, params, initial, start, particles, seed, stderr, threads, progress
        return fit_reports(model, events, t_end if free is None else free, *options)
    if particles is not None:
        raise TypeError("particles are for reports: the likelihood of events is exact")
    count = None if starts is None else as_whole(starts, "starts", 1)
    names = free_names(free, as_model(model)._kinds())
    replay = Replay(model, events, start, params, initial, marks=marks, free=names, threads=threads)
    likelihood, given = Likelihood(replay, t_end, names), _shared(params, names)
    roles = Roles(model, likelihood, given.keys())
    weights = penalty_weights(penalty, likelihood)
    problem = Problem(likelihood, weights, *likelihood.limits(bounds), roles)
    try:
        first = likelihood.at(np.clip(likelihood.start(), problem.low, problem.high))
    except SimulationError as error:
        raise ValueError(f"the fit cannot start from these values: {error}") from None
    if t_start is None:
        warn_of_late_start(likelihood)
    warn_of_unobserved(model, likelihood.counts())
    search = Starts(Search(problem, first)).best(count)
    return _result(search, given, stderr)


def _shared(params: Any, free: list[str]) -> dict[str, Any]:
    """The given values that all realisations share, which those of free parameters must."""
    listed = params if isinstance(params, list | tuple | np.ndarray) else [params]
    first, *others = ({str(key): x for key, x in (each or {}).items()} for each in listed)
    shared = {
        name: value
        for name, value in first.items()
        if all(name in other and np.array_equal(value, other[name]) for other in others)
    }
    for name in free:
        if name not in shared and any(name in each for each in (first, *others)):
            raise ValueError(
                f"params gives {name!r} different values in the realisations, but it is free, and "
                "has one estimate for all"
            )
    return shared


def _result(search: Search, given: dict[str, Any], stderr: bool) -> Fit:
    likelihood, weights = search.problem.likelihood, search.problem.weights
    likelihood.fault, remark = "", ""
    assessment = assess(search, stderr)
    # A trial that is invalid this near the end shows that the search has run into invalid rates.
    signed = search.with_signs if likelihood.fault or assessment.covariance is None else None
    if assessment.rising.any() and signed and not (other := assess(signed, stderr)).rising.any():
        gain, negative = search.point.value - signed.point.value, search.point.x < signed.low
        remark = (
            f" It keeps {likelihood.listed(negative)} from turning negative: that raises the "
            f"log-likelihood by {gain:.3g} or more, but leads to no maximum among valid rates. "
            "Give bounds to say that you mean this, or write the rate with sp.Max(0, ...)."
        )
        search, assessment = signed, other
        search.problem = search.problem._replace(low=search.low)
    x = search.point.x
    is_zero = (weights.l1 > 0) & (x == 0)
    message = _message(likelihood, assessment, is_zero) + remark
    if remark or (assessment.rising | assessment.unidentified).any():
        warn(message, RuntimeWarning)
    return Fit(
        given | likelihood.named(x.copy()),
        likelihood.named(assessment.stderr if stderr else np.full(len(x), np.nan)),
        search.point.value + weights.at(x),
        not assessment.rising.any(),
        message,
        likelihood.evaluations,
        _covariance=assessment.covariance if stderr else None,
        _fixed=int((is_zero | (search.problem.low == search.problem.high)).sum()),
        _profile=Profile(search),
    )


def _message(likelihood: Likelihood, assessment: Assessment, is_zero: Mask) -> str:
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
    if (at_bound := assessment.at_bound & ~is_zero).any():
        sentences.append(f"At a bound, with no standard error: {likelihood.listed(at_bound)}.")
    if is_zero.any():
        sentences.append(f"At 0 under the L1 penalty: {likelihood.listed(is_zero)}.")
    if assessment.covariance is None:
        sentences.append("With stderr=False, only the slopes of so many parameters were checked.")
    return " ".join(sentences)
