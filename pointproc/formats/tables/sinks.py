"""Write blocks of columns to an open file as CSV, Parquet or `.npz`."""

import json
import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...archive import Blocks, write_archive
from ...errors import optional_import
from .table import PROCESS_NAMES, protect

Block = dict[str, NDArray[Any]]

# How many cells are turned into text, or gathered into a group, at a time.
_TEXT_CELLS = 2**16
_GROUP_CELLS = 2**20


class Sink(ABC):
    """Takes blocks with the columns of `first`. With `names`, "process" holds codes into them."""

    def __init__(self, file: BinaryIO, first: Block, names: tuple[str, ...] | None) -> None:
        self.file = file
        self.types = {heading: column.dtype for heading, column in first.items()}
        self.names = names
        self._gathered: list[Block] = []
        self._cells = 0
        self._start()

    def write(self, block: Block) -> None:
        """Add rows. They are gathered into groups of an even size, however small the blocks are."""
        # The caller may use its arrays again.
        self._gathered.append({heading: column.copy() for heading, column in block.items()})
        # An array takes the room of about 16 cells even when it is empty.
        self._cells += len(block) * (len(block["time"]) + 16)
        if self._cells >= _GROUP_CELLS:
            self._flush()

    def finish(self) -> None:
        """Write what is left."""
        if self._gathered:
            self._flush()

    @abstractmethod
    def close(self) -> None:
        """Let go of all but the file, whether it is finished or not."""

    @abstractmethod
    def _start(self) -> None:
        """Write what comes before the rows."""

    @abstractmethod
    def _store(self, group: Block) -> None:
        """Write a group of rows."""

    def _flush(self) -> None:
        blocks, self._gathered, self._cells = self._gathered, [], 0
        self._store(
            {name: np.concatenate([block.pop(name) for block in blocks]) for name in self.types}
        )


class CsvSink(Sink):
    """UTF-8 text with commas, in which a float has the shortest digits that give it back."""

    def close(self) -> None:
        """Text needs nothing but the file."""

    def _start(self) -> None:
        self._labels = [protect(name) for name in self.names or ()]
        self.file.write((",".join(map(protect, self.types)) + "\n").encode())

    def _store(self, group: Block) -> None:
        step = max(_TEXT_CELLS // len(group), 1)
        for start in range(0, len(group["time"]), step):
            columns = [self._texts(name, group[name][start : start + step]) for name in group]
            rows = map(",".join, zip(*columns, strict=True))
            self.file.write(("\n".join(rows) + "\n").encode())

    def _texts(self, heading: str, column: NDArray[Any]) -> list[str]:
        if heading == "process" and self.names is not None:
            return [self._labels[code] for code in column.tolist()]
        return [repr(value) if value == value else "" for value in column.tolist()]


class ParquetSink(Sink):
    """Row groups, with the processes as a dictionary column."""

    def finish(self) -> None:
        super().finish()
        self._writer.close()

    def close(self) -> None:
        self._writer.close()

    def _start(self) -> None:
        self._arrow = optional_import("pyarrow", "tables")
        schema = self._table({name: np.empty(0, kind) for name, kind in self.types.items()}).schema
        if self.names is not None:
            schema = schema.with_metadata({PROCESS_NAMES: json.dumps(self.names)})
        self._writer = optional_import("pyarrow.parquet", "tables").ParquetWriter(self.file, schema)

    def _store(self, group: Block) -> None:
        self._writer.write_table(self._table(group))

    def _table(self, group: Block) -> Any:
        columns = dict(group)
        if self.names is not None:
            labels = self._arrow.array(self.names, self._arrow.string())
            columns["process"] = self._arrow.DictionaryArray.from_arrays(group["process"], labels)
        return self._arrow.table(columns)


class NpzSink(Sink):
    """An array for each column. An array must be written whole, so rows wait in a scratch file."""

    def finish(self) -> None:
        super().finish()
        rows, before, arrays = sum(count for _, count in self._groups), 0, {}
        for heading, kind in self.types.items():
            arrays[heading] = Blocks((rows,), kind.str, self._column(kind, before))
            before += kind.itemsize
        if self.names is not None:
            names = np.array(self.names, dtype=str)
            arrays[PROCESS_NAMES] = Blocks(names.shape, names.dtype.str, [names])
        write_archive(self.file, arrays)

    def _column(self, kind: np.dtype[Any], before: int) -> Iterator[NDArray[Any]]:
        """A group's columns lie one after another: `before` bytes of each row precede this one."""
        for start, count in self._groups:
            self._scratch.seek(start + before * count)
            yield np.frombuffer(self._scratch.read(kind.itemsize * count), kind)

    def close(self) -> None:
        self._scratch.close()

    def _start(self) -> None:
        # Beside the output, since the system's folder for such files may be in memory.
        self._scratch = tempfile.TemporaryFile(dir=os.path.dirname(self.file.name))  # noqa: SIM115
        # Where each group starts, and its number of rows.
        self._groups: list[tuple[int, int]] = []

    def _store(self, group: Block) -> None:
        self._groups.append((self._scratch.tell(), len(group["time"])))
        for column in group.values():
            self._scratch.write(column.tobytes())


SINKS: dict[str, type[Sink]] = {".csv": CsvSink, ".parquet": ParquetSink, ".npz": NpzSink}
