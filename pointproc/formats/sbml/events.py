"""Declares SBML's events as triggers and delayed processes.

An event is triggered, and then executed. Where something can happen in between (during a delay, or
through another event at the same instant), a trigger of its own first records what the execution
needs. All of those are declared, and so fire, before any execution.

Events without a delay are executed by triggers, in the order of their declaration. Where no fixed
order will do, all events are queued: each is a delayed process with a priority, and each firing
carries its own values as marks.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from ...api import Model
from ...model import declarations as d
from ...model.arguments import Expression
from ...model.laws import Fixed
from ..algebra import located
from .document import Element, element
from .order import Event, by_priority, needs_queue, predecessors
from .quantities import IN_MOLECULES, Quantities

_Effect = dict[Expression, Expression]

# In a queue, the events without a priority have multiples of this, and so come last and in order.
_LOW_PRIORITY = sp.Float(-1e300)


@dataclass
class _Execution:
    effect: _Effect
    delay: Expression | None
    provided: Expression | None
    """That the condition has held since the event was triggered, where it must and may not."""


def declare_events(
    sources: Iterable[Element], quantities: Quantities, stops: Sequence[Expression]
) -> None:
    """`stops` are the conditions that end a run, which they can do between two events."""
    events = []
    for position, source in enumerate(sources, 1):
        # In Level 3 Version 2 an event may lack a trigger, and then never fires.
        if source.isSetTrigger() and source.getTrigger().isSetMath():
            with element(source):
                events.append(_read(source, source.getId() or f"event {position}", quantities))
    events = by_priority(events)
    if is_queued := needs_queue(events, stops):
        events = [_queued(event, position) for position, event in enumerate(events, 1)]
    executions = []
    for event in events:
        with element(event.source):
            executions.append(_prepare(event, predecessors(event, events), quantities))
    for event, execution in zip(events, executions, strict=True):
        with element(event.source):
            _execute(quantities.model, event, execution, event.priority if is_queued else None)


def _read(source: Element, name: str, quantities: Quantities) -> Event:
    def optional(part: Element | None) -> Expression | None:
        return quantities.value(part.getMath()) if part is not None and part.isSetMath() else None

    values = {
        quantities.states[assignment.getVariable()]: value
        for assignment in source.getListOfEventAssignments()
        if (value := optional(assignment)) is not None
    }
    volumes = {state: quantities.volume(state.name) for state in values}
    condition = quantities.condition(source.getTrigger().getMath())
    delay, priority = optional(source.getDelay()), optional(source.getPriority())
    return Event(source, name, condition, values, volumes, delay, priority)


def _queued(event: Event, position: int) -> Event:
    delay = sp.S.Zero if event.delay is None else event.delay
    priority = position * _LOW_PRIORITY if event.priority is None else event.priority
    return replace(event, delay=delay, priority=priority)


def _trigger(
    model: Model,
    name: str,
    event: Event,
    effect: _Effect,
    marks: Iterable[Expression] = (),
    persistent: bool = True,
) -> None:
    at_start = not event.source.getTrigger().getInitialValue()
    process = model._process(name, None, effect, marks)
    model._add(d.Trigger(*process, None, event.condition, at_start, persistent))


def _prepare(event: Event, others: list[Event], quantities: Quantities) -> _Execution:
    """Declare what happens when the event is triggered. `others` are its predecessors."""
    model = quantities.model
    marks: list[Expression] = []
    notes: _Effect = {}

    def may_change(value: Expression) -> bool:
        if event.delay is None:
            return any(earlier.writes(value) for earlier in others)
        return not quantities.algebra.is_constant(value)

    def recorded(label: str, value: Expression) -> Expression:
        if event.delay is None:
            note = model.variable(f"{event.name}.{label}", 0)
            notes[note] = value
            return note
        marks.append(model.mark(f"{event.name}.{label}", Fixed(value)))
        return marks[-1]

    effect, delay, stands = {}, event.delay, None
    for state, value in event.values.items():
        if event.keeps_values and may_change(value):
            value = recorded(f"new.{state.name}", value)
        value *= event.volumes[state]
        with located(f"the assignment to {state.name!r}"):
            effect[state] = (
                quantities.algebra.count(value, IN_MOLECULES) if state.is_integer else value
            )
    if not event.is_persistent and may_change(event.condition):
        lapses = model.variable(f"{event.name}.lapses", 0)
        lapse = model._process(f"{event.name}.lapse", None, {lapses: lapses + 1}, ())
        model._add(d.Trigger(*lapse, None, sp.Not(event.condition), persistent=True))
        stands = sp.Eq(recorded("lapses_before", lapses), lapses)
        # The digests of stored runs know of this condition only through the effect.
        effect = {x: sp.Piecewise((new, stands), (x, True)) for x, new in effect.items()}
    if delay is not None and may_change(delay):
        delay = recorded("delay", delay)
    if notes or delay is not None:
        _trigger(model, f"{event.name}.trigger", event, notes, marks)
    return _Execution(effect, delay, stands)


def _execute(
    model: Model, event: Event, execution: _Execution, priority: Expression | None
) -> None:
    name, effect = event.name, execution.effect
    if execution.delay is None:
        _trigger(model, name, event, effect, persistent=event.is_persistent)
        return
    model.delayed(name, f"{name}.trigger", Fixed(execution.delay), effect)
    plain = model._declared[name]
    assert isinstance(plain, d.Delayed)
    model._declared[name] = replace(plain, priority=priority, provided=execution.provided)
