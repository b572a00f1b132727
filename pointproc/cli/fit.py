"""Estimate a model's parameters from a file of events or counts, by maximum likelihood."""

import argparse
import warnings
from contextlib import suppress

from ..analysis.estimates import table
from ..analysis.fitting import fit
from ..analysis.iterated import ReportsFit
from ..analysis.penalties import L1, L2
from .events import declare_observation, flags_in_messages, observation, reported
from .model import flags_given
from .picture import Picture


def declare(parser: argparse.ArgumentParser) -> None:
    declare_observation(parser)
    add = parser.add_argument
    add(
        "--free", nargs="+", action="extend", required=True, metavar="NAME", help="what to estimate"
    )
    add(
        "--bounds",
        type=_bounds,
        action="append",
        metavar="NAME=LOW,HIGH",
        help="an end may be empty",
    )
    add("--marks", action="store_true", help="include the density of the marks")
    for kind, what in (("l1", "W * sum(abs(x))"), ("l2", "W * sum(x**2) / 2")):
        add(f"--{kind}", type=_weight, action="append", metavar="NAME=W", help=f"subtract {what}")
    add("--starts", type=int, metavar="N", help="how many points to search from")
    add("--plot", metavar="FILE", help="draw the result: .png, .pdf, .svg, ...")
    add = parser.add_argument_group("counts, where EVENTS has a row for each time").add_argument
    add("--report", action="append", metavar="NAME[=COLUMN]", help="the column of a report")
    add("--particles", type=int, metavar="N", help="those of each filter (default: 1000)")
    add("--seed", type=int, metavar="S", help="by default a new one is drawn and printed")


def execute(options: argparse.Namespace) -> str:
    picture = None if options.plot is None else Picture(options.plot)
    model, data, given, line = (reported if options.report else observation)(options)
    given |= flags_given(options, ("marks", "starts", "particles", "seed"))
    penalty: dict[str, list[L1 | L2]] = {}
    for kind, pairs in ((L1, options.l1), (L2, options.l2)):
        for name, weight in pairs or ():
            penalty.setdefault(name, []).append(kind(weight))
    bounds = dict(options.bounds or ())
    with flags_in_messages():
        # The result's message says the same.
        warnings.filterwarnings("ignore", "The fit has", RuntimeWarning)
        result = fit(model, data, free=options.free, bounds=bounds, penalty=penalty, **given)
    if isinstance(result, ReportsFit):
        line += f" Seed {result.seed}."
    if not result.converged:
        raise ValueError(f"no maximum was found. {line} The search ended here:\n{table(result)}")
    if picture is not None:
        picture.draw(result.plot)
        picture.save()
    return f"{line}\n\n{table(result)}"


def _weight(text: str) -> tuple[str, float]:
    name, _, weight = text.rpartition("=")
    with suppress(ValueError):
        if name:
            return name.strip(), float(weight)
    raise argparse.ArgumentTypeError(f"{text!r} is not NAME=NUMBER")


def _bounds(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(","))
    except ValueError:
        name = ""
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW,HIGH")
    return name.strip(), (low, high)
