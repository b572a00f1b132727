"""Rewrites a hot routine so that the interpreter spends less on deciding what to do next.

The outputs keep their bits. Some other registers are no longer written.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from typing import Any

from .assembly import Routine
from .circuit import Node
from .lowering import Lowering

_LONG = 64
"""From so many instructions on, a routine has enough that are independent to fill batches."""


def streamlined(lowering: Lowering, routine: Routine) -> Routine:
    code, outputs, loops, keys = routine
    if loops:
        # A loop's body reads registers that its instruction does not name.
        return routine
    instructions = {instruction[1]: instruction for instruction in code}
    operands = {node: lowering.circuit.operations[node].operands for node in instructions}
    _fuse(instructions, operands, outputs)
    if len(instructions) < _LONG:
        return list(instructions.values()), outputs, loops, keys
    _unify(lowering, instructions, operands)
    return _batched(instructions, operands), outputs, loops, keys


def _fuse(
    instructions: dict[Node, Any], operands: dict[Node, tuple[Node, ...]], outputs: list[Node]
) -> None:
    """Moves each product that only one sum reads into that sum."""
    uses = Counter([*outputs, *(operand for read in operands.values() for operand in read)])
    products = {node for node, (op, *_) in instructions.items() if op == "Mul" and uses[node] == 1}
    for node in [node for node, (op, *_) in instructions.items() if op == "Add"]:
        for addend, product in (operands[node], operands[node][::-1]):
            if product in products:
                del instructions[product]
                operands[node] = (*operands.pop(product), addend)
                instructions[node] = ("MulAdd", node, *operands[node])
                break


def _unify(
    lowering: Lowering, instructions: dict[Node, Any], operands: dict[Node, tuple[Node, ...]]
) -> None:
    """Writes all sums and products as `a * b + c`, so that they fall into the same batches."""
    circuit = lowering.circuit
    # Adding -0 changes no number, whereas adding 0 changes -0.
    nothing = lowering.assembler.keep(circuit.node("Neg", circuit.zero))
    one, minus = circuit.one, circuit.constant(-1)
    for node, (op, _, a, b, _) in instructions.items():
        forms = {
            "Add": (a, one, b),
            "Sub": (b, minus, a),
            "Mul": (a, b, nothing),
            "Square": (a, a, nothing),
            "Neg": (a, minus, nothing),
        }
        if op in forms:
            operands[node] = forms[op]
            instructions[node] = ("MulAdd", node, *forms[op])


def _batched(instructions: dict[Node, Any], operands: dict[Node, tuple[Node, ...]]) -> list[Any]:
    """An order with long runs of one opcode: each is that of which the most are ready."""
    readers: defaultdict[Node, list[Node]] = defaultdict(list)
    ready: defaultdict[str, deque[Node]] = defaultdict(deque)
    missing = {}
    for node, (op, *_) in instructions.items():
        awaited = [operand for operand in operands[node] if operand in instructions]
        missing[node] = len(awaited)
        for operand in awaited:
            readers[operand].append(node)
        if not awaited:
            ready[op].append(node)
    code: list[Any] = []
    while len(code) < len(instructions):
        batch = max(ready.values(), key=len)
        while batch:
            node = batch.popleft()
            code.append(instructions[node])
            for reader in readers[node]:
                missing[reader] -= 1
                if not missing[reader]:
                    ready[instructions[reader][0]].append(reader)
    return code
