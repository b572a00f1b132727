"""A table from a file or a frame: its columns by name or number, and errors by line."""

from __future__ import annotations

import operator
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cache
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError, suggest, warn
from ...events import encode_labels

Column = str | int
Cells = list[str] | NDArray[Any]

# What an .npz file calls the array, and a Parquet file the metadata, that names its processes.
PROCESS_NAMES = "process.names"

# A formula, also after a split at a comma or a semicolon; a number, a date or a truth value.
_NOT_PLAIN = re.compile(
    r"""(^|, *)[=+\-@]|^'|[;"]|^[\d.,:/%$() -]*(\de[-+]?\d+)?$|^(true|false)$""", re.IGNORECASE
)


@dataclass(frozen=True)
class Table:
    """Rows of equal width. A column's cells are trimmed text, or numbers if stored as such."""

    path: str
    header: list[str] | None
    width: int
    cells: Callable[[int], Cells]
    # Where each row is in the file, counted from 1 in units of `place`.
    places: NDArray[np.int64]
    place: str = "line"
    delimiter: str | None = None
    decimal: str | None = None
    process_names: tuple[str, ...] = ()
    # The columns that were a frame's index, and the zone of each column whose dates are in UTC.
    index: tuple[int, ...] = ()
    zones: Mapping[int, str | tzinfo] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.places)

    def select(self, rows: NDArray[np.intp]) -> Table:
        """The table of these rows alone."""

        @cache
        def cells(column: int) -> Cells:
            whole = self.cells(column)
            return [whole[row] for row in rows] if isinstance(whole, list) else whole[rows]

        return replace(self, cells=cells, places=self.places[rows])

    def find(self, *names: str) -> int | None:
        """The column with the first of these headings that there is, in any letter case."""
        for name in names:
            found = [k for k, heading in enumerate(self.header or ()) if heading == name] or [
                k for k, heading in enumerate(self.header or ()) if fold(heading) == fold(name)
            ]
            if len(found) > 1:
                raise FormatError(
                    f"{self.path}: columns {found[0]} and {found[1]} are both headed {name!r}. "
                    "Give the number of the one that you mean"
                )
            if found:
                return found[0]
        return None

    def column(self, column: Column, option: str) -> int:
        """The number of the column that the caller's `option` asks for."""
        if isinstance(column, str):
            found = self.find(column)
            if found is not None:
                return found
            cure = suggest(column, self.header) if self.header else self.describe()
            raise FormatError(f"{self.path} has no column {column!r} for {option}=. {cure}")
        if isinstance(column, bool) or not hasattr(column, "__index__"):
            raise TypeError(f"{option}= takes the heading or number of a column, not {column!r}")
        if not 0 <= column < self.width:
            raise FormatError(
                f"{self.path} has no column {column} for {option}=. {self.describe()}"
            )
        return operator.index(column)

    def describe(self) -> str:
        """A sentence about the columns that there are."""
        numbers = "one column, number 0" if self.width == 1 else f"columns 0 to {self.width - 1}"
        if self.header is None:
            return f"It has no header, so give columns by number: it has {numbers}."
        return f"It has {numbers}: {shorten(', '.join(self.header), 200)}."

    def name(self, column: int) -> Column:
        """What a user would call a column."""
        return (self.header and shorten(self.header[column])) or column

    def row_numbers(self) -> list[int]:
        """The index of a frame, if it has no name of its own and holds integers."""
        return [
            k
            for k in self.index
            if re.fullmatch(r"id|index(level0)?", fold(str(self.name(k))))
            and self.first(k).isdecimal()
        ]

    def fault(self, row: int | np.integer[Any], column: int, cause: str) -> FormatError:
        """The error for one cell; `cause` continues a sentence that starts with its content."""
        cell = str(self.cells(column)[int(row)])
        return FormatError(
            f"{self.path}, {self.place} {self.places[row]}, column {self.name(column)!r}: "
            f"{repr(shorten(cell)) if cell else 'an empty cell'} {cause}"
        )

    def warn(self, row: int, column: int, cause: str) -> None:
        """Warn of one cell, in the words of `fault`."""
        warn(str(self.fault(row, column, cause)))

    def first(self, column: int) -> str:
        """The first cell of a column that is not empty, as text."""
        return next(filter(None, map(str, self.cells(column))), "")

    def texts(self, column: int) -> list[str]:
        """The cells of a column as text."""
        cells = self.cells(column)
        if isinstance(cells, list):
            return cells
        return ["" if value != value else str(value) for value in cells.tolist()]

    def labels(self, column: int) -> tuple[NDArray[np.int32], tuple[str, ...]]:
        """A code for each row, and the names that the codes stand for."""
        codes, names = encode_labels(self.texts(column))
        if "" in names:
            raise self.fault(np.argmax(codes == names.index("")), column, "is not a name")
        return codes, names


def fold(heading: str) -> str:
    """What stays of a heading however it is typed: no case, spaces, hyphens or underscores."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", heading).casefold())


def holds(fields: Sequence[str], names: Sequence[str]) -> bool:
    """Whether there are names to look for, and the fields include them all."""
    return bool(names) and {fold(name) for name in names} <= {fold(field) for field in fields}


def shorten(text: str, length: int = 60) -> str:
    """As much of a text as a message can show."""
    return text if len(text) <= length else text[:length] + "..."


def protect(name: str) -> str:
    """A name as a CSV cell that no spreadsheet takes for a formula or a number.

    Such a cell starts with an apostrophe, and has %-escapes for what might split or end it.
    """
    plain = name.isprintable() and name == name.strip()
    if plain and not _NOT_PLAIN.search(unicodedata.normalize("NFKC", name)):
        return f'"{name}"' if "," in name else name
    escaped = "".join(
        letter if letter.isprintable() and letter not in '%,;" ' else quote(letter, safe="")
        for letter in name
    )
    return f"'{escaped}"


def unprotect(cell: str) -> str:
    """The name that `protect` was given."""
    return unquote(cell[1:]) if cell.startswith("'") else cell
