"""What SBML's events can do to one another at one instant, and so whether their order is fixed."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import sympy as sp

from ...model.arguments import Expression
from ...model.symbols import t
from .document import Element


@dataclass(frozen=True, eq=False)
class Event:
    """Each state in `values` is set to its value times its entry of `volumes`."""

    source: Element
    name: str
    condition: Expression
    values: dict[Expression, Expression]
    volumes: dict[Expression, Expression]
    delay: Expression | None
    priority: Expression | None

    @property
    def is_persistent(self) -> bool:
        return bool(self.source.getTrigger().getPersistent())

    @property
    def keeps_values(self) -> bool:
        return bool(self.source.getUseValuesFromTriggerTime())

    @cached_property
    def symbols(self) -> set[Expression]:
        """All that it reads or writes."""
        parts = [self.condition, self.delay, self.priority]
        parts += [*self.values.values(), *self.volumes.values()]
        return set(self.values).union(*(x.free_symbols for x in parts if x is not None))

    def writes(self, *expressions: Expression) -> bool:
        return any(not x.free_symbols.isdisjoint(self.values) for x in expressions)

    def may_coincide(self, other: Event) -> bool:
        mine, theirs = self._moment(), other._moment()
        return mine is None or theirs is None or mine == theirs

    def _moment(self) -> float | None:
        """When it is executed, if that is a plain number."""
        when = self.condition
        if self.delay is None and isinstance(when, sp.Ge | sp.Gt) and when.lhs == t:
            return max(float(when.rhs), 0) if when.rhs.is_Number else None
        return None


def by_priority(events: Sequence[Event]) -> list[Event]:
    """Those whose priorities are numbers, from the highest down, and then the others."""
    ranks = {x: -x.priority for x in events if x.priority is not None and x.priority.is_Number}
    return [*sorted(ranks, key=ranks.__getitem__), *(x for x in events if x not in ranks)]


def predecessors(event: Event, ordered: Sequence[Event]) -> list[Event]:
    """Those that can be executed while an event without a delay waits, in a fixed order."""
    earlier = ordered[: ordered.index(event)]
    return [x for x in earlier if x.delay is None and x.may_coincide(event)]


def needs_queue(ordered: Sequence[Event], stops: Sequence[Expression]) -> bool:
    """Whether it could be wrong to execute them in this order, with one set of values each."""
    if any(_may_hold_two_sets(event, ordered) for event in ordered):
        return True
    ranked = [(x, x.priority) for x in ordered if x.priority is not None]
    reach = cache(lambda event: _reach(event, ordered))
    for (a, first), (b, second) in itertools.combinations(ranked, 2):
        differ = first.is_Number and second.is_Number and first != second
        is_fixed = differ and a.delay is None and b.delay is None
        if is_fixed or not a.may_coincide(b):
            continue
        for (written, _), (_, used) in itertools.permutations((reach(a), reach(b))):
            if written & used or any(written & stop.free_symbols for stop in stops):
                return True
    return False


def _may_hold_two_sets(event: Event, ordered: Sequence[Event]) -> bool:
    """Whether it can be triggered again before it is executed, when its values have changed.

    Two predecessors, or one that runs twice, must then turn its condition false and true again.
    """
    if event.delay is not None or not (event.is_persistent and event.keeps_values):
        return False
    others = predecessors(event, ordered)
    turning = [x for x in others if x.writes(event.condition)]
    repeats = any(x.writes(y.condition) for y in turning for x in others if x is not y)
    changes = (x.writes(*event.values.values()) for x in (event, *others))
    return (len(turning) > 1 or repeats) and any(changes)


def _reach(event: Event, events: Sequence[Event]) -> tuple[set[Expression], set[Expression]]:
    """What is written, and what is used, by an event and all that it can set off or call off."""
    cascade = [event]
    for cause in cascade:
        cascade += [x for x in events if x not in cascade and cause.writes(x.condition)]
    return {s for x in cascade for s in x.values}, {s for x in cascade for s in x.symbols}
