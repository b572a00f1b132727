"""A particle filter beside an ensemble of as many runs, which saves at the times of the reports."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import pointproc as pp

from .report import Report, duration, number, verdict
from .timing import Effort, by_event, cpu_timed, measure_together

_TARGET = 1.5
_PARTICLES = 2000
_DAYS = np.arange(1.0, 15.0)


def outbreak(size: int, has_delay: bool = False) -> pp.Model:
    m = pp.Model("outbreak")
    S, I = m.counts(S=size - size // 250, I=size // 250)
    m.reaction(S + I, 2 * I, 1.8 / size, name="infect")
    if has_delay:
        m.delayed("recover", "infect", pp.Gamma(2, 1), {I: I - 1}, pending=I)
    else:
        m.reaction(I, 0, 0.5, name="recover")
    m.report("in_bed", pp.NegativeBinomial(mean=I + 0.1, size=20))
    return m


CASES: dict[str, Callable[[], pp.Model]] = {
    "school": partial(outbreak, 763),
    "town": partial(outbreak, 10_000),
    "school_with_delays": partial(outbreak, 763, has_delay=True),
}


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    report.table("Particle filters", "Model", "A particle", "A run", "Ratio", "Target")
    for name in names:
        cells = report.attempt(name, partial(_cells, name, effort))
        report.row(name, *([cells, *[""] * 3] if isinstance(cells, str) else cells))
    report.note(
        f"Times are medians of CPU time on one thread, for {_PARTICLES:,} particles or runs and "
        f"{len(_DAYS)} reports."
    )


def _cells(name: str, effort: Effort) -> list[str]:
    simulator = CASES[name]().compile()
    data = pp.Reports(_DAYS, in_bed=simulator.run(_DAYS[-1], seed=1, save_at=_DAYS)["in_bed"])

    def filtered(seed: int) -> int:
        return len(pp.filter(simulator, data, _PARTICLES, seed, threads=1)["I"])

    def simulated(seed: int) -> int:
        return len(simulator.ensemble(_DAYS[-1], _PARTICLES, 1, seed=seed, save_at=_DAYS)["I"])

    ours, plain = measure_together(
        [by_event(partial(cpu_timed, x)) for x in (filtered, simulated)], effort
    )
    ratio = ours.seconds / plain.seconds
    standing = verdict(f"{_TARGET} x", ratio <= _TARGET)
    return [duration(ours.seconds), duration(plain.seconds), f"{number(ratio)} x", standing]
