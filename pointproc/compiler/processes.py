"""Each kind of process as the engine takes it."""

from __future__ import annotations

from typing import Any

from ..model import declarations as d
from ..model.terms import History
from . import circuit as c
from .calculus import NoDerivativeError, in_time
from .circuit import Node
from .clocks import lower_clock
from .effects import draws, effects_of
from .factoring import factored
from .flows import jacobian
from .hazards import distribution
from .kernels import linear_parts
from .lowering import Lowering, blaming
from .reactions import Reactions


class Processes:
    """Lowers a model's processes, which the engine wants sorted by kind."""

    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._reactions = Reactions(lowering)
        self.reads: dict[str, int] = {}
        """What each rate outside the tables depends on."""
        self.order = sorted(lowering.model._all(d.Process), key=self._rank)
        lowering.numbers = {process.name: number for number, process in enumerate(self.order)}

    def _rank(self, process: d.Process) -> int:
        if isinstance(process, d.Reaction):
            return 0 if self._reactions.is_tabulated(process) else 1
        return {d.Jump: 1, d.Clock: 2, d.Delayed: 3, d.Trigger: 4}[type(process)]

    def lower(self, process: d.Process) -> Any:
        lowering, head = self._lowering, (process.name, process.size, process.over is not None)
        if isinstance(process, d.Reaction):
            if self._reactions.is_tabulated(process):
                return (*head, (), (), {"Reaction": self._reactions.table(process)})
            with blaming(process, "rate"):
                rate, effect = self._reactions.as_jump(process)
                return (*head, (), [effect], {"Jump": self.jump(process, rate)})
        with blaming(process, "marks"):
            marks = draws(lowering, process)
        with blaming(process, "effect"):
            effects = effects_of(lowering, process)
        return (*head, marks, effects, self._kind(process))

    def _kind(self, process: d.Process) -> Any:
        lowering = self._lowering
        if isinstance(process, d.Jump):
            with blaming(process, "rate"):
                rate, linear = self._rate(process)
                jump = self.jump(process, rate) | {"linear": linear}
            if process.bound is not None:
                with blaming(process, "bound"):
                    parts = process.bound.upper, process.bound.lower, process.bound.valid_for
                    nodes = (lowering.lower(part, lowering.scope(process.over)) for part in parts)
                    jump["bound"] = lowering.assembler.reader(*nodes)
            return {"Jump": jump}
        if isinstance(process, d.Clock):
            return {"Clock": lower_clock(lowering, process)}
        if isinstance(process, d.Delayed):
            return {"Delayed": self._delayed(process)}
        assert isinstance(process, d.Trigger)
        cell = None
        if process.when is not None:
            with blaming(process, "condition"):
                node = lowering.lower(process.when, lowering.scope(process.over))
                role = {"Trigger": (lowering.numbers[process.name], process.at_start)}
                cell = lowering.watches.condition(
                    node, process.size, f"the condition of {process.name!r}", role
                )
        times = b"" if process.at is None else process.at.tobytes()
        return {"Trigger": (times, None if process.persistent else cell)}

    def _delayed(self, process: d.Delayed) -> Any:
        lowering = self._lowering
        scope = lowering.scope(process.over, process.marks)
        with blaming(process, "delay"):
            delay = distribution(lowering, process.delay, scope)
        with blaming(process, "priority"):
            priority, provided = (
                None if part is None else lowering.assembler.routine(lowering.lower(part, scope))
                for part in (process.priority, process.provided)
            )
        return lowering.numbers[process.after], delay, priority, provided

    def jump(self, process: d.Process, rate: Node) -> dict[str, Any]:
        """A rate with no bound from the user."""
        lowering, assembler = self._lowering, self._lowering.assembler
        rate = lowering.watches.rate(rate, process.size, f"the rate of {process.name!r}")
        rate = factored(lowering, rate)
        self.reads[process.name] = lowering.circuit.reads[rate]
        slope = None
        if lowering.circuit.reads[rate] & c.VARYING:
            try:
                slope = assembler.routine(in_time(lowering, rate, along_flow=True))
            except NoDerivativeError:
                slope = None
        return {
            "rate": assembler.reader(rate),
            "varies": assembler.varies(rate),
            "slope": slope,
            "gradient": jacobian(lowering, [rate]) if self.reads[process.name] & c.FLOW else None,
            "bound": None,
            "linear": None,
        }

    def _rate(self, jump: d.Jump) -> tuple[Node, Any]:
        """A jump's rate, and its linear form if it has one."""
        lowering, circuit = self._lowering, self._lowering.circuit
        scope = lowering.scope(jump.over)
        form = linear_form(lowering, jump)
        if form is None:
            return lowering.lower(jump.rate, scope), None
        baseline, terms = form
        parts = [part for term in terms for part in lowering.histories.parts(term, scope)]
        linear = (
            lowering.assembler.routine(baseline),
            not circuit.is_fixed(baseline),
            [number for number, _ in parts],
        )
        return circuit.sum([baseline, *(node for _, node in parts)]), linear


def linear_form(lowering: Lowering, jump: d.Jump) -> tuple[Node, list[History]] | None:
    """A rate that reads no state, as its baseline and terms that hold their coefficients."""
    parts = linear_parts(jump.rate)
    if parts is None or any(term.member is not None for _, term in parts[1]):
        return None
    circuit, scope = lowering.circuit, lowering.scope(jump.over)
    baseline = lowering.lower(parts[0], scope)
    coefficients = [lowering.lower(coefficient, scope) for coefficient, _ in parts[1]]
    if circuit.reads[baseline] & ~(c.FIXED | c.TIME) or not all(
        map(circuit.is_fixed, coefficients)
    ):
        return None
    terms = [term.with_body(coefficient * term.body) for coefficient, term in parts[1]]
    return baseline, [term for term in terms if isinstance(term, History)]
