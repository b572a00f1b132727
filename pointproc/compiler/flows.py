"""Flows as blocks of equations, with their Jacobians."""

import math
from dataclasses import dataclass

from ..errors import ModelError
from ..model import declarations as d
from ..model.arguments import Expression
from . import circuit as c
from . import schema as s
from .calculus import NoDerivativeError, gradient, in_time
from .circuit import Node
from .factoring import factored
from .lowering import blaming
from .model_lowering import ModelLowering
from .peephole import optimised
from .pulses import bends, forcing
from .scope import LoweringError

INTEGRATING = ("inverse", "chv", "chv_full")
"""The methods that integrate the rates beside the flows."""


@dataclass(frozen=True)
class Solving:
    """The options of `compile` that say how flows are solved."""

    rtol: float = 1e-6
    atol: float = 0.0
    ode: str = "auto"
    dt: float | None = None
    max_step: float | None = None

    def may_solve(self, method: str | None) -> bool:
        """Whether flows may take a closed form: nothing asks for a stepper."""
        return self.ode == "auto" and self.max_step is None and method not in INTEGRATING

    def settings(self, ode: str | None = None) -> s.Settings:
        """As the engine takes them, perhaps with another stepper."""
        return s.Settings(self.rtol, self.atol, ode or self.ode, self.max_step or math.inf)


def lower_flows(lowering: ModelLowering, solving: Solving) -> s.Flows | None:
    flows = lowering.model._all(d.Flow)
    if not flows:
        return None
    noisy = next((flow for flow in flows if flow.noise is not None), None)
    if noisy is not None and solving.dt is None:
        raise ModelError(
            f"the flow of {noisy.target} has noise, so it is discretised and needs a step: "
            f"give dt= (declared in {noisy.line})"
        )
    families: dict[d.Index | None, list[d.Flow]] = {}
    for flow in flows:
        families.setdefault(flow.over, []).append(flow)
    if solved := {name for system in lowering.memory.systems for name in system}:
        # Stored runs fix the order in which drifts make their history terms and watches.
        for family in families.values():
            for flow in family:
                lower_drift(lowering, flow, flow.drift)
            family[:] = [flow for flow in family if moved_by(lowering, flow) not in solved]
        if not any(families.values()):
            return None
    is_stiff = noisy is None and solving.ode != "tsit5"
    blocks = [_block(lowering, family, noisy is None) for family in families.values() if family]
    choice = solving.ode
    if is_stiff and any(block.jacobian is None for block in blocks):
        if choice == "rosenbrock23":
            raise ModelError(
                "ode='rosenbrock23' needs a Jacobian of a fixed pattern, and a drift indexes a "
                "flowing array by state or has no derivative: use ode='tsit5'"
            )
        choice = "tsit5"
    cells, dt = lowering.memory.flowing, None if noisy is None else solving.dt
    return s.Flows(cells.start, len(cells), blocks, solving.settings(choice), dt)


def moved_by(lowering: ModelLowering, flow: d.Flow) -> str:
    """The name of a flow's variable."""
    variable = lowering.model._state_of(flow.target)
    assert variable is not None
    return variable.name


def lower_drift(lowering: ModelLowering, flow: d.Flow, drift: Expression) -> Node:
    """The drift or the noise of a flow, with its steps read from cells."""
    node = lowering.lower(drift, lowering.scope(flow.over))
    size = 1 if flow.over is None else flow.over.size
    return lowering.watches.drift(node, size, f"the flow of {flow.target}")


def _block(lowering: ModelLowering, flows: list[d.Flow], with_jacobian: bool) -> s.Block:
    circuit, assembler = lowering.circuit, lowering.assembler
    scope, size = lowering.scope(flows[0].over), 1 if flows[0].over is None else flows[0].over.size
    targets: list[Node] = []
    drifts: list[Node] = []
    noises: list[Node] = []
    for flow in flows:
        with blaming(flow, "flow"):
            targets.append(lowering.address(flow.target, scope))
            if not circuit.is_fixed(targets[-1]):
                raise LoweringError(f"which element {flow.target} is changes during a run")
            for nodes, part in ((drifts, flow.drift), (noises, flow.noise)):
                node = circuit.zero if part is None else lower_drift(lowering, flow, part)
                nodes.append(factored(lowering, node))
    has_noise = any(flow.noise is not None for flow in flows)
    return s.Block(
        size=size,
        targets=assembler.addresses(*targets),
        drift=optimised(lowering, assembler.reader(*drifts)),
        noise=assembler.reader(*noises) if has_noise else None,
        jacobian=jacobian(lowering, drifts) if with_jacobian else None,
        forcing=assembler.routine(*forcing(circuit, drifts)),
        bends=bends(lowering, drifts),
    )


def jacobian(lowering: ModelLowering, rows: list[Node]) -> s.Routine | None:
    """A routine that emits each row's derivatives by the flowing cells, and outputs those by time.

    There is none if a derivative is missing, or if which cells are read can change.
    """
    circuit = lowering.circuit
    for node in circuit.reading(rows, c.FLOW):
        op, operands, _ = circuit.operations[node]
        indices = operands if op == "Flow" else operands[1:] if op == "Loop" else ()
        if not all(map(circuit.is_fixed, indices)):
            return None

    def column(node: Node) -> Node | None:
        op, operands, data = circuit.operations[node]
        if op != "Flow":
            return None
        return circuit.node(
            "Address", *operands, data=(lowering.memory.flowing.start + data[0], data[1])
        )

    try:
        entries = [gradient(lowering, node, row, column, c.FLOW) for row, node in enumerate(rows)]
        by_time = [in_time(lowering, node, along_flow=False) for node in rows]
    except NoDerivativeError:
        return None
    # Nothing reads the sums that tie the entries of a row together.
    entries = circuit.outermost(entries, lambda node: circuit.operations[node].op != "Add")
    return optimised(lowering, lowering.assembler.routine(*by_time, also=entries))
