"""The graph of operations that a model's expressions are lowered to.

A node is a number, which is also its register. Equal operations on equal operands are one node,
and operands come before the nodes that use them, so sorting nodes schedules them.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

Node = int

# What a node's value depends on, as bits. The first five are also inputs that the engine sets.
TIME, MEMBER, SOURCE, EDGE, AGE = (1 << k for k in range(5))
MARK, PARAMETER, STATE, STEPS, SWITCH, HISTORY, FLOW = (1 << k for k in range(5, 12))
SOLVED = 1 << 12
"""A flow in closed form. `FLOW` is one that the stepper follows."""

VARYING = TIME | HISTORY | FLOW | SOLVED
"""What changes between events."""
FIXED = MEMBER | SOURCE | EDGE | PARAMETER
"""What never changes for one member in one run."""

COMMUTATIVE = frozenset({"Add", "Mul", "Min", "Max", "Equal"})
STEPPING = frozenset({"Less", "LessEqual", "Equal", "Floor", "Ceil", "Sign", "Piece"})
"""Operations whose value changes only in steps."""


class Operation(NamedTuple):
    """`op` is an opcode of the engine, `Constant` or `Input`. `data` are its other operands.

    The operands of a `Loop` are its body and then its arguments; its data are what it runs over
    and its variables.
    """

    op: str
    operands: tuple[Node, ...]
    data: tuple[Any, ...]


class Circuit:
    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.reads: list[int] = []
        self.variables: list[frozenset[Node]] = []
        """The variables of enclosing loops that each node depends on."""
        self._numbers: dict[Hashable, Node] = {}
        self._own_reads: list[int] = []
        self.time, self.member, self.source, self.edge, self.age = (
            self.input(bit) for bit in (TIME, MEMBER, SOURCE, EDGE, AGE)
        )
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def input(self, reads: int) -> Node:
        """A new register that is set from outside."""
        return self.node("Input", data=(len(self.operations),), reads=reads)

    def variable(self, reads: int = 0) -> Node:
        """A new variable for a loop."""
        node = self.input(reads)
        self.variables[node] = frozenset({node})
        return node

    def constant(self, value: float) -> Node:
        return self.node("Constant", data=(float(value) + 0.0,))

    def value(self, node: Node) -> float | None:
        """The value of a constant."""
        op, _, data = self.operations[node]
        return data[0] if op == "Constant" else None

    def node(self, op: str, *operands: Node, data: tuple[Any, ...] = (), reads: int = 0) -> Node:
        """The node for an operation, which `reads` something beyond its operands."""
        if op in COMMUTATIVE and operands[0] > operands[1]:
            operands = operands[::-1]
        operation = Operation(op, operands, data)
        node = self._numbers.get(operation)
        if node is None:
            node = self._numbers[operation] = len(self.operations)
            self._own_reads.append(reads)
            variables: frozenset[Node] = _NONE
            for operand in operands:
                reads |= self.reads[operand]
                if self.variables[operand]:
                    variables |= self.variables[operand]
            self.operations.append(operation)
            self.reads.append(reads)
            self.variables.append(variables.difference(data[1]) if op == "Loop" else variables)
        return node

    def loop(
        self, over: Any, variables: Iterable[Node], body: Node, *arguments: Node, reads: int = 0
    ) -> Node:
        """The sum of `body`, as the engine's `over` sets the variables."""
        if body == self.zero:
            return body
        return self.node("Loop", body, *arguments, data=(over, tuple(variables)), reads=reads)

    def add(self, a: Node, b: Node) -> Node:
        if self.zero in (a, b):
            return a + b - self.zero
        return self.node("Add", a, b)

    def subtract(self, a: Node, b: Node) -> Node:
        if b == self.zero:
            return a
        return self.negate(b) if a == self.zero else self.node("Sub", a, b)

    def negate(self, a: Node) -> Node:
        value = self.value(a)
        return self.node("Neg", a) if value is None else self.constant(-value)

    def multiply(self, a: Node, b: Node) -> Node:
        if self.zero in (a, b):
            return self.zero
        if self.one in (a, b):
            return a + b - self.one
        return self.node("Square", a) if a == b else self.node("Mul", a, b)

    def divide(self, a: Node, b: Node) -> Node:
        return a if b == self.one else self.node("Div", a, b)

    def select(self, condition: Node, then: Node, otherwise: Node) -> Node:
        if condition in (self.zero, self.one):
            return then if condition == self.one else otherwise
        return then if then == otherwise else self.node("Select", condition, then, otherwise)

    def negation(self, condition: Node) -> Node:
        return self.subtract(self.one, condition)

    def conjunction(self, conditions: Iterable[Node]) -> Node:
        return reduce(partial(self.node, "And"), conditions)

    def conjuncts(self, condition: Node) -> list[Node]:
        op, operands, _ = self.operations[condition]
        return (
            [x for part in operands for x in self.conjuncts(part)] if op == "And" else [condition]
        )

    def fold(
        self, combine: Callable[[Node, Node], Node], nodes: Iterable[Node], empty: Node
    ) -> Node:
        """Combines the steadiest nodes first, so that their part is computed once and shared."""

        def unsteadiness(node: Node) -> tuple[int, bool, bool]:
            is_varying = bool(self.reads[node] & VARYING)
            return len(self.variables[node]), not self.is_uniform(node), is_varying

        return reduce(combine, sorted(nodes, key=unsteadiness), empty)

    def sum(self, nodes: Iterable[Node]) -> Node:
        return self.fold(self.add, nodes, self.zero)

    def product(self, nodes: Iterable[Node]) -> Node:
        return self.fold(self.multiply, nodes, self.one)

    def quotient(self, above: Iterable[Node], below: Iterable[Node]) -> Node:
        """The product of `above` over that of `below`. Where a condition makes a factor above 0,
        as a step function does, the whole is 0 even if the rest is infinite or undefined."""
        conditions, factors = [], []
        for node in above:
            op, operands, _ = self.operations[node]
            while op == "Select" and self.zero in operands[1:]:
                condition, then, otherwise = operands
                conditions.append((condition, otherwise == self.zero))
                node = then if otherwise == self.zero else otherwise
                op, operands, _ = self.operations[node]
            factors.append(node)
        whole = self.divide(self.product(factors), self.product(below))
        for condition, must_hold in reversed(conditions):
            branches = (whole, self.zero) if must_hold else (self.zero, whole)
            whole = self.select(condition, *branches)
        return whole

    def is_uniform(self, node: Node) -> bool:
        """Whether a node depends on parameters at most, so that one value serves a whole run."""
        return not (self.reads[node] & ~PARAMETER or self.variables[node])

    def is_fixed(self, node: Node) -> bool:
        return not self.reads[node] & ~FIXED

    def below(
        self, roots: Iterable[Node], enter: Callable[[Node], object] = lambda node: True
    ) -> list[Node]:
        """The nodes that the roots depend on, in order, as far as they can be entered."""
        found: set[Node] = set()
        waiting = list(roots)
        while waiting:
            node = waiting.pop()
            if node not in found and enter(node):
                found.add(node)
                waiting.extend(self.operations[node].operands)
        return sorted(found)

    def reading(self, roots: Iterable[Node], reads: int) -> list[Node]:
        """The nodes below the roots that depend on any of `reads`, in order."""
        return self.below(roots, lambda node: self.reads[node] & reads)

    def outermost(self, roots: Iterable[Node], chosen: Callable[[Node], object]) -> list[Node]:
        """The chosen nodes that the roots reach without passing another."""
        roots = list(roots)
        passed = self.below(roots, lambda node: not chosen(node))
        operands = {operand for node in passed for operand in self.operations[node].operands}
        return sorted(operands.union(roots).difference(passed))

    def with_operands(self, node: Node, operands: Iterable[Node]) -> Node:
        op, _, data = self.operations[node]
        return self.node(op, *operands, data=data, reads=self._own_reads[node])

    def replaced(self, root: Node, replacements: Mapping[Node, Node]) -> Node:
        new = dict(replacements)
        first = min(new, default=math.inf)
        for node in self.below([root], lambda node: node > first and node not in replacements):
            operands = self.operations[node].operands
            if any(operand in new for operand in operands):
                new[node] = self.with_operands(node, (new.get(x, x) for x in operands))
        return new.get(root, root)


_NONE: frozenset[Node] = frozenset()
