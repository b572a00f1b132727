"""What is scheduled and not sampled: delays, triggers, contacts, and the first values of a run."""

import numpy as np

from ..contacts import Contacts
from ..errors import warn
from ..model import declarations as d
from . import circuit as c
from . import schema as s
from .effects import via_of
from .hazards import distribution, lower_arguments
from .lowering import blaming
from .model_lowering import ModelLowering
from .scope import LoweringError

_READS = ("Cell", "Load", "Pick", "Address")


def lower_delayed(lowering: ModelLowering, process: d.Delayed) -> s.Delayed:
    after, via = lowering.numbers[process.after], None
    with blaming(process, "delay"):
        scope = lowering.scope(process.over, process.marks)
        delay = distribution(lowering, process.delay, scope)
    with blaming(process, "priority"):
        priority, provided = (
            None if part is None else lowering.assembler.routine(lowering.lower(part, scope))
            for part in (process.priority, process.provided)
        )
    if (graph := via_of(lowering, process)) is not None:
        via = s.Via(lowering.graphs.index(graph._forward), graph is not graph._forward)
    with blaming(process, "pending events"):
        return s.Delayed(after, delay, priority, provided, via, _pending(lowering, process))


def _pending(lowering: ModelLowering, process: d.Delayed) -> s.Routine | None:
    if process.pending is None:
        return None
    if isinstance(process.pending, np.ndarray):
        first = lowering.memory.append(process.pending)
        count = lowering.load(first, process.size, lowering.circuit.member, 0)
    else:
        count = lowering.lower(process.pending, lowering.scope(process.over, keeps_sums=False))
    return lowering.assembler.routine(count)


def lower_trigger(lowering: ModelLowering, process: d.Trigger) -> s.Trigger:
    cell, number, name = None, lowering.numbers[process.name], f"the condition of {process.name!r}"
    if process.when is not None:
        with blaming(process, "condition"):
            node = lowering.lower(process.when, lowering.scope(process.over))
            role: s.Role = {"Trigger": s.Triggering(number, process.at_start)}
            cell = lowering.watches.condition(node, process.size, name, role)
    with blaming(process, "times"):
        return s.Trigger(_timetable(lowering, process), None if process.persistent else cell)


def _timetable(lowering: ModelLowering, process: d.Trigger) -> s.Timetable:
    if isinstance(process.at, tuple):
        circuit, scope = lowering.circuit, lowering.scope(process.over, keeps_sums=False)
        nodes = [lowering.lower(time, scope) for time in process.at]
        for time, node in zip(process.at, nodes, strict=True):
            if not circuit.is_fixed(node):
                raise LoweringError(
                    f"{time} reads more than parameters and the member: for a time that changes "
                    "in a run, write when=pp.t >= ..."
                )
        by_member = any(circuit.reads[node] & c.MEMBER for node in nodes)
        return s.Timetable(computed=lowering.assembler.routine(*nodes), by_member=by_member)
    times = b"" if process.at is None else process.at.tobytes()
    if not isinstance(process, d.Schedule):
        return s.Timetable(times)
    registers = {mark.name: lowering.marks[mark.symbol] for mark in process.marks}
    marks = [(registers[name], values.tobytes()) for name, values in process.columns]
    return s.Timetable(times, None, True, process.members.tobytes(), marks)


def lower_first_values(lowering: ModelLowering) -> list[s.FirstValue]:
    found = []
    for state in lowering.model._all(d.Quantity):
        if state.law is None:
            continue
        with blaming(state, "first value"):
            scope = lowering.scope(state.over, keeps_sums=False)
            arguments = lower_arguments(lowering, state.law, scope)
            if any(lowering.circuit.reads[node] & (c.HISTORY | c.STEPS) for node in arguments):
                raise LoweringError("it reads a history term, and may read parameters and states")
            law = distribution(lowering, state.law, scope)
        found.append(s.FirstValue(lowering.memory.places[state.name].number, law))
    return found


def lower_contacts(lowering: ModelLowering) -> list[s.Contacts]:
    """It follows the writing of all routines, so that it can tell if none reads the contacts."""
    found = []
    for graph in lowering.graphs:
        if not isinstance(graph.edges, Contacts):
            continue
        _, first, size = lowering.memory.places[graph.active.name]
        times, edges = graph.edges.changes()
        found.append(s.Contacts(first, size, times.tobytes(), edges.tobytes()))
        code = (at for routine in lowering.assembler.written for at in routine.code)
        read = (at.a if at.op == "Cell" else at.b for at in code if at.op in _READS)
        if size and not any(first <= cell < first + size for cell in read):
            warn(
                f"the graph {graph.name!r} has contacts, but nothing reads {graph.active}, so each "
                f"of its edges acts at all times. Multiply by it in sums, or put it in when="
            )
    return found
