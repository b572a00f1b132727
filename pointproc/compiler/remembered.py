"""The parameters whose values have gone into what a run remembers of its past."""

from collections.abc import Mapping
from typing import NamedTuple

from ..model import declarations as d
from ..model.arguments import Expression
from .linear import LinearRate
from .model_lowering import ModelLowering


class Remembered(NamedTuple):
    kernels: dict[str, str]
    """Each parameter that weighs past events, and the process of those."""
    baselines: dict[str, str]
    """Each parameter of a baseline that varies, whose events `branching` draws ahead, and the
    process that has it."""
    formulas: dict[str, frozenset[str]]
    """The parameters that each parameter's formula reads, in the order of evaluation."""


def remembered(lowering: ModelLowering, rates: Mapping[d.Process, LinearRate | None]) -> Remembered:
    """The history terms must have been lowered: a linear rate has its factors inside them."""
    model = lowering.model

    def parameters(value: Expression) -> frozenset[str]:
        declared = map(model._lookup, value.free_symbols)
        return frozenset(item.name for item in declared if isinstance(item, d.Parameter))

    def varies(process: d.Process, baseline: Expression) -> bool:
        node = lowering.lower(baseline, lowering.scope(process.over))
        return not lowering.circuit.is_fixed(node)

    terms = lowering.histories.shapes
    kernels = {name: term.process for term in terms for name in parameters(term)}
    baselines = {
        name: process.name
        for process, rate in rates.items()
        if rate is not None and varies(process, rate.baseline)
        for name in parameters(rate.baseline)
    }
    derived = (p for p in model._all(d.Parameter) if p.formula is not None)
    return Remembered(kernels, baselines, {p.name: parameters(p.formula) for p in derived})
