"""The chart of the comparison with the peers."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from .report import number
from .workloads import WORKLOADS


def draw(ratios: Mapping[str, float], path: Path) -> None:
    from matplotlib.figure import Figure

    names = sorted(ratios, key=ratios.__getitem__)
    figure = Figure(figsize=(8, 1.2 + 0.27 * len(names)), layout="constrained")
    ax = figure.subplots()
    labels = [f"{name} against {WORKLOADS[name].peer.name}" for name in names]
    bars = ax.barh(labels, [ratios[name] - 1 for name in names], left=1, height=0.6)
    for place, name in enumerate(names):
        target = WORKLOADS[name].target or WORKLOADS[name].floor
        (mark,) = ax.plot(target or float("nan"), place, "k|", markersize=11)
        edge = max(ratios[name], target or 0, 1)
        ax.text(1.15 * edge, place, f"{number(ratios[name])} x", va="center", fontsize=9)
    ax.axvline(1, color="black", linewidth=0.8)
    ax.set(xscale="log", xlabel="times as fast as the peer", ylim=(-0.7, len(names) - 0.3))
    ax.set_xlim(min(0.8, 0.8 * min(ratios.values())), 6 * max(ratios.values()))
    ax.legend([bars, mark], ["measured", "target"], loc="lower right", frameon=False)
    ax.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
