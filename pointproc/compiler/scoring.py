"""A model's program for replaying events, with the engine's `Scorings` of its processes."""

from collections.abc import Sequence, Set
from typing import NamedTuple

import msgpack
import sympy as sp

from ..errors import ModelError
from ..machine import collector_paused
from ..model import declarations as d
from ..model.builder import Builder
from ..model.laws import Empirical, Exponential, Fixed, Hazard
from ..model.symbols import age
from . import circuit as c
from . import schema as s
from .calculus import slope_routine
from .circuit import Node
from .dependence import Dependence
from .flows import Solving
from .hazards import lower_arguments, lower_hazard
from .integrals import MOVING, Integral
from .lowering import blaming
from .program import Names, compile_for_replay
from .reactions import Reactions
from .scope import LoweringError
from .sensitivity import Sensitivities

SOLVING = Solving(rtol=1e-9)

_OVER_HALF_A_BIT = 1.001 * 2.0**-53
_WAYS = sp.Dummy("ways", real=True)


class Scored(NamedTuple):
    program: bytes
    scorings: bytes
    names: Names


@collector_paused()
def compile_scoring(
    model: Builder, free: Set[str], given: Set[str], marks: bool, scores: bool
) -> Scored:
    """With gradients by the `free` parameters, also of the marks' density if `marks`. Without
    `scores`, the program can only check values and events."""
    _refuse_hidden(model)
    scorer = _Scorer(Sensitivities(Dependence(model, free, given)), marks)
    processes = scorer.lowering.model._processes()
    by_name = {p.name: scorer.scoring(p) if scores else None for p in processes}
    program, names, *_ = compile_for_replay(scorer.lowering, SOLVING, scorer.outputs)
    scorings = s.Scorings(scorer.length, [by_name[name] for name in scorer.lowering.numbers])
    packed = msgpack.packb(scorings, default=lambda code: len(names.outputs) + code.number)
    return Scored(program, packed, names)


def _refuse_hidden(model: Builder) -> None:
    priorities = [item.priority for item in model._all(d.Delayed) if item.priority is not None]
    may_tie = len({x for x in priorities if x.is_Number}) < len(priorities)
    for item in model._declared.values():
        if isinstance(item, d.Flow) and item.noise is not None:
            hidden = f"the path of {item.target}, whose flow has noise"
        elif isinstance(item, d.Delayed) and not isinstance(item.delay, Fixed):
            hidden = (
                f"which event of {item.after!r} each one of {item.name!r} follows, as that delay "
                "is random. A family of clocks can tell them apart"
            )
        elif isinstance(item, d.Delayed) and item.priority is not None and may_tie:
            hidden = "the order of events whose priorities may be equal: give each its own number"
        elif isinstance(item, d.Clock) and isinstance(item.law, Fixed) and item.marks:
            hidden = f"the marks of {item.name!r}, since a replay fires a fixed clock by itself"
        elif isinstance(item, d.Trigger) and (drawn := _drawn_marks(item)):
            hidden = f"the mark {drawn[0]!r} of {item.name!r}, since a replay fires that by itself"
        elif isinstance(item, d.Delayed) and item.pending is not None and item.marks:
            hidden = f"the marks of the events of {item.name!r} that are pending at the start"
        elif isinstance(item, d.Quantity) and not isinstance(item.law, Fixed | None):
            hidden = f"the random first value of {item.name!r}. Give it in initial="
        else:
            continue
        raise ModelError(
            f"the model has no intensity or likelihood given the events: they do not show {hidden} "
            f"(declared in {item.line})"
        )


def _drawn_marks(trigger: d.Trigger) -> list[str]:
    carried = dict(trigger.columns) if isinstance(trigger, d.Schedule) else {}
    drawn = (mark for mark in trigger.marks if not isinstance(mark.law, Fixed))
    return [mark.name for mark in drawn if mark.name not in carried]


class _Scorer:
    def __init__(self, lowering: Sensitivities, marks: bool) -> None:
        self.lowering, self._marks = lowering, marks
        self.length = lowering.circuit.input(c.AGE)
        self.outputs: list[s.Output] = []

    def _code(self, routine: s.Routine | None) -> s.Code | None:
        if routine is None:
            return None
        part = s.Computed("a part of the likelihood", routine)
        self.outputs.append(s.Output(1, {"Computed": part}))
        return s.Code(len(self.outputs) - 1)

    def _formula(self, node: Node) -> s.Formula:
        return s.Formula(self._code(self.lowering.assembler.reader(node)), self._emitter(node))

    def _emitter(self, node: Node) -> s.Code | None:
        return self._code(self.lowering.emitter(node))

    def _integrand(self, node: Node) -> s.Integrand:
        routines = self.lowering.assembler.routine(node), slope_routine(self.lowering, node)
        return s.Integrand(*map(self._code, routines))

    def scoring(self, process: d.AnyProcess) -> s.Scoring | None:
        if isinstance(process, d.Delayed | d.Trigger):
            return None
        circuit, parts = self.lowering.circuit, Integral(self.lowering, process, self.length)
        with blaming(process, "law" if isinstance(process, d.Clock) else "rate"):
            steady = self._steady_arguments(parts, process)
            atom = self._fill(parts, process) if steady is None else circuit.zero
            if process.is_determined:
                return None
            summands = parts.rate, parts.stretch, parts.primitive, parts.rest
            rate, stretch, primitive, rest = map(circuit.sum, summands)
            slopes, zero = self.lowering.directional(rest), circuit.zero
            scoring = s.Scoring(
                rate=self._formula(self._from_the_left(rate)),
                screen=self._screen(parts) if circuit.reads[rate] & MOVING else None,
                stretch=None if stretch == zero else self._formula(stretch),
                primitive=None if primitive == zero else self._formula(primitive),
                is_whole=parts.is_whole,
                rest=None if rest == zero else self._integrand(rest),
                rest_gradient=None
                if slopes == zero
                else (self._integrand(slopes), self._emitter(rest)),
                marks=[],
                atom=self._emitter(atom),
                is_by_law=steady is not None,
                law=None if steady is None else self._chain(steady),
            )
        with blaming(process, "marks"):
            return scoring._replace(marks=[self._of_mark(process, mark) for mark in process.marks])

    def _from_the_left(self, rate: Node) -> Node:
        """A step in time that a loop holds is not switched, so it reads the double before."""
        circuit, time = self.lowering.circuit, self.lowering.circuit.time

        def is_step(node: Node) -> bool:
            is_looped = circuit.reads[node] & c.TIME and circuit.variables[node]
            return bool(is_looped) and circuit.operations[node].op in c.STEPPING | {"Mod"}

        if not (steps := list(filter(is_step, circuit.reading([rate], c.TIME)))):
            return rate
        spacing = circuit.multiply(circuit.node("Abs", time), circuit.constant(_OVER_HALF_A_BIT))
        before = {time: circuit.subtract(time, spacing)}
        return circuit.replaced(rate, {step: circuit.replaced(step, before) for step in steps})

    def _screen(self, parts: Integral) -> s.Code | None:
        circuit = self.lowering.circuit
        screen = circuit.sum(parts.cheap)
        for sign in parts.signs:
            is_negative = circuit.node("Less", sign, circuit.zero)
            screen = circuit.select(is_negative, circuit.constant(-1), screen)
        return self._code(self.lowering.assembler.routine(screen))

    def _steady_arguments(self, parts: Integral, process: d.Process) -> list[Node] | None:
        """Those of a clock's law with parts, if they stand still between events. The engine then
        scores the clock by the law itself."""
        if not (isinstance(process, d.Clock) and process.law.parts):
            return None
        lowering = self.lowering
        nodes = lower_arguments(lowering, process.law, lowering.scope(process.over))
        arguments = list(map(parts.switched, nodes))
        is_moving = any(lowering.circuit.reads[node] & MOVING for node in arguments)
        return None if is_moving else arguments

    def _fill(self, parts: Integral, process: d.Jump | d.Reaction | d.Clock) -> Node:
        """Adds a process's intensity to the parts, and returns that of its atom at the age."""
        lowering, circuit = self.lowering, self.lowering.circuit
        scope = lowering.scope(process.over)
        if isinstance(process, d.Jump):
            parts.add_rate(process.rate, scope)
            return circuit.zero
        if isinstance(process, d.Reaction):
            ways = Reactions(lowering).ways(process)
            parts.add_rate(process.constant * _WAYS, scope.binding({_WAYS: ways}))
            parts.restrict(ways)
            return circuit.zero
        law = process.law
        arguments = [parts.switched(node) for node in lower_arguments(lowering, law, scope)]
        timed = arguments if isinstance(law, Fixed) else arguments[1:] * isinstance(law, Hazard)
        is_moving = any(circuit.reads[node] & c.VARYING for node in timed)
        if is_moving or (law.parts and law.has_atoms):
            raise LoweringError("a replay cannot follow an atom that changes between events")
        if isinstance(law, Exponential | Hazard):
            parts.add_rate(law.arguments["rate"], scope.binding({age: circuit.age}))
        elif not isinstance(law, Fixed | Empirical):
            hazard = parts.switched(lower_hazard(lowering, law, arguments))
            parts.add_law(law, hazard, arguments)
        return circuit.sum(
            circuit.select(
                circuit.node("Equal", at, circuit.age),
                circuit.negate(circuit.node("Log1p", circuit.negate(chance))),
                circuit.zero,
            )
            for at, chance in zip(timed[::2], timed[1::2], strict=False)
        )

    def _chain(self, arguments: Sequence[Node]) -> s.Chain | None:
        """The engine has the derivatives by a law's arguments, and puts them in these inputs."""
        if not self.lowering.dependence.free:
            return None
        circuit = self.lowering.circuit
        inputs = [circuit.input(c.MARK) for _ in arguments]
        emitter = self._emitter(circuit.sum(map(circuit.multiply, inputs, arguments)))
        return None if emitter is None else s.Chain(inputs, emitter)

    def _of_mark(self, process: d.Process, mark: d.Mark) -> s.Chain | None:
        lowering, law = self.lowering, mark.law
        assert law is not None, "only a schedule has marks without a law"
        if not (self._marks and any(map(lowering.dependence.of, law.arguments.values()))):
            return None
        for limit in law._limits():
            lowering.dependence.refuse(limit, f"an end of the values of the mark {mark.name!r}")
        arguments = lower_arguments(lowering, law, lowering.scope(process.over, process.marks))
        return self._chain(list(map(lowering.smooth, arguments)))
