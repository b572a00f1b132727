"""The progress bar and the watch on growth, which cost nothing until the work has proved long."""

import math
import sys
import threading
import time
from typing import Any, Self

import numpy as np

from .._engine import Request
from ..records import CheckedOptions, Sample
from .growth import Growth

_SECONDS_UNTIL_SHOWN = 1.0
_RUNS = "{l_bar}{bar}| {n:,}/{total:,} runs [{elapsed}<{remaining}]"
_TIME = "{l_bar}{bar}| t = {postfix[0]:.6g} [{elapsed}<{remaining}]"
_ENDLESS = "t = {postfix[0]:.6g} [{elapsed}]"


class Progress:
    """Is called with the time that a run has reached, or the number of runs that are done."""

    # These start in the class, since making a `Progress` is a good part of a small run.
    _bar: Any = None
    _growth: Growth | None = None
    _earlier = 0
    _due: float | None = None

    def __init__(
        self, wanted: object, options: CheckedOptions | Request, runs: int | None = None
    ) -> None:
        if wanted is not None:
            _checked(wanted)
        self._wanted, self._options, self._runs = wanted, options, runs
        if wanted:
            self._bar = self._open()

    def __call__(self, reached: float, sample: Sample | None = None) -> None:
        if sample is not None:
            self._growth = self._growth or Growth(self._options, self._runs is not None)
            self._growth(sample._replace(events=self._earlier + sample.events))
        if self._bar is None and self._wanted is None:
            now = time.monotonic()
            self._due = self._due or now + _SECONDS_UNTIL_SHOWN
            if now >= self._due:
                self._wanted = _is_watched()
                self._bar = self._open(reached) if self._wanted else None
        if self._bar is not None:
            self._bar.postfix = [reached]
            self._bar.update(self._done(reached) - self._bar.n)

    def end_part(self, reached: float, events: int, process: str) -> None:
        """Follows each part of a stream, which may be too short for the engine to report on."""
        self(reached, Sample(run=0, time=reached, events=events, size=0, busiest=process))
        self._earlier += events

    def close(self, reached: float | None = None) -> None:
        if self._bar is not None:
            if reached is not None:
                self(reached)
            self._bar.close()

    def _done(self, reached: float) -> float:
        options = self._options
        return int(reached) if self._runs else min(reached, options.t_end) - options.t_start

    def _open(self, reached: float | None = None) -> Any:
        # The text bar also works in notebooks, where the other would need ipywidgets.
        from tqdm import tqdm

        start, end = (0, self._runs) if self._runs else (self._options.t_start, self._options.t_end)
        has_end = start < end < math.inf
        reached = start if reached is None else reached
        return tqdm(
            total=end - start if has_end else None,
            initial=self._done(reached),
            postfix=[reached],
            bar_format=_RUNS if self._runs else _TIME if has_end else _ENDLESS,
            leave=self._due is None,
            miniters=0,
        )


class Counter:
    """A bar for a known number of pieces of work, which any thread may report."""

    def __init__(self, wanted: object, total: int, unit: str) -> None:
        from tqdm import tqdm

        is_shown = _is_watched() if _checked(wanted) is None else wanted
        delay, self._lock = 0 if wanted else _SECONDS_UNTIL_SHOWN, threading.Lock()
        layout = _RUNS.replace("runs", unit)
        self._bar = tqdm(
            total=total, disable=not is_shown, delay=delay, leave=bool(wanted), bar_format=layout
        )

    def advance(self) -> None:
        with self._lock:
            self._bar.update()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()


def _checked(wanted: object) -> object:
    if wanted is not None and not isinstance(wanted, bool | np.bool_):
        raise TypeError(f"progress must be True, False or None, not {wanted!r}")
    return wanted


def _is_watched() -> bool:
    """Whether errors go to a terminal or a notebook, and not to a pipe or a file."""
    is_terminal = getattr(sys.stderr, "isatty", bool)
    return bool(is_terminal()) or type(sys.stderr).__module__.startswith("ipykernel.")
