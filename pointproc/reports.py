"""Measurements at known times, such as daily counts of cases."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import listing, optional_import, suggest
from .labels import element_label
from .plot.canvas import Axes
from .plot.reports import plot_reports


class Reports:
    """What was measured at each of some increasing times. NaN is a missing measurement.

    Each column is named after a report of a model, and has the shape `(times, *shape)`.

    Attributes:
        time: When each report was made.
        columns: An array for each report.
    """

    __slots__ = ("columns", "time")

    def __init__(self, time: ArrayLike, /, **columns: ArrayLike) -> None:
        self.time = _numbers(time, "time")
        if self.time.ndim != 1 or not self.time.size:
            raise ValueError(f"time must list one or more times, and has shape {self.time.shape}")
        if (is_wrong := ~np.isfinite(self.time)).any():
            k = np.argmax(is_wrong)
            raise ValueError(f"time[{k}] is {self.time[k]}: times must be finite")
        if (is_wrong := np.diff(self.time) <= 0).any():
            k = np.argmax(is_wrong)
            raise ValueError(f"times must increase, and {self.time[k + 1]} follows {self.time[k]}")
        if not columns:
            raise ValueError("give the measurements by name, as in pp.Reports(days, cases=counts)")
        self.columns = {name: _numbers(x, f"the report {name!r}") for name, x in columns.items()}
        for name, values in self.columns.items():
            if values.shape[:1] != self.time.shape:
                raise ValueError(
                    f"the report {name!r} has the shape {values.shape}, and needs a row for each "
                    f"of the {len(self.time)} times"
                )
            if np.isinf(values).any():
                raise ValueError(f"the report {name!r} holds inf: write NaN for what is missing")

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, key: Any) -> Any:
        """The column of a name, or the reports that a slice or a boolean mask selects."""
        if not isinstance(key, str):
            return Reports(self.time[key], **{name: x[key] for name, x in self.columns.items()})
        if key not in self.columns:
            raise KeyError(f"there is no report {key!r}. {suggest(key, self.columns)}")
        return self.columns[key]

    def __repr__(self) -> str:
        missing = sum(np.isnan(values).sum() for values in self.columns.values())
        span = f"{len(self):,} times from t = {self.time[0]:g} to {self.time[-1]:g}"
        gaps = f"; {missing:,} missing" if missing else ""
        return f"<Reports of {listing(list(self.columns), 4)} at {span}{gaps}>"

    def to_pandas(self) -> Any:
        """A data frame by time, with a column for each report or element of one."""
        pandas = optional_import("pandas", "tables")
        return pandas.DataFrame(by_element(self.columns), pandas.Index(self.time, name="time"))

    def plot(self, ax: Any = None) -> Axes:
        """Draw each report over time, on the given Matplotlib axes or in a new figure."""
        return plot_reports(self.time, by_element(self.columns), {}, ax)


def by_element(columns: dict[str, NDArray[Any]], axis: int = 1) -> dict[str, NDArray[Any]]:
    """Each element of some arrays, from an axis on, under the name that a user would write."""
    return {
        element_label(name, values.shape[axis:], number): values[(..., *k)]
        for name, values in columns.items()
        for number, k in enumerate(np.ndindex(values.shape[axis:]))
    }


def _numbers(values: Any, what: str) -> NDArray[np.float64]:
    kind = np.asarray(values).dtype.kind
    if kind in "mM":
        raise TypeError(f"{what} holds dates or durations: pp.read_reports turns them into numbers")
    try:
        if kind not in "biufO":
            raise TypeError(f"they are of the type {np.asarray(values).dtype}")
        array: NDArray[np.float64] = np.ma.filled(
            np.ma.array(values, np.float64, copy=True), np.nan
        )
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what} must hold real numbers: {error}") from None
    return array
