"""Splits a rate into products of a constant and two factors, which change apart from each other.

One factor is the member's own. The other is what many members read: a summand of a sum over
neighbours, or state that is the same for all. A change of that then need not visit its readers.
A function of time alone may be a third factor.
"""

from collections.abc import Callable, Iterable, Iterator

from . import circuit as c
from . import schema as s
from .affine import Form, combined, linear_operation
from .circuit import Circuit, Node
from .model_lowering import ModelLowering
from .polynomials import Polynomials

MOST_PRODUCTS = 8
MOST_NODES = 400
MOST_TERMS = 2**22
"""Of a sum over a range, through all members."""

_Element = tuple[Node, int, Node]
"""A factor as a function of the member, the size of its family, and which member is read."""
_LINEAR = frozenset({"Add", "Sub", "Neg", "Mul", "Div", "Select"})


class Products:
    def __init__(self, lowering: ModelLowering) -> None:
        self._lowering, self._circuit = lowering, lowering.circuit
        self._is_count = Polynomials(lowering).is_count
        self._totals = {x.first_cell: x for x in lowering.sums.totals if x.graph is not None}
        self._numbers: dict[tuple[Node, int], int] = {}
        self.factors: list[s.Factor] = []

    def of(self, rate: Node, members: int) -> list[s.Product]:
        """Nothing, if the rate is best taken whole, or varies in a way that products cannot."""
        circuit = self._circuit
        nodes = circuit.reading([rate], ~c.FIXED)
        if len(nodes) > MOST_NODES or any(circuit.operations[x].op == "Sparse" for x in nodes):
            return []
        by_time = _form(circuit, rate, self._is_of_time, multiplies=True)
        if any(circuit.reads[steady] & c.VARYING for steady in by_time.values()):
            return []
        if not circuit.reads[rate] & c.TIME and self._is_whole(rate, members, nodes):
            return []
        products = []
        for timed, steady in by_time.items():
            number = None if timed == circuit.one else self._number(timed, 1)
            products += [x._replace(timed=number) for x in self._steady(steady, members)]
        return products

    def _is_whole(self, rate: Node, members: int, nodes: list[Node]) -> bool:
        """Whether its one factor would be the rate itself, but for a constant."""
        own = _split(self._circuit, rate)[1]
        if own == self._circuit.one or self._is_count(own) or self._of_elements(own, members):
            return False
        is_part = {x for x in nodes if self._is_shared(x) or self._summand(x, members)}.__contains__
        return members == 1 or set(_form(self._circuit, rate, is_part, False)) <= {
            self._circuit.one
        }

    def _steady(self, rate: Node, members: int) -> Iterator[s.Product]:
        circuit, one = self._circuit, self._circuit.one
        nodes = circuit.reading([rate], ~c.FIXED) if members > 1 else []
        sums = {x: found for x in nodes if (found := self._summand(x, members))}
        by_sum = _form(circuit, rate, sums.__contains__, multiplies=False)
        rest = by_sum.pop(one, circuit.zero)
        for part, coefficient in by_sum.items():
            yield self._product(coefficient, members, *sums[part])
        by_shared = _form(circuit, rest, lambda x: members > 1 and self._is_shared(x), True)
        for part, coefficient in by_shared.items():
            yield self._product(coefficient, members, None, one, part, 1, circuit.zero)

    def _is_of_time(self, node: Node) -> bool:
        reads = self._circuit.reads[node]
        is_known = (
            not reads & ~(c.TIME | c.PARAMETER | c.SWITCH) and not self._circuit.variables[node]
        )
        return is_known and bool(reads & c.TIME)

    def _is_shared(self, node: Node) -> bool:
        return not (self._circuit.reads[node] & c.MEMBER or self._circuit.is_fixed(node))

    def _summand(self, node: Node, members: int) -> tuple[s.Summed, Node, Node, int, Node] | None:
        """What a sum runs over, and its summand as a constant times a factor of the neighbour.

        The constant reads the edge, or the number of the term in its place. The factor is a family,
        whose size and the neighbour's index in it come last.
        """
        circuit, (op, operands, data) = self._circuit, self._circuit.operations[node]
        if circuit.variables[node]:
            return None
        over: s.Summed
        if op == "Load" and data[0] in self._totals and operands[0] == circuit.member:
            total = self._totals[data[0]]
            graph, body, variable = total.graph, total.summand.outputs[0], circuit.member
        elif op == "Loop" and data[0] == "Range":
            graph, body, variable = None, operands[0], data[1][0]
        elif op == "Loop" and data[0][0] == "InEdges" and operands[1] == circuit.member:
            graph, body, variable = data[0][1], operands[0], data[1][0]
        else:
            return None
        if graph is None:
            low, high = map(circuit.value, operands[1:3])
            if low is None or high is None or not 0 < (high - low + 1) * members <= MOST_TERMS:
                return None
            size, index, first = int(high - low + 1), circuit.edge, circuit.constant(low)
            over, own = {"Range": size}, circuit.add(circuit.member, first)
            term = neighbour = circuit.add(index, first)
        else:
            size, over = self._lowering.graphs[graph].size, {"InEdges": graph}
            term, own = circuit.edge, circuit.member
            index = neighbour = circuit.node("Source", circuit.edge, data=(graph,))
        summand = circuit.replaced(body, {variable: term})
        constant, factor = _split(circuit, summand)
        # The source's register stands for the neighbour, to show whether more than that is read.
        marked = circuit.replaced(factor, {neighbour: circuit.source})
        if graph is not None and size != members:
            return None
        if circuit.reads[marked] & (c.MEMBER | c.EDGE):
            element = self._element(factor)
            return None if element is None else (over, constant, *element)
        return over, constant, circuit.replaced(marked, {circuit.source: own}), size, index

    def _element(self, node: Node) -> _Element | None:
        """A node that reads the member and the edge only through one index into state."""
        circuit = self._circuit
        operations = (circuit.operations[x] for x in circuit.reading([node], ~c.FIXED))
        places = {(x.operands[0], x.data[1]) for x in operations if x.op == "Load"}
        places = {place for place in places if not circuit.is_uniform(place[0])}
        if len(places) != 1:
            return None
        [(index, size)] = places
        marked = circuit.replaced(node, {index: circuit.source})
        is_known = circuit.is_fixed(index) and not circuit.variables[index]
        if not is_known or circuit.reads[marked] & (c.MEMBER | c.EDGE):
            return None
        return circuit.replaced(marked, {circuit.source: circuit.member}), size, index

    def _of_elements(self, node: Node, members: int) -> list[_Element]:
        """A node as the product of functions of one or two elements, if many members read each."""
        circuit, by_index = self._circuit, dict[tuple[int, Node], Node]()
        for part in _factors(circuit, node):
            if (element := self._element(part)) is None or 2 * element[1] > members:
                return []
            by_index[element[1:]] = circuit.multiply(
                by_index.get(element[1:], circuit.one), element[0]
            )
        return [(factor, *place) for place, factor in by_index.items() if len(by_index) <= 2]

    def _product(
        self,
        coefficient: Node,
        members: int,
        over: s.Summed | None,
        constant: Node,
        shared: Node,
        size: int,
        index: Node,
    ) -> s.Product:
        circuit = self._circuit
        scale, own = _split(circuit, coefficient)
        elements = [(own, members, circuit.member), (shared, size, index)]
        if shared == circuit.one and (found := self._of_elements(own, members)):
            elements = [*found, elements[1]]
        (first, place), (second, other) = (self._factor(*element) for element in elements[:2])
        routine = self._lowering.assembler.routine(circuit.multiply(scale, constant), place, other)
        return s.Product(over, routine, (first, second))

    def _factor(self, node: Node, size: int, index: Node) -> tuple[int | None, Node]:
        """The number of a factor and the index in it, or else a cell that holds its value."""
        circuit, (op, operands, data) = self._circuit, self._circuit.operations[node]
        if node == circuit.one:
            return None, circuit.zero
        if self._is_count(node) and op == "Cell":
            return None, circuit.constant(data[0])
        if self._is_count(node):
            element = circuit.replaced(operands[0], {circuit.member: index})
            return None, circuit.node("Address", element, data=data)
        if not circuit.reads[node] & c.MEMBER:
            size, index = 1, circuit.zero
        return self._number(node, size), index

    def _number(self, node: Node, size: int) -> int:
        if (node, size) not in self._numbers:
            self._numbers[node, size] = len(self.factors)
            self.factors.append(s.Factor(size, self._lowering.assembler.reader(node)))
        return self._numbers[node, size]


def _form(circuit: Circuit, root: Node, is_part: Callable[[Node], bool], multiplies: bool) -> Form:
    """A node as a sum of parts times coefficients. With `multiplies`, parts may be products."""

    def is_open(node: Node) -> bool:
        op = circuit.operations[node].op
        return op in _LINEAR and not circuit.is_fixed(node) and not is_part(node)

    def form(node: Node) -> Form:
        return {node: circuit.one} if is_part(node) else forms.get(node, {circuit.one: node})

    def terms(node: Node) -> Iterable[tuple[Node, Node]]:
        op, operands, _ = circuit.operations[node]
        if op not in ("Mul", "Div"):
            parts = map(form, operands[1:] if op == "Select" else operands)
            return combined(
                linear_operation(circuit, op, operands[0]), circuit.zero, *parts
            ).items()
        a, b = map(form, operands)
        is_product_of_parts = op == "Div" or set(a) != {circuit.one}
        if (op == "Div" and len(b) > 1) or (is_product_of_parts and not multiplies):
            b = {circuit.one: operands[1]}
        join = circuit.multiply if op == "Mul" else circuit.divide
        return ((join(x, y), join(p, q)) for x, p in a.items() for y, q in b.items())

    forms: dict[Node, Form] = {}
    for node in circuit.below([root], is_open):
        if all(set(form(x)) == {circuit.one} for x in circuit.operations[node].operands):
            continue
        found: Form = {}
        for part, coefficient in terms(node):
            found[part] = circuit.add(found.get(part, circuit.zero), coefficient)
        if len(found) <= MOST_PRODUCTS:
            forms[node] = found
    return {part: by for part, by in form(root).items() if by != circuit.zero}


def _factors(circuit: Circuit, root: Node) -> list[Node]:
    """What a node is the product of. A minus sign goes to one that is more than an element."""
    factors: list[Node] = []
    waiting, is_negative = [root], False
    while waiting and len(factors) <= MOST_PRODUCTS:
        op, operands, _ = circuit.operations[node := waiting.pop()]
        if op in ("Mul", "Neg"):
            waiting += operands
            is_negative ^= op == "Neg"
        else:
            factors.append(node)
    if waiting:
        return [root]
    factors.sort(key=lambda node: circuit.operations[node].op == "Load")
    return [circuit.negate(factors[0]) if is_negative else factors[0], *factors[1:]]


def _split(circuit: Circuit, root: Node) -> tuple[Node, Node]:
    """A node as a constant times the rest. A minus sign stays with the rest."""
    known: dict[Node, tuple[Node, Node, bool]] = {}

    def is_open(node: Node) -> bool:
        op, operands, _ = circuit.operations[node]
        return op in ("Neg", "Mul", "Div") or (op == "Select" and circuit.zero in operands[1:])

    def parts(node: Node) -> tuple[Node, Node, bool]:
        """With whether there is a minus sign."""
        if (value := circuit.value(node)) is not None:
            return circuit.constant(abs(value)), circuit.one, value < 0
        whole = (node, circuit.one) if circuit.is_fixed(node) else (circuit.one, node)
        return known.get(node, (*whole, False))

    for node in circuit.below([root], is_open):
        op, operands, _ = circuit.operations[node]
        if op == "Select":
            condition, then, otherwise = operands
            constant, rest, is_negative = parts(otherwise if then == circuit.zero else then)
            is_fixed = circuit.is_fixed(condition)
            branches = (constant if is_fixed else rest, circuit.zero)
            kept = circuit.select(condition, *branches[:: -1 if then == circuit.zero else 1])
            known[node] = (kept, rest, is_negative) if is_fixed else (constant, kept, is_negative)
        else:
            a, b = parts(operands[0]), parts(circuit.constant(-1) if op == "Neg" else operands[1])
            join = circuit.divide if op == "Div" else circuit.multiply
            known[node] = join(a[0], b[0]), join(a[1], b[1]), a[2] != b[2]
    constant, rest, is_negative = parts(root)
    if is_negative and rest == circuit.one:
        return circuit.negate(constant), rest
    return constant, circuit.negate(rest) if is_negative else rest
