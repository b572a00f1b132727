"""Read a sheet of an `.xlsx` workbook as a table, with titles and a header as in a text file."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, BinaryIO

from ...errors import FormatError, optional_import, suggest, warn
from ..text import most_unpacked
from .cells import as_cell, value_cells
from .delimited import read_delimited
from .layout import SAMPLE, Options
from .table import Cells, Table, holds, shorten

_Rows = list[list[Any]]


def read_workbook(path: str, headings: Sequence[str], options: Options) -> Table:
    """The table on the sheet that the options name, or else on the first that has one."""
    with open(path, "rb") as file:
        with _opened(path, file, computed=False) as book:
            title, *others = _sheets(path, book, headings, options.sheet)
            rows = [[_formula(cell) for cell in row] for row in _cells(path, book[title])]
        if any(isinstance(value, _Formula) for row in rows for value in row):
            with _opened(path, file, computed=True) as book:
                _fill_in_results(rows, _cells(path, book[title]))
    if others:
        warn(
            f"{path}: only the sheet {title!r} is read, and not {shorten(', '.join(others))}. "
            "Choose one with sheet="
        )
    path = f"{path}, sheet {title!r}"
    rows = _rectangle(path, rows)
    lines = ["\t".join(map(_field, row)) for row in rows]
    table = read_delimited(path, lines, headings, replace(options, delimiter="\t"))

    @cache
    def cells(column: int) -> Cells:
        found = value_cells([rows[place - 1][column] for place in table.places.tolist()])
        return list(map(str.strip, found)) if isinstance(found, list) else found

    return replace(table, cells=cells, place="row", delimiter=None)


class _Formula(str):
    """Stands in a cell until its result is known. Only a spreadsheet program saves one."""


def _formula(cell: Any) -> Any:
    if cell.data_type != "f":
        return cell.value
    return _Formula(f"{getattr(cell.value, 'text', cell.value)} (never calculated)")


def _fill_in_results(rows: _Rows, computed: Iterator[Sequence[Any]]) -> None:
    for row, cells in zip(rows, computed, strict=True):
        for k, cell in enumerate(cells):
            # A formula that gives empty text has no value either, but it has a type.
            if cell.value is not None or cell.data_type != "n":
                row[k] = cell.value


@contextmanager
def _opened(path: str, file: BinaryIO, computed: bool) -> Iterator[Any]:
    openpyxl = optional_import("openpyxl", "tables")
    try:
        with zipfile.ZipFile(file) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > (limit := most_unpacked()):
            raise FormatError(
                f"{path} unpacks to over the limit of {limit:,} bytes. Save it as Parquet"
            )
        with warnings.catch_warnings():
            # They tell of styles and extensions that would be lost if it were saved again.
            warnings.filterwarnings("ignore", module="openpyxl")
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=computed)) as book:
                yield book
    except (FormatError, MemoryError):
        raise
    # The archive, its XML and each part of a workbook have errors of their own.
    except Exception as error:
        raise FormatError(
            f"{path} is damaged, has a password or is not an .xlsx workbook: {error}"
        ) from None


def _cells(path: str, sheet: Any, rows: int | None = None) -> Iterator[Sequence[Any]]:
    # The size that a sheet declares may be wrong, and rows past it would be dropped.
    sheet.reset_dimensions()
    count, limit = 0, most_unpacked()
    for row in sheet.iter_rows(max_row=rows):
        count += len(row) + 1
        _check_size(path, count, limit)
        yield row


def _check_size(path: str, cells: int, limit: int) -> None:
    # Empty cells take no room in the file.
    if cells > limit // 4:
        raise FormatError(
            f"{path} spans over the limit of {limit // 4:,} cells. Delete what lies far from "
            "the table, or save it as Parquet"
        )


def _sheets(path: str, book: Any, headings: Sequence[str], wanted: str | int | None) -> list[str]:
    """The titles of the sheets that are likeliest to be meant."""
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if isinstance(wanted, int) and 0 <= wanted < len(titles):
        return [titles[wanted]]
    if wanted is not None:
        if str(wanted) in titles:
            return [str(wanted)]
        raise FormatError(f"{path} has no sheet {wanted!r} for sheet=. {suggest(wanted, titles)}")
    ranks = {}
    for sheet in book.worksheets:
        sample = _cells(path, sheet, SAMPLE)
        rows = [[cell.value for cell in row if cell.value is not None] for row in sample]
        ranks[sheet.title] = (
            sheet.sheet_state == "visible" and any(rows),
            any(holds(list(map(as_cell, row)), headings) for row in rows),
            # Notes are lines of words, and a table has numbers or several columns.
            any(row[1:] or not re.match(r"[^\W\d]", as_cell(row[0])) for row in rows if row),
        )
    return [title for title in titles if ranks[title] == max(ranks.values())]


def _rectangle(path: str, rows: _Rows) -> _Rows:
    """The rows between the first and the last column that hold anything."""
    filled = {k for row in rows for k, value in enumerate(row) if value not in (None, "")}
    start, stop = min(filled, default=0), max(filled, default=0) + 1
    _check_size(path, (stop - start) * len(rows), most_unpacked())
    return [(row + [None] * (stop - len(row)))[start:stop] for row in rows]


def _field(value: Any) -> str:
    text = re.sub(r"[\t\n\r]", " ", as_cell(value))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text
