"""The dates in a column, as times in a unit since an origin."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from .durations import unit_length
from .numbers import is_number
from .precision import warn_of_rounding
from .table import Table

Origin = str | date | np.datetime64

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


def is_date(text: str) -> bool:
    """Whether all of a text has the form of a date, with or without a time of day."""
    day = _DAY.match(text)
    has_year = day and 4 in (len(day[1]), len(day[4]))
    # Three numbers between blanks are three columns.
    is_worded = day and (day[2] != " " or _month(day[1]) or _month(day[3]))
    return bool(day and has_year and is_worded and _CLOCK.fullmatch(text, day.end()))


def read_dates(
    table: Table, column: int, unit: str, origin: object, date_format: str | None
) -> NDArray[np.float64]:
    """The time from `origin`, by default the earliest date, to each date of a column."""
    length = unit_length(unit)
    start = None if origin is None else _origin(origin)
    cells = table.texts(column)
    if not cells:
        return np.empty(0)
    moments = read_moments(table, column, date_format)
    zoned = [moment.tzinfo is not None for moment in moments]
    if any(zoned) != all(zoned):
        cause = f"has {'no' if zoned[0] else 'a'} time zone, unlike the first date"
        raise table.fault(zoned.index(not zoned[0]), column, cause)
    if start is None:
        start = min(moments)
    elif start.tzinfo is None and column in table.zones:
        start = _in_zone(start, table.zones[column])
    elif start.tzinfo is None and zoned[0]:
        if len({moment.utcoffset() for moment in moments}) > 1:
            raise ValueError("the dates are in several time zones: give origin= one, as in '...Z'")
        start = start.replace(tzinfo=moments[0].tzinfo)
    elif start.tzinfo is not None and not zoned[0]:
        raise ValueError("the dates have no time zone, so origin= must have none")
    tick = timedelta(microseconds=1)
    whole = [(moment - start) // tick for moment in moments]
    # A datetime ends at microseconds, and instruments do not.
    rest = np.zeros(len(cells))
    if _BELOW_MICROSECOND.search("\0".join(cells)):
        rest += [_below_microsecond(cell) for cell in cells]
    elapsed = np.array(whole, dtype=np.float64) + rest
    elapsed -= elapsed.min() if origin is None else _below_microsecond(str(origin))
    times = elapsed / (length / 1000)

    def exact(row: int) -> Decimal:
        return (whole[row] + Decimal(rest[row])) * 1000 / length

    warn_of_rounding(table, column, times, exact, "Count from a nearer date with origin=")
    return times


def _in_zone(origin: datetime, zone: str | tzinfo) -> datetime:
    """The moment at which the clocks of a column's time zone show `origin`."""
    # The zones of pytz know their offsets only by methods of their own.
    name = zone if isinstance(zone, str) else getattr(zone, "zone", None)
    try:
        if name is not None:
            is_offset = name[:1] in "+-"
            zone = datetime.strptime(name, "%z").tzinfo or UTC if is_offset else ZoneInfo(name)
    except (ValueError, KeyError, OSError):
        raise ValueError(f"the time zone {name!r} is not known: give origin= an offset") from None
    assert not isinstance(zone, str)
    early, late = (origin.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if early != late:
        raise ValueError(
            f"the clocks of {zone} skip {origin} or show it twice: give origin= an offset, as in "
            "'...+01:00'"
        )
    return early


def _below_microsecond(text: str) -> float:
    found = _BELOW_MICROSECOND.search(text)
    return float(f"0.{found[1]}") if found else 0.0


def _origin(origin: object) -> datetime:
    """With a fixed offset, since Python subtracts the wall clocks of dates that share a zone."""
    if not isinstance(origin, Origin):
        raise TypeError(f"origin= is a date, such as '2003-07-26 07:13', not {origin!r}")
    try:
        return datetime.fromisoformat(str(origin).strip())
    except ValueError:
        raise ValueError(f"write origin= as in '2003-07-26 07:13', not {origin!r}") from None


def read_moments(table: Table, column: int, pattern: str | None) -> list[datetime]:
    """The dates of a column, in the form `pattern` of `strptime` or else in any that is plain."""
    cells = table.texts(column)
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


def _month(word: str) -> int:
    """The number of the month whose name starts so, or 0."""
    return next((k for k, name in enumerate(_MONTHS, 1) if name.startswith(word.lower())), 0)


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
            if not _month(month):
                raise ValueError(f"{month!r} is not a month in English")
            month = str(_month(month))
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
