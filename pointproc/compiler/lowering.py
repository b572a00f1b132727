"""From SymPy expressions to nodes of the circuit: numbers, functions, state and signals."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial, reduce

import sympy as sp
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from .._engine import KEY_LENGTH
from ..contacts import Contacts
from ..edges import Procedural
from ..errors import ModelError
from ..model import declarations as d
from ..model.arguments import Expression
from ..model.builder import Builder
from ..model.graph import Graph
from ..model.subformula import Subformula
from ..model.symbols import Name, SignalAt, age, t
from . import circuit as c
from .assembly import Assembler
from .circuit import Circuit, Node
from .functions import OPCODES, REWRITES, Unsigned, factors
from .indices import Indices
from .memory import Memory, System
from .scope import LoweringError, Scope

_UNBOUNDED = frozenset({"Div", "Pow", "Log", "Tan", "Exp", "Gamma", "Loop"})


@contextmanager
def blaming(declaration: d.Declaration, part: str) -> Iterator[None]:
    """Turns a fault in lowering into an error that names the declaration and its line."""
    try:
        yield
    except (LoweringError, ModelError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ModelError(
            f"the {part} of {declaration.name!r} cannot be compiled: {cause} "
            f"(declared in {declaration.line})"
        ) from None


class Lowering:
    """One model's circuit, and all that its expressions have asked for so far."""

    def __init__(self, model: Builder, systems: Sequence[System] = ()) -> None:
        self.model = model
        self.circuit = Circuit()
        self.assembler = Assembler(self.circuit)
        self.indices = Indices(self.circuit)
        self.memory = Memory(model, systems)
        declared = model._all(Graph)
        self.graphs = [*declared, *(twin for graph in declared for twin in graph._twin)]
        self.marks = {mark.symbol: self.circuit.input(c.MARK) for mark in model._all(d.Mark)}
        self.sparse = {state.name: number for number, state in enumerate(model._all(d.Sparse))}
        self.dimensions: dict[str, int] = {}
        """How many integers key each sparse state."""
        self.origins: dict[Node, Expression] = {}
        """An expression for each node that can be unbounded where its operands are not."""
        self._rules: dict[type, Callable[[Expression, Scope], Node]] = {}
        """How to lower further types of expression, which may hold any others."""
        self._scopes: dict[tuple[d.Index | None, bool], Scope] = {}

    def scope(
        self, family: d.Index | None, marks: Iterable[d.Mark] = (), keeps_sums: bool = True
    ) -> Scope:
        """The scope of an expression over a family, which may read some marks."""
        scope = self._scopes.get((family, keeps_sums))
        if scope is None:
            bindings = self.bind_family(family, self.circuit.member)
            scope = self._scopes[family, keeps_sums] = Scope(bindings, family, keeps_sums)
        return scope.binding({mark.symbol: self.marks[mark.symbol] for mark in marks})

    def bind_family(self, family: d.Index | None, member: Node) -> dict[Expression, Node]:
        """What the indices of a family stand for in one of its members."""
        if family is None:
            return {}
        bindings = {family.symbol: member}
        for axis, node in zip(family.axes, self.indices.split(member, family.shape), strict=True):
            bindings |= self.bind(axis.symbol, node)
        return bindings

    def bind(self, index: Expression, node: Node) -> dict[Expression, Node]:
        """What an index stands for. That of a graph's edges brings their ends and weight along."""
        for graph in self.graphs:
            if index == graph.edge:
                bindings = self.bind_stored_edge(graph._forward, node)
                own = [bindings[symbol] for symbol in graph._forward._symbols]
                for twin in graph._forward._twin:
                    edge, source, target, *rest = own
                    bindings |= zip(twin._symbols, (edge, target, source, *rest), strict=True)
                return bindings
        return {index: node}

    def bind_stored_edge(self, graph: Graph, place: Node) -> dict[Expression, Node]:
        """The edge at a place in the engine's list, which is its number unless it is reversed."""
        self.require_stored(graph, f"{graph.edge}")
        read, edge = partial(self.circuit.node, data=(self.graphs.index(graph),)), place
        parts = [read(op, place) for op in ("Source", "Target", "Weight")]
        if (first := self.memory.edge_numbers.get(graph.name)) is not None:
            edge = self.load(first, len(graph.edges), place, 0)
        active = self.circuit.one
        if isinstance(graph._forward.edges, Contacts):
            _, first, size = self.memory.places[graph._forward.active.name]
            active = self.load(first, size, edge, c.STATE)
        return dict(zip(graph._symbols, (edge, *parts, active), strict=True))

    def bind_edge(self, graph: Graph, source: Node, target: Node | None) -> dict[Expression, Node]:
        """The current edge, when the engine sets it as it goes along the edges out of `source`."""
        circuit = self.circuit
        if isinstance(graph.edges, Procedural):
            bindings = {graph.weight: circuit.one, graph.active: circuit.one}
            end = circuit.node("Target", circuit.edge, data=(self.graphs.index(graph),))
        else:
            bindings = self.bind_stored_edge(graph, circuit.edge)
            end = bindings[graph.target]
        return bindings | {graph.source: source, graph.target: end if target is None else target}

    def require_stored(self, graph: Graph, user: str) -> None:
        if isinstance(graph.edges, Procedural):
            raise LoweringError(
                f"{user} needs the in-edges or the list of edges, which the procedural graph "
                f"{graph.name!r} does not have under any method. All methods take it in via= and "
                "in effects along out-edges; .stored() gives a copy in memory"
            )

    def current_node(self, key: Name, scope: Scope, user: Expression) -> tuple[Graph, Node]:
        """The graph of a key, and the node that a sum along its edges is for."""
        self.model._lookup(key)
        graph = next(graph for graph in self.graphs if graph._key == key)
        if (node := graph.node) in scope.bindings:
            return graph, scope.bindings[node]
        family = scope.family
        if family is None or family.shape != (graph.size,) or family.symbol == graph._forward.edge:
            raise LoweringError(f"{user} is a sum for the current node, so it needs over={node}")
        return graph, scope.bindings[family.symbol]

    def lower(self, expression: Expression, scope: Scope) -> Node:
        node = scope.lowered.get(expression)
        if node is None:
            node = scope.bindings.get(expression)
            if node is None:
                node = self._lower(expression, scope)
            if self.circuit.operations[node].op in _UNBOUNDED:
                self.origins.setdefault(node, expression)
            scope.lowered[expression] = node
        return node

    def _lower(self, expression: Expression, scope: Scope) -> Node:
        circuit, kind = self.circuit, type(expression)
        if expression.is_Number or expression.is_NumberSymbol:
            return self._number(expression)
        if isinstance(expression, sp.Indexed):
            return self._element(expression, scope)
        if isinstance(expression, sp.Symbol):
            return self._symbol(expression, scope)
        if expression.is_Add:
            return self._addition(expression, scope)
        if expression.is_Mul or expression.is_Pow:
            return self._product(expression, scope)
        if isinstance(expression, Subformula):
            inner = expression.innermost_first(lambda part: part.body in scope.lowered)
            return [self.lower(part.body, scope) for part in inner][-1]
        if kind in self._rules:
            return self._rules[kind](expression, scope)
        if isinstance(expression, SignalAt):
            return self._signal(scope, *expression.args)
        if isinstance(expression, sp.Piecewise):
            node = circuit.constant(math.nan)
            for value, condition in reversed(expression.args):
                node = circuit.select(self.lower(condition, scope), self.lower(value, scope), node)
            return node
        if expression.is_Relational or isinstance(expression, BooleanAtom | BooleanFunction):
            return self._condition(expression, scope)
        if kind in REWRITES:
            return self.lower(REWRITES[kind](*expression.args), scope)
        if kind in (sp.Min, sp.Max):
            operands = sorted(self.lower(operand, scope) for operand in expression.args)
            return reduce(partial(circuit.node, kind.__name__), operands)
        if kind is sp.polygamma and expression.args[0] == 0:
            return circuit.node("Digamma", self.lower(expression.args[1], scope))
        if kind is Unsigned:
            return circuit.node("Add", self.lower(expression.args[0], scope), circuit.zero)
        if kind is sp.atan2:
            parts = (self.lower(Unsigned(x), scope) for x in expression.args)
            return circuit.node("Atan2", *parts)
        if kind in OPCODES and (kind is not sp.log or len(expression.args) == 1):
            return circuit.node(OPCODES[kind], *(self.lower(x, scope) for x in expression.args))
        if isinstance(expression, sp.IndexedBase):
            raise LoweringError(
                f"{expression} is a whole array: give it an index, as in {expression}[i], "
                f"or write {expression}.sum() for its total"
            )
        if expression in (sp.I, sp.zoo):
            raise LoweringError(f"it holds {expression}, which is not a real number")
        raise LoweringError(f"the engine has no {kind.__name__}, which {expression} needs")

    def _number(self, number: Expression) -> Node:
        try:
            value = float(number)
        except OverflowError:
            value = math.inf
        if math.isnan(value):
            raise LoweringError("it holds NaN")
        if (math.isinf(value) and number.is_finite) or (value == 0 and not number.is_zero):
            raise LoweringError(f"the number {sp.Float(number, 5)} is beyond the range of a double")
        return self.circuit.constant(value)

    def _moves(self, expression: Expression) -> bool:
        declared = (self.model._declared.get(str(symbol)) for symbol in expression.free_symbols)
        return not all(isinstance(item, d.Parameter) for item in declared)

    def _addition(self, total: Expression, scope: Scope) -> Node:
        circuit = self.circuit
        added, taken = [], []
        for term in total.args:
            if term.is_Mul and term.args[0] is sp.S.NegativeOne:
                taken.append(self.lower(sp.Mul._from_args(term.args[1:]), scope))
            else:
                added.append(self.lower(term, scope))
        return circuit.subtract(circuit.sum(added), circuit.sum(taken))

    def _product(self, product: Expression, scope: Scope) -> Node:
        first, *rest = product.args
        if product.is_Mul and first.is_Integer and len(rest) == 1 and rest[0].is_Symbol:
            # The sums of a network's groups have thousands of such terms.
            return self.circuit.multiply(self.lower(first, scope), self.lower(rest[0], scope))
        above, below = [], []
        for base, power in factors(product, self._moves):
            if base.is_Rational and power is sp.S.One and max(abs(base.p), base.q) < 2**53:
                # n / 49 is 1 at n = 49, and n * (1 / 49) is not.
                above.append(self.circuit.constant(base.p))
                below.append(self.circuit.constant(base.q))
            elif power.is_Number and power.is_negative:
                below.append(self._power(self.lower(base, scope), -power, scope))
            else:
                above.append(self._power(self.lower(base, scope), power, scope))
        return self.circuit.quotient(above, below)

    def _power(self, base: Node, power: Expression, scope: Scope) -> Node:
        circuit = self.circuit
        exponent = self.lower(power, scope)
        value = circuit.value(exponent)
        if value == 1:
            return base
        if value == 0.5:
            return circuit.node("Sqrt", base)
        if value is not None and value.is_integer() and 2 <= value <= 8:
            half = self._power(base, sp.Integer(value // 2), scope)
            square = circuit.node("Square", half)
            return circuit.multiply(square, base) if value % 2 else square
        return circuit.node("Pow", base, exponent)

    def _condition(self, condition: Expression, scope: Scope) -> Node:
        circuit = self.circuit
        if isinstance(condition, BooleanAtom):
            return circuit.one if condition else circuit.zero
        lower = self.lower if condition.is_Relational else self._truth
        parts = [lower(part, scope) for part in condition.args]
        if isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
            ordered = parts if isinstance(condition, sp.Lt | sp.Le) else parts[::-1]
            is_strict = isinstance(condition, sp.Lt | sp.Gt)
            return circuit.node("Less" if is_strict else "LessEqual", *ordered)
        if isinstance(condition, sp.Eq | sp.Ne):
            equal = circuit.node("Equal", *parts)
            return equal if isinstance(condition, sp.Eq) else circuit.negation(equal)
        if isinstance(condition, sp.And):
            return circuit.conjunction(parts)
        if isinstance(condition, sp.Or):
            return circuit.negation(circuit.conjunction(map(circuit.negation, parts)))
        if isinstance(condition, sp.Not):
            return circuit.negation(parts[0])
        if isinstance(condition, sp.ITE):
            return circuit.select(*parts)
        if isinstance(condition, sp.Xor):
            return reduce(lambda a, b: circuit.select(a, circuit.negation(b), b), parts)
        return self.lower(condition.to_nnf(simplify=False), scope)

    def _truth(self, value: Expression, scope: Scope) -> Node:
        """0 or 1. A number, which SymPy lets stand as a condition, is true unless it is 0."""
        circuit, node = self.circuit, self.lower(value, scope)
        if not isinstance(value, sp.Expr):
            return node
        return circuit.negation(circuit.node("Equal", node, circuit.zero))

    def _symbol(self, symbol: Expression, scope: Scope) -> Node:
        if symbol == t:
            return self.circuit.time
        declared = self.model._lookup(symbol)
        if isinstance(declared, d.Quantity) and not declared.values.ndim:
            return self.read(declared, self.circuit.zero)
        if isinstance(declared, d.Signal):
            return self._signal(scope, symbol, t, 0)
        if symbol == age:
            cure = "has a meaning only in a kernel or a hazard"
        elif isinstance(declared, d.Mark):
            cure = (
                "is a mark, known only in the effect of a process with it in marks=, "
                "and in kernels over that process"
            )
        elif isinstance(declared, d.Index):
            cure = f"is an index that nothing here runs over: give over={symbol}, or sum over it"
        elif isinstance(symbol, Name):
            cure = (
                "belongs to an edge, and there is no current edge here: "
                "see g.sum, via= and over=g.edge"
            )
        elif symbol.name == "t":
            cure = "is a plain SymPy symbol: time is pp.t"
        else:
            cure = "is a plain SymPy symbol: declare it with m.parameter, m.count or m.variable"
        raise LoweringError(f"{symbol} {cure}")

    def _signal(self, scope: Scope, symbol: Expression, at: Expression, order: int) -> Node:
        """The value of a signal at a time, or with the order 1 its slope."""
        signal = self.model._lookup(symbol)
        if not isinstance(signal, d.Signal):
            raise LoweringError(f"{symbol} stands in the place of a signal, and is none")
        circuit, knots, time = self.circuit, signal.times.size, self.lower(at, scope)
        times, *columns = self.memory.signals[signal.name]
        piece = circuit.node("Piece", time, data=(times, knots))
        start, value, slope = (circuit.node("Load", piece, data=(k, knots + 1)) for k in columns)
        if order:
            return slope
        if signal.interpolation == "previous":
            return value
        return circuit.add(value, circuit.multiply(slope, circuit.subtract(time, start)))

    def locate(self, cell: Expression, scope: Scope) -> tuple[d.Quantity | d.Sparse, list[Node]]:
        """The declaration of a scalar or an element, and its flat index or its keys."""
        declared = self.model._state_of(cell)
        if not isinstance(declared, d.Quantity | d.Sparse):
            raise LoweringError(f"{cell} is not an element of an array that the model declares")
        indices = [self.lower(index, scope) for index in getattr(cell, "indices", ())]
        if isinstance(declared, d.Sparse):
            dimensions = self.dimensions.setdefault(declared.name, len(indices))
            if len(indices) != dimensions or dimensions > KEY_LENGTH:
                raise LoweringError(
                    f"{cell}: sparse state takes the same number of keys everywhere, "
                    f"and at most {KEY_LENGTH}"
                )
        elif len(indices) > 1:
            first = self.memory.places[declared.name].first
            indices = [self.flat_index(cell.indices, declared.values.shape, scope, first)]
        return declared, indices or [self.circuit.zero]

    def flat_index(
        self, indices: Sequence[Expression], shape: Sequence[int], scope: Scope, first: int = 0
    ) -> Node:
        """It is NaN if one index is out of range, which is blamed on the array at `first`."""
        nodes = []
        for index, size in zip(indices, shape, strict=True):
            node, values = self.lower(index, scope), self._values_of(index, scope)
            if values is None or (values and not 0 <= values.start < values.stop <= size):
                node = self.circuit.node("Member", node, data=(first, size))
            nodes.append(node)
        return self.indices.joined(nodes, shape)

    def _values_of(self, index: Expression, scope: Scope) -> range | None:
        """All values that an index can take, if that is plain."""
        if index.is_Integer:
            return range(index, index + 1)
        if index in scope.ranges:
            return scope.ranges[index] or None
        if isinstance(declared := self.model._lookup(index), d.Index):
            return range(declared.size)
        ends = (graph for graph in self.graphs if index in (graph.source, graph.target))
        return next((range(graph.size) for graph in ends), None)

    def _element(self, element: Expression, scope: Scope) -> Node:
        declared, indices = self.locate(element, scope)
        if isinstance(declared, d.Sparse):
            number = self.sparse[declared.name]
            return self.circuit.node("Sparse", *indices, data=(number,), reads=c.STATE)
        return self.read(declared, indices[0])

    def read(self, quantity: d.Quantity, index: Node) -> Node:
        _, first, size = self.memory.places[quantity.name]
        if first in self.memory.flowing or first in self.memory.solved:
            op, reads = ("Flow", c.FLOW) if first in self.memory.flowing else ("Solved", c.SOLVED)
            data = (first - self.memory.flowing.start, size)
            return self.circuit.node(op, index, data=data, reads=reads)
        reads = c.PARAMETER if isinstance(quantity, d.Parameter) else c.STATE
        return self.load(first, size, index, reads)

    def load(self, first: int, size: int, index: Node, reads: int) -> Node:
        """Element `index` of the `size` cells from `first` on."""
        known = self.circuit.value(index)
        if known is not None and known.is_integer() and 0 <= known < size:
            return self.circuit.node("Cell", data=(first + int(known),), reads=reads)
        op = "Load" if self.circuit.is_fixed(index) else "Pick"
        return self.circuit.node(op, index, data=(first, size), reads=reads)

    def address(self, cell: Expression, scope: Scope) -> Node:
        """The number of the cell of a scalar or an element; NaN if that is out of range."""
        declared, (index,) = self.locate(cell, scope)
        _, first, size = self.memory.places[declared.name]
        if index == self.circuit.zero and size:
            return self.circuit.constant(first)
        return self.circuit.node("Address", index, data=(first, size))
