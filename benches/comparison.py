"""Each workload beside its peer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from .chart import draw
from .report import Report, duration, number, verdict
from .timing import Effort, Measurement, Runner, comparable, disagreement, measure
from .workloads import WORKLOADS, Peer, Workload

_DIFFER = "**differ**"


def run(report: Report, names: Sequence[str], effort: Effort, chart: Path) -> None:
    ratios = {}

    @cache
    def measure_peer(peer: Peer) -> Measurement | str:
        return report.attempt(peer.name, lambda: measure(peer.start(), effort))

    report.table(
        "Beside the peers",
        *("Workload", "Method", "Compile", "Ours", "Peer", "Its time"),
        *("Ratio", "First target", "Tuned target", "Outputs"),
    )
    for name in names:
        workload = WORKLOADS[name]
        ours = report.attempt(name, partial(_measure_ours, workload, effort))
        theirs = measure_peer(workload.peer)
        scale = workload.runs * (workload.peer.yardstick or 1)
        ratio, outputs = None, ""
        if isinstance(ours, str):
            our_cells = [workload.method, "", ours]
        else:
            measured, compile_time = ours
            chosen = f"auto: {measured.last.method}" if workload.method == "auto" else None
            our_cells = [
                chosen or workload.method,
                *map(duration, (compile_time, measured.seconds)),
            ]
            if not isinstance(theirs, str):
                yardstick = workload.peer.yardstick is not None
                outputs = "another model" if yardstick else compare(report, name, measured, theirs)
                if outputs != _DIFFER:
                    ratio = ratios[name] = scale * theirs.seconds / measured.seconds
        report.row(
            name,
            *our_cells,
            workload.peer.name,
            theirs if isinstance(theirs, str) else duration(scale * theirs.seconds),
            "" if ratio is None else f"{number(ratio)} x",
            *(_target(goal, ratio) for goal in (workload.first, workload.tuned)),
            outputs,
        )
    if ratios:
        draw(ratios, chart)
    report.note(
        "Times are medians of warm runs to the same horizon, called from Python. Outputs agree if "
        "Student's test finds no difference in their means; if they differ, no ratio is given. The "
        "synapse has no peer here: tick's time on Hawkes 90 carries over the Coevolve paper's time "
        "for CHV, as a rough guide."
    )


def compare(report: Report, what: str, first: Measurement, second: Measurement) -> str:
    """The cell that says whether two simulators gave the same outputs."""
    if not comparable(first, second):
        return "too few runs"
    difference = disagreement(first, second)
    if difference is None:
        return "agree"
    report.fail(what, difference)
    return _DIFFER


def _measure_ours(workload: Workload, effort: Effort) -> tuple[Measurement, float]:
    case = workload.case
    simulator, compile_time = case.compile(workload.method)
    if workload.runs == 1:
        return case.measure(simulator, effort), compile_time
    ensemble = partial(
        simulator.ensemble, case.t_end, runs=workload.runs, threads=1, **case.run_options
    )
    measured = measure(Runner(lambda seed: ensemble(seed=seed), lambda _: {}), effort)
    runs = [measured.last.runs[k] for k in range(workload.runs)]
    return replace(measured, outputs=list(map(case.read, runs)), last=runs[0]), compile_time


def _target(goal: float | None, ratio: float | None) -> str:
    if goal is None:
        return ""
    text = f"{number(goal)} x"
    return text if ratio is None else verdict(text, ratio >= goal)
