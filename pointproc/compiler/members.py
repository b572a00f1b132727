"""History terms that name a member, and those in a sum that seem to lack one."""

import sympy as sp

from ..errors import warn
from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import Name
from ..model.terms import History
from .circuit import Node
from .lowering import Lowering
from .routes import checked_member, flat_member, readers_indices, source_of
from .scope import LoweringError, Scope

_EACH = sp.Dummy("member", integer=True)


def has_changing_member(lowering: Lowering, term: History, scope: Scope) -> bool:
    if term.member is None:
        return False
    return not lowering.circuit.is_fixed(flat_member(lowering, term, scope))


def picked_among_all(lowering: Lowering, term: History, scope: Scope) -> Node:
    """A term whose member changes. It reads all members, so that each one's events update it."""
    circuit, size = lowering.circuit, source_of(lowering, term).size
    member, each = checked_member(lowering, term, scope), circuit.variable()
    ranges = {**scope.ranges, _EACH: range(size)}
    inner = Scope({**scope.bindings, _EACH: each}, scope.family, keeps_sums=False, ranges=ranges)
    value = lowering.lower(History(term.body, None, term.process, term.time, _EACH), inner)
    body = circuit.select(circuit.node("Equal", each, member), value, circuit.zero)
    return circuit.loop("Range", [each], body, circuit.zero, circuit.constant(size - 1))


def without_readers_factors(
    lowering: Lowering, term: History, scope: Scope
) -> tuple[Node, History]:
    """A term as a factor that differs by reader, and the rest, which readers can then share."""
    circuit = lowering.circuit
    if term.member is None:
        return circuit.one, term

    def is_readers(factor: Expression) -> bool:
        indices = readers_indices(lowering, factor, scope)
        others = (x for x in factor.free_symbols - indices if isinstance(x, sp.Symbol))
        declared = map(lowering.model._lookup, others)
        return bool(indices) and all(isinstance(item, d.Parameter) for item in declared)

    outer, inner = sp.sift(sp.Mul.make_args(term.body), is_readers, binary=True)
    return lowering.lower(sp.Mul(*outer), scope), term.with_body(sp.Mul(*inner))


def check_summed(
    lowering: Lowering, body: Expression, index: Name, count: int, scope: Scope
) -> None:
    """A sum's index does not choose the member of a history term, though it may look so."""
    for term in body.atoms(History):
        source = source_of(lowering, term)
        if term.member is not None or term.node is not None or source.over is None:
            continue
        is_own = scope.family == source.over
        chosen = index if len(source.over.axes) == 1 else source.over.name
        message = (
            f"each term of the sum over {index} holds the same {term}, that of "
            f"{'the current member' if is_own else 'all members'}: write member={chosen} for the "
            "events of one member, or take it out of the sum"
        )
        if any(index == axis.symbol for axis in source.over.axes):
            # In a family over it, the sum takes the place of the family, and so chooses the member.
            if not is_own or index != source.over.symbol:
                raise LoweringError(message)
        elif index not in term.free_symbols:
            declared = lowering.model._lookup(index)
            if source.size in (count, declared.size if isinstance(declared, d.Index) else None):
                warn(message[0].upper() + message[1:])
