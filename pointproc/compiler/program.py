"""Puts a model's program together, with the names that results need."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import msgpack
import numpy as np

from ..edges import Procedural
from ..errors import ModelError
from ..machine import collector_paused
from ..model import declarations as d
from ..model.builder import Builder
from ..model.graph import Graph
from ..records import Span
from . import circuit as c
from . import schema as s
from .cluster import lower_cluster
from .explanation import Explanation
from .flows import Solving, lower_flows
from .identity import Identity
from .linear_flows import find_systems, lower_systems
from .lowering import blaming
from .model_lowering import ModelLowering
from .outputs import lower_outputs, span_of
from .processes import Processes
from .remembered import Remembered, remembered
from .scheduled import lower_contacts, lower_first_values
from .scope import LoweringError


@dataclass(frozen=True)
class Names:
    """What a model calls the parts of its program. Each table is in the order of declaration."""

    model: str | None
    processes: dict[str, Span]
    quantities: dict[str, Span]
    outputs: dict[str, Span]
    marks: tuple[str, ...]
    drawn: dict[str, tuple[str, ...]]
    """The marks that kernels read of each process."""
    sparse: dict[str, int]
    """The number of keys of each sparse state."""
    moving: frozenset[str]
    """The outputs that change between events."""
    identity: Identity


class Compiled(NamedTuple):
    program: bytes
    names: Names
    explanation: Explanation
    remembered: Remembered


class _Lowered(NamedTuple):
    processes: Processes
    by_kind: list[s.Process]
    flows: s.Flows | None


@collector_paused()
def compile_model(model: Builder, solving: Solving, method: str | None = None) -> Compiled:
    """Which flows have a closed form shows once all is lowered, so they are lowered again."""
    lowering = ModelLowering(model)
    lowered, reasons = _lower(lowering, solving), dict[str, str]()
    if lowered.flows is not None and lowered.flows.dt is None and solving.may_solve(method):
        systems, reasons = find_systems(lowering)
        if systems:
            lowering = ModelLowering(model, systems=systems)
            lowered = _lower(lowering, solving)
    return _compiled(lowering, lowered, solving, reasons)


def compile_for_replay(
    lowering: ModelLowering, solving: Solving, more: Sequence[s.Output]
) -> Compiled:
    """The program of a lowering's model, with `more` outputs after the model's own. It may be
    given events that cannot happen, so its jumps keep their checks."""
    return _compiled(lowering, _lower(lowering, solving), solving, {}, more, replays=True)


def _lower(lowering: ModelLowering, solving: Solving) -> _Lowered:
    model, processes = lowering.model, Processes(lowering)
    if (members := sum(process.size for process in processes.order)) >= 2**31:
        raise ModelError(f"the model has {members:,} members, and may have under 2**31")
    lowered = [processes.lower(process) for process in processes.order]
    for stop in model._all(d.Stop):
        with blaming(stop, "condition"):
            node = lowering.lower(stop.condition, lowering.scope(None))
            lowering.watches.condition(node, 1, stop.name, "Stop")
    return _Lowered(processes, lowered, lower_flows(lowering, solving))


def _compiled(
    lowering: ModelLowering,
    parts: _Lowered,
    solving: Solving,
    reasons: dict[str, str],
    more: Sequence[s.Output] = (),
    replays: bool = False,
) -> Compiled:
    """`reasons` say why variables need the stepper."""
    model, (processes, lowered, flows) = lowering.model, parts
    systems = lower_systems(lowering)
    outputs, spans, moving = lower_outputs(lowering)
    first_values = lower_first_values(lowering)
    if not replays:
        processes.linked(lowered)
        lowered = processes.tabulated(lowered)
    cluster = lower_cluster(lowering, processes.linear)
    factors, outputs = [] if replays else processes.split(lowered), [*outputs, *more]
    parts_of_runs = lowered, flows, systems, solving.settings(), cluster, factors
    program = pack(lowering, outputs, *parts_of_runs, first_values, lower_contacts(lowering))

    sizes = (process.size for process in processes.order)
    firsts, channels = list(accumulate(sizes, initial=0)), {}
    for p in model._all(d.Process):
        number = lowering.numbers[p.name]
        channels[p.name] = span_of(number, firsts[number], p.shape, "process")
    places, quantities = lowering.memory.places, model._all(d.Quantity)
    names = Names(
        model.name,
        channels,
        {q.name: span_of(*places[q.name][:2], q.values.shape, q.kind) for q in quantities},
        spans,
        tuple(symbol.name for symbol in lowering.marks),
        lowering.histories.marks_read(),
        {name: lowering.dimensions.get(name, 1) for name in lowering.sparse},
        frozenset(moving),
        Identity(model._declared.values()),
    )
    explanation = Explanation(lowering, processes, solving, reasons)
    return Compiled(program, names, explanation, remembered(lowering, processes.linear))


def pack(
    lowering: ModelLowering,
    outputs: list[s.Output],
    processes: Sequence[s.Process] = (),
    flows: s.Flows | None = None,
    systems: Sequence[s.LinearSystem] = (),
    settings: s.Settings | None = None,
    cluster: s.Cluster | None = None,
    factors: Sequence[s.Factor] = (),
    first_values: Sequence[s.FirstValue] = (),
    contacts: Sequence[s.Contacts] = (),
) -> bytes:
    """The program of these parts, and of all that they have asked the lowering for."""
    model, memory, assembler = lowering.model, lowering.memory, lowering.assembler
    formulas = [_formula(lowering, q) for q in model._all(d.Quantity) if q.formula is not None]
    program = s.Program(
        registers=assembler.registers(),
        cells=memory.cells(),
        first_state=memory.first_state,
        quantities=list(memory.describe(assembler.picked)),
        formulas=formulas,
        prologue=assembler.prologue(),
        parameters_index=assembler.parameters_index,
        sparse=[
            s.Sparse(state.name, state.default, lowering.dimensions.get(state.name, 1))
            for state in model._all(d.Sparse)
        ],
        graphs=[_graph(graph) for graph in lowering.graphs],
        marks=[s.Mark(symbol.name, register) for symbol, register in lowering.marks.items()],
        processes=processes,
        terms=lowering.histories.terms(lowering.numbers),
        totals=lowering.sums.totals,
        watches=lowering.watches.watches,
        flows=flows,
        systems=systems,
        settings=settings,
        outputs=outputs,
        cluster=cluster,
        factors=factors,
        first_values=first_values,
        contacts=contacts,
        tallies=lowering.tallies.tallies(lowering.numbers),
    )
    packed: bytes = msgpack.packb(program, unicode_errors="replace")
    return packed


def _formula(lowering: ModelLowering, quantity: d.Quantity) -> tuple[int, s.Routine]:
    with blaming(quantity, "value"):
        node = lowering.lower(quantity.formula, lowering.scope(None, keeps_sums=False))
        if lowering.circuit.reads[node] & ~c.PARAMETER:
            raise LoweringError(f"{quantity.formula} reads more than parameters")
    return lowering.memory.places[quantity.name].number, lowering.assembler.whole(node)


def _graph(graph: Graph) -> s.Graph:
    edges = graph.edges
    if isinstance(edges, Procedural):
        return {"Procedural": s.Procedural(edges.size, edges.out_degree, edges.seed)}
    starts = np.concatenate([[0], np.bincount(edges.source, minlength=edges.size).cumsum()])
    weight = b"" if (edges.weight == 1).all() else edges.weight.tobytes()
    return {"Stored": s.Stored(starts.astype(np.uint32).tobytes(), edges.target.tobytes(), weight)}
