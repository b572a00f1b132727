"""Each kind of process as the engine takes it."""

from ..model import declarations as d
from . import circuit as c
from . import schema as s
from .assembly import varies
from .calculus import slope_routine
from .circuit import Node
from .clocks import lower_clock
from .drives import NoDriveError, lower_drive
from .effects import draws, effects_of
from .factoring import factored
from .flows import jacobian
from .linear import LinearRate, linear_rate
from .lowering import blaming
from .mass_action import NoReactionError, as_reaction
from .model_lowering import ModelLowering
from .polynomials import Polynomials
from .products import Products
from .reactions import Reactions
from .scheduled import lower_delayed, lower_trigger

_KINDS = list(s.Kind.__annotations__)


class Processes:
    """Lowers a model's processes, which the engine wants sorted by kind."""

    def __init__(self, lowering: ModelLowering) -> None:
        self._lowering = lowering
        self._reactions = Reactions(lowering)
        self.reads: dict[str, int] = {}
        """What each rate outside the tables depends on."""
        self.linear: dict[d.Process, LinearRate | None] = {}
        """Each of those rates, if it is linear."""
        self.structures: dict[str, str] = {}
        """What was found in each process that makes it fast, or why nothing was, in words."""
        self.bounds: dict[str, str] = {}
        """How each rate that varies with its history is bounded, in words."""
        self._tables = {x: self._reactions.table(x) for x in lowering.model._all(d.Reaction)}
        self.order = sorted(lowering.model._processes(), key=self._rank)
        lowering.numbers = {process.name: number for number, process in enumerate(self.order)}

    def _rank(self, process: d.Process) -> int:
        is_jump = isinstance(process, d.Reaction) and not self._tables[process]
        kind = d.Trigger if isinstance(process, d.Trigger) else type(process)
        return _KINDS.index("Jump" if is_jump else kind.__name__)

    def linked(self, lowered: list[s.Process]) -> None:
        """Gives its drive to each rate that is a monotone function of one."""
        for name, kind in ((process.name, process.kind) for process in lowered):
            jump = kind.get("Jump")
            if (
                jump is None
                or jump.bound is not None
                or not (jump.varies.history or jump.varies.solved)
                or jump.varies.flow
            ):
                continue
            try:
                drive = lower_drive(self._lowering, jump.rate.outputs[0])
            except NoDriveError as reason:
                self.bounds[name] = f"derived, by intervals over windows that adapt, as {reason}"
                continue
            kind["Jump"] = jump._replace(drive=drive)
            self.bounds[name] = (
                "derived, from a monotone link, at the ends of the range of its terms"
            )
            terms = (part["Term"][0] for part in drive.parts if "Term" in part)
            if not self._lowering.histories.monotone.isdisjoint(terms):
                self.bounds[name] += ", with stored events in blocks"

    def tabulated(self, lowered: list[s.Process]) -> list[s.Process]:
        """The lowered processes with each jump that is a reaction as one, in their new order.

        It follows all lowering, since stored runs fix the order in which that makes history terms.
        They also fix the channels of a cluster form, and of all that has no rate.
        """
        lowering, polynomials = self._lowering, Polynomials(self._lowering)
        is_moving = lowering.histories.shapes or any(x & ~c.FIXED for x in self.reads.values())
        # The cluster form is fastest for Poisson processes that change nothing.
        is_bare = not any(self._tables.values()) and not any(x.effects for x in lowered)
        if (is_moving or is_bare) and all(self.linear.values()):
            return lowered
        pairs = list(zip(self.order, lowered, strict=True))
        for number, (process, old) in enumerate(pairs):
            if "Jump" not in old.kind or self.reads[process.name] & c.VARYING:
                continue
            try:
                kind: s.Kind = {"Reaction": as_reaction(lowering, polynomials, old)}
            except NoReactionError as reason:
                self.structures[process.name] = f"not in the tables of reactions, as {reason}"
            else:
                self.structures[process.name] = "a reaction, read from the tables"
                pairs[number] = process, old._replace(effects=(), kind=kind)
                del self.linear[process]
        pairs.sort(key=lambda pair: _KINDS.index(next(iter(pair[1].kind))))
        self.order = [process for process, _ in pairs]
        lowering.numbers = {process.name: number for number, process in enumerate(self.order)}
        for process, new in pairs:
            if isinstance(process, d.Delayed):
                after = lowering.numbers[process.after]
                new.kind["Delayed"] = new.kind["Delayed"]._replace(after=after)
        return [new for _, new in pairs]

    def split(self, lowered: list[s.Process]) -> list[s.Factor]:
        """Gives each rate its products, if none reads history or a flow. Lists their factors."""
        kinds = [(process, process.kind) for process in lowered if "Jump" in process.kind]
        if any(self.reads[process.name] & c.VARYING & ~c.TIME for process, _ in kinds):
            return []
        products = Products(self._lowering)
        for process, kind in kinds:
            if (jump := kind["Jump"]).bound is None:
                found = products.of(jump.rate.outputs[0], process.size)
                kind["Jump"] = jump._replace(products=found)
        rates = [x for _, kind in kinds for x in (kind["Jump"].rate, kind["Jump"].slope) if x]
        self._lowering.sums.note_readers([*rates, *(x.value for x in products.factors)])
        return products.factors

    def lower(self, process: d.AnyProcess) -> s.Process:
        lowering, head = self._lowering, (process.name, process.size, process.over is not None)
        shape = process.shape * (len(process.shape) > 1)
        if isinstance(process, d.Reaction):
            if table := self._tables[process]:
                return s.Process(*head, (), (), {"Reaction": table}, shape)
            self.linear[process] = None
            with blaming(process, "rate"):
                rate, effect = self._reactions.as_jump(process)
                return s.Process(*head, (), [effect], {"Jump": self._rated(process, rate)}, shape)
        with blaming(process, "marks"):
            marks = list(draws(lowering, process))
        with blaming(process, "effect"):
            effects = list(effects_of(lowering, process))
        return s.Process(*head, marks, effects, self._kind(process), shape)

    def _kind(self, process: d.Jump | d.Clock | d.Delayed | d.Trigger) -> s.Kind:
        if isinstance(process, d.Jump):
            return {"Jump": self._jump(process)}
        if isinstance(process, d.Clock):
            clock = lower_clock(self._lowering, process)
            if process.when is not None:
                self.structures[process.name] = (
                    "its condition is guards, each a comparison of one element with a constant"
                    if clock.guards_suffice
                    else "its condition is evaluated, as it is more than comparisons with constants"
                )
            return {"Clock": clock}
        if isinstance(process, d.Delayed):
            return {"Delayed": lower_delayed(self._lowering, process)}
        return {"Trigger": lower_trigger(self._lowering, process)}

    def _jump(self, jump: d.Jump) -> s.Jump:
        lowering, scope = self._lowering, self._lowering.scope(jump.over)
        with blaming(jump, "rate"):
            rate = self.linear[jump] = linear_rate(lowering, jump)
            if rate is None:
                lowered = self._rated(jump, lowering.lower(jump.rate, scope))
            else:
                lowered = self._linear(jump, rate)
        if jump.bound is None:
            return lowered
        with blaming(jump, "bound"):
            parts = jump.bound.upper, jump.bound.lower, jump.bound.valid_for
            nodes = (lowering.lower(part, scope) for part in parts)
            return lowered._replace(bound=lowering.assembler.reader(*nodes))

    def _linear(self, jump: d.Jump, rate: LinearRate) -> s.Jump:
        lowering, circuit = self._lowering, self._lowering.circuit
        scope = lowering.scope(jump.over)
        baseline = lowering.lower(rate.baseline, scope)
        parts = [x for term in rate.weighted_terms() for x in lowering.histories.parts(term, scope)]
        terms, whole = [number for number, _ in parts], [baseline, *(node for _, node in parts)]
        form = s.Linear(lowering.assembler.routine(baseline), not circuit.is_fixed(baseline), terms)
        return self._rated(jump, circuit.sum(whole))._replace(linear=form)

    def _rated(self, process: d.Process, rate: Node) -> s.Jump:
        """A jump that has only its rate and the derivatives of that."""
        lowering = self._lowering
        rate = lowering.watches.rate(rate, process.size, f"the rate of {process.name!r}")
        rate = factored(lowering, rate)
        reads = self.reads[process.name] = lowering.circuit.reads[rate]
        slope = slope_routine(lowering, rate) if reads & c.VARYING else None
        gradient = jacobian(lowering, [rate]) if reads & c.FLOW else None
        return s.Jump(lowering.assembler.reader(rate), varies(reads), slope, gradient)
