"""`pp.bounds`: the engine's enclosures, for any expression over a box."""

import math
from collections.abc import Mapping
from typing import Any

import sympy as sp

from .._engine import Setup
from ..errors import ModelError
from ..model.arguments import as_expression
from ..model.builder import Builder
from . import circuit as c
from . import schema as s
from .calculus import NoDerivativeError, derivative
from .circuit import Node
from .model_lowering import ModelLowering
from .program import pack
from .scope import LoweringError, Scope


def bounds(expression: object, box: Mapping[Any, Any]) -> tuple[float, float]:
    """`(low, high)` that enclose an expression while each symbol stays in its `(low, high)`.

    These are the enclosures that thinning uses: interval arithmetic, narrowed by derivatives.
    They hold every value that is a number, and may be wider than the true range, or infinite.
    """
    expression = as_expression(expression, "the expression to bound")
    lowering = ModelLowering(Builder())
    circuit = lowering.circuit
    inputs = {symbol: circuit.input(c.STATE) for symbol in box}
    sides = [(inputs[symbol], *_side(symbol, ends)) for symbol, ends in box.items()]
    stripped = expression.xreplace({key: sp.Dummy() for key in box})
    if missing := [symbol for symbol in stripped.free_symbols if not symbol.is_Dummy]:
        raise ModelError(
            f"pp.bounds needs a range or a value for {', '.join(sorted(map(str, missing)))}"
        )
    try:
        root = lowering.lower(expression, Scope(inputs))
    except (LoweringError, RecursionError) as error:
        raise ModelError(f"{expression} cannot be enclosed: {error}") from None

    def slope(by: Node) -> Node:
        return derivative(lowering, root, c.STATE, lambda leaf: circuit.constant(leaf == by))

    try:
        slopes = list(map(slope, inputs.values()))
    except NoDerivativeError:
        slopes = []
    source = s.Source(Computed=s.Computed("", lowering.assembler.routine(root, *slopes)))
    return Setup(pack(lowering, [s.Output(1, source)])).enclose(sides)


def _side(symbol: object, ends: Any) -> tuple[float, float]:
    try:
        low, high = map(float, ends if hasattr(ends, "__len__") else (ends, ends))
    except (TypeError, ValueError):
        raise ValueError(
            f"the range of {symbol} must be (low, high) or a number, not {ends!r}"
        ) from None
    if math.isnan(low) or not low <= high:
        raise ValueError(f"the range of {symbol} must have low <= high, and is ({low}, {high})")
    return low, high
