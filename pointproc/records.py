"""What crosses between Python and the engine, which makes these classes by their fields' names.

Pickles of results name this module, and hold the fields in their order.
"""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


class Status(IntEnum):
    """How a run ended, by the user's word for it."""

    finished = 0
    stopped = 1
    max_events = 2
    interrupted = 3
    failed = 4


class Method(NamedTuple):
    summary: str
    is_exact: bool


class Log(NamedTuple):
    """Events in time order."""

    time: Values
    channel: NDArray[np.int32]
    marks: list[Values]
    parent: NDArray[np.int32] | None = None


class Span(NamedTuple):
    """Where a process's channels, a quantity's cells or an output's values lie among all."""

    number: int
    first: int
    size: int
    is_array: bool
    kind: str
    shape: tuple[int, ...] = ()
    """That of an array of two or more dimensions, whose elements lie in C order. Else empty."""

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape of its values, of any number of dimensions."""
        return self.shape or (self.size,) * self.is_array


class CheckedOptions(NamedTuple):
    """The span of a run, what it keeps and its limits. They can be sent to another process."""

    t_start: float
    t_end: float
    save_at: Values | None
    saves_events: bool
    saved: dict[str, Span]
    """Where each saved output lies in a row."""
    keep_events: bool
    history: Log | None
    max_events: int
    max_memory: int


class Sparse(NamedTuple):
    """The elements of one sparse state. Each has a row of `KEY_LENGTH` keys."""

    keys: NDArray[np.int64]
    values: Values


class Failure(NamedTuple):
    message: str
    register: int | None
    """That of the part of a rate which has no bound."""


class Memory(Protocol):
    """What a run remembers besides its states, as named arrays."""

    def items(self) -> Iterable[tuple[str, Values]]: ...


class Past(NamedTuple):
    """What a run hands to the one that resumes it, besides its counts and variables."""

    memory: list[tuple[str, Values]]
    sparse: Sequence[Sparse]


class Ends(NamedTuple):
    """How the runs of an ensemble go on."""

    part: int
    """How often they have been resumed, this time included."""
    times: Values
    pasts: list[Past]
    """Both are by run. This is empty if no run has one."""
    changes: list[tuple[int, Values]]
    """New values for all runs, by the number of their quantity."""


class Record(NamedTuple):
    """What a run leaves behind. An empty array may be None."""

    status: Status
    t_end: float
    events: int
    rejected: int
    ode_steps: int
    counts: NDArray[np.int64]
    """The events of each channel."""
    finals: Values | None
    times: Values | None = None
    rows: Values | None = None
    """The saved outputs at each of the times, end to end."""
    log: Log | None = None
    sparse: Sequence[Sparse] = ()
    failure: Failure | None = None
    memory: Memory | None = None


class Summaries(NamedTuple):
    """How each run of an ensemble has ended: the fields of `_engine.SUMMARY`, in their order."""

    status: NDArray[np.int64]
    t_end: Values
    rows: NDArray[np.int64]
    """The number of saved times that a run has reached."""
    events: NDArray[np.int64]
    rejected: NDArray[np.int64]
    ode_steps: NDArray[np.int64]
    method: NDArray[np.int64]
    """A place in `_engine.METHODS`, or -1 for the method of the whole ensemble."""


class EnsembleRecord(NamedTuple):
    """What many runs leave behind. Each array is flat, and has one run after another."""

    summaries: NDArray[np.void]
    """Of the type `_engine.SUMMARY`."""
    counts: NDArray[np.int64]
    finals: Values
    rows: Values
    records: dict[int, Record]
    """By run, for what differs in size: events, rows at events, memory and failures."""

    @property
    def columns(self) -> Summaries:
        """Views of the summaries."""
        return Summaries._make(self.summaries[name] for name in Summaries._fields)


class Outcome(NamedTuple):
    """How the work on an ensemble ended."""

    record: EnsembleRecord
    raised: BaseException | None
    """What a signal handler or the report of progress ended the work with."""
    warning: str | None
    size: int
    """The bytes of its `records`."""


class Resampled(NamedTuple):
    """The particles of a filter after one report."""

    log_likelihood: float
    """The log of their mean weight."""
    ess: float
    ancestors: NDArray[np.uint32]
    outputs: Values
    """Those of each particle, if they were asked for."""
    failure: Failure | None


class Sample(NamedTuple):
    """How far one run has come."""

    run: int
    time: float
    events: int
    size: int
    """The bytes that it holds."""
    busiest: str
    """The process of the member that has fired most often."""


Watch = Callable[[float, Sample | None], object]
"""Is told the time or the runs done, and a sample of one run's growth."""


class Observed(NamedTuple):
    """Events to replay, and the span of time in which they were observed."""

    t_start: float
    t_end: float
    time: Values
    process: NDArray[np.int32]
    member: NDArray[np.int32]
    channels: list[tuple[int, int]]
    """The first channel and the size of each of the events' processes."""
    marks: list[Values]
    scores_marks: bool
    """Whether a likelihood includes the density of the marks."""


class Network(NamedTuple):
    """A linear Hawkes process whose links are in layers of one decay each, and its events."""

    baselines: Values
    decays: Values
    starts: NDArray[np.uint32]
    """Where the links of each layer into each channel start, and where the last end."""
    sources: NDArray[np.uint32]
    weights: Values
    time: Values
    channel: NDArray[np.uint32]
    t_start: float
    t_end: float


Question = Literal["likelihood", "gradient", "marks", "intensity", "compensator", "rescaling"]


class Answer(NamedTuple):
    """What a replay has found."""

    log_likelihood: float
    gradient: Values
    information: Values
    """Both are by cell. This is the sum of the squares of the events' terms in the gradient."""
    rows: Values
    impossible: str | None
    """What rules the events out."""
