"""The states, observables and reports that results hold."""

import math
from dataclasses import replace

from ..model import declarations as d
from ..model.reports import Report
from ..records import Span
from . import circuit as c
from . import schema as s
from .hazards import distribution
from .lowering import blaming
from .model_lowering import ModelLowering


def span_of(number: int, first: int, shape: tuple[int, ...], kind: str) -> Span:
    return Span(number, first, math.prod(shape), bool(shape), kind, shape * (len(shape) > 1))


def lower_outputs(lowering: ModelLowering) -> tuple[list[s.Output], dict[str, Span], set[str]]:
    """With where each lies in a row, and which of them change between events."""
    outputs: list[s.Output] = []
    spans, end, moving = {}, 0, set()
    model = lowering.model
    has_indices = bool(model._all(d.Index))
    for item in model._declared.values():
        if isinstance(item, d.Count | d.Variable):
            first, shape = lowering.memory.places[item.name].first, item.values.shape
            source = s.Source(Counts=first) if isinstance(item, d.Count) else s.Source(Cells=first)
            if item.name in lowering.memory.declared_places:
                moving.add(item.name)
        elif isinstance(item, d.Observable):
            with blaming(item, "expression"):
                family = item.over or (
                    model._free_family([item.expression]) if has_indices else None
                )
                node = lowering.lower(item.expression, lowering.scope(family, keeps_sums=False))
            source = {"Computed": s.Computed(item.name, lowering.assembler.routine(node))}
            shape = () if family is None else family.shape
            if lowering.circuit.reads[node] & c.VARYING:
                moving.add(item.name)
        elif isinstance(item, Report):
            # A scope of its own, as one that is shared would know `since_report` afterwards.
            scope = replace(lowering.scope(item.over, keeps_sums=False))
            with blaming(item, "law"), lowering.tallies.in_report():
                source = {"Drawn": s.Drawn(item.name, distribution(lowering, item.law, scope))}
            shape = () if item.over is None else item.over.shape
        else:
            continue
        span = spans[item.name] = span_of(len(outputs), end, shape, item.kind)
        outputs.append(s.Output(span.size, source))
        end += span.size
    return outputs, spans, moving
