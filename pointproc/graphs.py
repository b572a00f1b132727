"""Standard graphs to give to `Model.graph`, each built in time proportional to its edges."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .contacts import Contacts
from .edges import MAX_NODES, Edges, Procedural, as_nodes, both_ways, from_matrix, node_count
from .machine import shortage
from .masks import unmasked

__all__ = [
    "cascade",
    "complete",
    "contacts",
    "erdos_renyi",
    "lattice",
    "procedural",
    "stochastic_block",
]

_BYTES_PER_EDGE = 64
_Seed = int | np.random.SeedSequence | np.random.Generator | None


def erdos_renyi(n: int, p: float, directed: bool = False, seed: _Seed = None) -> Edges:
    """`n` nodes, of which each pair is joined with probability `p`, with no self-loops.

    An undirected pair is joined both ways. With `directed`, each way is drawn on its own.
    """
    if np.ndim(p) != 0:
        raise TypeError("p is one probability: stochastic_block takes a matrix of them")
    return stochastic_block([n], [[p]], directed, seed)


def stochastic_block(
    sizes: Sequence[int], probabilities: ArrayLike, directed: bool = False, seed: _Seed = None
) -> Edges:
    """Blocks of `sizes` nodes, numbered block by block, with no self-loops.

    A node of block `a` acts on a node of block `b` with probability `probabilities[a][b]`.
    Unless `directed`, pairs are joined both ways, and the matrix must be symmetric.
    """
    counts = [node_count(count) for count in sizes]
    size = node_count(sum(counts))
    chances = np.asarray(unmasked(probabilities, "probabilities"), dtype=np.float64)
    if chances.shape != (len(counts), len(counts)):
        raise ValueError(
            f"{len(counts)} blocks need a {len(counts)} by {len(counts)} matrix of probabilities, "
            f"not one of shape {chances.shape}"
        )
    invalid = chances[~((chances >= 0) & (chances <= 1))]
    if invalid.size:
        raise ValueError(f"a probability must be from 0 to 1, not {invalid[0]}")
    if not directed and not np.allclose(chances, chances.T, rtol=1e-12, atol=0):
        raise ValueError(
            "the probabilities of an undirected graph must be symmetric: "
            "make them so, or pass directed=True"
        )

    generator = np.random.default_rng(seed)
    starts = np.cumsum([0, *counts])
    sources, targets = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for a, b in np.argwhere(chances if directed else np.triu(chances)):
        if counts[a] and counts[b]:
            cells = _successes(counts[a] * counts[b], chances[a, b], generator)
            rows, columns = np.divmod(cells, counts[b])
            sources.append(rows + starts[a])
            targets.append(columns + starts[b])
    source, target = np.concatenate(sources), np.concatenate(targets)
    keep = source != target if directed else source < target
    build = Edges if directed else both_ways
    return build(size, source[keep], target[keep])


def cascade(n: int) -> Edges:
    """A chain of `n` nodes, in which node `k` acts on node `k + 1`."""
    nodes = np.arange(node_count(n))
    return Edges(n, nodes[:-1], nodes[1:])


def complete(n: int, loops: bool = False) -> Edges:
    """`n` nodes, each acting on every other, and with `loops` on itself too."""
    size = node_count(n)
    if short := shortage(_BYTES_PER_EDGE * size**2):
        raise ValueError(f"a complete graph of {size:,} nodes {short}: write pp.sum over an index")
    return from_matrix(np.ones((size, size), bool) if loops else ~np.eye(size, dtype=bool))


def contacts(
    source: ArrayLike, target: ArrayLike, start: ArrayLike, end: ArrayLike, directed: bool = False
) -> Contacts:
    """A temporal network, in which `source[k]` meets `target[k]` on `[start[k], end[k])`.

    Nodes are numbered from 0, and `nodes=` of `m.graph` can add some that meet nobody. Each pair
    that ever meets has an edge of weight 1, both ways unless `directed`. `g.active` is 1 while the
    current edge is in a contact. Contacts of a pair that overlap or touch are one contact.
    """
    if any(np.asarray(column).dtype.kind in "OSUMm" for column in (source, target, start, end)):
        raise TypeError(
            "pp.graphs.contacts takes the numbers of nodes, and times as numbers. For names or "
            "dates, give a table to pp.read_graph(table, source=, target=, start=, end=)"
        )
    ends = as_nodes(source, MAX_NODES, "source"), as_nodes(target, MAX_NODES, "target")
    size = max(int(nodes.max(initial=-1)) for nodes in ends) + 1
    return Contacts(size, *ends, start, end, directed=directed)


def lattice(shape: int | Sequence[int], periodic: bool = False) -> Edges:
    """A grid whose nearest neighbours are joined both ways, numbered as `reshape(shape)` would.

    `periodic` joins the two ends of each axis. Every weight is 1, so that it adds nothing along
    an axis of one node (no self-loop) or of two (they are neighbours already).
    """
    lengths = [node_count(length) for length in np.atleast_1d(shape).tolist()]
    if not lengths:
        raise ValueError("a lattice needs at least one axis")
    size = node_count(math.prod(lengths))
    grid = np.arange(size, dtype=np.int32).reshape(lengths)
    firsts, seconds = [], []
    for axis, length in enumerate(lengths):
        along = np.moveaxis(grid, axis, 0)
        joined = length if periodic and length > 2 else length - 1
        firsts.append(along[:joined].ravel())
        seconds.append(np.roll(along, -1, axis=0)[:joined].ravel())
    return both_ways(size, np.concatenate(firsts), np.concatenate(seconds))


def procedural(n: int, out_degree: int, seed: _Seed) -> Procedural:
    """`n` nodes, each acting on `out_degree` different other nodes, drawn at random.

    The edges are computed when a node fires and never stored, so they serve `via=` and effects
    along out-edges, but not `g.sum` or `g.edge`. `.stored()` gives the same graph in memory.
    """
    size, degree = node_count(n), operator.index(out_degree)
    if not 0 <= degree < size:
        raise ValueError(f"out_degree must be from 0 to n - 1 = {size - 1}, not {degree}")
    return Procedural(size, degree, int(np.random.default_rng(seed).integers(2**63)))


def _successes(trials: int, p: float, generator: np.random.Generator) -> NDArray[Any]:
    """Which of many Bernoulli trials succeed: the gaps between successes are geometric."""
    found = []
    done = 0
    while True:
        expected = (trials - done) * p
        gaps = generator.geometric(p, int(expected + math.sqrt(expected)) + 1)
        # With trials < 2^62 and a gap < 2^63, no sum wraps before the first that is past the end.
        reached = np.cumsum(gaps, dtype=np.uint64) + np.uint64(done)
        past = reached > np.uint64(trials)
        if past.any():
            found.append(reached[: np.argmax(past)])
            return np.concatenate(found).astype(np.int64) - 1
        found.append(reached)
        done = int(reached[-1])
