"""An ensemble in batches on a Dask client or an executor, which does all the scheduling."""

from __future__ import annotations

import concurrent.futures as futures
import functools
import pickle
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _engine
from .._engine import Request, Setup
from ..errors import SimulationError
from ..machine import cores
from ..records import CheckedOptions, Ends, EnsembleRecord, Outcome, Sample, Status, Values, Watch
from .capacity import room_for_events
from .growth import Growth
from .options import as_request

_SHORTEST_BATCH_SECONDS = 0.5
_LONGEST_BATCH_SECONDS = 20.0
_BATCHES_A_SECOND = 20
_BATCH_BYTES = 2**26
_WAIT_SECONDS = 0.05
_JOBS_KEPT = 4

_loaded: dict[str, tuple[Job, Setup, Request]] = {}
_loading = threading.Lock()


class Starts(NamedTuple):
    """Some runs of an ensemble, and what they start from that differs between them."""

    runs: range
    sweep: list[tuple[int, Values]]
    """For each quantity that differs, its values with a row for each run."""
    ends: Ends | None = None

    def part(self, first: int, count: int) -> Starts:
        some, ends = slice(first, first + count), self.ends
        sweep = [(quantity, values[some]) for quantity, values in self.sweep]
        ends = ends and ends._replace(times=ends.times[some], pasts=ends.pasts[some])
        return Starts(self.runs[some], sweep, ends)


class Job(NamedTuple):
    """All that the batches of one ensemble share. It holds no SymPy object."""

    version: str
    program: bytes
    values: list[tuple[int, Values]]
    method: str | None
    options: CheckedOptions
    key: bytes
    threads: int
    to_resume: int
    """The bytes that a run may keep only so that it can be resumed."""

    def run(self, setup: Setup, request: Request, starts: Starts, watch: Watch) -> Outcome:
        """Some of its runs, on the threads of this process."""
        return _engine.ensemble(
            setup,
            self.method,
            request,
            self.key,
            watch,
            first=starts.runs.start,
            runs=len(starts.runs),
            threads=self.threads,
            room=room_for_events(),
            to_resume=self.to_resume,
            sweep=[(quantity, values.ravel()) for quantity, values in starts.sweep],
            ends=starts.ends,
        )


class _Batch(NamedTuple):
    name: str
    starts: Starts


class _Done(NamedTuple):
    outcome: Outcome
    seconds: float


class _Ended(Exception):
    """The caller no longer waits for a batch."""


# The jobs that this process waits for, so that its own threads can drop the others.
_awaited: set[str] = set()


def run_batch(batch: _Batch, packed: bytes | None) -> _Done | None:
    """Runs in a worker. Gives None if it needs the job and was not sent it."""
    with _loading:
        if batch.name not in _loaded:
            if packed is None:
                return None
            _load(batch.name, pickle.loads(packed))
        job, setup, request = _loaded[batch.name]
    was_awaited = batch.name in _awaited
    growth = Growth(job.options, names_runs=True)

    def watch(_: float, sample: Sample | None) -> None:
        if sample is not None:
            growth(sample)
        if was_awaited and batch.name not in _awaited:
            raise _Ended

    start = time.perf_counter()
    try:
        outcome = job.run(setup, request, batch.starts, watch)
    except _engine.Short as short:
        raise SimulationError(f"a worker cannot start a batch of runs, as {short}") from None
    if outcome.raised is not None:
        raise outcome.raised
    return _Done(outcome, time.perf_counter() - start)


def _load(name: str, job: Job) -> None:
    if job.version != _engine.VERSION:
        raise RuntimeError(
            f"a worker has pointproc {_engine.VERSION} and the caller has {job.version}: "
            "install the same version on all"
        )
    setup = Setup(job.program)
    if len(_loaded) >= _JOBS_KEPT:
        del _loaded[next(iter(_loaded))]
    setup = setup.with_values(job.values) if job.values else setup
    _loaded[name] = job, setup, as_request(job.options)


class _Executor:
    """A worker cannot be addressed, so the job goes with the first batches and to who asks."""

    def __init__(self, executor: Any, packed: bytes) -> None:
        self._executor, self._packed = executor, packed
        self._unsent = self.workers()

    def workers(self) -> int:
        return int(getattr(self._executor, "_max_workers", None) or cores())

    def submit(self, batch: _Batch, was_missed: bool) -> futures.Future[Any]:
        self._unsent -= 1
        packed = self._packed if was_missed or self._unsent >= 0 else None
        future: futures.Future[Any] = self._executor.submit(run_batch, batch, packed)
        return future


class _Dask:
    """The job is a task's result, so Dask copies it once to each worker and can make it again."""

    def __init__(self, client: Any, packed: bytes) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._packed = client.submit(bytes, packed, pure=False)
        self._counted = (0.0, 1)

    def workers(self) -> int:
        # A cluster may grow while it works.
        if time.monotonic() > self._counted[0]:
            threads = sum(self._client.nthreads().values())
            self._counted = (time.monotonic() + 1, max(threads, 1))
        return self._counted[1]

    def submit(self, batch: _Batch, was_missed: bool) -> futures.Future[Any]:
        # Dask would search a batch for further tasks if it were an argument.
        work = functools.partial(run_batch, batch)
        future: futures.Future[Any] = self._executor.submit(work, self._packed)
        return future


def check_client(client: object) -> None:
    if not (hasattr(client, "get_executor") or isinstance(client, futures.Executor)):
        raise TypeError(
            "client must be a Dask Client or a concurrent.futures.Executor, "
            f"not {type(client).__name__}"
        )
    if _is_closed(client):
        raise ValueError(
            "the Dask client is closed: call ensemble inside its `with` block, or make a new Client"
        )


def _is_closed(client: object) -> bool:
    return getattr(client, "status", None) in ("closing", "closed")


def _explained(error: BaseException, client: object) -> BaseException:
    """Dask and executors tell of lost work by errors without a message."""
    is_lost = isinstance(error, Exception) and _is_closed(client)
    if not (is_lost or isinstance(error, futures.CancelledError)):
        return error
    explained = SimulationError(
        "the client was closed, or cancelled a batch of runs, before the ensemble was done: keep "
        "it open until ensemble returns"
    )
    explained.__cause__ = error
    return explained


def _arrays(record: EnsembleRecord) -> list[np.ndarray[Any, Any]]:
    return [record.summaries, record.counts, record.finals, record.rows]


class Dispatcher:
    """Hands out batches, as few as the caller can keep up with, and puts their results in place."""

    def __init__(self, job: Job, starts: Starts, blank: EnsembleRecord) -> None:
        self._job, self._starts, self._runs = job, starts, len(blank.summaries)
        self._name = uuid.uuid4().hex
        self._record = blank
        size = sum(array.nbytes for array in _arrays(blank))
        self._most = max(1, _BATCH_BYTES * self._runs // size)
        self._size, self._handed, self._done = 1, 0, 0
        self._bytes, self._room = 0, room_for_events()
        self._warning: str | None = None

    def run(self, client: Any, progress: Callable[[float], None]) -> Outcome:
        """An exception ends it early, and so does a failed run."""
        raised = None
        waiting: dict[futures.Future[Any], _Batch] = {}
        _awaited.add(self._name)
        try:
            kind = _Dask if hasattr(client, "get_executor") else _Executor
            pool = kind(client, pickle.dumps(self._job))
            while self._done < self._runs:
                while self._handed < self._runs and len(waiting) < 2 * pool.workers():
                    batch = self._next(pool.workers())
                    waiting[pool.submit(batch, False)] = batch
                ready, _ = futures.wait(waiting, _WAIT_SECONDS, futures.FIRST_COMPLETED)
                is_over = False
                for future in ready:
                    batch, result = waiting.pop(future), future.result()
                    if result is None:
                        waiting[pool.submit(batch, True)] = batch
                    else:
                        is_over |= self._place(batch, pool.workers(), result)
                if is_over:
                    break
                progress(self._done)
        except (Exception, KeyboardInterrupt) as error:
            raised = _explained(error, client)
        finally:
            _awaited.discard(self._name)
            for future in waiting:
                future.cancel()
        return Outcome(self._record, raised, self._warning, self._bytes)

    def _next(self, workers: int) -> _Batch:
        first, left = self._handed, self._runs - self._handed
        # The last batches shrink, so that the workers end together.
        share = max(left // (2 * workers), self._size // 8, 1)
        runs = min(self._size, self._most, share, left)
        self._handed += runs
        return _Batch(self._name, self._starts.part(first, runs))

    def _place(self, batch: _Batch, workers: int, done: _Done) -> bool:
        """Returns whether a run of the batch has failed."""
        (record, _, warning, size), seconds = done
        first, runs = batch.starts.runs.start, len(batch.starts.runs)
        self._warning = self._warning or warning
        for whole, part in zip(_arrays(self._record), _arrays(record), strict=True):
            start = first * (whole.size // self._runs)
            np.copyto(whole[start : start + part.size], part)
        self._record.records.update((first + k, rest) for k, rest in record.records.items())
        self._done += runs
        wanted = np.clip(
            workers / _BATCHES_A_SECOND, _SHORTEST_BATCH_SECONDS, _LONGEST_BATCH_SECONDS
        )
        fitting = runs * wanted / max(seconds, 1e-9)
        self._size = max(1, int(min(fitting, 64 * runs, _BATCH_BYTES * runs / (size or 1))))
        self._bytes += size
        if self._bytes > self._room:
            raise SimulationError(
                f"the events, rows and sparse states of the runs so far take "
                f"{self._bytes / 1e9:.1f} GB, over half of the memory: pass keep_events=False and "
                "save at given times, or ask for fewer runs at a time"
            )
        return bool((record.columns.status == Status.failed).any())
