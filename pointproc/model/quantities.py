"""The calls that declare what expressions are made of: parameters, state, indices and graphs."""

import math
import operator
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
import sympy as sp

from ..errors import ModelError
from ..nodes import in_order
from . import declarations as d
from .arguments import Expression, as_expression, as_sequence, as_values, declaring_line
from .graph import Graph
from .laws import Fixed, Hazard, Law
from .namespace import Namespace
from .reports import Report
from .slices import Shaped
from .symbols import Array, Name, edge_symbols

LARGEST_FAMILY = 2**31 - 1

_DOMAINS = {d.Parameter: "real", d.Count: "count", d.Variable: "variable"}


class Quantities(Namespace):
    def parameter(self, name: str, value: object) -> Expression:
        """A constant that a run can change. An expression of parameters follows them."""
        return self._quantity(d.Parameter, name, value)

    def parameters(self, /, **values: object) -> tuple[Expression, ...]:
        return tuple(self.parameter(name, value) for name, value in values.items())

    def count(self, name: str, initial: object, shape: object = ()) -> Expression:
        """A non-negative integer state.

        `initial` is a number, an array, an expression of parameters, or a law that each run draws
        from. One number or law fills an array of the given `shape`. A law may read earlier
        states, and with free indices it differs by element.
        """
        return self._quantity(d.Count, name, initial, shape)

    def counts(self, /, **initial: object) -> tuple[Expression, ...]:
        return tuple(self.count(name, value) for name, value in initial.items())

    def variable(self, name: str, initial: object, shape: object = ()) -> Expression:
        """A real state, constant between events unless it has a flow. It starts as a count does."""
        return self._quantity(d.Variable, name, initial, shape)

    def sparse(self, name: str, default: float = 0) -> Expression:
        """State keyed by unbounded integers. Only what differs from `default` is stored."""
        values = as_sequence(default, f"the default of {name!r}")
        if values.size != 1:
            raise ModelError(f"the default of {name!r} must be one number")
        symbol = Array(self._name(name, "variable"))
        return self._add(d.Sparse(name, declaring_line(), symbol, float(values[0]))).symbol

    def index(self, name: str, size: int) -> Expression:
        """An index from 0 to `size - 1`, to write a family of processes over."""
        try:
            size = operator.index(size)
        except TypeError:
            raise ModelError(f"the size of {name!r} must be an integer, not {size!r}") from None
        if not 0 <= size <= LARGEST_FAMILY:
            raise ModelError(f"the size of {name!r} is {size}, and must be from 0 to 2**31 - 1")
        return self._index(name, size)

    def graph(self, name: str, edges: object, nodes: Iterable[Hashable] | None = None) -> Graph:
        """A directed graph. In a matrix, `edges[s, t]` is the weight with which s acts on t.

        `nodes` lists the labels of the nodes in the order in which to number them. Without it
        they keep the order of `edges`, also where the labels are integers.
        """
        self._name(name)
        given = in_order(edges, nodes)
        node, edge = (
            self._index(f"{name}.node", given.size),
            self._index(f"{name}.edge", len(given)),
        )
        _, source, target, weight, _ = edge_symbols(node)
        return self._add(Graph(name, declaring_line(), given, node, edge, source, target, weight))

    def mark(self, name: str, law: Law | None = None) -> Expression:
        """A random value that a process draws at each of its events.

        One that a schedule reads from its events needs no law.
        """
        law = None if law is None else _law_of_values(law, f"mark {name!r}")
        return self._add(d.Mark(name, declaring_line(), self._name(name), law)).symbol

    def signal(
        self,
        name: str,
        times: object,
        values: object,
        interpolation: Literal["previous", "linear"] = "previous",
    ) -> Expression:
        """A measured function of `pp.t`. Its end values hold outside `times`.

        `signal.subs(pp.t, pp.t - d)` is its value `d` earlier.
        """
        knots = as_sequence(times, f"the times of {name!r}")
        heights = as_sequence(values, f"the values of {name!r}")
        if knots.size != heights.size or not knots.size:
            raise ModelError(f"signal {name!r} has {knots.size} times and {heights.size} values")
        if (np.diff(knots) <= 0).any():
            raise ModelError(f"the times of signal {name!r} must increase")
        if interpolation not in ("previous", "linear"):
            raise ModelError(f"interpolation is 'previous' or 'linear', not {interpolation!r}")
        symbol = self._name(name, interpolation)
        signal = d.Signal(name, declaring_line(), symbol, knots, heights, interpolation)
        return self._add(signal).symbol

    def observe(self, name: str, expression: object) -> Expression:
        """An output that is saved like a state.

        An array, such as `X.sum(axis=0)`, keeps its shape. So does an expression with free
        indices, which has an axis for each, in the order in which they index its arrays.
        """
        if isinstance(expression, Shaped):
            array = expression._whole()
            over = self._own_indices(self._claim(name), array.shape)
            element = array.at([index.symbol for index in over])
            self._add(d.Observable(name, declaring_line(), element, d.family_over(over), array))
            return expression
        value = as_expression(expression, f"observable {name!r}")
        return self._add(d.Observable(name, declaring_line(), value)).expression

    def report(self, name: str, law: Law) -> None:
        """What is measured, as a law of the state. With free indices it is an array.

        `pp.filter` weighs given measurements by it. A run draws one at each saved time, which does
        not change its path. The law may read `pp.since_report`.
        """
        law = _law_of_values(law, f"report {name!r}")
        over = self._free_family(list(law.arguments.values()))
        self._add(Report(name, declaring_line(), law, over))

    def _index(self, name: str, size: int) -> Name:
        symbol = Name(self._claim(name), self._owner, "natural", size)
        return self._add(d.Index(name, declaring_line(), symbol, size)).symbol

    def _own_indices(self, name: str, shape: Sequence[int]) -> list[d.Index]:
        """Indices along the axes of an array, which nothing else has."""
        symbols = (Name(f"{name}[{k}]", self._owner, "natural") for k in range(len(shape)))
        return [d.Index(x.name, "", x, size) for x, size in zip(symbols, shape, strict=True)]

    def _quantity(
        self, kind: type[d.Quantity], name: str, value: object, shape: object = ()
    ) -> Expression:
        label, what = self._name(name, _DOMAINS[kind]), f"the value of {name!r}"
        wanted, formula, law, over = _as_shape(shape, name), None, None, None
        if isinstance(value, sp.Expr) and value.free_symbols and not isinstance(value, Shaped):
            # A formula is worked out once for all runs, and for one number.
            is_random = any(getattr(self._lookup(x), "law", None) for x in value.free_symbols)
            varies = wanted or is_random or self._free_family([value])
            is_plain = kind is d.Parameter or not varies
            formula, value = (value, 0) if is_plain else (None, Fixed(value))
        if isinstance(value, Law):
            if kind is d.Parameter:
                raise ModelError(
                    f"parameter {name!r} cannot be drawn from a law: declare it with m.variable, "
                    "or give an ensemble its values with sweep="
                )
            law, value = _law_of_values(value, what), 0
            over = self._free_family(list(law.arguments.values()))
            if over is not None and wanted not in ((), over.shape):
                raise ModelError(
                    f"{what} has the free indices {over.name} of the shape {over.shape}, "
                    f"and shape={wanted}"
                )
            wanted = wanted if over is None else over.shape
        values = as_values(value, what, natural=kind is d.Count)
        if kind is d.Variable and not np.isfinite(values).all():
            raise ModelError(f"{what} must be finite")
        if wanted:
            try:
                values = np.broadcast_to(values, wanted)
            except ValueError:
                raise ModelError(
                    f"{what} has the shape {values.shape}, and shape={wanted}"
                ) from None
        symbol = Array(label, shape=values.shape) if values.ndim else label
        return self._add(kind(name, declaring_line(), symbol, values, formula, law, over)).symbol


def _as_shape(shape: Any, name: str) -> tuple[int, ...]:
    try:
        sizes = tuple(map(operator.index, shape if isinstance(shape, Iterable) else [shape]))
    except TypeError:
        sizes = (-1,)
    if any(size < 0 for size in sizes) or math.prod(sizes) > LARGEST_FAMILY:
        raise ModelError(
            f"the shape of {name!r} must be whole numbers from 0, with a product below 2**31, "
            f"and not {shape!r}"
        )
    return sizes


def _law_of_values(law: object, user: str) -> Law:
    checked = checked_law(law, user, waiting=False)
    if isinstance(checked, Hazard):
        raise ModelError(f"{user}: pp.Hazard is a law for clocks and delays")
    return checked


def checked_law(law: object, user: str, *, waiting: bool) -> Law:
    if not isinstance(law, Law):
        raise ModelError(f"{user} needs a law, such as pp.Fixed(2) or pp.Gamma(2, 1), not {law!r}")
    law._check(user, waiting=waiting)
    return law
