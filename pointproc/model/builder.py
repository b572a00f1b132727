"""The calls that declare what happens in a model: processes, flows and stops."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import sympy as sp

from ..errors import ModelError, suggest
from ..events import Events
from . import declarations as d
from .arguments import as_condition, as_expression, declaring_line
from .graph import Graph
from .laws import Law
from .quantities import Quantities, checked_law
from .timetables import as_pending, as_times, columns_of, rows_of


class Builder(Quantities):
    """The declaring half of `Model`."""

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
        law = checked_law(law, f"clock {name!r}", waiting=True)
        enabled = None if when is None else as_condition(when, f"the condition of {name!r}")
        origin = None if since is None else as_expression(since, f"since= of {name!r}")
        self._add(d.Clock(*self._process(name, over, effect, marks), law, enabled, memory, origin))

    def delayed(
        self,
        name: str,
        after: str,
        delay: Law,
        effect: Mapping[Any, object] | None = None,
        *,
        via: Graph | None = None,
        pending: object = None,
    ) -> None:
        """Each event of `after` schedules one event `delay` later, with its member and marks.

        With `via`, it schedules one for each edge out of its member. The members are then the
        edges, and the delay and the effect may read the current edge.

        `pending` events are under way at the start, each with a fresh delay and fresh marks. It is
        a number, an expression such as the count of those that wait, or an array by member.
        """
        cause = self._declared.get(after) if isinstance(after, str) else None
        if not isinstance(cause, d.Process):
            known = (process.name for process in self._all(d.Process))
            raise ModelError(
                f"{name!r} follows {after!r}, which is no process so far. {suggest(after, known)}"
            )
        law, over = checked_law(delay, f"the delay of {name!r}", waiting=True), cause.over
        if via is not None:
            if not isinstance(via, Graph):
                raise ModelError(f"via must be a graph that m.graph returned, not {via!r}")
            if cause.shape != (via.size,):
                raise ModelError(
                    f"{name!r} needs a member of {after!r} at each of the {via.size} nodes: "
                    f"declare that with over={via.node}"
                )
            over = self._over(via.edge, name)
        if pending is not None:
            _require_laws(cause.marks, f"the pending events of {name!r}")
            pending = as_pending(pending, name, over)
        head = name, declaring_line(), over, self._effect(effect, name), cause.marks
        self._add(
            d.Delayed(*head, after, law, via=None if via is None else via.name, pending=pending)
        )

    def trigger(
        self,
        name: str,
        effect: Mapping[Any, object] | None = None,
        *,
        at: object = None,
        when: object = None,
        marks: object = (),
        over: object = None,
    ) -> None:
        """Fires at the times `at`, or each time that `when` turns from false to true.

        Times may be expressions of parameters, and differ by member. An infinite one never comes.
        """
        if (at is None) == (when is None):
            raise ModelError(f"trigger {name!r} needs one of at= and when=")
        times = None if at is None else as_times(at, name)
        condition = None if when is None else as_condition(when, f"the condition of {name!r}")
        self._add(d.Trigger(*self._process(name, over, effect, marks), times, condition))

    def schedule(
        self,
        name: str,
        events: Events,
        effect: Mapping[Any, object] | None = None,
        *,
        marks: object = (),
        over: object = None,
    ) -> None:
        """Fires at the times and members of some events, in their order.

        Of `marks`, those that the events carry are read from them, and the others are drawn. If
        the events are of several processes, it takes those of its own name.
        """
        family, listed = self._over(over, name), self._marks(marks, name)
        rows = rows_of(events, self._claim(name), family)
        head = name, declaring_line(), family, self._effect(effect, name), listed
        columns, members = columns_of(rows, name, listed), rows.member.astype(np.int32)
        self._add(
            d.Schedule(*head, np.array(rows.time, float), None, members=members, columns=columns)
        )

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

    def _process(
        self, name: str, over: object, effect: object, marks: object
    ) -> tuple[str, str, d.Index | None, d.Assignments, tuple[d.Mark, ...]]:
        drawn = self._marks(marks, name)
        _require_laws(drawn, repr(name))
        assignments = self._effect(effect, name)
        return name, declaring_line(), self._over(over, name), assignments, drawn

    def _marks(self, marks: object, name: str) -> tuple[d.Mark, ...]:
        drawn: list[d.Mark] = []
        for symbol in marks if isinstance(marks, Iterable) else [marks]:
            mark = self._lookup(symbol)
            if not isinstance(mark, d.Mark) or mark in drawn:
                raise ModelError(
                    f"the marks of {name!r} are what m.mark returned, each once, and not {marks!r}"
                )
            drawn.append(mark)
        return tuple(drawn)

    def _over(self, over: object, name: str) -> d.Index | None:
        indices: list[d.Index] = []
        for symbol in over if isinstance(over, tuple | list) else () if over is None else [over]:
            index = self._lookup(symbol)
            if not isinstance(index, d.Index):
                raise ModelError(
                    f"{name!r} must be over an index (from m.index, or g.node or g.edge) or a "
                    f"tuple of them, not {over!r}"
                )
            if index in indices:
                raise ModelError(f"{name!r} is over {symbol} twice: declare a second index")
            indices.append(index)
        return d.family_over(indices)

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


def _require_laws(marks: Iterable[d.Mark], user: str) -> None:
    for mark in marks:
        if mark.law is None:
            raise ModelError(
                f"{user} would draw the mark {mark.name!r}, which has no law: give m.mark one"
            )
