"""Find the delimiter, the header and the first row of a text table from its first lines."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import FormatError
from .dates import is_date
from .numbers import MISSING
from .records import BLANKS, BLANKS_WITH_DATES, SPREADSHEET_ERROR, WIDE_BLANKS, records, split
from .table import fold, holds, shorten

SAMPLE = 300
_TITLES = 20
_NUMERIC = re.compile(r"[-+\u2212]?([.,]?\d|inf(inity)?$)|[A-Z][a-z]{2,8}\.? \d\d?,? \d{4}")
_DECIMAL_COMMA = re.compile(r"(?<![^\s;|])[-+\u2212]?[\d.]*\d,\d+([eE][-+]?\d+)?(?![^\s;|])")
_USUAL_HEADING = re.compile(r"source|target|from|to|src|dst|(node|vertex)[ab12]")

_Record = tuple[int, list[str]]


@dataclass(frozen=True)
class Options:
    """What the caller knows of a text table; None is left to be found out."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    comment: str | None = None
    sheet: str | int | None = None
    # Whether a date and its time of day are two columns, also where only a blank parts them.
    dates_apart: bool = False

    def __post_init__(self) -> None:
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ValueError(f"delimiter= is one character, such as ';', not {self.delimiter!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal= is '.' or ',', not {self.decimal!r}")
        if self.header is not None and not isinstance(self.header, bool):
            raise TypeError(f"header= is True or False, not {self.header!r}")

    @property
    def markers(self) -> tuple[str, ...]:
        """What a comment line starts with."""
        if self.comment is None:
            return ("#", "%")
        return (self.comment,) if self.comment else ()


@dataclass(frozen=True)
class Layout:
    """How to read a text table."""

    delimiter: str
    header: list[str] | None
    # The line of the header, or 0; and that after which the rows start.
    header_line: int
    above: int
    width: int
    # Columns past this many are empty, so that a row may leave them out.
    least_width: int
    numeric: list[bool]


class _Sample:
    """The first records of a file, as one delimiter splits them."""

    def __init__(self, path: str, lines: list[str], delimiter: str, options: Options) -> None:
        self.delimiter = delimiter
        self.comments: list[tuple[int, str]] = []
        self.records: list[_Record] = []
        found = records(path, enumerate(lines, 1), delimiter, options.markers, self.comments)
        # A broken quote ends the sample. If the delimiter is right, the full reading reports it.
        self.error: FormatError | None = None
        try:
            for number, fields in itertools.islice(found, SAMPLE):
                self.records.append((number, [field.strip() for field in fields]))
        except FormatError as error:
            self.error = error
        # Of widths that are equally common, the later is that of the rows and not of a title.
        widths = Counter(len(fields) for _, fields in reversed(self.records))
        self.width = widths.most_common(1)[0][0] if widths else 0
        self.rows = [record for record in self.records if len(record[1]) == self.width]

    def splits(self) -> bool:
        """Whether most records have one number of fields, and that is more than one."""
        several = sum(_filled(fields) > 1 for _, fields in self.rows)
        return several > 0 and (2 * several >= len(self.records) or self.is_even(4))

    def is_even(self, least: int = 1) -> bool:
        """Whether, below any titles, there are `least` rows and all have one width."""
        return len(self.rows) >= least and self.records[-len(self.rows) :] == self.rows


def find_layout(path: str, lines: list[str], headings: Sequence[str], options: Options) -> Layout:
    """The layout of a table whose header, if it has one, is expected to hold `headings`."""
    if options.delimiter is None:
        delimiters = ["\t", ";", ",", "|", BLANKS_WITH_DATES, BLANKS, WIDE_BLANKS]
    elif options.delimiter == " ":
        delimiters = [BLANKS_WITH_DATES, BLANKS, WIDE_BLANKS]
    else:
        delimiters = [options.delimiter]
    if options.dates_apart:
        delimiters = [delimiter for delimiter in delimiters if delimiter != BLANKS_WITH_DATES]
    samples = [_Sample(path, lines, delimiter, options) for delimiter in delimiters]
    if options.header is not False and (layout := _by_headings(path, samples, headings)):
        return layout
    sample = _choose_delimiter(path, lines, samples, options)
    if not sample.records:
        if sample.error:
            raise sample.error
        cure = " If its rows start with # or %, pass comment=''" if sample.comments else ""
        raise FormatError(f"{path} has no header and no rows.{cure}")
    labelled = options.header is not False and _of_matrix(sample)
    return labelled or _by_content(path, lines, sample, headings, options)


def _by_headings(path: str, samples: list[_Sample], headings: Sequence[str]) -> Layout | None:
    """The layout in which a record holds the headings, and the most rows are as wide as it."""
    best: tuple[float, _Sample, int] | None = None
    for sample in samples:
        for index, (_, fields) in enumerate(sample.records):
            if holds(fields, headings):
                below = [row for _, row in sample.records[index + 1 :]]
                fitting = sum(
                    _filled(row) <= len(fields) and _filled(fields) <= len(row) for row in below
                )
                share = fitting / len(below) if below else float(sample.error is None)
                # A title may hold the headings among its words, but the rows do not fit it.
                if share <= 0.5 and len(sample.delimiter) > 1 and len(fields) > sample.width:
                    continue
                if best is None or share > best[0]:
                    best = (share, sample, index)
                if share > 0.5:
                    break
    if best is None:
        return None
    _, sample, index = best
    line, header = sample.records[index]
    rows = [fields for _, fields in sample.records[index + 1 :]]
    numeric = _numeric_columns(rows, len(header))
    _check_titles(path, sample.records[:index], rows, numeric)
    return Layout(sample.delimiter, header, line, line, len(header), _filled(header), numeric)


def _choose_delimiter(
    path: str, lines: list[str], samples: list[_Sample], options: Options
) -> _Sample:
    if len(samples) == 1:
        return samples[0]
    # The blanks and commas within a date do not part columns.
    whole = [lines[number - 1].strip() for number, _ in samples[0].records]
    dates = [line for line in whole if is_date(line) and not re.search(r":\d\d,|\t", line)]
    if not options.dates_apart and 2 * len(dates) >= len(whole) > 0:
        return samples[0]
    comma = next((sample for sample in samples if sample.delimiter == ","), None)
    others = [
        sample
        for sample in samples
        if sample is not comma and sample.delimiter != WIDE_BLANKS and sample.splits()
    ]
    # Columns that are aligned with a varying number of tabs are split by blanks.
    if others and others[0].delimiter == "\t" and not others[0].is_even():
        others.sort(key=lambda sample: not sample.is_even())
    if comma is not None and comma.splits():
        bare = (re.sub(r'"[^"]*"', "", lines[number - 1]) for number, _ in comma.rows)
        separate = 2 * sum("," in _DECIMAL_COMMA.sub("", line) for line in bare) > len(comma.rows)
        if separate and others and len(others[0].delimiter) == 1:
            raise FormatError(
                f"{path}, line {comma.rows[0][0]}: both ',' and {others[0].delimiter!r} could "
                "separate the columns. Say which with delimiter="
            )
        if separate or not (others or options.decimal == ","):
            return comma
    return others[0] if others else samples[0]


def _of_matrix(sample: _Sample) -> Layout | None:
    """The layout in which a record has the labels that the rows below it start with.

    Its corner may hold anything but a number. R and aligned text leave it out.
    """
    for k, (line, fields) in enumerate(sample.records[:_TITLES]):
        rows = [row for _, row in sample.records[k + 1 :]]
        width = len(rows[0]) if rows else 0
        header = [""] * (len(fields) == width - 1) + fields
        labels = header[1 : _filled(header)]
        if len(header) != width or len(labels) < 2 or _NUMERIC.match(header[0]):
            continue
        firsts = {row[0] for row in rows}
        is_whole = len(rows) == len(labels) or len(sample.records) == SAMPLE
        if is_whole and len(firsts) == len(rows) and firsts <= set(labels):
            numeric = [False] + [True] * (width - 1)
            return Layout(sample.delimiter, header, line, line, width, len(labels) + 1, numeric)
    return None


def _by_content(
    path: str, lines: list[str], sample: _Sample, headings: Sequence[str], options: Options
) -> Layout:
    """The layout in which rows start where numbers do, under a header that has none."""
    width = sample.width
    rows = [record for record in sample.rows if _filled(record[1]) > 1] or sample.rows
    numeric = _numeric_columns([fields for _, fields in rows], width)

    def is_row(fields: list[str]) -> bool:
        if width > 1 and fields == ["", *map(str, range(width - 1))]:
            return False  # The header of a data frame whose columns have no names.
        values = (field for field, number in zip(fields, numeric, strict=True) if number and field)
        return any(map(_is_value, values))

    first = next((k for k, (_, fields) in enumerate(rows) if is_row(fields)), 0)
    if options.header is not None:
        first = max(first, 1) if options.header else 0
    elif width > 1 and (first or not any(numeric)):
        line, fields = rows[max(first - 1, 0)]
        if all(_USUAL_HEADING.fullmatch(fold(field)) for field in fields[:2]):
            first = max(first, 1)
        elif fields[0] and _recurs(fields, lines[line:]):
            first = 0
        elif not first and not _commented_header(sample, line, headings, sure=True):
            raise FormatError(
                f"{path}, line {line}: {shorten(lines[line - 1])!r} could be a header or a row. "
                "Say which with header=True or header=False"
            )

    body = [fields for _, fields in rows[first:]]
    if first:
        header_line, header = rows[first - 1]
        above, least_width = header_line, max(map(_filled, [header, *body]))
        heading: list[str] | None = header
    else:
        above, least_width = rows[0][0] - 1, max(map(_filled, body))
        commented = options.header is None and _commented_header(
            sample, above + 1, headings, sure=not all(numeric[:1])
        )
        header_line, heading = commented or (0, None)
    titles = [
        record for record in sample.records if record[0] <= above and record[0] != header_line
    ]
    _check_titles(path, titles, body, numeric)
    return Layout(sample.delimiter, heading, header_line, above, width, least_width, numeric)


def _commented_header(
    sample: _Sample, first_row: int, headings: Sequence[str], sure: bool
) -> _Record | None:
    """The last comment above the rows, if it has a heading for each column, as NumPy writes it.

    With `sure`, it must also hold the expected headings or be set off from its marker.
    """
    for number, text in [comment for comment in sample.comments if comment[0] < first_row][-1:]:
        bare = text.lstrip("#%")
        for fields in (split(bare, sample.delimiter), split(text, sample.delimiter)):
            fits = len(fields) == sample.width and fields[0] and not any(map(_is_value, fields))
            if fits and (not sure or holds(fields, headings) or bare[:1].isspace()):
                return number, fields
    return None


def _check_titles(
    path: str, titles: list[_Record], rows: list[list[str]], numeric: list[bool]
) -> None:
    """Refuse to pass over a line above the table that may be one of its rows."""
    names = {row[0] for row in rows}
    for number, fields in titles:
        values = [
            _is_value(field)
            for field, is_numeric in zip(fields, numeric, strict=False)
            if is_numeric and field
        ]
        if numeric[0]:
            suspect = bool(fields[0]) and _is_value(fields[0]) and 2 * sum(values) >= len(values)
        else:
            full = len(fields) >= len(numeric) and bool(values) and all(values)
            suspect = full or (bool(fields[0]) and fields[0] in names)
        if suspect:
            raise FormatError(
                f"{path}, line {number}: {shorten(' '.join(fields))!r} looks like a row, but is "
                f"above the header or lacks the table's {len(numeric)} fields. Mend it, or start "
                "it with '# ' if it is a title"
            )


def _recurs(fields: list[str], lines: list[str]) -> bool:
    """Whether a field comes again further down, as the name of a node does and no heading."""
    names = "|".join(re.escape(field) for field in fields if field)
    pattern = re.compile(rf'(?<![^\s,;|"])({names})(?![^\s,;|"])')
    return any(map(pattern.search, lines))


def _numeric_columns(rows: list[list[str]], width: int) -> list[bool]:
    """Which columns hold mostly numbers or dates, judged away from any titles."""
    lower = [row for row in rows[len(rows) // 2 :] if len(row) >= width]
    return [
        2 * sum(bool(_NUMERIC.match(row[k])) for row in lower) > len(lower) for k in range(width)
    ]


def _is_value(field: str) -> bool:
    """Whether a field is meant as a number or a date, even a broken or missing one."""
    is_missing = field.casefold() in MISSING
    return bool(is_missing or _NUMERIC.match(field) or SPREADSHEET_ERROR.match(field))


def _filled(fields: list[str]) -> int:
    """The number of fields, without the empty ones at the end."""
    return max((k + 1 for k, field in enumerate(fields) if field), default=0)
