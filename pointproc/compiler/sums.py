"""`sp.Sum` and `g.sum`: kept by increments where they add up discrete state, and else loops."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import sympy as sp

from ..machine import shortage
from ..model.arguments import Expression
from ..model.terms import EdgeSum, History
from . import circuit as c
from . import schema as s
from .circuit import Node
from .lowering import Lowering
from .members import check_summed
from .scope import LoweringError, Scope

MOST_LAGS = 1000
_BYTES_PER_READ = 16


class Sums:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._cells: dict[tuple[Node, int | None, int], int] = {}
        self.totals: list[s.Total] = []

    def over_edges(self, total: Expression, scope: Scope) -> Node:
        lowering, circuit = self._lowering, self._lowering.circuit
        graph, node = lowering.current_node(total.node, scope, total)
        lowering.require_stored(graph, f"{graph.name}.sum")
        check_summed(lowering, total.body, graph.source, graph.size, scope)
        number = lowering.graphs.index(graph)
        if circuit.is_fixed(node):
            by_edge = lowering.bind_stored_edge(graph, circuit.member)
            by_edge[graph.node] = by_edge[graph.target]
            first = self._total(total.body, scope, by_edge, number, len(graph.edges), graph.size)
            if first is not None:
                return lowering.load(first, graph.size, node, c.STATE)
        edge = circuit.variable(circuit.reads[node] & ~c.FIXED)
        inner = scope.binding({**lowering.bind_stored_edge(graph, edge), graph.node: node})
        return circuit.loop(("InEdges", number), [edge], lowering.lower(total.body, inner), node)

    def over_range(self, total: Expression, scope: Scope) -> Node:
        lowering, circuit = self._lowering, self._lowering.circuit
        if len(total.limits) > 1 and (kept := self._total_over_grid(total, scope)) is not None:
            return kept
        *inner_limits, (index, low, high) = total.limits
        body = sp.Sum(total.function, *inner_limits) if inner_limits else total.function
        if not (low.is_finite is not False and high.is_finite is not False):
            raise LoweringError(f"{total} has an infinite limit")
        ends = [lowering.lower(end, scope) for end in (low, high)]
        values = range(low, high + 1) if low.is_Integer and high.is_Integer else range(0)
        count = max(values.stop - values.start, 0)
        check_summed(lowering, body, index, count, scope)
        is_lag = (index in x.time.free_symbols and x.member is None for x in body.atoms(History))
        if 0 < count <= MOST_LAGS and index not in scope.bindings and any(is_lag):
            # Each lag makes another kernel.
            return circuit.sum([lowering.lower(body.subs(index, k), scope) for k in values])
        inner = replace(scope, ranges={**scope.ranges, index: values})
        if 1 < count <= 2**31:
            by_term = lowering.bind(index, circuit.add(circuit.member, ends[0]))
            first = self._total(body, inner, by_term, None, count, 1)
            if first is not None:
                return lowering.load(first, 1, circuit.zero, c.STATE)
        changing = (circuit.reads[ends[0]] | circuit.reads[ends[1]]) & ~c.FIXED
        if changing & c.VARYING:
            raise LoweringError(f"a limit of {total} changes between events")
        variable = circuit.variable(changing)
        summand = lowering.lower(body, inner.binding(lowering.bind(index, variable)))
        is_state = circuit.reads[summand] & ~c.FIXED
        if scope.keeps_sums and scope.family and is_state and (high - low).is_Integer:
            reads = scope.family.size * abs(int(high - low) + 1)
            if short := shortage(_BYTES_PER_READ * reads):
                raise LoweringError(
                    f"{total} in each member makes {reads:,} reads of state, whose list {short}. "
                    "Sum over a sparse graph with g.sum"
                )
        if changing:
            # The range may be empty when its reads are noted, so one summand is read outside it.
            ends.append(circuit.replaced(summand, {variable: ends[0]}))
        return circuit.loop("Range", [variable], summand, *ends)

    def _total_over_grid(self, total: Expression, scope: Scope) -> Node | None:
        """A sum over several indices as one kept sum, so that a change costs one summand."""
        lowering, circuit = self._lowering, self._lowering.circuit
        if not all(end.is_Integer for _, *ends in total.limits for end in ends):
            return None
        ranges = {index: range(low, high + 1) for index, low, high in reversed(total.limits)}
        shape = list(map(len, ranges.values()))
        if len(ranges) < len(total.limits) or not 1 < math.prod(shape) <= 2**31:
            return None
        by_term: dict[Expression, Node] = {}
        offsets = lowering.indices.split(circuit.member, shape)
        for (index, values), offset in zip(ranges.items(), offsets, strict=True):
            by_term |= lowering.bind(index, circuit.add(offset, circuit.constant(values.start)))
        inner = replace(scope, ranges={**scope.ranges, **ranges})
        first = self._total(total.function, inner, by_term, None, math.prod(shape), 1)
        return None if first is None else lowering.load(first, 1, circuit.zero, c.STATE)

    def note_readers(self, rates: Iterable[s.Routine]) -> None:
        """Marks the totals that no routine but these reads, once all routines are written."""
        if not self.totals:
            return
        own, waiting = set(), list(rates)
        while waiting:
            own.add(id(routine := waiting.pop()))
            waiting += [loop.body for loop in routine.loops]
        others = (x for x in self._lowering.assembler.written if id(x) not in own)
        read = {
            at.a if at.op == "Cell" else at.b
            for routine in others
            for at in routine.code
            if at.op in ("Cell", "Load", "Pick")
        }
        for number, total in enumerate(self.totals):
            size = 1 if total.graph is None else self._lowering.graphs[total.graph].size
            cells = range(total.first_cell, total.first_cell + size)
            self.totals[number] = total._replace(only_rates_read=not any(x in cells for x in read))

    def _total(
        self,
        body: Expression,
        scope: Scope,
        own: Mapping[Expression, Node],
        graph: int | None,
        summands: int,
        size: int,
    ) -> int | None:
        """The first cell of a kept sum, if each summand is discrete and the same for all."""
        lowering, circuit = self._lowering, self._lowering.circuit
        outer = body.free_symbols.intersection(scope.bindings).difference(own)
        if not scope.keeps_sums or outer or body.has(History, EdgeSum):
            return None
        summand = lowering.lower(body, Scope(own, keeps_sums=False, ranges=scope.ranges))
        if circuit.reads[summand] & ~c.FIXED != c.STATE:
            return None
        key = (summand, graph, summands)
        if key not in self._cells:
            self._cells[key] = lowering.memory.allocate(size)
            reader = lowering.assembler.reader(summand)
            self.totals.append(s.Total(self._cells[key], graph, summands, reader))
        return self._cells[key]
