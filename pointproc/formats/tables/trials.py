"""The runs or trials that one table holds."""

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError, listing, warn
from ...events import encode_labels
from ...labels import Numbering, whole_digits
from .ignored import trial_columns
from .names import warn_of_spellings
from .numbers import MISSING
from .table import Column, Table, shorten


def trial_column(table: Table, trial: Column | None) -> int:
    if trial is not None:
        return table.column(trial, "trial")
    if len(found := trial_columns(table)) != 1:
        raise FormatError(
            f"{table.path}: say which column tells the trials apart with trial=. {table.describe()}"
        )
    return found[0]


def trial_numbers(
    table: Table, column: int, trials: Iterable[Hashable] | None
) -> tuple[NDArray[np.int32], int]:
    """Each row's place among the trials, and how many there are."""
    codes, labels = table.labels(column)
    names = list(map(_run_name, labels))
    if trials is None:
        known = [name for name in dict.fromkeys(names) if name.casefold() not in MISSING]
        if all(name.isdecimal() for name in known):
            known.sort(key=int)
            _warn_of_gaps(table, list(map(int, known)))
        else:
            warn_of_spellings(table.path, tuple(known), "trials")
        trials, cause = known, "does not name a trial"
    else:
        cause = "is not among trials="
    numbering = Numbering(trials, "trials")
    places = [numbering.find(label) for label in labels]
    places = [numbering.find(x) if k is None else k for k, x in zip(places, names, strict=True)]
    if None in places:
        raise table.fault(np.argmax(codes == places.index(None)), column, cause)
    return np.array(places, np.int32)[codes], len(numbering.labels)


def _warn_of_gaps(table: Table, numbers: list[int]) -> None:
    """Trials without events count in a likelihood. Numbers with wide gaps are only labels."""
    if numbers and len(numbers) <= numbers[-1] - numbers[0] < 10 * len(numbers):
        span = range(numbers[0], numbers[-1] + 1)
        lacking = listing([str(k) for k in sorted(set(span) - set(numbers))], 5)
        warn(
            f"{table.path} has no rows for the trials {lacking}, which are left out. If they took "
            f"place and had no events, pass trials={span}; if not, list the others in trials="
        )


def one_run(table: Table, run: int | str | None, used: list[int | None]) -> Table:
    """The rows of one run. Runs are pooled only by reading their column as something else."""
    column = table.find("run")
    # pointproc numbers the runs from 0, and others may start their trials at 1.
    is_from_0 = column is not None
    if column is None and run is not None:
        column = (trial_columns(table) or [table.column("run", "run")])[0]
    if column is None or (run is None and column in used):
        return table
    codes, labels = table.labels(column)
    merged, runs = encode_labels(map(_run_name, labels))
    if run is None:
        if len(runs) > 1:
            cause = f"starts the second of {len(runs):,} runs. Choose one, as with run={runs[0]}"
            raise table.fault(np.argmax(merged[codes] == 1), column, cause)
        return table
    wanted = _run_name(str(run))
    if wanted in runs:
        return table.select(np.flatnonzero(merged[codes] == runs.index(wanted)))
    # A run in which nothing happened has no rows.
    numbers = [int(other) for other in runs if other.isdecimal()] + [-1] * is_from_0
    if wanted.isdecimal() and numbers and min(numbers) < int(wanted) < max(numbers):
        return table.select(np.empty(0, np.intp))
    raise FormatError(
        f"{table.path} has no events of run {run!r}; its runs are: {shorten(', '.join(runs))}"
    )


def _run_name(text: str) -> str:
    """One spelling for 7, 7.0 and 007."""
    digits = whole_digits(text)
    return text if digits is None else digits.lstrip("0") or "0"
