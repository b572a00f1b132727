"""A row for each member with a tick for each event, or their density where ticks would merge."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .canvas import PLAIN, Axes, Panel, colour_bar, matplotlib, member_ticks, short
from .choices import Members, Window, check_members

_MOST_TICKS = 30_000
_MOST_TICKS_IN_A_ROW = 600
_MOST_VECTOR_TICKS = 5_000
_MOST_NAMES = 40
_IMAGE_ROWS, _IMAGE_COLUMNS = 200, 500
_TALLEST_BAND = 5


class EventColumns(Protocol):
    """Events in time order. `process` indexes `names`."""

    time: NDArray[np.float64]
    process: NDArray[np.int32]
    names: tuple[str, ...]
    member: NDArray[np.int32]


class Band(NamedTuple):
    """The events of one process, each in one of the rows that `members` numbers."""

    name: str
    time: NDArray[np.float64]
    row: NDArray[Any]
    members: Sequence[int] | NDArray[np.int64]
    is_family: bool


def bands_of(
    events: EventColumns, sizes: Mapping[str, int | None], members: Members, until: float
) -> list[Band]:
    """A band for each process in `sizes`, which holds None for one that is not a family."""
    order = np.argsort(
        events.process[: np.searchsorted(events.time, until, "right")], kind="stable"
    )
    starts = np.searchsorted(events.process[order], np.arange(len(events.names) + 1))
    codes = {name: code for code, name in enumerate(events.names)}
    bands = []
    for name, size in sizes.items():
        own = order[starts[codes[name]] : starts[codes[name] + 1]]
        time, row = events.time[own], events.member[own]
        if size is None or members is None:
            bands.append(Band(name, time, row, range(size or 1), size is not None))
            continue
        check_members(members, name, size)
        kept, ranked = np.isin(row, members), np.argsort(members)
        rank = ranked[np.searchsorted(members[ranked], row[kept])]
        bands.append(Band(name, time[kept], rank, members, True))
    return bands


def raster(bands: list[Band], window: Window) -> Panel:
    bands = [
        band._replace(time=band.time[first:], row=band.row[first:])
        for band in bands
        for first in [np.searchsorted(band.time, window[0])]
    ]
    if len(bands) > _MOST_NAMES:
        rows = np.repeat(np.arange(len(bands)), [len(band.time) for band in bands])
        time = np.concatenate([band.time for band in bands])
        bands, unit = [Band("", time, rows, range(len(bands)), True)], "process"
    else:
        unit = "member"
    heights = np.array([min(len(band.members), _TALLEST_BAND) for band in bands])
    is_one_family = len(bands) == 1 and bands[0].is_family

    def draw(ax: Axes, is_ours: bool) -> None:
        if is_one_family:
            count = len(bands[0].members)
            _draw_bands(ax, bands, [(-0.5, count - 0.5)], window, unit, is_ours)
            member_ticks(ax, bands[0].members)
            ax.set_ylabel(f"{unit} of {short(bands[0].name)}".removesuffix(" of "), **PLAIN)
            return
        # The first process is at the top, and a gap sets each apart.
        tops = -np.cumsum([0, *heights[:-1] + 0.25])
        _draw_bands(ax, bands, list(zip(tops - heights, tops, strict=True)), window, unit, is_ours)
        labels = [
            short(band.name) + (f"\n({len(band.members):,})" if band.is_family else "")
            for band in bands
        ]
        ax.set_yticks(tops - heights / 2, labels, fontsize="small", **PLAIN)
        ax.tick_params(axis="y", length=0)

    return Panel(draw, float(np.clip(0.2 * heights.sum(), 2.4 if is_one_family else 0.8, 9)))


def _draw_bands(
    ax: Axes, bands: list[Band], spans: list[Window], window: Window, unit: str, is_ours: bool
) -> None:
    bottom, top = spans[-1][0], spans[0][1]
    points = ax.get_position().height * ax.figure.bbox.height * 72 / ax.figure.dpi / (top - bottom)
    dense = []
    for band, (low, high) in zip(bands, spans, strict=True):
        count, pitch = len(band.time), (high - low) / len(band.members)
        most = min(_MOST_TICKS, _MOST_TICKS_IN_A_ROW * len(band.members))
        if count > most and window[0] < window[1]:
            dense.append((_density(band, window), (*window, low, high)))
            continue
        ax.plot(
            band.time,
            low + (band.row + 0.5) * pitch,
            linestyle="",
            marker="|",
            markersize=np.clip(0.8 * pitch * points, 1.0 if count > 5000 else 2.0, 40),
            markeredgewidth=0.5 if count > 5000 else 0.8,
            rasterized=count > _MOST_VECTOR_TICKS,
        )
    if dense:
        norm = _norm(np.concatenate([rates.ravel() for rates, _ in dense]))
        style: dict[str, Any] = {"aspect": "auto", "origin": "lower", "interpolation": "nearest"}
        for rates, extent in dense:
            image = ax.imshow(rates, "magma_r", norm, extent=extent, **style)
        each = f" per {unit}" if any(band.is_family for band in bands) else ""
        colour_bar(ax, image, f"rate{each}", is_ours)
    ax.set_ylim(bottom, top)


def _density(band: Band, window: Window) -> NDArray[np.float64]:
    """Events per unit of time and row, in cells that hold several events on average."""
    size = len(band.members)
    rows = min(size, _IMAGE_ROWS)
    columns = int(np.clip(len(band.time) / rows / 10, 60, _IMAGE_COLUMNS))
    width = (window[1] - window[0]) / columns
    column = np.minimum(((band.time - window[0]) / width).astype(np.int64), columns - 1)
    row = band.row.astype(np.int64) * rows // size
    counts = np.bincount(row * columns + column, minlength=rows * columns).reshape(rows, columns)
    # Cells differ by one in how many members they hold, which would show as stripes.
    held = np.diff(-(-np.arange(rows + 1) * size // rows))
    rates: NDArray[np.float64] = counts / (width * held[:, None])
    return rates


def _norm(rates: NDArray[np.float64]) -> Any:
    """Logarithmic if a linear scale would leave much of the picture blank."""
    positive, colors = rates[rates > 0], matplotlib("colors")
    if positive.max() > 30 * np.quantile(positive, 0.25):
        return colors.LogNorm(positive.min() / 2, positive.max())
    return colors.Normalize(0, positive.max())
