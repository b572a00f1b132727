"""Test whether a model fits a file of events or trials, by rescaling time."""

import argparse

import numpy as np

from ..analysis.goodness import Goodness, goodness_of_fit
from ..analysis.likelihood import log_likelihood
from .events import declare_observation, observation
from .picture import Picture

_LEVEL = 0.05
_TITLES = {
    "exponential": "the rescaled gaps are exponential",
    "uniform": "the rescaled times are uniform",
    "independent": "the rescaled gaps are independent",
}


def declare(parser: argparse.ArgumentParser) -> None:
    declare_observation(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw the Q-Q plot: .png, .pdf, .svg, ...")


def execute(options: argparse.Namespace) -> str:
    picture = None if options.plot is None else Picture(options.plot)
    model, events, given, line = observation(options)
    report = goodness_of_fit(model, events, **given)
    if picture is not None:
        picture.draw(report.plot)
        picture.save()
    likelihood = log_likelihood(model, events, **given)
    expected = f"The model expects {report.expected:,.1f}. Log-likelihood {likelihood:.4f}."
    return "\n".join([line, expected, "", *_table(report)])


def _table(report: Goodness) -> list[str]:
    """With several members, it also counts those that each test rejects."""
    lines = []
    for test, title in _TITLES.items():
        p = report.p_values[test]
        line = f"{title:<34} " + ("too few events" if np.isnan(p) else f"p = {p:<9.3g}")
        members = np.concatenate([tests[test].ravel() for tests in report.by_member.values()])
        if members.size > 1 and (tested := np.count_nonzero(~np.isnan(members))):
            line += f" below {_LEVEL} for {np.count_nonzero(members < _LEVEL)} of {tested} members"
        lines.append(line.rstrip())
    return lines
