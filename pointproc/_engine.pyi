from collections.abc import Callable, Sequence
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .records import (
    Answer,
    EnsembleRecord,
    Log,
    Method,
    Observed,
    Outcome,
    Record,
    Sample,
    Sparse,
    Values,
)

_Progress: TypeAlias = Callable[[float, Sample | None], object]
"""Is told the time or the runs done, and a sample of one run's growth."""

METHODS: dict[str, Method]
SUMMARY: np.dtype[np.void]
"""A run's `status`, `t_end`, `rows`, `events`, `rejected`, `ode_steps` and `method`.

The last is a place in `METHODS`, or -1 for the method of the whole ensemble.
"""
KEY_LENGTH: int
MOST_TIES: int
VERSION: str

class Invalid(ValueError): ...
class Failed(ValueError): ...
class Short(MemoryError): ...

class Question:
    likelihood: ClassVar[Question]
    gradient: ClassVar[Question]
    intensity: ClassVar[Question]
    compensator: ClassVar[Question]
    rescaling: ClassVar[Question]

class Replayer:
    def __init__(self, plan: bytes) -> None: ...
    def answer(
        self,
        setup: Setup,
        events: Observed,
        question: Question,
        *,
        t_start: float,
        t_end: float,
        marks: bool,
        first: int,
        size: int,
        times: Values,
    ) -> Answer:
        """An intensity or a compensator is that of `size` channels from `first`, at `times`."""

class Setup:
    def __init__(self, program: bytes) -> None: ...
    def with_values(self, values: Sequence[tuple[int, Values]]) -> Setup: ...
    @property
    def remembers(self) -> bool: ...
    def refusal(self, method: str) -> str | None: ...
    def choose(self) -> tuple[str, str]: ...
    def enclose(self, sides: Sequence[tuple[int, float, float]]) -> tuple[float, float, bool]: ...

class Request:
    def __init__(
        self,
        *,
        t_start: float,
        t_end: float,
        save_at: Values | None,
        saves_events: bool,
        outputs: Sequence[int],
        keep_events: bool,
        history: Log | None,
        max_events: int,
        max_memory: int,
    ) -> None: ...
    def resuming(
        self, part: int, memory: Sequence[tuple[str, Values]], sparse: Sequence[Sparse]
    ) -> Request: ...

def run(
    setup: Setup, method: str, request: Request, seed: bytes, progress: _Progress | None
) -> Outcome[Record]: ...
def ensemble(
    setup: Setup,
    method: str | None,
    request: Request,
    seed: bytes,
    progress: _Progress | None,
    *,
    first: int,
    runs: int,
    threads: int,
    room: int,
    sweep: Sequence[tuple[int, Values]],
) -> Outcome[EnsembleRecord]:
    """`room` is the bytes that the records of all runs may take."""

def room() -> int: ...
def cells(setup: Setup) -> Values: ...
def procedural_targets(size: int, degree: int, seed: int) -> NDArray[np.uint32]: ...
