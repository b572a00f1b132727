"""Events in time order: what a run records, and what a likelihood or a history is given."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import optional_import, suggest, warn
from .masks import unmasked
from .plot.canvas import Axes
from .plot.choices import Choices
from .plot.events import plot_events

MAX_MEMBER = 2**31 - 1


class Events:
    """Events sorted by time; those at one instant keep the order in which they are given.

    `process` is one name for all events or a name for each, `member` numbers the member of a
    family from 0, and `marks` maps a name to a value for each event, NaN where it has none.

    Attributes:
        time: When each event happened.
        process: Its process, as an index into `names`.
        names: The names of the processes.
        member: Its member, or 0 outside a family.
        marks: An array for each mark.
        parent: The index of its cause, or -1 if that is not among these events; None if causes
            were not recorded.
    """

    __slots__ = ("marks", "member", "names", "parent", "process", "time")

    time: NDArray[np.float64]
    process: NDArray[np.int32]
    names: tuple[str, ...]
    member: NDArray[np.int32]
    marks: dict[str, NDArray[np.float64]]
    parent: NDArray[np.signedinteger[Any]] | None

    def __init__(
        self,
        time: ArrayLike,
        process: str | Iterable[str] = "event",
        member: ArrayLike | None = None,
        marks: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        times = _numbers(time, "time")
        if not np.isfinite(times).all():
            event = np.argmin(np.isfinite(times))
            raise ValueError(f"time[{event}] is {times[event]}: times must be finite")
        _warn_of_lost_digits(np.asarray(time), times)
        count = len(times)
        order = np.argsort(times, kind="stable")
        codes, self.names = _processes(process, count)
        self.time = times[order]
        self.process = codes[order]
        self.member = _members(member, count)[order]
        self.parent = None
        self.marks = {}
        if marks is not None and not hasattr(marks, "items"):
            raise TypeError(f"marks must be {{name: values}}, not {type(marks).__name__}")
        for name, values in () if marks is None else marks.items():
            if not isinstance(name, str):
                raise TypeError(f"the name of a mark must be a string, not {name!r}")
            self.marks[name] = _numbers(values, f"the mark {name!r}", count)[order]

    @classmethod
    def _adopt(
        cls,
        time: NDArray[np.float64],
        process: NDArray[np.int32],
        names: tuple[str, ...],
        member: NDArray[np.int32],
        marks: dict[str, NDArray[np.float64]],
        parent: NDArray[np.signedinteger[Any]] | None,
    ) -> Events:
        """Take over arrays that are already valid and in time order, with no copy or check."""
        self = object.__new__(cls)
        self.time = time
        self.process = process
        self.names = names
        self.member = member
        self.marks = marks
        self.parent = parent
        return self

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        shown = ", ".join(self.names[:4])
        if len(self.names) > 4:
            shown += f" and {len(self.names) - 4:,} more"
        span = f" from t = {self.time[0]:g} to {self.time[-1]:g}" if len(self) else ""
        marks = f"; marks: {', '.join(self.marks)}" if self.marks else ""
        return f"<Events: {len(self):,} of {shown or 'no process'}{span}{marks}>"

    def __getitem__(self, selection: slice | ArrayLike) -> Events:
        """The events that a slice or a boolean mask selects."""
        if isinstance(selection, slice):
            if selection.indices(len(self))[2] < 0:
                raise ValueError("events stay in time order: a slice cannot step backwards")
            return self._take(selection)
        mask = np.asarray(unmasked(selection, "the selection"))
        if mask.dtype != bool or mask.ndim != 1:
            raise TypeError(
                "select events with a slice or a boolean mask; for single values use the arrays, "
                "such as events.time[k] and events.marks[name]"
            )
        if len(mask) != len(self):
            raise IndexError(f"the mask has {len(mask)} entries for {len(self)} events")
        return self._take(mask)

    def _take(self, index: slice | NDArray[Any]) -> Events:
        parent = None
        if self.parent is not None:
            causes = self.parent[index]
            # The extra last entry sends -1 to itself.
            renumbered = np.full(len(self) + 1, -1, dtype=np.int64)
            renumbered[:-1][index] = np.arange(len(causes))
            parent = renumbered[causes]
        marks = {name: values[index] for name, values in self.marks.items()}
        return self._adopt(
            self.time[index], self.process[index], self.names, self.member[index], marks, parent
        )

    def times(self, process: str, member: int | None = None) -> NDArray[np.float64]:
        """The times of one process's events: of all its members, or of one."""
        if process not in self.names:
            raise ValueError(f"there is no process {process!r}. {suggest(process, self.names)}")
        selected = self.process == self.names.index(process)
        if member is not None:
            if isinstance(member, tuple):
                raise TypeError(
                    f"member is one number, also in a family over several indices: for {member} "
                    f"pass np.ravel_multi_index({member}, shape)"
                )
            if operator.index(member) < 0:
                raise ValueError(f"members are numbered from 0, so there is no member {member}")
            selected &= self.member == member
        times: NDArray[np.float64] = self.time[selected]
        return times

    def plot(
        self,
        *names: object,
        kind: str | None = None,
        members: ArrayLike | None = None,
        window: tuple[float, float] | None = None,
        intensity: tuple[ArrayLike, ArrayLike] | None = None,
        ax: Any = None,
    ) -> Axes:
        """Draw the events of the named processes, or of all. The options are those of a run's."""
        return plot_events(self, Choices(names, kind, members, window, ax, intensity))

    def to_pandas(self) -> Any:
        """A data frame of time, process (categorical), member, each mark and any parent."""
        pandas = optional_import("pandas", "tables")
        columns = {
            "time": self.time,
            "process": pandas.Categorical.from_codes(self.process, list(self.names)),
            "member": self.member,
            **{mark_column(name): values for name, values in self.marks.items()},
        }
        if self.parent is not None:
            columns["parent"] = self.parent
        return pandas.DataFrame(columns)


def mark_column(name: str) -> str:
    """The heading of a mark in a table of events, which must not be that of a fixed column."""
    fixed = ("run", "time", "process", "member", "parent")
    taken = name.casefold().split(".")[0] in fixed or name.startswith("mark.")
    return f"mark.{name}" if taken else name


def encode_labels(labels: Iterable[Any]) -> tuple[NDArray[np.int32], tuple[Any, ...]]:
    """A code for each label, and the different labels in order of first appearance."""
    labels = labels.tolist() if isinstance(labels, np.ndarray) else list(labels)
    codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(codes.__getitem__, labels), np.int32, len(labels)), tuple(codes)


def _numbers(values: ArrayLike, what: str, count: int | None = None) -> NDArray[np.float64]:
    array = np.asarray(values)
    if array.dtype.kind in "mM":
        raise TypeError(
            f"{what} holds dates or durations: convert them to numbers, as in "
            "(dates - origin) / np.timedelta64(1, 'D')"
        )
    if array.dtype.kind not in "biufO":
        raise TypeError(f"{what} must hold real numbers, not values of type {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"{what} must be a 1-D array, not of shape {array.shape}")
    if count is not None and len(array) != count:
        raise ValueError(f"{what} has {len(array)} values for {count} events")
    if isinstance(values, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(values), np.nan, array)
    try:
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what} must hold real numbers: {error}") from None


def _warn_of_lost_digits(given: NDArray[Any], times: NDArray[np.float64]) -> None:
    if given.dtype.kind != "f" and np.abs(times).max(initial=0) >= 2**53:
        for exact, rounded in zip(given.tolist(), times.tolist(), strict=True):
            if exact != rounded:
                warn(
                    f"the time {exact} has more digits than a double holds, and becomes "
                    f"{rounded:.0f}. Subtract the first time from all"
                )
                return


def _processes(
    process: str | Iterable[str], count: int
) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    if isinstance(process, str):
        return np.zeros(count, np.int32), (str(process),)
    if not isinstance(process, Iterable):
        raise TypeError(f"process must be a name, or a name for each event, not {process!r}")
    codes, names = encode_labels(process)
    for name in names:
        if not isinstance(name, str):
            raise TypeError(
                f"the name of a process must be a string, not {name!r}; "
                "numbers within one family go in member="
            )
    if len(codes) != count:
        raise ValueError(f"process has {len(codes)} names for {count} events")
    return codes, tuple(map(str, names))


def _members(member: ArrayLike | None, count: int) -> NDArray[np.int32]:
    if member is None:
        return np.zeros(count, np.int32)
    if np.ndim(member) == 2:
        raise ValueError(
            "member holds one number for each event, also in a family over several indices: "
            "pass np.ravel_multi_index((i, j), shape)"
        )
    values = _numbers(np.full(count, member) if np.ndim(member) == 0 else member, "member", count)
    valid = (values >= 0) & (values <= MAX_MEMBER) & (values == np.floor(values))
    if not valid.all():
        event = np.argmin(valid)
        raise ValueError(
            f"member[{event}] is {values[event]:g}: a member is an integer from 0 to {MAX_MEMBER:,}"
        )
    return values.astype(np.int32)
