"""Read what is already in memory as a table: a frame of pandas, polars or Arrow, or an array."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import FormatError, optional_import
from ..text import most_unpacked
from .cells import array_cells, typed_table, value_cells
from .table import Cells, Table

_FRAME = "the data frame"


def read_frame(source: object) -> Table:
    """The table of a frame, one of its columns, or an array."""
    # Whoever holds an object of one of these packages has imported it already.
    pandas, polars, arrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
    if pandas and isinstance(source, pandas.DataFrame | pandas.Series | pandas.Index):
        return _from_pandas(pandas, source)
    if polars and isinstance(source, polars.DataFrame | polars.LazyFrame | polars.Series):
        return _from_polars(source)
    if arrow and isinstance(source, arrow.Table):
        return from_arrow(_FRAME, arrow, source)
    if isinstance(source, np.ndarray):
        return from_array("the array", source)
    raise TypeError(
        "a table is the path of a file, a pandas, polars or Arrow frame, or a NumPy array; "
        f"got {type(source).__name__}"
    )


def from_array(path: str, array: NDArray[Any]) -> Table:
    """One column, the columns of a 2-D array, or the fields of a structured one."""
    fields = array.dtype.names
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    if fields and array.ndim == 1 and all(array[field].ndim == 1 for field in fields):
        columns = [array[field] for field in fields]
    elif not fields and array.ndim in (1, 2) and array.shape[1:] != (0,):
        columns = list(array.T) if array.ndim == 2 else [array]
    else:
        raise FormatError(
            f"{path} has the shape {array.shape} and the type {array.dtype}. A table is a 1-D or "
            "2-D array, or a 1-D array of named fields"
        )
    header = list(fields) if fields else None
    return typed_table(path, header, len(columns), len(array), lambda k: array_cells(columns[k]))


def from_arrow(path: str, arrow: Any, stored: Any, process_names: tuple[str, ...] = ()) -> Table:
    """An Arrow table, with the index that pandas may have kept in its metadata."""
    stored, index = _with_index(arrow, stored)
    described = (stored.schema.pandas_metadata or {}).get("columns", ())
    dtypes = {column.get("field_name"): str(column.get("numpy_type")) for column in described}
    types = [
        kind.value_type if arrow.types.is_dictionary(kind) else kind for kind in stored.schema.types
    ]
    zones = {k: kind.tz for k, kind in enumerate(types) if getattr(kind, "tz", None)}

    def cells(k: int) -> Cells:
        try:
            column, dtype = stored.column(k), dtypes.get(stored.column_names[k], "")
            if dtype.startswith("period["):
                return _period_cells(column.to_numpy(), dtype)
            column = column.cast(types[k])
            has_gaps = column.null_count and arrow.types.is_integer(types[k])
            if has_gaps or arrow.types.is_time(types[k]):
                column = column.cast(arrow.string())
            return array_cells(column.to_numpy(), k in zones)
        except (arrow.ArrowException, ValueError, TypeError) as error:
            raise FormatError(f"{path}: column {k} cannot be read: {error}") from None

    details = {"process_names": process_names, "index": index, "zones": zones}
    return typed_table(path, stored.column_names, len(types), stored.num_rows, cells, **details)


def _with_index(arrow: Any, stored: Any) -> tuple[Any, tuple[int, ...]]:
    """The table with a column for each level of pandas's index, and the numbers of those."""
    index = []
    for level in (stored.schema.pandas_metadata or {}).get("index_columns", ()):
        if not isinstance(level, dict):
            index += stored.schema.get_all_field_indices(level)
            continue
        # Evenly spaced integers are stored as a range, and in no column.
        values = range(level["start"], level["stop"], level["step"])
        name = "index" if level["name"] is None else str(level["name"])
        if name in stored.column_names or (level["name"] is None and values == range(len(values))):
            continue
        if not stored.num_columns and len(values) <= most_unpacked():
            return arrow.table({name: np.array(values, np.int64)}), (0,)
        # Arrow keeps the metadata of a table whose rows it has since selected.
        if len(values) == stored.num_rows:
            index.append(stored.num_columns)
            stored = stored.append_column(name, arrow.array(values, arrow.int64()))
    return stored, tuple(index)


def _period_cells(ordinals: NDArray[Any], dtype: str) -> Cells:
    """The first moments of pandas's periods, which it stores by their numbers."""
    pandas = optional_import("pandas", "tables")
    numbers = pandas.array(ordinals, "Int64").to_numpy(np.int64, na_value=pandas.NaT.value)
    return array_cells(np.asarray(pandas.arrays.PeriodArray(numbers, dtype=dtype).to_timestamp()))


def _from_pandas(pandas: Any, frame: Any) -> Table:
    if isinstance(frame, pandas.Index):
        frame = frame.to_frame(index=False)
    frame = pandas.DataFrame(frame)
    header = [str(heading).strip() for heading in frame.columns]
    columns = [column for _, column in frame.items()]
    positions = pandas.RangeIndex(len(header))
    # The rows 0, 1, 2 of a matrix are labels if its columns are headed 1, 0, 2.
    is_shuffled = not frame.columns.equals(positions) and set(frame.columns) == set(positions)
    is_default = frame.index.names == [None] and frame.index.equals(pandas.RangeIndex(len(frame)))
    for level, name in enumerate(frame.index.names if is_shuffled or not is_default else ()):
        if name is None or str(name) not in header:
            header.append("index" if name is None else str(name))
            columns.append(pandas.Series(frame.index.get_level_values(level)))
    index = tuple(range(len(positions), len(columns)))
    for k, column in enumerate(columns):
        if isinstance(column.dtype, pandas.CategoricalDtype):
            categories = column.cat.categories.array
            columns[k] = pandas.Series(categories.take(column.cat.codes.values, allow_fill=True))
        elif isinstance(column.dtype, pandas.PeriodDtype):
            columns[k] = column.dt.to_timestamp()
    kinds = (getattr(column.dtype, "pyarrow_dtype", column.dtype) for column in columns)
    dated = ((k, getattr(kind, "tz", None)) for k, kind in enumerate(kinds))
    zones = {k: zone for k, zone in dated if zone is not None}

    def cells(k: int) -> Cells:
        column = columns[k]
        if isinstance(column.dtype, pandas.DatetimeTZDtype):
            return array_cells(column.dt.tz_convert(None).to_numpy(), zoned=True)
        if isinstance(column.dtype, np.dtype) and column.dtype != object:
            return array_cells(column.to_numpy())
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        return value_cells([None if is_gap else value for value, is_gap in pairs])

    headed = header if index or not frame.columns.equals(positions) else None
    return typed_table(_FRAME, headed, len(columns), len(frame), cells, index=index, zones=zones)


def _from_polars(frame: Any) -> Table:
    frame = (frame.to_frame() if hasattr(frame, "to_frame") else frame).lazy().collect()
    columns = frame.get_columns()
    dated = ((k, getattr(column.dtype, "time_zone", None)) for k, column in enumerate(columns))
    zones = {k: zone for k, zone in dated if zone}

    def cells(k: int) -> Cells:
        column = columns[k]
        if column.dtype.is_nested() or (column.dtype.is_integer() and column.null_count()):
            return value_cells(column.to_list())
        return array_cells(column.to_numpy(), k in zones)

    return typed_table(_FRAME, frame.columns, len(columns), len(frame), cells, zones=zones)
