"""What the engine watches for a change: conditions, and the steps that time makes.

A comparison of time, its `floor`, or the piece of a signal is constant until a time that can be
found in advance. Read from a cell that is switched then, it leaves a dosing schedule constant
between events, and gives a stepper a smooth drift. A comparison of flowing variables is treated
alike, a step of the solver at a time.
"""

from functools import cached_property

from ..model import declarations as d
from . import circuit as c
from . import schema as s
from .assembly import varies
from .circuit import Node
from .levels import lower_level, with_equalities_as_crossings
from .lowering import Lowering
from .thresholds import as_threshold

_KNOWN_AHEAD = c.TIME | c.MEMBER | c.PARAMETER | c.STATE | c.STEPS
_FLOWING = c.FLOW | c.SOLVED
_STEPS = c.STEPPING - {"Equal"}
_COMPARISONS = frozenset({"Less", "LessEqual", "Sign"})


class Watches:
    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._switches: dict[tuple[Node, int], Node] = {}
        self.watches: list[s.Watch] = []

    @cached_property
    def _has_noise(self) -> bool:
        return any(flow.noise is not None for flow in self._lowering.model._all(d.Flow))

    def switched(self, root: Node, size: int, user: str) -> Node:
        """`root`, for a family of `size`, with each of its steps in time read from a cell."""
        circuit = self._lowering.circuit
        if not circuit.reads[root] & c.TIME:
            return root

        def is_step(node: Node) -> bool:
            op, reads = circuit.operations[node].op, circuit.reads[node]
            is_known = reads & c.TIME and not (reads & ~_KNOWN_AHEAD or circuit.variables[node])
            return bool(is_known) and (op in c.STEPPING or op == "Mod")

        replacements, name = {}, f"a condition on time in {user}"
        for node in circuit.outermost([root], is_step):
            op, operands, _ = circuit.operations[node]
            if op == "Mod":
                turns = self._switch(circuit.node("Floor", circuit.divide(*operands)), size, name)
                a, b = (self.switched(operand, size, user) for operand in operands)
                replacements[node] = circuit.subtract(a, circuit.multiply(b, turns))
            else:
                replacements[node] = self._switch(node, size, name)
        switched = circuit.replaced(root, replacements)
        origins = self._lowering.origins
        for node in circuit.reading([root], c.TIME) if replacements else ():
            if node in origins:
                origins.setdefault(circuit.replaced(node, replacements), origins[node])
        return switched

    def drift(self, root: Node, size: int, user: str) -> Node:
        """A drift with each of its steps, in time or along the flow, read from a cell."""
        root = self.switched(root, size, user)
        return self._switched_along_flow(root, size, f"in {user}, the condition", _STEPS | {"Mod"})

    def rate(self, root: Node, size: int, user: str) -> Node:
        """The same for a rate, which can be enclosed across any number of the steps of a `floor`
        along the flow. So those stay as they are."""
        root = self.switched(root, size, user)
        return self._switched_along_flow(root, size, f"in {user}, the condition", _COMPARISONS)

    def condition(self, node: Node, size: int, user: str, role: s.Role) -> int:
        """Watches a condition for the members of a family, and returns its first cell."""
        circuit = self._lowering.circuit
        node = with_equalities_as_crossings(self._lowering, node)
        if circuit.reads[node] & (_FLOWING | c.HISTORY):
            node = self.switched(node, size, user)
        node = self._switched_along_flow(node, size, user, _STEPS, but=node)
        return self._watch(node, size, user, role)

    def _switched_along_flow(
        self, root: Node, size: int, name: str, ops: frozenset[str], but: Node | None = None
    ) -> Node:
        """`root` with each step of these operations along the flow, `but` one, read from a cell."""
        circuit = self._lowering.circuit
        new: dict[Node, Node] = {}
        for old in circuit.reading([root], _FLOWING):
            operands = [new.get(operand, operand) for operand in circuit.operations[old].operands]
            node = new[old] = circuit.with_operands(old, operands)
            if old == but or not self._steps_along_flow(node, ops):
                pass
            elif circuit.operations[node].op == "Mod":
                turns = self._switch(circuit.node("Floor", circuit.divide(*operands)), size, name)
                new[old] = circuit.subtract(operands[0], circuit.multiply(operands[1], turns))
            else:
                new[old] = self._switch(node, size, name)
            if old in self._lowering.origins:
                self._lowering.origins.setdefault(new[old], self._lowering.origins[old])
        return new.get(root, root)

    def _steps_along_flow(self, node: Node, ops: frozenset[str]) -> bool:
        """A path with noise crosses a level any number of times, so it has no steps to watch."""
        circuit = self._lowering.circuit
        is_step = circuit.operations[node].op in ops and not circuit.variables[node]
        return is_step and bool(circuit.reads[node] & _FLOWING) and not self._has_noise

    def _switch(self, node: Node, size: int, name: str) -> Node:
        circuit = self._lowering.circuit
        is_own = circuit.reads[node] & c.MEMBER
        index, size = (circuit.member, size) if is_own else (circuit.zero, 1)
        if (node, size) not in self._switches:
            first = self._watch(node, size, name, "Switch")
            self._switches[node, size] = circuit.node(
                "Switch", index, data=(first, size), reads=c.SWITCH
            )
        return self._switches[node, size]

    def _watch(self, node: Node, size: int, name: str, role: s.Role) -> int:
        lowering, first = self._lowering, self._lowering.memory.allocate(size)
        value, reads = lowering.assembler.reader(node), lowering.circuit.reads[node]
        has_level = reads & c.FLOW and self._steps_along_flow(node, _STEPS)
        level = lower_level(lowering, node) if has_level else None
        threshold = self._threshold(node) if reads & c.SOLVED else None
        self.watches.append(
            s.Watch(name, first, size, value, varies(reads), role, level, threshold)
        )
        return first

    def _threshold(self, node: Node) -> s.Threshold:
        lowering, found = self._lowering, as_threshold(self._lowering.circuit, node)
        assert found is not None, "any other condition keeps its variables with the stepper"
        _, (index,), (component, _) = lowering.circuit.operations[found.read]
        terms = lowering.assembler.routine(index, found.weight, found.constant)
        return s.Threshold(lowering.memory.flowing.start + component, terms)
