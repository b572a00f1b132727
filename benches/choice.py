"""`auto` against our best method, on the workloads that are no reaction networks."""

from __future__ import annotations

from collections.abc import Sequence

from . import cases
from .methods import auto_summary, fastest, race, time_cell
from .report import Report
from .timing import Effort

CASES = {
    "hawkes_10": cases.hawkes(10),
    "hawkes_90": cases.hawkes(90),
    "sparse_200": cases.sparse(200, 1),
    "morris_lecar": cases.MORRIS_LECAR,
    "contact_epidemic": cases.EPIDEMIC,
}


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    report.table("auto against the best", "Workload", "auto", "Best", "auto / best", "Target")
    for name in names:
        results = race(report, name, CASES[name], None, effort)
        if summary := auto_summary(results):
            _, chosen, ratio, _, standing = summary
            best = fastest(results) or "auto"
            times = (
                f"{chosen}: {time_cell(results['auto'])}",
                f"{best}: {time_cell(results[best])}",
            )
            report.row(name, *times, ratio, standing)
