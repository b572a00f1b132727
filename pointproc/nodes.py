"""The order of a graph's nodes: the one in which they come, or the one that `nodes=` gives."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from .edges import Edges, Procedural, as_edges
from .errors import ModelError, warn
from .labels import Numbering, are_positions, whole_digits


def in_order(graph: Any, nodes: Iterable[Hashable] | None) -> Edges | Procedural:
    """The edges of any graph, with its nodes numbered as `nodes` lists their labels."""
    if isinstance(graph, Procedural):
        if nodes is not None:
            raise ModelError("a procedural graph takes no nodes=: give its .stored()")
        return graph
    edges = as_edges(graph)
    if nodes is not None:
        return renumbered(edges, nodes)
    # `read_graph` has spoken of the order of its own result.
    if edges is not graph:
        warn_of_order(edges.names or ())
    return edges


def renumbered(edges: Edges, nodes: Iterable[Hashable]) -> Edges:
    """The same edges among `nodes`, which may add nodes, or name those that have only numbers."""
    try:
        wanted = Numbering(nodes, "nodes")
    except ValueError as error:
        raise ModelError(str(error)) from None
    size = len(wanted.labels)
    if size < edges.size and edges.names is None:
        raise ModelError(f"nodes= lists {size:,} nodes, but the graph has {edges.size:,}")
    labels = range(edges.size) if edges.names is None else edges.names
    numbers = list(map(wanted.find, labels))
    if None in numbers:
        are_new = set(numbers) == {None} or are_positions(wanted.labels)
        if edges.names is None and size == edges.size and are_new:
            return edges.renumbered(np.arange(size), size, wanted.labels)
        raise ModelError(
            f"nodes= does not list the node {labels[numbers.index(None)]!r}. It must list every "
            "node that the graph has"
        )
    new = np.array(numbers, dtype=np.int32)
    if (shared := np.bincount(new) > 1).any():
        first, second = (labels[k] for k in np.flatnonzero(new == np.argmax(shared))[:2])
        raise ModelError(f"nodes= has one label for the nodes {first!r} and {second!r}: list both")
    return edges.renumbered(new, size, wanted.labels)


def warn_of_order(labels: Sequence[Hashable]) -> None:
    """Tell a user whose nodes are labelled from 0, but do not get those numbers."""
    numbers = []
    for label in labels:
        digits = whole_digits(str(label))
        # Integers that leave out most of their range are names, and nobody's positions.
        if not digits or len(digits) > 10 or not 0 <= int(digits) < 2 * len(labels):
            return
        numbers.append(int(digits))
    moved = next((k for k, number in enumerate(numbers) if k != number), None)
    if moved is None or 0 not in numbers:
        return
    warn(
        "the nodes are labelled with integers from 0, but are numbered in the order in which they "
        f"come: the label {numbers[moved]} is number {moved} in arrays and events. Pass "
        f"nodes=range({max(numbers) + 1}) to make each label its own number, or list the labels "
        "in nodes= in the order that you want"
    )
