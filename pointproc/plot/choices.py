"""Checks the options of `plot`."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import suggest
from ..masks import unmasked

Members = NDArray[np.int64] | None
Window = tuple[float, float]


class Choices(NamedTuple):
    """The options that the pictures of events, of a run and of an ensemble share."""

    names: Sequence[object]
    kind: str | None
    members: Any
    window: Any
    ax: Any
    intensity: Any = None

    def checked(self, *kinds: str) -> Choices:
        """With one of these kinds, and with `members` as `Members`."""
        if (kind := self.kind) is not None and kind not in kinds:
            raise ValueError(f"kind must be one of {', '.join(map(repr, kinds))}, not {kind!r}")
        return self if self.members is None else self._replace(members=_members(self.members))


def chosen_names(given: Iterable[object], known: Collection[str]) -> list[str]:
    """Names given as text, as symbols or in lists."""
    names = [
        str(name)
        for item in given
        for name in (item if isinstance(item, list | tuple | np.ndarray) else [item])
    ]
    for name in names:
        if name not in known:
            raise ValueError(f"there is no {name!r} to draw. {suggest(name, known)}")
    return list(dict.fromkeys(names))


def _members(members: Any) -> Members:
    numbers = np.atleast_1d(unmasked(members, "members"))
    if numbers.ndim != 1 or numbers.dtype.kind not in "iu" or not numbers.size:
        raise TypeError(f"members must be an integer or a sequence of integers, not {members!r}")
    if numbers.min() < 0 or len(np.unique(numbers)) < len(numbers):
        raise ValueError(f"members are numbered from 0 and are drawn once each, not {members!r}")
    return numbers.astype(np.int64)


def check_members(members: Members, name: str, size: int) -> None:
    if members is not None and members.max() >= size:
        raise ValueError(f"{name!r} has no member {members.max()}: they run from 0 to {size - 1}")


def chosen_window(window: Any, whole: Window) -> Window:
    if window is None:
        return whole
    try:
        start, end = map(float, window)
    except (TypeError, ValueError):
        raise TypeError(f"window must be (start, end), not {window!r}") from None
    if not -math.inf < start < end < math.inf:
        raise ValueError(f"window must be finite and start before it ends, not {window!r}")
    return start, end


def chosen_intensity(intensity: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    unmasked(intensity, "intensity")
    try:
        times, values = (np.asarray(part, dtype=np.float64) for part in intensity)
    except (TypeError, ValueError):
        raise TypeError("intensity must be a pair of arrays, (times, values)") from None
    if times.ndim != 1 or not values.ndim or len(values) != len(times) or not values.size:
        raise ValueError(
            "the values of intensity must be shaped (times,) or (times, *shape), "
            f"and are {values.shape} for times shaped {times.shape}"
        )
    if not (np.isfinite(times).all() and (np.diff(times) >= 0).all()):
        raise ValueError("the times of intensity must be finite and in increasing order")
    return times, values.reshape(len(times), -1) if values.ndim > 2 else values
