"""What `==` and `!=` give when a user writes them on a model's expressions."""

from __future__ import annotations

import dis
import numbers
import operator
import warnings
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.printing.precedence import PRECEDENCE

from .callers import users_frame
from .terms import is_of_model

_COMPARE, _CONTAINS = dis.opmap["COMPARE_OP"], dis.opmap["CONTAINS_OP"]


def compared(left: Any, right: Any, is_equal: bool, frame: FrameType) -> Any:
    """What a user's `==` or `!=` gives for two different objects, the first of them SymPy's."""
    operation = frame.f_code.co_code[frame.f_lasti]
    if isinstance(right, sp.Basic):
        is_doubtful = right.is_Number or operation == _COMPARE
        if operation == _CONTAINS and not is_doubtful:
            return not is_equal
    elif not isinstance(right, numbers.Real):
        return not is_equal
    else:
        is_doubtful, right = True, sp.sympify(int(right) if isinstance(right, bool) else right)
    if not isinstance(left, sp.Expr) and right in (0, 1):
        right = sp.true if right else sp.false
    is_alike = isinstance(right, sp.Expr if isinstance(left, sp.Expr) else Boolean)
    if is_alike and (is_of_model(left) or is_of_model(right)):
        return Comparison(left, right, is_equal, frame if is_doubtful else None)
    return not is_equal


def indicator(condition: Any) -> Any:
    return sp.Piecewise((1, condition), (0, True))


def _arithmetic(apply: Callable[[Any, Any], Any], scales: bool = False) -> Callable[..., Any]:
    """With plain numbers alone, as in `sum(x == S for x in species)`, expressions are counted."""

    def calculate(self: Comparison, other: Any) -> Any:
        is_of_values = isinstance(other, sp.Basic) or (scales and self.args[1].is_Number)
        return apply(indicator(self) if is_of_values else bool(self), other)

    return calculate


class Comparison(Boolean):
    """Two different expressions, compared for a purpose that shows only afterwards.

    As a condition it turns into `sp.Eq` or `sp.Ne`. Python can ask for its truth too, as `in` and
    `list.index` do, and then gets the answer that the two are not the same expression.
    """

    __slots__ = ("_is_equal", "_is_left_over", "_place")
    _is_equal: bool
    _is_left_over: bool
    """Whether its line has asked for the truth of a comparison, as `and` and `or` do."""
    _place: tuple[CodeType, int, dict[str, Any]] | None
    """Its code, line and globals, if one who asks for its truth may have values in mind."""
    _asked: ClassVar[tuple[CodeType, int] | None] = None

    __sympy__ = None
    """With this, SymPy converts it by `_sympy_` before it builds it into anything."""

    def __new__(cls, left: Any, right: Any, is_equal: bool, frame: FrameType | None) -> Comparison:
        self: Comparison = sp.Basic.__new__(cls, left, right)
        self._is_equal = is_equal
        self._place = frame and (frame.f_code, frame.f_lineno, frame.f_globals)
        self._is_left_over = self._place is not None and cls._asked == self._place[:2]
        return self

    @property
    def func(self) -> Any:
        if isinstance(self.args[0], sp.Expr):
            return sp.Eq if self._is_equal else sp.Ne
        return sp.Equivalent if self._is_equal else sp.Xor

    def _sympy_(self) -> Any:
        if self._is_left_over:
            raise TypeError(
                f"{self} is what Python's and, or or if left of a condition, as they cannot wait "
                "for the model to run: write & and |, with each comparison in parentheses"
            )
        return self.func(*self.args)

    def __bool__(self) -> bool:
        if self._place is not None:
            code, line, names = self._place
            Comparison._asked, self._is_left_over = (code, line), True
            name = {sp.Eq: "Eq", sp.Ne: "Ne"}.get(self.func, self.func.__name__)
            warnings.warn_explicit(
                f"Python takes {self} to be {not self._is_equal} whatever the values, as it "
                "compares the expressions themselves. To compare values as the model runs, write "
                f"sp.Piecewise((a, sp.{name}{self.args}), (b, True)), and & | ~ for and, or, not. "
                "If the expressions are meant, `x in [y]` asks without this warning",
                UserWarning,
                code.co_filename,
                line,
                names.get("__name__", "<string>"),
                names.setdefault("__warningregistry__", {}),
            )
        return not self._is_equal

    def _compare(self, other: object, is_equal: bool, frame: FrameType | None) -> Any:
        if frame is None or self is other:
            return (self is other) is is_equal
        if isinstance(other, Boolean):
            return Comparison(self._sympy_(), other, is_equal, frame)
        return (bool(self) == other) is is_equal

    def __eq__(self, other: object) -> Any:
        return self._compare(other, True, users_frame())

    def __ne__(self, other: object) -> Any:
        return self._compare(other, False, users_frame())

    __hash__ = object.__hash__

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.func, self.args

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(bool(self), dtype)

    def __index__(self) -> int:
        return int(bool(self))

    def __neg__(self) -> int:
        return -bool(self)

    __add__ = __radd__ = _arithmetic(operator.add)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(lambda value, other: other - value)
    __mul__ = __rmul__ = _arithmetic(operator.mul, scales=True)
    __truediv__ = _arithmetic(operator.truediv, scales=True)

    def _sympystr(self, printer: Any) -> str:
        sides = (printer.parenthesize(side, PRECEDENCE["Relational"]) for side in self.args)
        return (" == " if self._is_equal else " != ").join(sides)

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.func(*self.args)))
