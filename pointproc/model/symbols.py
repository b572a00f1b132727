"""The SymPy objects that declarations return, and the special terms of the language."""

from __future__ import annotations

from typing import Any

import sympy as sp

from ..errors import ModelError
from .mistakes import Teaching

_ASSUMPTIONS: dict[str, dict[str, bool]] = {
    "real": {"real": True},
    "natural": {"integer": True, "nonnegative": True},
    "age": {"real": True, "nonnegative": True},
}


class Name(Teaching):
    """A symbol that belongs to one model, so that namesakes in two models stay apart."""

    __slots__ = ("domain", "owner")
    name: str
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
            if isinstance(key, slice | list) or getattr(key, "ndim", False):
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


def edge_symbols(node: Name) -> tuple[Name, Name, Name, Name]:
    """The `edge`, `source`, `target` and `weight` of the graph whose `node` this is."""
    graph = node.name.removesuffix(".node")
    edge, source, target = (
        Name(f"{graph}.{part}", node.owner, "natural") for part in ("edge", "source", "target")
    )
    return edge, source, target, Name(f"{graph}.weight", node.owner)


class _Term(sp.AtomicExpr):
    """A sum of `body`: along the edges into `node` if there is one, over the events of `process`.

    It is an atom so that SymPy leaves the body alone: `Piecewise` would else pull a kernel's
    conditions on the age out of the sum.
    """

    __slots__ = ("body", "node", "process")
    body: Any
    node: Name | None
    process: str

    is_commutative = True
    is_real = True
    is_number = False

    def __new__(cls, body: Any, node: Name | None, process: str = "") -> _Term:
        term: _Term = super().__new__(cls)
        term.body, term.node, term.process = body, node, process
        return term

    def __getnewargs__(self) -> tuple[Any, Name | None, str]:
        return (self.body, self.node, self.process)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.body, sp.S.Zero if self.node is None else self.node, self.process)

    def with_body(self, body: Any) -> Any:
        return sp.S.Zero if body == 0 else type(self)(body, self.node, self.process)

    @property
    def free_symbols(self) -> set[Any]:
        if self.node is None:
            return set(self.body.free_symbols)
        return set(self.body.free_symbols) - set(edge_symbols(self.node)) | {self.node}

    def _eval_subs(self, old: Any, new: Any) -> Any:
        if self.node is not None and old == self.node:
            raise ModelError(f"{self} is a sum for the current node, and cannot be given another")
        return self.with_body(self.body.subs(old, new))

    def _eval_derivative(self, symbol: Any) -> Any:
        return self.with_body(self.body.diff(symbol))

    _eval_derivative_n_times = sp.Basic._eval_derivative_n_times

    @property
    def _graph(self) -> str:
        return "" if self.node is None else str(self.node.name).removesuffix(".node")


class History(_Term):
    """The sum of a kernel over a process's past events."""

    __slots__ = ()

    @property
    def free_symbols(self) -> set[Any]:
        return super().free_symbols - {age} | {t}

    def _eval_subs(self, old: Any, new: Any) -> Any:
        return self if old in (age, t) else super()._eval_subs(old, new)

    def _eval_derivative(self, symbol: Any) -> Any:
        if symbol == age:
            return sp.S.Zero
        return self.with_body(self.body.diff(age if symbol == t else symbol))

    def _sympystr(self, printer: Any) -> str:
        via = f", via={self._graph}" if self._graph else ""
        return f"history({self.process!r}, {printer._print(self.body)}{via})"


class EdgeSum(_Term):
    """The sum of an expression over the edges into the current node."""

    __slots__ = ()

    def _sympystr(self, printer: Any) -> str:
        return f"{self._graph}.sum({printer._print(self.body)})"
