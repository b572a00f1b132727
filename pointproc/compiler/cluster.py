"""The cluster form of a linear Hawkes process: who begets whom, and with what kernel.

Signs are left to the engine, which knows the values of the parameters.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import age, t
from ..model.terms import History
from . import circuit as c
from .calculus import NoDerivativeError, derivative
from .circuit import Node
from .kernels import exponentials, linear_parts, step_edges, straight_line
from .lowering import Lowering
from .routes import route_of
from .scope import LoweringError, Scope

_CLOCK = c.AGE | c.TIME
_LINK = c.SOURCE | c.MEMBER | c.EDGE


def lower_cluster(lowering: Lowering, order: list[d.Process], lowered: list[Any]) -> Any:
    """The engine's `Cluster`, or None if a rate is not linear. `lowered` are the processes."""
    jumps = [
        (process, kind["Jump"]["linear"])
        for process, (*_, kind) in zip(order, lowered, strict=True)
        if "Jump" in kind
    ]
    if any(linear is None for _, linear in jumps):
        return None
    influences = []
    for jump, (_, baseline_varies, terms) in jumps:
        if baseline_varies or terms:
            assert isinstance(jump, d.Jump)
            influences += _influences(lowering, jump, baseline_varies)
    return influences, lowering.histories.is_read


def _influences(lowering: Lowering, jump: d.Jump, baseline_varies: bool) -> list[Any]:
    """One for a baseline that varies, and one for all the terms that share a source and a route."""
    parts = linear_parts(jump.rate)
    assert parts is not None
    scope, target = lowering.scope(jump.over), lowering.numbers[jump.name]
    influences: list[Any] = []
    if baseline_varies:
        kernels = _Kernels(lowering, scope, t, c.MEMBER).of(parts[0])
        influences.append((None, target, "All", *kernels))
    bodies: dict[tuple[Any, str], Expression] = {}
    for coefficient, term in parts[1]:
        key = term.node, term.process
        bodies[key] = bodies.get(key, sp.S.Zero) + coefficient * term.kernel
    for (node, source), body in bodies.items():
        route = route_of(lowering, History(body, node, source), scope)
        tabulated = c.MEMBER if route.kind == "All" else _LINK if route.is_stored else 0
        way = route.kind if route.graph is None else {"Via": lowering.graphs.index(route.graph)}
        kernels = _Kernels(lowering, route.scope, age, tabulated).of(body)
        influences.append((lowering.numbers[source], target, way, *kernels))
    return influences


@dataclass(frozen=True)
class _Kernels:
    lowering: Lowering
    scope: Scope
    clock: Expression
    """What the kernel is a function of: the age, or for a baseline the time."""
    tabulated: int
    """What the links that the engine can list differ in."""

    def of(self, body: Expression) -> tuple[list[Any], Any]:
        """The summands of a kernel if it has several, and the whole."""
        try:
            summands = self._summands(body)
            if len(summands) == 1:
                return [], self._kernel(summands[0])
            return [self._kernel(summand) for summand in summands], self._kernel(body)
        except LoweringError:
            # A factor on its own can be beyond the range of a double.
            return [], self._assembled([], [], body, None)

    def _summands(self, body: Expression) -> list[Expression]:
        scale, shape = body.as_independent(self.clock, as_Add=False)
        if shape.is_Add:
            steady, varying = shape.as_independent(self.clock, as_Add=True)
            terms = [*sp.Add.make_args(varying), *([steady] if steady != 0 else [])]
            return [summand for term in terms for summand in self._summands(scale * term)]
        traces = exponentials(body) if self.clock == age else None
        if traces is None or len(traces) == 1:
            return [body]
        return [x * age**order * sp.exp(-decay * age) for (order, decay), x in traces.items()]

    def _reads(self, expression: Expression) -> int:
        node = self.lowering.lower(expression, self.scope)
        return self.lowering.circuit.reads[node] & ~c.PARAMETER

    def _kernel(self, product: Expression) -> Any:
        """A product as what an event brings, what is tabulated by link, and the rest."""
        amplitude, spread, rest = [], [], []
        for factor in sp.Mul.make_args(product):
            reads = self._reads(factor)
            if factor.is_Number and factor != 0 and not 1e-30 < abs(factor) < 1e30:
                rest.append(factor)
            elif reads and not reads & ~self.tabulated:
                spread.append(factor)
            elif not reads & ~(c.SOURCE | c.MARK):
                amplitude.append(factor)
            else:
                rest.append(factor)
        profile = sp.Mul(*rest)
        form = closed_form(profile) if self.clock == age else None
        if form is not None and any(self._reads(x) & ~self.tabulated for x in form[1]):
            form = None
        return self._assembled(amplitude, spread, profile, form)

    def _assembled(
        self,
        amplitude: list[Expression],
        spread: list[Expression],
        profile: Expression,
        form: tuple[str, list[Expression]] | None,
    ) -> Any:
        circuit, routine = self.lowering.circuit, self.lowering.assembler.routine

        def lower(expression: Expression) -> Node:
            return self.lowering.lower(expression, self.scope)

        def is_of_link(node: Node) -> bool:
            return circuit.is_fixed(node) and not circuit.variables[node]

        root, brought = lower(profile), lower(sp.Mul(*amplitude))
        columns = [x for x in circuit.outermost([root], is_of_link) if not circuit.is_uniform(x)]
        variables = [circuit.input(c.EDGE) for _ in columns]
        root = circuit.replaced(root, dict(zip(columns, variables, strict=True)))
        try:
            slope = routine(derivative(self.lowering, root, _CLOCK, lambda _: circuit.one))
        except NoDerivativeError:
            slope = None
        breaks = sorted(map(lower, step_edges(profile) or ()))
        return {
            "amplitude": routine(brought),
            "amplitude_is_marked": bool(circuit.reads[brought] & c.MARK),
            "spread": routine(lower(sp.Mul(*spread))),
            "profile": routine(root),
            "profile_is_marked": bool(circuit.reads[root] & c.MARK),
            "slope": slope,
            "columns": routine(*columns),
            "variables": variables,
            "breaks": routine(*filter(circuit.is_uniform, breaks)),
            "form": form and (form[0], routine(*map(lower, form[1]))),
        }


def closed_form(profile: Expression) -> tuple[str, list[Expression]] | None:
    """The engine's `Form` of a product of functions of the age, and its three arguments."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(profile)]
    line = straight_line(powers[0][0])
    if len(powers) == 1 and line is not None and line[1] != 0 and not powers[0][1].has(age):
        return "Power", [*line, powers[0][1]]
    order = sp.Add(*(exponent for base, exponent in powers if base == age))
    terms = exponentials(sp.Mul(*(base**exponent for base, exponent in powers if base != age)))
    if terms is None or len(terms) > 1 or order.has(age):
        return None
    ((more, decay), height), *_ = terms.items()
    return "Gamma", [height, order + more, decay]
