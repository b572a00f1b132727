"""Laws, and the marks and clocks that have them."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from ..circuit import Node
from .code import Routine, Varies

Test = Literal["Below", "AtMost", "Equal", "AtLeast", "Above"]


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


class Law(NamedTuple):
    size: int
    form: dict[str, Any]


class Distribution(NamedTuple):
    law: Law
    arguments: Routine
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
