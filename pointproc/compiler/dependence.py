"""What depends on the free parameters of a fit, and the model that carries their sensitivities."""

import copy
from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..model import declarations as d
from ..model.arguments import Expression
from ..model.builder import Builder
from ..model.laws import Fixed
from ..model.symbols import Array, Name
from .memory import Memory

JUMPS = (
    "so the likelihood has jumps in it and no gradient. Leave it out of free= and compare fits at "
    "several of its values"
)


class Slope(sp.Function):
    """The derivative of an expression by the parameter in a cell, through the state it reads."""


class Dependence:
    """`free` are the parameters to differentiate by. `given` ones do not follow their formulas."""

    def __init__(self, model: Builder, free: Set[str], given: Set[str]) -> None:
        self.free = free
        self._reach = {name: frozenset({name}) for name in free}
        sources = [pair for pair in _sources(model) if pair[0] not in free | given] if free else []
        while grown := [
            (name, reach)
            for name, value in sources
            if not (reach := self.of(value)) <= self._reach.get(name, frozenset())
        ]:
            for name, reach in grown:
                self._reach[name] = reach.union(self._reach.get(name, ()))
        for item in model._declared.values() if free else ():
            for part, value in item._timings():
                self.refuse(value, f"{part} of {item.name!r}")
        for count in model._all(d.Count):
            self.refuse(count.symbol, f"the count {count.name!r}")
        self.sensitivities: dict[str, dict[int, Expression]] = {}
        """For each state that they reach, the state that holds its derivative by each cell."""
        self.model = self._extended(model)

    def of(self, value: Expression) -> frozenset[str]:
        """The free parameters that an expression depends on."""
        symbols = value.free_symbols if self._reach else ()
        names: list[Any] = [x.name for x in symbols if isinstance(x, Name) and x.owner]
        return frozenset().union(*(self._reach.get(name, ()) for name in names))

    def reaches(self, name: str) -> bool:
        return name in self._reach

    def refuse(self, value: Expression, what: str) -> None:
        if names := self.of(value):
            raise ModelError(f"{min(names)!r} cannot be fitted: it moves {what}, {JUMPS}")

    def _extended(self, model: Builder) -> Builder:
        extended = copy.copy(model)
        extended._declared = dict(model._declared)
        # First values are drawn in this order, and may read those before them.
        reached = (item for item in model._declared.values() if item.name in self._reach)
        states = [state for state in reached if isinstance(state, d.Variable | d.Sparse)]
        if not states:
            return extended
        places = Memory(model).places
        for state in states:
            reach = (places[name] for name in sorted(self._reach[state.name]))
            cells = (cell for _, first, size in reach for cell in range(first, first + size))
            self.sensitivities[state.name] = {
                cell: _sensitivity(extended, state, cell) for cell in cells
            }
        for process in model._all(d.Process):
            more = (
                (held, Slope(value, cell))
                for target, value in process.effect
                for cell, held in self._sensitivities_of(model, target).items()
            )
            extended._declared[process.name] = replace(process, effect=(*process.effect, *more))
        for flow in model._all(d.Flow):
            for cell, held in self._sensitivities_of(model, flow.target).items():
                drift = Slope(flow.drift, cell)
                extended._add(replace(flow, name=f"d{held}/dt", target=held, drift=drift))
        return extended

    def _sensitivities_of(self, model: Builder, target: Expression) -> Mapping[int, Expression]:
        by_cell = self.sensitivities.get(_state_name(model, target), {})
        if not isinstance(target, sp.Indexed):
            return by_cell
        state, indices = model._state_of(target), target.indices
        if isinstance(state, d.Quantity):
            pairs = zip(indices, state.values.shape, strict=True)
            indices = reduce(lambda flat, pair: flat * pair[1] + pair[0], pairs, sp.S.Zero)
        return {cell: held[indices] for cell, held in by_cell.items()}


def _sensitivity(model: Builder, state: d.Variable | d.Sparse, cell: int) -> Expression:
    name = f"the sensitivity {cell} of {state.name}"
    label = model._name(name)
    if isinstance(state, d.Sparse):
        return model._add(d.Sparse(name, state.line, Array(label), 0.0)).symbol
    # It is flat, as the index is by which a lowered expression reads the state.
    zeros = np.zeros(state.values.size if state.values.ndim else ())
    symbol = Array(label, shape=zeros.shape) if zeros.ndim else label
    formula = None if state.formula is None else Slope(state.formula, cell)
    law = None if state.law is None else Fixed(Slope(state.law.arguments["value"], cell))
    return model._add(d.Variable(name, state.line, symbol, zeros, formula, law, state.over)).symbol


def _state_name(model: Builder, target: Expression) -> str:
    state = model._state_of(target)
    assert state is not None
    return state.name


def _sources(model: Builder) -> Iterator[tuple[str, Expression]]:
    """Each quantity with each expression that its value comes from."""
    yield from ((q.name, q.formula) for q in model._all(d.Quantity) if q.formula is not None)
    for state in model._all(d.Quantity):
        yield from ((state.name, x) for x in (state.law.arguments.values() if state.law else ()))
    for process in model._all(d.Process):
        yield from ((_state_name(model, target), value) for target, value in process.effect)
    yield from ((_state_name(model, flow.target), flow.drift) for flow in model._all(d.Flow))
