"""A symmetric matrix over the free parameters that is 0 outside some blocks."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..records import Values

Places = NDArray[np.intp]
"""Positions in the vector of free parameters."""


class Stack(NamedTuple):
    """The blocks of one size, shaped `(blocks, size)` and `(blocks, size, size)`."""

    places: Places
    matrices: Values


def stacked(blocks: Iterable[tuple[Places, Values]], count: int) -> list[Stack]:
    """Stacks that cover all `count` parameters, with a block of 0 for each that has none."""
    by_size, is_alone = defaultdict(list), np.ones(count, bool)
    for block in blocks:
        by_size[len(block[0])].append(block)
        is_alone[block[0]] = False
    stacks = [Stack(*map(np.array, zip(*same, strict=True))) for same in by_size.values()]
    if (alone := np.flatnonzero(is_alone)).size:
        stacks.append(Stack(alone[:, None], np.zeros((len(alone), 1, 1))))
    return stacks


def diagonals(matrices: Values) -> Values:
    """A view that can be written to."""
    view: Values = np.einsum("bkk->bk", matrices)
    return view


def outer(vectors: NDArray[np.generic]) -> Values:
    product: Values = np.multiply(vectors[:, :, None], vectors[:, None, :])
    return product


def times(matrices: Values, vectors: Values) -> Values:
    return (matrices @ vectors[..., None])[..., 0]
