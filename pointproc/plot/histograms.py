"""How one number varies over the runs of an ensemble."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import PLAIN, Axes, Panel, legend, whole_ticks

_MOST_BINS = 50


def histogram_panels(samples: list[tuple[str, NDArray[Any]]], together: bool) -> list[Panel]:
    groups = [samples] if together else [[sample] for sample in samples]
    return [_panel(group) for group in groups]


def _panel(samples: list[tuple[str, NDArray[Any]]]) -> Panel:
    def draw(ax: Axes, is_ours: bool) -> None:
        entries = []
        for name, values in samples:
            finite = values[np.isfinite(values)]
            if len(finite) < len(values):
                name = f"{name} ({len(values) - len(finite):,} not finite)"
            counts, edges = np.histogram(finite, _edges(finite))
            entries.append((ax.stairs(counts, edges, fill=len(samples) == 1), name))
        if len(samples) == 1:
            ax.set_xlabel(entries[0][1], **PLAIN)
        else:
            legend(ax, entries, is_ours)
        if all(values.dtype.kind in "iu" for _, values in samples):
            whole_ticks(ax.xaxis)
        whole_ticks(ax.yaxis)
        ax.set_ylabel("runs")

    return Panel(draw, 2.0)


def _edges(values: NDArray[Any]) -> NDArray[Any]:
    """Bins of integers all hold equally many, or the histogram would show a false comb."""
    bins = int(np.clip(np.sqrt(len(values)), 5, _MOST_BINS))
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if values.dtype.kind in "iu" and high < 2**52:
        width = np.ceil((high - low + 1) / bins)
        return np.asarray(low - 0.5 + width * np.arange((high - low) // width + 2))
    if high - low <= 1e-12 * abs(high):
        return np.asarray(low + np.array([-0.5, 0.5]) * max(1.0, 1e-3 * abs(high)))
    return np.linspace(low, high, bins + 1)
