"""Routines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from ..circuit import Node

Over = Literal["Range"] | dict[Literal["InEdges", "Events"], int]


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
