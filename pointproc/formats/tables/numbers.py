"""The numbers in a column, with a decimal point or comma and any grouping of thousands."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from .precision import EXACT
from .table import Table

MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-"])
TRUTHS = {"true": 1.0, "false": 0.0}


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} \xa0\u202f\u2009'\u2019]\d{{3}})+"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+\u2212]?(?:{digits}(?:[ed][-+\u2212]?\d+)?|inf|infinity)", re.I)


# By decimal mark: what a number looks like, and how to make Python's spelling of it.
_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_COMMON = {"\u2212": "-", "d": "e", "D": "e", **dict.fromkeys(" \xa0\u202f\u2009'\u2019", "")}
_SPELLING = {
    ".": str.maketrans({**_COMMON, ",": ""}),
    ",": str.maketrans({**_COMMON, ".": "", ",": "."}),
}


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return any(grammar.fullmatch(cell) for grammar in _GRAMMAR.values())


def read_numbers(table: Table, column: int, truths: bool = False) -> NDArray[np.float64]:
    """A column's numbers, with NaN for a missing value. With `truths`, True is 1 and False 0."""
    cells = table.cells(column)
    if not isinstance(cells, list):
        return cells.astype(np.float64)
    joined = "\0".join(cells)
    decimal = table.decimal or _decimal_mark(table, column, cells, joined)
    # Most columns are as Python spells them. It also takes "1_0", which is not a number here.
    if "_" not in joined and not (decimal == "," and "." in joined):
        plain = [cell.replace(",", ".") for cell in cells] if decimal == "," else cells
        try:
            return np.array([float(cell or "nan") for cell in plain], dtype=np.float64)
        except ValueError:
            pass
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if _GRAMMAR[decimal].fullmatch(cell):
            values[row] = float(cell.translate(_SPELLING[decimal]))
        elif is_number(cell):
            cause = f"is not a number with the decimal mark {decimal!r}. Use one mark throughout"
            raise table.fault(row, column, cause)
        elif truths and cell.casefold() in TRUTHS:
            values[row] = TRUTHS[cell.casefold()]
        elif cell.casefold() not in MISSING:
            raise table.fault(row, column, "is not a number")
    return values


def exact_numbers(table: Table, column: int) -> Callable[[int], Decimal]:
    """For a column of finite numbers, a function from a row to all the digits of its number."""
    cells = table.cells(column)
    if not isinstance(cells, list):
        return lambda row: EXACT.create_decimal(repr(cells[row].item() + 0))
    spelling = _SPELLING[common_decimal_mark(table, [column]) or "."]
    return lambda row: EXACT.create_decimal(cells[row].translate(spelling))


def common_decimal_mark(table: Table, columns: Iterable[int]) -> str | None:
    """The decimal mark of the first of these columns that has one."""
    for column in () if table.decimal else columns:
        cells = table.cells(column)
        if isinstance(cells, list) and re.search("[.,]", joined := "\0".join(cells)):
            return _decimal_mark(table, column, cells, joined)
    return table.decimal


def read_finite(table: Table, column: int, what: str, truths: bool = False) -> NDArray[np.float64]:
    """A column's numbers, of which none may be missing or infinite."""
    values = read_numbers(table, column, truths)
    if not np.isfinite(values).all():
        cause = f"is not a finite number, which every {what} must be"
        raise table.fault(np.argmin(np.isfinite(values)), column, cause)
    return values


def read_integers(table: Table, column: int, what: str, low: int, high: int) -> NDArray[np.int64]:
    """A column's integers, each from `low` to `high`."""
    values = read_numbers(table, column)
    valid = (values >= low) & (values <= high) & (values == np.floor(values))
    if not valid.all():
        cause = f"is not an integer from {low} to {high:,}, which every {what} must be"
        raise table.fault(np.argmin(valid), column, cause)
    return values.astype(np.int64)


def _decimal_mark(table: Table, column: int, cells: list[str], joined: str) -> str:
    """The decimal mark that this column proves, or else the other columns."""
    if "," not in joined and "." not in joined:
        return "."
    if proved := _proved_mark(cells):
        return proved
    row = next(
        (k for k, cell in enumerate(cells) if re.search("[.,]", cell) and is_number(cell)), -1
    )
    if row < 0:
        return "."
    # Every mark in the column is followed by three digits, as in 1,234.
    # A column that is stored as numbers says nothing of how its owner writes them.
    others = (table.cells(other) for other in range(table.width))
    elsewhere = {_proved_mark(x[:1000]) for x in others if isinstance(x, list)} - {None}
    if "," in cells[row]:
        if len(elsewhere) == 1:
            return str(elsewhere.pop())
    # Semicolons separate the columns in the countries where a point groups thousands.
    elif "." in elsewhere or not (elsewhere or table.delimiter == ";"):
        return "."
    cause = "could have a decimal mark or a thousands mark. Pass decimal='.' or decimal=','"
    raise table.fault(row, column, cause)


def _proved_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that is a number with only one of the two."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, grammar in _GRAMMAR.items() if grammar.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None
