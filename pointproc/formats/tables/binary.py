"""Read the columns of a Parquet, `.npz` or `.npy` file as a table. No pickle is ever loaded."""

import json

import numpy as np

from ...errors import FormatError, optional_import
from .cells import array_cells, typed_table
from .frames import from_array, from_arrow
from .table import PROCESS_NAMES, Table

# The last three come from metadata that is JSON, but not what it should be.
_DAMAGE = (OSError, ValueError, TypeError, AttributeError, KeyError, OverflowError)


def read_parquet(path: str) -> Table:
    """The table in a Parquet file."""
    arrow = optional_import("pyarrow", "tables")
    parquet = optional_import("pyarrow.parquet", "tables")
    # Given a file and not a name, pyarrow cannot take the name for a URL or a folder.
    with open(path, "rb") as file:
        try:
            stored = parquet.ParquetFile(file).read()
            stored.validate(full=True)
            listed = (stored.schema.metadata or {}).get(PROCESS_NAMES.encode(), "[]")
            return from_arrow(path, arrow, stored, tuple(map(str, json.loads(listed))))
        except (arrow.ArrowException, *_DAMAGE) as error:
            raise FormatError(f"{path} is damaged or is not a Parquet file: {error}") from None


def read_npy(path: str) -> Table:
    """The table in one array."""
    with open(path, "rb") as file:
        try:
            array = np.lib.format.read_array(file, allow_pickle=False)
        # NumPy's header parser has errors of its own.
        except Exception as error:
            raise FormatError(
                f"{path} is damaged, or is not an .npy file of numbers, dates or text: {error}"
            ) from None
    return from_array(path, array)


def read_npz(path: str) -> Table:
    """The table in an archive of 1-D arrays of one length, or of a single array."""
    with open(path, "rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                arrays = {name: np.asarray(archive[name]) for name in archive.files}
        # The archive, each decompressor and NumPy's header parser all have errors of their own.
        except Exception as error:
            raise FormatError(f"{path} is damaged or is not an .npz file: {error}") from None
    names = tuple(map(str, arrays.pop(PROCESS_NAMES, np.empty(0)).ravel()))
    shapes = {array.shape for array in arrays.values()}
    if len(arrays) == 1 and ((only := next(iter(arrays.values()))).ndim == 2 or only.dtype.names):
        return from_array(path, only)
    if len(shapes) != 1 or len(min(shapes)) != 1:
        raise FormatError(f"{path} must hold 1-D arrays of one length, not of shapes {shapes}")
    codes = arrays.get("process")
    if names and codes is not None:
        if codes.dtype.kind not in "iu" or not ((codes >= 0) & (codes < len(names))).all():
            raise FormatError(f"{path}: 'process' must hold indices into {PROCESS_NAMES!r}")
        arrays["process"] = np.array(names, dtype=object)[codes]
    columns = list(arrays.values())
    size = len(columns), len(columns[0])
    return typed_table(
        path, list(arrays), *size, lambda k: array_cells(columns[k]), process_names=names
    )
