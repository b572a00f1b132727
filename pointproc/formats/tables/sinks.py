"""Write blocks of columns to an open file as CSV, Parquet or `.npz`."""

from __future__ import annotations

import json
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...errors import optional_import
from .table import PROCESS_NAMES, protect

Block = dict[str, NDArray[Any]]

# How many cells are turned into text, or gathered into a row group, at a time.
_TEXT_CELLS = 2**16
_GROUP_CELLS = 2**20


class Sink:
    """Takes blocks with the columns of `first`. With `names`, "process" holds codes into them."""

    def __init__(self, file: BinaryIO, first: Block, names: tuple[str, ...] | None) -> None:
        self.file = file
        self.headings = list(first)
        self.names = names
        self.gathered: list[Block] = []
        self.start(first)

    def start(self, first: Block) -> None:
        """Write what comes before the rows."""

    def write(self, block: Block) -> None:
        """Add rows. They are copied, since the caller may use its arrays again."""
        self.gathered.append({heading: column.copy() for heading, column in block.items()})

    def finish(self) -> None:
        """Write what is left."""

    def abandon(self) -> None:
        """Let go of the file without finishing it."""

    def joined(self, heading: str) -> NDArray[Any]:
        """One column of the gathered blocks, which give it up."""
        return np.concatenate([block.pop(heading) for block in self.gathered])


class CsvSink(Sink):
    """UTF-8 text with commas, in which a float has the shortest digits that give it back."""

    def start(self, first: Block) -> None:
        self.labels = [protect(name) for name in self.names or ()]
        self.file.write((",".join(map(protect, self.headings)) + "\n").encode())

    def write(self, block: Block) -> None:
        step = max(_TEXT_CELLS // len(block), 1)
        for start in range(0, len(block["time"]), step):
            columns = [self._texts(name, block[name][start : start + step]) for name in block]
            rows = map(",".join, zip(*columns, strict=True))
            self.file.write(("\n".join(rows) + "\n").encode())

    def _texts(self, heading: str, column: NDArray[Any]) -> list[str]:
        if heading == "process" and self.names is not None:
            return [self.labels[code] for code in column.tolist()]
        return [repr(value) if value == value else "" for value in column.tolist()]


class ParquetSink(Sink):
    """Row groups of an even size, however small the blocks are."""

    def start(self, first: Block) -> None:
        self.arrow = optional_import("pyarrow", "tables")
        schema = self._table({heading: column[:0] for heading, column in first.items()}).schema
        if self.names is not None:
            schema = schema.with_metadata({PROCESS_NAMES: json.dumps(self.names)})
        self.writer = optional_import("pyarrow.parquet", "tables").ParquetWriter(self.file, schema)
        self.cells = 0

    def write(self, block: Block) -> None:
        super().write(block)
        # An array takes the room of about 16 cells even when it is empty.
        self.cells += len(block) * (len(block["time"]) + 16)
        if self.cells >= _GROUP_CELLS:
            self._flush()

    def finish(self) -> None:
        if self.gathered:
            self._flush()
        self.writer.close()

    def abandon(self) -> None:
        self.writer.close()

    def _flush(self) -> None:
        table = self._table({heading: self.joined(heading) for heading in self.headings})
        self.gathered, self.cells = [], 0
        self.writer.write_table(table)

    def _table(self, block: Block) -> Any:
        columns = dict(block)
        if self.names is not None:
            labels = self.arrow.array(self.names, self.arrow.string())
            columns["process"] = self.arrow.DictionaryArray.from_arrays(block["process"], labels)
        return self.arrow.table(columns)


class NpzSink(Sink):
    """An array for each column. The format cannot be appended to, so all rows wait in memory."""

    def finish(self) -> None:
        # np.savez would take a column called "file" for its own argument.
        with zipfile.ZipFile(self.file, "w") as archive:
            for heading in self.headings:
                self._store(archive, heading, self.joined(heading))
            if self.names is not None:
                self._store(archive, PROCESS_NAMES, np.array(self.names, dtype=str))

    @staticmethod
    def _store(archive: zipfile.ZipFile, name: str, array: NDArray[Any]) -> None:
        with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
            np.save(entry, array, allow_pickle=False)


SINKS: dict[str, type[Sink]] = {".csv": CsvSink, ".parquet": ParquetSink, ".npz": NpzSink}
