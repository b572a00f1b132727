"""Finds a rate as a monotone *link* of its *drive*, which is a weighted sum of history terms and
of flows in closed form."""

from . import circuit as c
from . import schema as s
from .affine import affine_forms
from .circuit import Circuit, Node
from .model_lowering import ModelLowering
from .monotone import monotone

_DRIVING = c.HISTORY | c.SOLVED


class NoDriveError(Exception):
    """Why a rate has no such form, as a clause that follows "as"."""


def lower_drive(lowering: ModelLowering, rate: Node) -> s.Drive:
    circuit = lowering.circuit
    if circuit.reads[rate] & c.TIME:
        raise NoDriveError("it also varies with time")
    terms = circuit.outermost(
        [rate], lambda node: not circuit.reads[node] & _DRIVING or _is_term(circuit, node)
    )
    terms = [node for node in terms if circuit.reads[node] & _DRIVING]
    parts, slots = zip(*(_part(lowering, term) for term in terms), strict=True)
    argument = circuit.input(c.HISTORY)
    for whole, form in affine_forms(circuit, rate, terms, circuit.is_fixed).items():
        if all(term in form for term in terms):
            offset = form.get(circuit.one, circuit.zero)
            linked = circuit.replaced(rate, {whole: circuit.add(offset, argument)})
            if set(terms).isdisjoint(circuit.reading([linked], _DRIVING)):
                break
    else:
        raise NoDriveError("it reads its terms other than in one sum with fixed weights")
    if (link := monotone(lowering, linked, argument)) is None:
        raise NoDriveError("it is not known to be monotone in its terms")
    places = (x for term, slot in zip(terms, slots, strict=True) for x in (slot, form[term]))
    return s.Drive(list(parts), lowering.assembler.routine(*places), link)


def _is_term(circuit: Circuit, node: Node) -> bool:
    return circuit.operations[node].op in ("Trace", "Solved", "Loop")


def _part(lowering: ModelLowering, term: Node) -> tuple[s.Part, Node]:
    """What a node reads, and in which slot."""
    op, operands, data = lowering.circuit.operations[term]
    if op == "Solved":
        return {"Solved": lowering.memory.flowing.start + data[0]}, operands[0]
    if op == "Trace":
        return {"Term": (data[0], data[1])}, operands[0]
    if data[0][0] != "Events":
        raise NoDriveError("it reads its terms in a loop")
    if data[0][1] not in lowering.histories.monotone:
        raise NoDriveError("a kernel is not known to be one monotone function of the age")
    return {"Term": (data[0][1], 0)}, operands[1]
