"""The command line of the benchmarks."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from . import (
    choice,
    comparison,
    ensembles,
    filters,
    fits,
    growth,
    likelihood,
    methods,
    neurons,
    ordinary,
    spelling,
    timetables,
    topologies,
)
from .report import Report
from .timing import QUICK, THOROUGH, Effort
from .workloads import WORKLOADS

_SUITES = """suites:
  peers       each workload beside its fastest peer, with the targets and a chart (the default)
  ordinary    twelve models as a user writes them, each beside a C loop written for it (needs gcc)
  further     six more of them, from other fields
  held-out    another six, on which nothing is tuned
  spelling    models written in other ways, each beside its fastest form
  reactions   every exact method on the reaction networks (the Coevolve paper's Table 1)
  hawkes      thinning against inversion on Hawkes networks of 1 to 90 nodes (its Table 2)
  synapse     thinning against inversion on the synapse (its Table 3)
  growth      how time and memory grow with the horizon and with the size of a model
  topologies  local_graph against full_scan on three kinds of sparse graph, with a chart
  auto        auto against our best method on the workloads that are no reaction networks
  timetables  planned events and contacts, beside an event of mgc_queue
  neurons     the CUBA network with exact spike times, beside Brian2 on its grid
  ensembles   the costs of threads, of a trivial run and of Dask
  likelihood  the likelihood of 10^6 events beside hawkes-rs, and the time of an ETAS fit
  fits        whole fits beside tick, hawkes-rs and scikit-learn, and the cost of a gradient
  filters     a particle filter beside an ensemble of as many runs

The .net files are read from the folder `networks` of $POINTPROC_DATA (default ../shared/data).
The exit status is 1 if something failed, or if two simulations of one model disagree.
"""


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benches",
        description="Measure pointproc, and print the results as Markdown.",
        epilog=_SUITES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    names = {
        "peers": list(WORKLOADS),
        "ordinary": list(ordinary.ORDINARY.models),
        "further": list(ordinary.FURTHER.models),
        "held-out": list(ordinary.HELD_OUT.models),
        "spelling": list(spelling.PAIRS),
        "reactions": methods.NETWORKS,
        "hawkes": list(methods.HAWKES_SIZES),
        "synapse": methods.SYNAPSE_METHODS,
        "growth": list(growth.CHECKS),
        "topologies": list(topologies.TOPOLOGIES),
        "auto": list(choice.CASES),
        "timetables": list(timetables.CASES),
        "neurons": list(neurons.SPELLINGS),
        "ensembles": list(ensembles.CHECKS),
        "likelihood": list(likelihood.CASES),
        "fits": list(fits.CASES),
        "filters": list(filters.CASES),
    }
    parser.add_argument("suites", nargs="*", default=["peers"], metavar="SUITE", help="run in turn")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these parts of the suite alone")
    parser.add_argument("--list", action="store_true", help="print the names that --only takes")
    parser.add_argument("--quick", action="store_true", help="fewer runs, and no large sizes")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="where a chart is drawn (default: target/SUITE.png)",
    )
    arguments = parser.parse_args()

    if unknown := [suite for suite in arguments.suites if suite not in names]:
        parser.error(f"there is no suite {unknown[0]!r}: choose from {', '.join(names)}")
    if len(arguments.suites) > 1 and (arguments.only or arguments.list or arguments.plot):
        parser.error("--only, --list and --plot take one suite")
    first = arguments.suites[0]
    known = names[first]
    if arguments.list:
        print("\n".join(known))
        return 0
    if unknown := [name for name in arguments.only or () if name not in known]:
        parser.error(f"{first} has no {unknown[0]!r}: choose from {', '.join(known)}")
    suites: dict[str, Callable[[Report, Sequence[str], Effort], None]] = {
        "peers": partial(comparison.run, chart=arguments.plot or Path("target/peers.png")),
        "ordinary": ordinary.ORDINARY.run,
        "further": ordinary.FURTHER.run,
        "held-out": ordinary.HELD_OUT.run,
        "spelling": spelling.run,
        "reactions": methods.reactions,
        "hawkes": methods.hawkes,
        "synapse": methods.synapse,
        "growth": growth.run,
        "topologies": partial(
            topologies.run, chart=arguments.plot or Path("target/topologies.png")
        ),
        "auto": choice.run,
        "timetables": timetables.run,
        "neurons": neurons.run,
        "ensembles": ensembles.run,
        "likelihood": likelihood.run,
        "fits": fits.run,
        "filters": filters.run,
    }
    report = Report()
    effort = QUICK if arguments.quick else THOROUGH
    for suite in arguments.suites:
        suites[suite](report, arguments.only or names[suite], effort)
    return report.close()


if __name__ == "__main__":
    sys.exit(main())
