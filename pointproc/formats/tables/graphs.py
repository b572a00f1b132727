"""`read_graph`: a graph from a table of its edges or contacts, or from its matrix."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Sequence

from ...contacts import Contacts
from ...edges import Edges, both_ways, names_ends
from ...errors import FormatError, ModelError, warn
from ...labels import whole_digits
from ...nodes import renumbered, warn_of_order
from .dates import Origin
from .ignored import warn_of_contact_columns, warn_of_edge_columns, warn_of_total
from .layout import Options
from .matrix import Square, undirected
from .names import read_nodes, warn_of_spellings, warn_of_word
from .numbers import is_number, read_finite
from .periods import Duration, Periods
from .sources import Default, Source, open_table
from .table import Column, Table, fold
from .times import Moment, columns_of

_WITH_WEIGHTS = "source=, target= and, if there are weights, weight="


def read_graph(
    path: Source,
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | Default | None = Default.FROM_FILE,
    directed: bool | None = None,
    *,
    start: Moment | None = None,
    end: Moment | None = None,
    duration: Duration | None = None,
    unit: str | None = None,
    origin: Origin | float | None = None,
    date_format: str | None = None,
    nodes: Iterable[Hashable] | None = None,
    matrix: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    comment: str | None = None,
) -> Edges:
    """Read a graph from a table with one edge or contact in each row, or from its matrix.

    A column is given by its heading, in any letter case, or by its number from 0. Nodes are
    numbered in order of first appearance, and `names` of the result holds their trimmed names.

    Args:
        path: A text table, which may be in `.gz`; a Matrix Market file; an edge list of NetworkX;
            an `.xlsx`, `.parquet`, `.npz` or `.npy` file; a pandas or polars frame; or an array.
        source, target: The columns of an edge's ends. By default those headed "source" and
            "target" or "from" and "to", or the only two.
        weight: The column of weights; by default that headed "weight", or the last of three
            without a header. Without one, or with None, each row weighs 1. The weights of a
            repeated pair add.
        directed: False makes each row, or each entry of a matrix, an edge both ways. By default
            edges are directed, and contacts are not.
        start, end: For a temporal network, as `pp.graphs.contacts` makes one: the columns of the
            times at which each contact starts and ends, or pairs of a date and a time of day.
        duration: In place of `end`, the heading of a column of lengths, or one length for all.
        unit, origin, date_format: How those times are read, as by `read_events`.
        nodes: The labels of the nodes in the order wanted, such as `range(5)`. It may add nodes
            that have no edges.
        matrix: True for a square table, labelled or not, whose row acts on its column. False
            for a list of edges. By default a matrix where no list of edges could look so.
        sheet: The name of a workbook's sheet, or its number from 0.
        encoding, delimiter, decimal, header, comment: Settle what the file leaves ambiguous.
    """
    if matrix not in (None, True, False):
        raise TypeError(f"matrix= is True or False, not {matrix!r}")
    periods = Periods(start, end, duration, unit, origin, date_format)
    periods.check()
    if start is not None and (matrix or not isinstance(weight, Default | None)):
        raise ValueError("contacts are rows of weight 1: leave out weight= and matrix=")
    directed = start is None if directed is None else directed
    has_columns = (source, target) != (None, None) or not isinstance(weight, Default | None)
    if matrix and has_columns:
        raise ValueError("a matrix has no columns for source=, target= or weight= to name")
    ends: tuple[Column, ...]
    ends = ("source" if source is None else source, "target" if target is None else target)
    if start is not None:
        ends = (*(column for column in (source, target) if column is not None), *periods.named())
    is_paired = start is not None and len(columns_of(start)) > 1
    options = Options(encoding, delimiter, decimal, header, comment, sheet, is_paired)
    name = str(path) if isinstance(path, str | os.PathLike) else "the table"
    try:
        table = open_table(path, () if matrix else ends, options, of_graph=True)
        if start is not None:
            if isinstance(table, Edges):
                raise FormatError(f"{name} is a Matrix Market file, which has no contacts")
            edges, square = _of_contacts(table, source, target, weight, directed, periods), None
        elif isinstance(table, Edges):
            if (source or 0, 1 if target is None else target) != (0, 1):
                raise FormatError(f"{name} is a Matrix Market file: leave out source= and target=")
            edges, square = _of_matrix(name, table, weight, directed), None
        else:
            square = _square(table, False if has_columns else matrix)
            if square is not None and (matrix or square.is_certain()):
                edges, square = _of_matrix(name, square.edges(), weight, directed), None
            else:
                edges = _of_rows(table, source, target, weight, directed)
            warn_of_total(table)
    except ModelError as error:
        raise FormatError(f"{name}: once repeated pairs are added, {error}") from None

    if nodes is None:
        warn_of_order(edges.names or ())
        warn_of_word(name, edges.names or ())
        warn_of_spellings(name, edges.names or (), "nodes", "; if not, list both in nodes=")
    else:
        try:
            edges = renumbered(edges, nodes)
        except ModelError as error:
            raise FormatError(f"{name}: {error}") from None
    if square and (nodes is None or edges.size == len(square.columns)) and square.is_plausible():
        warn(
            f"{name} is read as a list of edges, but is square and could be a matrix. Say which "
            "with matrix=True or matrix=False"
        )
    return edges


def _square(table: Table, matrix: bool | None) -> Square | None:
    """The table as a matrix, if it may be one."""
    has_ends = names_ends({fold(heading) for heading in table.header or ()})
    square = None if matrix is False or (has_ends and not matrix) else Square.of(table)
    if matrix and square is None:
        raise FormatError(
            f"{table.path} has {len(table):,} rows of {table.width:,} columns, but a matrix is "
            "square apart from its labels. If a first row of numbers holds labels, pass header=True"
        )
    return square


def _of_matrix(path: str, edges: Edges, weight: Column | Default | None, directed: bool) -> Edges:
    if weight is None:
        edges = Edges(edges.size, edges.source, edges.target, None, edges.names)
    return edges if directed else undirected(path, edges)


def _of_rows(
    table: Table,
    source: Column | None,
    target: Column | None,
    weight: Column | Default | None,
    directed: bool,
) -> Edges:
    first, second, weighted = _edge_columns(table, source, target, weight)
    sources, targets, names = read_nodes(table, first, second)
    weights = None if weighted is None else read_finite(table, weighted, "weight", truths=True)
    warn_of_edge_columns(table, (first, second), weighted is None and weight is not None, directed)
    build = Edges if directed else both_ways
    return build(len(names), sources, targets, weights, names)


def _of_contacts(
    table: Table,
    source: Column | None,
    target: Column | None,
    weight: Column | Default | None,
    directed: bool,
    periods: Periods,
) -> Edges:
    start, end, timed = periods.read(table)
    first, second, _ = _edge_columns(table, source, target, None, timed)
    if both := {first, second}.intersection(timed):
        raise ValueError(f"the column {table.name(min(both))!r} cannot hold both nodes and times")
    sources, targets, names = read_nodes(table, first, second)
    warn_of_edge_columns(table, (first, second), False, directed)
    dated = timed[: len(columns_of(periods.start or 0))]
    warn_of_contact_columns(table, (first, second, *timed), dated, weight is not None)
    warn_of_total(table)
    return Contacts(len(names), sources, targets, start, end, names, directed=directed)


def _edge_columns(
    table: Table,
    source: Column | None,
    target: Column | None,
    weight: Column | Default | None,
    timed: Sequence[int] = (),
) -> tuple[int, int, int | None]:
    def headed(*names: str) -> int | None:
        return None if (found := table.find(*names)) in timed else found

    first = headed("source", "from") if source is None else table.column(source, "source")
    second = headed("target", "to") if target is None else table.column(target, "target")
    if isinstance(weight, Default):
        bare = table.header is None and table.width == 3 and first is second is None
        weight = 2 if bare and _ends_in_weights(table) else table.find("weight", "weights")
    weighted = None if weight is None else table.column(weight, "weight")
    if first is None or second is None:
        taken = (first, second, weighted, *timed, *table.row_numbers())
        rest = [k for k in range(table.width) if k not in taken]
        unknown = (first is None) + (second is None)
        # Beside "source" and "weight", a column with another heading need not be the target.
        if len(rest) != unknown or (unknown == 1 and table.header and table.width > 2):
            weights = "source= and target=" if timed else _WITH_WEIGHTS
            other = " If it is a matrix, pass matrix=True." * (table.width > 2 and not timed)
            raise FormatError(
                f"{table.path}: say which columns hold the edges with {weights}. "
                f"{table.describe()}{other}"
            )
        first = rest[0] if first is None else first
        second = rest[-1] if second is None else second
    if first == second:
        raise ValueError(f"source= and target= are both column {first}")
    return first, second, weighted


def _ends_in_weights(table: Table) -> bool:
    """Whether the last of three columns holds numbers that cannot be nodes.

    Three integers may as well be a time and two nodes, as in a list of contacts.
    """
    middle, last = set(table.texts(1)), set(table.texts(2))
    if not all(map(is_number, last)):
        return False
    return not all(map(is_number, middle)) or any(
        all(map(is_node, middle)) and not all(map(is_node, last))
        for is_node in (str.isdecimal, whole_digits)
    )
