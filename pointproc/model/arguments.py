"""Turns what a user passes to a declaration into checked values and expressions."""

from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.logic.boolalg import Boolean

from ..errors import ModelError, outside_frame
from ..masks import unmasked
from .slices import Shaped, how_to_index

Expression: TypeAlias = Any
"""A SymPy expression. SymPy ships no types."""

LARGEST_COUNT = 2**53 - 1
"""The engine holds counts as doubles, which are exact up to here."""


def declaring_line() -> str:
    """The file and line of the nearest caller outside this package."""
    frame, _ = outside_frame()
    return f"{frame.f_code.co_filename}, line {frame.f_lineno}"


def as_expression(value: object, what: str) -> Expression:
    """A number or a SymPy expression. Text is never parsed."""
    if isinstance(value, bool | np.bool_):
        raise ModelError(
            f"{what} is the plain bool {value}, not a number: "
            "write a condition such as sp.Eq(a, b) inside sp.Piecewise"
        )
    if isinstance(value, sp.IndexedBase | Shaped):
        raise ModelError(f"{what} is the whole array {value}: {how_to_index(value)}")
    if isinstance(value, sp.Expr):
        return value
    if isinstance(value, Boolean):
        raise ModelError(
            f"{what} is the condition {value}, not a number: "
            f"write sp.Piecewise((1, {value}), (0, True))"
        )
    if isinstance(value, np.ndarray):
        if value.ndim:
            raise ModelError(f"{what} is an array: declare it with m.parameter and index it")
        value = unmasked(value, what, ModelError).item()
    try:
        expression = sp.sympify(value, strict=True)
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr):
        raise ModelError(f"{what} must be a number or a SymPy expression, not {value!r}")
    return expression


def as_condition(value: object, what: str) -> Expression:
    if isinstance(value, bool | np.bool_):
        raise ModelError(
            f"{what} is the plain bool {value}, which no run can change: "
            "write a condition of the model's symbols, such as X > 0 or sp.Eq(X, 1)"
        )
    if not isinstance(value, Boolean) or isinstance(value, sp.Symbol):
        raise ModelError(f"{what} must be a condition such as X > 0, not {value!r}")
    return sp.sympify(value)


def as_member(member: object, what: str) -> Expression:
    """An integer expression, or a tuple of one for each index of a family."""
    parts = [as_expression(x, what) for x in (member if isinstance(member, tuple) else [member])]
    if not parts or any(x.is_number and not (x.is_Integer and x >= 0) for x in parts):
        raise ModelError(f"{what} must be an integer from 0, not {member}")
    return parts[0] if len(parts) == 1 else sp.Tuple(*parts)


def as_values(value: object, what: str, *, natural: bool = False) -> NDArray[np.float64]:
    """A read-only copy of a number or an array of numbers, in C order; `natural` for counts."""
    unmasked(value, what, ModelError)
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "biufO" or value is None:
            raise TypeError
        values = given.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{what} must be a number or an array of numbers: {value!r}") from None
    if np.isnan(values).any():
        raise ModelError(f"{what} holds NaN")
    if natural:
        wrong = (values < 0) | (values > LARGEST_COUNT) | (values != np.floor(values))
        if wrong.any():
            raise ModelError(
                f"{what} must be whole and between 0 and 2**53 - 1, and holds {given[wrong][0]}"
            )
    values.flags.writeable = False
    return values


def as_sequence(value: object, what: str) -> NDArray[np.float64]:
    """Finite numbers as a 1-D array, of which one number is the shortest."""
    values = np.atleast_1d(as_values(value, what))
    if values.ndim > 1:
        raise ModelError(f"{what} must be a number or a 1-D array, and has shape {values.shape}")
    if not np.isfinite(values).all():
        raise ModelError(f"{what} must be finite")
    return values
