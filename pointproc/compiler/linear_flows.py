"""Finds the flows that have a closed form, and lowers them.

Their drifts are linear in the flowing variables, with coefficients that are constant between
events. Variables that read one another do so at one index and in no circle, so each element has a
small triangular system of its own.
"""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from ..model import declarations as d
from . import circuit as c
from . import schema as s
from .affine import Form, affine_forms
from .circuit import Node
from .flows import lower_drift, moved_by
from .memory import System
from .model_lowering import ModelLowering
from .thresholds import as_threshold

HIGHEST_ORDER = 6
"""The engine's limit on the variables of one system."""


def find_systems(lowering: ModelLowering) -> tuple[list[System], dict[str, str]]:
    """The systems of a model that is lowered for the stepper, and why each other variable that
    flows is in none, as a clause that follows "as"."""
    inputs: dict[str, set[str]] = {}
    reasons: dict[str, str] = {}
    for flow in lowering.model._all(d.Flow):
        variable, (index,) = lowering.locate(flow.target, lowering.scope(flow.over))
        drift = lower_drift(lowering, flow, flow.drift)
        reads = _reads(lowering, drift)
        inputs.setdefault(variable.name, set()).update(set(reads.values()) - {variable.name})
        if reason := _fault(lowering, (variable.name, index), drift, reads):
            reasons.setdefault(variable.name, reason)
    for name, reason in _needs_of_readers(lowering):
        reasons.setdefault(name, reason)
    systems = []
    for names in _connected(inputs):
        if stepped := [name for name in names if name in reasons]:
            reason = f"it is coupled with {stepped[0]}"
        elif len(names) > HIGHEST_ORDER:
            reason = f"over {HIGHEST_ORDER} variables are coupled"
        else:
            try:
                order = TopologicalSorter({name: sorted(inputs[name]) for name in names})
                systems.append(tuple(order.static_order()))
                continue
            except CycleError:
                reason = "its drift reads variables that read it"
        reasons = dict.fromkeys(names, reason) | reasons
    return systems, reasons


def _reads(lowering: ModelLowering, root: Node) -> dict[Node, str]:
    """Each read of a flowing variable, with the variable's name."""
    circuit = lowering.circuit
    nodes = ((x, circuit.operations[x]) for x in circuit.reading([root], c.FLOW | c.SOLVED))
    return {
        node: lowering.memory.flowing_variable(*data)
        for node, (op, _, data) in nodes
        if op in ("Flow", "Solved")
    }


def _form(lowering: ModelLowering, drift: Node) -> Form | None:
    """A drift's coefficients, if it is linear and they are constant between events."""
    circuit, reads = lowering.circuit, _reads(lowering, drift)
    forms = affine_forms(circuit, drift, reads, lambda _: True)
    form = forms.get(drift) if reads else {circuit.one: drift}
    if form is None or any(circuit.reads[weight] & c.VARYING for weight in form.values()):
        return None
    return form


def _fault(
    lowering: ModelLowering, element: tuple[str, Node], drift: Node, reads: dict[Node, str]
) -> str | None:
    circuit, (name, index) = lowering.circuit, element
    if circuit.reads[drift] & (c.TIME | c.HISTORY):
        return "its drift varies with time or history"
    own = (index,), lowering.memory.places[name].size
    if any((x.operands, x.data[1]) != own for x in (circuit.operations[x] for x in reads)):
        return "its drift reads a flow at another index"
    return "its drift is not linear" if _form(lowering, drift) is None else None


def _needs_of_readers(lowering: ModelLowering) -> Iterator[tuple[str, str]]:
    """The variables that are read in a way which needs the stepper, and that way."""
    for watch in lowering.watches.watches:
        node = watch.value.outputs[0]
        for name in () if as_threshold(lowering.circuit, node) else _reads(lowering, node).values():
            yield name, "a condition does more than compare it with a constant"
    for component, size in lowering.assembler.picked_flows:
        yield lowering.memory.flowing_variable(component, size), "state picks its elements"


def _connected(inputs: dict[str, set[str]]) -> list[list[str]]:
    """The groups of variables that drifts tie together."""
    groups = {name: [name] for name in inputs}
    for name, others in inputs.items():
        for other in sorted(others):
            if groups[other] is not groups[name]:
                small, large = sorted((groups[other], groups[name]), key=len)
                large += small
                groups |= dict.fromkeys(small, large)
    return [group for name, group in groups.items() if group[0] == name]


def lower_systems(lowering: ModelLowering) -> list[s.LinearSystem]:
    memory, flows = lowering.memory, lowering.model._all(d.Flow)
    equations: dict[str, list[s.Equation]] = {}
    by_name = {name: system for system in memory.systems for name in system}
    for flow in flows:
        if (name := moved_by(lowering, flow)) in by_name:
            equations.setdefault(name, []).append(_equation(lowering, flow, by_name[name]))
    return [
        s.LinearSystem(
            first_cell=memory.places[system[0]].first,
            size=memory.places[system[0]].size,
            places=[memory.declared_places[name] for name in system],
            equations=[equation for name in system for equation in equations[name]],
        )
        for system in memory.systems
    ]


def _equation(lowering: ModelLowering, flow: d.Flow, system: System) -> s.Equation:
    circuit, assembler = lowering.circuit, lowering.assembler
    variable, (index,) = lowering.locate(flow.target, lowering.scope(flow.over))
    row, drift = system.index(variable.name), lower_drift(lowering, flow, flow.drift)
    form, reads = _form(lowering, drift), _reads(lowering, drift)
    assert form is not None
    by_name = {name: form[node] for node, name in reads.items()}
    weights = [by_name.get(name, circuit.zero) for name in system[: row + 1]]
    coefficients = [form.get(circuit.one, circuit.zero), *weights]
    changing = [k for k, node in enumerate(coefficients) if not circuit.is_fixed(node)]
    fixed = (circuit.zero if k in changing else node for k, node in enumerate(coefficients))
    return s.Equation(
        row=row,
        size=1 if flow.over is None else flow.over.size,
        element=assembler.addresses(index),
        fixed=assembler.routine(*fixed),
        columns=changing,
        changing=assembler.reader(*(coefficients[k] for k in changing)),
    )
