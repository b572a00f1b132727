"""Rates, and the history terms and totals that they read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypedDict

from ..circuit import Node
from .code import Routine, Varies

Route = Literal["Own", "All"] | dict[Literal["Via", "Edges"], int]


Summed = dict[Literal["InEdges", "Range"], int]


Form = Literal["Gamma", "Power"]


class Reaction(NamedTuple):
    members: Routine | None
    constant: Node
    reactants: list[tuple[Node, int]]
    products: list[tuple[Node, int]]
    written: Routine | None = None


class Jump(NamedTuple):
    rate: Routine
    varies: Varies
    slope: Routine | None
    gradient: Routine | None
    bound: Routine | None = None
    linear: Linear | None = None
    drive: Drive | None = None
    products: Sequence[Product] = ()


class Product(NamedTuple):
    over: Summed | None
    places: Routine
    factors: Sequence[int | None]
    timed: int | None = None


class Factor(NamedTuple):
    size: int
    value: Routine


class Drive(NamedTuple):
    parts: list[Part]
    places: Routine
    link: Monotone


class Part(TypedDict, total=False):
    Term: tuple[int, int]
    Solved: int


class Monotone(NamedTuple):
    routine: Routine
    argument: Node
    signs: int


class Linear(NamedTuple):
    baseline: Routine
    baseline_varies: bool
    terms: list[int]


class Term(NamedTuple):
    source: int
    route: Route
    size: int
    amplitude: Routine
    is_mixed: bool
    spread: Routine | None
    lag: Routine | None
    shape: Shape


class Shape(TypedDict, total=False):
    Trace: Trace
    Steps: Steps
    Stored: StoredEvents


class Trace(NamedTuple):
    order: int
    decay: Routine


class Steps(NamedTuple):
    first_cell: int
    edges: Routine


class StoredEvents(NamedTuple):
    kernel: Routine
    variables: list[Node]
    profile: Monotone | None


class Total(NamedTuple):
    first_cell: int
    graph: int | None
    summands: int
    summand: Routine
    only_rates_read: bool = False


class Cluster(NamedTuple):
    influences: list[Influence]
    reads_history: bool


class Influence(NamedTuple):
    source: int | None
    target: int
    route: Route
    summands: list[Kernel]
    whole: Kernel


class Kernel(NamedTuple):
    amplitude: Routine
    amplitude_is_marked: bool
    spread: Routine
    profile: Routine
    profile_is_marked: bool
    slope: Routine | None
    columns: Routine
    variables: list[Node]
    breaks: Routine
    form: tuple[Form, Routine] | None
