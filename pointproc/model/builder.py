"""The calls with which a user declares a model."""

import operator
import uuid
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, Literal, TypeVar, cast

import numpy as np
import sympy as sp

from ..errors import ModelError, suggest
from ..nodes import in_order
from . import declarations as d
from .arguments import (
    Expression,
    as_condition,
    as_expression,
    as_sequence,
    as_values,
    declaring_line,
)
from .graph import Graph
from .laws import Hazard, Law
from .symbols import Array, Name, edge_symbols
from .typesetting import typeset

LARGEST_FAMILY = 2**31 - 1

_DOMAINS = {d.Parameter: "real", d.Count: "count", d.Variable: "variable"}
_Kind = TypeVar("_Kind", bound=d.Declaration)


class Builder:
    """The declaring half of `Model`. All names, those of processes too, share one namespace."""

    def __init__(self, name: str | None = None) -> None:
        if name is not None and not isinstance(name, str):
            raise TypeError(f"a model's name must be a string, not {name!r}")
        self.name = name
        self._owner = uuid.uuid4().int
        self._declared: dict[str, d.Declaration] = {}

    def parameter(self, name: str, value: object) -> Expression:
        """A constant that a run can change. An expression of parameters follows them."""
        return self._quantity(d.Parameter, name, value)

    def parameters(self, /, **values: object) -> tuple[Expression, ...]:
        return tuple(self.parameter(name, value) for name, value in values.items())

    def count(self, name: str, initial: object) -> Expression:
        """A non-negative integer state."""
        return self._quantity(d.Count, name, initial)

    def counts(self, /, **initial: object) -> tuple[Expression, ...]:
        return tuple(self.count(name, value) for name, value in initial.items())

    def variable(self, name: str, initial: object) -> Expression:
        """A real state, constant between events unless it has a flow."""
        return self._quantity(d.Variable, name, initial)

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
        _, source, target, weight = edge_symbols(node)
        return self._add(Graph(name, declaring_line(), given, node, edge, source, target, weight))

    def mark(self, name: str, law: Law) -> Expression:
        """A random value that a process draws at each of its events."""
        law = _checked_law(law, f"mark {name!r}", waiting=False)
        if isinstance(law, Hazard):
            raise ModelError(f"mark {name!r}: pp.Hazard is a law for clocks and delays")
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
        """An output that is saved like a state; with a free index, one value for each of it."""
        value = as_expression(expression, f"observable {name!r}")
        return self._add(d.Observable(name, declaring_line(), value)).expression

    def jump(
        self,
        name: str,
        rate: object,
        effect: Mapping[Any, object] | None = None,
        *,
        marks: object = (),
        over: object = None,
        bound: d.Bound | None = None,
    ) -> None:
        """A process that fires with conditional intensity `rate`."""
        if bound is not None and not isinstance(bound, d.Bound):
            raise ModelError(f"the bound of {name!r} must be a pp.Bound, not {bound!r}")
        intensity = as_expression(rate, f"the rate of {name!r}")
        self._add(d.Jump(*self._process(name, over, effect, marks), intensity, bound))

    def reaction(
        self,
        reactants: object,
        products: object,
        k: object,
        *,
        name: str | None = None,
        over: object = None,
    ) -> None:
        """Mass action: the rate is `k` times the product of C(count, order) over the reactants."""
        if name is None:
            name = equation = f"{reactants} -> {products}"
            number = len(self._declared)
            while name in self._declared:
                name, number = f"{equation} ({number})", number + 1
        constant = as_expression(k, f"the constant of {name!r}")
        sides = self._side(reactants, name), self._side(products, name)
        self._add(d.Reaction(*self._process(name, over, None, ()), *sides, constant))

    def clock(
        self,
        name: str,
        law: Law,
        effect: Mapping[Any, object] | None = None,
        *,
        when: object = None,
        memory: Literal["restart", "resume"] = "restart",
        since: object = None,
        marks: object = (),
        over: object = None,
    ) -> None:
        """A process that fires at an age drawn from `law`, and is enabled while `when` holds.

        Its age starts at 0 when it is enabled and after it fires. `memory="resume"` keeps the age
        while it is disabled; `since` gives the time that the age counts from instead.
        """
        if memory not in ("restart", "resume"):
            raise ModelError(f"the memory of {name!r} is 'restart' or 'resume', not {memory!r}")
        if since is not None and memory == "resume":
            raise ModelError(f"clock {name!r}: since= fixes the age, so it has no age to resume")
        law = _checked_law(law, f"clock {name!r}", waiting=True)
        enabled = None if when is None else as_condition(when, f"the condition of {name!r}")
        origin = None if since is None else as_expression(since, f"since= of {name!r}")
        self._add(d.Clock(*self._process(name, over, effect, marks), law, enabled, memory, origin))

    def delayed(
        self, name: str, after: str, delay: Law, effect: Mapping[Any, object] | None = None
    ) -> None:
        """Each event of `after` schedules one event `delay` later, with its member and marks."""
        cause = self._declared.get(after) if isinstance(after, str) else None
        if not isinstance(cause, d.Process):
            known = (process.name for process in self._all(d.Process))
            raise ModelError(
                f"{name!r} follows {after!r}, which is no process so far. {suggest(after, known)}"
            )
        law = _checked_law(delay, f"the delay of {name!r}", waiting=True)
        assignments, line = self._effect(effect, name), declaring_line()
        self._add(d.Delayed(name, line, cause.over, assignments, cause.marks, after, law))

    def trigger(
        self,
        name: str,
        effect: Mapping[Any, object] | None = None,
        *,
        at: object = None,
        when: object = None,
        over: object = None,
    ) -> None:
        """Fires at the times `at`, or each time that `when` turns from false to true."""
        if (at is None) == (when is None):
            raise ModelError(f"trigger {name!r} needs one of at= and when=")
        times = None if at is None else np.sort(as_sequence(at, f"the times of {name!r}"))
        condition = None if when is None else as_condition(when, f"the condition of {name!r}")
        self._add(d.Trigger(*self._process(name, over, effect, ()), times, condition))

    def flow(self, x: object, drift: object, *, noise: object = None, over: object = None) -> None:
        """`dx = drift dt + noise dW` (Itô) between events."""
        if not isinstance(self._state_of(x), d.Variable):
            raise ModelError(f"a flow moves a variable or one of its elements, and not {x}")
        name = f"d{x}/dt"
        if name in self._declared:
            raise ModelError(f"{x} already has a flow, from {self._declared[name].line}")
        slope = as_expression(drift, f"the drift of {x}")
        spread = None if noise is None else as_expression(noise, f"the noise of {x}")
        self._add(d.Flow(name, declaring_line(), x, slope, spread, self._over(over, name)))

    def stop_when(self, condition: object) -> None:
        """End the run at the moment that the condition holds."""
        holds = as_condition(condition, "the condition of stop_when")
        name = f"stop_when({holds})"
        if name not in self._declared:
            self._add(d.Stop(name, declaring_line(), holds))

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

    def _index(self, name: str, size: int) -> Name:
        symbol = Name(self._claim(name), self._owner, "natural", size)
        return self._add(d.Index(name, declaring_line(), symbol, size)).symbol

    def _add(self, declaration: _Kind) -> _Kind:
        self._declared[self._claim(declaration.name)] = declaration
        return declaration

    def _lookup(self, symbol: object) -> d.Declaration | None:
        if not isinstance(symbol, Name):
            return None
        if symbol.owner != self._owner and symbol.owner:
            raise ModelError(f"{symbol} is a symbol of another model: declare it in this one")
        return self._declared.get(symbol.name) if symbol.owner else None

    def _state_of(self, cell: object) -> d.Declaration | None:
        if isinstance(cell, sp.IndexedBase):
            raise ModelError(f"{cell} is a whole array: give it an index, as in {cell}[i]")
        return self._lookup(cell.base.label if isinstance(cell, sp.Indexed) else cell)

    def _quantity(self, kind: type[d.Quantity], name: str, value: object) -> Expression:
        label = self._name(name, _DOMAINS[kind])
        formula = None
        if isinstance(value, sp.Expr) and value.free_symbols:
            formula, value = value, 0
        values = as_values(value, f"the value of {name!r}", natural=kind is d.Count)
        if kind is d.Variable and not np.isfinite(values).all():
            raise ModelError(f"the value of {name!r} must be finite")
        symbol = Array(label, shape=values.shape) if values.ndim else label
        return self._add(kind(name, declaring_line(), symbol, values, formula)).symbol

    def _process(
        self, name: str, over: object, effect: object, marks: object
    ) -> tuple[str, str, d.Index | None, d.Assignments, tuple[d.Mark, ...]]:
        drawn: list[d.Mark] = []
        for symbol in marks if isinstance(marks, Iterable) else [marks]:
            mark = self._lookup(symbol)
            if not isinstance(mark, d.Mark) or mark in drawn:
                raise ModelError(
                    f"the marks of {name!r} are what m.mark returned, each once, and not {marks!r}"
                )
            drawn.append(mark)
        assignments = self._effect(effect, name)
        return name, declaring_line(), self._over(over, name), assignments, tuple(drawn)

    def _over(self, over: object, name: str) -> d.Index | None:
        index = self._lookup(over)
        if over is not None and not isinstance(index, d.Index):
            raise ModelError(
                f"{name!r} must be over an index (from m.index, or g.node or g.edge), not {over!r}"
            )
        return index if isinstance(index, d.Index) else None

    def _effect(self, effect: object, name: str) -> d.Assignments:
        if effect is None:
            return ()
        if not isinstance(effect, Mapping):
            raise ModelError(f"the effect of {name!r} must be {{state: new value}}, not {effect!r}")
        for cell in effect:
            if not isinstance(self._state_of(cell), d.Count | d.Variable | d.Sparse):
                raise ModelError(
                    f"the effect of {name!r} assigns to {cell!r}, "
                    "which is not a count, a variable or sparse state"
                )
        return tuple(
            (cell, as_expression(value, f"the new value of {cell} in {name!r}"))
            for cell, value in effect.items()
        )

    def _side(self, side: object, name: str) -> d.Side:
        total = as_expression(side, f"a side of {name!r}")
        if total.is_zero:
            return ()
        terms = [term.as_coeff_Mul() for term in sp.Add.make_args(total)]
        for order, species in terms:
            whole = order > 0 and order.is_finite and float(order).is_integer()
            if not whole or not isinstance(self._state_of(species), d.Count):
                raise ModelError(
                    f"a side of reaction {name!r} must be 0 or a sum of counts with positive whole "
                    f"coefficients, such as 2 * A + B, and holds {order * species}"
                )
        return tuple((species, int(order)) for order, species in terms)


def _checked_law(law: object, user: str, *, waiting: bool) -> Law:
    if not isinstance(law, Law):
        raise ModelError(f"{user} needs a law, such as pp.Fixed(2) or pp.Gamma(2, 1), not {law!r}")
    law._check(user, waiting=waiting)
    return law
