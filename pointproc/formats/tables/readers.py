"""`read_events` and `read_graph`: events and edges from the rows of a table."""

from __future__ import annotations

import enum
import os
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from ...edges import Edges, both_ways
from ...errors import FormatError, ModelError
from ...events import MAX_MEMBER, Events, encode_labels, mark_column
from .binary import read_npz, read_parquet
from .dates import Origin, looks_like_date, read_dates
from .delimited import read_delimited
from .layout import Options
from .names import read_members, read_nodes
from .numbers import MISSING, is_number, read_finite, read_integers, read_numbers
from .table import Column, Table, shorten, unprotect


class _Default(enum.Enum):
    """The default of an option for which None has a meaning of its own."""

    FROM_FILE = enum.auto()

    def __repr__(self) -> str:
        return "<from the file>"


_FROM_FILE = _Default.FROM_FILE


def read_graph(
    path: str | os.PathLike[str],
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | _Default | None = _FROM_FILE,
    directed: bool = True,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
) -> Edges:
    """Read a graph from a table with one edge in each row.

    A column is given by its heading, in any letter case, or by its number from 0. Nodes are
    numbered in order of first appearance, and `names` of the result holds their trimmed names.

    Args:
        path: A text table, or a `.parquet` or `.npz` file.
        source, target: The columns of an edge's ends. By default those headed "source" and
            "target" or "from" and "to", or the only two.
        weight: The column of weights; by default that headed "weight", or the last of three
            without a header. Without one, or with None, each row weighs 1. The weights of a
            repeated pair add.
        directed: False makes each row an edge both ways.
        encoding, delimiter, decimal, header, comment: Settle what the file leaves ambiguous.
    """
    ends = ("source" if source is None else source, "target" if target is None else target)
    table = _read_table(path, ends, Options(encoding, delimiter, decimal, header, comment))
    first, second, weighted = _edge_columns(table, source, target, weight)
    sources, targets, names = read_nodes(table, first, second)
    weights = None if weighted is None else read_finite(table, weighted, "weight")
    build = Edges if directed else both_ways
    try:
        return build(len(names), sources, targets, weights, names)
    except ModelError as error:
        raise FormatError(f"{table.path}: once repeated pairs are added, {error}") from None


def read_events(
    path: str | os.PathLike[str],
    process: str | _Default | None = _FROM_FILE,
    time: Column | None = None,
    member: Column | _Default | None = _FROM_FILE,
    marks: Mapping[str, Column] | Iterable[str] | None = None,
    *,
    members: Iterable[Hashable] | None = None,
    run: int | str | None = None,
    unit: str | None = None,
    origin: Origin | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
) -> Events:
    """Read events from a table with one in each row, and sort them by time.

    A column is given by its heading, in any letter case, or by its number from 0.

    Args:
        path: A text table, or a `.parquet` or `.npz` file.
        process: The name of the process of all events; None reads the column "process". By
            default that column if there is one, and else "event".
        time: The column of times; by default that headed "time", or the only one.
        member: The column of members, or None; by default that headed "member", if there is one.
        marks: `{name: column}`, or headings. By default none, or all of a file that pointproc
            wrote. An empty cell is NaN.
        members: The members' names in order, such as `edges.names`, if the file has names.
        run: The run to read, from a file whose column "run" holds several.
        unit: For dates, the unit of the times, such as "days".
        origin: The date of time 0; by default the earliest.
        date_format: The form of the dates, as for `datetime.strptime`, if it is not plain.
        encoding, delimiter, decimal, header, comment: Settle what the file leaves ambiguous.
    """
    if not isinstance(process, str | _Default | None):
        raise TypeError(f"process= is a name, or None for the column 'process', not {process!r}")
    options = Options(encoding, delimiter, decimal, header, comment)
    table = _read_table(path, ["time" if time is None else time], options)
    extras = _written_extras(table)
    protected = extras is not None and table.delimiter is not None
    if protected:
        table = replace(table, header=[unprotect(heading) for heading in table.header or ()])

    if isinstance(member, _Default):
        member = table.find("member")
    member_column = None if member is None else table.column(member, "member")
    if members is not None and member_column is None:
        raise ValueError("members= needs member=, the column that names each event's member")
    mark_columns = _mark_columns(table, marks, extras)
    if delimiter is None and member_column is None and not mark_columns and time in (None, 0):
        _check_single_numbers(table)
    time_column = _time_column(table, time)
    table = _one_run(table, run, [time_column, member_column, *mark_columns.values()])

    times = _times(table, time_column, unit, origin, date_format)
    if isinstance(process, _Default):
        process = "event" if table.find("process") is None else None
    codes, names = _processes(table, process, protected)
    numbers = _members(table, member_column, members)
    order = np.argsort(times, kind="stable")
    values = {name: read_numbers(table, column)[order] for name, column in mark_columns.items()}
    parent = None
    # A parent is a row's number, which means nothing once the rows have been rearranged.
    if extras and (table.header or [""])[-1] == "parent" and (times[1:] >= times[:-1]).all():
        parent = read_integers(table, extras[-1], "parent", -1, len(table) - 1)
    return Events._adopt(times[order], codes[order], names, numbers[order], values, parent)


def _read_table(path: str | os.PathLike[str], columns: Sequence[Column], options: Options) -> Table:
    path = os.fspath(path)
    binary = {".parquet": read_parquet, ".npz": read_npz}.get(PurePath(path).suffix.lower())
    if binary is not None:
        return replace(binary(path), decimal=options.decimal)
    return read_delimited(path, [name for name in columns if isinstance(name, str)], options)


def _edge_columns(
    table: Table, source: Column | None, target: Column | None, weight: Column | _Default | None
) -> tuple[int, int, int | None]:
    first = table.find("source", "from") if source is None else table.column(source, "source")
    second = table.find("target", "to") if target is None else table.column(target, "target")
    if isinstance(weight, _Default):
        bare = table.header is None and table.width == 3 and first is second is None
        weight = 2 if bare and _ends_in_weights(table) else table.find("weight", "weights")
    weighted = None if weight is None else table.column(weight, "weight")
    if first is None or second is None:
        rest = [k for k in range(table.width) if k not in (first, second, weighted)]
        unknown = (first is None) + (second is None)
        # Beside "source" and "weight", a column with another heading need not be the target.
        if len(rest) != unknown or (unknown == 1 and table.header and table.width > 2):
            raise FormatError(
                f"{table.path}: say which columns hold the edges with source=, target= and, if "
                f"there are weights, weight=. {table.describe()}"
            )
        first = rest[0] if first is None else first
        second = rest[-1] if second is None else second
    if first == second:
        raise ValueError(f"source= and target= are both column {first}")
    return first, second, weighted


def _ends_in_weights(table: Table) -> bool:
    """Whether the last of three columns holds numbers that cannot be nodes.

    Three integers may as well be a time and two nodes, as in a list of contacts.
    """
    middle, last = set(table.texts(1)), set(table.texts(2))
    if not all(map(is_number, last)):
        return False
    return not all(map(is_number, middle)) or (
        all(map(str.isdecimal, middle)) and not all(map(str.isdecimal, last))
    )


def _written_extras(table: Table) -> range | None:
    """The columns of the marks and the parent, if the header is as `EventWriter` writes it."""
    header = table.header or []
    start = int(header[:1] == ["run"])
    if header[start : start + 3] != ["time", "process", "member"]:
        return None
    return range(start + 3, max(k + 1 for k, heading in enumerate(header) if heading))


def _mark_columns(
    table: Table, marks: Mapping[str, Column] | Iterable[str] | None, extras: range | None
) -> dict[str, int]:
    if marks is None:
        headings = {k: (table.header or [])[k] for k in extras or ()}
        return {name.removeprefix("mark."): k for k, name in headings.items() if name != "parent"}
    names = [marks] if isinstance(marks, str) else list(marks)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"marks= is {{name: column}} or a list of headings, not {marks!r}")
    if not isinstance(marks, Mapping):
        marks = {name: name if extras is None else mark_column(name) for name in names}
    return {name: table.column(column, "marks") for name, column in marks.items()}


def _check_single_numbers(table: Table) -> None:
    """Refuse to read 1,5 as the time 1 when nothing shows that the 5 is another column."""
    if table.delimiter == "," and table.header is None and table.width == 2:
        rows = [",".join(pair) for pair in zip(table.texts(0), table.texts(1), strict=True)]
        if all(map(is_number, rows)):
            raise FormatError(
                f"{table.path}, line {table.places[0]}: {rows[0]!r} could be one number or two "
                "columns. Pass decimal=',' for a decimal comma, or delimiter=','"
            )


def _time_column(table: Table, time: Column | None) -> int:
    if time is not None:
        return table.column(time, "time")
    found = 0 if table.width == 1 else table.find("time")
    if found is None:
        raise FormatError(
            f"{table.path}: say which column holds the times with time=. {table.describe()}"
        )
    return found


def _one_run(table: Table, run: int | str | None, used: list[int | None]) -> Table:
    """The rows of one run. Runs are pooled only by reading their column as something else."""
    column = table.find("run") if run is None else table.column("run", "run")
    if column is None or (run is None and column in used):
        return table
    codes, runs = table.labels(column)
    if run is None:
        if len(runs) > 1:
            cause = f"starts the second of {len(runs):,} runs. Choose one, as with run={runs[0]}"
            raise table.fault(np.argmax(codes == 1), column, cause)
        return table
    if str(run) in runs:
        return table.select(np.flatnonzero(codes == runs.index(str(run))))
    # A run in which nothing happened has no rows.
    if str(run).isdecimal() and any(other.isdecimal() and int(other) > int(run) for other in runs):
        return table.select(np.empty(0, np.intp))
    raise FormatError(
        f"{table.path} has no events of run {run!r}; its runs are: {shorten(', '.join(runs))}"
    )


def _times(
    table: Table, column: int, unit: str | None, origin: Origin | None, date_format: str | None
) -> NDArray[np.float64]:
    first = str(table.cells(column)[0]) if len(table) else ""
    if date_format is None and re.fullmatch(r"\d\d?:\d\d(:[\d.,]+)?( ?[AaPp][Mm])?", first):
        cause = (
            "is a time of day without a date. Choose another column with time=, or, if all "
            "events are on one day, pass unit= and date_format='%H:%M:%S'"
        )
        raise table.fault(0, column, cause)
    if unit is None and origin is None and date_format is None:
        if looks_like_date(first):
            raise table.fault(0, column, "is a date. Pass unit=, such as 'days', and origin=")
        return read_finite(table, column, "time")
    if date_format is None and is_number(first):
        cause = (
            "is a number, which is read as it is: unit= and origin= are for dates. Leave them "
            "out, or pass date_format= if this is a date"
        )
        raise table.fault(0, column, cause)
    if unit is None:
        raise ValueError("dates need unit=, such as 'days' or 'seconds'")
    return read_dates(table, column, unit, origin, date_format)


def _processes(
    table: Table, process: str | None, protected: bool
) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    if process is not None:
        return np.zeros(len(table), np.int32), (process,)
    codes, labels = table.labels(table.column("process", "process"))
    listed = table.process_names
    renumbered, names = encode_labels([*listed, *(map(unprotect, labels) if protected else labels)])
    return renumbered[len(listed) :][codes], names


def _members(
    table: Table, column: int | None, members: Iterable[Hashable] | None
) -> NDArray[np.int32]:
    if column is None:
        return np.zeros(len(table), np.int32)
    if members is not None:
        return read_members(table, column, members)
    try:
        return read_integers(table, column, "member", 0, MAX_MEMBER).astype(np.int32)
    except FormatError as error:
        if all(is_number(cell) or cell.casefold() in MISSING for cell in table.texts(column)):
            raise
        cure = "For named members pass members=, their names in order, such as edges.names"
        raise FormatError(f"{error}. {cure}") from None
