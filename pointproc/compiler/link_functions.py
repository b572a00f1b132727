"""What is known of a rate as a function of its drives: its derivatives, corners and sign."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from . import circuit as c
from .calculus import derivative
from .circuit import Circuit, Node
from .courses import NoFeaturesError, gliding
from .lowering import Lowering

_SMOOTH = frozenset({"Add", "Sub", "Neg", "Mul", "Div", "Square", "Select", "Exp", "Log", "Log1p"})
_BENDS = {"Max": 1, "Min": -1, "Abs": 2}
"""By how much the slope rises at the corner. With `_SMOOTH`, all that a smooth drive may meet."""

Curvatures = list[list[Node]]


class Corner(NamedTuple):
    """The link bends where `level` is 0. Its second derivatives then have a part that is these
    `curvatures` times Dirac's delta of the level."""

    level: Node
    curvatures: Curvatures


class Link(NamedTuple):
    """`value` is a function of the `inputs`, which stand for the drives."""

    inputs: list[Node]
    value: Node
    slopes: list[Node]
    """By each drive. It is 0 for one that has no free parameter."""
    curvatures: Curvatures
    exponents: list[Node]
    """Those of its exponentials that move smoothly."""
    curves: list[Node]
    """Likewise, the quotients and logarithms inside it."""
    corners: list[Corner]
    """Those that it passes between steps, from the innermost out."""
    keeps_sign: bool
    """Whether its sign can change only at a step."""
    is_concave: bool
    """Whether it is convex in its one free drive, and its logarithm concave."""

    @property
    def is_linear(self) -> bool:
        return self.inputs == [self.value]


def slope_by(lowering: Lowering, root: Node, leaf: Node) -> Node:
    """The derivative by one of the leaves that read a free parameter."""
    return derivative(lowering, root, c.PARAMETER, lambda x: lowering.circuit.constant(x == leaf))


def link_of(lowering: Lowering, root: Node, inputs: list[Node], smooth: Sequence[Node]) -> Link:
    """The `smooth` inputs move other than in steps."""
    circuit, moving = lowering.circuit, gliding(lowering.circuit, root, smooth)
    exponents: list[Node] = []
    curves, corners = [], []
    for node in circuit.below([root]):
        op, operands, _ = circuit.operations[node]
        if op != "Loop" and moving.isdisjoint(operands):
            continue
        if op in _BENDS:
            corners.append(_corner(lowering, root, inputs, node))
        elif op not in _SMOOTH:
            raise NoFeaturesError
        exponents += operands if op == "Exp" else ()
        if op in ("Div", "Log", "Log1p") and operands[-1] in moving and node != root:
            curves.append(node)
    slopes = [slope_by(lowering, root, x) for x in inputs]
    curvatures = [[slope_by(lowering, slope, x) for x in inputs] for slope in slopes]
    known = _keeps_sign(circuit, root, moving), _is_concave(circuit, root, inputs)
    return Link(inputs, root, slopes, curvatures, exponents, curves, corners, *known)


def _corner(lowering: Lowering, root: Node, inputs: list[Node], node: Node) -> Corner:
    circuit, mark = lowering.circuit, lowering.circuit.input(c.PARAMETER)
    op, operands, _ = circuit.operations[node]
    level = circuit.subtract(*operands) if len(operands) == 2 else operands[0]
    outer = slope_by(lowering, circuit.replaced(root, {node: mark}), mark)
    bend = circuit.multiply(circuit.constant(_BENDS[op]), circuit.replaced(outer, {mark: node}))
    slopes = [slope_by(lowering, level, x) for x in inputs]
    return Corner(level, [[circuit.product([bend, a, b]) for a in slopes] for b in slopes])


def _keeps_sign(circuit: Circuit, root: Node, moving: Collection[Node]) -> bool:
    least: dict[Node, float] = {}
    """Of the nodes that are never negative."""
    signed: set[Node] = set()
    for node in circuit.below([root]):
        op, operands, data = circuit.operations[node]
        parts = operands[op == "Select" :]
        known = [least[x] for x in parts if x in least]
        is_closed = len(known) == len(parts)
        if op == "Constant" and data[0] >= 0:
            least[node] = data[0]
        elif op in ("Exp", "Square", "Abs") or (op == "Max" and known):
            least[node] = 0.0
        elif is_closed and op in ("Add", "Mul", "Div", "Min", "Select", "Log1p"):
            least[node] = sum(known) * (op == "Add")
        elif is_closed and op == "Log" and known[0] >= 1:
            least[node] = 0.0
        is_product = op in ("Mul", "Div", "Select") and signed.issuperset(parts)
        if node in least or node not in moving or is_product:
            signed.add(node)
    return root in signed


def _is_concave(circuit: Circuit, node: Node, inputs: list[Node]) -> bool:
    def free_among(nodes: Sequence[Node]) -> list[Node]:
        return [x for x in nodes if circuit.reads[x] & c.PARAMETER]

    if len(free := free_among(inputs)) != 1:
        return not free
    while True:
        op, operands, _ = circuit.operations[node]
        inner = free_among(operands)
        is_scaled = op in ("Mul", "Select") or (op == "Div" and inner == [operands[0]])
        if not (is_scaled and len(inner) == 1):
            break
        (node,) = inner
    exp = circuit.node("Exp", *free)
    softplus = circuit.node("Log1p", exp), circuit.node("Log", circuit.add(circuit.one, exp))
    return node in (*free, exp, circuit.node("Max", circuit.zero, *free), *softplus)
