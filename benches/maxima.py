"""How often a fit from default starts finds the maximum, and how often its intervals cover.

Each data set is simulated in seconds and fitted in one of several units, from declared values that
know nothing of that unit. Its reference is a search from the true values alone.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy as sp

import pointproc as pp

UNITS = {"ms": 1e-3, "s": 1.0, "minutes": 60.0, "days": 86400.0, "years": 31557600.0}
SHORTFALL = 1e-3
"""A log-likelihood further below the reference than this has missed the maximum."""


class Case(NamedTuple):
    model: pp.Model
    t_end: float
    truth: Callable[[float], dict[str, float]]
    """The true values, given the seconds in a unit of time."""


class Outcome(NamedTuple):
    is_reached: bool
    is_converged: bool
    evaluations: int
    covers: dict[str, bool]
    """By the profile's interval of 95%. It is empty for a fit that has not converged."""
    symmetric_covers: dict[str, bool]


def one_exponential() -> Case:
    m = pp.Model("one exponential")
    mu, alpha, beta = m.parameters(mu=1, alpha=0.5, beta=1)
    m.jump("x", mu + pp.history("x", alpha * sp.exp(-beta * pp.age)))
    return Case(m, 43200, lambda u: {"mu": 0.006 * u, "alpha": u / 120, "beta": u / 60})


def two_exponentials() -> Case:
    m = pp.Model("two exponentials")
    mu, a1, b1, a2, b2 = m.parameters(mu=1, a1=0.5, b1=2, a2=0.25, b2=1)
    m.jump("x", mu + pp.history("x", a1 * sp.exp(-b1 * pp.age) + a2 * sp.exp(-b2 * pp.age)))
    rates = {"mu": 0.02, "a1": 300, "b1": 1000, "a2": 0.02, "b2": 0.05}
    return Case(m, 10000, lambda u: {name: rate * u for name, rate in rates.items()})


def etas() -> Case:
    def truth(unit: float) -> dict[str, float]:
        days = unit / 86400
        return {"mu": 0.5 * days, "K": 16 * days**-0.2, "c": 0.01 / days, "alpha": 1.0, "p": 1.2}

    return Case(pp.models.etas(), 200 * 86400, truth)


CASES = (one_exponential, two_exponentials, etas)


def outcome(case: Case, seed: int, intervals: bool = True) -> Outcome:
    unit = list(UNITS.values())[seed % len(UNITS)]
    model, truth, t_end = case.model, case.truth(unit), case.t_end / unit
    run = pp.simulate(model, case.t_end, params=case.truth(1.0), seed=seed).events
    events = pp.Events(run.time / unit, run.names[0], marks=run.marks)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        reference = pp.fit(model, events, t_end, truth, params=truth, starts=1, stderr=False)
        fit = pp.fit(model, events, t_end, truth)
        found, errors = dict(fit.params), fit.stderr
        names = {name: name for name in truth}
        if "b1" in found and found["b1"] < found["b2"]:
            names |= {"a1": "a2", "b1": "b2", "a2": "a1", "b2": "b1"}
        names = names if intervals and fit.converged else {}
        ends = {name: fit.interval(fitted) for name, fitted in names.items()}
    return Outcome(
        fit.log_likelihood >= reference.log_likelihood - SHORTFALL,
        fit.converged,
        fit.evaluations,
        {name: low <= truth[name] <= high for name, (low, high) in ends.items()},
        {name: abs(found[x] - truth[name]) <= 1.96 * errors[x] for name, x in names.items()},
    )


def _shares(rows: list[dict[str, bool]]) -> str:
    rows = [row for row in rows if row]
    return ", ".join(f"{x} {np.mean([row[x] for row in rows]):.1%}" for x in (rows or [{}])[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=200, help="data sets for each model")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--intervals", action=argparse.BooleanOptionalAction, default=True)
    builds = {build.__name__: build for build in CASES}
    parser.add_argument("--only", nargs="+", choices=builds, default=builds)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.sets)
    for case in (builds[name]() for name in options.only):
        start = time.process_time()
        found = [outcome(case, seed, options.intervals) for seed in seeds]
        missed = [seed for seed, each in zip(seeds, found, strict=True) if not each.is_reached]
        print(
            f"{case.model.name}: {len(found) - len(missed)} of {len(found)} reach the maximum"
            f"{f' (not the seeds {missed})' * bool(missed)}, "
            f"{sum(each.is_converged for each in found)} converge, in a median of "
            f"{np.median([each.evaluations for each in found]):.0f} evaluations "
            f"({time.process_time() - start:.0f} s of CPU in all)",
            flush=True,
        )
        if options.intervals:
            print(f"  profile intervals cover   {_shares([x.covers for x in found])}")
            print(f"  symmetric intervals cover {_shares([x.symmetric_covers for x in found])}")


if __name__ == "__main__":
    main()
