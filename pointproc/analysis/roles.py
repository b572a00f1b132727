"""What each free parameter does in a model, as far as its formulas show it.

This only suggests where a search should start. What it misses, the search must find by itself.
"""

from collections.abc import Iterable, Iterator, Set
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ..model import declarations as d
from ..model.arguments import Expression
from ..model.laws import Exponential, Hazard
from ..model.namespace import Namespace
from ..model.symbols import Name, age, t
from ..model.terms import History, Term, names_in
from .blocks import Places
from .free import Free

Part = tuple[int, int]
"""Where a parameter, or one element that is named by its number, starts and ends in the vector."""


class Amplitude(NamedTuple):
    """Parameters to which a summand of a rate is proportional."""

    places: Places
    process: str
    may_vanish: bool
    """Whether it weighs a covariate, which may be negative, beside a constant baseline."""


class Timescale(NamedTuple):
    """Parameters that say how long the effect of an event lasts."""

    places: Places
    powers: Any
    """The power of time that is the unit of each: 1 for a duration, and -1 for a decay rate."""
    kernel: Places
    """All parameters of the kernels that they are in."""
    weights: Places
    """Those to which these kernels are proportional."""


class Roles:
    """`given` are the parameters that do not follow their formulas."""

    def __init__(self, model: Namespace, free: Free, given: Set[str]) -> None:
        self._free, self._model = free, model
        derived = (p for p in model._all(d.Parameter) if p.name not in given | set(free.spans))
        self._formulas = [(p.symbol, p.formula) for p in derived if p.formula is not None]
        rates = {p.name: self._expanded(rate) for p in model._all(d.Process) for rate in _rate(p)}
        flows = [self._expanded(flow.drift) for flow in model._all(d.Flow)]
        effects = (self._expanded(x) for p in model._all(d.Process) for _, x in p.effect)
        self._inner = {part for x in (*flows, *effects) for part in self._parts(x)}
        self._inner.update(part for rate in rates.values() for part in self._nonlinear(rate))
        self.amplitudes = [x for name, rate in rates.items() for x in self._amplitudes(name, rate)]
        kernels = [
            kernel
            for rate in rates.values()
            for term in sorted(rate.atoms(History), key=sp.default_sort_key)
            for kernel in self._kernels(term.body)
        ]
        self.timescales = _joined(kernels)
        self.is_linear = self._among(each.places for each in self.amplitudes)
        self.is_timescale = self._among(each.places for each in self.timescales)
        self.is_weight = self._among(each.weights for each in self.timescales)
        in_kernels = self._among(each.kernel for each in self.timescales)
        self.is_exponent = in_kernels & ~(self.is_timescale | self.is_weight)
        """The other parameters of kernels, which trade linearly against logarithms of weights."""

    def _among(self, places: Iterable[Places]) -> NDArray[np.bool_]:
        chosen = np.zeros(len(self._free.cells), bool)
        for each in places:
            chosen[each] = True
        return chosen

    def _expanded(self, expression: Expression) -> Expression:
        for symbol, formula in reversed(self._formulas):
            expression = expression.xreplace({symbol: formula})
        return expression

    def _part(self, expression: Expression) -> Part | None:
        """That of a free parameter or an element of one."""
        is_element = isinstance(expression, sp.Indexed)
        symbol = expression.base.label if is_element else expression
        if not (isinstance(symbol, Name) and symbol.owner and symbol.name in self._free.places):
            return None
        whole, axes = self._free.places[symbol.name], self._free.spans[symbol.name].axes
        if is_element and all(index.is_Integer for index in expression.indices):
            indices = tuple(map(int, expression.indices))
            first = whole.start + int(np.ravel_multi_index(indices, axes, mode="wrap"))
            return first, first + 1
        return whole.start, whole.stop

    def _parts(self, expression: Expression) -> Iterator[Part]:
        if part := self._part(expression):
            yield part
        else:
            for inner in expression.parts if isinstance(expression, Term) else expression.args:
                yield from self._parts(inner)

    def _nonlinear(self, expression: Expression) -> Iterator[Part]:
        """The parameters that stand within a function or a power."""
        if self._part(expression) is None:
            inner = expression.args if expression.is_Mul else _summands(expression)
            if inner is None:
                yield from self._parts(expression)
            for each in inner or ():
                yield from self._nonlinear(each)

    def _factors(self, expression: Expression, inner: Set[Part]) -> list[tuple[Part, Expression]]:
        """For each summand a parameter to which it is proportional, with what that multiplies."""
        if part := self._part(expression):
            return [] if part in inner else [(part, sp.S.One)]
        if not expression.is_Mul:
            found = [x for each in _summands(expression) or () for x in self._factors(each, inner)]
            return [(part, age) for part, _ in found] if isinstance(expression, Term) else found
        for factor in sorted(expression.args, key=lambda x: self._part(x) is None):
            if found := self._factors(factor, inner):
                rest = [x for x in expression.args if x is not factor]
                return [(part, sp.Tuple(more, *rest)) for part, more in found]
        return []

    def _amplitudes(self, process: str, rate: Expression) -> Iterator[Amplitude]:
        kinds = {part: self._kind(rest) for part, rest in self._factors(rate, self._inner)}
        for part, kind in kinds.items():
            may_vanish = kind == "covariate" and "constant" in kinds.values()
            yield Amplitude(np.arange(*part), process, may_vanish)

    def _kind(self, rest: Expression) -> str:
        if rest.has(age, Term):
            return "history"
        read = (self._model._declared.get(symbol.name) for symbol in names_in(rest))
        varies = rest.has(t) or any(isinstance(item, d.Signal | d.Variable) for item in read)
        return "covariate" if varies else "constant"

    def _kernels(self, body: Expression) -> Iterator[Timescale]:
        scale, shape = body.as_independent(age, as_Add=False)
        for summand in sp.Add.make_args(shape):
            powers: dict[Part, float] = {}
            self._degree(summand, powers)
            kernel = sp.Mul(scale, summand)
            weights = self._factors(kernel, set(self._nonlinear(kernel)))
            if powers:
                yield _timescale(powers, self._parts(kernel), (part for part, _ in weights))

    def _degree(self, expression: Expression, powers: dict[Part, float]) -> float:
        """The power of the age in an expression. It notes the units that the parameters must have
        for summands to agree, and for the argument of a function to have none."""
        if expression == age or not expression.has(age):
            return float(expression == age)
        degrees = [self._degree(inner, powers) for inner in expression.args]
        if expression.is_Mul:
            return sum(degrees)
        if expression.is_Pow and expression.exp.is_number:
            return degrees[0] * float(expression.exp)
        if expression.is_Add or isinstance(expression, sp.Abs):
            degree = max(degrees, key=abs)
            ageless = [inner for inner in expression.args if not inner.has(age)]
            if degree and any(inner.is_number for inner in ageless):
                self._cancel(expression, powers)
            for inner in ageless if degree else ():
                self._assign(inner, degree, powers)
            return 0.0 if any(inner.is_number for inner in ageless) else degree
        for inner in [expression.exp] if expression.is_Pow else expression.args:
            if isinstance(inner, sp.Expr):
                self._cancel(inner, powers)
        if expression.is_Pow:
            self._cancel(expression.base, powers, products_only=True)
        return 0.0

    def _cancel(
        self, expression: Expression, powers: dict[Part, float], products_only: bool = False
    ) -> None:
        """Notes the units that leave each summand of an expression without one."""
        for summand in [expression] if products_only else sp.Add.make_args(expression):
            if summand.is_Mul and (degree := self._degree(summand, powers)):
                self._assign(summand, -degree, powers)

    def _assign(self, product: Expression, degree: float, powers: dict[Part, float]) -> None:
        """Gives the unit of time to this power to the first free factor of a product."""
        for factor in sp.Mul.make_args(product):
            base, exponent = factor.as_base_exp()
            if (part := self._part(base)) and exponent.is_number:
                powers.setdefault(part, degree / float(exponent))
                return


def _rate(process: d.Process) -> list[Expression]:
    """The rate of a process, if it has one, but for the number of ways in which it can happen."""
    if isinstance(process, d.Clock) and isinstance(process.law, Exponential | Hazard):
        return [process.law.arguments["rate"]]
    if isinstance(process, d.Reaction):
        return [process.constant]
    return [process.rate] if isinstance(process, d.Jump) else []


def _summands(expression: Expression) -> list[Expression] | None:
    """The parts in which a sum, a choice or a term is linear."""
    if isinstance(expression, sp.Piecewise):
        return [value for value, _ in expression.args]
    if isinstance(expression, Term):
        return [expression.body]
    if isinstance(expression, sp.Sum):
        return [expression.function]
    return list(expression.args) if expression.is_Add else None


def _places(parts: Iterable[Part]) -> Places:
    return np.unique(np.concatenate([np.arange(0), *(np.arange(*part) for part in parts)]))


def _timescale(
    powers: dict[Part, float], kernel: Iterable[Part], weights: Iterable[Part]
) -> Timescale:
    places = np.concatenate([np.arange(*part) for part in powers])
    each = np.repeat(list(powers.values()), [stop - start for start, stop in powers])
    return Timescale(places, each, _places(kernel), _places(weights))


def _joined(timescales: list[Timescale]) -> list[Timescale]:
    """Those that share a parameter are one."""
    joined: list[Timescale] = []
    for new in timescales:
        shares = [bool(np.isin(old.places, new.places).any()) for old in joined]
        same = [new, *(old for old, is_same in zip(joined, shares, strict=True) if is_same)]
        joined = [old for old, is_same in zip(joined, shares, strict=True) if not is_same]
        places, powers, kernel, weights = map(np.concatenate, zip(*same, strict=True))
        places, first = np.unique(places, return_index=True)
        joined.append(Timescale(places, powers[first], np.unique(kernel), np.unique(weights)))
    return joined
