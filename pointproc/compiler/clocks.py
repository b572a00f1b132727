"""A clock as the engine takes it: its law, its condition and the time that its age counts from."""

from ..model import declarations as d
from . import circuit as c
from . import schema as s
from .circuit import Node
from .elements import address_of
from .guards import Guards
from .hazards import lower_arguments, running_law
from .lowering import blaming
from .model_lowering import ModelLowering
from .scope import LoweringError

_MOST_GUARDS = 6
_TESTS: dict[str, tuple[s.Test, s.Test]] = {
    "Less": ("Below", "Above"),
    "LessEqual": ("AtMost", "AtLeast"),
    "Equal": ("Equal", "Equal"),
}
"""The test of a cell on the left of a comparison, and of one on its right."""


def lower_clock(lowering: ModelLowering, clock: d.Clock) -> s.Clock:
    circuit, assembler = lowering.circuit, lowering.assembler
    scope = lowering.scope(clock.over)

    def switched(node: Node, part: str) -> Node:
        return lowering.watches.switched(node, clock.size, f"the {part} of {clock.name!r}")

    with blaming(clock, "law"):
        nodes = [switched(node, "law") for node in lower_arguments(lowering, clock.law, scope)]
        law = running_law(lowering, clock.law, nodes)
    since = None
    if clock.since is not None:
        with blaming(clock, "since="):
            nodes.append(switched(lowering.lower(clock.since, scope), "since="))
            if circuit.reads[nodes[-1]] & c.VARYING:
                raise LoweringError("it may change at events and in steps, but not continuously")
            since = assembler.reader(nodes[-1])
    parts: list[Node] = []
    if clock.when is not None:
        with blaming(clock, "condition"):
            when = switched(lowering.lower(clock.when, scope), "condition")
            for part in circuit.conjuncts(when):
                found = None if _guard(lowering, part) else Guards(lowering, clock.size).of(part)
                parts += found or [_watched(lowering, clock, part)]
    guards = [guard for part in parts if (guard := _guard(lowering, part))][:_MOST_GUARDS]
    when = circuit.conjunction(parts) if parts else circuit.one
    return s.Clock(
        law=law,
        when=assembler.reader(when),
        guards=[s.Guard(test, assembler.keep(bound)) for _, test, bound in guards],
        guarded=assembler.addresses(*(address for address, _, _ in guards)),
        guards_suffice=len(guards) == len(parts),
        since=since,
        resumes=clock.memory == "resume",
        is_timed=any(circuit.reads[node] & (c.VARYING | c.SWITCH) for node in [when, *nodes]),
    )


def _watched(lowering: ModelLowering, clock: d.Clock, condition: Node) -> Node:
    """A condition that is constant between events, or is read from a cell that a watch switches."""
    circuit = lowering.circuit
    if not circuit.reads[condition] & c.VARYING:
        return condition
    is_own = circuit.reads[condition] & c.MEMBER
    index, size = (circuit.member, clock.size) if is_own else (circuit.zero, 1)
    name = f"the condition of {clock.name!r}"
    first = lowering.watches.condition(condition, size, name, "Switch")
    return circuit.node("Switch", index, data=(first, size), reads=c.SWITCH)


def _guard(lowering: ModelLowering, condition: Node) -> tuple[Node, s.Test, Node] | None:
    """A comparison of one cell of state with parameters, as its address, its test and its bound."""
    circuit = lowering.circuit
    op, operands, _ = circuit.operations[condition]
    if op not in _TESTS:
        return None
    for test, (value, bound) in zip(_TESTS[op], (operands, operands[::-1]), strict=True):
        read, _, data = circuit.operations[value]
        is_state = read in ("Cell", "Load") and circuit.reads[value] & ~c.FIXED == c.STATE
        # A sum that is kept in a cell can be NaN, which no guard would report.
        if is_state and circuit.is_uniform(bound) and data[0] < lowering.memory.flowing.start:
            return address_of(lowering, value), test, bound
    return None
