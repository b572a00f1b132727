"""Second derivatives by independent blocks of cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...records import Values
from .arrays import Indices

_LARGEST = 4000


class Block(NamedTuple):
    """The second derivatives among some cells, which are sorted."""

    cells: Indices
    matrix: Values


def disjoint(blocks: Sequence[Block]) -> list[Block] | None:
    """Their sum, as blocks that share no cell. None if one would be too large to factorise."""
    blocks = [block for block in blocks if len(block.cells)]
    labels = np.arange(max((block.cells[-1] + 1 for block in blocks), default=0))
    is_taken = np.zeros(len(labels), bool)
    for cells, _ in blocks:
        if is_taken[cells].any():
            labels[np.isin(labels, labels[cells])] = labels[cells].min()
        else:
            labels[cells] = cells[0]
        is_taken[cells] = True
    groups: dict[int, list[Block]] = {}
    for block in blocks:
        groups.setdefault(labels[block.cells[0]], []).append(block)
    joined = []
    for group in groups.values():
        if len(group) == 1:
            joined += group
            continue
        cells = np.unique(np.concatenate([block.cells for block in group]))
        if len(cells) > _LARGEST:
            return None
        joined.append(Block(cells, np.zeros((len(cells), len(cells)))))
        for block in group:
            places = cells.searchsorted(block.cells)
            joined[-1].matrix[np.ix_(places, places)] += block.matrix
    return joined
