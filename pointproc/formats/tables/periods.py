"""When each row of a table of contacts starts and ends."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...errors import FormatError
from ...records import Values
from .cells import as_cell, value_cells
from .dates import Origin
from .durations import holds_durations, nanoseconds, read_durations, unit_length
from .numbers import is_number, read_finite
from .table import Column, Table
from .times import Moment, as_one_column, columns_of, read_times

Duration = str | float | timedelta | np.timedelta64

# A start and a length are each rounded once, and so is their sum.
_ROUNDINGS = 2


class Periods(NamedTuple):
    """The options that give them."""

    start: Moment | None
    end: Moment | None
    duration: Duration | None
    unit: str | None
    origin: Origin | float | None
    date_format: str | None

    def check(self) -> None:
        given = [name for name, value in self._asdict().items() if value is not None]
        if given and self.start is None:
            raise ValueError(f"{given[0]}= is for contacts, which need start=, the column of times")
        if given and (self.end is None) == (self.duration is None):
            raise ValueError(
                "contacts need one of end=, a column, and duration=, a column or one number"
            )

    def named(self) -> list[Column]:
        """The columns of times, as the user has given them."""
        moments = (moment for moment in (self.start, self.end) if moment is not None)
        return [column for moment in moments for column in columns_of(moment)]

    def read(self, table: Table) -> tuple[Values, Values, list[int]]:
        """The start and the end of each row, and the columns that have given them."""
        starts = _columns(table, self.start, "start")
        if self.end is not None:
            return self._until(table, starts, _columns(table, self.end, "end"))
        column, lengths, has_unit = self._lengths(table, starts)
        is_numeric = self.date_format is None and is_number(table.first(starts[0]))
        unit = None if has_unit and is_numeric else self.unit
        start = read_times(table, starts, unit, self.origin, self.date_format, "start")
        return start, _ends(start, lengths), starts if column is None else [*starts, column]

    def _until(
        self, table: Table, starts: list[int], ends: list[int]
    ) -> tuple[Values, Values, list[int]]:
        if len(starts) != len(ends) or starts == ends:
            raise ValueError(
                "start= and end= must be two columns, or two pairs of a date and a time of day"
            )
        upper, first, date_format = as_one_column(table, starts, self.date_format)
        lower, second, _ = as_one_column(table, ends, self.date_format)
        both = _Stacked.of(upper, first, lower, second)
        start, end = np.split(
            read_times(both, [0], self.unit, self.origin, date_format, "start"), 2
        )
        if (is_early := end < start).any():
            row = np.argmax(is_early)
            cause = f"is before its start, {upper.texts(first)[row]}"
            raise both.fault(len(table) + row, 0, f"{cause}. If it is a length, pass duration=")
        return start, end, starts + ends

    def _lengths(self, table: Table, starts: list[int]) -> tuple[int | None, Values, bool]:
        """The column of lengths if there is one, the lengths, and whether they needed the unit."""
        given = self.duration
        if not isinstance(given, str):
            if isinstance(given, int) and table.header is None and given == table.width - 1 > 2:
                raise FormatError(
                    f"{table.path} has no header, so duration={given} could be a length or a "
                    f"column. Pass duration={given}.0 for the length, or '{given}' for the column"
                )
            return None, np.array(self._length(given)), not isinstance(given, float | int)
        is_place = given.isdecimal() and table.find(given) is None
        column = table.column(int(given) if is_place else given, "duration")
        if has_unit := holds_durations(table, column):
            lengths = read_durations(table, column, self.unit)
        else:
            lengths = read_finite(table, column, "duration")
        if (is_wrong := ~(lengths >= 0)).any():
            raise table.fault(np.argmax(is_wrong), column, "is not a duration from 0 on")
        return column, lengths, has_unit

    def _length(self, given: object) -> float:
        if isinstance(given, timedelta | np.timedelta64):
            if self.unit is None:
                raise ValueError(f"duration={given!r} needs unit=, such as 'seconds'")
            count = nanoseconds(as_cell(given))
            length = np.nan if count is None else count / unit_length(self.unit)
        elif isinstance(given, Real) and not isinstance(given, bool):
            length = float(given)
        else:
            raise TypeError(f"duration= is the heading of a column or one number, not {given!r}")
        if not length > 0:
            raise ValueError(f"duration= must be a positive length of time, not {given!r}")
        return length


def _columns(table: Table, moment: Any, option: str) -> list[int]:
    if len(columns := columns_of(moment)) not in (1, 2):
        raise ValueError(f"{option}= is one column, or a date and a time of day, not {moment!r}")
    return [table.column(column, option) for column in columns]


def _ends(start: Values, lengths: Values) -> Values:
    """Where a sum misses a start by its rounding alone, it is that start: 0.1 + 0.7 ends at 0.8.

    A gap of one bit would else end a contact and begin another.
    """
    end, starts = start + lengths, np.unique(start)
    with np.errstate(invalid="ignore"):
        slack = _ROUNDINGS * np.spacing(np.maximum(np.abs(start), np.abs(end)))
        nearest = starts[np.minimum(np.searchsorted(starts, end - slack), len(starts) - 1)]
        return np.where((np.abs(nearest - end) <= slack) & (lengths > 4 * slack), nearest, end)


@dataclass(frozen=True)
class _Stacked(Table):
    """Two columns as one, so that they share an origin, a form of dates and a decimal mark."""

    parts: tuple[tuple[Table, int], ...] = ()

    @staticmethod
    def of(upper: Table, first: int, lower: Table, second: int) -> _Stacked:
        columns = upper.cells(first), lower.cells(second)
        cells = value_cells([x for part in columns for x in np.asarray(part, object).tolist()])
        return _Stacked(
            upper.path,
            None,
            1,
            lambda _: cells,
            np.tile(upper.places, 2),
            upper.place,
            upper.delimiter,
            upper.decimal,
            zones={0: upper.zones[first]} if first in upper.zones else {},
            parts=((upper, first), (lower, second)),
        )

    def fault(self, row: int | np.integer[Any], column: int, cause: str) -> FormatError:
        part, row = divmod(int(row), len(self) // 2)
        table, column = self.parts[part]
        return table.fault(row, column, cause)
