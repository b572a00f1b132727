from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import records as r

_Context = TypeVar("_Context")

METHODS: dict[str, r.Method]
SUMMARY: np.dtype[np.void]
"""It has the fields of `Summaries`."""
KEY_LENGTH: int
MOST_TIES: int
VERSION: str

class Invalid(ValueError): ...
class Short(MemoryError): ...

class Features:
    """Sums over earlier events at sorted times, and more. Tables come flat, row by row."""

    @staticmethod
    def applied(opcode: str, a: r.Values, b: r.Values) -> r.Values: ...
    @staticmethod
    def traces(
        events: r.Values, amplitudes: r.Values, times: r.Values, decay: float, orders: int
    ) -> r.Values:
        """A row of the sums of `age**k * exp(-decay * age)` for each `k` below `orders`."""
    @staticmethod
    def mixtures(
        events: r.Values, amplitudes: r.Values, times: r.Values, decays: r.Values, weights: r.Values
    ) -> r.Values:
        """A row for each row of `weights`, which are those of exponentials with these decays."""
    @staticmethod
    def slopes(network: r.Network) -> tuple[float, r.Values, r.Values] | None:
        """The log-likelihood, a row for each baseline, and a row for each link's weight and decay.
        A row has the derivatives, and then the sums of the squares of the events' terms."""
    @staticmethod
    def first_doubt(network: r.Network) -> tuple[float, int, float] | None:
        """The first time after which a rate may be negative, with its channel and its value."""

class Replayer:
    def __init__(self, plan: bytes) -> None: ...
    def answer(
        self,
        setup: Setup,
        events: r.Observed,
        question: r.Question,
        channels: tuple[int, int],
        times: r.Values,
    ) -> r.Answer:
        """An intensity or a compensator is that of `(first, size)` channels, at `times`."""

class Setup:
    """A program or values that cannot be set up raise a `ModelError`."""

    def __init__(self, program: bytes) -> None: ...
    def with_values(self, values: Sequence[tuple[int, r.Values]]) -> Setup: ...
    @property
    def remembers(self) -> bool: ...
    def cells(self) -> r.Values: ...
    def refusal(self, method: str) -> str | None: ...
    def has_lanes(self, method: str) -> bool: ...
    def paths(self, method: str) -> list[str]: ...
    def choose(self) -> tuple[str, str]: ...
    def enclose(self, sides: Sequence[tuple[int, float, float]]) -> tuple[float, float]: ...

class Request:
    t_start: float
    t_end: float
    max_events: int
    max_memory: int
    def __init__(self, options: r.CheckedOptions) -> None: ...
    def resuming(self, part: int, past: r.Past, earlier: Setup, setup: Setup) -> Request:
        """`earlier` has the values with which the run has ended, and `setup` the new ones."""
    def choose(self, setup: Setup) -> str: ...

class Particles:
    def __init__(
        self, setup: Setup, method: str, request: Request, count: int, seed: bytes, threads: int
    ) -> None: ...
    def step(
        self,
        time: float,
        measured: list[tuple[int, r.Values]],
        sweep: list[tuple[int, r.Values]],
        keeps_outputs: bool,
    ) -> r.Resampled: ...
    def ends(self) -> list[r.Record]: ...

class Law:
    def __init__(self, setup: Setup) -> None: ...
    def support(self) -> tuple[float, float]: ...
    def log_density(self, values: r.Values) -> r.Values: ...
    def sample(self, count: int, seed: bytes) -> list[float]: ...

class PlainCalls(Generic[_Context]):
    """Reads the arguments of `Simulator.run` where they are plain and valid."""

    def __init__(
        self,
        setup: Setup,
        asked: str | None,
        method: str,
        is_discretised: bool,
        names: object,
        symbols: Sequence[type],
        context: type[_Context],
    ) -> None:
        """An instance of one of `symbols` stands for its `name`."""
    def read(
        self,
        t_end: object,
        t_start: object,
        save_at: object,
        save: object,
        keep_events: object,
        params: object,
        initial: object,
        max_events: object,
        max_memory: object,
    ) -> tuple[Request, Setup, _Context] | None:
        """None leaves the arguments to `simulation/options.py`."""

def run(
    setup: Setup, method: str, request: Request, seed: bytes, progress: r.Watch | None
) -> tuple[r.Record, BaseException | None, str | None]:
    """The record, with what was raised and a warning as in an `Outcome`."""

def ensemble(
    setup: Setup,
    method: str | None,
    request: Request,
    seed: bytes,
    progress: r.Watch | None,
    *,
    first: int,
    runs: int,
    threads: int,
    room: int,
    to_resume: int,
    sweep: Sequence[tuple[int, r.Values]],
    ends: r.Ends | None,
) -> r.Outcome:
    """`room` is the bytes that the records of all runs may take, and `to_resume` those that one
    may keep only so that it can be resumed.

    With `ends`, the setup and the sweep hold the values with which the earlier runs have ended.
    """

def room(may_be_old: bool) -> int: ...
def procedural_targets(size: int, degree: int, seed: int) -> NDArray[np.uint32]: ...
