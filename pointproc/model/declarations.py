"""The immutable records that a model is made of. `line` is where the user declared each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .arguments import Expression, as_expression
from .laws import Law
from .slices import Slice
from .symbols import Name

Assignments = tuple[tuple[Expression, Expression], ...]
Side = tuple[tuple[Expression, int], ...]
Timings = Iterator[tuple[str, Expression]]


@dataclass(frozen=True, slots=True, eq=False)
class Declaration:
    name: str
    line: str

    @property
    def kind(self) -> str:
        """What the user calls it."""
        return type(self).__name__.lower()

    def _timings(self) -> Timings:
        """The expressions that decide at which instant it happens, each with what it is called."""
        return iter(())


@dataclass(frozen=True, slots=True, eq=False)
class Quantity(Declaration):
    """A number or an array. A `formula` of parameters gives a scalar's value in each run.

    A state with a `law` draws its first value, element by element as the indices of `over` go.
    """

    symbol: Expression
    values: NDArray[np.float64]
    formula: Expression | None = None
    law: Law | None = None
    over: "Index | None" = None

    @property
    def declared(self) -> Any:
        """Its value as the user gave it."""
        if self.law is not None or self.formula is not None:
            return self.law or self.formula
        values = self.values.astype(np.int64 if isinstance(self, Count) else np.float64)
        return values if values.ndim else values.item()


class Parameter(Quantity):
    __slots__ = ()


class Count(Quantity):
    __slots__ = ()


class Variable(Quantity):
    __slots__ = ()


@dataclass(frozen=True, slots=True, eq=False)
class Sparse(Declaration):
    symbol: Expression
    default: float


@dataclass(frozen=True, slots=True, eq=False)
class Index(Declaration):
    symbol: Name
    size: int

    @property
    def axes(self) -> tuple["Index", ...]:
        return (self,)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)


@dataclass(frozen=True, slots=True)
class Grid(Index):
    """Several indices as one, whose values are numbered in C order. Equal ones are one family."""

    factors: tuple[Index, ...]

    @property
    def axes(self) -> tuple[Index, ...]:
        return self.factors


def family_over(indices: Sequence[Index]) -> Index | None:
    if len(indices) < 2:
        return indices[0] if indices else None
    name = f"({', '.join(index.name for index in indices)})"
    symbol = Name(name, indices[0].symbol.owner, "natural")
    return Grid(name, "", symbol, math.prod(index.size for index in indices), tuple(indices))


@dataclass(frozen=True, slots=True, eq=False)
class Mark(Declaration):
    symbol: Name
    law: Law | None
    """None for a mark that only a schedule can have, from its events."""


@dataclass(frozen=True, slots=True, eq=False)
class Signal(Declaration):
    symbol: Name
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    interpolation: Literal["previous", "linear"]


@dataclass(frozen=True, slots=True, eq=False)
class Observable(Declaration):
    """One that was given as an `array` has indices of its own, which `over` lists."""

    expression: Expression
    over: Index | None = None
    array: Slice | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Flow(Declaration):
    target: Expression
    drift: Expression
    noise: Expression | None
    over: Index | None


@dataclass(frozen=True, slots=True, eq=False)
class Stop(Declaration):
    condition: Expression

    def _timings(self) -> Timings:
        yield "the condition", self.condition


@dataclass(frozen=True, slots=True, init=False)
class Bound:
    """`lower <= rate <= upper` for `valid_for` from now, unless an event changes what they read.

    The three are expressions, read at the start of each window.
    """

    upper: Expression
    lower: Expression
    valid_for: Expression

    def __init__(self, upper: object, lower: object = 0, valid_for: object = np.inf) -> None:
        for part, value in (("upper", upper), ("lower", lower), ("valid_for", valid_for)):
            object.__setattr__(self, part, as_expression(value, f"a Bound's {part}"))


@dataclass(frozen=True, slots=True, eq=False)
class Process(Declaration):
    over: Index | None
    effect: Assignments
    marks: tuple[Mark, ...]

    @property
    def size(self) -> int:
        return 1 if self.over is None else self.over.size

    @property
    def shape(self) -> tuple[int, ...]:
        return () if self.over is None else self.over.shape

    @property
    def is_determined(self) -> bool:
        """Whether the model and the other events decide when it fires."""
        return False

    @property
    def has_intensity(self) -> bool:
        """Whether it never fires at an instant that is known in advance."""
        return not self.is_determined


@dataclass(frozen=True, slots=True, eq=False)
class Jump(Process):
    rate: Expression
    bound: Bound | None


@dataclass(frozen=True, slots=True, eq=False)
class Reaction(Process):
    reactants: Side
    products: Side
    constant: Expression


@dataclass(frozen=True, slots=True, eq=False)
class Clock(Process):
    law: Law
    when: Expression | None
    memory: Literal["restart", "resume"]
    since: Expression | None

    @property
    def is_determined(self) -> bool:
        return self.law.is_certain

    @property
    def has_intensity(self) -> bool:
        return not self.law.has_atoms

    def _timings(self) -> Timings:
        if self.when is not None:
            yield "the condition", self.when
        if self.since is not None:
            yield "since=", self.since
        yield from self.law._timings()


@dataclass(frozen=True, slots=True, eq=False)
class Delayed(Process):
    """Its marks are those of `after`. So is its family, unless that is the edges of `via`.

    SBML can ask for two things more. Of the events that are due at one instant, that of the highest
    `priority` fires next, and chance breaks a tie. One is dropped if `provided` then fails.
    """

    after: str
    delay: Law
    priority: Expression | None = None
    provided: Expression | None = None
    via: str | None = None
    """The name of a graph, which may be a reversed one."""
    pending: Expression | NDArray[np.float64] | None = None

    is_determined = True

    def _timings(self) -> Timings:
        yield from (("the delay", value) for value in self.delay.arguments.values())
        if not isinstance(self.pending, np.ndarray | None):
            yield "pending=", self.pending


@dataclass(frozen=True, slots=True, eq=False)
class Trigger(Process):
    """SBML can ask for two things that `m.trigger` does not offer.

    With `at_start`, a condition that holds at the start of a run fires. A `persistent` trigger
    fires once for each time that its condition has turned true, even if it no longer holds.
    """

    at: NDArray[np.float64] | tuple[Expression, ...] | None
    when: Expression | None
    at_start: bool = False
    persistent: bool = False

    is_determined = True

    def _timings(self) -> Timings:
        if self.when is not None:
            yield "the condition", self.when
        if isinstance(self.at, tuple):
            yield from (("a time", time) for time in self.at)


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Schedule(Trigger):
    """Each of its times is for one of the `members`. `columns` are the marks that are not drawn."""

    members: NDArray[np.int32]
    columns: tuple[tuple[str, NDArray[np.float64]], ...]


AnyProcess = Jump | Reaction | Clock | Delayed | Trigger
"""Code that treats each kind in its own way takes this, so that mypy finds a kind left out."""
