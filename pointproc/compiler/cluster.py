"""The cluster form of a linear Hawkes process: which events have offspring where, by what kernel.

Signs are left to the engine, which knows the values of the parameters.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.symbols import Name, age, t
from ..model.terms import History
from . import circuit as c
from . import schema as s
from .calculus import slope_routine
from .circuit import Node
from .kernels import closed_form, exponentials, step_edges
from .linear import LinearRate
from .model_lowering import ModelLowering
from .routes import route_of
from .scope import LoweringError, Scope

_LINK = c.SOURCE | c.MEMBER | c.EDGE


def lower_cluster(
    lowering: ModelLowering, rates: Mapping[d.Process, LinearRate | None]
) -> s.Cluster | None:
    """None if one of the rates, which are all those outside the tables, is not linear."""
    linear = {process: rate for process, rate in rates.items() if rate is not None}
    if len(linear) < len(rates):
        return None
    influences = [x for jump, rate in linear.items() for x in _influences(lowering, jump, rate)]
    return s.Cluster(influences, lowering.histories.is_read)


def _influences(
    lowering: ModelLowering, jump: d.Process, rate: LinearRate
) -> Iterator[s.Influence]:
    """One for a baseline that varies, and one for all the terms that share a source and a route."""
    scope, target = lowering.scope(jump.over), lowering.numbers[jump.name]
    if not lowering.circuit.is_fixed(lowering.lower(rate.baseline, scope)):
        kernels = _Kernels(lowering, scope, t, c.MEMBER).of(rate.baseline)
        yield s.Influence(None, target, "All", *kernels)
    elif not rate.weighted_terms():
        return
    bodies: dict[tuple[Name | None, str], Expression] = {}
    for coefficient, term in rate.terms:
        key = term.node, term.process
        bodies[key] = bodies.get(key, sp.S.Zero) + coefficient * term.kernel
    for (node, source), body in bodies.items():
        route = route_of(lowering, History(body, node, source), scope)
        tabulated = c.MEMBER if route.kind == "All" else _LINK if route.is_stored else 0
        kernels = _Kernels(lowering, route.scope, age, tabulated).of(body)
        way = route.encoded(lowering.graphs)
        yield s.Influence(lowering.numbers[source], target, way, *kernels)


@dataclass(frozen=True)
class _Kernels:
    lowering: ModelLowering
    scope: Scope
    clock: Expression
    """What the kernel is a function of: the age, or for a baseline the time."""
    tabulated: int
    """What the links that the engine can list differ in."""

    def of(self, body: Expression) -> tuple[list[s.Kernel], s.Kernel]:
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
            constant, varying = shape.as_independent(self.clock, as_Add=True)
            terms = [*sp.Add.make_args(varying), *([constant] if constant != 0 else [])]
            return [summand for term in terms for summand in self._summands(scale * term)]
        traces = exponentials(body) if self.clock == age else None
        if traces is None or len(traces) == 1:
            return [body]
        return [x * age**order * sp.exp(-decay * age) for (order, decay), x in traces.items()]

    def _lower(self, expression: Expression) -> Node:
        return self.lowering.lower(expression, self.scope)

    def _reads(self, expression: Expression) -> int:
        return self.lowering.circuit.reads[self._lower(expression)] & ~c.PARAMETER

    def _kernel(self, product: Expression) -> s.Kernel:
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
        form: tuple[s.Form, list[Expression]] | None,
    ) -> s.Kernel:
        circuit, routine = self.lowering.circuit, self.lowering.assembler.routine

        def is_of_link(node: Node) -> bool:
            return circuit.is_fixed(node) and not circuit.variables[node]

        root, brought = self._lower(profile), self._lower(sp.Mul(*amplitude))
        columns = [x for x in circuit.outermost([root], is_of_link) if not circuit.is_uniform(x)]
        variables = [circuit.input(c.EDGE) for _ in columns]
        root = circuit.replaced(root, dict(zip(columns, variables, strict=True)))
        slope = slope_routine(self.lowering, root)
        breaks = sorted(map(self._lower, step_edges(profile) or ()))
        return s.Kernel(
            amplitude=routine(brought),
            amplitude_is_marked=bool(circuit.reads[brought] & c.MARK),
            spread=routine(self._lower(sp.Mul(*spread))),
            profile=routine(root),
            profile_is_marked=bool(circuit.reads[root] & c.MARK),
            slope=slope,
            columns=routine(*columns),
            variables=variables,
            breaks=routine(*filter(circuit.is_uniform, breaks)),
            form=form and (form[0], routine(*map(self._lower, form[1]))),
        )
