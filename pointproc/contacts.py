"""A temporal network: a graph whose edges are active only during their contacts."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .edges import Edges, as_nodes, as_real
from .errors import ModelError


class Contacts(Edges):
    """An edge for each pair that is ever in contact, and the contacts, sorted by edge and time.

    Contact `k` makes the edge `edge[k]` active on `[start[k], end[k])`. Those of one edge that
    overlap or touch are one, and one of no length makes its edge and never activates it.
    """

    __slots__ = ("edge", "end", "start")

    edge: NDArray[np.int32]
    start: NDArray[np.float64]
    end: NDArray[np.float64]

    def __init__(
        self,
        size: int,
        source: ArrayLike,
        target: ArrayLike,
        start: ArrayLike,
        end: ArrayLike,
        names: Iterable[Hashable] | None = None,
        *,
        directed: bool = True,
    ) -> None:
        sources, targets = as_nodes(source, size, "source"), as_nodes(target, size, "target")
        if len(sources) != len(targets):
            raise ModelError(f"there are {len(sources)} sources but {len(targets)} targets")
        starts, ends = _times(start, "start", len(sources)), _times(end, "end", len(sources))
        if (is_wrong := ~(starts <= ends)).any():
            k = np.argmax(is_wrong)
            raise ModelError(
                f"contact {k} starts at {starts[k]} and ends at {ends[k]}: each needs two "
                "numbers, and cannot end before it starts"
            )
        if not directed:
            sources, targets = np.append(sources, targets), np.append(targets, sources)
            starts, ends = np.tile(starts, 2), np.tile(ends, 2)
        pairs, edge = np.unique(sources.astype(np.int64) * size + targets, return_inverse=True)
        super().__init__(size, *np.divmod(pairs, max(size, 1)), None, names)
        merged: tuple[NDArray[Any], ...] = _merged(edge.astype(np.int32), starts, ends)
        for field, array in zip(("edge", "start", "end"), merged, strict=True):
            array.flags.writeable = False
            object.__setattr__(self, field, array)

    def __reduce__(self) -> tuple[Any, ...]:
        return Contacts, self._arguments(np.arange(self.size), self.size, self.names)

    def __repr__(self) -> str:
        span = f" from t = {self.start.min():g} to {self.end.max():g}" if len(self.edge) else ""
        counts = f"{self.size:,} nodes, {len(self):,} edges, {len(self.edge):,} directed contacts"
        return f"<Contacts: {counts}{span}>"

    def renumbered(
        self, numbers: NDArray[Any], size: int, names: Iterable[Hashable] | None
    ) -> Contacts:
        return Contacts(*self._arguments(numbers, size, names))

    def _arguments(
        self, numbers: NDArray[Any], size: int, names: Iterable[Hashable] | None
    ) -> tuple[Any, ...]:
        """With a contact of no length on each edge, so that none is lost."""
        edge = np.append(self.edge, np.arange(len(self))).astype(np.intp)
        never = np.zeros(len(self))
        times = np.append(self.start, never), np.append(self.end, never)
        return size, numbers[self.source[edge]], numbers[self.target[edge]], *times, names

    def changes(self) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
        """Each time at which a contact starts or ends, in order, and its edge."""
        times, edges = np.append(self.start, self.end), np.tile(self.edge, 2)
        order = np.argsort(times, kind="stable")
        return times[order], edges[order]


def _times(values: ArrayLike, what: str, count: int) -> NDArray[np.float64]:
    times = as_real(values, f"the {what}s of the contacts").astype(np.float64)
    if times.shape not in ((), (count,)):
        raise ModelError(f"{count} contacts need as many {what}s, and not the shape {times.shape}")
    return np.broadcast_to(times, count)


def _merged(
    edge: NDArray[np.int32], start: NDArray[np.float64], end: NDArray[np.float64]
) -> tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.float64]]:
    lasts = start < end
    edge, start, end = edge[lasts], start[lasts], end[lasts]
    # With starts and ends sorted apart, all is over at an end if the next start comes later.
    by_start = np.lexsort((start, edge))
    edge, start, end = edge[by_start], start[by_start], end[np.lexsort((end, edge))]
    is_first = np.ones(len(edge), bool)
    is_first[1:] = (edge[1:] != edge[:-1]) | (start[1:] > end[:-1])
    return edge[is_first], start[is_first], end[np.roll(is_first, -1)]
