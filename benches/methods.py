"""Our methods against one another: Tables 1 to 3 of the Coevolve paper (Zagatti et al.)."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pointproc as pp

from . import cases, peers
from .cases import Case
from .comparison import compare
from .report import Report, duration, number, verdict
from .timing import Effort, Measurement, measure, measure_together

NETWORKS = list(cases.NETWORKS)
HAWKES_SIZES = {str(nodes): nodes for nodes in (1, *range(10, 100, 10))}
SYNAPSE_METHODS = ["auto", "coevolve", "ogata", "chv", "inverse"]

_HAWKES_METHODS = ("inverse", "chv", "chv_full", "coevolve", "ogata", "branching")
_THINNING = ("coevolve", "ogata")
_AUTO_LIMITS = (1.5, 1.2)

_Results = dict[str, Measurement | str]


def reactions(report: Report, names: Sequence[str], effort: Effort) -> None:
    columns = [race(report, name, cases.NETWORKS[name], None, effort) for name in names]
    titles = (f"{name} to t = {cases.NETWORKS[name].t_end:g}" for name in names)
    report.table("Every exact method on the reaction networks", "Method", *titles)
    best = [fastest(results) for results in columns]
    for method in dict.fromkeys(method for results in columns for method in results):
        cells = (time_cell(results.get(method, "")) for results in columns)
        marked = (f"**{c}**" if method == b else c for c, b in zip(cells, best, strict=True))
        report.row(method, *marked)
    summaries = [auto_summary(results) for results in columns]
    for k, title in enumerate(
        ("Events", "auto chose", "auto / best", "First target", "Tuned target")
    ):
        report.row(f"*{title}*", *(summary[k] if summary else "" for summary in summaries))


def hawkes(report: Report, names: Sequence[str], effort: Effort) -> None:
    rejections = (f"Rejected by {method}" for method in _THINNING)
    report.table("Hawkes networks to t = 25", "Nodes", *_HAWKES_METHODS, "tick", *rejections)
    for name in names:
        nodes = HAWKES_SIZES[name]
        case = cases.hawkes(nodes)
        results = race(report, f"Hawkes {nodes}", case, _HAWKES_METHODS, effort)
        tick = partial(peers.tick_exponential, cases.hawkes_graph(nodes), case.t_end)
        report.row(
            nodes,
            *(time_cell(results.get(method, "")) for method in _HAWKES_METHODS),
            time_cell(report.attempt("tick", lambda: measure(tick(), effort))),  # noqa: B023
            *(_rejected(results.get(method, "")) for method in _THINNING),
        )
    report.note(
        "The compiler makes an exponential kernel recursive, so there is no brute-force column. "
        "At 90 nodes the paper has 5.3 ms for Coevolve and 3.9 ms for CHV full, on its machine."
    )


def synapse(report: Report, names: Sequence[str], effort: Effort) -> None:
    # No method is skipped: the first events are far apart, and say nothing of the cost of the rest.
    patient = replace(effort, patience=math.inf)
    results = race(report, "synapse", cases.SYNAPSE, names, patient)
    report.table("The synapse to t = 1000", "Method", "Time", "Events", "ODE steps", "Rejected")
    for method, result in results.items():
        if isinstance(result, str):
            report.row(method, result, "", "", "")
        else:
            title = f"auto: {result.last.method}" if method == "auto" else method
            work = (number(_mean(result, counter)) for counter in ("events", "steps"))
            report.row(title, time_cell(result), *work, _rejected(result))
    report.note("On its own machine the paper has 4.9 s for Coevolve and 2.7 s for CHV.")


def race(
    report: Report, title: str, case: Case, methods: Iterable[str] | None, effort: Effort
) -> _Results:
    """Measure `auto` and then `methods` (by default all), and check their events against auto's.

    Those within three times the fastest are measured again, in turns and at the full effort.
    """
    counted = replace(
        case,
        read=lambda run: {
            "events": run.stats.events,
            "candidates": run.stats.candidates,
            "rejected": run.stats.rejected,
            "steps": run.stats.ode_steps,
        },
    )
    model = report.attempt(title, case.build)
    if isinstance(model, str):
        return {"auto": model}

    @cache
    def simulator(method: str) -> Any:
        return case.compile(method, model)[0]

    brief = replace(effort, seconds=effort.seconds / 5, runs=1)
    auto = report.attempt(title, lambda: measure(counted.runner(simulator("auto")), brief))
    results: _Results = {"auto": auto}
    if isinstance(auto, str):
        return results
    reference = replace(auto, outputs=[{"events": run["events"]} for run in auto.outputs])

    def attempt(method: str) -> Measurement | str:
        result = counted.measure_if_quick(simulator(method), _mean(reference, "events"), brief)
        if not isinstance(result, str):
            compare(report, f"{title} under {method} and auto", result, reference)
        return result

    for method in pp.methods(model) if methods is None else methods:
        if method not in results:
            results[method] = report.attempt(f"{title} under {method}", partial(attempt, method))
    times = {name: one.seconds for name, one in results.items() if not isinstance(one, str)}
    close = [name for name in times if name == "auto" or times[name] < 3 * min(times.values())]
    finals = measure_together([counted.runner(simulator(name)) for name in close], effort)
    return results | dict(zip(close, finals, strict=True))


def fastest(results: _Results) -> str | None:
    times = {
        method: result.seconds
        for method, result in results.items()
        if method != "auto" and not isinstance(result, str)
    }
    return min(times, key=times.__getitem__, default=None)


def auto_summary(results: _Results) -> list[str]:
    auto, best = results["auto"], results[fastest(results) or "auto"]
    if isinstance(auto, str) or isinstance(best, str):
        return []
    ratio = auto.seconds / best.seconds
    limits = (verdict(f"{limit} x", ratio <= limit) for limit in _AUTO_LIMITS)
    return [number(_mean(auto, "events")), auto.last.method, f"{ratio:.2f} x", *limits]


def time_cell(result: Measurement | str) -> str:
    return result if isinstance(result, str) else duration(result.seconds)


def _mean(result: Measurement, output: str) -> float:
    return statistics.fmean(run[output] for run in result.outputs)


def _rejected(result: Measurement | str) -> str:
    if isinstance(result, str) or not _mean(result, "candidates"):
        return ""
    return f"{_mean(result, 'rejected') / _mean(result, 'candidates'):.1%}"
