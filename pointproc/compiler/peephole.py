"""Rewrites a hot routine so that the interpreter spends less on deciding what to do next.

The outputs keep their bits. Some other registers are no longer written.
"""

from collections import Counter

from .circuit import Node
from .lowering import Lowering
from .schema import Instruction, Routine

_Code = dict[Node, Instruction]
_Operands = dict[Node, tuple[Node, ...]]


def optimised(lowering: Lowering, routine: Routine) -> Routine:
    if routine.loops:
        # A loop's body reads registers that its instruction does not name.
        return routine
    instructions = {instruction.out: instruction for instruction in routine.code}
    operands = {node: lowering.circuit.operations[node].operands for node in instructions}
    _fuse(instructions, operands, routine.outputs)
    return routine._replace(code=list(instructions.values()))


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
