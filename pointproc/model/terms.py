"""The sums of the language: over a process's past events, and along the edges into a node."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import sympy as sp

from ..errors import ModelError
from .symbols import Name, age, edge_symbols, forward, t


class Term(sp.AtomicExpr):
    """A sum of `body`: along the edges into a node, or over the events of `process`, or both.

    `node` is the key of the graph, if there is one. It is an atom so that SymPy leaves the body
    alone: `Piecewise` would else pull a kernel's conditions on the age out of the sum.
    """

    __slots__ = ("body", "node", "process")
    body: Any
    node: Name | None
    process: str

    is_commutative = True
    is_real = True
    is_number = False

    def __new__(cls, body: Any, node: Name | None, process: str = "") -> Self:
        term: Self = super().__new__(cls)
        term.body, term.node, term.process = body, node, process
        return term

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.body, self.node, self.process)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (self.body, sp.S.Zero if self.node is None else self.node, self.process)

    @property
    def parts(self) -> tuple[Any, ...]:
        """The expressions that it holds."""
        return (self.body,)

    def with_body(self, body: Any) -> Any:
        return sp.S.Zero if body == 0 else type(self)(body, *self.__getnewargs__()[1:])

    @property
    def free_symbols(self) -> set[Any]:
        symbols: set[Any] = set().union(*(part.free_symbols for part in self.parts))
        if self.node is None:
            return symbols
        return symbols - set(edge_symbols(self.node)) | {forward(self.node)}

    def _replaced(self, rule: Mapping[Any, Any], replace: Callable[[Any, Any], Any]) -> Any:
        return self.with_body(sp.sympify(replace(self.body, rule)))

    def _eval_subs(self, old: Any, new: Any) -> Any:
        if self.node is not None and old == forward(self.node):
            raise ModelError(f"{self} is a sum for the current node, and cannot be given another")
        return self._replaced({old: new}, sp.Basic.subs)

    def _xreplace(self, rule: Any) -> tuple[Any, bool]:
        if self in rule:
            return rule[self], True
        new = self._replaced(rule, sp.Basic.xreplace) if isinstance(rule, Mapping) else self
        return new, new != self

    xreplace = sp.Basic.xreplace

    def _eval_derivative(self, symbol: Any) -> Any:
        return self.with_body(self.body.diff(symbol))

    _eval_derivative_n_times = sp.Basic._eval_derivative_n_times

    @property
    def _graph(self) -> str:
        return "" if self.node is None else str(self.node.name).removesuffix(".node")


class History(Term):
    """The sum of a kernel over a process's events, or one `member`'s, as of `time`."""

    __slots__ = ("member", "time")
    member: Any
    time: Any

    def __new__(
        cls, body: Any, node: Name | None, process: str, time: Any = t, member: Any = None
    ) -> Self:
        term = super().__new__(cls, body, node, process)
        term.time, term.member = time, member
        return term

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (*super().__getnewargs__(), self.time, self.member)

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), *self.parts[1:])

    @property
    def parts(self) -> tuple[Any, ...]:
        return (self.body, self.time, *(() if self.member is None else (self.member,)))

    @property
    def lag(self) -> Any:
        return sp.S.Zero if self.time == t else sp.expand_mul(t - self.time)

    @property
    def kernel(self) -> Any:
        """What an event adds to the term, as a function of its age at present."""
        lag = self.lag
        if lag.is_zero:
            return self.body
        # The number stays by the exponentials, as it may be beyond a double without them.
        number, rest = self.body.as_coeff_Mul()
        scale, shape = rest.as_independent(age, as_Add=False)
        later = (number * summand.subs(age, age - lag) for summand in sp.Add.make_args(shape))
        return scale * sp.Add(*(sp.Piecewise((x, age > lag), (0, True)) for x in later))

    @property
    def free_symbols(self) -> set[Any]:
        return super().free_symbols - {age}

    def _replaced(self, rule: Mapping[Any, Any], replace: Callable[[Any, Any], Any]) -> Any:
        inner = {old: new for old, new in rule.items() if old not in (age, t)}
        body = sp.sympify(replace(self.body, inner))
        time, *member = (sp.sympify(replace(part, rule)) for part in self.parts[1:])
        return sp.S.Zero if body == 0 else History(body, self.node, self.process, time, *member)

    def _eval_derivative(self, symbol: Any) -> Any:
        own = sp.S.Zero if symbol in (age, t) else super()._eval_derivative(symbol)
        pace = self.time.diff(symbol)
        return own if pace == 0 else own + pace * self.with_body(self.body.diff(age))

    def _sympystr(self, printer: Any) -> str:
        via = f", via={self._graph}" if self._graph else ""
        member = "" if self.member is None else f", member={printer._print(self.member)}"
        time = "" if self.time == t else f".subs(t, {printer._print(self.time)})"
        return f"history({self.process!r}, {printer._print(self.body)}{via}{member}){time}"


class EdgeSum(Term):
    """The sum of an expression over the edges into the current node."""

    __slots__ = ()

    def _sympystr(self, printer: Any) -> str:
        return f"{self._graph}.sum({printer._print(self.body)})"


def names_in(value: object) -> Iterator[Name]:
    """The symbols of models that a value holds, if it is a SymPy object."""
    waiting = [value] if isinstance(value, sp.Basic) else []
    while waiting:
        part = waiting.pop()
        if isinstance(part, Name):
            yield part
        else:
            waiting.extend(part.parts if isinstance(part, Term) else getattr(part, "args", ()))


def is_of_model(value: object) -> bool:
    """Whether a value holds a model's symbol or sum, and so is known only in a run."""
    return isinstance(value, (Name, Term)) or next(names_in(value), None) is not None
