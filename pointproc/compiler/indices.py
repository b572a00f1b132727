"""Several indices as one number in C order, and back. The engine knows only flat arrays."""

from collections.abc import Sequence

from .circuit import Circuit, Node


class Indices:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._wholes: dict[tuple[Node, Node, int], Node] = {}
        """What a quotient, a remainder and their divisor come from."""

    def split(self, flat: Node, shape: Sequence[int]) -> list[Node]:
        circuit, indices = self._circuit, []
        for size in reversed(shape[1:]):
            divisor = circuit.constant(max(size, 1))
            quotient = circuit.node("Floor", circuit.divide(flat, divisor))
            indices.append(circuit.subtract(flat, circuit.multiply(quotient, divisor)))
            self._wholes[quotient, indices[-1], size] = flat
            flat = quotient
        return [flat, *reversed(indices)]

    def joined(self, indices: Sequence[Node], shape: Sequence[int]) -> Node:
        """The indices must be in range, or NaN."""
        circuit, flat = self._circuit, indices[0]
        for index, size in zip(indices[1:], shape[1:], strict=True):
            high, low = circuit.value(flat), circuit.value(index)
            if (flat, index, size) in self._wholes:
                flat = self._wholes[flat, index, size]
            elif high is None:
                flat = circuit.add(circuit.multiply(flat, circuit.constant(max(size, 1))), index)
            elif low is None:
                flat = circuit.add(circuit.constant(high * size), index)
            else:
                flat = circuit.constant(high * size + low)
        return flat
