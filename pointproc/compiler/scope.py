"""What the indices, edges and marks in an expression stand for at one place in a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..model import declarations as d
from ..model.arguments import Expression
from .circuit import Node


class LoweringError(Exception):
    """A part of an expression cannot be lowered. The declaration that holds it adds its name."""


@dataclass(frozen=True, eq=False)
class Scope:
    bindings: Mapping[Expression, Node] = field(default_factory=dict)
    family: d.Index | None = None
    """The index that the expression is written over."""
    keeps_sums: bool = True
    """Whether sums of state are kept by increments, which pays unless they are read rarely."""
    ranges: Mapping[Expression, range] = field(default_factory=dict)
    """The values of the index of each enclosing sum whose limits are numbers, and else none."""
    lowered: dict[Expression, Node] = field(default_factory=dict, init=False)

    def binding(self, more: Mapping[Expression, Node]) -> Scope:
        return replace(self, bindings={**self.bindings, **more}) if more else self
