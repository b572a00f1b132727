"""Writes results in the format of docs/stored-runs.md. A run is stored as an ensemble of one."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._engine import STATUSES
from ..compiler.program import Span
from ..formats.archive import Blocks, write_archive
from .catalogue import NAMES
from .context import Context, width_of
from .options import Values

if TYPE_CHECKING:
    from .._engine import Arrays, Record

VERSION = 1
BLOCK_VALUES = 2**20

Path = str | os.PathLike[str]


def save_run(path: Path, context: Context, seed: int, record: Record) -> None:
    summary, counts, finals = record[:3]
    none = np.empty(0)
    summaries = np.array([*summary, -1])
    arrays = (summaries, counts, none if finals is None else finals, none, [(0, record)])
    _save(path, "run", context, seed, None, arrays, {})


def save_ensemble(
    path: Path,
    context: Context,
    seed: int,
    times: Values | None,
    arrays: Arrays,
    sweep: Mapping[str, Values],
) -> None:
    _save(path, "ensemble", context, seed, times, arrays, sweep)


def count_columns(spans: Mapping[str, Span]) -> NDArray[np.bool_]:
    """Which values of a row are counts, and so in memory the bits of integers."""
    kinds = [span.kind == "count" for span in spans.values()]
    return np.repeat(np.array(kinds, bool), [span.size for span in spans.values()])


def methods(context: Context, summaries: Values) -> tuple[list[str], NDArray[np.intp]]:
    """The methods that runs had, and each run's place in that list."""
    chosen = np.where(summaries[:, 6] < 0, NAMES.index(context.method), summaries[:, 6])
    used, places = np.unique(chosen.astype(np.intp), return_inverse=True)
    return [NAMES[number] for number in used], places


def _save(
    path: Path,
    kind: str,
    context: Context,
    seed: int,
    times: Values | None,
    arrays: Arrays,
    sweep: Mapping[str, Values],
) -> None:
    summaries, counts, finals, rows, ragged = arrays
    names, summaries = context.names, summaries.reshape(-1, 7)
    runs, records = len(summaries), dict(sorted(ragged, key=lambda item: item[0]))
    memories = {
        k: dict(record[8].items()) for k, record in records.items() if record[8] is not None
    }
    remembered = sorted({name for memory in memories.values() for name in memory})
    used, method = methods(context, summaries)
    lists = {"methods": used, "sweep": list(sweep), "memory": remembered}
    header = _header(kind, context, seed) | lists
    stored = {
        "version": _whole(VERSION, "<i8"),
        "header": _whole(np.frombuffer(json.dumps(header).encode(), np.uint8), "|u1"),
        "status": _whole(summaries[:, 0], "|u1"),
        "method": _whole(method, "|u1"),
        "t_end": _whole(summaries[:, 1]),
        "rows": _whole(summaries[:, 2], "<i8"),
        "stats": _whole(summaries[:, 3:6], "<i8"),
        "counts": _whole(counts.reshape(runs, width_of(names.processes)), "<i8"),
        "final": _table((runs,), [finals], names.outputs),
    }
    if times is not None:
        stored |= {"t": _whole(times), "saved": _table((runs, len(times)), [rows], context.saved)}
    else:
        stored["t"] = _joined([r[3] for r in records.values() if r[3] is not None], "<f8")
        own_rows = [record[4] for record in records.values() if record[4] is not None]
        stored["saved"] = _table(stored["t"].shape, own_rows, context.saved)
    for option, values in (("params", context.params), ("sweep", sweep)):
        stored |= {f"{option}.{k}": _whole(array) for k, array in enumerate(values.values())}
    stored |= _events(records, runs, len(names.marks))
    for k, length in enumerate(names.sparse.values()):
        cells = {run: record[6][k] for run, record in records.items() if record[6]}
        keys = {run: rows[:, :length] for run, (rows, _) in cells.items()}
        stored |= _ragged(f"sparse.{k}", runs, {r: values for r, (_, values) in cells.items()})
        stored[f"sparse.{k}.keys"] = _joined(list(keys.values()), "<i8", length)
    for name in remembered:
        parts = {k: memory[name] for k, memory in memories.items() if name in memory}
        stored |= _ragged(f"memory.{name}", runs, parts)
    write_archive(path, stored)


def _header(kind: str, context: Context, seed: int) -> dict[str, Any]:
    names = context.names
    tables = {
        "processes": names.processes,
        "quantities": names.quantities,
        "outputs": names.outputs,
        "saved": context.saved,
    }
    return {
        "kind": kind,
        "model": names.model,
        "identity": names.identity.digest,
        "is_exact": context.is_exact,
        "t_start": context.t_start,
        "is_endless": context.is_endless,
        "seed": str(seed),
        "part": context.part,
        "statuses": list(STATUSES),
        **{
            what: {name: span._asdict() for name, span in table.items()}
            for what, table in tables.items()
        },
        "marks": names.marks,
        "drawn": names.drawn,
        "sparse": names.sparse,
        "moving": sorted(names.moving),
        "params": list(context.params),
    }


def _whole(array: Any, dtype: str = "<f8") -> Blocks:
    return Blocks(np.shape(array), dtype, [array])


def _joined(parts: Sequence[Any], dtype: str, *width: int) -> Blocks:
    return Blocks((sum(map(len, parts)), *width), dtype, parts)


def _ragged(name: str, runs: int, parts: Mapping[int, Any]) -> dict[str, Blocks]:
    sizes = np.full(runs, -1)
    sizes[list(parts)] = list(map(len, parts.values()))
    return {name: _joined(list(parts.values()), "<f8"), f"{name}.sizes": _whole(sizes, "<i8")}


def _events(records: Mapping[int, Record], runs: int, marks: int) -> dict[str, Blocks]:
    logs = {k: record[5] for k, record in records.items() if record[5] is not None}
    if not logs:
        return {}
    stored = _ragged("events.time", runs, {k: log[0] for k, log in logs.items()})
    stored["events.channel"] = _joined([log[1] for log in logs.values()], "<i4")
    for k in range(marks):
        stored[f"events.mark.{k}"] = _joined([log[2][k] for log in logs.values()], "<f8")
    parents = {k: log[3] for k, log in logs.items() if log[3] is not None}
    if parents:
        stored |= _ragged("events.parent", runs, parents)
        stored["events.parent"] = stored["events.parent"]._replace(dtype="<i4")
    return stored


def _table(lead: tuple[int, ...], parts: Sequence[Values], spans: Mapping[str, Span]) -> Blocks:
    width, is_count = width_of(spans), count_columns(spans)

    def blocks() -> Iterator[Values]:
        for part in parts if width else ():
            rows, step = part.reshape(-1, width), math.ceil(BLOCK_VALUES / width)
            for start in range(0, len(rows), step):
                block = rows[start : start + step]
                yield np.where(is_count, block.view(np.int64), block)

    return Blocks((*lead, width), "<f8", blocks())
