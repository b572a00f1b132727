"""Mass action: straight to tables where it can go, and else as a rate and an effect."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..model import declarations as d
from .circuit import Node
from .effects import effect
from .lowering import Lowering, blaming
from .scope import LoweringError

HIGHEST_ORDER = 1000

_FINITE = frozenset({
    "Constant", "Input", "Cell", "Load", "Flow", "Trace", "Add", "Sub", "Mul", "Neg", "Square",
    "Min", "Max", "Abs", "Sin", "Cos", "Tanh", "Piece",
})  # fmt: skip
"""Operations that give a number wherever their operands are numbers."""

_Species = list[tuple[Node, int]]


class _Side(NamedTuple):
    species: _Species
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
        self._tables: dict[str, tuple[Node, _Side, _Side] | None] = {}

    def is_tabulated(self, reaction: d.Reaction) -> bool:
        """Whether its order is at most 2, and each member has a fixed constant and species."""
        if reaction.name not in self._tables:
            try:
                self._tables[reaction.name] = self._row(reaction)
            except (LoweringError, ValueError, RecursionError):
                with blaming(reaction, "rate"):
                    raise
        return self._tables[reaction.name] is not None

    def _row(self, reaction: d.Reaction) -> tuple[Node, _Side, _Side] | None:
        lowering, over = self._lowering, reaction.over
        key = id(over), id(reaction.constant)
        if (constant := self._constants.get(key)) is None:
            constant = lowering.lower(reaction.constant, lowering.scope(over))
            self._constants[key] = constant
        left, right = self._side(reaction.reactants, over), self._side(reaction.products, over)
        is_fixed = left.is_fixed and right.is_fixed and lowering.circuit.is_fixed(constant)
        return (constant, left, right) if is_fixed and left.order <= 2 else None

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

    def table(self, reaction: d.Reaction) -> Any:
        row, assembler = self._tables[reaction.name], self._lowering.assembler
        assert row is not None
        constant, left, right = row
        if left.is_constant and right.is_constant:
            return None, assembler.keep(constant), left.species, right.species
        cells = (cell for cell, _ in left.species + right.species)
        return assembler.addresses(*cells, also=[constant]), constant, left.species, right.species

    def as_jump(self, reaction: d.Reaction) -> tuple[Node, Any]:
        """The rate and the effect of any reaction."""
        lowering, circuit = self._lowering, self._lowering.circuit
        scope = lowering.scope(reaction.over)
        constant, ways = lowering.lower(reaction.constant, scope), self.ways(reaction)
        rate = circuit.multiply(constant, ways)
        if any(circuit.operations[node].op not in _FINITE for node in circuit.below([constant])):
            # A constant such as b / (S + I + R) need have no value where the reactants are missing.
            rate = circuit.select(ways, rate, circuit.zero)
        signed = [(species, -order) for species, order in reaction.reactants] + list(
            reaction.products
        )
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
