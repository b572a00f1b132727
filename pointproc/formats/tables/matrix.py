"""A square table as a graph, and whether a table is that or a list of edges."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...edges import Edges, from_labelled, from_matrix
from ...errors import FormatError
from ...labels import are_positions, whole_digits
from .names import one_spelling
from .numbers import TRUTHS, common_decimal_mark, is_number, read_numbers
from .table import Table, shorten

# An edge list with this many columns would not have just as many rows.
_WIDE = 10


@dataclass(frozen=True)
class Square:
    """The columns of a table that form a square, and the labels around them."""

    table: Table
    columns: list[int]
    row_labels: list[str] | None
    column_labels: list[str] | None

    @classmethod
    def of(cls, table: Table) -> Square | None:
        """None if the table has another shape."""
        size, header = len(table), table.header
        if table.width < size - 1 or not size:
            return None
        columns = list(range(table.width))
        # A delimiter at the end of each line makes an empty column.
        while len(columns) > size:
            if (header and header[columns[-1]]) or table.first(columns[-1]):
                break
            columns.pop()
        rows = None
        if len(columns) == size + 1:
            rows = table.texts(columns.pop(table.index[0] if table.index else 0))
        elif len(columns) == size - 1 and header is None:
            # Numbers as headings look like a row.
            header = [str(table.cells(k)[0]) for k in columns]
            if not header or not are_positions(one_spelling(header)):
                return None
            table = table.select(np.arange(1, size))
        elif len(columns) != size:
            return None
        labels = None if header is None else one_spelling([header[k] for k in columns])
        rows = None if rows is None else one_spelling(rows)
        # As with any heading, the letter case is free, unless it tells two nodes apart.
        spellings = {row.casefold(): row for row in rows or ()}
        if labels and len(spellings) == len(labels):
            labels = [spellings.get(label.casefold(), label) for label in labels]
        return cls(table, columns, rows, labels)

    @cached_property
    def entries(self) -> NDArray[np.float64]:
        """The numbers, with NaN where there is none."""
        table = replace(self.table, decimal=common_decimal_mark(self.table, self.columns))
        return np.column_stack([read_numbers(table, k, truths=True) for k in self.columns])

    def is_certain(self) -> bool:
        """Whether no list of edges would look so."""
        size, rows = len(self.columns), self.row_labels
        if size < 2:
            return False
        if rows is not None and set(rows) == set(self.column_labels or ()):
            return True
        if not self._is_numeric() or (
            rows and all(map(is_number, rows)) and not all(map(whole_digits, rows))
        ):
            return False
        x = np.nan_to_num(self.entries)
        could_be_nodes = ((x >= 0) & (x == np.floor(x))).all(axis=0).sum() + (rows is not None)
        has_truths = self.table.first(self.columns[0]).casefold() in TRUTHS
        if could_be_nodes < 2 or size >= _WIDE or (has_truths and np.isin(x, (0, 1)).all()):
            return True
        return size > 3 and bool(self._is_like_adjacency() or np.isin(x, (0, 1)).all())

    def is_plausible(self) -> bool:
        """Whether a table that makes a list of edges would make as good a matrix."""
        size = len(self.columns)
        if size < 2 or size != self.table.width or not self._is_numeric():
            return False
        x = self.entries
        # An array is how programs hold a matrix.
        if self.table.delimiter is None and self.table.header is None:
            return True
        if size == 2:
            return not x.diagonal().any() or len(np.unique(x)) == x.size
        return (
            self._is_like_adjacency()
            or not x[:, 2].all()
            or len(np.unique(x[:, :2], axis=0)) < size
        )

    def edges(self) -> Edges:
        """An edge from each row to each column where the entry is not 0."""
        rows, columns, matrix = self.row_labels, self.column_labels, self._without_gaps()
        labels = rows or columns
        if labels is None or (
            not (rows and columns) and are_positions(labels) and labels[0] != "1"
        ):
            return from_matrix(matrix)
        rows, columns = rows or labels, columns or labels
        edges = None if "" in rows + columns else from_labelled(matrix, rows, columns)
        if edges is None:
            raise FormatError(
                f"{self.table.path}: the rows and the columns of a matrix must have the same "
                f"labels, each once, but the rows have {shorten(', '.join(rows))} and the columns "
                f"{shorten(', '.join(columns))}{_odd_label(rows, columns)}"
            )
        return edges

    def _is_numeric(self) -> bool:
        try:
            return bool(self.entries.size)
        except FormatError:
            return False

    def _is_like_adjacency(self) -> bool:
        x = np.nan_to_num(self.entries)
        return bool(not x.diagonal().any() or (x == x.T).all())

    def _without_gaps(self) -> NDArray[np.float64]:
        """A gap is no edge on the diagonal, and in a matrix that leaves all its zeros out."""
        x = self.entries
        off_diagonal = ~np.eye(len(x), dtype=bool)
        invalid = np.isinf(x) | (np.isnan(x) & off_diagonal & (x[off_diagonal] == 0).any())
        for k in np.flatnonzero((np.isnan(x) & off_diagonal).any(axis=0)):
            written = [cell not in ("", "-") for cell in self.table.texts(self.columns[k])]
            invalid[:, k] |= np.isnan(x[:, k]) & off_diagonal[:, k] & written
        if invalid.any():
            row, column = np.argwhere(invalid)[0]
            cause = "is not a finite number, which every weight must be. For no edge write 0"
            raise self.table.fault(row, self.columns[column], cause)
        return np.nan_to_num(x)


def undirected(path: str, edges: Edges) -> Edges:
    """The edges of a matrix both ways, whether it holds one triangle or both."""
    keys, mirrored = (
        first.astype(np.int64) * edges.size + second
        for first, second in ((edges.source, edges.target), (edges.target, edges.source))
    )
    back = np.minimum(np.searchsorted(keys, mirrored), len(keys) - 1)
    lone = keys[back] != mirrored
    if (unequal := ~lone & (edges.weight[back] != edges.weight)).any():
        edge = np.argmax(unequal)
        first, second = (
            edges.names[node] if edges.names else int(node)
            for node in (edges.source[edge], edges.target[edge])
        )
        raise FormatError(
            f"{path}: the weight from {first!r} to {second!r} is {edges.weight[edge]:g}, and back "
            f"{edges.weight[back[edge]]:g}. Make the matrix symmetric, or leave out directed=False"
        )
    source = np.r_[edges.source, edges.target[lone]]
    target = np.r_[edges.target, edges.source[lone]]
    return Edges(edges.size, source, target, np.r_[edges.weight, edges.weight[lone]], edges.names)


def _odd_label(rows: list[str], columns: list[str]) -> str:
    odd = set(rows) ^ set(columns)
    return f". Only one side has {shorten(min(odd))!r}" if odd else ""
