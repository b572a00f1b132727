"""What crosses to the engine: the types of its `program` module, and the scorings of a replay.

A struct is a named tuple with the same fields in the same order; the engine's comments say what
they mean. A variant of an enum is its name, or a dictionary of one item: `{name: what it holds}`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypedDict

from .circuit import Node

Over = Literal["Range"] | dict[Literal["InEdges", "Events"], int]
Route = Literal["Own", "All"] | dict[Literal["Via", "Edges"], int]
Summed = dict[Literal["InEdges", "Range"], int]
Test = Literal["Below", "AtMost", "Equal", "AtLeast", "Above"]
Form = Literal["Gamma", "Power"]


class Instruction(NamedTuple):
    op: str
    out: Node
    a: int = 0
    b: int = 0
    c: int = 0


class Loop(NamedTuple):
    over: Over
    arguments: list[Node]
    variables: Sequence[Node]
    body: Routine


class Routine(NamedTuple):
    code: list[Instruction]
    outputs: list[Node]
    loops: list[Loop]
    keys: list[list[Node]]


class Varies(NamedTuple):
    time: bool
    history: bool
    flow: bool
    solved: bool


class Process(NamedTuple):
    name: str
    size: int
    is_family: bool
    marks: Sequence[Draw]
    effects: Sequence[Effect]
    kind: Kind


class Kind(TypedDict, total=False):
    """The kinds of process, in the order in which a program lists them."""

    Reaction: Reaction
    Jump: Jump
    Clock: Clock
    Delayed: Delayed
    Trigger: Trigger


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


class Clock(NamedTuple):
    law: Distribution
    when: Routine
    guards: list[Guard]
    guarded: Routine
    guards_suffice: bool
    since: Routine | None
    resumes: bool
    is_timed: bool


class Guard(NamedTuple):
    test: Test
    bound: Node


class Delayed(NamedTuple):
    after: int
    delay: Distribution
    priority: Routine | None
    provided: Routine | None


class Trigger(NamedTuple):
    at: bytes
    condition: int | None


class Distribution(NamedTuple):
    law: str
    arguments: Routine
    samples: bytes
    curve: Curve | None


class Curve(NamedTuple):
    rate: Routine
    slope: Routine | None
    capture: Routine
    inputs: list[Node]
    varies: Varies
    is_live: bool


class Draw(NamedTuple):
    mark: int
    from_: Distribution


class Effect(NamedTuple):
    along: int | None
    routine: Routine
    assignments: list[Assignment]
    increments: Sequence[Increment] = ()


Spread = Literal["One", "Weight"] | dict[Literal["Computed"], Routine]


class Increment(NamedTuple):
    graph: int
    first_cell: int
    amplitude: Node
    spread: Spread


class Assignment(NamedTuple):
    place: Place
    value: Node
    adds: bool


class Place(TypedDict, total=False):
    Element: Element
    Sparse: SparseElement


class Element(NamedTuple):
    quantity: int
    index_: Node


class SparseElement(NamedTuple):
    state: int
    key: list[Node]


class Quantity(NamedTuple):
    name: str
    first: int
    size: int
    is_array: bool
    is_count: bool
    is_picked: bool


class Sparse(NamedTuple):
    name: str
    default: float
    dimensions: int


class Mark(NamedTuple):
    name: str
    register: Node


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


class Watch(NamedTuple):
    name: str
    first_cell: int
    size: int
    value: Routine
    varies: Varies
    role: Role
    level: Level | None
    threshold: Threshold | None


class Triggering(NamedTuple):
    process: int
    at_start: bool


Role = Literal["Switch", "Stop"] | dict[Literal["Trigger"], Triggering]


class Level(NamedTuple):
    motion: Routine
    comparison: Routine
    register: Node


class Threshold(NamedTuple):
    first_cell: int
    terms: Routine


class Settings(NamedTuple):
    rtol: float
    atol: float
    choice: str
    max_step: float


class Flows(NamedTuple):
    first_cell: int
    size: int
    blocks: list[Block]
    settings: Settings
    dt: float | None


class Block(NamedTuple):
    size: int
    targets: Routine
    drift: Routine
    noise: Routine | None
    jacobian: Routine | None
    forcing: Routine
    bends: list[Bends | None]


class Bends(NamedTuple):
    arguments: Routine
    varies: Varies
    reads_state: bool


class LinearSystem(NamedTuple):
    first_cell: int
    size: int
    places: list[int]
    equations: list[Equation]


class Equation(NamedTuple):
    row: int
    size: int
    element: Routine
    fixed: Routine
    columns: list[int]
    changing: Routine


class Output(NamedTuple):
    size: int
    source: Source


class Source(TypedDict, total=False):
    Cells: int
    Counts: int
    Computed: Computed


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


@dataclass(frozen=True)
class Code:
    """A routine, by its number among those of the scorings. It crosses as that of an output."""

    number: int


class Formula(NamedTuple):
    value: Code | None
    gradient: Code | None


class Integrand(NamedTuple):
    value: Code | None
    slope: Code | None


class Scoring(NamedTuple):
    rate: Formula
    screen: Code | None
    stretch: Formula | None
    primitive: Formula | None
    is_whole: bool
    rest: Integrand | None
    rest_gradient: tuple[Integrand, Code | None] | None
    marks: Code | None
    atom: Code | None


class Scorings(NamedTuple):
    length: Node
    processes: list[Scoring | None]
