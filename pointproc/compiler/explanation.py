"""What the compiler made of a model, in words. They are written only when asked for."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import STATES, t
from ..model.terms import names_in
from . import circuit as c
from .flows import INTEGRATING, Solving, moved_by
from .kernels import has_power_law
from .model_lowering import ModelLowering
from .processes import Processes

MOST_LISTED = 200
LONGEST_EXPRESSION = 600

_EXPONENTIALS = "where it can, takes the power law as a sum of exponentials, to a relative 1e-13"
_BRANCHING, _INTEGRATION, _BOUNDS = "branching", "integration", "bounds"
_WAYS = {"branching": _BRANCHING, **dict.fromkeys(INTEGRATING, _INTEGRATION)}
"""How a method finds the events of a rate, if not under a bound."""


class _Only(NamedTuple):
    """A line that is true of the methods of some ways."""

    ways: tuple[str, ...]
    line: str


class _Path(NamedTuple):
    """Stands for the path that the engine takes for a process."""

    process: str


_Line = str | _Only | _Path


class Explanation:
    def __init__(
        self,
        lowering: ModelLowering,
        processes: Processes,
        solving: Solving,
        reasons: Mapping[str, str],
    ) -> None:
        """`reasons` say why variables need the stepper."""
        self._processes = lowering.model._processes()
        self._flows = lowering.model._all(d.Flow)
        ways = {name: f"by the stepper, as {reason}" for name, reason in reasons.items()}
        for system in lowering.memory.systems:
            ways |= dict.fromkeys(system, "in closed form")
        self._ways = [ways.get(moved_by(lowering, flow)) for flow in self._flows[:MOST_LISTED]]
        self._has_stepper = bool(lowering.memory.flowing)
        self._shapes = lowering.histories.shapes
        self._is_history_read = lowering.histories.is_read
        self._origins: dict[int, Expression] = lowering.origins
        self._reads, self._linear = processes.reads, processes.linear
        self._structures, self._bounds = processes.structures, processes.bounds
        self._solving = solving
        self.is_discretised = any(flow.noise is not None for flow in self._flows)

    def __getstate__(self) -> dict[str, Any]:
        # A worker that loads a simulator then needs no SymPy object.
        origins = {register: _short(part) for register, part in self._origins.items()}
        return {"_lines": self._lines, "_origins": origins, "is_discretised": self.is_discretised}

    def part(self, register: int) -> str | None:
        """The part of an expression that a register holds."""
        return _short(self._origins[register]) if register in self._origins else None

    def text(self, method: str, paths: Mapping[str, str]) -> str:
        way, lines = _WAYS.get(method, _BOUNDS), []
        for line in self._lines:
            if isinstance(line, _Path):
                lines.append(f"  path:       {paths[line.process]}")
            elif isinstance(line, str):
                lines.append(line)
            elif way in line.ways:
                lines.append(line.line)
        return "\n".join(lines)

    @cached_property
    def _lines(self) -> list[_Line]:
        listed = self._processes[:MOST_LISTED]
        lines = [line for process in listed for line in self._process(process)]
        if len(self._processes) > MOST_LISTED:
            lines.append(f"... and {len(self._processes) - MOST_LISTED:,} more processes")
        for term, shapes in self._shapes.items():
            kept = f"  kept as:    {' and '.join(sorted(shapes))}"
            unkept = "  kept as:    nothing but the children that are yet to be born"
            lines += [_short(term), _Only((_BOUNDS, _INTEGRATION), kept)]
            lines.append(_Only((_BRANCHING,), kept if self._is_history_read else unkept))
            if has_power_law(term.kernel):
                lines.append(f"  likelihood: {_EXPONENTIALS}")
        for flow, way in zip(self._flows, self._ways, strict=False):
            lines.append(f"{flow.name} = {_short(flow.drift)}")
            lines += [f"  solved:     {way}"] if way else []
        solving = self._solving
        if self.is_discretised:
            lines.append(
                f"Noise makes this a discretisation, not an exact simulation: Euler-Maruyama with "
                f"dt = {solving.dt:g}, of weak order 1 and strong order 1/2."
            )
        elif self._has_stepper:
            limits = {"rtol": solving.rtol, "atol": solving.atol, "max_step": solving.max_step}
            given = "".join(f", {name}={value:g}" for name, value in limits.items() if value)
            lines.append(f"Flows: ode={solving.ode!r}{given}.")
        return lines

    def _process(self, process: d.AnyProcess) -> Iterator[_Line]:
        over = process.over
        members = "" if over is None else f", {over.size:,} members over {over.name}"
        yield f"{process.name} ({process.kind}{members})"
        if isinstance(process, d.Jump):
            yield from self._rate(process, process.rate, process.bound)
        elif isinstance(process, d.Reaction):
            ways = (
                sp.binomial(species, order, evaluate=order == 1)
                for species, order in process.reactants
            )
            yield from self._rate(process, sp.Mul(process.constant, *ways), None)
        elif isinstance(process, d.Clock):
            yield f"  law:        {process.law}"
        elif isinstance(process, d.Delayed):
            yield f"  follows:    {process.after}, after {process.delay}"
        elif process.at is not None:
            yield f"  fires at:   {_short(process.at)}"
        else:
            yield f"  fires when: {_short(process.when)}"
        if process.name in self._structures:
            yield f"  structure:  {self._structures[process.name]}"
        yield _Path(process.name)

    def _rate(self, process: d.Process, rate: Expression, bound: d.Bound | None) -> Iterator[_Line]:
        reads = self._reads.get(process.name, 0)
        yield f"  rate:       {_short(rate)}"
        yield f"  class:      {_class(process, reads)}"
        baseline, terms = self._linear.get(process) or (rate, [])
        yield _Only((_BRANCHING,), f"  immigrants: at the rate {_short(baseline)}")
        for coefficient, term in terms:
            along = "" if term.node is None else f" along the edges of {term._graph}"
            kernel = _short(coefficient * term.kernel)
            children = f"of each event of {term.process!r}{along}, at the rate {kernel}"
            yield _Only((_BRANCHING,), f"  children:   {children}")
        bounded = self._bounds.get(process.name) or _bound(bound, reads)
        yield _Only((_BOUNDS,), f"  bound:      {bounded}")
        yield _Only((_INTEGRATION,), "  bound:      not needed, as the rate is integrated")
        slope = _short(self._slope(rate)) if reads & c.VARYING else 0
        yield _Only((_BOUNDS, _INTEGRATION), f"  derivative: {slope}")

    def _slope(self, rate: Expression) -> Expression:
        slope = rate.diff(t)
        for symbol in sorted(rate.free_symbols, key=str):
            is_moved = any(
                getattr(flow.target, "base", None) == getattr(symbol, "base", 0)
                or flow.target == symbol
                for flow in self._flows
            )
            if is_moved:
                slope += rate.diff(symbol) * sp.Symbol(f"(d{symbol}/dt)")
        return slope


def _bound(bound: d.Bound | None, reads: int) -> str:
    if bound is not None:
        return f"given, from {bound.lower} to {bound.upper}, valid for {bound.valid_for}"
    if reads & c.FLOW:
        return "derived over each step, from the solver's dense output"
    if reads & c.VARYING:
        return "derived, by intervals and the derivative, over windows that adapt"
    return "the rate itself"


def _class(process: d.Process, reads: int) -> str:
    names = {c.TIME: "explicit in time", c.HISTORY | c.STEPS: "of history"}
    names[c.FLOW | c.SOLVED] = "of a flow"
    classes = [name for bits, name in names.items() if reads & bits]
    if not reads & c.VARYING:
        steps = ", but for steps at known times" if reads & (c.SWITCH | c.STEPS) else ""
        classes.append(f"constant between events{steps}")
    if isinstance(process, d.Reaction):
        is_of_state = any(name.domain in STATES for name in names_in(process.constant))
        is_general = is_of_state or reads & (c.HISTORY | c.STEPS)
        classes.insert(0, "general kinetics" if is_general else "mass action")
    return "; ".join(classes)


def _short(value: object) -> str:
    text = str(value)
    return text if len(text) <= LONGEST_EXPRESSION else f"{text[:LONGEST_EXPRESSION]} ..."
