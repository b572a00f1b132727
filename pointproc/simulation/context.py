"""What a result knows of the call that made it."""

from collections.abc import Mapping
from typing import NamedTuple

from ..compiler.program import Names
from ..records import Span, Values


class Context(NamedTuple):
    names: Names
    method: str
    t_start: float
    is_endless: bool
    """Whether `t_end` was infinite, so that a run that has finished has died out."""
    saved: dict[str, Span]
    """Where each saved output lies in a row."""
    is_exact: bool
    params: Mapping[str, Values]
    """The values that were given in place of the declared ones."""
    part: int = 0
    """How often the run had been resumed."""


def width_of(spans: Mapping[str, Span]) -> int:
    return sum(span.size for span in spans.values())
