"""Flows, and the conditions that are watched."""

from __future__ import annotations

from typing import Literal, NamedTuple

from ..circuit import Node
from .code import Routine, Varies

Spread = Literal["One", "Weight"] | dict[Literal["Computed"], Routine]


class Increment(NamedTuple):
    graph: int
    first_cell: int
    amplitude: Node
    spread: Spread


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
