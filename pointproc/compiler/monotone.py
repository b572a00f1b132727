"""Shows that a node is a monotone function of one input, so that two points give its range.

Which way it runs is left open, since parameters decide that. What else they decide is listed for
the engine to check at the two points.
"""

from itertools import chain, combinations, compress

from . import schema as s
from .circuit import Node
from .lowering import Lowering

MOST_CONDITIONS = 32
"""The engine's limit on the outputs that follow the value."""

_MONOTONE = frozenset({
    "Exp", "Expm1", "Exprel", "Log", "Log1p", "Sqrt", "Sinh", "Tanh", "Asin", "Acos", "Atan",
    "Asinh", "Acosh", "Atanh", "Erf", "Erfc", "Sign", "Floor", "Ceil",
})  # fmt: skip
_EVEN = frozenset({"Square", "Abs", "Cosh"})
_COMPARISONS = frozenset({"Less", "LessEqual"})


def monotone(lowering: Lowering, root: Node, argument: Node) -> s.Monotone | None:
    """None unless the rules show it. Whatever else the root reads must stand still."""
    proof = _Proof(lowering, argument)
    nodes = lowering.circuit.reading([root], lowering.circuit.reads[argument])
    if not all(proof.add(node) for node in nodes if node != argument):
        return None
    signs = list(dict.fromkeys(proof.signs))
    if len(signs) + len(proof.pairs) > MOST_CONDITIONS:
        return None
    return s.Monotone(lowering.assembler.routine(root, *signs, *proof.pairs), argument, len(signs))


class _Proof:
    def __init__(self, lowering: Lowering, argument: Node) -> None:
        self._circuit = lowering.circuit
        self._bases = {argument: argument}
        """Each node that is monotone, with the innermost node in which it is a straight line."""
        self._moving = lowering.circuit.reads[argument]
        self.signs: list[Node] = []
        """Each must keep its sign."""
        self.pairs: list[Node] = []
        """The first and the second must not move in opposite ways, and so on."""

    def add(self, node: Node) -> bool:
        """Whether a node is monotone, given that its operands are."""
        op, operands, _ = self._circuit.operations[node]
        moving = [x for x in operands if x in self._bases]
        bases = {self._bases[x] for x in moving}
        is_scaled = moving == [operands[0]] if op == "Div" else op == "Mul" and len(moving) == 1
        if is_scaled or (op in ("Add", "Sub", "Neg") and len(bases) == 1):
            self._bases[node] = bases.pop()
            return True
        self._bases[node] = node
        if op == "Select":
            return self._choice(*operands)
        if op in _EVEN or (op == "Pow" and moving == [operands[0]]):
            self.signs += [operands[0], node] if op == "Pow" else [operands[0]]
            return True
        if op == "Div" and len(bases) == 1:
            # One straight line over another is monotone on each side of its pole.
            self.signs.append(self._reciprocal(operands[1]))
            return True
        if op == "Pow" and len(moving) == 1:
            # A negative base has powers only at whole numbers. Its root is NaN, and has no sign.
            self.signs.append(self._circuit.node("Sqrt", operands[0]))
            return True
        if len(moving) == 1:
            return op in _MONOTONE or op in _COMPARISONS or op in ("Min", "Max")
        return len(operands) == 2 and self._both(op, *operands)

    def _reciprocal(self, node: Node) -> Node:
        """It keeps its sign only if the node does, and reaches 0 from that side if at all."""
        return self._circuit.divide(self._circuit.one, node)

    def _both(self, op: str, a: Node, b: Node) -> bool:
        circuit = self._circuit
        for step, other in ((a, b), (b, a)) if op == "Mul" else ():
            kind, operands, _ = circuit.operations[step]
            if kind == "Select" and self._bases.keys().isdisjoint(operands[1:]):
                return self._choice(
                    operands[0], *(circuit.multiply(x, other) for x in operands[1:])
                )
        if op in ("Add", "Sub", "Min", "Max"):
            self.pairs += [a, circuit.negate(b) if op == "Sub" else b]
        elif op in ("Mul", "Div"):
            b = b if op == "Mul" else self._reciprocal(b)
            self.signs += [a, b]
            self.pairs += [circuit.node("Abs", a), circuit.node("Abs", b)]
        return op in ("Add", "Sub", "Min", "Max", "Mul", "Div")

    def _choice(self, condition: Node, then: Node, otherwise: Node) -> bool:
        """A choice at a threshold is a step there, plus what each branch adds on its side."""
        circuit, zero = self._circuit, self._circuit.zero
        op, sides, _ = circuit.operations[condition]
        if condition not in self._bases:
            return True
        if op not in _COMPARISONS:
            return False
        level, threshold = sides if sides[0] in self._bases else sides[::-1]
        first, second = (self._where(x, level, threshold) for x in (then, otherwise))
        if (circuit.reads[first] | circuit.reads[second]) & self._moving:
            return False
        parts = [
            circuit.select(condition, first, second),
            circuit.select(condition, circuit.subtract(then, first), zero),
            circuit.select(condition, zero, circuit.subtract(otherwise, second)),
        ]
        is_moving = True, then != first, otherwise != second
        self.pairs += chain.from_iterable(combinations(compress(parts, is_moving), 2))
        return True

    def _where(self, node: Node, level: Node, value: Node) -> Node:
        """A node where a level has a value. It still moves if the level does not decide it."""
        circuit, base = self._circuit, self._bases[level]
        there = circuit.replaced(node, {level: value})
        if not circuit.reads[there] & self._moving:
            return there
        start, end = (circuit.replaced(level, {base: x}) for x in (circuit.zero, circuit.one))
        root = circuit.divide(circuit.subtract(value, start), circuit.subtract(end, start))
        return circuit.replaced(node, {base: root})
