"""Writes results in the format of docs/stored-runs.md. A run is stored as an ensemble of one."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import SUMMARY
from ..archive import Blocks, write_archive
from ..atomic import replacing, writable
from ..records import EnsembleRecord, Record, Span, Status, Summaries, Values
from .catalogue import NAMES
from .context import Context, width_of

VERSION = 2
"""The newest format. A result that needs nothing of it is stored in format 1."""
BLOCK_VALUES = 2**20

Path = str | os.PathLike[str]


def save_run(path: Path, context: Context, seed: int, record: Record) -> None:
    none, rows = np.empty(0), 0 if record.times is None else len(record.times)
    summary = (record.status, record.t_end, rows, record.events, record.rejected, record.ode_steps)
    summaries = np.array([(*summary, -1)], SUMMARY)
    finals = none if record.finals is None else record.finals
    whole = EnsembleRecord(summaries, record.counts, finals, none, {0: record})
    save(path, context, seed, whole, None, {}, kind="run")


def count_columns(spans: Mapping[str, Span]) -> NDArray[np.bool_]:
    """Which values of a row are counts, and so in memory the bits of integers."""
    kinds = [span.kind == "count" for span in spans.values()]
    return np.repeat(np.array(kinds, bool), [span.size for span in spans.values()])


def methods(context: Context, summaries: Summaries) -> tuple[list[str], NDArray[np.intp]]:
    """The methods that runs had, and each run's place in that list."""
    chosen = np.where(summaries.method < 0, NAMES.index(context.method), summaries.method)
    used, places = np.unique(chosen, return_inverse=True)
    return [NAMES[number] for number in used], places


def save(
    path: Path,
    context: Context,
    seed: int,
    record: EnsembleRecord,
    times: Values | None,
    sweep: Mapping[str, Values],
    starts: Values | None = None,
    kind: str = "ensemble",
) -> None:
    names, summaries = context.names, record.columns
    runs, records = len(record.summaries), {k: record.records[k] for k in sorted(record.records)}
    memories = {k: dict(r.memory.items()) for k, r in records.items() if r.memory is not None}
    remembered = sorted({name for memory in memories.values() for name in memory})
    used, method = methods(context, summaries)
    lists = {"methods": used, "sweep": list(sweep), "memory": remembered}
    header = _header(kind, context, seed) | lists
    stats = [summaries.events, summaries.rejected, summaries.ode_steps]
    stored = {
        "version": _whole(_version(context, sweep, starts), "<i8"),
        "header": _whole(np.frombuffer(json.dumps(header).encode(), np.uint8), "|u1"),
        "status": _whole(summaries.status, "|u1"),
        "method": _whole(method, "|u1"),
        "t_end": _whole(summaries.t_end),
        "rows": _whole(summaries.rows, "<i8"),
        "stats": _whole(np.column_stack(stats), "<i8"),
        "counts": _whole(record.counts.reshape(runs, width_of(names.processes)), "<i8"),
        "final": _table((runs,), [record.finals], names.outputs),
    }
    if times is not None:
        stored["t"] = _whole(times)
        stored["saved"] = _table((runs, len(times)), [record.rows], context.saved)
    else:
        stored["t"] = _joined([r.times for r in records.values() if r.times is not None], "<f8")
        own_rows = [r.rows for r in records.values() if r.rows is not None]
        stored["saved"] = _table(stored["t"].shape, own_rows, context.saved)
    if starts is not None:
        stored["t_start"] = _whole(starts)
    for option, values in (("params", context.params), ("sweep", sweep)):
        stored |= {f"{option}.{k}": _whole(array) for k, array in enumerate(values.values())}
    stored |= _events(records, runs, len(names.marks))
    for k, length in enumerate(names.sparse.values()):
        states = {run: r.sparse[k] for run, r in records.items() if r.sparse}
        keys = [state.keys[:, :length] for state in states.values()]
        stored |= _by_run(f"sparse.{k}", runs, {run: state.values for run, state in states.items()})
        stored[f"sparse.{k}.keys"] = _joined(keys, "<i8", length)
    for name in remembered:
        parts = {k: memory[name] for k, memory in memories.items() if name in memory}
        stored |= _by_run(f"memory.{name}", runs, parts)
    with replacing(writable(path)) as file:
        write_archive(file, stored)


def _version(context: Context, sweep: Mapping[str, Values], starts: Values | None) -> int:
    names = context.names
    tables = names.processes, names.quantities, names.outputs
    has_shapes = any(span.shape for table in tables for span in table.values())
    sweeps_states = any(names.quantities[name].kind != "parameter" for name in sweep)
    has_reports = any(span.kind == "report" for span in names.outputs.values())
    return 2 if has_shapes or has_reports or sweeps_states or starts is not None else 1


def _header(kind: str, context: Context, seed: int) -> dict[str, Any]:
    names = context.names

    def listed(spans: Mapping[str, Span]) -> dict[str, Any]:
        return {
            name: {key: value for key, value in span._asdict().items() if value != ()}
            for name, span in spans.items()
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
        "statuses": list(Status.__members__),
        "processes": listed(names.processes),
        "quantities": listed(names.quantities),
        "outputs": listed(names.outputs),
        "saved": listed(context.saved),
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


def _by_run(
    name: str, runs: int, parts: Mapping[int, Any], dtype: str = "<f8"
) -> dict[str, Blocks]:
    """The runs' parts end to end, and their sizes: -1 for a run that has none."""
    sizes = np.full(runs, -1)
    sizes[list(parts)] = list(map(len, parts.values()))
    return {name: _joined(list(parts.values()), dtype), f"{name}.sizes": _whole(sizes, "<i8")}


def _events(records: Mapping[int, Record], runs: int, marks: int) -> dict[str, Blocks]:
    logs = {k: record.log for k, record in records.items() if record.log is not None}
    if not logs:
        return {}
    stored = _by_run("events.time", runs, {k: log.time for k, log in logs.items()})
    stored["events.channel"] = _joined([log.channel for log in logs.values()], "<i4")
    for k in range(marks):
        stored[f"events.mark.{k}"] = _joined([log.marks[k] for log in logs.values()], "<f8")
    parents = {k: log.parent for k, log in logs.items() if log.parent is not None}
    if parents:
        stored |= _by_run("events.parent", runs, parents, "<i4")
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
