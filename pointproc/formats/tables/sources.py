"""Open a file of any known format, or take a frame, as a table."""

import enum
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any, TypeAlias

from ...edges import Edges
from ...errors import FormatError
from ..text import read_text
from .attributes import read_edge_dicts
from .binary import read_npy, read_npz, read_parquet
from .delimited import read_delimited
from .frames import read_frame
from .layout import Options
from .market import banner_line, read_market
from .table import Column, Table
from .workbook import read_workbook

Source: TypeAlias = "str | os.PathLike[str] | Any"
"""A path, or a frame or an array. pandas and polars need not be installed."""

_BINARY = {".parquet": read_parquet, ".pq": read_parquet, ".npz": read_npz, ".npy": read_npy}
_WORKBOOKS = (".xlsx", ".xlsm")


class Default(enum.Enum):
    """The default of an option for which None has a meaning of its own."""

    FROM_FILE = enum.auto()

    def __repr__(self) -> str:
        return "<from the file>"


def open_table(
    source: Source, columns: Sequence[Column], options: Options, of_graph: bool = False
) -> Table | Edges:
    """The table that is expected to hold `columns`, or the edges of a Matrix Market file."""
    path = os.fsdecode(source) if isinstance(source, str | bytes | os.PathLike) else None
    suffix = PurePath(path or "").suffix.lower()
    if options.sheet is not None and suffix not in _WORKBOOKS:
        raise ValueError("sheet= is for an .xlsx workbook")
    if path is None or suffix in _BINARY:
        table = read_frame(source) if path is None else _BINARY[suffix](path)
        if not table.width:
            raise FormatError(f"{table.path} has no columns")
        return replace(table, decimal=options.decimal)
    headings = [name for name in columns if isinstance(name, str)]
    if suffix in _WORKBOOKS:
        return read_workbook(path, headings, options)
    lines = read_text(path, options.encoding).split("\n")
    if (banner := banner_line(lines)) is not None:
        return read_market(path, lines, banner)
    if of_graph and path.lower().endswith((".mtx", ".mtx.gz")):
        raise FormatError(
            f"{path} lacks the first line of a Matrix Market file, such as '%%MatrixMarket matrix "
            "coordinate real general'. Add it, or give a plain list of edges another extension"
        )
    dicts = read_edge_dicts(path, lines, options) if of_graph else None
    return read_delimited(path, lines, headings, options) if dicts is None else dicts
