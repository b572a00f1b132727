"""Processes and their effects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

from ..circuit import Node
from .code import Routine
from .flows import Increment
from .laws import Clock, Distribution, Draw
from .rates import Jump, Reaction


class Process(NamedTuple):
    name: str
    size: int
    is_family: bool
    marks: Sequence[Draw]
    effects: Sequence[Effect]
    kind: Kind
    shape: Sequence[int] = ()


class Kind(TypedDict, total=False):
    """The kinds of process, in the order in which a program lists them."""

    Reaction: Reaction
    Jump: Jump
    Clock: Clock
    Delayed: Delayed
    Trigger: Trigger


class Delayed(NamedTuple):
    after: int
    delay: Distribution
    priority: Routine | None
    provided: Routine | None
    via: Via | None = None
    pending: Routine | None = None


class Via(NamedTuple):
    graph: int
    is_reversed: bool


class Timetable(NamedTuple):
    at: bytes = b""
    computed: Routine | None = None
    by_member: bool = False
    members: bytes = b""
    marks: Sequence[tuple[Node, bytes]] = ()


class Trigger(NamedTuple):
    times: Timetable
    condition: int | None


class Effect(NamedTuple):
    along: int | None
    routine: Routine
    assignments: list[Assignment]
    increments: Sequence[Increment] = ()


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
