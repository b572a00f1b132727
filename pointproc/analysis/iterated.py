"""Maximum likelihood for reports, by iterated filtering (IF2; Ionides et al. 2015).

Each particle has parameters of its own, which take a random walk that shrinks from one pass over
the reports to the next. Where that ends, a quadratic is fitted to the filter's log-likelihood.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..api import Model
from ..errors import SimulationError, warn
from ..model.readers import read_only_at_start
from ..plot.canvas import Axes
from ..plot.traces import plot_traces
from ..records import Values
from ..reports import Reports, by_element
from ..simulation.options import Given, as_threads, as_whole
from ..simulation.progress import Counter
from ..simulation.seeds import Seed, as_seed
from ..simulation.simulator import Simulator
from .blocks import Stack
from .coordinates import Coordinates
from .estimates import Fit
from .filtering import Filtering
from .free import Free, free_names
from .surface import Surface, rounds_of_surface, surface

_PARTICLES, _PASSES = 1000, 40
_FIRST_WALK, _LAST_WALK = 0.7, 0.03
"""The standard deviation of a coordinate's walk over one whole pass."""
_REPLICATES = 10
_NOISY = 2.0
"""From this standard deviation of the filter's log-likelihood on, a fit needs more particles."""


@dataclass(frozen=True, eq=False, repr=False)
class ReportsFit(Fit):
    """What `pp.fit` has found for reports.

    Its standard errors come from a quadratic that is fitted to the filter's log-likelihood.

    Attributes:
        log_likelihood_error: The standard error of `log_likelihood`, which is itself an estimate.
        trace: The mean of each parameter over the particles, after each pass.
        seed: Gives this fit again.
    """

    log_likelihood_error: float
    trace: dict[str, Values]
    seed: int
    _passes: Values

    def plot(self, ax: Any = None) -> Axes:
        """Draw the log-likelihood and each parameter by pass, and their estimates as lines."""
        traces = {"log-likelihood": self._passes, **by_element(self.trace)}
        ends = by_element({name: np.asarray(self.params[name]) for name in self.trace}, 0)
        return plot_traces(traces, {"log-likelihood": self.log_likelihood, **ends}, "pass", ax)


class _Swarm:
    """The parameters of the particles, as coordinates."""

    def __init__(
        self, filtering: Filtering, free: Free, coordinates: Coordinates, count: int, seed: int
    ) -> None:
        self._filtering, self._free, self._coordinates = filtering, free, coordinates
        self.generator = np.random.default_rng(seed)
        self.z = np.zeros((count, len(free.cells)))

    def filter(self, first: Values, later: Values, threads: int) -> float:
        """One pass, with these steps of the walk before the first report and the later ones."""
        filtering, total = self._filtering, 0.0
        particles = filtering.start(len(self.z), as_seed(self.generator), threads)
        for k, (time, row) in enumerate(zip(filtering.reports.time, filtering.rows, strict=True)):
            self.z += self.generator.standard_normal(self.z.shape) * (later if k else first)
            values = self._free.numbered(self._coordinates.values(self.z))
            step = particles.step(time, row, values, False)
            if step.log_likelihood == -math.inf:
                cause = f". Among the causes, {step.failure.message}" if step.failure else ""
                raise SimulationError(filtering.lost(k, len(self.z)) + cause)
            self.z, total = self.z[step.ancestors], total + step.log_likelihood
        return total


def fit_reports(
    model: Model | Simulator,
    reports: Reports,
    free: Any,
    bounds: Any,
    params: Given,
    initial: Given,
    t_start: float,
    particles: int | None,
    seed: Seed,
    stderr: bool,
    threads: int | None,
    progress: bool | None,
) -> ReportsFit:
    """`pp.fit`, given reports."""
    filtering = Filtering(model, reports, t_start, params, initial)
    count, key, threads = (
        _PARTICLES if particles is None else as_whole(particles, "particles", 2),
        as_seed(seed),
        as_threads(threads),
    )
    vector = Free(filtering.names, free_names(free, filtering.kinds))
    start, coordinates = _start(vector, vector.values_in(filtering.call.setup), bounds)
    at_start = read_only_at_start(model) if isinstance(model, Model) else set()
    is_initial = vector.among(at_start)
    swarm = _Swarm(filtering, vector, coordinates, count, key)
    swarm.z += start
    passes, trace, evaluations = [], [], 0

    def log_likelihood(z: Values) -> float:
        nonlocal evaluations
        values, evaluations = vector.numbered(coordinates.values(z)), evaluations + 1
        bar.advance()
        return filtering.valid_log_likelihood(count, as_seed(swarm.generator), threads, values)

    total = _PASSES + _REPLICATES + stderr * rounds_of_surface(len(start))
    with Counter(progress, total, "filters") as bar:
        for walk in np.geomspace(_FIRST_WALK, _LAST_WALK, _PASSES):
            each = walk / math.sqrt(len(reports))
            steps = np.where(is_initial, walk, each), np.where(is_initial, 0, each)
            passes.append(swarm.filter(*steps, threads))
            trace.append(swarm.z.mean(axis=0))
            bar.advance()
        found = surface(log_likelihood, trace[-1], swarm.generator) if stderr else None
        best = trace[-1] if found is None else found.top
        replicates = np.array([log_likelihood(best) for _ in range(_REPLICATES)])
    value, error = _log_mean(replicates)
    message, converged = _message(vector, found, np.array(passes), replicates)
    if not converged or (found is not None and found.is_flat.any()):
        warn(message, RuntimeWarning)
    covariance = np.full((len(best),) * 2, np.nan)
    if found is not None:
        covariance = found.covariance * np.outer(*[coordinates.slopes(best)] * 2)
    given = {str(name): value for name, value in (params or {}).items()}
    return ReportsFit(
        given | vector.named(coordinates.values(best)),
        vector.named(np.sqrt(np.diag(covariance))),
        *(value, converged, message, _PASSES + evaluations, error),
        vector.named(coordinates.values(np.array(trace))),
        *(key, np.array(passes)),
        _covariance=[Stack(np.arange(len(best))[None], covariance[None])] if stderr else None,
    )


def _start(free: Free, values: Values, bounds: Any) -> tuple[Values, Coordinates]:
    """A parameter that starts above 0 and has no lower bound stays above 0."""
    low, high = free.limits(bounds)
    is_bounded = free.among({str(name) for name in bounds or ()})
    low = np.where(~is_bounded & (values > 0), 0.0, low)
    coordinates = Coordinates(low, high, np.where(values == 0, 1.0, np.abs(values)))
    if (is_outside := ~np.isfinite(start := coordinates.of(values))).any():
        raise ValueError(
            f"{free.listed(is_outside)} must start strictly within its bounds: give another value "
            "in params="
        )
    return start, coordinates


def _log_mean(logs: Values) -> tuple[float, float]:
    """The logarithm of the mean of some exponentials, and its standard error."""
    if logs.max() == -math.inf:
        return -math.inf, math.nan
    shares = np.exp(logs - logs.max())
    error = shares.std(ddof=1) / shares.mean() / math.sqrt(len(logs))
    return float(logs.max() + np.log(shares.mean())), float(error)


def _message(
    free: Free, found: Surface | None, passes: Values, replicates: Values
) -> tuple[str, bool]:
    spread = replicates.std(ddof=1) if np.isfinite(replicates).all() else math.inf
    if spread > _NOISY:
        return (
            f"The fit has not converged: the filter's log-likelihood varies by {spread:.2g} from "
            "seed to seed, which hides the maximum. Take more particles.",
            False,
        )
    if found is None:
        earlier, last = passes[-10:-5], passes[-5:]
        if last.mean() - earlier.mean() > 1 + 2 * spread:
            return "The fit has not converged: the likelihood still rose in the last passes.", False
        return "The likelihood has stopped rising. With stderr=False, no maximum was sought.", True
    if found.is_rising.any():
        return (
            f"The fit has not converged: the likelihood still rises along "
            f"{free.listed(found.is_rising)}. Give bounds, or another start in params.",
            False,
        )
    flat = " Not identified by these reports, as the likelihood is flat: "
    flat += f"{free.listed(found.is_flat)}."
    return "The fit has converged." + flat * bool(found.is_flat.any()), True
