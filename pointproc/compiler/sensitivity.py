"""Derivatives by the free parameters, through history terms, state and flows.

SymPy differentiates each kernel, which gives further history terms, and the chain rule of
`calculus` does the rest. An element of an array is told apart by its address as the routine runs,
so the work does not grow with the size of the array.
"""

import itertools
import math
from collections.abc import Callable, Hashable
from dataclasses import replace

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import age
from ..model.terms import EdgeSum, History
from . import circuit as c
from . import schema as s
from .calculus import NoDerivativeError, derivative, gradient
from .circuit import Node
from .dependence import JUMPS, Dependence, Slope
from .history import Histories
from .lowering import Lowering
from .model_lowering import ModelLowering
from .routes import Route, route_of
from .scope import LoweringError, Scope

_SENSITIVE, _TANGENT = 1 << 30, 1 << 31
_IS_TANGENT = (1,)
_OF_LINK = c.SOURCE | c.EDGE

Unit = Callable[[Node], Node]
"""The derivative of the free parameter at an address."""


class RecordedHistories(Histories):
    """History terms that remember their kernels."""

    def __init__(self, lowering: Lowering) -> None:
        super().__init__(lowering)
        self.kernels: dict[Node, tuple[Route, Expression]] = {}

    def _read(self, term: History, scope: Scope) -> Node:
        node = super()._read(term, scope)
        self.kernels[node] = route_of(self._lowering, term, scope), term.kernel
        return node

    def summed(self, route: Route, kernel: Expression) -> Node:
        circuit = self._lowering.circuit
        if kernel == 0:
            return circuit.zero
        node = circuit.sum(node for _, node in self.along(route, kernel, set()))
        self.kernels[node] = route, kernel
        return node

    def weighted(self, route: Route, factor: Node, kernel: Expression) -> Node:
        """The sum of a kernel times a factor of the route's scope that reads no marks."""
        circuit = self._lowering.circuit
        places = {circuit.member: route.slot}
        if route.graph is not None:
            graph = self._lowering.graphs.index(route.graph)
            if route.kind == "Edges":
                ends = (circuit.node(op, route.slot, data=(graph,)) for op in ("Source", "Target"))
                places = dict(zip((circuit.source, circuit.member), ends, strict=True))
                places[circuit.edge] = route.slot
            elif circuit.reads[factor] & _OF_LINK:
                edge = circuit.variable()
                body = self.weighted(route.by_edge(edge), factor, kernel)
                return circuit.loop(("InEdges", graph), [edge], body, route.slot)
        return circuit.multiply(circuit.replaced(factor, places), self.summed(route, kernel))

    def over_events(self, route: Route, kernel: Node) -> Node:
        """The sum over stored events of a kernel that has been lowered in the route's scope."""
        if kernel == self._lowering.circuit.zero:
            return kernel
        name = sp.Function("kernel")(age)
        return self._stored(replace(route, scope=route.scope.binding({name: kernel})), name)[1]


class Sensitivities(ModelLowering):
    """The lowering of a model that has been extended by its sensitivities."""

    histories: RecordedHistories

    def __init__(self, dependence: Dependence) -> None:
        super().__init__(dependence.model, RecordedHistories)
        self.dependence = dependence
        self._reads: dict[Hashable, d.Quantity | d.Sparse] = {}
        """What the free parameters reach, by the opcode and the data of a read at any index."""

    def _lower(self, expression: Expression, scope: Scope) -> Node:
        circuit = self.circuit
        if isinstance(expression, Slope):
            value, cell = expression.args

            def unit(address: Node) -> Node:
                if (known := circuit.value(address)) is not None:
                    return circuit.constant(known == int(cell))
                return circuit.node("Equal", address, circuit.constant(cell))

            return self.slope(self.smooth(self.lower(value, scope)), unit)
        if isinstance(expression, EdgeSum | sp.Sum) and self.dependence.of(expression):
            # A sum that is kept in a cell hides what it reads.
            scope = replace(scope, keeps_sums=False)
        node = super()._lower(expression, scope)
        if isinstance(expression, sp.Symbol | sp.Indexed):
            state = self.model._state_of(expression)
            if isinstance(state, d.Quantity | d.Sparse) and self.dependence.reaches(state.name):
                self._reads[circuit.operations[node][::2]] = state
        return node

    def _read_by(self, node: Node) -> d.Quantity | d.Sparse | None:
        return self._reads.get(self.circuit.operations[node][::2])

    def _marked(self, root: Node) -> tuple[Node, dict[Node, Node]]:
        """`root` with a marked input for each read that has a derivative, and those reads."""
        circuit, kernels = self.circuit, self.histories.kernels

        def is_leaf(node: Node) -> object:
            return self._read_by(node) or (node in kernels and self.dependence.of(kernels[node][1]))

        leaves = {}
        for leaf in circuit.outermost([root], is_leaf):
            mark = circuit.input(circuit.reads[leaf] | _SENSITIVE)
            circuit.variables[mark], leaves[mark] = circuit.variables[leaf], leaf
        return circuit.replaced(root, {leaf: mark for mark, leaf in leaves.items()}), leaves

    def smooth(self, root: Node) -> Node:
        """`root`, once it is known that no free parameter moves a step in it."""
        if not self.dependence.free:
            return root
        circuit, (marked, leaves) = self.circuit, self._marked(root)
        op, operands, _ = circuit.operations[marked]
        if op == "Select" and math.isnan(circuit.value(operands[2]) or 0):
            marked = operands[1]
        for node in circuit.reading([marked], _SENSITIVE):
            op = circuit.operations[node].op
            if op in c.STEPPING | {"Mod"} and circuit.reads[node] & ~(c.FIXED | _SENSITIVE):
                read = next(leaves[x] for x in circuit.below([node]) if x in leaves)
                raise LoweringError(
                    f"{self._cause(read)!r} cannot be fitted: it moves a step, {JUMPS}. If the "
                    "pieces join, write them with sp.Max, sp.Min or sp.Abs"
                )
        for leaf in leaves.values():
            if leaf in self.histories.kernels:
                route, kernel = self.histories.kernels[leaf]
                self.smooth(self.lower(kernel, route.scope))
        return root

    def _cause(self, leaf: Node) -> str:
        state = self._read_by(leaf)
        value = self.histories.kernels[leaf][1] if state is None else state.symbol
        return min(self.dependence.of(value))

    def slope(self, root: Node, unit: Unit) -> Node:
        """The derivative of a node in the direction that `unit` gives."""
        marked, leaves = self._marked(root)

        def of_leaf(mark: Node) -> Node:
            leaf = leaves.get(mark)
            if leaf is None:
                return self.circuit.zero
            if (state := self._read_by(leaf)) is not None:
                return self._of_read(state, leaf, unit)
            return self._of_history(*self.histories.kernels[leaf], unit)

        try:
            return self.circuit.replaced(derivative(self, marked, _SENSITIVE, of_leaf), leaves)
        except NoDerivativeError as error:
            raise LoweringError(f"the engine has no derivative of {error}") from None

    def directional(self, root: Node) -> Node:
        """The sum of the derivatives by all cells, with weights under which they do not cancel."""

        def tangent(address: Node) -> Node:
            # Since it reads the age, it stays in a kernel's loop and is not stored with an event.
            return self.circuit.node("Sqrt", address, data=_IS_TANGENT, reads=_TANGENT | c.AGE)

        return self.slope(root, tangent) if self.dependence.free else self.circuit.zero

    def emitter(self, root: Node) -> s.Routine | None:
        """A routine that emits the derivatives by cell, or None if there are none."""
        circuit, linear = self.circuit, self.directional(root)

        def column(node: Node) -> Node | None:
            op, operands, data = circuit.operations[node]
            return operands[0] if (op, data) == ("Sqrt", _IS_TANGENT) else None

        if linear == circuit.zero:
            return None
        return self.assembler.reader(gradient(self, linear, 0, column, _TANGENT))

    def _of_read(self, state: d.Quantity | d.Sparse, read: Node, unit: Unit) -> Node:
        circuit = self.circuit
        op, indices, data = circuit.operations[read]
        if state.name in self.dependence.free:
            if op == "Cell":
                return unit(circuit.constant(*data))
            return unit(circuit.node("Address", *indices, data=data))
        if op == "Cell":
            indices = (circuit.constant(data[0] - self.memory.places[state.name].first),)
        if isinstance(state, d.Parameter):
            return self.slope(self.lower(state.formula, self.scope(None, keeps_sums=False)), unit)
        keys = [sp.Dummy(integer=True) for _ in indices]
        scope = Scope(dict(zip(keys, indices, strict=True)))
        return circuit.sum(
            circuit.multiply(
                unit(circuit.constant(cell)),
                self.lower(held[tuple(keys)] if isinstance(held, sp.IndexedBase) else held, scope),
            )
            for cell, held in self.dependence.sensitivities[state.name].items()
        )

    def _of_history(self, route: Route, kernel: Expression, unit: Unit) -> Node:
        circuit, (scale, traces, steps, stored) = self.circuit, self.histories.split(route, kernel)
        # One pass over the stored events gives all their derivatives, which share most of the work.
        slope = self.slope(self.lower(scale * sp.Add(*stored), route.scope), unit)
        terms = [self.histories.over_events(route, slope)]
        is_listed = route.graph is not None and route.is_stored
        for parameter, partial in self._partials(scale * sp.Add(*traces, *steps)):
            node = self.lower(parameter, route.scope)
            cases = [(node, partial)]
            if circuit.reads[node] & (c.MARK if is_listed else c.MARK | _OF_LINK):
                # Which element it is differs between the events of one sum.
                array, indices = parameter.base, parameter.indices
                cases = [
                    (
                        self.lower(array[k], route.scope),
                        sp.Mul(*map(sp.KroneckerDelta, indices, k)) * partial,
                    )
                    for k in itertools.product(*map(range, parameter.shape))
                ]
            for read, part in cases:
                if (factor := self.slope(read, unit)) != circuit.zero:
                    terms.append(self.histories.weighted(route, factor, part))
        return circuit.sum(terms)

    def _partials(self, kernel: Expression) -> list[tuple[Expression, Expression]]:
        """A kernel's derivative by each parameter, or element of one, that has a derivative."""
        if any(self.dependence.of(total) for total in kernel.atoms(sp.Sum, EdgeSum)):
            raise LoweringError("a kernel has a free parameter inside a sum: write the sum out")
        found = [x for x in kernel.atoms(sp.Indexed) if self.dependence.of(x.base.label)]
        if any(age in x.free_symbols for x in found):
            raise LoweringError("a kernel indexes a free array by the age: write it with pp.steps")
        names = {x: sp.Dummy(real=True) for x in sorted(found, key=str)}
        plain, back = kernel.xreplace(names), {name: x for x, name in names.items()}
        scalars = sorted(plain.free_symbols, key=str)
        names |= {x: x for x in scalars if x.is_Symbol and self.dependence.of(x)}
        return [(x, plain.diff(name).xreplace(back)) for x, name in names.items()]
