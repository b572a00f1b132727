"""Estimate a model's parameters from a file of events, by maximum likelihood."""

import argparse
import warnings

from ..analysis.estimates import table
from ..analysis.fitting import fit
from .events import declare_observation, observation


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


def execute(options: argparse.Namespace) -> str:
    model, events, given, line = observation(options)
    bounds = dict(options.bounds or ())
    with warnings.catch_warnings():
        # The result's message says the same.
        warnings.filterwarnings("ignore", "The fit has", RuntimeWarning)
        result = fit(model, events, free=options.free, bounds=bounds, marks=options.marks, **given)
    if not result.converged:
        raise ValueError(f"no maximum was found. The search ended here:\n{table(result)}")
    return f"{line}\n\n{table(result)}"


def _bounds(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = text.rpartition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(","))
    except ValueError:
        name = ""
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW,HIGH")
    return name.strip(), (low, high)
