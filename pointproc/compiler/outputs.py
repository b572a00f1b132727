"""The states and observables that results hold."""

import math

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import edge_symbols
from ..records import Span
from . import circuit as c
from . import schema as s
from .lowering import Lowering, blaming


def span_of(number: int, first: int, shape: tuple[int, ...], kind: str) -> Span:
    return Span(number, first, math.prod(shape), bool(shape), kind, shape * (len(shape) > 1))


def lower_outputs(lowering: Lowering) -> tuple[list[s.Output], dict[str, Span], set[str]]:
    """With where each lies in a row, and which of them change between events."""
    outputs: list[s.Output] = []
    spans, end, moving = {}, 0, set()
    has_indices = bool(lowering.model._all(d.Index))
    for item in lowering.model._declared.values():
        if isinstance(item, d.Count | d.Variable):
            first, shape = lowering.memory.places[item.name].first, item.values.shape
            source = s.Source(Counts=first) if isinstance(item, d.Count) else s.Source(Cells=first)
            if item.name in lowering.memory.declared_places:
                moving.add(item.name)
        elif isinstance(item, d.Observable):
            with blaming(item, "expression"):
                family = item.over or (_family(lowering, item.expression) if has_indices else None)
                node = lowering.lower(item.expression, lowering.scope(family, keeps_sums=False))
            source = {"Computed": s.Computed(item.name, lowering.assembler.routine(node))}
            shape = () if family is None else family.shape
            if lowering.circuit.reads[node] & c.VARYING:
                moving.add(item.name)
        else:
            continue
        span = spans[item.name] = span_of(len(outputs), end, shape, item.kind)
        outputs.append(s.Output(span.size, source))
        end += span.size
    return outputs, spans, moving


def _family(lowering: Lowering, value: Expression) -> d.Index | None:
    """The indices over which an observable is an array."""
    symbols = set(value.free_symbols)
    summed = {limit[0] for total in value.atoms(sp.Sum) for limit in total.limits}
    for graph in lowering.graphs:
        if graph.edge not in summed and symbols.intersection(edge_symbols(graph.node)):
            symbols.add(graph.edge)
    return d.family_over(lowering.model._axes(symbols, [value]))
