"""The names in a column: of a graph's nodes, and of the members that events belong to."""

import itertools
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import suggest, warn
from ...events import encode_labels
from ...labels import Numbering, as_text, whole_digits
from .numbers import MISSING, is_number
from .records import SPREADSHEET_ERROR
from .table import Table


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
    merged, names = encode_labels(one_spelling(spellings))
    return merged[codes[0::2]], merged[codes[1::2]], names


def read_members(table: Table, column: int, members: Iterable[Hashable]) -> NDArray[np.int32]:
    """For each row, the place of its name in `members`."""
    known = Numbering(members, "members")
    codes, names = table.labels(column)
    found = np.empty(len(names), np.int32)
    for code, name in enumerate(names):
        number = known.find(name)
        if number is None:
            cause = f"is not one of members=. {suggest(name, map(str, known.labels))}"
            raise table.fault(np.argmax(codes == code), column, cause)
        found[code] = number
    return found[codes]


def one_spelling(names: Sequence[str]) -> list[str]:
    """Names with their accents composed; or, if all are whole numbers, as their digits."""
    digits = list(itertools.takewhile(bool, map(whole_digits, names)))
    return list(map(as_text, digits if len(digits) == len(names) else names))


def warn_of_word(path: str, names: Sequence[Hashable]) -> None:
    """Warn of the one name that is no number among those of numbered nodes."""
    words = list(itertools.islice((name for name in names if not is_number(str(name))), 2))
    if len(words) == 1 and len(names) > 3:
        warn(
            f"{path}: {words[0]!r} is read as a node, though all others are numbers. Mend it, or "
            "list it in nodes="
        )


def warn_of_spellings(path: str, names: Iterable[Hashable], what: str, cure: str = "") -> None:
    """Warn of two names that differ only as slips in typing do: in case, width or a last stop."""
    seen: dict[str, Hashable] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", str(name)).casefold().rstrip(".\0")
        if (other := seen.setdefault(plain, name)) != name:
            warn(
                f"{path}: {other!r} and {name!r} are read as two {what}. If they are one, spell "
                f"them alike{cure}"
            )
            return
