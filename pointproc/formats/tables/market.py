"""Read a Matrix Market file as a graph, in which row `s` acts on column `t`."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...edges import MAX_NODES, Edges
from ...errors import FormatError, suggest
from .numbers import read_finite, read_integers
from .records import BLANKS, records
from .table import Table, shorten

_BANNER = re.compile(r"\s*%{1,2}\s*MatrixMarket\b(?=\s+(?:matrix|vector)\b)|%%MatrixMarket", re.I)
# For each field, how many numbers make a value.
_FIELDS = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
# For each symmetry, the factor of an entry's mirror image.
_SYMMETRIES = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_WORDS = (("matrix",), ("coordinate", "array"), tuple(_FIELDS), tuple(_SYMMETRIES))


def banner_line(lines: list[str]) -> int | None:
    """The number of the line that marks a Matrix Market file, which should be the first."""
    return next((number for number, line in enumerate(lines[:10], 1) if _BANNER.match(line)), None)


def read_market(path: str, lines: list[str], banner: int) -> Edges:
    """The edges of any square matrix with real entries. Row 1 of the file is node 0."""
    storage, field, symmetry = _banner(f"{path}, line {banner}", lines[banner - 1])
    is_sparse, mirror = storage == "coordinate", _SYMMETRIES[symmetry]
    found = records(path, enumerate(lines, 1), BLANKS, ("%", "#"), [])
    line, shape = next(found, (banner, []))
    if len(shape) != 2 + is_sparse or not all(re.fullmatch(r"\d{1,18}", x) for x in shape):
        raise FormatError(
            f"{path}, line {line}: under the banner must come the numbers of rows, columns"
            f"{' and entries' * is_sparse}, not {shorten(' '.join(shape))!r}"
        )
    size = int(shape[0])
    if size != int(shape[1]) or size > MAX_NODES:
        raise FormatError(
            f"{path}, line {line}: the matrix is {shape[0]} by {shape[1]}, but that of a graph is "
            f"square, with at most {MAX_NODES:,} rows"
        )
    header = ["row", "column"] * is_sparse + ["value", "imaginary part"][: _FIELDS[field]]
    cells: list[str] = []
    places = []
    for number, fields in found:
        if len(fields) != len(header):
            raise FormatError(
                f"{path}, line {number}: {shorten(' '.join(fields))!r} is no entry of a {storage} "
                f"{field} matrix, which has: {', '.join(header)}"
            )
        cells += fields
        places.append(number)
    width = len(header)
    table = Table(path, header, width, lambda k: cells[k::width], np.array(places), decimal=".")
    count = int(shape[2]) if is_sparse else size * (size + mirror) // 2 if mirror else size**2
    if len(table) != count:
        raise FormatError(
            f"{path}, line {line}: this calls for {count:,} entries, but {len(table):,} follow. "
            "The file is cut short or was edited"
        )

    row, column = _places(table, size, is_sparse, mirror)
    value = np.ones(count) if field == "pattern" else read_finite(table, 2 * is_sparse, "weight")
    if field == "complex" and (imaginary := read_finite(table, width - 1, "weight") != 0).any():
        raise table.fault(np.argmax(imaginary), width - 1, "is not 0, but a weight is real")
    if mirror:
        _check_triangle(table, size, row, column, value, symmetry)
        off = row != column
        row, column = np.r_[row, column[off]], np.r_[column, row[off]]
        value = np.r_[value, mirror * value[off]]
    return Edges(size, row[value != 0], column[value != 0], value[value != 0])


def _banner(place: str, line: str) -> list[str]:
    words = _BANNER.sub("", line, count=1).lower().split()
    if len(words) != len(_WORDS) or words[1:3] == ["array", "pattern"]:
        raise FormatError(
            f"{place}: the banner must be like '%%MatrixMarket matrix coordinate real general'"
        )
    for word, known in zip(words, _WORDS, strict=True):
        if word not in known:
            raise FormatError(f"{place}: the banner has {word!r}. {suggest(word, known)}")
    return words[1:]


def _places(
    table: Table, size: int, is_sparse: bool, mirror: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The row and the column of each entry, from 0."""
    if is_sparse:
        row, column = (read_integers(table, k, "row and column", 1, size) - 1 for k in (0, 1))
    # An array goes down each column in turn; a symmetric one from the diagonal on.
    elif mirror:
        column, row = np.triu_indices(size, k=int(mirror < 0))
    else:
        column, row = np.indices((size, size)).reshape(2, size**2)
    return row, column


def _check_triangle(
    table: Table,
    size: int,
    row: NDArray[Any],
    column: NDArray[Any],
    value: NDArray[Any],
    symmetry: str,
) -> None:
    """Refuse the entries that mirroring would count twice."""
    twice = np.isin(row * size + column, column * size + row) & (value != 0)
    if symmetry != "skew-symmetric":
        twice &= row != column
    if twice.any():
        cause = (
            f"starts an entry whose mirror image is listed too, but a {symmetry} matrix lists one "
            "triangle. Remove one, or put 'general' in the banner"
        )
        raise table.fault(np.argmax(twice), 0, cause)
