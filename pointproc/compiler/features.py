"""Rates that read no state, as links of drives. A *drive* is a sum of weights times features, and
a feature is a function of time or the sum of one kernel over one source's events."""

from collections.abc import Iterator, Set
from typing import NamedTuple

import sympy as sp

from ..edges import Procedural
from ..model import declarations as d
from ..model.arguments import Expression
from ..model.builder import Builder
from ..model.symbols import age
from ..model.terms import EdgeSum, History
from . import circuit as c
from .calculus import NoDerivativeError
from .circuit import Circuit, Node
from .courses import Course, NoFeaturesError, course
from .kernels import exponentials, power_law, scale_and_shape, step_edges
from .link_functions import Link, link_of, slope_by
from .lowering import Lowering
from .members import has_changing_member, without_readers_factors
from .routes import checked_member, route_of
from .scope import LoweringError, Scope
from .separation import Separation, Term
from .sums import Sums

EVERY_MEMBER = -1
"""The source of a feature that sums the events of a whole family."""

_MOVING = c.TIME | c.HISTORY
_DRIVE = 1 << 30


class Past(NamedTuple):
    """A feature that sums `amplitude` times a kernel over the events of a source. The kernel is

    - "trace": `age**order * exp(-decay * age)`, with the argument `decay`
    - "power": `(age + offset)**-power`, with those two
    - "steps" or "window": a profile, which is the only argument
    """

    kind: str
    process: str
    order: int
    source: Node
    amplitude: Node
    arguments: tuple[Node, ...]


class Rate(NamedTuple):
    process: d.Jump
    drives: list[list[Term]]
    link: Link


def past_of(circuit: Circuit, feature: Node) -> Past | None:
    op, operands, data = circuit.operations[feature]
    return Past(*data, *operands[:2], operands[2:]) if op == "Past" else None  # type: ignore[call-arg]


class FeatureLowering(Lowering):
    """Only the `free` parameters read `PARAMETER`. `given` ones do not follow their formulas."""

    def __init__(self, model: Builder, free: Set[str], given: Set[str]) -> None:
        super().__init__(model)
        self._free, self._given = free, given
        sums = Sums(self)
        self._rules = {History: self._history, EdgeSum: sums.over_edges, sp.Sum: sums.over_range}
        self._of_ages = Separation(self.circuit, c.AGE | c.MARK, by_weight=True)

    def read(self, quantity: d.Quantity, index: Node) -> Node:
        if not isinstance(quantity, d.Parameter):
            raise NoFeaturesError
        is_free = quantity.name in self._free
        if not (is_free or quantity.formula is None or quantity.name in self._given):
            node = self.lower(quantity.formula, self.scope(None, keeps_sums=False))
            if self.circuit.reads[node] & c.PARAMETER:
                return node
        _, first, size = self.memory.places[quantity.name]
        return self.load(first, size, index, c.PARAMETER * is_free)

    def _history(self, term: History, scope: Scope) -> Node:
        circuit = self.circuit
        if has_changing_member(self, term, scope):
            raise NoFeaturesError
        factor, term = without_readers_factors(self, term, scope)
        route, each = route_of(self, term, scope), circuit.variable()
        scale, shape = scale_and_shape(term.kernel)
        body = circuit.sum(
            node
            for summand in sp.Add.make_args(shape)
            for node in self._pasts(term.process, scale, summand, route.scope)
        )
        places = {circuit.member: route.slot}
        if route.graph is not None:
            number = self.graphs.index(route.graph)
            source = circuit.node("Source", each, data=(number,))
            body = circuit.replaced(body, places | {circuit.edge: each, circuit.source: source})
            total = circuit.loop(("InEdges", number), [each], body, route.slot)
            return circuit.multiply(factor, total)
        if term.member is not None:
            source = checked_member(self, term, scope)
        elif route.kind == "Own" or route.source.size == 1:
            source = route.slot if route.kind == "Own" else circuit.zero
        elif circuit.reads[self.lower(term.kernel, route.scope)] & c.SOURCE:
            source = each
        else:
            source = circuit.constant(EVERY_MEMBER)
        body = circuit.replaced(body, places | {circuit.source: source})
        if source == each:
            last = circuit.constant(route.source.size - 1)
            body = circuit.loop("Range", [each], body, circuit.zero, last)
        return circuit.multiply(factor, body)

    def _pasts(
        self, process: str, scale: Expression, shape: Expression, scope: Scope
    ) -> Iterator[Node]:
        """The weighted features that add up to the sum of a kernel over events."""
        circuit = self.circuit

        def weighted(height: Expression, kind: str, order: int, *arguments: Node) -> Iterator[Node]:
            factors = (self.lower(factor, scope) for factor in sp.Mul.make_args(height))
            marked, steady = sp.sift(factors, lambda x: circuit.reads[x] & c.MARK > 0, binary=True)
            amplitude = circuit.product(marked)
            terms = self._of_ages.terms(amplitude)
            if terms is None and kind not in ("trace", "power"):
                raise NoFeaturesError
            for loops, weight, part in (
                [Term((), circuit.one, amplitude)] if terms is None else terms
            ):
                if loops:
                    raise NoFeaturesError
                operands, data = (circuit.source, part, *arguments), (kind, process, order)
                past = circuit.node("Past", *operands, data=data, reads=c.HISTORY)
                yield circuit.product([*steady, weight, past])

        def are_steady(*parts: Expression) -> bool:
            return not any(circuit.reads[self.lower(part, scope)] & c.MARK for part in parts)

        more, profile = shape.as_independent(age, as_Add=False)
        traces = exponentials(scale * shape)
        if traces is not None and are_steady(*(decay for _, decay in traces)):
            for (order, decay), height in traces.items():
                yield from weighted(height, "trace", order, self.lower(decay, scope))
        elif (law := power_law(profile)) is not None and are_steady(*law):
            height, *arguments = law
            nodes = (self.lower(argument, scope) for argument in arguments)
            yield from weighted(scale * more * height, "power", 0, *nodes)
        else:
            # The engine schedules such steps, which decides the side of an age that is on an edge.
            edges = [self.lower(edge, scope) for edge in step_edges(profile) or ()]
            kind = "steps" if edges and all(map(circuit.is_uniform, edges)) else "window"
            terms = self._of_ages.terms(self.lower(profile, scope))
            if terms is None or any(x.loops or circuit.reads[x.feature] & c.MARK for x in terms):
                raise NoFeaturesError
            for _, weight, part in terms:
                for node in weighted(scale * more, kind, 0, part):
                    yield circuit.multiply(weight, node)


class Plan:
    """The rates of a model in this form. It raises `NoFeaturesError` if they have none."""

    def __init__(self, model: Builder, free: Set[str], given: Set[str]) -> None:
        jumps = [p for p in model._all(d.Process) if isinstance(p, d.Jump) and not p.effect]
        others = (*model._all(d.Flow), *model._all(d.Stop), *model._all(d.Process)[len(jumps) :])
        if others or not jumps:
            raise NoFeaturesError
        self.lowering = FeatureLowering(model, free, given)
        if any(isinstance(graph.edges, Procedural) for graph in self.lowering.graphs):
            raise NoFeaturesError
        self.circuit = self.lowering.circuit
        self.courses: dict[Node, Course] = {}
        """Of each function of time, and each profile."""
        self.partials: dict[Node, list[tuple[Node, Node]]] = {}
        """Of each weight, argument and amplitude: the cells that it reads, each with its slope."""
        self._separation = Separation(self.circuit, _MOVING)
        try:
            self.rates = [self._rate(jump) for jump in jumps]
        except (NoDerivativeError, LoweringError):
            raise NoFeaturesError from None
        terms = [term for rate in self.rates for drive in rate.drives for term in drive]
        self.pays_at_once = any(map(self._is_slow_to_replay, terms))
        """Whether even one likelihood is much faster in this form."""
        slopes = [slope for term in terms for _, slope in self.partials[term.weight]]
        self.is_affine = not any(map(self.is_free, [*slopes, *(term.feature for term in terms)]))
        """Whether each drive is affine in the free parameters."""
        self.is_concave = self.is_affine and all(rate.link.is_concave for rate in self.rates)

    def is_free(self, node: Node) -> bool:
        return bool(self.circuit.reads[node] & c.PARAMETER)

    def _is_slow_to_replay(self, term: Term) -> bool:
        """The engine sums a power law over all pairs, and searches for each step in a loop."""
        if (past := past_of(self.circuit, term.feature)) is not None:
            return past.kind == "power"
        return bool(self.circuit.variables[term.feature] and self.courses[term.feature].breaks)

    def _rate(self, jump: d.Jump) -> Rate:
        lowering, circuit, separation = self.lowering, self.circuit, self._separation
        root = lowering.lower(jump.rate, lowering.scope(jump.over, keeps_sums=False))
        self._check(root)

        def is_drive(node: Node) -> bool:
            is_number = separation.is_steady(node) and not self.is_free(node)
            return separation.terms(node) is not None and (node == root or not is_number)

        separation.terms(root)
        wholes = circuit.outermost([root], is_drive)
        drives = [separation.terms(whole) or [] for whole in wholes]
        inputs = [circuit.input(_DRIVE | circuit.reads[whole] & c.PARAMETER) for whole in wholes]
        link = circuit.replaced(root, dict(zip(wholes, inputs, strict=True)))
        are_steps = [all([self._prepare(term) for term in drive]) for drive in drives]  # noqa: C419
        smooth = [x for x, is_step in zip(inputs, are_steps, strict=True) if not is_step]
        return Rate(jump, drives, link_of(lowering, link, inputs, smooth))

    def _check(self, root: Node) -> None:
        """It reads no state, and no free parameter moves a step, an index or the end of a sum."""
        circuit = self.circuit
        if circuit.reads[root] & c.STATE:
            raise NoFeaturesError
        for node in circuit.below([root]):
            op, operands, _ = circuit.operations[node]
            is_step = op in c.STEPPING | {"Mod"} and not circuit.is_fixed(node)
            indices = operands[1:] if op == "Loop" else operands[:1]
            is_indexed = op in ("Loop", "Load", "Pick", "Past")
            if any(map(self.is_free, operands if is_step else indices if is_indexed else ())):
                raise NoFeaturesError
            is_summed = op == "Past" and any(
                circuit.operations[x].op == "Loop" for x in circuit.below(operands)
            )
            if is_summed:
                raise NoFeaturesError

    def _prepare(self, term: Term) -> bool:
        """Works out what is needed of a term, and says whether its feature moves only in steps."""
        circuit, past = self.circuit, past_of(self.circuit, term.feature)
        for node in (term.weight, *((past.amplitude, *past.arguments) if past else ())):
            self.partials[node] = self._partials(node)
        if past is not None and past.kind in ("trace", "power"):
            return False
        root, variable = (past.arguments[0], circuit.age) if past else (term.feature, circuit.time)
        self.courses[root] = course(self.lowering, root, variable)
        return self.courses[root].is_step

    def _partials(self, root: Node) -> list[tuple[Node, Node]]:
        circuit, found = self.circuit, []
        for leaf in circuit.reading([root], c.PARAMETER):
            op, operands, data = circuit.operations[leaf]
            if op == "Cell":
                found.append((circuit.constant(*data), slope_by(self.lowering, root, leaf)))
            elif op in ("Load", "Pick"):
                found.append(
                    (
                        circuit.node("Address", *operands, data=data),
                        slope_by(self.lowering, root, leaf),
                    )
                )
        return found
