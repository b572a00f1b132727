"""What a model's symbols say when Python's own functions and operators are used on them.

SymPy uses the same operators on symbols, rightly, so each check looks at who is calling.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Any, NoReturn

import sympy as sp

_LIBRARIES = frozenset({"sympy", "mpmath", "numpy", "pointproc", *sys.stdlib_module_names})
_NO_NUMBER = (
    "has no value until the model runs, so the functions of math and NumPy cannot take it: "
    "write sp.exp, sp.sin, sp.sqrt and so on"
)
_NO_TRUTH = (
    "Python's if, and, or, not, min and max cannot wait for the model to run: "
    "write sp.Piecewise, &, |, ~, sp.Min and sp.Max"
)
# NumPy applies a function to an object by calling the method of that name.
_UFUNCS = (
    "exp", "expm1", "exp2", "log", "log1p", "log2", "log10", "sqrt", "cbrt", "sin", "cos", "tan",
    "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan",
)  # fmt: skip
_CURES = {
    "truth value of Relational": _NO_TRUTH,
    "loop of ufunc does not support": f"An expression of a model {_NO_NUMBER}",
}


def cure_for(error: BaseException) -> str | None:
    """What to do about a refusal of SymPy's or NumPy's, which our symbols cannot reword."""
    return next((cure for sign, cure in _CURES.items() if sign in str(error)), None)


def _is_users(frame: FrameType | None) -> bool:
    module = "" if frame is None else frame.f_globals.get("__name__", "")
    return frame is not None and module.partition(".")[0] not in _LIBRARIES


class Teaching(sp.Symbol):
    __slots__ = ()
    __hash__ = sp.Symbol.__hash__

    def __eq__(self, other: object) -> Any:
        if type(other) in (int, float) and _is_users(sys._getframe(1)):
            self._warn("==", other, "False: write sp.Eq")
        return super().__eq__(other)

    def __ne__(self, other: object) -> Any:
        if type(other) in (int, float) and _is_users(sys._getframe(1)):
            self._warn("!=", other, "True: write sp.Ne")
        return not self == other

    def _warn(self, sign: str, other: object, verdict: str) -> None:
        message = f"{self} {sign} {other} compares a symbol as an object, and is always {verdict}"
        warnings.warn(f"{message}({self}, {other})", stacklevel=3)

    def __bool__(self) -> bool:
        if _is_users(sys._getframe(1)):
            raise TypeError(f"{self} is a symbol, and {_NO_TRUTH}")
        return True

    def __getattr__(self, name: str) -> Callable[[], NoReturn]:
        if name not in _UFUNCS or not _is_users(sys._getframe(1)):
            raise AttributeError(f"a symbol has no attribute {name!r}")
        return self._refuse

    def _refuse(self) -> NoReturn:
        raise TypeError(f"{self} {_NO_NUMBER}")

    def _eval_evalf(self, precision: int) -> None:
        """`float` of any expression that holds this symbol comes here before it fails."""
        frame: FrameType | None = sys._getframe(1)
        while frame is not None and not _is_users(frame.f_back):
            frame = frame.f_back
        if frame is not None and frame.f_code.co_name == "__float__":
            self._refuse()
