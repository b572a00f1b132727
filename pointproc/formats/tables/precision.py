"""Tell the user of times that doubles cannot hold apart, or that may be in another unit."""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext

import numpy as np
from numpy.typing import NDArray

from .table import Table

EXACT = Context(prec=60, traps=[])
"""Enough digits for the difference of any two times."""

# The share of the gap between two events that rounding may change.
_TOLERANCE = Decimal("0.01")
# The seconds from 1970 to 1980 and to 2100.
_UNIX = 315_532_800, 4_102_444_800


def warn_of_rounding(
    table: Table,
    column: int,
    times: NDArray[np.float64],
    exact: Callable[[int], Decimal],
    cure: str,
) -> bool:
    """Warn, and return True, if `times` have other gaps than the `exact` ones of their rows."""
    cells, order = table.cells(column), np.argsort(times, kind="stable")
    ordered = times[order]
    with np.errstate(over="ignore"):
        close = np.diff(ordered) <= np.spacing(np.abs(ordered[1:])) * float(4 / _TOLERANCE)
    with localcontext(EXACT):
        for first, second in zip(
            order[:-1][close].tolist(), order[1:][close].tolist(), strict=True
        ):
            if cells[first] == cells[second]:
                continue
            gap = exact(second) - exact(first)
            rounded = Decimal(times[second]) - Decimal(times[first])
            if abs(gap - rounded) > _TOLERANCE * abs(gap):
                cause = (
                    f"has more digits than a double holds: its gap to the time on {table.place} "
                    f"{table.places[first]} becomes {float(rounded):g}, and is {float(abs(gap)):g}"
                )
                table.warn(second, column, f"{cause}. {cure}")
                return True
    return False


def warn_of_unix_unit(table: Table, column: int, times: NDArray[np.float64]) -> None:
    """Unix times are in seconds, unless their size says otherwise."""
    for power, unit in enumerate(("milliseconds", "microseconds", "nanoseconds"), 1):
        low, high = (float(end * 1000**power) for end in _UNIX)
        if len(times) and low <= times.min() and times.max() <= high:
            cause = (
                f"looks like a Unix time in {unit}, not seconds. It is read as it is, so the "
                f"model's unit of time must be {unit}. To confirm that, pass origin=, the number "
                "to count from"
            )
            table.warn(0, column, cause)
