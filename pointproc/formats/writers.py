"""Write events or states to a file, part by part, so that it appears whole or not at all."""

import contextlib
import math
import operator
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, Self

import numpy as np
from numpy.typing import ArrayLike

from ..atomic import replacing, writable
from ..errors import optional_import
from ..events import Events, mark_column
from ..labels import element_label
from ..masks import unmasked
from .tables.sinks import SINKS, Block, Sink


class _Writer:
    """Fills a temporary file that takes the place of `path` when the `with` block ends well."""

    def __init__(self, path: str | os.PathLike[str], names: tuple[str, ...] | None = None) -> None:
        suffix = Path(path).suffix.lower()
        if suffix not in SINKS:
            raise ValueError(f"cannot write {path}: its extension must be {', '.join(SINKS)}")
        self._path = writable(path)
        if suffix == ".parquet":
            optional_import("pyarrow.parquet", "tables")
        self._kind = SINKS[suffix]
        self._names = names
        self._file: BinaryIO | None = None
        self._sink: Sink | None = None

    def __enter__(self) -> Self:
        if self._file is not None:
            raise ValueError("a writer writes one file, in one `with` block")
        self._writing = self._write()
        self._writing.__enter__()
        return self

    def __exit__(self, *details: Any) -> None:
        self._writing.__exit__(*details)

    @contextlib.contextmanager
    def _write(self) -> Iterator[None]:
        with replacing(self._path) as self._file:
            try:
                yield
                (self._sink or self._append(self._no_rows(), None)).finish()
            finally:
                # On a full disk this fails too, and must not hide the first error.
                with contextlib.suppress(OSError, ValueError):
                    if self._sink is not None:
                        self._sink.close()

    def _no_rows(self) -> Block:
        """The columns of a file to which nothing was written."""
        return {"time": np.empty(0)}

    def _append(self, block: Block, run: int | None) -> Sink:
        if self._file is None or self._file.closed:
            raise ValueError("write inside the writer's `with` block")
        if run is not None:
            block = {"run": np.full(len(block["time"]), operator.index(run), np.int64), **block}
        if self._sink is None:
            self._sink = self._kind(self._file, block, self._names)
        types = {heading: column.dtype for heading, column in block.items()}
        if types != self._sink.types:
            odd = min(heading for heading, _ in types.items() ^ self._sink.types.items())
            raise ValueError(f"every part of a file needs the same columns, but {odd!r} differs")
        self._sink.write(block)
        return self._sink


class EventWriter(_Writer):
    """Writes the columns [run,] time, process, member, each mark [and parent].

    `names` are those of all processes, and `mark_names` those of all marks, that may occur.
    """

    def __init__(
        self, path: str | os.PathLike[str], names: Iterable[str], mark_names: Iterable[str] = ()
    ) -> None:
        self._codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
        super().__init__(path, tuple(self._codes))
        self._marks = tuple(mark_names)
        # For each run, how many events have been written and the time of the last.
        self._written: dict[int | None, tuple[int, float]] = {}
        self._renumbering = tuple(self._codes), np.arange(len(self._codes), dtype=np.int32)

    def write(self, events: Events, run: int | None = None) -> None:
        """Add the next events of a run. Their `parent` counts within `events`."""
        count, last = self._written.get(run, (0, -np.inf))
        if len(events) and events.time[0] < last:
            raise ValueError(
                f"these events start at {events.time[0]}, before the last one written, at {last}: "
                "give each run its own number with run="
            )
        block = self._block(events)
        if events.parent is not None:
            parent = events.parent.astype(np.int64)
            block["parent"] = np.where(parent < 0, -1, parent + count)
        self._append(block, run)
        if len(events):
            self._written[run] = (count + len(events), float(events.time[-1]))

    def _block(self, events: Events) -> Block:
        unknown = [name for name in events.marks if name not in self._marks]
        if events.names != self._renumbering[0]:
            unknown += [name for name in events.names if name not in self._codes]
        if unknown:
            raise ValueError(f"the writer was not told of the process or mark {unknown[0]!r}")
        if events.names != self._renumbering[0]:
            codes = np.array([self._codes[name] for name in events.names], dtype=np.int32)
            self._renumbering = events.names, codes
        process = self._renumbering[1][events.process]
        absent = np.broadcast_to(np.nan, len(events))
        marks = {mark_column(name): events.marks.get(name, absent) for name in self._marks}
        return {"time": events.time, "process": process, "member": events.member, **marks}

    def _no_rows(self) -> Block:
        return self._block(Events([], process=[]))


class StateWriter(_Writer):
    """Writes the columns [run,] time, and `name` for a scalar or each `name[i,j]` of an array."""

    def write(self, t: ArrayLike, states: Mapping[str, ArrayLike], run: int | None = None) -> None:
        """Add a row for each time; each state is shaped `(times,)` or `(times, *shape)`."""
        times = np.asarray(unmasked(t, "the times"), dtype=np.float64)
        if times.ndim != 1:
            raise ValueError(f"the times must be a 1-D array, not of shape {times.shape}")
        block: Block = {"time": times}
        for name, state in states.items():
            values = np.asarray(unmasked(state, repr(name)))
            if values.dtype.kind not in "biuf":
                raise TypeError(f"{name!r} must hold real numbers, not {values.dtype}")
            if not values.ndim or len(values) != len(times):
                raise ValueError(f"{name!r} has the shape {values.shape} for {len(times)} times")
            if values.dtype.kind == "b":
                values = values.astype(np.int64)
            if shape := values.shape[1:]:
                flat = values.reshape(len(times), math.prod(shape)).T
                columns = {element_label(name, shape, k): column for k, column in enumerate(flat)}
            else:
                columns = {f"state.{name}" if name in ("run", "time") else name: values}
            if twice := columns.keys() & block.keys():
                raise ValueError(f"two columns would be headed {min(twice)!r}")
            block.update(columns)
        self._append(block, run)
