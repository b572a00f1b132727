"""The likelihood of reports, and the states behind them, by a particle filter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _engine
from ..api import Model, as_model
from ..errors import ModelError, SimulationError, listing, suggest, warn
from ..machine import shortage
from ..plot.canvas import Axes
from ..plot.reports import plot_reports
from ..records import Resampled, Values
from ..reports import Reports, by_element
from ..simulation.catalogue import resolve
from ..simulation.context import width_of
from ..simulation.ensemble import Ensemble, of_records
from ..simulation.options import Given, as_real, as_threads, as_whole
from ..simulation.progress import Progress
from ..simulation.seeds import Seed, as_seed
from ..simulation.simulator import Simulator
from ..simulation.tables import Table

Sweep = Sequence[tuple[int, Values]]

# A forecast from the particles has the filter's seed, and must not have its streams.
_OWN_STREAMS = 0x9E3779B97F4A7C15 << 64
_FEWEST_EFFECTIVE = 3


class Filtering:
    """A model and its reports, checked and put as the engine takes them."""

    def __init__(
        self,
        model: Model | Simulator,
        reports: Reports,
        t_start: float,
        params: Given,
        initial: Given,
    ) -> None:
        self.simulator = sim = model if isinstance(model, Simulator) else as_model(model).compile()
        self.names, self.reports = sim._compiled.names, reports
        if not isinstance(reports, Reports):
            raise TypeError(
                f"the reports must be a pp.Reports, not {type(reports).__name__}: write "
                "pp.Reports(times, name=values)"
            )
        if not (start := as_real(t_start, "t_start")) <= reports.time[0]:
            raise ValueError(
                f"the first report, at t = {reports.time[0]}, comes before t_start={t_start}"
            )
        self.call = sim._prepared(float(reports.time[-1]), start, params, initial)
        columns = [(self._number(name), x) for name, x in reports.columns.items()]
        self.rows = [[(k, x[row].ravel()) for k, x in columns] for row in range(len(reports))]

    @property
    def kinds(self) -> dict[str, str]:
        """What the user calls each name."""
        tables = self.names.processes, self.names.outputs, self.names.quantities
        return {name: span.kind for table in tables for name, span in table.items()}

    def _number(self, name: str) -> int:
        known = {name: span for name, span in self.names.outputs.items() if span.kind == "report"}
        if (span := known.get(name)) is None:
            cure = suggest(name, known) if known else "Declare what is measured with m.report."
            raise ValueError(f"the data have {name!r}, which is no report of the model. {cure}")
        shape, given = span.axes, self.reports[name].shape
        if given[1:] != shape:
            raise ValueError(
                f"the data of {name!r} have the shape {given}, and the model's report needs "
                f"{(given[0], *shape)}"
            )
        return span.number

    def start(self, count: int, seed: int, threads: int, values: Sweep = ()) -> _engine.Particles:
        """Particles at the start, with other values for some parameters."""
        request, setup, context = self.call
        method = context.method
        if values:
            setup = setup.with_values(list(values))
            method = resolve(setup, self.simulator._asked)[0]
        key = (seed ^ _OWN_STREAMS).to_bytes(32, "little")
        try:
            return _engine.Particles(setup, method, request, count, key, threads)
        except _engine.Short as short:
            raise MemoryError(
                f"the filter cannot start, as {short}: take fewer particles"
            ) from None

    def steps(self, particles: _engine.Particles, keeps: bool = False) -> Iterator[Resampled]:
        """Up to the last report, or to the first at which all particles are lost."""
        for time, row in zip(self.reports.time.tolist(), self.rows, strict=True):
            step = particles.step(time, row, [], keeps)
            if step.failure is not None:
                raise self.simulator._failure(None, None, step.failure)
            yield step
            if step.log_likelihood == -math.inf:
                return

    def log_likelihood(self, count: int, seed: int, threads: int, values: Sweep) -> float:
        steps = self.steps(self.start(count, seed, threads, values))
        return sum(step.log_likelihood for step in steps)

    def valid_log_likelihood(self, count: int, seed: int, threads: int, values: Sweep) -> float:
        """The same, or `-inf` where the values make the model fail."""
        try:
            return self.log_likelihood(count, seed, threads, values)
        except (ModelError, SimulationError):
            return -math.inf

    def lost(self, row: int, count: int) -> str:
        """Says that all particles are lost at a report."""
        measured = by_element(self.reports.columns).items()
        values = [f"{name} = {x[row]:g}" for name, x in measured if not np.isnan(x[row])]
        return (
            f"the filter has lost all its {count:,} particles at report {row}, at t = "
            f"{self.reports.time[row]:g}: none of them can give {listing(values, 6)}. Take more "
            "particles or other parameters, or a law of the report that allows such a value"
        )


class Filtered:
    """What `pp.filter` has found.

    Attributes:
        log_likelihood: An estimate of that of the reports. Its exponential is unbiased.
        terms: Its term for each report, given those before.
        ess: The effective number of particles at each report, before resampling.
        t: The times of the reports.
        seed: Gives this result again.
    """

    def __init__(
        self, of: Filtering, seed: int, steps: Sequence[Resampled], particles: _engine.Particles
    ) -> None:
        self.terms = np.array([step.log_likelihood for step in steps])
        self.log_likelihood = float(self.terms.sum())
        self.ess = np.array([step.ess for step in steps])
        self.t, self.seed = of.reports.time, seed
        self._reports, self._context = of.reports, of.call.context
        count = len(steps[0].ancestors)
        self._rows = np.stack([step.outputs.reshape(count, -1) for step in steps], axis=1)
        self._particles: _engine.Particles | None = particles

    def __getitem__(self, name: object) -> Any:
        """A state, an observable or a report, shaped `(particles, times, *shape)`.

        At each time these are equally weighted draws given the reports up to then, and not paths.
        """
        return Table(self._context.names.outputs, self._rows, "state, observable or report")[name]

    @cached_property
    def ensemble(self) -> Ensemble:
        """The particles at the last report, as runs that `sim.resume` takes into the future."""
        context = self._context._replace(t_start=float(self.t[-1]), saved={})
        assert self._particles is not None
        return of_records(context, self.seed, self._particles.ends(), self._rows[:, -1])

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "ensemble": self.ensemble, "_particles": None}

    def plot(self, *names: object, ax: Any = None) -> Axes:
        """Draw the reports with the bands that the filtered particles give them, and under them
        the effective number of particles. With `names`, draw those states or reports alone."""
        drawn = {str(name): self[name] for name in names or self._reports.columns}
        measured, ess = by_element(self._reports.columns), None if names else self.ess
        return plot_reports(self.t, measured, by_element(drawn, 2), ax, ess)

    def __repr__(self) -> str:
        least = np.argmin(self.ess)
        return (
            f"<Filtered: log-likelihood {self.log_likelihood:.2f} of {len(self.t):,} reports; "
            f"{len(self._rows):,} particles, at least {self.ess[least]:,.0f} effective "
            f"(at t = {self.t[least]:g})>"
        )


def filter(
    model: Model | Simulator,
    reports: Reports,
    particles: int = 1000,
    seed: Seed = None,
    params: Given = None,
    t_start: float = 0.0,
    *,
    initial: Given = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Filtered:
    """Follow some reports with a particle filter, which copies whole states.

    It raises a `SimulationError` that names the report if no particle can give one.

    Args:
        model: A model with reports, or a simulator of it, which saves compiling it again.
        particles: How many runs go side by side. The error falls as their square root grows.
        seed: One seed gives one result, on any number of threads.
        params: Other values of parameters, by name.
        t_start: The time of the model's first values, at or before the first report.
        initial: Other initial states, by name.
        threads: By default one for each core.
        progress: Whether to show a bar; by default for long work in a terminal or notebook.
    """
    count, key = as_whole(particles, "particles", 1), as_seed(seed)
    filtering = Filtering(model, reports, t_start, params, initial)
    if short := shortage(16 * count * len(reports) * width_of(filtering.names.outputs)):
        raise MemoryError(f"the states of {count:,} particles at each report {short}")
    swarm = filtering.start(count, key, as_threads(threads))
    steps, bar = [], Progress(progress, filtering.call.request)
    try:
        for time, step in zip(reports.time, filtering.steps(swarm, keeps=True), strict=False):
            steps.append(step)
            bar(time)
    finally:
        bar.close()
    if steps[-1].log_likelihood == -math.inf:
        raise SimulationError(filtering.lost(len(steps) - 1, count))
    result = Filtered(filtering, key, steps, swarm)
    if result.ess.min() < min(_FEWEST_EFFECTIVE, count / 30):
        warn(
            f"the report at t = {result.t[result.ess.argmin()]:g} leaves only "
            f"{result.ess.min():.1f} effective particles of {count:,}, so the filter's results "
            "vary much with the seed: take more particles, or other parameters",
            RuntimeWarning,
        )
    return result
