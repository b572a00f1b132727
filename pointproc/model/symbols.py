"""The SymPy objects that declarations return, and the special terms of the language."""

from __future__ import annotations

from typing import Any

import sympy as sp

from ..errors import ModelError

_ASSUMPTIONS: dict[str, dict[str, bool]] = {
    "real": {"real": True},
    "natural": {"integer": True, "nonnegative": True},
    "age": {"real": True, "nonnegative": True},
}


class Name(sp.Symbol):
    """A symbol that belongs to one model, so that namesakes in two models stay apart."""

    __slots__ = ("domain", "owner")
    domain: str
    owner: int

    def __new__(cls, name: str, owner: int, domain: str = "real") -> Name:
        symbol: Name = sp.Symbol.__xnew__(cls, name, **_ASSUMPTIONS[domain])
        symbol.owner = owner
        symbol.domain = domain
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[str, int, str], dict[str, Any]]:
        return (self.name, self.owner, self.domain), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.name, self.owner, self.domain)


class OutOfRangeError(ModelError, IndexError):
    """As an `IndexError` it also ends iteration, so that `sum(X)` adds an array's elements."""


class Array(sp.IndexedBase):
    """A declared array, `X[i]`, or sparse state, `food[x, y]`, which has no shape."""

    def __getitem__(self, indices: Any, **options: Any) -> Any:
        keys = indices if isinstance(indices, tuple) else (indices,)
        if self.shape is not None and len(keys) != 1:
            raise ModelError(f"{self.name} takes one index, and was given {len(keys)}")
        for key in keys:
            if isinstance(key, slice | list) or getattr(key, "ndim", 0):
                raise ModelError(f"an index into {self.name} must be one integer expression")
        keys = tuple(sp.sympify(key, strict=True) for key in keys)
        for key in keys:
            if key.is_number and not key.is_Integer:
                raise ModelError(f"{self.name}[{key}]: an index must be an integer")
            if self.shape is not None and key.is_Integer and not 0 <= key < self.shape[0]:
                raise OutOfRangeError(
                    f"{self.name}[{key}] is out of range: its indices run from 0 to "
                    f"{self.shape[0] - 1}"
                )
        return sp.Indexed(self, *keys, **options)


SHARED = 0
"""The owner of the symbols that all models share."""

t = Name("t", SHARED)
age = Name("age", SHARED, "age")


class Label(sp.Atom):
    """The name of a process or a graph inside an expression."""

    __slots__ = ("name", "owner")
    name: str
    owner: int

    def __new__(cls, name: str, owner: int = SHARED) -> Label:
        label: Label = super().__new__(cls)
        label.name = name
        label.owner = owner
        return label

    def __getnewargs__(self) -> tuple[str, int]:
        return (self.name, self.owner)

    def _hashable_content(self) -> tuple[str, int]:
        return (self.name, self.owner)

    def _sympystr(self, printer: Any) -> str:
        return self.name


class _Term(sp.Expr):
    """A real-valued term whose first argument is summed over something."""

    is_commutative = True
    is_real = True
    is_number = False

    def _eval_derivative(self, symbol: Any) -> Any:
        inner = self.args[0].diff(symbol)
        if symbol == t and isinstance(self, History):
            inner += self.args[0].diff(age)
        return sp.S.Zero if inner == 0 else self.func(inner, *self.args[1:])


class History(_Term):
    """The sum of a kernel over a process's past events: `(kernel, process[, graph])`."""

    @property
    def free_symbols(self) -> set[Any]:
        # It varies with time, and its `age` is bound by the sum.
        return (set(self.args[0].free_symbols) - {age}) | {t}

    def _sympystr(self, printer: Any) -> str:
        via = f", via={self.args[2].name}" if len(self.args) > 2 else ""
        return f"history({self.args[1].name!r}, {printer._print(self.args[0])}{via})"


class EdgeSum(_Term):
    """The sum of an expression over the edges into the current node: `(expression, graph)`."""

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[1].name}.sum({printer._print(self.args[0])})"
