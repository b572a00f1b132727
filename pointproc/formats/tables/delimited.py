"""Read a text table: every line is a row, a title, a comment or empty, or else an error."""

import itertools
import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...errors import FormatError, warn
from .layout import Layout, Options, find_layout
from .records import records, split
from .table import Table, holds, shorten


def read_delimited(path: str, lines: list[str], headings: Sequence[str], options: Options) -> Table:
    """The table in lines of text whose header, if it has one, is expected to hold `headings`."""
    layout = find_layout(path, lines, headings, options)
    width, header = layout.width, layout.header
    # One flat list: a million lists of fields would keep the garbage collector busy.
    cells: list[str] = []
    places: list[int] = []
    comments: list[tuple[int, str]] = []
    numbered = itertools.islice(enumerate(lines, 1), layout.header_line, None)
    for number, fields in records(path, numbered, layout.delimiter, options.markers, comments):
        if number <= layout.above:
            continue
        if len(fields) != width:
            if len(fields) < layout.least_width or "".join(fields[width:]).strip():
                raise _ragged(path, number, lines[number - 1], len(fields), layout)
            fields = (fields + [""] * width)[:width]
        if header and fields[0].strip() == header[0] and list(map(str.strip, fields)) == header:
            raise FormatError(
                f"{path}, line {number}: the header comes again. Read joined files one by one, "
                "or remove this line"
            )
        cells += fields
        places.append(number)
    if options.comment is None:
        _check_comments(path, comments, layout)
    if width == 1 and header and options.header is None and not holds(header, headings):
        line = lines[layout.header_line - 1].strip()
        if re.search(r"\d[.,]\d", line) and not line.startswith(options.markers):
            warn(
                f"{path}, line {layout.header_line}: {shorten(line)!r} is taken as the header. If "
                "it is a row, mend it; if not, pass header=True"
            )
    return Table(
        path,
        header,
        width,
        cache(lambda column: list(map(str.strip, cells[column::width]))),
        np.array(places, dtype=np.int64),
        delimiter=layout.delimiter,
        decimal=options.decimal,
    )


def _ragged(path: str, number: int, line: str, count: int, layout: Layout) -> FormatError:
    other = f"the header on line {layout.header_line} has" if layout.header else "other rows have"
    if count < layout.width:
        cure = "Fill in what is missing, or start the line with '# ' if it is not a row"
    elif layout.delimiter == ",":
        cure = "Put quotes around a field that holds a comma, a decimal comma too"
    else:
        cure = "Put quotes around a field that holds the delimiter"
    return FormatError(
        f"{path}, line {number}: {shorten(line.strip())!r} has {count} field{'s' * (count != 1)}, "
        f"but {other} {layout.width}. {cure}"
    )


def _check_comments(path: str, comments: list[tuple[int, str]], layout: Layout) -> None:
    """Refuse to pass over a row whose first field is a name such as "#tag"."""
    if layout.numeric[0]:
        return
    for number, text in comments:
        fields = split(text, layout.delimiter)
        if re.match(r".[^\s#%]", text) and len(fields) == layout.width:
            pairs = zip(fields, layout.numeric, strict=True)
            if all(re.search(r"\d|^$", field) for field, numeric in pairs if numeric):
                raise FormatError(
                    f"{path}, line {number}: {shorten(text)!r} could be a comment or a row. "
                    f"Pass comment={text[0]!r} to skip such lines, or comment='' to read them"
                )
