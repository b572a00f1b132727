"""The cells of a column that holds typed values: its numbers, or the text that a CSV would have."""

import re
from collections.abc import Callable, Sequence
from datetime import date, time, timedelta
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table import Cells, Table

_EXACT = 2**53


def typed_table(
    path: str,
    header: list[str] | None,
    width: int,
    rows: int,
    cells: Callable[[int], Cells],
    **details: Any,
) -> Table:
    """A table whose columns are converted when they are first needed."""

    @cache
    def trimmed(column: int) -> Cells:
        found = cells(column)
        # A file that lists its processes holds their names exactly.
        if isinstance(found, list) and not details.get("process_names"):
            return list(map(str.strip, found))
        return found

    places = np.arange(1, rows + 1, dtype=np.int64)
    return Table(path, header, width, trimmed, places, "row", **details)


def array_cells(array: NDArray[Any], zoned: bool = False) -> Cells:
    """The cells of a 1-D array. With `zoned`, its dates are in UTC."""
    if np.ma.is_masked(array):
        plain = array_cells(np.ma.getdata(array), zoned)
        values = plain if isinstance(plain, list) else plain.tolist()
        hidden = np.ma.getmaskarray(array)
        return value_cells([None if gap else x for x, gap in zip(values, hidden, strict=True)])
    if array.dtype.kind in "biuf":
        return np.asarray(array)
    if array.dtype.kind == "M":
        texts = np.datetime_as_string(array, timezone="UTC" if zoned else "naive").tolist()
    elif array.dtype.kind == "m":
        texts = list(map(str, array))
    else:
        return value_cells(array.tolist())
    return ["" if text == "NaT" else text for text in texts]


def value_cells(values: Sequence[Any]) -> Cells:
    """The cells of a column of Python's objects, in which None is a gap."""
    kinds = set(map(type, values))
    numeric = float in kinds and kinds <= {float, int, type(None)}
    if numeric and not any(type(value) is int and abs(value) > _EXACT for value in values):
        return np.array(values, dtype=np.float64)
    return list(map(as_cell, values))


def as_cell(value: Any) -> str:
    """One value as text that the readers take for nothing else."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, float):
        # 1.234 might have a thousands mark, and 1.2340 cannot.
        return "" if value != value else re.sub(r"\.\d{3}$", r"\g<0>0", repr(float(value)))
    if isinstance(value, date | time):
        return value.isoformat()
    # pandas's own durations print their days and nanoseconds.
    if type(value) is timedelta:
        return f"{value // timedelta(microseconds=1)} microseconds"
    return "" if value is None else str(value)
