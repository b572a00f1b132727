"""Declares SBML's events as triggers, and as delayed processes where they have a delay.

An event is triggered, and then executed. Where something can happen in between (during a delay, or
through another event at the same instant), a trigger of its own first records what the execution
needs. All of those are declared, and so fire, before any execution.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from ...api import Model
from ...errors import FormatError
from ...model import declarations as d
from ...model.arguments import Expression
from ...model.laws import Fixed
from ...model.symbols import t
from ..algebra import located
from .document import Element, element
from .quantities import IN_MOLECULES, Quantities

_Effect = dict[Expression, Expression]


@dataclass
class _Event:
    source: Element
    name: str
    condition: Expression
    values: _Effect
    delay: Expression | None
    priority: Expression | None

    def writes(self, *expressions: Expression) -> bool:
        return any(not x.free_symbols.isdisjoint(self.values) for x in expressions)

    def may_coincide(self, other: _Event) -> bool:
        mine, theirs = self._moment(), other._moment()
        return mine is None or theirs is None or mine == theirs

    def _moment(self) -> float | None:
        """When it is executed, if that is a plain number."""
        when = self.condition
        if self.delay is None and isinstance(when, sp.Ge | sp.Gt) and when.lhs == t:
            return max(float(when.rhs), 0) if when.rhs.is_Number else None
        return None


def declare_events(sources: Iterable[Element], quantities: Quantities) -> None:
    events = []
    for position, source in enumerate(sources, 1):
        # In Level 3 Version 2 an event may lack a trigger, and then never fires.
        if source.isSetTrigger() and source.getTrigger().isSetMath():
            with element(source):
                events.append(_read(source, source.getId() or f"event {position}", quantities))
    events = _by_priority(events)
    executions = []
    for position, event in enumerate(events):
        with element(event.source):
            rivals = [x for x in events[:position] if x.delay is None and x.may_coincide(event)]
            executions.append(_prepare(event, rivals, quantities))
    for event, effect in zip(events, executions, strict=True):
        with element(event.source):
            if event.delay is None:
                _trigger(quantities.model, event.name, event, effect)
            else:
                delay = Fixed(event.delay)
                quantities.model.delayed(event.name, f"{event.name}.trigger", delay, effect)


def _read(source: Element, name: str, quantities: Quantities) -> _Event:
    def optional(part: Element | None) -> Expression | None:
        return quantities.value(part.getMath()) if part is not None and part.isSetMath() else None

    values = {
        quantities.states[assignment.getVariable()]: value
        for assignment in source.getListOfEventAssignments()
        if (value := optional(assignment)) is not None
    }
    condition = quantities.condition(source.getTrigger().getMath())
    delay, priority = optional(source.getDelay()), optional(source.getPriority())
    return _Event(source, name, condition, values, delay, priority)


def _by_priority(events: list[_Event]) -> list[_Event]:
    """The order of execution at one instant, which must be fixed wherever it matters."""
    ranked = [(x, x.priority) for x in events if x.priority is not None]
    for (a, first), (b, second) in itertools.permutations(ranked, 2):
        fixed = first.is_Number and second.is_Number and first != second
        if fixed and a.delay is None and b.delay is None:
            continue
        if a.may_coincide(b) and a.writes(b.condition, *b.values, *b.values.values()):
            with element(a.source):
                raise FormatError(
                    f"its order with event {b.name!r} matters, and is left to chance or to the "
                    "state: give the two different numbers as priorities, and no delays"
                )
    numbered = sorted((pair for pair in ranked if pair[1].is_Number), key=lambda pair: -pair[1])
    rest = [x for x in events if x.priority is None or not x.priority.is_Number]
    return [x for x, _ in numbered] + rest


def _trigger(
    model: Model, name: str, event: _Event, effect: _Effect, marks: Iterable[Expression] = ()
) -> None:
    at_start = not event.source.getTrigger().getInitialValue()
    process = model._process(name, None, effect, marks)
    model._add(d.Trigger(*process, None, event.condition, at_start, persistent=True))


def _prepare(event: _Event, rivals: list[_Event], quantities: Quantities) -> _Effect:
    """Declare what happens when the event is triggered, and return the effect of executing it."""
    model = quantities.model
    marks: list[Expression] = []
    notes: _Effect = {}

    def may_change(value: Expression) -> bool:
        if event.delay is None:
            return any(rival.writes(value) for rival in rivals)
        return not quantities.algebra.is_constant(value)

    def recorded(label: str, value: Expression) -> Expression:
        if event.delay is None:
            note = model.variable(f"{event.name}.{label}", 0)
            notes[note] = value
            return note
        marks.append(model.mark(f"{event.name}.{label}", Fixed(value)))
        return marks[-1]

    effect = {}
    for state, value in event.values.items():
        if event.source.getUseValuesFromTriggerTime() and may_change(value):
            value = recorded(f"new.{state.name}", value)
        value *= quantities.volume(state.name)
        with located(f"the assignment to {state.name!r}"):
            effect[state] = (
                quantities.algebra.count(value, IN_MOLECULES) if state.is_integer else value
            )
    if not event.source.getTrigger().getPersistent() and may_change(event.condition):
        # The execution does nothing if the condition has failed since it was triggered.
        lapses = model.variable(f"{event.name}.lapses", 0)
        lapse = model._process(f"{event.name}.lapse", None, {lapses: lapses + 1}, ())
        model._add(d.Trigger(*lapse, None, sp.Not(event.condition), persistent=True))
        stands = sp.Eq(recorded("lapses_before", lapses), lapses)
        effect = {x: sp.Piecewise((new, stands), (x, True)) for x, new in effect.items()}
    if event.delay is not None and may_change(event.delay):
        event.delay = recorded("delay", event.delay)
    if notes or event.delay is not None:
        _trigger(model, f"{event.name}.trigger", event, notes, marks)
    return effect
