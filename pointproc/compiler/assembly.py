"""Writes routines of bytecode for nodes of the circuit."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._engine import KEY_LENGTH
from . import circuit as c
from . import schema as s
from .circuit import Circuit, Node
from .schema import Routine

_INDEXING = frozenset({"Load", "Switch", "Flow", "Solved", "Trace", "Address"})
_CHANGING = c.VARYING | c.STATE | c.STEPS | c.SWITCH


class Assembler:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._hoisted: set[Node] = set()
        self.picked: set[int] = set()
        """The first cells of the arrays that a reader indexes by something that changes."""
        self.picked_flows: dict[tuple[int, int], None] = {}
        """The first component and the size of each flowing array that is read in that way."""
        self.parameters_index = False
        self.written: list[Routine] = []
        """Every routine so far, and the bodies of their loops."""

    def routine(self, *outputs: Node, also: Iterable[Node] = ()) -> Routine:
        """Computes the outputs and `also`. What reads parameters alone goes to the prologue."""
        return self._schedule(outputs, also, frozenset(), set(), hoist=True)

    def reader(self, *outputs: Node) -> Routine:
        """A routine whose reads decide when it is run again."""
        circuit = self._circuit
        for node in circuit.below(outputs, lambda node: not circuit.is_uniform(node)):
            op, operands, data = circuit.operations[node]
            if op == "Pick":
                self.picked.add(data[0])
            elif op == "Flow" and not circuit.is_fixed(operands[0]):
                self.picked_flows[data] = None
            elif op == "Address" or (op in _INDEXING and circuit.reads[node] & _CHANGING):
                self.parameters_index |= bool(circuit.reads[operands[0]] & c.PARAMETER)
            elif op == "Loop" and circuit.reads[node] & _CHANGING:
                self.parameters_index |= any(
                    circuit.reads[end] & c.PARAMETER for end in operands[1:]
                )
        return self.routine(*outputs)

    def addresses(self, *outputs: Node, also: Iterable[Node] = ()) -> Routine:
        """A routine whose outputs are the numbers of cells that are written."""
        self.parameters_index |= any(self._circuit.reads[node] & c.PARAMETER for node in outputs)
        return self.routine(*outputs, also=also)

    def body(self, output: Node, variables: Iterable[Node]) -> Routine:
        """The body of a loop on its own, for a caller that sets the variables."""
        return self._schedule([output], (), frozenset(variables), set(), hoist=True)

    def whole(self, *outputs: Node) -> Routine:
        """A routine that does without the prologue."""
        return self._schedule(outputs, (), frozenset(), set(), hoist=False)

    def keep(self, node: Node) -> Node:
        """Has the prologue compute a node that depends on parameters alone."""
        self._hoisted.add(node)
        return node

    def prologue(self) -> Routine:
        return self.whole(*sorted(self._hoisted))

    def registers(self) -> bytes:
        values = (self._circuit.value(node) or 0.0 for node in range(len(self._circuit.operations)))
        return np.fromiter(values, np.float64).tobytes()

    def _schedule(
        self,
        outputs: Sequence[Node],
        also: Iterable[Node],
        known: frozenset[Node],
        done: set[Node],
        hoist: bool,
    ) -> Routine:
        """`known` are the variables of the enclosing loops, and `done` what those have computed."""
        circuit = self._circuit

        def is_needed(node: Node) -> bool:
            if node in done or circuit.operations[node].op in ("Constant", "Input"):
                return False
            if hoist and circuit.is_uniform(node):
                self._hoisted.add(node)
                return False
            return True

        needed = circuit.below([*outputs, *also], is_needed)
        nodes = [node for node in needed if circuit.variables[node] <= known]
        routine = Routine([], list(outputs), [], [])
        for node in nodes:
            op, operands, data = circuit.operations[node]
            fields = (*operands, *data)
            if op == "Loop":
                (body, *arguments), (over, variables) = operands, data
                inner = self._schedule([body], (), known.union(variables), done.union(nodes), hoist)
                fields = (len(routine.loops),)
                kind: s.Over = over if over == "Range" else dict([over])
                routine.loops.append(s.Loop(kind, (arguments * 2)[:2], variables, inner))
            elif op == "Sparse":
                fields = (data[0], len(routine.keys))
                routine.keys.append(self.key(operands))
            routine.code.append(s.Instruction(op, node, *fields[:3]))
        self.written.append(routine)
        return routine

    def key(self, parts: Sequence[Node]) -> list[Node]:
        return [*parts, *[self._circuit.zero] * (KEY_LENGTH - len(parts))]


def varies(reads: int) -> s.Varies:
    """Why a node with these reads changes between events."""
    return s.Varies(*(bool(reads & bit) for bit in (c.TIME, c.HISTORY, c.FLOW, c.SOLVED)))
