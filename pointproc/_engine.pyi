from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Reals: TypeAlias = NDArray[np.float64]

Log: TypeAlias = tuple[_Reals, NDArray[np.int32], list[_Reals], NDArray[np.int32] | None]
"""The time, the channel, each mark and the parent of events."""

class Memory(Protocol):
    """What a run remembers besides its states, as named arrays."""

    def items(self) -> Iterable[tuple[str, _Reals]]: ...

Record: TypeAlias = tuple[
    Sequence[float],  # status, t_end, rows, events, rejected, ode_steps
    NDArray[np.int64],  # events by channel
    _Reals | None,  # final outputs
    _Reals | None,  # saved times
    _Reals | None,  # saved rows
    Log | None,
    list[tuple[NDArray[np.int64], NDArray[np.float64]]],  # sparse state: rows of keys, and values
    tuple[str, int | None] | None,  # a failure's message, and the register to blame
    Memory | None,
]

Arrays: TypeAlias = tuple[_Reals, NDArray[np.int64], _Reals, _Reals, list[tuple[int, Record]]]
"""Summaries, counts, finals and rows of all runs, and the rest of the records that have more.

A summary ends with one more column than a record's: the run's method in a sweep, or else -1.
"""

_Progress: TypeAlias = Callable[[float, tuple[int, float, int, int, str] | None], object]
"""Is told the time or the runs done, and a sample of one run's growth."""

CATALOGUE: list[tuple[str, str, bool]]
KEY_LENGTH: int
MOST_TIES: int
STATUSES: list[str]
VERSION: str

class Invalid(ValueError): ...
class Failed(ValueError): ...
class Short(MemoryError): ...

class Replayer:
    def __init__(self, plan: bytes) -> None: ...
    def answer(
        self,
        setup: Setup,
        events: tuple[
            _Reals, NDArray[np.int32], NDArray[np.int32], list[tuple[int, int]], list[_Reals]
        ],
        span: tuple[float, float],
        question: tuple[str, bool],
        asked: tuple[int, int, _Reals],
    ) -> tuple[float, _Reals, _Reals, _Reals, str | None]: ...

class Setup:
    def __init__(self, program: bytes) -> None: ...
    def with_values(self, values: Sequence[tuple[int, _Reals]]) -> Setup: ...
    @property
    def remembers(self) -> bool: ...
    def refusal(self, method: int) -> str | None: ...
    def choose(self) -> tuple[str, str]: ...
    def enclose(self, sides: Sequence[tuple[int, float, float]]) -> tuple[float, float, bool]: ...

class Request:
    def __init__(
        self,
        span: tuple[float, float],
        saving: tuple[_Reals | None, bool, Sequence[int]],
        keep_events: bool,
        history: tuple[_Reals, NDArray[np.uint32], list[_Reals]] | None,
        limits: tuple[int, int],
        /,
    ) -> None: ...
    def resuming(
        self,
        part: int,
        memory: Sequence[tuple[str, _Reals]],
        sparse: Sequence[tuple[NDArray[np.int64], NDArray[np.float64]]],
    ) -> Request: ...

def run(
    setup: Setup,
    method: int,
    request: Request,
    seed: bytes,
    progress: _Progress | None,
) -> tuple[Record, BaseException | None, str | None]:
    """The record, what interrupted the run, and what to warn of."""

def ensemble(
    setup: Setup,
    method: int | None,
    request: Request,
    seed: bytes,
    runs: tuple[int, int, int, int],  # the first, how many, threads, and bytes for all events
    sweep: Sequence[tuple[int, _Reals]],
    progress: _Progress | None,
    /,
) -> tuple[tuple[Arrays, BaseException | None, str | None], int]:
    """As `run` answers, and the bytes of the records among the arrays."""

def room() -> int: ...
def cells(setup: Setup) -> _Reals: ...
def procedural_targets(size: int, degree: int, seed: int) -> NDArray[np.uint32]: ...
