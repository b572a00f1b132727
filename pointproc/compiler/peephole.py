"""Rewrites a hot routine so that the interpreter spends less on deciding what to do next.

The outputs keep their bits. Some other registers are no longer written.
"""

from collections import Counter, defaultdict, deque

from .circuit import Node
from .lowering import Lowering
from .schema import Instruction, Routine

_LONG = 64
"""From so many instructions on, a routine has enough that are independent to fill batches."""
_Code = dict[Node, Instruction]
_Operands = dict[Node, tuple[Node, ...]]


def optimised(lowering: Lowering, routine: Routine) -> Routine:
    if routine.loops:
        # A loop's body reads registers that its instruction does not name.
        return routine
    instructions = {instruction.out: instruction for instruction in routine.code}
    operands = {node: lowering.circuit.operations[node].operands for node in instructions}
    _fuse(instructions, operands, routine.outputs)
    if len(instructions) < _LONG:
        return routine._replace(code=list(instructions.values()))
    _unify(lowering, instructions, operands)
    return routine._replace(code=_batched(instructions, operands))


def _fuse(instructions: _Code, operands: _Operands, outputs: list[Node]) -> None:
    """Moves each product that only one sum reads into that sum."""
    uses = Counter([*outputs, *(operand for read in operands.values() for operand in read)])
    products = {node for node, (op, *_) in instructions.items() if op == "Mul" and uses[node] == 1}
    for node in [node for node, (op, *_) in instructions.items() if op == "Add"]:
        for addend, product in (operands[node], operands[node][::-1]):
            if product in products:
                del instructions[product]
                operands[node] = (*operands.pop(product), addend)
                instructions[node] = Instruction("MulAdd", node, *operands[node])
                break


def _unify(lowering: Lowering, instructions: _Code, operands: _Operands) -> None:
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
            instructions[node] = Instruction("MulAdd", node, *forms[op])


def _batched(instructions: _Code, operands: _Operands) -> list[Instruction]:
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
    code: list[Instruction] = []
    while len(code) < len(instructions):
        batch = max(ready.values(), key=len)
        while batch:
            node = batch.popleft()
            code.append(instructions[node])
            for reader in readers[node]:
                missing[reader] -= 1
                if not missing[reader]:
                    ready[instructions[reader].op].append(reader)
    return code
