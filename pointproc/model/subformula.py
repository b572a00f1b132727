"""A part of a large formula that SymPy takes for an atom."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Hashable
from typing import Any

import sympy as sp

from .arguments import Expression


class Subformula(sp.AtomicExpr):
    """The value of `body`, which is 1 or 0 if that is a condition.

    SymPy walks a formula as a tree, by recursion, and splits a condition into all of its cases.
    None of that enters an atom, so a formula made of these may be deep and share its parts.
    Its `args` are the symbols that it reads, where SymPy looks to see what it depends on.
    """

    __slots__ = ("_images", "_inner", "body", "number", "token")
    body: Expression
    number: int
    """What it is printed as, and ordered by."""
    token: int
    _inner: list[Subformula]
    _images: dict[Hashable, Expression]

    is_commutative = True
    is_real = True
    is_number = False

    def __new__(cls, body: Expression, number: int, token: int | None = None) -> Subformula:
        part: Subformula = super().__new__(cls, *sorted(body.free_symbols, key=lambda x: x.name))
        part.body, part.number, part.token = body, number, token or uuid.uuid4().int
        part._inner = sorted(body.atoms(Subformula), key=Subformula._hashable_content)
        part._images = {}
        return part

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _restored, (self.innermost_first()[:-1], self.body, self.number, self.token)

    def _hashable_content(self) -> tuple[int, int]:
        return self.number, self.token

    @property
    def free_symbols(self) -> set[Expression]:
        return set(self.args)

    @property
    def func(self) -> Callable[..., Expression]:
        return lambda *values: self.xreplace(dict(zip(self.args, values, strict=True)))

    def innermost_first(
        self, is_done: Callable[[Subformula], bool] = lambda part: False
    ) -> list[Subformula]:
        """Those within it that are not done, and itself: an order that needs no deep recursion."""
        ordered, seen, path = [], {self}, [(self, iter(self._inner))]
        while path:
            part = next((x for x in path[-1][1] if x not in seen and not is_done(x)), None)
            if part is None:
                ordered.append(path.pop()[0])
            else:
                seen.add(part)
                path.append((part, iter(part._inner)))
        return ordered

    def _image(self, key: Hashable, change: Callable[[Expression], Expression]) -> Expression:
        if key not in self._images:
            for part in self.innermost_first(lambda part: key in part._images):
                body = change(part.body)
                if body is sp.true or body is sp.false:
                    body = sp.Integer(bool(body))
                if body == part.body:
                    body = part
                part._images[key] = body if body.is_Atom else Subformula(body, part.number)
        return self._images[key]

    def _eval_subs(self, old: Expression, new: Expression) -> Expression:
        if old.is_Symbol and old not in self.args:
            return self
        return self._image((old, new), lambda body: body.subs(old, new))

    def _xreplace(self, rule: Any) -> tuple[Expression, bool]:
        if self in rule or not isinstance(rule, dict):
            return super()._xreplace(rule)  # type: ignore[no-any-return]
        new = self._image(frozenset(rule.items()), lambda body: sp.sympify(body.xreplace(rule)))
        return new, new is not self

    def _eval_derivative(self, symbol: Expression) -> Expression:
        def slope(body: Expression) -> Expression:
            return body.diff(symbol) if isinstance(body, sp.Expr) else sp.S.Zero

        return self._image(symbol, slope)

    _eval_derivative_n_times = sp.Basic._eval_derivative_n_times

    def _eval_is_polynomial(self, symbols: object) -> None:
        """Unknown, whereas any other atom is one."""

    _eval_is_rational_function = _eval_is_polynomial

    def _sympystr(self, printer: Any) -> str:
        return f"subformula({self.number})"

    def _latex(self, printer: Any) -> str:
        return rf"\text{{subformula}}_{{{self.number}}}"


def _restored(inner: list[Subformula], body: Expression, number: int, token: int) -> Subformula:
    """`inner` is there to be pickled first, so that pickling does not recurse deeply."""
    return Subformula(body, number, token)
