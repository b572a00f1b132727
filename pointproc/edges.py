"""A stored, directed, weighted graph, and its conversion from matrices and NetworkX graphs."""

from __future__ import annotations

import operator
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import ModelError, suggest, warn
from .labels import Numbering, are_positions, whole_digits
from .masks import unmasked

# The engine numbers nodes with 32-bit integers.
MAX_NODES = 2**31 - 1


class Edges:
    """The edges of a graph of `size` nodes, sorted by source and then by target.

    Edge `k` lets node `source[k]` act on node `target[k]` with `weight[k]`. The weights of a
    repeated pair add, and self-loops are kept. `names[k]` is node `k`, if the nodes have names.
    """

    __slots__ = ("_numbering", "names", "size", "source", "target", "weight")

    size: int
    source: NDArray[np.int32]
    target: NDArray[np.int32]
    weight: NDArray[np.float64]
    names: tuple[Hashable, ...] | None
    _numbering: Numbering

    def __init__(
        self,
        size: int,
        source: ArrayLike,
        target: ArrayLike,
        weight: ArrayLike | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> None:
        size = node_count(size)
        sources, targets = as_nodes(source, size, "source"), as_nodes(target, size, "target")
        if len(sources) != len(targets):
            raise ModelError(f"there are {len(sources)} sources but {len(targets)} targets")
        weights = None if weight is None else as_real(weight, "the weights").astype(np.float64)
        if weights is not None and weights.shape != sources.shape:
            raise ModelError(f"{len(sources)} edges need as many weights, not {weights.shape}")
        labels = None if names is None else tuple(names)
        if labels is not None and not len(labels) == len(set(labels)) == size:
            raise ModelError(f"a graph of {size} nodes needs {size} different names")

        sources, targets, weights = _sort_and_merge(size, sources, targets, weights)
        if not np.isfinite(weights).all():
            edge = np.argmin(np.isfinite(weights))
            first, second = (
                labels[node] if labels else int(node) for node in (sources[edge], targets[edge])
            )
            raise ModelError(
                f"the edge from {first!r} to {second!r} has the weight {weights[edge]}: "
                "weights must be finite"
            )
        for field, array in (("source", sources), ("target", targets), ("weight", weights)):
            array.flags.writeable = False
            object.__setattr__(self, field, array)
        object.__setattr__(self, "size", size)
        object.__setattr__(self, "names", labels)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("edges cannot be changed: give m.graph a changed edges.to_scipy()")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("edges cannot be changed")

    def __reduce__(self) -> tuple[Any, ...]:
        return Edges, (self.size, self.source, self.target, self.weight, self.names)

    def __len__(self) -> int:
        return len(self.source)

    def __repr__(self) -> str:
        return f"<Edges: {self.size:,} nodes, {len(self):,} edges>"

    def index(self, label: Hashable) -> int:
        """The number of the node with this label."""
        if self.names is None:
            return _own_number(label, self.size)
        if not hasattr(self, "_numbering"):
            object.__setattr__(self, "_numbering", Numbering(self.names, "names"))
        number = self._numbering.find(label)
        if number is None:
            raise ModelError(f"there is no node {label!r}. {suggest(label, map(str, self.names))}")
        return number

    def renumbered(
        self, numbers: NDArray[Any], size: int, names: Iterable[Hashable] | None
    ) -> Edges:
        """The same graph among `size` nodes, with a new number for each of its own."""
        return Edges(size, numbers[self.source], numbers[self.target], self.weight, names)

    def to_scipy(self) -> Any:
        """A CSR array whose entry `[s, t]` is the weight with which `s` acts on `t`."""
        from scipy.sparse import csr_array

        return csr_array((self.weight, (self.source, self.target)), shape=(self.size, self.size))

    def toarray(self) -> NDArray[np.float64]:
        """The dense matrix whose entry `[s, t]` is the weight with which `s` acts on `t`."""
        matrix = np.zeros((self.size, self.size))
        matrix[self.source, self.target] = self.weight
        return matrix


@dataclass(frozen=True, slots=True)
class Procedural:
    """A graph whose edges the engine computes from the seed when it needs them."""

    size: int
    out_degree: int
    seed: int

    def __len__(self) -> int:
        return self.size * self.out_degree

    def index(self, label: Hashable) -> int:
        """The number of a node, which is its only label."""
        return _own_number(label, self.size)

    def stored(self) -> Edges:
        """The same graph with its edges in memory."""
        from pointproc._engine import procedural_targets

        source = np.repeat(np.arange(self.size, dtype=np.int32), self.out_degree)
        return Edges(self.size, source, procedural_targets(self.size, self.out_degree, self.seed))


def as_edges(graph: Any) -> Edges:
    """The edges of a square matrix (dense, SciPy sparse or a data frame) or a NetworkX graph."""
    if isinstance(graph, Edges):
        return graph
    # Whoever holds an object of one of these packages has imported it already.
    networkx, sparse = sys.modules.get("networkx"), sys.modules.get("scipy.sparse")
    if networkx is not None and isinstance(graph, networkx.Graph):
        return _from_networkx(graph)
    if sparse is not None and sparse.issparse(graph):
        size = _side(graph.shape)
        entries = graph.tocsr(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        entries = entries.tocoo()
        return Edges(size, entries.row, entries.col, entries.data)
    if not (isinstance(graph, list | tuple) or hasattr(graph, "__array__")):
        raise TypeError(
            "a graph is a square matrix, a NetworkX graph, or comes from pp.graphs or "
            f"pp.read_graph; got {type(graph).__name__}"
        )
    if hasattr(graph, "columns"):
        return _from_frame(graph)
    return from_matrix(as_real(graph, "the entries of a graph's matrix"))


def from_matrix(matrix: NDArray[Any], names: Iterable[Hashable] | None = None) -> Edges:
    """An edge for each entry that is not 0."""
    size = _side(matrix.shape)
    source, target = np.nonzero(matrix)
    return Edges(size, source, target, matrix[source, target], names)


def from_labelled(
    matrix: NDArray[Any], rows: Sequence[Hashable], columns: Sequence[Hashable]
) -> Edges | None:
    """The edges of a square matrix in the order of its rows, or None if its labels disagree."""
    places = {label: k for k, label in enumerate(columns)}
    if len(places) < len(columns) or len(set(rows)) < len(rows):
        return None
    if places.keys() == set(rows):
        return from_matrix(matrix[:, [places[label] for label in rows]], rows)
    if are_positions(columns):
        return from_matrix(matrix, rows)
    return from_matrix(matrix, columns) if are_positions(rows) else None


def both_ways(
    size: int,
    first: NDArray[Any],
    second: NDArray[Any],
    weight: NDArray[np.float64] | None = None,
    names: Iterable[Hashable] | None = None,
) -> Edges:
    """An undirected graph: each pair in both directions, and a self-loop once."""
    back = first != second
    return Edges(
        size,
        np.concatenate([first, second[back]]),
        np.concatenate([second, first[back]]),
        None if weight is None else np.concatenate([weight, weight[back]]),
        names,
    )


def names_ends(headings: set[str]) -> bool:
    """Whether a table with these headings, in lower case, is a list of edges."""
    return headings >= {"source", "target"} or headings >= {"from", "to"}


def node_count(value: Any) -> int:
    """`value` as a number of nodes, or an error."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"a number of nodes must be an integer, not {value!r}") from None
    if not 0 <= count <= MAX_NODES:
        raise ModelError(f"a number of nodes must be from 0 to {MAX_NODES:,}, not {count:,}")
    return count


def _own_number(label: Hashable, size: int) -> int:
    digits = whole_digits(str(label))
    if digits is None or not 0 <= int(digits) < size:
        raise ModelError(
            f"there is no node {label!r}: the {size:,} nodes have only their numbers, from 0"
        )
    return int(digits)


def _from_networkx(graph: Any) -> Edges:
    numbers = {node: number for number, node in enumerate(graph)}
    rows = list(graph.edges(data="weight", default=1))
    source = np.array([numbers[row[0]] for row in rows], dtype=np.int32)
    target = np.array([numbers[row[1]] for row in rows], dtype=np.int32)
    weight = as_real([row[2] for row in rows], "the 'weight' attributes of the edges")
    build = Edges if graph.is_directed() else both_ways
    return build(len(numbers), source, target, weight, numbers)


def _from_frame(frame: Any) -> Edges:
    columns = list(frame.columns)
    rows = list(frame.index) if hasattr(frame, "index") else list(range(len(frame)))
    has_ends = names_ends({str(label).casefold() for label in columns})
    if len(rows) != len(columns) or (has_ends and set(rows) != set(columns)):
        raise ModelError(
            "a data frame must be a square matrix here. For one with an edge in each row, give "
            "pp.read_graph(frame)"
        )
    matrix = as_real(frame, "the entries of a graph's matrix")
    if (edges := from_labelled(matrix, rows, columns)) is not None:
        return edges
    warn(
        "the frame's rows and columns do not have the same different labels, so they are taken by "
        "position. Label them alike, or give frame.to_numpy()"
    )
    return from_matrix(matrix)


def _side(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ModelError(
            f"a graph's matrix must be square, not of shape {shape}: its entry [s, t] is the "
            "weight with which s acts on t. For a list of pairs, give networkx.DiGraph(pairs)"
        )
    return shape[0]


def as_real(values: Any, what: str) -> NDArray[Any]:
    unmasked(values, what, ModelError)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ModelError(f"{what} come in rows of different lengths") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind == "O":
        try:
            return np.array([float(value) for value in array.flat]).reshape(array.shape)
        except (TypeError, ValueError) as error:
            raise TypeError(f"{what} must be real numbers: {error}") from None
    raise TypeError(f"{what} must be real numbers, not of type {array.dtype}")


def as_nodes(values: ArrayLike, size: int, end: str) -> NDArray[np.int32]:
    nodes = np.asarray(unmasked(values, f"the {end}s of the edges", ModelError))
    if nodes.ndim != 1 or (nodes.size and nodes.dtype.kind not in "iu"):
        raise TypeError(f"the {end}s of the edges must be a 1-D array of integers")
    if nodes.size and (nodes.min() < 0 or nodes.max() >= size):
        edge = np.argmax((nodes < 0) | (nodes >= size))
        all_nodes = "nodes" if size == MAX_NODES else f"the {size} nodes"
        raise ModelError(
            f"edge {edge} has the {end} {nodes[edge]}, but {all_nodes} are numbered from 0"
        )
    return nodes.astype(np.int32)


def _sort_and_merge(
    size: int,
    source: NDArray[np.int32],
    target: NDArray[np.int32],
    weight: NDArray[np.float64] | None,
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64]]:
    node_bits, edge_bits = size.bit_length(), len(source).bit_length()
    key = source.astype(np.int64)
    key <<= node_bits
    key |= target
    if (key[1:] > key[:-1]).all():
        return source, target, np.ones(len(key)) if weight is None else weight
    if weight is None:
        key.sort()
        weight = np.ones(len(key))
    elif 2 * node_bits + edge_bits < 64:
        # A sort that carries each edge's place in its low bits is much faster than an argsort.
        key <<= edge_bits
        key |= np.arange(len(key))
        key.sort()
        weight = weight[key & (2**edge_bits - 1)]
        key >>= edge_bits
    else:
        order = np.argsort(key)
        key, weight = key[order], weight[order]
    is_new = np.concatenate([[True], key[1:] != key[:-1]])
    if not is_new.all():
        starts = np.flatnonzero(is_new)
        # The caller reports a sum that is not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            key, weight = key[starts], np.add.reduceat(weight, starts)
    return (key >> node_bits).astype(np.int32), (key & (2**node_bits - 1)).astype(np.int32), weight
