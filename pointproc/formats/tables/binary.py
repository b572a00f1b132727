"""Read the columns of a Parquet or `.npz` file as a table."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError, optional_import
from .table import PROCESS_NAMES, Cells, Table


def read_parquet(path: str) -> Table:
    """The table in a Parquet file."""
    arrow = optional_import("pyarrow", "tables")
    parquet = optional_import("pyarrow.parquet", "tables")
    # Given a file and not a name, pyarrow cannot take the name for a URL or a folder.
    with open(path, "rb") as file:
        try:
            stored = parquet.ParquetFile(file).read()
            stored.validate(full=True)
            header = stored.column_names
            listed = (stored.schema.metadata or {}).get(PROCESS_NAMES.encode(), "[]")
            names = tuple(map(str, json.loads(listed)))
        except (arrow.ArrowException, OSError, ValueError, TypeError) as error:
            raise FormatError(f"{path} is damaged or is not a Parquet file: {error}") from None

    def cells(number: int) -> Cells:
        column = stored.column(number)
        if arrow.types.is_dictionary(column.type):
            column = column.cast(column.type.value_type)
        return _cells(column.to_numpy(), zoned=getattr(column.type, "tz", None) is not None)

    return _table(path, header, cells, stored.num_rows, names)


def read_npz(path: str) -> Table:
    """The table in an archive of 1-D arrays of one length. Pickled objects are never loaded."""
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = {name: np.asarray(archive[name]) for name in archive.files}
        # The archive, each decompressor and NumPy's header parser all have errors of their own.
        except Exception as error:
            raise FormatError(f"{path} is damaged or is not an .npz file: {error}") from None
    names = tuple(map(str, arrays.pop(PROCESS_NAMES, np.empty(0)).ravel()))
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(min(shapes)) != 1:
        raise FormatError(f"{path} must hold 1-D arrays of one length, not of shapes {shapes}")
    codes = arrays.get("process")
    if names and codes is not None:
        if codes.dtype.kind not in "iu" or not ((codes >= 0) & (codes < len(names))).all():
            raise FormatError(f"{path}: 'process' must hold indices into {PROCESS_NAMES!r}")
        arrays["process"] = np.array(names, dtype=object)[codes]
    columns = list(arrays.values())
    return _table(path, list(arrays), lambda k: _cells(columns[k]), len(columns[0]), names)


def _table(
    path: str, header: list[str], cells: Callable[[int], Cells], rows: int, names: tuple[str, ...]
) -> Table:
    def trimmed(column: int) -> Cells:
        found = cells(column)
        # A file that lists its processes holds their names exactly.
        return list(map(str.strip, found)) if isinstance(found, list) and not names else found

    places = np.arange(1, rows + 1, dtype=np.int64)
    return Table(path, header, len(header), trimmed, places, "row", process_names=names)


def _cells(array: NDArray[Any], zoned: bool = False) -> Cells:
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "M":
        array = np.datetime_as_string(array, timezone="UTC" if zoned else "naive")
    elif array.dtype.kind == "S":
        array = np.char.decode(array, "utf-8", "backslashreplace")
    elif array.dtype.kind == "m":
        # As text they keep their unit, and so are not taken for plain numbers.
        return [str(value) for value in array]
    return ["" if value is None else str(value) for value in array.tolist()]
