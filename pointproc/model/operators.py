"""Python's own operators and functions on a model's expressions.

`A + 1` is SymPy's `Add`, so only SymPy's classes can see `A + 1 == B`. The methods that are set on
them here act as SymPy's own do unless an operand holds a symbol of a model. Those that SymPy itself
relies on also need the caller to be the user.
"""

import functools
import numbers
import operator
import sys
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import sympy as sp
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import Application
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean, BooleanFunction

from ..errors import ModelError, warn
from .callers import IS_USERS, users_frame
from .comparison import compared, indicator
from .symbols import STATES, Name, t
from .terms import Term, is_of_model, names_in

EXPRESSIONS = (Name, Term, sp.Add, sp.Mul, sp.Pow, Application, sp.Indexed, ExprWithLimits)
"""The classes of all that can hold a model's symbol, but for comparisons and whole arrays."""

_NO_TRUTH = (
    "Python's if, and, or, not, min and max cannot wait for the model to run: "
    "write sp.Piecewise, &, |, ~, sp.Min and sp.Max"
)
_OPERANDS = (sp.Basic, int, float)
_same = sp.Basic.__eq__


def _equality(is_equal: bool) -> Callable[[Any, Any], Any]:
    def compare(self: Any, other: Any) -> Any:
        if self is other:
            return is_equal
        # SymPy compares all the time. This shortcut pays for the look at the caller.
        if type(self) is not type(other) and isinstance(other, _OPERANDS):
            same = False
        elif (same := _same(self, other)) is NotImplemented and not isinstance(other, numbers.Real):
            return same
        frame = None if same is True else sys._getframe().f_back
        if frame is not None and IS_USERS[frame.f_globals.get("__name__", "")]:
            return compared(self, other, is_equal, frame)
        return (same is True) is is_equal

    return compare


def _equality_of_number(original: Callable[[Any, Any], Any], is_equal: bool) -> Any:
    def compare(self: Any, other: Any) -> Any:
        if self is other:
            return is_equal
        if getattr(other, "is_Number", True) or not isinstance(other, EXPRESSIONS):
            return original(self, other)
        frame = users_frame()
        return not is_equal if frame is None else compared(other, self, is_equal, frame)

    return compare


def _is_state(value: Any) -> bool:
    """Whether it is a count, a variable or an element of some state."""
    label = getattr(value.base, "label", None) if isinstance(value, sp.Indexed) else value
    return isinstance(label, Name) and label.domain in STATES


def _is_condition(value: Any) -> bool:
    return isinstance(value, Boolean) and not isinstance(value, sp.Expr)


def _truth(self: Any) -> bool:
    if users_frame() is None or not is_of_model(self):
        return True
    if isinstance(self, Boolean) or _is_state(self):
        raise TypeError(f"{self} is known only in a run, and {_NO_TRUTH}")
    # A program may well ask whether it was given an expression or 0.
    warn(
        f"Python takes {self} to be true whatever its value. {_NO_TRUTH}. "
        "To ask whether there is an expression at all, write `is not None` or `.is_zero`"
    )
    return True


def _truth_of_relation(original: Callable[[Any], bool]) -> Callable[[Any], bool]:
    def truth(self: Any) -> bool:
        if users_frame() is not None and is_of_model(self):
            raise TypeError(f"{self} is known only in a run, and {_NO_TRUTH}")
        return original(self)

    return truth


def _conversion(original: Callable[[Any], Any]) -> Callable[[Any], Any]:
    @functools.wraps(original)
    def convert(self: Any) -> Any:
        try:
            return original(self)
        except TypeError:
            if users_frame() is None or not is_of_model(self):
                raise
        raise TypeError(
            f"{self} has no value until the model runs, so float, int and the functions of math "
            "cannot take it: write sp.exp, sp.sqrt, sp.floor and so on"
        )

    return convert


def as_truth(value: Any) -> Any:
    """A number as Python reads it in a condition: true unless it is 0."""
    is_number = isinstance(value, sp.Expr) and not isinstance(value, Boolean)
    return sp.Ne(value, 0) if is_number else value


def _connective(name: str, connect: Any) -> Callable[..., Any]:
    def apply(*operands: Any) -> Any:
        self, other = operands[0], operands[-1]
        if isinstance(self, sp.Expr) and any(map(is_of_model, operands)):
            if isinstance(other, numbers.Real | sp.Number) and not isinstance(other, bool):
                _refuse_number(self, other, connect)
            if all(isinstance(x, sp.Expr | Boolean | bool) for x in operands):
                return connect(*map(as_truth, operands))
        if isinstance(self, Boolean):
            return getattr(Boolean, name)(*operands)
        if len(operands) == 1:
            raise TypeError(f"bad operand type for unary ~: {type(self).__name__!r}")
        return NotImplemented

    return apply


def _refuse_number(expression: Any, number: Any, connect: Any) -> NoReturn:
    raise TypeError(
        f"^ joins conditions, and stands between {expression} and {number}: a power is **"
        if connect is sp.Xor
        else f"& or | stands between {expression} and {number}, as they bind more tightly than "
        "a comparison: put each in parentheses, as in (A > 0) & (B > 0)"
    )


def _arithmetic(apply: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """A condition counts as 1 or 0, as in NumPy."""

    def calculate(self: Any, other: Any) -> Any:
        if users_frame() is None or not is_of_model(self):
            return NotImplemented
        return apply(indicator(self), indicator(other) if _is_condition(other) else other)

    return calculate


def _substitution(original: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(original)
    def substitute(self: Any, *arguments: Any, **options: Any) -> Any:
        if users_frame() is None:
            return original(self, *arguments, **options)
        arguments = tuple(list(x) if isinstance(x, Iterator) else x for x in arguments)
        result = original(self, *arguments, **options)
        # The arguments of `replace` may be functions, which are not to be called again.
        if original.__name__ != "replace":
            if any(map(_is_state, names_in(result))):
                _check_state(self, result, original(t, *arguments, **options))
        elif len(arguments) > 1 and arguments[0] is t:
            if _hides_time(self):
                raise ModelError(f"replace cannot reach the time in {self}: write .subs(pp.t, ...)")
            _check_state(self, result, arguments[1])
        return result

    return substitute


def _hides_time(expression: Any) -> bool:
    """Whether it holds a function of time that is an atom to SymPy."""
    atoms = expression.atoms(Name, Term) - {t}
    return any(t in atom.free_symbols for atom in atoms)


def _integration(original: Callable[..., Any]) -> Callable[..., Any]:
    """SymPy would take such a function for a constant."""

    @functools.wraps(original)
    def doit(self: Any, **hints: Any) -> Any:
        is_unknown = t in self.variables and _hides_time(self.function)
        return self if is_unknown else original(self, **hints)

    return doit


def _check_state(before: Any, after: Any, time: Any) -> None:
    """State is always read at present, which a substitution of time cannot change."""
    is_shift = t in names_in(time)
    if time is t or (not is_shift and t in before.free_symbols):
        return
    states = set(filter(_is_state, names_in(before))).intersection(names_in(after))
    if not states:
        return
    message = (
        f"{min(map(str, states))} is state, which has only its present value and cannot be read "
        f"at the time {time}. Signals and history terms can. For a delay, use m.delayed or "
        "pp.history; to shift the rest of an expression, substitute in that alone"
    )
    if is_shift and _is_state(before):
        raise ModelError(message)
    warn(message)


def install() -> None:
    kind: Any
    equal, unequal = _equality(True), _equality(False)
    for kind in (*EXPRESSIONS, Relational, sp.IndexedBase):
        kind.__eq__, kind.__ne__ = equal, unequal
    for kind in (sp.Integer, sp.Rational, sp.Float):
        kind.__eq__ = _equality_of_number(kind.__eq__, True)
        kind.__ne__ = _equality_of_number(kind.__ne__, False)
    for kind in (Relational, BooleanFunction):
        kind.__add__ = kind.__radd__ = _arithmetic(operator.add)
        kind.__mul__ = kind.__rmul__ = _arithmetic(operator.mul)
        kind.__sub__, kind.__truediv__ = _arithmetic(operator.sub), _arithmetic(operator.truediv)
        kind.__rsub__ = _arithmetic(lambda value, other: other - value)
    for kind in (*EXPRESSIONS, sp.IndexedBase):
        kind.__bool__ = _truth
    Relational.__bool__ = _truth_of_relation(Relational.__bool__)
    for name in ("__float__", "__int__"):
        setattr(sp.Expr, name, _conversion(getattr(sp.Expr, name)))
    for name in ("subs", "xreplace", "replace"):
        setattr(sp.Basic, name, _substitution(getattr(sp.Basic, name)))
    for kind in (Name, Term):
        kind.xreplace = sp.Basic.xreplace
    sp.Integral.doit = _integration(sp.Integral.doit)
    connectives = {"invert": sp.Not, "and": sp.And, "or": sp.Or, "xor": sp.Xor}
    connectives |= {f"r{name}": connectives[name] for name in ("and", "or", "xor")}
    for name, connect in connectives.items():
        method = _connective(f"__{name}__", connect)
        for kind in EXPRESSIONS:
            setattr(kind, f"__{name}__", method)
