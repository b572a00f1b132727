"""The route of a history term: whose events it sums, and in which slots the engine keeps them."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from ..edges import Procedural
from ..errors import suggest, warn
from ..machine import shortage
from ..model import declarations as d
from ..model.arguments import Expression
from ..model.graph import Graph
from ..model.reports import SinceReport
from ..model.symbols import age, t
from ..model.terms import History
from . import circuit as c
from . import schema as s
from .circuit import Node
from .lowering import Lowering
from .scope import LoweringError, Scope

_BYTES_PER_SLOT = 64
_Kind = Literal["Own", "All", "Via", "Edges"]


@dataclass(frozen=True)
class Route:
    """Where the events of `source` act."""

    source: d.Process
    kind: _Kind
    graph: Graph | None
    size: int
    slot: Node
    """The slot that the expression at hand reads."""
    scope: Scope
    """What the symbols of a kernel stand for."""
    reaches: Node | None = None
    """Whether an event counts in a slot, if not each on the route does."""
    lag: Node | None = None

    @property
    def is_stored(self) -> bool:
        return self.graph is None or not isinstance(self.graph.edges, Procedural)

    def by_edge(self, slot: Node) -> "Route":
        """A route along a graph with a slot for each edge, in place of one for each node."""
        assert self.graph is not None
        return replace(self, kind="Edges", size=len(self.graph.edges), slot=slot)

    def encoded(self, graphs: list[Graph]) -> s.Route:
        if self.kind == "Own" or self.kind == "All":
            return self.kind
        assert self.graph is not None
        return {self.kind: graphs.index(self.graph)}


def source_of(lowering: Lowering, term: History | SinceReport) -> d.Process:
    source = lowering.model._declared.get(term.process)
    if not isinstance(source, d.Process):
        known = (process.name for process in lowering.model._all(d.Process))
        raise LoweringError(f"there is no process {term.process!r}. {suggest(term.process, known)}")
    return source


def readers_indices(lowering: Lowering, value: Expression, scope: Scope) -> set[Expression]:
    """The indices, and the parts of a current edge, that a value takes from where it stands."""
    return set(value.free_symbols).intersection(scope.bindings).difference(lowering.marks, [age])


def flat_member(lowering: Lowering, term: History | SinceReport, scope: Scope) -> Node:
    """The number of the member that a term names."""
    if not isinstance(term.member, sp.Tuple):
        return lowering.lower(term.member, scope)
    over = source_of(lowering, term).over
    if over is None or len(over.shape) != len(term.member):
        family = "is no family" if over is None else f"is over {over.name}"
        raise LoweringError(f"{term} has {len(term.member)} indices, and {term.process!r} {family}")
    return lowering.flat_index(term.member, over.shape, scope)


def checked_member(lowering: Lowering, term: History | SinceReport, scope: Scope) -> Node:
    """The member that a term names, which is NaN if there is no such member."""
    circuit, size = lowering.circuit, source_of(lowering, term).size
    member = flat_member(lowering, term, scope)
    known = circuit.value(member)
    if known is None:
        return circuit.node("Member", member, data=(0, size))
    if not (known.is_integer() and 0 <= known < size):
        raise LoweringError(
            f"{term} names no member: those of {term.process!r} run from 0 to {size - 1}"
        )
    return member


def route_of(lowering: Lowering, term: History, scope: Scope) -> Route:
    """The route of a term that stands in `scope`, once its kernel is known to be valid."""
    circuit = lowering.circuit
    if t in term.lag.free_symbols or t in scope.bindings:
        raise LoweringError(
            f"{term} can be read now, or a fixed time d earlier: write .subs(pp.t, pp.t - d)"
        )
    if term.lag.is_extended_negative:
        raise LoweringError(f"{term} lies in the future: in .subs(pp.t, pp.t - d), d is at least 0")
    route = (_by_place if term.member is None else _by_member)(lowering, term, scope)
    if not term.lag.is_zero:
        lag = lowering.lower(term.lag, route.scope)
        if not circuit.is_fixed(lag) or (route.kind == "All" and circuit.reads[lag] & c.SOURCE):
            raise LoweringError(
                f"the lag of {term} may use parameters, the current member and the current edge. "
                "Write one that a mark or the event's member decides into the kernel"
            )
        route = replace(route, lag=lag)
    reads = circuit.reads[lowering.lower(term.kernel, route.scope)]
    if reads & ~(c.FIXED | c.AGE | c.MARK):
        what = "time" if reads & c.TIME else "state or history"
        raise LoweringError(
            f"the kernel {term.body} reads {what}. A kernel may use pp.age, parameters, marks "
            "and the current edge: multiply the term by the rest, or record it in a mark"
        )
    if not circuit.is_fixed(route.slot):
        raise LoweringError(f"the node that {term} is for changes during a run")
    if route.kind == "All" and route.reaches is None and not reads & c.MEMBER:
        return replace(route, size=1, slot=circuit.zero)
    return route


def _of_event(lowering: Lowering, source: d.Process, member: Node) -> dict[Expression, Node]:
    """What the age, the marks and the index of a past event stand for."""
    own = lowering.bind_family(source.over, member)
    return {age: lowering.circuit.age, **lowering.scope(None, source.marks).bindings, **own}


def _by_place(lowering: Lowering, term: History, scope: Scope) -> Route:
    circuit, source, family = lowering.circuit, source_of(lowering, term), scope.family
    bindings = _of_event(lowering, source, circuit.source)
    bindings |= lowering.bind_family(family, circuit.member)
    kind: _Kind
    graph = None
    if term.node is not None:
        graph, slot = lowering.current_node(term.node, scope, term)
        if source.size != graph.size:
            raise LoweringError(
                f"{term} needs a member of {source.name!r} at each of the {graph.size} nodes: "
                f"declare it with over={graph.node}"
            )
        if family is not None and slot != scope.bindings[family.symbol]:
            for index in (family, *family.axes):
                bindings.pop(index.symbol, None)
        bindings |= lowering.bind_edge(graph, circuit.source, circuit.member)
        bindings[graph.node] = circuit.member
        kind, size = "Via", graph.size
    elif family is not None:
        kind = "Own" if family == source.over else "All"
        if kind == "All" and source.over and set(family.axes).intersection(source.over.axes):
            warn(
                f"{term} in a family over {family.name} sums the events of all members, which are "
                f"over {source.over.name}: write member= for those of one"
            )
        size, slot = family.size, scope.bindings[family.symbol]
    else:
        kind, size, slot = "All", 1, circuit.zero
    return Route(source, kind, graph, size, slot, Scope(bindings, keeps_sums=False))


def _by_member(lowering: Lowering, term: History, scope: Scope) -> Route:
    """A slot for each member if all readers share a kernel, and else one for each reader."""
    circuit, source = lowering.circuit, source_of(lowering, term)
    member = checked_member(lowering, term, scope)
    indices = readers_indices(lowering, term.kernel, scope)
    if indices <= {term.member}:
        bindings = _of_event(lowering, source, circuit.member)
        bindings |= dict.fromkeys(indices, circuit.member)
        inner = Scope(bindings, keeps_sums=False, ranges=dict.fromkeys(indices, range(0)))
        return Route(source, "Own", None, source.size, member, inner)
    ranges = _ranges(lowering, indices | readers_indices(lowering, term.member, scope), scope)
    size = math.prod(map(len, ranges.values()))
    if short := "is too large" if size >= 2**31 else shortage(_BYTES_PER_SLOT * size):
        raise LoweringError(
            f"{term} has {size:,} different kernels, whose table {short}. Use via= with a graph"
        )
    bindings = _of_event(lowering, source, circuit.source)
    shape, offsets = list(map(len, ranges.values())), []
    in_slot = lowering.indices.split(circuit.member, shape[::-1])[::-1]
    for (index, values), own in zip(ranges.items(), in_slot, strict=True):
        first = circuit.constant(values.start)
        offset = circuit.subtract(scope.bindings[index], first)
        offsets.append(circuit.node("Member", offset, data=(0, len(values))))
        bindings |= lowering.bind(index, circuit.add(own, first))
    # The slot is NaN where the member is. Stored runs fix that the first index varies fastest.
    slot = lowering.indices.joined(offsets[::-1], shape[::-1])
    slot = circuit.add(circuit.node("Sub", member, member), slot)
    inner = Scope(bindings, keeps_sums=False, ranges=ranges)
    reaches = circuit.node("Equal", circuit.source, flat_member(lowering, term, inner))
    return Route(source, "All", None, size, slot, inner, reaches)


def _ranges(lowering: Lowering, symbols: set[Expression], scope: Scope) -> dict[Expression, range]:
    """The indices that decide some symbols, each with the values that it takes."""
    edges = {part: graph for graph in lowering.graphs for part in graph._symbols}
    ranges = {}
    for symbol in sorted(symbols, key=str):
        if symbol in edges:
            lowering.require_stored(edges[symbol], f"{symbol} beside member=")
        index = edges[symbol]._forward.edge if symbol in edges else symbol
        declared = lowering.model._lookup(index)
        if scope.ranges.get(index):
            ranges[index] = scope.ranges[index]
        elif isinstance(declared, d.Index):
            ranges[index] = range(declared.size)
        else:
            raise LoweringError(
                f"a history term reads {index}, whose values are not known: declare it with "
                "m.index, or give its sum numbers for limits"
            )
    return ranges
