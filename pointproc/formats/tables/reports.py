"""`read_reports`: measurements from a table with a row for each time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError
from ...reports import Reports
from .dates import Origin
from .durations import holds_words
from .ignored import warn_of_total
from .layout import Options
from .numbers import read_numbers
from .sources import Source, open_table
from .table import Column, Table
from .times import Moment, columns_of, read_times, time_columns

Chosen = Mapping[str, Column | Sequence[Column]] | Iterable[str] | None


def read_reports(
    path: Source,
    time: Moment | None = None,
    columns: Chosen = None,
    *,
    unit: str | None = None,
    origin: Origin | float | None = None,
    date_format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
) -> Reports:
    """Read measurements from a table with a row for each time, and sort them by time.

    An empty cell or "NA" is a missing measurement. The other options are those of `read_events`.

    Args:
        time: The column of times, or a pair with the date and the time of day. By default that
            headed "time", or a frame's index of dates.
        columns: Headings, or `{name: column}`, where a list of columns gives the elements of a
            report that is an array. By default every other column that holds numbers.
        unit: For dates and durations, the unit of the times, such as "days".
        origin: The date of time 0; by default the earliest.
    """
    wanted = columns_of("time" if time is None else time)
    options = Options(encoding, delimiter, decimal, header, comment, sheet, len(wanted) > 1)
    table = open_table(path, wanted, options)
    if not isinstance(table, Table):
        raise FormatError(f"{path} is a Matrix Market file, not reports: use pp.read_graph")
    if not len(table):
        raise FormatError(f"{table.path} has no rows")
    dated = time_columns(table, None if time is None else wanted, date_format)
    times = read_times(table, dated, unit, origin, date_format)
    order = np.argsort(times, kind="stable")
    if (ties := np.flatnonzero(np.diff(times[order]) == 0)).size:
        first, second = order[ties[0] : ties[0] + 2]
        cause = (
            f"is the time of {table.place} {table.places[first]} again. Reports need one row for "
            "each time, with a column for each thing that was measured"
        )
        raise table.fault(second, dated[0], cause)
    chosen = _all_numeric(table, dated) if columns is None else _named(columns)
    warn_of_total(table)
    return Reports(times[order], **{name: _values(table, x)[order] for name, x in chosen.items()})


def _named(columns: Chosen) -> Mapping[str, Column | Sequence[Column]]:
    names = [columns] if isinstance(columns, str) else columns
    names = list(names) if isinstance(names, Iterable) else []
    if not (names and all(isinstance(name, str) for name in names)):
        raise TypeError(f"columns= is {{name: column}} or a list of headings, not {columns!r}")
    return columns if isinstance(columns, Mapping) else {name: name for name in names}


def _all_numeric(table: Table, dated: list[int]) -> dict[str, int]:
    if table.header is None:
        cure = "name the reports, as in columns={'cases': 1}"
        raise FormatError(f"{table.path}: {cure}. {table.describe()}")
    skipped = {*dated, *table.row_numbers()}
    names = [name for k, name in enumerate(table.header) if name and k not in skipped]
    found = {name: table.column(name, "columns") for name in names}
    found = {name: k for name, k in found.items() if not holds_words(table, k)}
    if not found:
        raise FormatError(f"{table.path} has no numbers beside its times. {table.describe()}")
    return found


def _values(table: Table, chosen: Column | Sequence[Column]) -> NDArray[np.float64]:
    if isinstance(chosen, list | tuple | range):
        if not chosen:
            raise ValueError("columns= has an empty list of columns")
        return np.stack([_values(table, column) for column in chosen], axis=1)
    column = table.column(chosen, "columns")  # type: ignore[arg-type]
    values = read_numbers(table, column, truths=True)
    if np.isinf(values).any():
        cause = "is not finite. Leave the cell of a missing measurement empty"
        raise table.fault(np.argmax(np.isinf(values)), column, cause)
    return values
