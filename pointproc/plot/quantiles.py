"""Q-Q plots of rescaled gaps against the exponential law."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canvas import Axes, Panel, legend, show

_MOST_POINTS = 600
_MOST_NAMES = 10
_MOST_SAMPLES = 100


def plot_quantiles(samples: Mapping[str, NDArray[np.float64]], ax: Any) -> Axes:
    """Of many samples the largest are drawn. The band is that of the one of median size."""
    names = [name for name, gaps in samples.items() if gaps.size]
    largest = set(sorted(names, key=lambda name: -samples[name].size)[:_MOST_SAMPLES])
    note = f"the {len(largest)} busiest of {len(names):,} members" * (len(largest) < len(names))
    drawn = {name: samples[name] for name in names if name in largest}
    return show([Panel(partial(_draw, drawn), 4.2)], ax, None, note)


def _ranks(count: int) -> NDArray[np.intp]:
    """Ranks from the largest value down, which thin out where the points would overlap."""
    if count <= _MOST_POINTS:
        return np.arange(1, count + 1)
    return np.unique(np.geomspace(1, count, _MOST_POINTS).round().astype(np.intp))


def _quantile(count: int, level: float) -> NDArray[np.float64]:
    """That quantile of each rank's value among `count` exponential ones."""
    from scipy.special import betaincinv

    ranks = _ranks(count)
    values: NDArray[np.float64] = -np.log(betaincinv(ranks, count + 1 - ranks, 1 - level))
    return values


def _draw(samples: Mapping[str, NDArray[np.float64]], ax: Axes, is_ours: bool) -> None:
    count = sorted(gaps.size for gaps in samples.values())[len(samples) // 2]
    middle, low, high = (_quantile(count, level) for level in (0.5, 0.025, 0.975))
    band = ax.fill_between(middle, low, high, color="0.87", linewidth=0)
    ax.axline((0, 0), slope=1, color="0.35", linewidth=0.8)
    entries = []
    for name, gaps in samples.items():
        observed = np.sort(gaps)[gaps.size - _ranks(gaps.size)]
        (points,) = ax.plot(_quantile(gaps.size, 0.5), observed, ".", markersize=4)
        entries.append((points, name))
    is_named = 1 < len(samples) <= _MOST_NAMES
    legend(ax, [*entries * is_named, (band, "95% band")], is_ours and is_named)
    ax.set(xlabel="exponential quantile", ylabel="rescaled gap", xlim=(0, None), ylim=(0, None))
