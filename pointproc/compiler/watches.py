"""What the engine watches for a change: conditions, and the steps that time makes.

A comparison of time, its `floor`, or the piece of a signal is constant until a time that can be
found in advance. Read from a cell that is switched then, it leaves a dosing schedule constant
between events, and gives a stepper a smooth drift.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import circuit as c
from .circuit import Node
from .scope import LoweringError

if TYPE_CHECKING:
    from .lowering import Lowering

_KNOWN_AHEAD = c.TIME | c.MEMBER | c.PARAMETER | c.STATE | c.STEPS


class Watches:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._switches: dict[tuple[Node, int], Node] = {}
        self.watches: list[Any] = []

    def switched(self, root: Node, size: int, user: str) -> Node:
        """`root`, for a family of `size`, with each of its steps in time read from a cell."""
        circuit = self._lowering.circuit
        if not circuit.reads[root] & c.TIME:
            return root

        def is_step(node: Node) -> bool:
            op, reads = circuit.operations[node].op, circuit.reads[node]
            is_known = reads & c.TIME and not (reads & ~_KNOWN_AHEAD or circuit.variables[node])
            return bool(is_known) and (op in c.STEPPING or op == "Mod")

        replacements = {}
        for node in circuit.outermost([root], is_step):
            op, operands, _ = circuit.operations[node]
            if op == "Mod":
                turns = self._switch(circuit.node("Floor", circuit.divide(*operands)), size, user)
                a, b = (self.switched(operand, size, user) for operand in operands)
                replacements[node] = circuit.subtract(a, circuit.multiply(b, turns))
            else:
                replacements[node] = self._switch(node, size, user)
        switched = circuit.replaced(root, replacements)
        origins = self._lowering.origins
        for node in circuit.below(
            [root], lambda node: replacements and circuit.reads[node] & c.TIME
        ):
            if node in origins:
                origins.setdefault(circuit.replaced(node, replacements), origins[node])
        return switched

    def condition(self, node: Node, size: int, user: str, role: Any) -> int:
        """Watches a condition for the members of a family, and returns its first cell."""
        circuit = self._lowering.circuit
        if circuit.reads[node] & (c.FLOW | c.HISTORY):
            self._refuse_equality(node)
            node = self.switched(node, size, user)
        return self._watch(node, size, user, role)

    def _refuse_equality(self, root: Node) -> None:
        circuit = self._lowering.circuit

        def glides(node: Node) -> bool:
            return (
                bool(circuit.reads[node] & (c.FLOW | c.HISTORY))
                and circuit.operations[node].op not in c.STEPPING
            )

        for node in circuit.below([root]):
            op, operands, _ = circuit.operations[node]
            if op == "Equal":
                inner = (circuit.operations[node].op for node in circuit.below(operands, glides))
                if {"Flow", "Trace"}.intersection(inner):
                    raise LoweringError(
                        "it asks for a continuous value to equal another, which a computed one "
                        "passes without doing: write >= or <="
                    )

    def _switch(self, node: Node, size: int, user: str) -> Node:
        circuit = self._lowering.circuit
        index, size = (
            (circuit.member, size) if circuit.reads[node] & c.MEMBER else (circuit.zero, 1)
        )
        if (node, size) not in self._switches:
            first = self._watch(node, size, f"a condition on time in {user}", "Switch")
            self._switches[node, size] = circuit.node(
                "Switch", index, data=(first, size), reads=c.SWITCH
            )
        return self._switches[node, size]

    def _watch(self, node: Node, size: int, name: str, role: Any) -> int:
        assembler, first = self._lowering.assembler, self._lowering.memory.allocate(size)
        self.watches.append(
            (name, first, size, assembler.reader(node), assembler.varies(node), role)
        )
        return first
