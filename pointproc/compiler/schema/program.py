"""The program as a whole, with its quantities, graphs and outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

from ..circuit import Node
from .code import Routine
from .flows import (
    Flows,
    LinearSystem,
    Settings,
    Watch,
)
from .laws import Distribution
from .processes import (
    Process,
)
from .rates import (
    Cluster,
    Factor,
    Term,
    Total,
)


class Quantity(NamedTuple):
    name: str
    first: int
    size: int
    is_array: bool
    is_count: bool
    is_picked: bool
    shape: Sequence[int] = ()


class FirstValue(NamedTuple):
    quantity: int
    from_: Distribution


class Contacts(NamedTuple):
    first_cell: int
    size: int
    at: bytes
    edges: bytes


class Sparse(NamedTuple):
    name: str
    default: float
    dimensions: int


class Mark(NamedTuple):
    name: str
    register: Node


class Output(NamedTuple):
    size: int
    source: Source


class Source(TypedDict, total=False):
    Cells: int
    Counts: int
    Computed: Computed
    Drawn: Drawn


class Drawn(NamedTuple):
    name: str
    from_: Distribution


class Tally(NamedTuple):
    process: int
    first_cell: int


class Computed(NamedTuple):
    name: str
    value: Routine


class Graph(TypedDict, total=False):
    Stored: Stored
    Procedural: Procedural


class Stored(NamedTuple):
    starts: bytes
    target: bytes
    weight: bytes


class Procedural(NamedTuple):
    size: int
    degree: int
    seed: int


class Program(NamedTuple):
    registers: bytes
    cells: bytes
    first_state: int
    quantities: list[Quantity]
    formulas: list[tuple[int, Routine]]
    prologue: Routine
    parameters_index: bool
    sparse: list[Sparse]
    graphs: list[Graph]
    marks: list[Mark]
    processes: Sequence[Process]
    terms: list[Term]
    totals: list[Total]
    watches: list[Watch]
    flows: Flows | None
    systems: Sequence[LinearSystem]
    settings: Settings | None
    outputs: list[Output]
    cluster: Cluster | None
    factors: Sequence[Factor] = ()
    first_values: Sequence[FirstValue] = ()
    contacts: Sequence[Contacts] = ()
    tallies: Sequence[Tally] = ()
