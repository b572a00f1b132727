"""History terms: the kernel of each as traces, steps or stored events."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from ..model.arguments import Expression
from ..model.terms import History
from . import circuit as c
from . import schema as s
from .circuit import Node
from .kernels import exponentials, scale_and_shape, step_edges
from .lowering import Lowering
from .members import has_changing_member, picked_among_all, without_readers_factors
from .monotone import monotone
from .routes import Route, route_of
from .scope import Scope

_OF_TARGET = c.MEMBER | c.EDGE


class Split(NamedTuple):
    """A kernel as `scale` times its summands, by how the engine keeps them."""

    scale: Expression
    traces: list[Expression]
    steps: list[Expression]
    stored: list[Expression]


class Histories:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._known: dict[Hashable, tuple[int, Any]] = {}
        self._terms: list[tuple[str, Callable[[int], s.Term]]] = []
        """The source of each term, and the term as a function of that process's number."""
        self.shapes: dict[History, set[str]] = {}
        """How each history term is kept, in words."""
        self.monotone: set[int] = set()
        """The terms of stored events whose kernel is one monotone function of the age."""
        self.is_read = False
        """Whether a term stands anywhere but in a linear rate."""

    def terms(self, numbers: Mapping[str, int]) -> list[s.Term]:
        """The engine's terms, once the processes are numbered."""
        return [term(numbers[source]) for source, term in self._terms]

    def marks_read(self) -> dict[str, tuple[str, ...]]:
        """For each process that has history terms, the marks that their kernels read."""
        read: dict[str, set[str]] = {}
        for term in self.shapes:
            marks = term.body.free_symbols.intersection(self._lowering.marks)
            read.setdefault(term.process, set()).update(mark.name for mark in marks)
        return {process: tuple(sorted(marks)) for process, marks in read.items()}

    def lower(self, term: History, scope: Scope) -> Node:
        lowering = self._lowering
        if has_changing_member(lowering, term, scope):
            return picked_among_all(lowering, term, scope)
        factor, term = without_readers_factors(lowering, term, scope)
        return lowering.circuit.multiply(factor, self._read(term, scope))

    def _read(self, term: History, scope: Scope) -> Node:
        self.is_read = True
        return self._lowering.circuit.sum(node for _, node in self.parts(term, scope))

    def parts(self, term: History, scope: Scope) -> list[tuple[int, Node]]:
        """The engine's terms that add up to a history term, each with the node that reads it."""
        route = route_of(self._lowering, term, scope)
        return self.along(route, term.kernel, self.shapes.setdefault(term, set()))

    def along(self, route: Route, kernel: Expression, shapes: set[str]) -> list[tuple[int, Node]]:
        """The same for a kernel on a route. It adds to `shapes` how the terms are kept."""
        scale, traces, steps, rest = self.split(route, kernel)
        parts = [part for summand in traces for part in self._traces(route, scale * summand) or ()]
        if traces:
            shapes.add("recursive traces")
        if steps:
            parts.append(self._steps(route, scale * sp.Add(*steps)))
            shapes.add("scheduled increments")
        if rest:
            parts.append(self._stored(route, scale * sp.Add(*rest)))
            shapes.add("a sum over stored events")
        return parts

    def split(self, route: Route, kernel: Expression) -> Split:
        scale, shape = scale_and_shape(kernel)
        split = Split(scale, [], [], [])
        for summand in sp.Add.make_args(shape):
            if self._traces(route, scale * summand) is not None:
                split.traces.append(summand)
            elif self._edges(route, summand) is not None:
                split.steps.append(summand)
            else:
                split.stored.append(summand)
        return split

    def _weights(self, route: Route, product: Expression) -> tuple[Node, Node]:
        """A product as the factor that an event brings, and one tabulated along the route."""
        lowering, circuit = self._lowering, self._lowering.circuit
        varying = c.MARK | c.AGE | (c.SOURCE if route.kind == "All" else 0)
        amplitude: list[Expression] = []
        spread: list[Expression] = []
        for factor in sp.Mul.make_args(product):
            reads = circuit.reads[lowering.lower(factor, route.scope)]
            is_tabulated = reads & _OF_TARGET and not reads & varying and route.is_stored
            (spread if is_tabulated else amplitude).append(factor)
        brought = lowering.lower(sp.Mul(*amplitude), route.scope)
        return brought, lowering.lower(sp.Mul(*spread), route.scope)

    def _term(
        self,
        route: Route,
        product: Expression,
        key: Hashable,
        shape: Callable[[], tuple[s.Shape, Any]],
        columns: tuple[Node, ...] = (),
    ) -> tuple[int, Any]:
        """The number of a term, and what `shape()` gave beside its shape when it was first made."""
        lowering, circuit = self._lowering, self._lowering.circuit
        amplitude, spread = self._weights(route, product)
        if route.reaches is not None:
            amplitude = circuit.select(route.reaches, amplitude, circuit.zero)
        key = (route.source, route.kind, route.graph, route.size, route.lag, amplitude, spread, key)
        if key not in self._known:
            described, kept = shape()
            self._known[key] = len(self._terms), kept
            routine = lowering.assembler.routine
            term = partial(
                s.Term,
                route=route.encoded(lowering.graphs),
                size=route.size,
                amplitude=routine(amplitude, *columns),
                is_mixed=any(circuit.reads[node] & _OF_TARGET for node in (amplitude, *columns)),
                spread=None if spread == circuit.one else routine(spread),
                lag=None if route.lag is None else routine(route.lag),
                shape=described,
            )
            self._terms.append((route.source.name, term))
        return self._known[key]

    def _traces(self, route: Route, kernel: Expression) -> list[tuple[int, Node]] | None:
        lowering, circuit = self._lowering, self._lowering.circuit
        terms = exponentials(kernel)
        if terms is None:
            return None
        decays = [lowering.lower(decay, route.scope) for _, decay in terms]
        # All events in a slot must share a decay, and a slot is a member or a stored edge.
        allowed = c.PARAMETER | (c.MEMBER if route.is_stored else 0)
        allowed |= c.SOURCE | c.EDGE if route.graph is not None and route.is_stored else 0
        if any(circuit.reads[decay] & ~allowed for decay in decays):
            return None
        return [
            self._trace(route, coefficient, order, decay)
            for ((order, _), coefficient), decay in zip(terms.items(), decays, strict=True)
        ]

    def _trace(
        self, route: Route, coefficient: Expression, order: int, decay: Node
    ) -> tuple[int, Node]:
        lowering, circuit = self._lowering, self._lowering.circuit
        is_summed = route.kind == "Via" and circuit.reads[decay] & (c.SOURCE | c.EDGE)
        kept = route.by_edge(circuit.variable()) if is_summed else route
        shape = s.Shape(Trace=s.Trace(order, lowering.assembler.routine(decay)))
        number, _ = self._term(kept, coefficient, (order, decay), lambda: (shape, None))
        trace = circuit.node("Trace", kept.slot, data=(number, order), reads=c.HISTORY)
        if route.graph is not None and is_summed:
            over = ("InEdges", lowering.graphs.index(route.graph))
            trace = circuit.loop(over, [kept.slot], trace, route.slot)
        return number, trace

    def _edges(self, route: Route, kernel: Expression) -> list[Node] | None:
        ages = step_edges(kernel)
        nodes = sorted(self._lowering.lower(at, route.scope) for at in ages or ())
        return nodes if ages and all(map(self._lowering.circuit.is_uniform, nodes)) else None

    def _steps(self, route: Route, kernel: Expression) -> tuple[int, Node]:
        lowering = self._lowering

        def shape() -> tuple[s.Shape, int]:
            first = lowering.memory.allocate(route.size)
            edges = lowering.assembler.routine(*self._edges(route, kernel) or ())
            return {"Steps": s.Steps(first, edges)}, first

        number, first = self._term(route, kernel, "steps", shape)
        return number, lowering.load(first, route.size, route.slot, c.STEPS)

    def _stored(self, route: Route, kernel: Expression) -> tuple[int, Node]:
        lowering, circuit = self._lowering, self._lowering.circuit
        scale, profile = scale_and_shape(kernel)
        root = lowering.lower(profile, route.scope)

        def is_ageless(node: Node) -> bool:
            return not (circuit.reads[node] & c.AGE or circuit.variables[node])

        # What does not depend on the age is computed once, and stored with the event.
        ageless = circuit.outermost([root], is_ageless)
        columns = tuple(node for node in ageless if not circuit.is_uniform(node))

        def shape() -> tuple[s.Shape, tuple[list[Node], Node]]:
            age, amplitude = circuit.variable(c.HISTORY), circuit.variable()
            own = {column: circuit.variable() for column in columns}
            variables = [age, amplitude, *own.values()]
            body = circuit.multiply(amplitude, circuit.replaced(root, {circuit.age: age, **own}))
            routine = lowering.assembler.body(body, variables)
            profile = None if columns else monotone(lowering, root, circuit.age)
            if profile is not None:
                self.monotone.add(len(self._terms))
            return {"Stored": s.StoredEvents(routine, variables, profile)}, (variables, body)

        number, (variables, body) = self._term(route, scale, root, shape, columns)
        total = circuit.loop(("Events", number), variables, body, route.slot, reads=c.HISTORY)
        return number, total
