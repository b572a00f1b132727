"""Arrays of expressions, indexed and summed as NumPy's are. No element is made until asked for."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import sympy as sp

from ..errors import ModelError


class OutOfRangeError(ModelError, IndexError):
    """As an `IndexError` it also ends iteration."""


class Shaped:
    """What a declared array and a slice of one have in common.

    Python iterates over it by its indices. With `__iter__`, SymPy would take it for its values.
    """

    __slots__ = ()

    def _whole(self) -> Slice:
        raise NotImplementedError

    def __getitem__(self, indices: Any) -> Any:
        raise NotImplementedError

    @property
    def ndim(self) -> int:
        return len(self._whole().axes)

    @property
    def size(self) -> int:
        return math.prod(self._whole().shape)

    def __matmul__(self, _: object) -> NoReturn:
        raise ModelError(f"{self} takes no @: write pp.sum(A[i, j] * x[j], j) over an index j")

    __rmatmul__ = __matmul__

    @property
    def T(self) -> Slice:
        whole = self._whole()
        return Slice(f"{whole.name}.T", whole.element, whole.axes[::-1])

    def __len__(self) -> int:
        return self._whole().shape[0]

    def __bool__(self) -> bool:
        return True

    def sum(self, axis: int | Sequence[int] | None = None) -> Any:
        """The total of all elements, or an array of the totals along some axes."""
        whole = self._whole()
        return whole._total(whole._chosen(axis), 1)

    def mean(self, axis: int | Sequence[int] | None = None) -> Any:
        """The mean of all elements, or an array of the means along some axes."""
        whole = self._whole()
        axes = whole._chosen(axis)
        return whole._total(axes, math.prod(whole.shape[k] for k in axes))


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Slice(Shaped):
    """An `element` with free symbols, each of which takes a range of values along one axis."""

    name: str
    element: Any
    axes: tuple[tuple[Any, range], ...]

    def _whole(self) -> Slice:
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for _, values in self.axes)

    def __repr__(self) -> str:
        return self.name

    def _refuse(self, *_: object) -> NoReturn:
        raise ModelError(f"{self} is a whole array: give it all its indices, or write {self}.sum()")

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = _refuse
    __truediv__ = __rtruediv__ = __pow__ = __rpow__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = _refuse

    def __getitem__(self, indices: Any) -> Any:
        keys = indices if isinstance(indices, tuple) else (indices,)
        written = f"{self.name}[{', '.join(map(_written, keys))}]"
        if len(keys) > len(self.axes):
            takes = "one index" if len(self.axes) == 1 else f"{len(self.axes)} indices"
            raise ModelError(f"{self.name} takes {takes}, and was given {len(keys)}")
        chosen, kept = {}, []
        for key, (symbol, values) in zip(keys, self.axes, strict=False):
            if isinstance(key, slice):
                kept.append((symbol, _sliced(values, key, written)))
                continue
            index = as_key(key, self.name)
            if index.is_Integer and not 0 <= index < len(values):
                raise out_of_range(written, self.shape)
            if not index.is_Integer and values != range(symbol.size):
                raise ModelError(f"{written}: index the array itself, and not a part of its axis")
            chosen[symbol] = sp.Integer(values[index]) if index.is_Integer else index
        element = _with_indices(self.element, chosen)
        axes = (*kept, *self.axes[len(keys) :])
        return Slice(written, element, axes) if axes else element

    def at(self, indices: Sequence[Any]) -> Any:
        """The element at indices that are known to be in range."""
        pairs = zip(self.axes, indices, strict=True)
        return _with_indices(self.element, {x: of.start + of.step * k for (x, of), k in pairs})

    def _chosen(self, axis: int | Sequence[int] | None) -> list[int]:
        count = len(self.axes)
        if axis is None:
            return list(range(count))
        given = axis if isinstance(axis, Sequence) else [axis]
        try:
            chosen = sorted({range(count)[operator.index(k)] for k in given})
        except (TypeError, IndexError):
            chosen = []
        if len(chosen) != len(given):
            raise ModelError(
                f"{self.name} has the shape {self.shape}, and so no axis={axis!r}. To sum over an "
                "index, write pp.sum"
            )
        return chosen

    def _total(self, chosen: list[int], divisor: int) -> Any:
        element, limits = self.element, []
        for symbol, values in (self.axes[k] for k in reversed(chosen)):
            if values.step != 1:
                element = _with_indices(element, {symbol: values.start + values.step * symbol})
                values = range(len(values))
            limits.append((symbol, values.start, values.start + len(values) - 1))
        total = (sp.Sum(element, *limits) if limits else element) / divisor
        axes = tuple(axis for k, axis in enumerate(self.axes) if k not in chosen)
        return Slice(f"{self.name}.sum({tuple(chosen)})", total, axes) if axes else total


def as_key(key: Any, array: str) -> Any:
    """One index into an array."""
    if isinstance(key, slice | list | Shaped) or getattr(key, "ndim", False) or key is Ellipsis:
        raise ModelError(f"an index into {array} must be one integer expression")
    try:
        index = sp.sympify(key, strict=True)
    except sp.SympifyError:
        raise ModelError(f"an index into {array} is an integer expression, not {key!r}") from None
    if index.is_number and not index.is_Integer:
        raise ModelError(f"{array}[{index}]: an index must be an integer")
    return index


def how_to_index(array: Any) -> str:
    shape = None if isinstance(array, Slice) else array.shape or (0,)
    if shape is None or len(shape) > 3:
        return "give it all its indices"
    wanted = "an index" if len(shape) == 1 else "its indices"
    return f"give it {wanted}, as in {array}[{', '.join('ijk'[: len(shape)])}]"


def out_of_range(written: str, shape: Sequence[int]) -> OutOfRangeError:
    ends = f"its indices run from 0 to {shape[0] - 1}"
    if len(shape) > 1:
        ends = f"the shape is {tuple(shape)}, and indices run from 0"
    return OutOfRangeError(f"{written} is out of range: {ends}")


def _sliced(values: range, key: slice, written: str) -> range:
    try:
        return values[key]
    except (TypeError, ValueError):
        raise ModelError(
            f"{written}: a slice takes whole numbers. For limits that vary, write sp.Sum"
        ) from None


def _written(key: Any) -> str:
    if not isinstance(key, slice):
        return str(key)
    parts = (key.start, key.stop, *([] if key.step is None else [key.step]))
    return ":".join("" if part is None else str(part) for part in parts)


def _with_indices(element: Any, chosen: dict[Any, Any]) -> Any:
    """Replaces free symbols. A sum inside an index may run over a namesake."""
    if not element.free_symbols.intersection(chosen):
        return element
    if isinstance(element, sp.Sum):
        bound = set(element.variables)
        free = {old: new for old, new in chosen.items() if old not in bound}
        return sp.Sum(_with_indices(element.function, free), *element.limits)
    if element in chosen:
        return chosen[element]
    return element.func(*(_with_indices(part, chosen) for part in element.args))
