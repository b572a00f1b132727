"""A model's program for replaying events, with the engine's `Plan` of how to score them."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgpack
import sympy as sp

from ..errors import ModelError
from ..model import declarations as d
from ..model.builder import Builder
from ..model.laws import Categorical, Empirical, Exponential, Fixed, Hazard, Pareto, Uniform
from ..model.symbols import age
from . import circuit as c
from .circuit import Node
from .flows import Solving
from .hazards import hazard_slope, lower_arguments, lower_hazard
from .influence import Influence
from .integrals import MOVING, Integral
from .lowering import blaming
from .program import Names, compile_lowering
from .reactions import Reactions
from .scope import LoweringError, Scope
from .sensitivity import Sensitivities

SOLVING = Solving(rtol=1e-9)

_A, _B, _X, _WAYS = (sp.Dummy(name, real=True) for name in ("a", "b", "x", "ways"))
_LOG_DENSITIES = {
    "Exponential": sp.log(_A) - _A * _X,
    "Gamma": (_A - 1) * sp.log(_X) - _X / _B - sp.loggamma(_A) - _A * sp.log(_B),
    "Weibull": sp.log(_A) + (_A - 1) * sp.log(_X) - _A * sp.log(_B) - (_X / _B) ** _A,
    "LogNormal": -sp.log(_B) - ((sp.log(_X) - _A) / _B) ** 2 / 2,
    "Pareto": sp.log(_A) + _A * sp.log(_B / _X),
    "Normal": -sp.log(_B) - ((_X - _A) / _B) ** 2 / 2,
    "Poisson": sp.Piecewise((_X * sp.log(_A), _X > 0), (0, True)) - _A,
    "Geometric": sp.Piecewise((_X * sp.log(1 - _A), _X > 0), (0, True)) + sp.log(_A),
}
"""Each law's log density in its first two arguments, as far as it depends on them."""


class Scored(NamedTuple):
    program: bytes
    plan: bytes
    names: Names


@dataclass(frozen=True)
class _Code:
    number: int


def is_determined(process: d.Process) -> bool:
    """Whether the model and the other events decide when a process fires."""
    is_fixed = isinstance(process, d.Clock) and isinstance(process.law, Fixed)
    return is_fixed or isinstance(process, d.Trigger | d.Delayed)


def has_atoms(process: d.Process) -> bool:
    law = process.law if isinstance(process, d.Clock) else None
    return isinstance(law, Empirical) or (isinstance(law, Hazard) and bool(law.atoms))


def compile_scoring(model: Builder, free: Set[str], given: Set[str], marks: bool) -> Scored:
    """With gradients by the `free` parameters, also of the marks' density if `marks`."""
    _refuse_hidden(model)
    scorer = _Scorer(Sensitivities(Influence(model, free, given)), marks)
    scorings = {p.name: scorer.scoring(p) for p in scorer.lowering.model._all(d.Process)}
    program, names, _ = compile_lowering(scorer.lowering, SOLVING, scorer.outputs)
    ordered = [scorings[name] for name in scorer.lowering.numbers]
    plan = msgpack.packb(
        (scorer.length, ordered), default=lambda code: len(names.outputs) + code.number
    )
    return Scored(program, plan, names)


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
        else:
            continue
        raise ModelError(
            f"the model has no intensity or likelihood given the events: they do not show {hidden} "
            f"(declared in {item.line})"
        )


class _Scorer:
    def __init__(self, lowering: Sensitivities, marks: bool) -> None:
        self.lowering, self._marks = lowering, marks
        self.length = lowering.circuit.input(c.AGE)
        self.outputs: list[Any] = []

    def _code(self, routine: Any) -> _Code | None:
        if routine is None:
            return None
        self.outputs.append((1, {"Computed": ("a part of the likelihood", routine)}))
        return _Code(len(self.outputs) - 1)

    def _formula(self, node: Node) -> Any:
        return self._code(self.lowering.assembler.reader(node)), self._emitter(node)

    def _emitter(self, node: Node) -> _Code | None:
        return self._code(self.lowering.emitter(node))

    def _integrand(self, node: Node) -> Any:
        routines = self.lowering.assembler.routine(node), hazard_slope(self.lowering, node, True)
        return [self._code(routine) for routine in routines]

    def scoring(self, process: d.Process) -> Any:
        if is_determined(process) and not isinstance(process, d.Clock):
            return None
        circuit, parts = self.lowering.circuit, Integral(self.lowering, process, self.length)
        with blaming(process, "law" if isinstance(process, d.Clock) else "rate"):
            atom = self._fill(parts, process)
            if is_determined(process):
                return None
            rate, stretch, primitive, rest = map(
                circuit.sum, (parts.rate, parts.stretch, parts.primitive, parts.rest)
            )
            blend = self.lowering.blend(rest)
            scoring = {
                "rate": self._formula(rate),
                "screen": self._screen(parts) if circuit.reads[rate] & MOVING else None,
                "stretch": None if stretch == circuit.zero else self._formula(stretch),
                "primitive": None if primitive == circuit.zero else self._formula(primitive),
                "is_whole": parts.is_whole,
                "rest": None if rest == circuit.zero else self._integrand(rest),
                "rest_gradient": None
                if blend == circuit.zero
                else (self._integrand(blend), self._emitter(rest)),
                "atom": self._emitter(atom),
            }
        with blaming(process, "marks"):
            densities = [self._density(process, mark) for mark in process.marks if self._marks]
            return scoring | {"marks": self._emitter(circuit.sum(densities))}

    def _screen(self, parts: Integral) -> _Code | None:
        circuit = self.lowering.circuit
        screen = circuit.sum(parts.cheap)
        for doubt in parts.doubts:
            is_negative = circuit.node("Less", doubt, circuit.zero)
            screen = circuit.select(is_negative, circuit.constant(-1), screen)
        return self._code(self.lowering.assembler.routine(screen))

    def _fill(self, parts: Integral, process: d.Process) -> Node:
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
        assert isinstance(process, d.Clock)
        law = process.law
        arguments = [parts.switched(node) for node in lower_arguments(lowering, law, scope)]
        timed = arguments if isinstance(law, Fixed) else arguments[1:] * isinstance(law, Hazard)
        if any(circuit.reads[node] & c.VARYING for node in timed):
            raise LoweringError("a replay cannot follow an atom that changes between events")
        if isinstance(law, Exponential | Hazard):
            parts.add_rate(law.arguments["rate"], scope.binding({age: circuit.age}))
        elif not isinstance(law, Fixed | Empirical):
            hazard = parts.switched(lower_hazard(lowering, law, arguments))
            parts.add_law(type(law).__name__, hazard, arguments)
        return circuit.sum(
            circuit.select(
                circuit.node("Equal", at, circuit.age),
                circuit.negate(circuit.node("Log1p", circuit.negate(chance))),
                circuit.zero,
            )
            for at, chance in zip(timed[::2], timed[1::2], strict=False)
        )

    def _density(self, process: d.Process, mark: d.Mark) -> Node:
        lowering, circuit, law = self.lowering, self.lowering.circuit, mark.law
        values = list(law.arguments.values())
        if not any(map(lowering.influence.of, values)):
            return circuit.zero
        for end in values[isinstance(law, Pareto) :] * isinstance(law, Pareto | Uniform | Fixed):
            lowering.influence.refuse(end, f"an end of the values of the mark {mark.name!r}")
        scope, value = lowering.scope(process.over, process.marks), lowering.marks[mark.symbol]
        arguments = [lowering.smooth(node) for node in lower_arguments(lowering, law, scope)]
        if isinstance(law, Categorical):
            chosen = circuit.sum(
                circuit.multiply(circuit.node("Equal", value, circuit.constant(k)), weight)
                for k, weight in enumerate(arguments)
            )
            return circuit.node("Log", circuit.divide(chosen, circuit.sum(arguments)))
        known = Scope({_X: value, **dict(zip((_A, _B), arguments, strict=False))})
        return lowering.lower(_LOG_DENSITIES[type(law).__name__], known)
