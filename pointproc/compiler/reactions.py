"""Mass action: straight to tables where it can go, and else as a rate and an effect."""

from typing import NamedTuple

from ..model import declarations as d
from . import schema as s
from .circuit import Node
from .effects import effect
from .lowering import Lowering, blaming
from .scope import LoweringError

HIGHEST_ORDER = 1000

_FINITE = frozenset({
    "Constant", "Input", "Cell", "Load", "Flow", "Trace", "Add", "Sub", "Mul", "Neg", "Square",
    "Min", "Max", "Abs", "Sin", "Cos", "Tanh", "Piece", "Solved",
})  # fmt: skip
"""Operations that give a number wherever their operands are numbers."""


class _Side(NamedTuple):
    species: list[tuple[Node, int]]
    order: int
    is_fixed: bool
    """Whether a table can hold it: each member has its own cells for good."""
    is_constant: bool
    """Whether its cells are known now."""


class Reactions:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        # A large network shares its sides and constants, and hashing SymPy's objects is slow, so
        # they are known by their `id`. The model keeps them alive.
        self._addresses: dict[tuple[int, int], Node] = {}
        self._sides: dict[tuple[int, int], _Side] = {}
        self._constants: dict[tuple[int, int], Node] = {}

    def table(self, reaction: d.Reaction) -> s.Reaction | None:
        """None unless its order is at most 2, and each member has a fixed constant and species."""
        lowering, over = self._lowering, reaction.over
        key = id(over), id(reaction.constant)
        try:
            if (constant := self._constants.get(key)) is None:
                constant = lowering.lower(reaction.constant, lowering.scope(over))
                self._constants[key] = constant
            left, right = self._side(reaction.reactants, over), self._side(reaction.products, over)
        except (LoweringError, ValueError, RecursionError):
            with blaming(reaction, "rate"):
                raise
        is_fixed = left.is_fixed and right.is_fixed and lowering.circuit.is_fixed(constant)
        if not is_fixed or left.order > 2:
            return None
        if left.is_constant and right.is_constant:
            return s.Reaction(None, lowering.assembler.keep(constant), left.species, right.species)
        cells = (cell for cell, _ in left.species + right.species)
        members = lowering.assembler.addresses(*cells, also=[constant])
        return s.Reaction(members, constant, left.species, right.species)

    def _side(self, side: d.Side, over: d.Index | None) -> _Side:
        key = id(over), id(side)
        if (known := self._sides.get(key)) is not None:
            return known
        lowering, circuit = self._lowering, self._lowering.circuit
        cells, total, is_fixed, is_constant = [], 0, True, over is None
        for species, order in side:
            if (cell := self._addresses.get((key[0], id(species)))) is None:
                cell = lowering.address(species, lowering.scope(over))
                self._addresses[key[0], id(species)] = cell
            cells.append((cell, order))
            total += order
            is_fixed = is_fixed and circuit.is_fixed(cell) and order < 2**32
            is_constant = is_constant and bool(circuit.value(cell))
        known = self._sides[key] = _Side(cells, total, is_fixed, is_constant)
        return known

    def as_jump(self, reaction: d.Reaction) -> tuple[Node, s.Effect]:
        """The rate and the effect of any reaction."""
        lowering, circuit = self._lowering, self._lowering.circuit
        scope = lowering.scope(reaction.over)
        constant, ways = lowering.lower(reaction.constant, scope), self.ways(reaction)
        rate = circuit.multiply(constant, ways)
        if any(circuit.operations[node].op not in _FINITE for node in circuit.below([constant])):
            # A constant such as b / (S + I + R) need have no value where the reactants are missing.
            rate = circuit.select(ways, rate, circuit.zero)
        signed = [*((species, -order) for species, order in reaction.reactants), *reaction.products]
        changes = [(species, circuit.constant(by)) for species, by in signed]
        return rate, effect(lowering, changes, scope, adds=True)

    def ways(self, reaction: d.Reaction) -> Node:
        """In how many ways its reactants can be chosen."""
        lowering, circuit = self._lowering, self._lowering.circuit
        scope = lowering.scope(reaction.over)
        if sum(order for _, order in reaction.reactants) > HIGHEST_ORDER:
            raise LoweringError(f"its order is above {HIGHEST_ORDER}")
        ways = circuit.one
        cells = self._side(reaction.reactants, reaction.over).species
        for k, (species, order) in enumerate(reaction.reactants):
            # Elements that coincide for a member are one species, of which some are taken already.
            state = lowering.model._state_of(species)
            taken = circuit.sum(
                circuit.multiply(circuit.node("Equal", cell, cells[k][0]), circuit.constant(count))
                for (other, _), (cell, count) in zip(reaction.reactants[:k], cells, strict=False)
                if lowering.model._state_of(other) is state
            )
            for _ in range(order):
                left = circuit.subtract(lowering.lower(species, scope), taken)
                left = left if taken == circuit.zero else circuit.node("Max", left, circuit.zero)
                taken = circuit.add(taken, circuit.one)
                ways = circuit.multiply(ways, circuit.divide(left, taken))
        return ways
