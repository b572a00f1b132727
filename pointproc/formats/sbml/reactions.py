"""Declares a reaction: as mass action where its kinetic law has that form, and else as a jump."""

import math
from collections import defaultdict

import sympy as sp

from ...errors import FormatError
from ...model import declarations as d
from ...model.arguments import Expression, declaring_line
from ..algebra import number
from .document import Element
from .quantities import Quantities, references
from .signs import can_be_negative


def declare_reaction(reaction: Element, quantities: Quantities) -> None:
    if reaction.isSetFast() and reaction.getFast():
        raise FormatError(
            "a fast reaction is an equilibrium and has no events: "
            'give each direction its own reaction and rate, with fast="false"'
        )
    name, model = reaction.getId(), quantities.model
    rate, change = quantities.lookup(name), _change(reaction, quantities)
    constant, orders = _mass_action(rate) or (None, {})
    if reaction.getReversible() and can_be_negative(
        rate if constant is None else constant, quantities.algebra
    ):
        raise FormatError(
            "it is reversible, and a net rate does not say how often each direction fires: "
            'split it into two irreversible reactions, or set reversible="false" if it is one-way'
        )
    # Whatever the law counts is a reactant, and comes back unless the reaction uses it up.
    after = {x: orders.get(x, 0) + change.get(x, sp.S.Zero) for x in orders | change}
    if constant is None or not all(n.is_Integer and n >= 0 for n in after.values()):
        model.jump(name, rate, {x: x + step for x, step in change.items()})
        return
    sides = tuple(orders.items()), tuple((x, int(n)) for x, n in after.items() if n)
    model._add(d.Reaction(name, declaring_line(), None, (), (), *sides, constant))


def _change(reaction: Element, quantities: Quantities) -> dict[Expression, Expression]:
    """The net change of each count in one event."""
    change: dict[Expression, Expression] = defaultdict(lambda: sp.S.Zero)
    for sign, reference in references(reaction):
        species = quantities.element(reference.getSpecies())
        if species.getBoundaryCondition():
            continue
        if reference.isSetStoichiometryMath():
            step = quantities.value(reference.getStoichiometryMath().getMath())
        elif reference.isSetId():
            step = quantities.lookup(reference.getId())
        else:
            step = _stoichiometry(reference)
        if factor := species.getConversionFactor() or quantities.source.getConversionFactor():
            step *= quantities.lookup(factor)
        algebra = quantities.algebra
        if algebra.is_constant(step) and not algebra.is_count(abs(step)):
            raise FormatError(
                f"the stoichiometry of {species.getId()!r} comes to "
                f"{float(algebra.default(step))!r}, and an event moves whole molecules: "
                "scale the reaction to whole numbers"
            )
        change[quantities.states[species.getId()]] += sign * algebra.without_noise(step)
    return {count: step for count, step in change.items() if step != 0}


def _stoichiometry(reference: Element) -> Expression:
    if math.isnan(reference.getStoichiometry()):
        raise FormatError(f"{reference.getSpecies()!r} has no stoichiometry: give it one")
    return number(reference.getStoichiometry()) / reference.getDenominator()


def _counts(value: Expression) -> list[Expression]:
    return [symbol for symbol in value.free_symbols if symbol.is_integer]


def _mass_action(rate: Expression) -> tuple[Expression, dict[Expression, int]] | None:
    """`k` and the orders, if the rate is `k` times a product of binomials C(count, order).

    That is so when the factors that read a count are linear in it, with the roots 0, 1, 2, ...
    """
    factors: list[Expression] = []
    for factor in sp.Mul.make_args(rate):
        factors += sp.Mul.make_args(sp.factor_terms(factor)) if factor.is_Add else [factor]
    constants, roots = [], defaultdict(list)
    for factor in factors:
        if not (counts := _counts(factor)):
            constants.append(factor)
            continue
        offset, term = factor.as_independent(counts[0], as_Add=True)
        slope, count = term.as_independent(counts[0], as_Add=False)
        if len(counts) > 1 or count != counts[0] or not (root := -offset / slope).is_Number:
            return None
        constants.append(slope)
        roots[count].append(float(root))
    if any(sorted(found) != list(range(len(found))) for found in roots.values()):
        return None
    orders = {count: len(found) for count, found in roots.items()}
    return sp.Mul(*constants, *map(math.factorial, orders.values())), orders
