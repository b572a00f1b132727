"""The scorings of a replay."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..circuit import Node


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
    marks: list[Chain | None]
    atom: Code | None
    is_by_law: bool
    law: Chain | None


class Chain(NamedTuple):
    inputs: list[Node]
    emitter: Code


class Scorings(NamedTuple):
    length: Node
    processes: list[Scoring | None]
