"""The labels of nodes and members, and the numbers from 0 that stand for them."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from functools import cached_property

# Integers that were held as floats are saved as 7.0 or 7.0e+00. But 7.000 may be seven thousand.
_WHOLE = re.compile(r"(-?\d+)(?:[.,](?:00?|0{4,}))?")
_EXPONENT = re.compile(r"-?\d(?:\.\d{1,30})?[eE]\+\d\d?")


class Numbering:
    """Finds a label among those that the caller's `option` lists.

    A file holds labels as text, so 7, 7.0 and "7" find one another where no label is equal.
    """

    def __init__(self, labels: Iterable[Hashable], option: str) -> None:
        if isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable):
            raise ValueError(
                f"{option}= must be a list of different names in order, such as range(5), "
                f"not a value of type {type(labels).__name__}"
            )
        self.labels = tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
        self._numbers = {label: number for number, label in enumerate(self.labels)}
        if len(self._numbers) < len(self.labels):
            twice = next(x for k, x in enumerate(self.labels) if self._numbers[x] != k)
            raise ValueError(
                f"{option}= must be a list of different names, but has {twice!r} twice"
            )

    def find(self, label: Hashable) -> int | None:
        """The place of a label, or None if no label, or more than one, is spelled like it."""
        if label in self._numbers:
            return self._numbers[label]
        text = as_text(label)
        return self._by_text.get(text, self._by_text.get(whole_digits(text) or text))

    @cached_property
    def _by_text(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for number, text in enumerate(map(as_text, self.labels)):
            found[text] = None if text in found else number
        return {whole_digits(text) or text: number for text, number in found.items()} | found


def element_label(name: str, shape: Sequence[int], number: int) -> str:
    """How the element of an array with this number in C order is written, or else a scalar."""
    indices = []
    for length in reversed(shape):
        number, index = divmod(number, length)
        indices.append(str(index))
    return f"{name}[{','.join(reversed(indices))}]" if shape else name


def as_text(label: Hashable) -> str:
    """A label trimmed, with one spelling for an accent, which is stored in either of two ways."""
    return unicodedata.normalize("NFC", str(label).strip())


def whole_digits(text: str) -> str | None:
    """The digits of a whole number, or None for any other text."""
    if plain := _WHOLE.fullmatch(text):
        return plain[1]
    if _EXPONENT.fullmatch(text) and (number := Decimal(text)) == int(number):
        return str(int(number))
    return None


def are_positions(labels: Sequence[Hashable]) -> bool:
    """Whether labels only count from 0 or from 1, as pandas and R name what has no names."""
    texts = list(map(str, labels))
    forms = (("", 0), ("", 1), ("V", 1), ("column_", 0))
    return any(
        all(text == f"{prefix}{k}" for k, text in enumerate(texts, start))
        for prefix, start in forms
    )
