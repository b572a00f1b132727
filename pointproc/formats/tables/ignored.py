"""Warn of the columns and rows that plainly matter, but that the reader would not heed."""

import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError, warn
from ...labels import whole_digits
from .durations import holds_durations
from .numbers import is_number, read_numbers
from .table import Table, fold
from .times import holds_days, is_time_of_day

_TRIAL = re.compile(
    r"(i|n)?(run|trial|session|sweep|rep|repeat|repetition|replica|replicate|reali[sz]ation|episode"
    r"|recording|simulation|sequence)s?\.?(id|idx|index|no|nr|num|number|#)?\.?"
)
_COUNT = re.compile(r"(event|spike)?counts?|n(um)?(events|spikes)")
_NOT_WEIGHT = re.compile(
    r"|t|ts|unnamed:\d+|(edge|link|row)?(id|index|key|names?)|indexlevel\d+|type|label|layer|year"
    r"|day|start|end|.*(time|date|stamp).*"
)
_TOTAL = re.compile(r"(grand)?(totals?|sum):?")


def trial_columns(table: Table) -> list[int]:
    """The columns whose headings say that they number repetitions of an experiment."""
    return [k for k, heading in enumerate(table.header or ()) if _TRIAL.fullmatch(fold(heading))]


def warn_of_event_columns(
    table: Table,
    used: Collection[int | None],
    dated: list[int],
    times: NDArray[np.float64],
    trial: int | None = None,
) -> None:
    """Warn of trials that are superposed, counts taken as 1, and half of a date and time."""
    trials, is_days = trial_columns(table), holds_days(table, dated[0])
    for k in range(table.width):
        if k in used or k in table.row_numbers():
            continue
        name = f"{table.path}: the column {table.name(k)!r} is ignored"
        if k in trials and trial is not None and _is_fixed_by(table, k, trial):
            continue
        if k in trials and (count := len(set(table.texts(k)))) > 1:
            choice = f"Choose one, as with run={table.first(k)}, or read"
            choice *= k == trials[0] and trial is None
            warn(
                f"{name}, so the events of its {count:,} trials are superposed. "
                f"{choice or 'Read'} it with member= or marks="
            )
        elif _COUNT.fullmatch(fold(str(table.name(k)))) and _has_other_numbers_than_1(table, k):
            warn(
                f"{name}, so each row is one event. Repeat a row for each of its events, or read "
                "the column with marks="
            )
        elif len(dated) == 1 and (pair := _date_and_time(table, dated[0], k, is_days)):
            both = tuple(map(table.name, pair))
            warn(f"{name}, but holds a part of each event's time. Pass time={both!r}")
        elif _parts_the_times(table, k, times) and not (
            trial is not None and _is_fixed_by(table, k, trial)
        ):
            warn(
                f"{name}, but the times start again where it changes, so its groups of events are "
                "superposed. Read it with member= or marks="
            )


def warn_of_lost_marks(table: Table, used: Collection[int | None]) -> None:
    """Warn that a file that pointproc wrote gives no marks, now that its header was edited."""
    headings = [fold(heading) for heading in table.header or ()]
    if {"time", "process", "member"} <= set(headings):
        fixed = ("", "run", "time", "process", "member", "parent")
        rest = [k for k, heading in enumerate(headings) if heading not in fixed and k not in used]
        marks = [table.name(k) for k in rest if _has_other_numbers_than_1(table, k)]
        if marks:
            warn(
                f"{table.path}: no marks are read, since the header does not start with "
                f"time,process,member. Pass marks={marks!r}, or marks=[] for none"
            )


def warn_of_edge_columns(
    table: Table, ends: tuple[int, int], weighs_1: bool, directed: bool
) -> None:
    """Warn of numbers that may be the weights, and of edges that are said to be undirected."""
    rest = [k for k in range(table.width) if k not in ends and k not in table.row_numbers()]
    weights = [
        table.name(k)
        for k in rest
        # Without a header, what comes before the nodes is a time or the row's number.
        if (not _NOT_WEIGHT.fullmatch(fold(table.header[k])) if table.header else k > max(ends))
        and weighs_1
        and _has_other_numbers_than_1(table, k)
    ]
    if weights:
        warn(
            f"{table.path}: each row weighs 1, and the numbers in the column"
            f"{'s' * (len(weights) > 1)} {', '.join(map(repr, weights[:5]))} are ignored. For "
            f"weights pass weight={weights[0]!r}, or else weight=None"
        )
    for k in rest if directed else ():
        if fold(table.first(k)) in ("directed", "undirected"):
            kinds = [cell.casefold() for cell in table.texts(k)]
            if "undirected" in kinds:
                cause = "is ignored, so the edge goes one way. For both ways pass directed=False"
                table.warn(kinds.index("undirected"), k, cause)


def warn_of_contact_columns(
    table: Table, used: Collection[int], dated: list[int], minds_weights: bool
) -> None:
    """Warn of weights, which contacts lack, and of a date or a time of day that is not read."""
    is_days = holds_days(table, dated[0])
    for k in (k for k in range(table.width) if k not in used):
        name = f"{table.path}: the column {table.name(k)!r} is ignored"
        if fold(str(table.name(k))) in ("weight", "weights"):
            if minds_weights and _has_other_numbers_than_1(table, k):
                warn(f"{name}, as each contact weighs 1. To confirm that, pass weight=None")
        elif len(dated) == 1 and (pair := _date_and_time(table, dated[0], k, is_days)):
            both = tuple(map(table.name, pair))
            warn(f"{name}, but holds a part of each contact's time. Pass start={both!r}")


def warn_of_total(table: Table) -> None:
    """Warn of a last row that a spreadsheet's user has added below the data."""
    cells = table.cells(0)
    if isinstance(cells, list) and len(cells) > 1:
        last = cells[-1]
        if _TOTAL.fullmatch(fold(last)) and last not in cells[:-1]:
            cause = "looks like a row of totals, but is read like the others. If it is, remove it"
            table.warn(len(cells) - 1, 0, cause)


def _is_fixed_by(table: Table, column: int, trial: int) -> bool:
    """Whether a column has one value in each trial."""
    trials = table.texts(trial)
    return len(set(zip(trials, table.texts(column), strict=True))) == len(set(trials))


def _has_other_numbers_than_1(table: Table, column: int) -> bool:
    try:
        values = read_numbers(table, column)
    except FormatError:
        cells = table.texts(column)
        return 2 * sum(map(is_number, cells[:100])) > len(cells[:100])
    return bool((values[~np.isnan(values)] != 1).any())


def _date_and_time(table: Table, time: int, other: int, is_days: bool) -> tuple[int, int] | None:
    """The two columns in order, if one has the dates and one the times of day."""
    if is_days:
        is_clock = fold(str(table.name(other))) in ("time", "hour", "clock", "timeofday")
        return (time, other) if is_clock or is_time_of_day(table.first(other)) else None
    is_clock = is_time_of_day(table.first(time)) or holds_durations(table, time)
    if is_clock and holds_days(table, other) and len(set(table.texts(other))) > 1:
        return other, time
    return None


def _parts_the_times(table: Table, column: int, times: NDArray[np.float64]) -> bool:
    """Whether the rows are in blocks of rising times, and this column tells the blocks apart."""
    falls = times[1:] < times[:-1]
    if not 0 < 3 * falls.sum() <= len(times):
        return False
    found = table.cells(column)
    cells = np.array(found, dtype=object) if isinstance(found, list) else found
    changes = cells[1:] != cells[:-1]
    few = changes.sum() <= 2 * falls.sum() and 2 * (changes.sum() + 1) <= len(times)
    if not (few and changes[falls].all()):
        return False
    # Fractions are measurements by which the rows were sorted, and not labels.
    return all(whole_digits(cell) or not is_number(cell) for cell in map(str, set(cells)))
