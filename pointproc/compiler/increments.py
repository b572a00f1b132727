"""Finds the assignments along edges that add to a variable whose flow has a closed form.

Such an increment is an *amplitude*, which is the same along all edges of one event, times a
*spread*, which is the same for all events along one edge. So no routine runs for an edge.
"""

from ..edges import Procedural
from ..model import declarations as d
from ..model.arguments import Expression
from . import circuit as c
from . import schema as s
from .affine import affine_forms
from .circuit import Circuit, Node
from .lowering import Lowering
from .scope import Scope

Change = tuple[Expression, Node]
"""What is assigned to, and its new value."""


def as_increment(
    lowering: Lowering, process: d.Process, along: int, change: Change, scope: Scope
) -> s.Increment | None:
    circuit, (cell, value) = lowering.circuit, change
    own = lowering.lower(cell, scope)
    (op, index, data), graph = circuit.operations[own], lowering.graphs[along]
    if op != "Solved" or index != (scope.bindings[graph.target],) or data[1] != graph.size:
        return None
    form = affine_forms(circuit, value, [own], lambda _: True).get(value, {})
    if form.get(own) != circuit.one or _may_clash(lowering, process, along, cell):
        return None
    amplitude, spread = _factors(circuit, form.get(circuit.one, circuit.zero))
    if not circuit.is_fixed(spread):
        return None
    if spread in (circuit.one, circuit.node("Weight", circuit.edge, data=(along,))):
        by_edge: s.Spread = "One" if spread == circuit.one else "Weight"
    elif isinstance(graph.edges, Procedural):
        return None
    else:
        by_edge = {"Computed": lowering.assembler.routine(spread)}
    first = lowering.memory.places[lowering.locate(cell, scope)[0].name].first
    return s.Increment(along, first, amplitude, by_edge)


def _may_clash(lowering: Lowering, process: d.Process, along: int, cell: Expression) -> bool:
    """Whether the event may also assign to one of the elements, which is an error."""
    graph, state_of = lowering.graphs[along], lowering.model._state_of
    others = [x for x, _ in process.effect if x is not cell and state_of(x) is state_of(cell)]
    if any(other.indices not in ((graph.node,), (graph.source,)) for other in others):
        return True
    edges = graph.edges
    if not others or isinstance(edges, Procedural):
        return False
    return bool((edges.source == edges.target).any())


def _factors(circuit: Circuit, node: Node) -> tuple[Node, Node]:
    """A product as its factors that do not read the edge, and the others."""
    op, operands, _ = circuit.operations[node]
    if not circuit.reads[node] & c.EDGE:
        return node, circuit.one
    if op == "Neg":
        amplitude, spread = _factors(circuit, operands[0])
        return circuit.negate(amplitude), spread
    if op not in ("Mul", "Div"):
        return circuit.one, node
    combine = circuit.multiply if op == "Mul" else circuit.divide
    amplitude, spread = map(combine, *(_factors(circuit, x) for x in operands))
    return amplitude, spread
