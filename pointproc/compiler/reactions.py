"""Mass action: straight to tables where it can go, and else as a rate and an effect."""

from __future__ import annotations

from typing import Any

from ..model import declarations as d
from ..model.arguments import Expression
from .circuit import Node
from .effects import effect
from .lowering import Lowering, blaming
from .scope import LoweringError

HIGHEST_ORDER = 1000

_Species = list[tuple[Node, int]]


class Reactions:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._addresses: dict[tuple[d.Index | None, Expression], Node] = {}
        self._tables: dict[str, tuple[Node, _Species, _Species] | None] = {}

    def is_tabulated(self, reaction: d.Reaction) -> bool:
        """Whether its order is at most 2, and its constant and species are fixed for each member."""
        if reaction.name not in self._tables:
            try:
                self._tables[reaction.name] = self._row(reaction)
            except (LoweringError, ValueError, RecursionError):
                with blaming(reaction, "rate"):
                    raise
        return self._tables[reaction.name] is not None

    def _row(self, reaction: d.Reaction) -> tuple[Node, _Species, _Species] | None:
        lowering, is_fixed = self._lowering, self._lowering.circuit.is_fixed
        constant = lowering.lower(reaction.constant, lowering.scope(reaction.over))
        reactants, products = (
            self._side(side, reaction.over) for side in (reaction.reactants, reaction.products)
        )
        is_simple = sum(order for _, order in reactants) <= 2 and is_fixed(constant)
        if is_simple and all(
            is_fixed(cell) and order < 2**32 for cell, order in reactants + products
        ):
            return constant, reactants, products
        return None

    def _side(self, side: d.Side, over: d.Index | None) -> _Species:
        cells = []
        for species, order in side:
            cell = self._addresses.get((over, species))
            if cell is None:
                cell = self._addresses[over, species] = self._lowering.address(
                    species, self._lowering.scope(over)
                )
            cells.append((cell, order))
        return cells

    def table(self, reaction: d.Reaction) -> Any:
        row, assembler = self._tables[reaction.name], self._lowering.assembler
        assert row is not None
        constant, reactants, products = row
        cells = [cell for cell, _ in reactants + products]
        if reaction.over is None and all(self._lowering.circuit.value(cell) for cell in cells):
            return None, assembler.keep(constant), reactants, products
        return assembler.addresses(*cells, also=[constant]), *row

    def as_jump(self, reaction: d.Reaction) -> tuple[Node, Any]:
        """The rate and the effect of any reaction."""
        lowering, circuit = self._lowering, self._lowering.circuit
        scope = lowering.scope(reaction.over)
        if sum(order for _, order in reaction.reactants) > HIGHEST_ORDER:
            raise LoweringError(f"its order is above {HIGHEST_ORDER}")
        rate = lowering.lower(reaction.constant, scope)
        cells = self._side(reaction.reactants, reaction.over)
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
                rate = circuit.multiply(rate, circuit.divide(left, taken))
        signed = [(species, -order) for species, order in reaction.reactants] + list(
            reaction.products
        )
        changes = [(species, circuit.constant(by)) for species, by in signed]
        return rate, effect(lowering, changes, scope, adds=True)
