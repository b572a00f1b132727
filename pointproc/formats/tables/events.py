"""`read_events` and `read_trials`: events from the rows of a table."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError
from ...events import MAX_MEMBER, Events, encode_labels, mark_column
from .dates import Origin
from .durations import holds_durations, holds_words, read_durations
from .ignored import warn_of_event_columns, warn_of_lost_marks, warn_of_total
from .layout import Options
from .names import read_members, warn_of_spellings
from .numbers import MISSING, is_number, read_integers, read_numbers
from .sources import Default, Source, open_table
from .table import Column, Table, fold, unprotect
from .times import Moment, columns_of, read_times, time_columns
from .trials import one_run, trial_column, trial_numbers


def read_events(
    path: Source,
    process: str | Default | None = Default.FROM_FILE,
    time: Moment | None = None,
    member: Column | Default | None = Default.FROM_FILE,
    marks: Mapping[str, Column] | Iterable[str] | None = None,
    *,
    members: Iterable[Hashable] | None = None,
    run: int | str | None = None,
    unit: str | None = None,
    origin: Origin | float | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
) -> Events:
    """Read events from a table with one in each row, and sort them by time.

    A column is given by its heading, in any letter case, or by its number from 0.

    Args:
        path: A text table, which may be in `.gz`; an `.xlsx`, `.parquet`, `.npz` or `.npy` file;
            a pandas or polars frame; or an array.
        process: The name of the process of all events; None reads the column "process". By
            default that column if there is one, and else "event".
        time: The column of times, or a pair of columns with the date and the time of day. By
            default that headed "time", a frame's index of dates, or the only column.
        member: The column of members, or None; by default that headed "member", if there is one.
        marks: `{name: column}`, or headings. By default none, or all of a file that pointproc
            wrote. An empty cell is NaN, True is 1 and False 0.
        members: The members' names in order, such as `edges.names`, if the file has names.
        run: The run to read, from a file whose column "run" or "trial" holds several.
        unit: For dates and durations, the unit of the times, such as "days".
        origin: The date of time 0; by default the earliest. For times that are numbers, a number
            to subtract before they are rounded to doubles.
        date_format: The form of the dates, as for `datetime.strptime`, if it is not plain.
        sheet: The name of a workbook's sheet, or its number from 0.
        encoding, delimiter, decimal, header, comment: Settle what the file leaves ambiguous.
    """
    options = Options(encoding, delimiter, decimal, header, comment, sheet)
    wanted = _Wanted(process, time, member, marks, members, unit, origin, date_format)
    rows = _Rows(path, wanted, options)
    return rows.events(one_run(rows.table, run, rows.used))[0]


def read_trials(
    path: Source,
    trial: Column | None = None,
    process: str | Default | None = Default.FROM_FILE,
    time: Moment | None = None,
    member: Column | Default | None = Default.FROM_FILE,
    marks: Mapping[str, Column] | Iterable[str] | None = None,
    *,
    trials: Iterable[Hashable] | None = None,
    members: Iterable[Hashable] | None = None,
    unit: str | None = None,
    origin: Origin | float | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
) -> list[Events]:
    """Read independent realisations from one table, as a list with the events of each.

    Numbered trials are in the order of their numbers, and named ones in that of the file. The
    other options are those of `read_events`, and all trials share one `origin`.

    Args:
        trial: The column that tells them apart; by default that headed "run", "trial" or the like.
        trials: The labels of all trials in order. A trial without events has no rows, so only this
            can tell of it.
    """
    options = Options(encoding, delimiter, decimal, header, comment, sheet)
    wanted = _Wanted(process, time, member, marks, members, unit, origin, date_format)
    rows = _Rows(path, wanted, options, trial)
    column = trial_column(rows.table, trial)
    numbers, count = trial_numbers(rows.table, column, trials)
    events, order = rows.events(rows.table, column)
    numbers = numbers[order]
    grouped = np.argsort(numbers, kind="stable")
    ends = np.bincount(numbers, minlength=count).cumsum()
    return [events._take(part) for part in np.split(grouped, ends)[:-1]]


class _Wanted(NamedTuple):
    process: str | Default | None
    time: Moment | None
    member: Column | Default | None
    marks: Mapping[str, Column] | Iterable[str] | None
    members: Iterable[Hashable] | None
    unit: str | None
    origin: Origin | float | None
    date_format: str | None


class _Rows:
    """An open table, and the columns that hold each part of an event."""

    def __init__(
        self, path: Source, wanted: _Wanted, options: Options, trial: Column | None = None
    ) -> None:
        process, time, member, marks, members, *_ = self._wanted = wanted
        if not isinstance(process, str | Default | None):
            raise TypeError(
                f"process= is a name, or None for the column 'process', not {process!r}"
            )
        moment = columns_of("time" if time is None else time)
        table = open_table(path, moment, replace(options, dates_apart=len(moment) > 1))
        if not isinstance(table, Table):
            raise FormatError(f"{path} is a Matrix Market file, not events: use pp.read_graph")
        self._extras = _written_extras(table)
        self._is_protected = self._extras is not None and table.delimiter is not None
        if self._is_protected:
            table = replace(table, header=[unprotect(heading) for heading in table.header or ()])
        if isinstance(member, Default):
            member = table.find("member")
        self._member = None if member is None else table.column(member, "member")
        if members is not None and member is None:
            raise ValueError("members= needs member=, the column that names each event's member")
        self._marks = _mark_columns(table, marks, self._extras)
        is_alone = member is None and trial is None and not self._marks and time in (None, 0)
        if options.delimiter is None and is_alone:
            _check_single_numbers(table)
        self._dated = time_columns(table, None if time is None else moment, wanted.date_format)
        self.table, self.used = table, [*self._dated, self._member, *self._marks.values()]

    def events(self, table: Table, trial: int | None = None) -> tuple[Events, NDArray[np.intp]]:
        """The events in some of its rows, and the row of each."""
        process, _, _, marks, members, unit, origin, date_format = self._wanted
        dated, extras, used = self._dated, self._extras, [*self.used, trial]
        durations = [column for column in self._marks.values() if holds_durations(table, column)]
        unit_is_for_marks = durations and date_format is None and is_number(table.first(dated[0]))
        times = read_times(table, dated, None if unit_is_for_marks else unit, origin, date_format)
        if isinstance(process, Default):
            process = "event" if table.find("process") is None else None
        codes, names = _processes(table, process, self._is_protected)
        numbers = _members(table, self._member, members)
        order = np.argsort(times, kind="stable")
        values = {
            name: read_durations(table, column, unit)[order]
            if column in durations
            else read_numbers(table, column, truths=True)[order]
            for name, column in self._marks.items()
        }
        parent = None
        # A parent is a row's number, which means nothing once the rows have been rearranged.
        is_in_order = trial is None and not table.index and (times[1:] >= times[:-1]).all()
        if extras and (table.header or [""])[-1] == "parent" and is_in_order:
            parent = read_integers(table, extras[-1], "parent", -1, len(table) - 1)
        # A column that the caller has overruled is not one that was overlooked.
        heeded = [k for k, x in enumerate(table.header or ()) if fold(x) in ("process", "member")]
        warn_of_event_columns(table, [*used, *heeded], dated, times, trial)
        warn_of_total(table)
        if marks is None and extras is None:
            warn_of_lost_marks(table, [*used, *table.index])
        events = Events._adopt(times[order], codes[order], names, numbers[order], values, parent)
        return events, order


def _written_extras(table: Table) -> range | None:
    """The columns of the marks and the parent, if the header is as `EventWriter` writes it."""
    header = table.header or []
    start = int(header[:1] == ["run"])
    if header[start : start + 3] != ["time", "process", "member"]:
        return None
    own = (k for k, heading in enumerate(header) if heading and k not in table.index)
    return range(start + 3, max(own, default=0) + 1)


def _mark_columns(
    table: Table, marks: Mapping[str, Column] | Iterable[str] | None, extras: range | None
) -> dict[str, int]:
    if marks is None:
        headings = {k: (table.header or [])[k] for k in extras or () if not holds_words(table, k)}
        return {name.removeprefix("mark."): k for k, name in headings.items() if name != "parent"}
    names = [marks] if isinstance(marks, str) else list(marks)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"marks= is {{name: column}} or a list of headings, not {marks!r}")
    if not isinstance(marks, Mapping):
        marks = {name: name if extras is None else mark_column(name) for name in names}
    return {name: table.column(column, "marks") for name, column in marks.items()}


def _check_single_numbers(table: Table) -> None:
    """Refuse to read 1,5 as the time 1 when nothing shows that the 5 is another column."""
    if table.delimiter == "," and table.header is None and table.width == 2:
        rows = [",".join(pair) for pair in zip(table.texts(0), table.texts(1), strict=True)]
        if all(map(is_number, rows)):
            raise FormatError(
                f"{table.path}, line {table.places[0]}: {rows[0]!r} could be one number or two "
                "columns. Pass decimal=',' for a decimal comma, or delimiter=','"
            )


def _processes(
    table: Table, process: str | None, protected: bool
) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    if process is not None:
        return np.zeros(len(table), np.int32), (process,)
    codes, labels = table.labels(table.column("process", "process"))
    listed = table.process_names
    if not listed:
        warn_of_spellings(table.path, labels, "processes")
    renumbered, names = encode_labels([*listed, *(map(unprotect, labels) if protected else labels)])
    return renumbered[len(listed) :][codes], names


def _members(
    table: Table, column: int | None, members: Iterable[Hashable] | None
) -> NDArray[np.int32]:
    if column is None:
        return np.zeros(len(table), np.int32)
    if members is not None:
        return read_members(table, column, members)
    try:
        return read_integers(table, column, "member", 0, MAX_MEMBER).astype(np.int32)
    except FormatError as error:
        if all(is_number(cell) or cell.casefold() in MISSING for cell in table.texts(column)):
            raise
        cure = "For named members pass members=, their names in order, such as edges.names"
        raise FormatError(f"{error}. {cure}") from None
