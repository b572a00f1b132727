"""Lines of text split into fields at a given delimiter."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from ...errors import FormatError

# Three ways in which blanks separate fields: any run of them; any but the one between a date and
# its time of day; and two or more, in aligned columns whose cells hold single spaces.
BLANKS, BLANKS_WITH_DATES, WIDE_BLANKS = "blanks", "blanks with dates", "wide blanks"
_QUOTED = r'"((?:[^"]|"")*)"(?!\S)'
# An offset that cannot be a number in the next column.
ZONE = r"UTC|GMT|[-+]\d\d:\d\d|[-+]0\d[03]0|\+1[0-4][03]0"
_DATE_AND_TIME = r"\d+[-/.]\w+[-/.]\d+ +\d+:\d\d\S*(?: [AaPp][Mm]\b)?" + f"(?: (?:{ZONE})(?!\\S))?"
_FIELDS = {
    BLANKS: re.compile(rf"{_QUOTED}|(\S+)"),
    BLANKS_WITH_DATES: re.compile(rf"{_QUOTED}|({_DATE_AND_TIME}|\S+)"),
    WIDE_BLANKS: re.compile(rf"{_QUOTED}|(\S+(?: \S+)*)"),
}
# What a spreadsheet puts in a cell that it cannot compute: a broken row, and not a comment.
SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|(?:DIV/0|VALUE|REF|NUM|NULL|WERT)!|NAME\?)(?![^\s,;|])")


def records(
    path: str,
    lines: Iterable[tuple[int, str]],
    delimiter: str,
    markers: tuple[str, ...],
    comments: list[tuple[int, str]],
) -> Iterator[tuple[int, list[str]]]:
    """The line number and untrimmed fields of each record that is not empty.

    A line that starts with one of `markers` goes to `comments` instead.
    """
    lines = iter(lines)
    pattern = _FIELDS.get(delimiter)
    nothing = " \t\xa0" if pattern else ' \t\xa0"' + delimiter
    for number, line in lines:
        content = line.lstrip()
        if not content.strip(nothing):
            continue
        if content.startswith(markers) and not SPREADSHEET_ERROR.match(content):
            comments.append((number, content))
        elif pattern is None:
            if '"' in line:
                yield number, _quoted(path, number, line, lines, delimiter)
            else:
                yield number, line.split(delimiter)
        elif delimiter == BLANKS and '"' not in line:
            yield number, line.split()
        else:
            fields = pattern.findall(line)
            yield number, [bare or quoted.replace('""', '"') for quoted, bare in fields]


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed fields of a line on its own, or none if its quotes are broken."""
    try:
        found = list(records("", [(0, line)], delimiter, (), []))
    except FormatError:
        return []
    return [field.strip() for _, fields in found for field in fields]


def _quoted(
    path: str, number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str
) -> list[str]:
    if '" ' in line:
        line = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
    # The reader takes further lines only while a quote is open.
    source = itertools.chain([line + "\n"], (text + "\n" for _, text in rest))
    try:
        fields = next(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        raise FormatError(
            f"{path}, line {number}: a quote is not closed at the end of its field. "
            'Inside a quoted field, write a quote as ""'
        ) from None
    # Two stray quotes would swallow the rows between them.
    if len(fields) > 1 and "\n" in "".join(fields):
        for field in fields:
            if any(part.count(delimiter) >= len(fields) - 1 for part in field.split("\n")[1:]):
                raise FormatError(
                    f"{path}, line {number}: a quoted field runs on over what looks like further "
                    "rows. Close or remove its quote"
                )
    return fields
