"""An intensity, split into the parts whose integrals have closed forms and the rest."""

import math
from dataclasses import dataclass, field

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.laws import Law
from ..model.special import GammaCumulative
from ..model.symbols import age
from ..model.terms import History
from . import circuit as c
from .circuit import Node
from .functions import Moment
from .kernels import closed_form, exponentials
from .law_formulas import applied
from .linear import linear_parts, linear_rate
from .members import has_changing_member, without_readers_factors
from .routes import Route, route_of
from .scope import Scope
from .sensitivity import Sensitivities

MOVING = c.VARYING | c.AGE

_LENGTH = sp.Dummy("length", real=True)


@dataclass
class Integral:
    """The parts of one process's intensity, as the engine's `Scoring` has them, each a sum."""

    lowering: Sensitivities
    process: d.Process
    length: Node
    rate: list[Node] = field(default_factory=list)
    stretch: list[Node] = field(default_factory=list)
    primitive: list[Node] = field(default_factory=list)
    rest: list[Node] = field(default_factory=list)
    cheap: list[Node] = field(default_factory=list)
    """The rate without the kernels that have a primitive."""
    signs: list[Node] = field(default_factory=list)
    """Each is negative if one of those may be."""
    is_whole: bool = True

    def switched(self, node: Node) -> Node:
        user = f"the rate of {self.process.name!r}"
        return self.lowering.watches.switched(self.lowering.smooth(node), self.process.size, user)

    def add_rate(self, rate: Expression, scope: Scope) -> None:
        lowering, circuit = self.lowering, self.lowering.circuit
        # The linear form has the history terms that the program keeps anyway.
        form = linear_rate(lowering, self.process) if isinstance(self.process, d.Jump) else None
        if form is not None:
            self._add_unsplit(self.switched(lowering.lower(form.baseline, scope)))
            for term in form.weighted_terms():
                self._add_term(circuit.one, term, scope)
            return
        for summand in sp.Add.make_args(rate):
            baseline, terms = linear_parts(summand) or (summand, [])
            self._add_unsplit(self.switched(lowering.lower(baseline, scope)))
            for coefficient, term in terms:
                self._add_term(self.switched(lowering.lower(coefficient, scope)), term, scope)

    def restrict(self, condition: Node) -> None:
        """Makes every part 0 where a node is, though it be no number there."""
        circuit = self.lowering.circuit
        for nodes in (self.rate, self.stretch, self.primitive, self.rest, self.cheap, self.signs):
            nodes[:] = [circuit.select(condition, node, circuit.zero) for node in nodes]

    def add_law(self, law: Law, hazard: Node, arguments: list[Node]) -> None:
        circuit = self.lowering.circuit
        if any(circuit.reads[argument] & MOVING for argument in arguments):
            self._add_unsplit(hazard)
            return

        def cumulative(at: Node) -> Node:
            value = self.lowering.lower(*applied(law._cumulative, "age", at, *arguments))
            return circuit.select(circuit.node("Less", circuit.zero, at), value, circuit.zero)

        self.rate.append(hazard)
        later = circuit.add(circuit.age, self.length)
        self.stretch.append(circuit.subtract(cumulative(later), cumulative(circuit.age)))

    def _add_unsplit(self, node: Node) -> None:
        circuit = self.lowering.circuit
        self.rate.append(node)
        self.cheap.append(node)
        if circuit.reads[node] & MOVING:
            self.rest.append(node)
        else:
            self.stretch.append(circuit.multiply(node, self.length))

    def _add_term(self, coefficient: Node, term: History, scope: Scope) -> None:
        lowering, circuit = self.lowering, self.lowering.circuit
        histories, whole = lowering.histories, lowering.smooth(lowering.lower(term, scope))
        if circuit.reads[coefficient] & MOVING or has_changing_member(lowering, term, scope):
            self._add_unsplit(self.switched(circuit.multiply(coefficient, whole)))
            return
        factor, term = without_readers_factors(lowering, term, scope)
        coefficient = circuit.multiply(coefficient, lowering.smooth(factor))
        route = route_of(lowering, term, scope)
        scale, traces, steps, stored = histories.split(route, term.kernel)
        for summand in traces:
            self._add_traces(coefficient, route, scale * summand)
        rest = [x for x in stored if not self._add_primitive(coefficient, route, scale * x)]
        for group in (steps, rest):
            node = histories.summed(route, scale * sp.Add(*group))
            self._add_unsplit(circuit.multiply(coefficient, node))

    def _add_traces(self, coefficient: Node, route: Route, kernel: Expression) -> None:
        """After a further `u`, `age**k` has become the sum of `C(k, j) age**j u**(k - j)`."""
        lowering, circuit = self.lowering, self.lowering.circuit
        scope = route.scope.binding({_LENGTH: self.length})
        node = circuit.multiply(coefficient, lowering.histories.summed(route, kernel))
        self.rate.append(node)
        self.cheap.append(node)
        for (order, decay), height in (exponentials(kernel) or {}).items():
            for power in range(order + 1):
                grown = math.comb(order, power) * _moment(order - power, decay, _LENGTH)
                trace = height * age**power * sp.exp(-decay * age)
                part = lowering.histories.weighted(route, lowering.lower(grown, scope), trace)
                self.stretch.append(circuit.multiply(coefficient, part))

    def _add_primitive(self, coefficient: Node, route: Route, kernel: Expression) -> bool:
        circuit, summed = self.lowering.circuit, self.lowering.histories.summed
        height, profile = sp.expand_power_base(kernel).as_independent(age, as_Add=False)
        known = _primitive(profile)
        if known is None:
            return False
        primitive, sign = known
        self.rate.append(circuit.multiply(coefficient, summed(route, kernel)))
        from_zero = height * sp.Piecewise((primitive, age > 0), (0, True))
        self.primitive.append(circuit.multiply(coefficient, summed(route, from_zero)))
        self.signs += [coefficient, summed(route, sp.Min(0, height, sign, evaluate=False))]
        self.is_whole &= circuit.is_fixed(coefficient) and not isinstance(self.process, d.Clock)
        return True


def _moment(power: int, decay: Expression, length: Expression) -> Expression:
    """The integral of `u**power * exp(-decay * u)` from 0 to `length`."""
    mean = sp.Rational(1, power + 1) if decay == 0 else Moment(power, -decay * length)
    return length ** (power + 1) * mean


def _primitive(profile: Expression) -> tuple[Expression, Expression] | None:
    """The integral of a function of the age from 0, and what is positive if that function is."""
    form = closed_form(profile)
    if form is None:
        return None
    if form[0] == "Gamma":
        height, order, decay = form[1]
        if order.is_Integer and order >= 0:
            return height * _moment(int(order), decay, age), height
        share = -expm1(-GammaCumulative(order + 1, decay * age))
        return height * sp.exp(sp.loggamma(order + 1)) / decay ** (order + 1) * share, height
    start, slope, power = form[1]
    if start == 0:
        if (power + 1).is_nonpositive:
            return None
        return age * (slope * age) ** power / sp.Max(power + 1, 0), slope
    # In this form it keeps its digits as the power passes through -1.
    logarithm = log1p(slope * age / start)
    return start ** (power + 1) / slope * logarithm * Moment(0, (power + 1) * logarithm), start
