"""Finds the reaction that a jump is, so that it can go into the tables.

The tables check neither indices nor signs as they fire. So a jump goes there only if no event of it
can fail on those, whatever the parameters are.
"""

from . import circuit as c
from . import schema as s
from .circuit import Circuit, Node
from .elements import MOST_MEMBERS, address_of, cells_read, known_values, may_clash
from .guards import Guards
from .lowering import Lowering
from .polynomials import Polynomials, difference, scaled, variable

MOST_CHANGES = 32
LARGEST_CHANGE = 2**26


class NoReactionError(Exception):
    """Why a jump is no reaction, as a clause that follows "as"."""


def as_reaction(lowering: Lowering, polynomials: Polynomials, process: s.Process) -> s.Reaction:
    circuit, jump = lowering.circuit, process.kind["Jump"]
    rate = jump.rate.outputs[0]
    formula, conditions = _without_conditions(circuit, rate)
    reactants = _reactants(lowering, polynomials, formula)
    read = set(filter(polynomials.is_count, circuit.reading([rate], c.STATE)))
    if reactants is None or read != set(reactants):
        raise NoReactionError("its rate is not k, k X, k X Y or k X (X - 1) in counts")
    if not all(Guards(lowering, process.size).follows_from(x, reactants) for x in conditions):
        raise NoReactionError("a condition may make its rate 0 while its reactants are present")
    if process.marks or jump.bound is not None:
        raise NoReactionError("it has marks" if process.marks else "it has a bound=")
    if process.size > MOST_MEMBERS:
        raise NoReactionError(f"it has over {MOST_MEMBERS:,} members")
    changes = _changes(lowering, polynomials, process)
    products = {x: reactants.get(x, 0) + changes.get(x, 0) for x in [*reactants, *changes]}
    if any(number < 0 for number in products.values()):
        raise NoReactionError("its rate need not be 0 where its effect takes a count below 0")
    # A constant that is NaN fails in the tables too, but a reactant that is NaN would not.
    for counts, or_nan in ((reactants, False), (changes, True)):
        faulty = may_clash(cells_read(lowering, list(counts), process.size), process.size)
        if faulty.any() and known_values(lowering, rate, process.size, or_nan)[faulty].any():
            raise NoReactionError("an index may be out of range, or two may name one element")
    # With just its reactants present, there is one way to choose them.
    constant = circuit.replaced(formula, {x: circuit.constant(n) for x, n in reactants.items()})
    left = [(address_of(lowering, x), n) for x, n in reactants.items()]
    right = [(address_of(lowering, x), n) for x, n in products.items() if n]
    cells = [cell for cell, _ in left + right]
    if all(map(circuit.value, cells)) and circuit.is_uniform(constant):
        return s.Reaction(None, lowering.assembler.keep(constant), left, right, jump.rate)
    members = lowering.assembler.addresses(*cells, also=[constant])
    return s.Reaction(members, constant, left, right, jump.rate)


def _without_conditions(circuit: Circuit, rate: Node) -> tuple[Node, list[Node]]:
    """A rate where some conditions on the state all hold, and those. Elsewhere it is 0."""
    fixed: list[Node] = []
    conditions: list[Node] = []
    while (choice := circuit.operations[rate]).op == "Select" and circuit.zero in choice.operands:
        condition, then, otherwise = choice.operands
        is_negated = then == circuit.zero
        rate = otherwise if is_negated else then
        for part in circuit.conjuncts(circuit.negation(condition) if is_negated else condition):
            (fixed if circuit.is_fixed(part) else conditions).append(part)
    return circuit.select(
        circuit.conjunction(fixed or [circuit.one]), rate, circuit.zero
    ), conditions


def _reactants(lowering: Lowering, polynomials: Polynomials, rate: Node) -> dict[Node, int] | None:
    """The counts of a rate `k`, `k X`, `k X Y` or `k X (X - 1)`, with their orders."""
    circuit = lowering.circuit
    is_of_state = not circuit.reads[rate] & ~(c.FIXED | c.STATE)
    polynomial = polynomials.of(rate) if is_of_state else None
    if polynomial:
        terms = polynomials.by_counts(polynomial)
        highest = max(terms, key=lambda counts: sum(power for _, power in counts))
        orders, expected = dict(highest), {highest: terms[highest]}
        if list(orders.values()) == [2]:
            expected[((highest[0][0], 1),)] = scaled(terms[highest], -1)
        if sum(orders.values()) <= 2 and terms == expected:
            return orders
    return None


def _changes(lowering: Lowering, polynomials: Polynomials, process: s.Process) -> dict[Node, int]:
    """What an event adds to each count."""
    circuit, memory = lowering.circuit, lowering.memory
    refusal = NoReactionError("its effect does more than add constants to counts")
    assignments = [x for effect in process.effects for x in effect.assignments]
    if len(assignments) > MOST_CHANGES or any(x.along is not None for x in process.effects):
        raise refusal
    changes: dict[Node, int] = {}
    for place, value, adds in assignments:
        if "Element" not in place:
            raise refusal
        quantity, index = place["Element"]
        count, change = lowering.read(memory.quantities[quantity], index), polynomials.of(value)
        if change is None or not polynomials.is_count(count) or (count in changes and not adds):
            raise refusal
        change = change if adds else difference(change, variable(count))
        by = float(change.get((), 0))
        # Anything else that it reads could make it NaN, even if that cancels.
        below = circuit.below([value], count.__ne__)
        is_plain = all(circuit.operations[x].op in ("Constant", "Add", "Sub") for x in below)
        if not (is_plain and set(change) <= {()} and by % 1 == 0 and abs(by) < LARGEST_CHANGE):
            raise refusal
        changes[count] = changes.get(count, 0) + int(by)
    return changes
