"""NumPy's functions on a model's expressions: SymPy's counterpart, or an error with the cure."""

from collections.abc import Callable, Mapping
from functools import partial
from types import FrameType
from typing import Any, NoReturn

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p, log2, log10
from sympy.core.relational import Relational

from ..errors import ModelError
from .callers import users_frame
from .comparison import Comparison, compared
from .operators import EXPRESSIONS, as_truth
from .slices import Shaped, Slice
from .symbols import Array, Name
from .terms import is_of_model

_METHODS: dict[str, Callable[..., Any]] = {
    **{name: getattr(sp, name) for name in ("exp", "log", "sqrt")},
    **{name: getattr(sp, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{x}": getattr(sp, f"a{x}") for x in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "expm1": expm1, "log1p": log1p, "log2": log2, "log10": log10, "exp2": lambda x: 2**x,
}  # fmt: skip
"""NumPy applies these to the objects in an array by calling the method of that name."""
_UFUNCS: dict[str, Callable[..., Any]] = {
    **_METHODS,
    "fabs": sp.Abs, "sign": sp.sign, "floor": sp.floor, "ceil": sp.ceiling, "arctan2": sp.atan2,
    "maximum": sp.Max, "minimum": sp.Min, "heaviside": sp.Heaviside,
    "less": sp.Lt, "less_equal": sp.Le, "greater": sp.Gt, "greater_equal": sp.Ge,
    "logical_and": lambda a, b: sp.And(as_truth(a), as_truth(b)),
    "logical_or": lambda a, b: sp.Or(as_truth(a), as_truth(b)),
    "logical_not": lambda a: sp.Not(as_truth(a)),
}  # fmt: skip
_REDUCTIONS = frozenset({
    "sum", "nansum", "cumsum", "mean", "nanmean", "average", "median", "prod", "cumprod", "max",
    "amax", "nanmax", "min", "amin", "nanmin", "any", "all", "count_nonzero", "std", "var", "dot",
    "inner", "vdot", "norm", "argmax", "argmin",
})  # fmt: skip
_PLAIN = np.empty(0)
_OF_SHAPE = ("shape", "ndim", "size")


def _as_objects(value: Any) -> Any:
    """An array as its elements, and any other expression as an array of no dimension."""
    if not isinstance(value, sp.Basic | Shaped):
        return value
    is_array = isinstance(value, Shaped)
    objects = np.empty(value._whole().shape if is_array else (), object)
    for k in np.ndindex(objects.shape):
        objects[k] = value[k] if is_array else value
    return objects


def _compare(is_equal: bool, frame: FrameType, a: Any, b: Any) -> Any:
    left, right = (a, b) if is_of_model(a) else (b, a)
    return is_equal if left == right else compared(left, right, is_equal, frame)


def _ufunc(self: Any, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
    name, objects = ufunc.__name__, map(_as_objects, inputs)
    if name in ("equal", "not_equal") and method == "__call__" and not options:
        frame = users_frame()
        if frame is not None and any(map(is_of_model, inputs)):
            result = np.frompyfunc(partial(_compare, name == "equal", frame), 2, 1)(*objects)
            return result.astype(bool) if isinstance(result, np.ndarray) else result
    if name in _UFUNCS and any(map(is_of_model, inputs)):
        ufunc = np.frompyfunc(_UFUNCS[name], ufunc.nin, 1)
    try:
        return getattr(ufunc, method)(*objects, **options)
    except TypeError as error:
        _reword(error, name, self)


def _function(self: Any, function: Any, _: Any, arguments: Any, options: Mapping[str, Any]) -> Any:
    name = function.__name__
    if name == "where" and len(arguments) == 3 and is_of_model(arguments[0]):
        choose = np.frompyfunc(lambda c, a, b: sp.Piecewise((a, as_truth(c)), (b, True)), 3, 1)
        return choose(*map(_as_objects, arguments))
    if isinstance(self, Shaped):
        if name in ("sum", "mean") and len(arguments) <= 2 and set(options) <= {"axis"}:
            return getattr(self, name)(*arguments[1:], **options)
        if name in _OF_SHAPE and len(arguments) == 1 and not options:
            return getattr(self._whole(), name)
    elif name in _REDUCTIONS and is_of_model(self):
        _refuse_reduction(name, self)
    arguments = tuple(_as_objects(x) if isinstance(x, Shaped) else x for x in arguments)
    try:
        return _PLAIN.__array_function__(function, (np.ndarray,), arguments, dict(options))
    except TypeError as error:
        _reword(error, name, self)


def _reword(error: TypeError, name: str, value: Any) -> NoReturn:
    if "ufunc" not in str(error) or not is_of_model(value):
        raise error
    raise TypeError(
        f"{value} has no value until the model runs, so {name} of NumPy or SciPy cannot take it: "
        "write it with SymPy's functions, such as sp.exp, sp.floor and sp.erf"
    ) from None


def _refuse_reduction(name: str, value: Any) -> None:
    """To NumPy an expression is one value, though it may stand for one in each member."""
    indices = (x for x in value.free_symbols if isinstance(x, Name) and x.domain == "natural")
    arrays = value.xreplace({x: sp.Dummy() for x in value.atoms(sp.Indexed)}).atoms(Array)
    if arrays or next(indices, None) is not None:
        raise ModelError(
            f"np.{name} sees {value} as one value, and not as one for each element: write "
            "pp.sum(expression, i) over an index i, or g.sum(expression) over edges"
        )


def _method(name: str) -> property:
    def get(self: Any) -> Callable[[], Any]:
        if users_frame() is None or not is_of_model(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return lambda: _METHODS[name](self)

    return property(get)


def install() -> None:
    kind: Any
    for kind in (*EXPRESSIONS, Array, Slice, Relational, Comparison):
        kind.__array_ufunc__, kind.__array_function__ = _ufunc, _function
    for kind in EXPRESSIONS:
        for name in _METHODS:
            if not hasattr(kind, name):
                setattr(kind, name, _method(name))
