"""`read_events`: events from the rows of a table."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError
from ...events import MAX_MEMBER, Events, encode_labels, mark_column
from ...labels import whole_digits
from .dates import Origin
from .durations import holds_durations, read_durations
from .ignored import trial_columns, warn_of_event_columns, warn_of_lost_marks, warn_of_total
from .layout import Options
from .names import read_members, warn_of_spellings
from .numbers import MISSING, TRUTHS, is_number, read_integers, read_numbers
from .sources import Default, Source, open_table
from .table import Column, Table, fold, shorten, unprotect
from .times import Moment, columns_of, read_times, time_columns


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
    if not isinstance(process, str | Default | None):
        raise TypeError(f"process= is a name, or None for the column 'process', not {process!r}")
    wanted = columns_of("time" if time is None else time)
    options = Options(encoding, delimiter, decimal, header, comment, sheet, len(wanted) > 1)
    table = open_table(path, wanted, options)
    if not isinstance(table, Table):
        raise FormatError(f"{path} is a Matrix Market file, not events: use pp.read_graph")
    extras = _written_extras(table)
    protected = extras is not None and table.delimiter is not None
    if protected:
        table = replace(table, header=[unprotect(heading) for heading in table.header or ()])

    # A column that the caller has overruled is not one that was overlooked.
    heeded = [k for k, name in enumerate(table.header or ()) if fold(name) in ("process", "member")]
    if isinstance(member, Default):
        member = table.find("member")
    member_column = None if member is None else table.column(member, "member")
    if members is not None and member_column is None:
        raise ValueError("members= needs member=, the column that names each event's member")
    mark_columns = _mark_columns(table, marks, extras)
    if delimiter is None and member_column is None and not mark_columns and time in (None, 0):
        _check_single_numbers(table)
    dated = time_columns(table, None if time is None else wanted, date_format)
    used = [*dated, member_column, *mark_columns.values()]
    table = _one_run(table, run, used)

    durations = [column for column in mark_columns.values() if holds_durations(table, column)]
    unit_is_for_marks = durations and date_format is None and is_number(table.first(dated[0]))
    times = read_times(table, dated, None if unit_is_for_marks else unit, origin, date_format)
    if isinstance(process, Default):
        process = "event" if table.find("process") is None else None
    codes, names = _processes(table, process, protected)
    numbers = _members(table, member_column, members)
    order = np.argsort(times, kind="stable")
    values = {
        name: read_durations(table, column, unit)[order]
        if column in durations
        else read_numbers(table, column, truths=True)[order]
        for name, column in mark_columns.items()
    }
    parent = None
    # A parent is a row's number, which means nothing once the rows have been rearranged.
    is_in_order = not table.index and (times[1:] >= times[:-1]).all()
    if extras and (table.header or [""])[-1] == "parent" and is_in_order:
        parent = read_integers(table, extras[-1], "parent", -1, len(table) - 1)
    warn_of_event_columns(table, [*used, *heeded], dated, times)
    warn_of_total(table)
    if marks is None and extras is None:
        warn_of_lost_marks(table, [*used, *table.index])
    return Events._adopt(times[order], codes[order], names, numbers[order], values, parent)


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
        headings = {k: (table.header or [])[k] for k in extras or () if not _is_text(table, k)}
        return {name.removeprefix("mark."): k for k, name in headings.items() if name != "parent"}
    names = [marks] if isinstance(marks, str) else list(marks)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"marks= is {{name: column}} or a list of headings, not {marks!r}")
    if not isinstance(marks, Mapping):
        marks = {name: name if extras is None else mark_column(name) for name in names}
    return {name: table.column(column, "marks") for name, column in marks.items()}


def _is_text(table: Table, column: int) -> bool:
    """Whether a column holds only words, such as remarks that were added to a file."""
    cells = table.cells(column)
    words = set(cells) if isinstance(cells, list) else set()
    values = {word.casefold() for word in words} - MISSING
    is_value = holds_durations(table, column) or any(is_number(x) or x in TRUTHS for x in values)
    return bool(values) and not is_value


def _check_single_numbers(table: Table) -> None:
    """Refuse to read 1,5 as the time 1 when nothing shows that the 5 is another column."""
    if table.delimiter == "," and table.header is None and table.width == 2:
        rows = [",".join(pair) for pair in zip(table.texts(0), table.texts(1), strict=True)]
        if all(map(is_number, rows)):
            raise FormatError(
                f"{table.path}, line {table.places[0]}: {rows[0]!r} could be one number or two "
                "columns. Pass decimal=',' for a decimal comma, or delimiter=','"
            )


def _one_run(table: Table, run: int | str | None, used: list[int | None]) -> Table:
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
