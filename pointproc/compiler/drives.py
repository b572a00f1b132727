"""Finds a rate as a monotone *link* of its *drive*, which is a weighted sum of history terms."""

from . import circuit as c
from . import schema as s
from .circuit import Circuit, Node
from .model_lowering import ModelLowering
from .monotone import monotone

Weights = dict[Node, Node]
"""The weight of each node that reads a term."""


class NoDriveError(Exception):
    """Why a rate has no such form, as a clause that follows "as"."""


def lower_drive(lowering: ModelLowering, rate: Node) -> s.Drive:
    circuit = lowering.circuit
    if circuit.reads[rate] & c.TIME:
        raise NoDriveError("it also varies with time")
    nodes = circuit.below(
        [rate], lambda node: circuit.reads[node] & c.HISTORY and not _is_term(circuit, node)
    )
    inner = set(nodes)
    terms = circuit.outermost([rate], lambda node: node not in inner)
    terms = [node for node in terms if circuit.reads[node] & c.HISTORY]
    summands, slots = zip(*(_summand(lowering, term) for term in terms), strict=True)
    sums: dict[Node, Weights] = {term: {term: circuit.one} for term in terms}
    for node in nodes:
        if weights := _weights(circuit, node, sums):
            sums[node] = weights
    argument = circuit.input(c.HISTORY)
    for whole in (node for node, weights in sums.items() if len(weights) == len(terms)):
        offset = _offset(circuit, whole, sums)
        linked = circuit.replaced(rate, {whole: circuit.add(offset, argument)})
        if set(terms).isdisjoint(circuit.reading([linked], c.HISTORY)):
            break
    else:
        raise NoDriveError("it reads its terms other than in one sum with fixed weights")
    if (link := monotone(lowering, linked, argument)) is None:
        raise NoDriveError("it is not known to be monotone in its terms")
    places = (x for term, slot in zip(terms, slots, strict=True) for x in (slot, sums[whole][term]))
    return s.Drive(list(summands), lowering.assembler.routine(*places), link)


def _offset(circuit: Circuit, whole: Node, sums: dict[Node, Weights]) -> Node:
    """A sum without its terms."""
    rest: dict[Node, Node] = {}
    for node in circuit.below([whole], sums.__contains__):
        op, operands, _ = circuit.operations[node]
        parts = [rest.get(x, x) for x in operands]
        if _is_term(circuit, node) or (op in ("Div", "Neg") and parts[0] == circuit.zero):
            rest[node] = circuit.zero
        elif op in ("Div", "Neg"):
            rest[node] = circuit.with_operands(node, parts)
        else:
            combine = {"Add": circuit.add, "Sub": circuit.subtract, "Mul": circuit.multiply}[op]
            rest[node] = combine(*parts)
    return rest[whole]


def _is_term(circuit: Circuit, node: Node) -> bool:
    return circuit.operations[node].op in ("Trace", "Loop")


def _summand(lowering: ModelLowering, term: Node) -> tuple[tuple[int, int], Node]:
    """The number of a term with its power of the age, and its slot."""
    op, operands, data = lowering.circuit.operations[term]
    if op == "Trace":
        return (data[0], data[1]), operands[0]
    if data[0][0] != "Events":
        raise NoDriveError("it reads its terms in a loop")
    if data[0][1] not in lowering.histories.monotone:
        raise NoDriveError("a kernel is not known to be one monotone function of the age")
    return (data[0][1], 0), operands[1]


def _weights(circuit: Circuit, node: Node, sums: dict[Node, Weights]) -> Weights | None:
    """Those of a node that is a sum of terms with fixed weights, and of what stands still."""
    op, operands, _ = circuit.operations[node]
    if any(circuit.reads[x] & c.HISTORY and x not in sums for x in operands):
        return None
    first, last = sums.get(operands[0], {}), sums.get(operands[-1], {})
    if op in ("Add", "Sub"):
        combine, zero = circuit.add if op == "Add" else circuit.subtract, circuit.zero
        return {x: combine(first.get(x, zero), last.get(x, zero)) for x in first | last}
    if op == "Neg":
        return {x: circuit.negate(weight) for x, weight in first.items()}
    factor = operands[-1] if first else operands[0]
    if op == "Mul" and circuit.is_fixed(factor):
        return {x: circuit.multiply(weight, factor) for x, weight in (first or last).items()}
    if op == "Div" and first and circuit.is_fixed(factor):
        return {x: circuit.divide(weight, factor) for x, weight in first.items()}
    return None
