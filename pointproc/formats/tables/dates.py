"""The dates in a column, as times in a unit since an origin."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...errors import suggest
from .numbers import is_number
from .table import Table

Origin = str | date | np.datetime64

_MICROSECONDS = {
    "years": 31_557_600 * 10**6,
    "weeks": 604_800 * 10**6,
    "days": 86_400 * 10**6,
    "hours": 3_600 * 10**6,
    "minutes": 60 * 10**6,
    "seconds": 10**6,
    "milliseconds": 10**3,
    "microseconds": 1,
}
_SHORT_UNITS = {"d": "days", "h": "hours", "min": "minutes", "s": "seconds", "ms": "milliseconds"}
# The calendar module's names depend on the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_DAY = re.compile(r"(\d+|[a-z]{3,9})([-/. ]) ?(\d+|[a-z]{3,9})[-/., ] ?(\d{1,4})(?!\d)", re.I)
_CLOCK = re.compile(
    r"(?:,?[ T]\s*(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?)\s*([ap]m)?"
    r"\s*(z|utc|gmt)?([-+]\d\d(?::?\d\d)?)?)?",
    re.I,
)
_BELOW_MICROSECOND = re.compile(r":\d\d[.,]\d{6}(\d+)")


def looks_like_date(cell: str) -> bool:
    """Whether a cell starts with a day, a month and a year in some order."""
    return bool(_DAY.match(cell)) and not is_number(cell)


def read_dates(
    table: Table, column: int, unit: str, origin: Origin | None, date_format: str | None
) -> NDArray[np.float64]:
    """The time from `origin`, by default the earliest date, to each date of a column."""
    length = _unit_length(unit)
    start = None if origin is None else _origin(origin)
    cells = table.texts(column)
    if not cells:
        return np.empty(0)
    moments = _moments(table, column, cells, date_format)
    zoned = [moment.tzinfo is not None for moment in moments]
    if any(zoned) != all(zoned):
        cause = f"has {'no' if zoned[0] else 'a'} time zone, unlike the first date"
        raise table.fault(zoned.index(not zoned[0]), column, cause)
    if start is None:
        start = min(moments)
    elif start.tzinfo is None and zoned[0]:
        if len({moment.utcoffset() for moment in moments}) > 1:
            raise ValueError("the dates are in several time zones: give origin= one, as in '...Z'")
        start = start.replace(tzinfo=moments[0].tzinfo)
    elif start.tzinfo is not None:
        if not zoned[0]:
            raise ValueError("the dates have no time zone, so origin= must have none")
        # Python subtracts the wall clocks of two dates that share a zone.
        start = start.astimezone(UTC)
    tick = timedelta(microseconds=1)
    elapsed = np.array([(moment - start) // tick for moment in moments], dtype=np.float64)
    # A datetime ends at microseconds, and instruments do not.
    if _BELOW_MICROSECOND.search("\0".join(cells)):
        elapsed += [_below_microsecond(cell) for cell in cells]
    elapsed -= elapsed.min() if origin is None else _below_microsecond(str(origin))
    return elapsed / length


def _below_microsecond(text: str) -> float:
    found = _BELOW_MICROSECOND.search(text)
    return float(f"0.{found[1]}") if found else 0.0


def _unit_length(unit: str) -> int:
    name = str(unit).casefold()
    name = _SHORT_UNITS.get(name, name.removesuffix("s") + "s")
    if name not in _MICROSECONDS:
        raise ValueError(f"{unit!r} is not a unit of time. {suggest(unit, _MICROSECONDS)}")
    return _MICROSECONDS[name]


def _origin(origin: Origin) -> datetime:
    if isinstance(origin, datetime):
        return origin
    if not isinstance(origin, Origin):
        raise TypeError(f"origin= is a date, such as '2003-07-26 07:13', not {origin!r}")
    try:
        return datetime.fromisoformat(str(origin).strip())
    except ValueError:
        raise ValueError(f"write origin= as in '2003-07-26 07:13', not {origin!r}") from None


def _moments(table: Table, column: int, cells: list[str], pattern: str | None) -> list[datetime]:
    parse: Callable[[str], datetime]
    if pattern is not None:
        parse = lambda cell: datetime.strptime(cell, pattern)  # noqa: E731
    else:
        try:
            return list(map(datetime.fromisoformat, cells))
        except ValueError:
            parse = _parser(_is_day_first(table, column, cells))
    moments = []
    for row, cell in enumerate(cells):
        try:
            moments.append(parse(cell))
        except ValueError as error:
            cure = "" if pattern else ". Mend it, or pass date_format= as for datetime.strptime"
            raise table.fault(row, column, f"is not a date ({error}){cure}") from None
    return moments


def _is_day_first(table: Table, column: int, cells: list[str]) -> bool:
    """Whether 01/02/2024 is in February, as the first date that has only one reading shows."""
    doubtful = None
    for row, cell in enumerate(cells):
        found = _DAY.match(cell)
        if found and found[1].isdigit() and found[3].isdigit() and len(found[4]) == 4:
            first, second = int(found[1]), int(found[3])
            # No country writes the month first with points.
            if found[2] == "." or max(first, second) > 12:
                return found[2] == "." or first > 12
            if first != second and doubtful is None:
                doubtful = row
    if doubtful is not None:
        cause = (
            "could have the day or the month first. Pass date_format= as for datetime.strptime, "
            "such as '%d/%m/%Y %H:%M'"
        )
        raise table.fault(doubtful, column, cause)
    return True


def _parser(day_first: bool) -> Callable[[str], datetime]:
    """A function that respells a date in ISO 8601, which is far quicker than `strptime`."""

    @cache
    def iso_day(first: str, second: str, third: str) -> str:
        if len(first) == 4 and first.isdigit():
            year, month, day = first, second, third
        elif len(third) != 4:
            raise ValueError("its year needs four digits")
        elif second.isalpha() or (day_first and first.isdigit()):
            day, month, year = first, second, third
        else:
            month, day, year = first, second, third
        if month.isalpha():
            numbers = [k for k, name in enumerate(_MONTHS, 1) if name.startswith(month.lower())]
            if not numbers:
                raise ValueError(f"{month!r} is not a month in English")
            month = str(numbers[0])
        return date(int(year), int(month), int(day)).isoformat()

    def parse(cell: str) -> datetime:
        day = _DAY.match(cell)
        clock = day and _CLOCK.fullmatch(cell, day.end())
        if not day or not clock:
            raise ValueError("it is in no known form")
        hours, rest, half, utc, offset = clock.groups("")
        hour = int(hours or 0)
        if half:
            if not 1 <= hour <= 12:
                raise ValueError(f"there is no hour {hour} {half}")
            hour = hour % 12 + (12 if half.lower() == "pm" else 0)
        zone = offset or (utc and "Z")
        return datetime.fromisoformat(f"{iso_day(*day.group(1, 3, 4))}T{hour:02}{rest}{zone}")

    return parse
