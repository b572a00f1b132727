"""Laws as the engine takes them, with a curve for each hazard that has no closed form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from ..model.laws import Empirical, Hazard, Law
from ..model.symbols import age
from . import circuit as c
from .calculus import NoDerivativeError, derivative, in_time
from .circuit import Node
from .functions import GammaHazard, NormalHazard
from .lowering import Lowering
from .scope import LoweringError, Scope

_A, _B, _AGE = (sp.Dummy(name) for name in ("a", "b", "age"))
_POSITIVE = (_A > 0) & (_B > 0)
_HAZARDS = {
    "Exponential": (_A, sp.true),
    "Hazard": (_A, sp.true),
    "Gamma": (GammaHazard(_A, _AGE / _B) / _B, _POSITIVE),
    "Weibull": (_A / _B * (_AGE / _B) ** (_A - 1), _POSITIVE),
    "LogNormal": (NormalHazard((sp.log(_AGE) - _A) / _B) / (_B * _AGE), _B > 0),
    "Uniform": (
        sp.Piecewise((0, _AGE < _A), (1 / (_B - _AGE), _AGE < _B), (sp.oo, True)),
        (_A >= 0) & (_B > _A),
    ),
    "Pareto": (sp.Piecewise((0, _AGE < _B), (_A / _AGE, True)), _POSITIVE),
    "Fixed": (sp.Piecewise((0, _AGE < _A), (sp.oo, True)), _A >= 0),
}
"""Each law's hazard in its first two arguments, and where those are valid."""


def distribution(lowering: Lowering, law: Law, scope: Scope) -> Any:
    """A law to draw from, with its arguments as they are at the draw."""
    arguments = lower_arguments(lowering, law, scope)
    return _law(lowering, law, arguments, is_running=False)


def running_law(lowering: Lowering, law: Law, arguments: Sequence[Node]) -> Any:
    """The law of a clock, which follows its arguments while the age goes on."""
    reads = lowering.circuit.reads
    if isinstance(law, Hazard) and any(reads[at] & c.VARYING for at in arguments[1::2]):
        raise LoweringError(
            "the age of an atom may change at events and in steps, but not continuously"
        )
    return _law(lowering, law, arguments, is_running=True)


def lower_arguments(lowering: Lowering, law: Law, scope: Scope) -> list[Node]:
    aged = scope.binding({age: lowering.circuit.age}) if isinstance(law, Hazard) else scope
    return [
        lowering.lower(argument, scope if k else aged)
        for k, argument in enumerate(law.arguments.values())
    ]


def _law(lowering: Lowering, law: Law, arguments: Sequence[Node], is_running: bool) -> Any:
    circuit, assembler = lowering.circuit, lowering.assembler
    routine = assembler.reader if is_running else assembler.routine
    moving = c.VARYING if is_running else 0
    curve = None
    if any(circuit.reads[argument] & (moving | c.AGE) for argument in arguments):
        rate, captured, inputs = _captured(lowering, lower_hazard(lowering, law, arguments), moving)
        reads = circuit.reads[rate] & ~(c.FIXED | c.AGE | c.MARK)
        for argument in arguments:
            reads |= circuit.reads[argument] & moving
        curve = {
            "rate": routine(rate),
            "slope": hazard_slope(lowering, rate, is_running),
            "capture": routine(*captured),
            "inputs": inputs,
            "varies": [bool(reads & bit) for bit in (c.TIME, c.HISTORY, c.FLOW)],
            "is_live": bool(reads),
        }
        if isinstance(law, Hazard):
            arguments = [circuit.zero, *arguments[1:]]
    samples = law.samples.tobytes() if isinstance(law, Empirical) else b""
    name = "Atoms" if isinstance(law, Hazard) else type(law).__name__
    return name, routine(*arguments), samples, curve


def lower_hazard(lowering: Lowering, law: Law, arguments: Sequence[Node]) -> Node:
    """The hazard without its atoms, which is NaN where an argument is invalid."""
    circuit = lowering.circuit
    scope = Scope({_AGE: circuit.age, **dict(zip((_A, _B), arguments, strict=False))})
    hazard, is_valid = (lowering.lower(part, scope) for part in _HAZARDS[type(law).__name__])
    return circuit.select(is_valid, hazard, circuit.constant(float("nan")))


def _captured(lowering: Lowering, rate: Node, moving: int) -> tuple[Node, list[Node], list[Node]]:
    """`rate` with an input for each part that stands still as the age goes on, those parts, and
    their inputs. With their values a hazard can be integrated after the state has changed."""
    circuit = lowering.circuit

    def stands_still(node: Node) -> bool:
        return not (circuit.reads[node] & (moving | c.AGE) or circuit.variables[node])

    parts = [n for n in circuit.outermost([rate], stands_still) if not circuit.is_fixed(n)]
    inputs = {part: circuit.input(c.MARK) for part in parts}
    return circuit.replaced(rate, inputs), parts, list(inputs.values())


def hazard_slope(lowering: Lowering, rate: Node, is_running: bool) -> Any:
    circuit = lowering.circuit
    try:
        slope = derivative(lowering, rate, c.AGE, lambda _: circuit.one)
        if is_running:
            slope = circuit.add(slope, in_time(lowering, rate, along_flow=True))
    except NoDerivativeError:
        return None
    return lowering.assembler.routine(slope)
