"""The times of events, from numbers, dates, durations, or a date beside a time of day."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError, warn
from .dates import Origin, looks_like_date, read_dates, read_moments
from .durations import NANOSECONDS, holds_durations, nanoseconds, read_durations
from .numbers import exact_numbers, is_number, read_finite
from .precision import EXACT, warn_of_rounding, warn_of_unix_unit
from .records import ZONE
from .table import Column, Table, fold

Moment = Column | tuple[Column, Column]
"""A column of times, or the columns of a date and a time of day."""

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:[\d.,]+)?( ?[ap]m)?( ?(z|utc|gmt|[-+]\d\d:?\d\d))?", re.I)
# What blanks may have split off a time of day.
_SUFFIX = re.compile(f"[ap]m|{ZONE}", re.I)
_MIDNIGHT = re.compile(r"[T ]00:00(?::00(?:\.0+)?)?(Z|\+00:00)?$")
_OF_TIME = re.compile(r"t|ts|.*(time|date|stamp|spike|event|day|sec).*")


def is_time_of_day(cell: str) -> bool:
    """Whether a cell is what a clock shows, without a date."""
    return bool(_TIME_OF_DAY.fullmatch(cell))


def holds_days(table: Table, column: int) -> bool:
    """Whether a column has dates without times of day."""
    return looks_like_date(table.first(column)) and not any(
        ":" in _MIDNIGHT.sub("", cell) for cell in table.texts(column)
    )


def columns_of(moment: Moment) -> list[Column]:
    return list(moment) if isinstance(moment, tuple | list) else [moment]


def time_columns(table: Table, time: list[Column] | None, date_format: str | None) -> list[int]:
    """The column of times, or those of the date and the time of day."""
    if time is not None:
        if len(time) not in (1, 2):
            raise ValueError(f"time= is one column, or a date and a time of day, not {time!r}")
        return [table.column(column, "time") for column in time]
    found = 0 if table.width == 1 else table.find("time")
    if found is None:
        return [_unnamed_time_column(table)]
    has_date = date_format is None or re.search("%[dj]", date_format)
    if has_date and is_time_of_day(table.first(found)) and table.width > 1:
        date = table.find("date")
        return [found] if date is None else [date, found]
    return [found]


def _unnamed_time_column(table: Table) -> int:
    """A frame's index of dates or durations, or else its only column."""
    dated = [k for k in table.index if looks_like_date(table.first(k)) or holds_durations(table, k)]
    rest = dated or [k for k in range(table.width) if k not in table.row_numbers()]
    if len(rest) != 1:
        raise FormatError(
            f"{table.path}: say which column holds the times with time=. {table.describe()}"
        )
    heading = (table.header or [""])[rest[0]]
    if not dated and not _OF_TIME.fullmatch(fold(heading)):
        warn(
            f"{table.path}: the times are taken from the column {heading!r}, and not from the "
            f"index. Say which holds them with time=. {table.describe()}"
        )
    return rest[0]


def as_one_column(
    table: Table, columns: list[int], date_format: str | None
) -> tuple[Table, int, str | None]:
    """A table with each date and its time of day in one column, that column, and its format."""
    if len(columns) == 1:
        return table, columns[0], date_format
    table, date_format = _joined(table, *columns, date_format=date_format)
    return table, 0, date_format


def read_times(
    table: Table,
    columns: list[int],
    unit: str | None,
    origin: Origin | float | None,
    date_format: str | None,
    option: str = "time",
) -> NDArray[np.float64]:
    """The time of each row. `option` has named the columns."""
    table, column, date_format = as_one_column(table, columns, date_format)
    first = table.first(column)
    if date_format is None:
        if is_time_of_day(first):
            cause = (
                f"is a time of day without a date. Give both columns, as in {option}=('Date', "
                "'Time'), or, if all events are on one day, pass unit= and date_format='%H:%M:%S'"
            )
            raise table.fault(0, column, cause)
        if holds_durations(table, column):
            if origin is not None:
                raise table.fault(0, column, "is a duration, which counts from 0 and not origin=")
            return read_durations(table, column, unit, as_times=True)
        is_numeric = origin is None or isinstance(origin, Real) or is_number(str(origin))
        if unit is None and is_numeric:
            if looks_like_date(first):
                raise table.fault(0, column, "is a date. Pass unit=, such as 'days', and origin=")
            return _numbers(table, column, origin)
        if is_number(first):
            cause = (
                "is a number, which is read as it is, less a number in origin=: unit= and a date "
                "in origin= are for dates. Leave them out, or pass date_format= if this is a date"
            )
            raise table.fault(0, column, cause)
    if unit is None:
        raise ValueError("dates need unit=, such as 'days' or 'seconds'")
    return read_dates(table, column, unit, origin, date_format)


def _numbers(table: Table, column: int, origin: object) -> NDArray[np.float64]:
    """Numbers, from which the origin is subtracted before they are rounded."""
    times, written = read_finite(table, column, "time"), exact_numbers(table, column)
    start = EXACT.create_decimal("0" if origin is None else str(origin).strip())
    if not start.is_finite():
        raise ValueError(f"origin= must be a plain finite number for these times, not {origin!r}")
    if start:
        times = np.array([float(EXACT.subtract(written(k), start)) for k in range(len(table))])
        if not np.isfinite(times).all():
            raise table.fault(np.argmin(np.isfinite(times)), column, "is too far from origin=")

    def exact(row: int) -> Decimal:
        number, double = written(row) - start, float(times[row])
        # The shortest digits that give a double are how programs write that very double.
        return Decimal(double) if number == Decimal(repr(double)) else number

    if len(times):
        cure = f"Count from a nearer time, as with origin={int(written(int(np.argmin(times))))}"
        if not warn_of_rounding(table, column, times, exact, cure) and origin is None:
            warn_of_unix_unit(table, column, times)
    return times


def _joined(
    table: Table, date: int, clock: int, *, date_format: str | None
) -> tuple[Table, str | None]:
    """A table of one column that has each date with its time of day, and the format of that."""
    dates, clocks = table.texts(date), list(map(_clock, table.texts(clock)))
    if date_format is not None and not re.search("%[HIX]", date_format):
        dates = [day.isoformat() for day in read_moments(table, date, date_format)]
        date_format = None
    if date_format is None:
        for row, cell in enumerate(clocks):
            if not is_time_of_day(cell):
                cause = "is not a time of day such as 23:00:00, which comes second in the pair"
                raise table.fault(row, clock, f"{cause}. For another form pass date_format=")
    for suffix in range(clock + 1, table.width):
        if suffix == date or not _SUFFIX.fullmatch(table.first(suffix)):
            break
        clocks = [" ".join(pair) for pair in zip(clocks, table.texts(suffix), strict=True)]
    cells = []
    for row, (day, time) in enumerate(zip(dates, clocks, strict=True)):
        # Spreadsheets and frames hold a date as its midnight.
        midnight = _MIDNIGHT.search(day)
        day, zone = (day[: midnight.start()], midnight[1] or "") if midnight else (day, "")
        if not day or ":" in day:
            cause = (
                "is not a date alone, without a time of day or a zone, as the first of a pair is"
            )
            raise table.fault(row, date, cause)
        cells.append(f"{day} {time}{zone}")
    header = table.header and [f"{table.header[date]} {table.header[clock]}"]
    return replace(table, header=header, width=1, cells=lambda _: cells, zones={}), date_format


def _clock(cell: str) -> str:
    """The time of day that is a duration after midnight; any other cell as it is."""
    count = nanoseconds(cell)
    if count is None or not 0 <= count < NANOSECONDS["days"]:
        return cell
    seconds, fraction = divmod(count, 10**9)
    return f"{datetime.min + timedelta(seconds=seconds):%H:%M:%S}.{fraction:09}"
