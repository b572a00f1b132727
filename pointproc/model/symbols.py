"""The SymPy objects that declarations return."""

from __future__ import annotations

from typing import Any, NamedTuple

import sympy as sp

from ..errors import ModelError, warn
from .callers import is_in_call_of
from .slices import Shaped, Slice, as_key, out_of_range

_ASSUMPTIONS: dict[str, dict[str, bool]] = {
    "real": {"real": True},
    "natural": {"integer": True, "nonnegative": True},
    "age": {"real": True, "nonnegative": True},
    "count": {"integer": True, "nonnegative": True},
    "variable": {"real": True},
    "previous": {"real": True},
    "linear": {"real": True},
}
"""By domain. `natural` is that of indices, and `real` that of parameters, marks and weights."""

_MANY_ELEMENTS = 500

STATES = frozenset({"count", "variable"})
SIGNALS = {"previous": 0, "linear": 1}
"""The domains of signals, each with the degree of its pieces."""


class Name(sp.Symbol):
    """A symbol that belongs to one model, so that namesakes in two models stay apart.

    That of a signal is a function of `t`.
    """

    __slots__ = ("domain", "owner", "size")
    name: str
    domain: str
    owner: int
    size: int | None
    """The number of values of an index, as its declaration returns it."""

    def __new__(cls, name: str, owner: int, domain: str = "real", size: int | None = None) -> Name:
        symbol: Name = sp.Symbol.__xnew__(cls, name, **_ASSUMPTIONS[domain])
        symbol.owner = owner
        symbol.domain = domain
        symbol.size = size
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.name, self.owner, self.domain, self.size), {}

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.name, self.owner, self.domain)

    @property
    def free_symbols(self) -> set[Any]:
        return {self, t} if self.domain in SIGNALS else {self}

    def _eval_subs(self, old: Any, new: Any) -> Any:
        if self.domain in SIGNALS and old == t:
            return SignalAt(self, new, 0)
        return super()._eval_subs(old, new)

    def _xreplace(self, rule: Any) -> tuple[Any, bool]:
        if self in rule:
            return rule[self], True
        if self.domain in SIGNALS and t in rule:
            return SignalAt(self, rule[t], 0), True
        return self, False

    xreplace = sp.Basic.xreplace

    def _eval_derivative(self, symbol: Any) -> Any:
        if self.domain in SIGNALS and symbol == t:
            return SignalAt(self, t, 1)
        return super()._eval_derivative(symbol)

    def _eval_derivative_n_times(self, symbol: Any, order: Any) -> Any:
        base = sp.Basic if self.domain in SIGNALS else sp.Symbol
        return base._eval_derivative_n_times(self, symbol, order)


class EndlessError(ModelError, TypeError):
    """As a `TypeError` it is what Python expects of something without a length."""


class Array(Shaped, sp.IndexedBase):
    """A declared array, `X[i, j]`, or sparse state, `food[x, y]`, which has no shape."""

    @property
    def shape(self) -> tuple[int, ...] | None:
        return None if self._shape is None else tuple(map(int, self._shape))

    def _whole(self) -> Slice:
        if (shape := self.shape) is None:
            raise EndlessError(
                f"the sparse state {self} has no end: sum over a range of its keys with sp.Sum, "
                "or keep the total in a count"
            )
        symbols = [Name(f"k{k or ''}", SHARED, "natural", size) for k, size in enumerate(shape)]
        axes = tuple(zip(symbols, map(range, shape), strict=True))
        return Slice(self.name, sp.Indexed(self, *symbols), axes)

    def __getitem__(self, indices: Any, **options: Any) -> Any:
        if type(indices) is int and indices == _MANY_ELEMENTS and is_in_call_of("sum"):
            warn(
                f"Python's sum adds the elements of {self} one by one, which is slow to build and "
                f"to run: write {self}.sum()"
            )
        keys, shape = indices if isinstance(indices, tuple) else (indices,), self.shape
        if shape and (len(keys) != len(shape) or any(isinstance(key, slice) for key in keys)):
            return self._whole()[keys]
        keys = tuple(as_key(key, self.name) for key in keys)
        for key, size in zip(keys, shape or (), strict=False):
            if key.is_Integer and not 0 <= key < size:
                raise out_of_range(f"{self.name}[{', '.join(map(str, keys))}]", shape or ())
        return sp.Indexed(self, *keys, **options)


SHARED = 0
"""The owner of the symbols that all models share."""

t = Name("t", SHARED)
age = Name("age", SHARED, "age")


REVERSED = ".reversed"
"""Follows the name of a graph in that of the same graph followed backwards."""


class EdgeSymbols(NamedTuple):
    edge: Name
    source: Name
    target: Name
    weight: Name
    active: Name


def edge_symbols(key: Name) -> EdgeSymbols:
    """The parts of the current edge of the graph whose `key` this is."""
    graph = key.name.removesuffix(".node")
    domains = {part: "real" if part == "weight" else "natural" for part in EdgeSymbols._fields}
    return EdgeSymbols(*(Name(f"{graph}.{x}", key.owner, of) for x, of in domains.items()))


def forward(symbol: Name) -> Name:
    """The index of the nodes or the edges of a graph, for that of its reverse. Else the same."""
    graph, _, part = symbol.name.rpartition(f"{REVERSED}.")
    is_reversed = part in ("node", "edge") and graph and symbol.domain == "natural"
    return Name(f"{graph}.{part}", symbol.owner, "natural") if is_reversed else symbol


class SignalAt(sp.Function):
    """Given a signal, a time and an order: that derivative of the signal at that time."""

    is_real = True

    @classmethod
    def eval(cls, signal: Any, time: Any, order: Any) -> Any:
        if time == t and order == 0:
            return signal
        if isinstance(signal, Name) and signal.domain in SIGNALS:
            return sp.S.Zero if order > SIGNALS[signal.domain] else None
        # SymPy puts a dummy in a symbol's place for a while, and then the symbol back.
        return None if signal.has(sp.Dummy) else signal.diff(t, order).subs(t, time)

    @property
    def free_symbols(self) -> set[Any]:
        signal, time, _ = self.args
        return set(signal.free_symbols - {t} | time.free_symbols)

    def _eval_subs(self, old: Any, new: Any) -> Any:
        signal, time, order = self.args
        return SignalAt(signal if old == t else signal._subs(old, new), time._subs(old, new), order)

    def _xreplace(self, rule: Any) -> tuple[Any, bool]:
        if self in rule:
            return rule[self], True
        signal, time, order = self.args
        new = SignalAt(rule.get(signal, signal), time.xreplace(rule), order)
        return new, new != self

    def _eval_derivative(self, symbol: Any) -> Any:
        signal, time, order = self.args
        return SignalAt(signal, time, order + 1) * time.diff(symbol)

    def _sympystr(self, printer: Any) -> str:
        signal, time, order = self.args
        primes = "'" * int(order)
        return f"{printer._print(signal)}{primes}({printer._print(time)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        signal, time, order = self.args
        name: str = printer._print(signal) + "'" * int(order)
        return rf"{name}\left({printer._print(time)}\right)" + (f"^{{{exp}}}" if exp else "")
