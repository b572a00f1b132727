"""The names in a column: of a graph's nodes, and of the members that events belong to."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import NDArray

from ...errors import suggest
from ...events import encode_labels
from .numbers import MISSING, is_number
from .records import SPREADSHEET_ERROR
from .table import Table

# A data frame that holds integers as floats saves node 7 as 7.0.
_WHOLE = re.compile(r"(-?\d+)(?:[.,]0)?")


def read_nodes(
    table: Table, source: int, target: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], tuple[str, ...]]:
    """Each row's source and target, numbered in order of first appearance, and their names."""
    cells = [""] * (2 * len(table))
    cells[0::2], cells[1::2] = table.texts(source), table.texts(target)
    codes, spellings = encode_labels(cells)
    # "NA" is a gap among numbers, but among words it may be a name.
    numbered = all(is_number(name) or name.casefold() in MISSING for name in spellings)
    for name in spellings:
        if not name or SPREADSHEET_ERROR.match(name) or (numbered and not is_number(name)):
            row, end = divmod(cells.index(name), 2)
            raise table.fault(row, (source, target)[end], "is not the name of a node")
    spell = _integer if all(map(_WHOLE.fullmatch, spellings)) else _composed
    merged, names = encode_labels(map(spell, spellings))
    return merged[codes[0::2]], merged[codes[1::2]], names


def read_members(table: Table, column: int, members: Iterable[Hashable]) -> NDArray[np.int32]:
    """For each row, the place of its name in `members`."""
    known = [_composed(str(name).strip()) for name in members]
    numbers = {name: number for number, name in enumerate(known)}
    if isinstance(members, str) or len(numbers) != len(known):
        raise ValueError("members= must be a list of different names")
    codes, names = table.labels(column)
    found = np.empty(len(names), np.int32)
    for code, name in enumerate(names):
        number = numbers.get(_composed(name), numbers.get(_integer(name)))
        if number is None:
            cause = f"is not one of members=. {suggest(name, known)}"
            raise table.fault(np.argmax(codes == code), column, cause)
        found[code] = number
    return found[codes]


def _composed(name: str) -> str:
    """One spelling for a letter with an accent, which may be stored as one character or two."""
    return unicodedata.normalize("NFC", name)


def _integer(name: str) -> str:
    whole = _WHOLE.fullmatch(name)
    return whole[1] if whole else name
