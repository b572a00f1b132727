"""The names of a model, and what each stands for."""

import uuid
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import Any, TypeVar, cast

import sympy as sp

from ..errors import ModelError, suggest
from . import declarations as d
from .arguments import Expression
from .graph import Graph
from .slices import Slice, how_to_index
from .symbols import Name, forward
from .typesetting import typeset

_Kind = TypeVar("_Kind", bound=d.Declaration)


class UnknownNameError(ModelError, KeyError):
    """As a `KeyError` it is what Python's users expect of `m["name"]`."""

    __str__ = ModelError.__str__


class Namespace:
    """All names, those of processes too, share one namespace."""

    def __init__(self, name: str | None = None) -> None:
        if name is not None and not isinstance(name, str):
            raise TypeError(f"a model's name must be a string, not {name!r}")
        self.name = name
        self._owner = uuid.uuid4().int
        self._declared: dict[str, d.Declaration] = {}

    def __getitem__(self, name: str) -> Any:
        """What the declaration of a name returned, so that a model from a file can be extended."""
        declared = self._declared.get(name) if isinstance(name, str) else None
        if declared is None:
            raise UnknownNameError(f"the model has no {name!r}. {suggest(name, self)}")
        if (symbol := _symbol_of(declared)) is None:
            raise UnknownNameError(f"{name!r} is a {declared.kind}, which has no symbol")
        return symbol

    def __iter__(self) -> Iterator[str]:
        """The names that have a symbol, in the order of declaration."""
        return iter([name for name, x in self._declared.items() if _symbol_of(x) is not None])

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and _symbol_of(self._declared.get(name)) is not None

    @property
    def values(self) -> dict[str, Any]:
        """The declared number, array, formula or law of each parameter and state.

        It is a copy: give a run other values with `params=` and `initial=`.
        """
        return {quantity.name: quantity.declared for quantity in self._all(d.Quantity)}

    def __repr__(self) -> str:
        states = len(self._all(d.Count)) + len(self._all(d.Variable)) + len(self._all(d.Sparse))
        return (
            f"<Model {self.name or 'unnamed'}: {len(self._all(d.Process))} processes, "
            f"{states} states, {len(self._all(d.Parameter))} parameters>"
        )

    def _repr_latex_(self) -> str | None:
        return typeset(self._declared.values())

    def _all(self, kind: type[_Kind]) -> list[_Kind]:
        items: Collection[Any] = self._declared.values()
        types = {found for found in set(map(type, items)) if issubclass(found, kind)}
        return [item for item in items if type(item) in types] if types else []

    def _kinds(self) -> dict[str, str]:
        """What the user calls each name."""
        return {name: item.kind for name, item in self._declared.items()}

    def _processes(self) -> list[d.AnyProcess]:
        return cast(list[d.AnyProcess], self._all(d.Process))

    def _claim(self, name: object) -> str:
        if not isinstance(name, str) or not name:
            raise ModelError(f"a name must be a string that is not empty, not {name!r}")
        if (earlier := self._declared.get(name)) is not None:
            raise ModelError(f"{name!r} already names a {earlier.kind}, from {earlier.line}")
        return name

    def _name(self, name: object, domain: str = "real") -> Name:
        return Name(self._claim(name), self._owner, domain)

    def _add(self, declaration: _Kind) -> _Kind:
        self._declared[self._claim(declaration.name)] = declaration
        return declaration

    def _lookup(self, symbol: object) -> d.Declaration | None:
        if not isinstance(symbol, Name):
            return None
        if symbol.owner != self._owner and symbol.owner:
            raise ModelError(f"{symbol} is a symbol of another model: declare it in this one")
        if not symbol.owner:
            return None
        return self._declared.get(symbol.name) or self._declared.get(forward(symbol).name)

    def _free_family(self, values: Sequence[Expression]) -> d.Index | None:
        """The free indices of some values, in the order in which they index their arrays.

        Where that leaves a choice, or arrays disagree, the one that was declared first comes first.
        """
        symbols = {symbol for value in values for symbol in value.free_symbols}
        found = set(map(self._lookup, symbols))
        if any(isinstance(symbol, Name) and "." in symbol.name for symbol in symbols):
            sums = (total for value in values for total in value.atoms(sp.Sum))
            summed = {self._lookup(index) for total in sums for index in total.variables}
            for graph in self._all(Graph):
                if any(symbols.intersection(way._symbols) for way in (graph, *graph._twin)):
                    found |= {self._lookup(graph.edge)} - summed
        if not any(isinstance(item, d.Index) for item in found):
            return None
        left = {index.symbol: index for index in self._all(d.Index) if index in found}
        orders = [
            [key for key in dict.fromkeys(element.indices) if key in left]
            for value in values
            for element in value.atoms(sp.Indexed)
        ]
        pairs = {pair for order in orders for pair in combinations(order, 2)}
        axes = []
        while left:
            free = (x for x in left if not any((other, x) in pairs for other in left))
            axes.append(left.pop(next(free, next(iter(left)))))
        return d.family_over(axes)

    def _state_of(self, cell: object) -> d.Declaration | None:
        if isinstance(cell, sp.IndexedBase | Slice):
            raise ModelError(f"{cell} is a whole array: {how_to_index(cell)}")
        return self._lookup(cell.base.label if isinstance(cell, sp.Indexed) else cell)


def _symbol_of(declared: d.Declaration | None) -> Any:
    if isinstance(declared, d.Observable):
        return declared.expression if declared.array is None else declared.array
    return declared if isinstance(declared, Graph) else getattr(declared, "symbol", None)
