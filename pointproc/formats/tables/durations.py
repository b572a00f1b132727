"""The durations in a column, as numbers of a unit of time."""

import re
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ...errors import suggest
from .numbers import MISSING, TRUTHS, is_number
from .precision import warn_of_rounding
from .table import Table

NANOSECONDS = {
    "years": 31_557_600 * 10**9,
    "weeks": 604_800 * 10**9,
    "days": 86_400 * 10**9,
    "hours": 3_600 * 10**9,
    "minutes": 60 * 10**9,
    "seconds": 10**9,
    "milliseconds": 10**6,
    "microseconds": 10**3,
    "nanoseconds": 1,
}
_SHORT_UNITS = {
    **{"d": "days", "h": "hours", "min": "minutes", "s": "seconds"},
    **{"ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"},
}
# As NumPy prints one, "1500 milliseconds", or pandas, "-1 days +23:59:58.5".
_DURATION = re.compile(
    rf"(-?\d{{1,30}}) ({'|'.join(unit[:-1] for unit in NANOSECONDS)})s?"
    r"(?:,? \+?(\d\d?):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?)?"
)


def unit_length(unit: str) -> int:
    """The nanoseconds in the unit that the user names."""
    name = str(unit).casefold()
    name = _SHORT_UNITS.get(name, name.removesuffix("s") + "s")
    if name not in NANOSECONDS:
        raise ValueError(f"{unit!r} is not a unit of time. {suggest(unit, NANOSECONDS)}")
    return NANOSECONDS[name]


def nanoseconds(cell: str) -> int | None:
    """The length of a duration, or None for any other cell."""
    found = _DURATION.fullmatch(cell)
    if not found:
        return None
    count, unit, hours, minutes, seconds, fraction = found.groups("0")
    rest = (int(hours) * 60 + int(minutes)) * 60 + int(seconds)
    return int(count) * NANOSECONDS[f"{unit}s"] + rest * 10**9 + int(fraction.ljust(9, "0"))


def holds_durations(table: Table, column: int) -> bool:
    """Whether the first value of a column is a duration."""
    return nanoseconds(table.first(column)) is not None


def read_durations(
    table: Table, column: int, unit: str | None, as_times: bool = False
) -> NDArray[np.float64]:
    """Each duration in `unit`. A missing one is NaN, unless they are the times of events."""
    cells = table.texts(column)
    counts = list(map(nanoseconds, cells))
    for row, count in enumerate(counts):
        if count is None and (as_times or cells[row].casefold() not in MISSING):
            raise table.fault(row, column, "is not a duration, unlike others in its column")
    if unit is None:
        row = cells.index(table.first(column))
        raise table.fault(row, column, "is a duration. Pass unit=, such as 'seconds'")
    length = unit_length(unit)
    values = np.array([np.nan if count is None else count / length for count in counts])
    if as_times:
        cure = "Subtract the first time from all"
        warn_of_rounding(table, column, values, lambda k: Decimal(counts[k] or 0) / length, cure)
    return values


def holds_words(table: Table, column: int) -> bool:
    """Whether a column holds only words, such as remarks that were added to a file."""
    cells = table.cells(column)
    words = set(cells) if isinstance(cells, list) else set()
    values = {word.casefold() for word in words} - MISSING
    is_value = holds_durations(table, column) or any(is_number(x) or x in TRUTHS for x in values)
    return bool(values) and not is_value
