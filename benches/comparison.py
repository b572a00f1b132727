"""Each workload beside its peer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from .chart import draw
from .report import Report, duration, number, verdict
from .timing import Effort, Measurement, Runner, comparable, disagreement, measure_together
from .workloads import WORKLOADS, Peer, Workload

DIFFER = "**differ**"
_PEER = "peer"

_Heat = tuple[dict[str, Measurement | str], dict[str, float]]


def run(report: Report, names: Sequence[str], effort: Effort, chart: Path) -> None:
    ratios = {}

    @cache
    def against(peer: Peer) -> _Heat:
        return _heat(report, [name for name in names if WORKLOADS[name].peer is peer], effort)

    report.table(
        "Beside the peers",
        *("Workload", "Method", "Compile", "Ours", "Peer", "Its time"),
        *("Ratio", "Floor", "Target", "Outputs"),
    )
    for name in names:
        workload = WORKLOADS[name]
        results, compile_times = against(workload.peer)
        ours, theirs = results[name], results[_PEER]
        scale = workload.runs * (workload.peer.yardstick or 1)
        ratio, outputs = None, ""
        if isinstance(ours, str):
            our_cells = [workload.method, "", ours]
        else:
            measured, compile_time = _of_runs(workload, ours), compile_times[name]
            chosen = f"auto: {measured.last.method}" if workload.method == "auto" else None
            our_cells = [
                chosen or workload.method,
                *map(duration, (compile_time, measured.seconds)),
            ]
            if not isinstance(theirs, str):
                yardstick = workload.peer.yardstick is not None
                outputs = "another model" if yardstick else compare(report, name, measured, theirs)
                if outputs != DIFFER:
                    ratio = ratios[name] = scale * theirs.seconds / measured.seconds
        report.row(
            name,
            *our_cells,
            workload.peer.name,
            theirs if isinstance(theirs, str) else duration(scale * theirs.seconds),
            "" if ratio is None else f"{number(ratio)} x",
            *(_target(goal, ratio) for goal in (workload.floor, workload.target)),
            outputs,
        )
    if ratios:
        draw(ratios, chart)
    report.note(
        "Times are medians of warm runs to the same horizon, taken in turns. Outputs agree if "
        "Student's test finds no difference in their means; if they differ, no ratio is given. The "
        "floor is nine tenths of the ratio of release 0.1.0. The synapse has no peer here: tick's "
        "time on Hawkes 90 carries over the Coevolve paper's time for CHV, as a rough guide."
    )


def compare(report: Report, what: str, first: Measurement, second: Measurement) -> str:
    """The cell that says whether two simulators gave the same outputs."""
    if not comparable(first, second):
        return "too few runs"
    difference = disagreement(first, second)
    if difference is None:
        return "agree"
    report.fail(what, difference)
    return DIFFER


def _heat(report: Report, names: Sequence[str], effort: Effort) -> _Heat:
    """The measurements of a peer and of its workloads, and the times to compile those."""
    compile_times = {}

    def start(name: str) -> Runner:
        workload, case = WORKLOADS[name], WORKLOADS[name].case
        simulator, compile_times[name] = case.compile(workload.method)
        if workload.runs == 1:
            return case.runner(simulator)
        options = {"runs": workload.runs, "threads": 1, **case.run_options}
        return Runner(
            lambda seed: simulator.ensemble(case.t_end, seed=seed, **options), lambda _: {}
        )

    peer = WORKLOADS[names[0]].peer
    started = {name: report.attempt(name, partial(start, name)) for name in names}
    started[_PEER] = report.attempt(peer.name, peer.start)
    runners = {name: runner for name, runner in started.items() if isinstance(runner, Runner)}
    measured = report.attempt(names[0], lambda: measure_together(list(runners.values()), effort))
    results = [measured] * len(runners) if isinstance(measured, str) else measured
    problems = {name: problem for name, problem in started.items() if isinstance(problem, str)}
    return problems | dict(zip(runners, results, strict=True)), compile_times


def _of_runs(workload: Workload, measured: Measurement) -> Measurement:
    """For an ensemble, the outputs are those of the runs of the last one."""
    if workload.runs == 1:
        return measured
    runs = list(measured.last.runs)
    return replace(measured, outputs=list(map(workload.case.read, runs)), last=runs[0])


def _target(goal: float | None, ratio: float | None) -> str:
    if goal is None:
        return ""
    text = f"{number(goal)} x"
    return text if ratio is None else verdict(text, ratio >= goal)
