"""Opens what `save` wrote, and checks all that a result relies on."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import KEY_LENGTH, SUMMARY
from ..archive import read_archive
from ..compiler.identity import Identity
from ..compiler.program import Names
from ..errors import FormatError
from ..machine import memory
from ..model.arguments import LARGEST_COUNT
from ..records import EnsembleRecord, Log, Span, Sparse, Status, Summaries, Values
from .catalogue import NAMES
from .context import Context, width_of
from .ensemble import EMPTY_RECORD, Ensemble
from .run import Run
from .storage import BLOCK_VALUES, VERSION, Path, count_columns

_OUTPUTS = ("count", "variable", "observable", "report")


class _DamageError(Exception):
    pass


def load(path: Path) -> Run | Ensemble:
    """The run or the ensemble that `save` wrote to a file."""
    arrays = read_archive(path, memory())
    if not {"version", "header"} <= arrays.keys():
        raise FormatError(
            f"{path} is no stored run or ensemble. For a table of events, use pp.read_events"
        )
    try:
        reader = _Reader(arrays)
        if (version := int(reader.array("version", "<i8"))) > VERSION:
            raise FormatError(
                f"{path} has format version {version}, and this pointproc reads up to version "
                f"{VERSION}: install a newer pointproc"
            )
        _require(version >= 1, "its version")
        return reader.result()
    except _DamageError as error:
        raise FormatError(f"{path} is damaged: there is a fault in {error}") from None


def _require(holds: object, what: str) -> None:
    if not holds:
        raise _DamageError(what)


def _field(table: Any, key: str, kind: Any) -> Any:
    is_there = isinstance(table, dict) and key in table
    _require(is_there and isinstance(table[key], kind), f"its header's {key!r}")
    return table[key]


def _texts(table: Any, key: str) -> list[str]:
    texts: list[str] = _field(table, key, list)
    _require(all(isinstance(text, str) for text in texts), f"its header's {key!r}")
    _require(len(set(texts)) == len(texts), f"its header's {key!r}")
    return texts


def _span(entry: Any) -> Span:
    types = {"number": int, "first": int, "size": int, "is_array": bool, "kind": str}
    span = Span(*(_field(entry, *field) for field in types.items()))
    if "shape" not in entry:
        return span
    shape = tuple(_field(entry, "shape", list))
    is_shape = 2 <= len(shape) <= 32 and all(type(n) is int and 0 <= n < 2**31 for n in shape)
    _require(is_shape and span.is_array and math.prod(shape) == span.size, "its header's 'shape'")
    return span._replace(shape=shape)


def _spans(header: Any, key: str, kinds: tuple[str, ...]) -> dict[str, Span]:
    spans = {name: _span(entry) for name, entry in _field(header, key, dict).items()}
    ordered, end = list(spans.values()), 0
    if key == "processes":
        ordered.sort(key=lambda span: span.number)
        _require([span.number for span in ordered] == list(range(len(spans))), f"its {key}")
    for span in ordered:
        is_placed = span.first == end or key == "quantities"
        is_sized = 0 <= span.size < 2**31 and (span.is_array or span.size == 1)
        _require(is_placed and is_sized and span.kind in kinds, f"its {key}")
        end += span.size
    return spans


def _context(header: Any, params: Mapping[str, Values]) -> Context:
    drawn, sparse = _field(header, "drawn", dict), _field(header, "sparse", dict)
    _require(all(type(n) is int and 1 <= n <= KEY_LENGTH for n in sparse.values()), "its sparse")
    names = Names(
        _field(header, "model", str | None),
        _spans(header, "processes", ("process",)),
        _spans(header, "quantities", ("parameter", "count", "variable")),
        _spans(header, "outputs", _OUTPUTS),
        tuple(_texts(header, "marks")),
        {process: tuple(_texts(drawn, process)) for process in drawn},
        sparse,
        frozenset(_texts(header, "moving")),
        Identity(_field(header, "identity", str)),
    )
    saved, part = _spans(header, "saved", _OUTPUTS), _field(header, "part", int)
    _require(saved.keys() <= names.outputs.keys(), "its saved names")
    _require(0 <= part < 2**63, "its part")
    for name, values in params.items():
        span = names.quantities.get(name)
        _require(span and span.kind == "parameter" and len(values) == span.size, "its params")
    methods, is_exact = _texts(header, "methods"), _field(header, "is_exact", bool)
    _require(methods, "its methods")
    t_start, is_endless = _field(header, "t_start", float), _field(header, "is_endless", bool)
    return Context(names, methods[0], t_start, is_endless, saved, is_exact, params, part)


class _Reader:
    def __init__(self, arrays: dict[str, NDArray[Any]]) -> None:
        self._arrays = arrays
        self._runs = 0

    def array(self, name: str, dtype: str, *shape: int | None) -> NDArray[Any]:
        """An array of this shape, in which None is any length."""
        array = self._arrays.pop(name, None)
        if array is None or array.dtype != dtype or array.ndim != len(shape):
            raise _DamageError(repr(name))
        _require(all(n in (None, m) for n, m in zip(shape, array.shape, strict=True)), repr(name))
        return np.require(array, array.dtype.newbyteorder("="), ["C", "W"])

    def result(self) -> Run | Ensemble:
        try:
            header = json.loads(self.array("header", "|u1", None).tobytes())
        except (ValueError, RecursionError):
            raise _DamageError("its header") from None
        given = enumerate(_texts(header, "params"))
        context = _context(header, {n: self.array(f"params.{k}", "<f8", None) for k, n in given})
        kind, seed, names = _field(header, "kind", str), _field(header, "seed", str), context.names
        _require(seed.isdecimal() and len(seed) < 80 and int(seed) < 2**256, "its seed")
        summaries = self._summaries(header)
        runs, rows = self._runs, summaries.rows
        _require(runs and (kind == "ensemble" or (kind, runs) == ("run", 1)), "its kind")
        counts = self.array("counts", "<i8", runs, width_of(names.processes))
        finals = self._table("final", (runs,), names.outputs)
        t = self.array("t", "<f8", None)
        is_shared = kind == "ensemble" and np.ndim(self._arrays.get("saved", 0)) == 3
        saved = self._table("saved", (runs, len(t)) if is_shared else (len(t),), context.saved)
        _require(((rows >= 0) & (rows <= len(t))).all(), "'rows'")
        _require(is_shared or rows.sum() == len(t), "'rows'")
        own = {} if is_shared else _slices(rows)
        logs, sparse = self._events(names), self._sparse(names)
        memories: dict[int, dict[str, Values]] = {}
        for name in _texts(header, "memory"):
            for k, values in self._by_run(f"memory.{name}", "<f8").items():
                memories.setdefault(k, {})[name] = values
        sweep = {
            name: self._swept(k, names.quantities.get(name))
            for k, name in enumerate(_texts(header, "sweep"))
        }
        starts = self._starts()
        _require(not self._arrays, f"{next(iter(self._arrays), '')!r}, which has no place in it")
        records = {}
        for k in sorted({*own, *logs, *sparse, *memories}):
            times, own_rows = (t[own[k]], saved[own[k]].ravel()) if k in own else (None, None)
            record = EMPTY_RECORD._replace(times=times, rows=own_rows, log=logs.get(k))
            records[k] = record._replace(sparse=sparse.get(k, ()), memory=memories.get(k))
        shared = saved.ravel() if is_shared else np.empty(0)
        packed = np.asarray(np.rec.fromarrays(list(summaries), SUMMARY), SUMMARY)
        whole = EnsembleRecord(packed, counts.ravel(), finals.ravel(), shared, records)
        times = t if is_shared else None
        ensemble = Ensemble(context, int(seed), times, runs, whole, sweep, starts)
        return ensemble.runs[0] if kind == "run" else ensemble

    def _summaries(self, header: Any) -> Summaries:
        status = self._codes("status", _texts(header, "statuses"), list(Status.__members__), None)
        self._runs = runs = len(status)
        method = self._codes("method", _texts(header, "methods"), NAMES, runs)
        t_end, rows = self.array("t_end", "<f8", runs), self.array("rows", "<i8", runs)
        _require(((rows >= 0) & (rows <= LARGEST_COUNT)).all(), "'rows'")
        events, rejected, ode_steps = self.array("stats", "<i8", runs, 3).T
        return Summaries(status, t_end, rows, events, rejected, ode_steps, method)

    def _codes(
        self, name: str, listed: list[str], known: list[str], runs: int | None
    ) -> NDArray[np.int64]:
        """Indices into a list of the header, as indices into this release's list."""
        codes = self.array(name, "|u1", runs)
        _require(set(listed) <= set(known) and (codes < len(listed)).all(), repr(name))
        return np.take(np.array([known.index(word) for word in listed], np.int64), codes)

    def _table(self, name: str, lead: tuple[int, ...], spans: Mapping[str, Span]) -> Values:
        table = self.array(name, "<f8", *lead, width_of(spans))
        if table.size and (is_count := count_columns(spans)).any():
            rows, step = table.reshape(-1, len(is_count)), math.ceil(BLOCK_VALUES / len(is_count))
            for start in range(0, len(rows), step):
                counts = rows[start : start + step, is_count]
                in_range = ((counts >= 0) & (counts <= LARGEST_COUNT)).all()
                _require(in_range and not (counts % 1).any(), repr(name))
                rows.view(np.int64)[start : start + step, is_count] = counts
        return table

    def _places(self, name: str, length: int) -> dict[int, slice]:
        sizes = self.array(f"{name}.sizes", "<i8", self._runs)
        _require(((sizes >= -1) & (sizes <= length)).all(), repr(name))
        _require(sizes.clip(0).sum() == length, repr(name))
        return _slices(sizes)

    def _by_run(self, name: str, dtype: str) -> dict[int, NDArray[Any]]:
        values = self.array(name, dtype, None)
        return {k: values[place] for k, place in self._places(name, len(values)).items()}

    def _events(self, names: Names) -> dict[int, Log]:
        if "events.time" not in self._arrays:
            return {}
        time = self.array("events.time", "<f8", None)
        channel = self.array("events.channel", "<i4", len(time))
        _require(((channel >= 0) & (channel < width_of(names.processes))).all(), "its events")
        marks = [self.array(f"events.mark.{k}", "<f8", len(time)) for k in range(len(names.marks))]
        parents = self._by_run("events.parent", "<i4") if "events.parent" in self._arrays else {}
        logs = {}
        for k, place in self._places("events.time", len(time)).items():
            times, parent = time[place], parents.get(k)
            _require(np.isfinite(times).all() and (times[1:] >= times[:-1]).all(), "its events")
            if parent is not None:
                _require(len(parent) == len(times), "its events")
                _require(((parent >= -1) & (parent < len(times))).all(), "its events")
            logs[k] = Log(times, channel[place], [values[place] for values in marks], parent)
        return logs

    def _sparse(self, names: Names) -> dict[int, list[Sparse]]:
        stored: dict[int, list[Sparse]] = {}
        for number, length in enumerate(names.sparse.values()):
            values = self.array(f"sparse.{number}", "<f8", None)
            keys = self.array(f"sparse.{number}.keys", "<i8", len(values), length)
            keys = np.pad(keys, ((0, 0), (0, KEY_LENGTH - length)))
            for k, place in self._places(f"sparse.{number}", len(values)).items():
                stored.setdefault(k, []).append(Sparse(keys[place], values[place]))
        _require(all(len(states) == len(names.sparse) for states in stored.values()), "its sparse")
        return stored

    def _swept(self, number: int, span: Span | None) -> Values:
        _require(span is not None, "its sweep")
        assert span is not None
        by_element = np.ndim(self._arrays.get(f"sweep.{number}", 0)) > 1
        return self.array(f"sweep.{number}", "<f8", self._runs, *span.axes * by_element)

    def _starts(self) -> Values | None:
        if "t_start" not in self._arrays:
            return None
        starts = self.array("t_start", "<f8", self._runs)
        _require(np.isfinite(starts).all(), "'t_start'")
        return starts


def _slices(sizes: NDArray[np.int64]) -> dict[int, slice]:
    """Where each run's part lies, for the runs whose size is not -1."""
    ends = sizes.clip(0).cumsum().tolist()
    return {k: slice(ends[k] - n, ends[k]) for k, n in enumerate(sizes.tolist()) if n >= 0}
