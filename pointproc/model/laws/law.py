"""What every law has, and the rules for its arguments."""

import math
from collections.abc import Callable, Iterator
from typing import ClassVar

import sympy as sp
from sympy.codegen.cfunctions import expm1

from ...errors import ModelError
from ..arguments import Expression, as_expression

Rule = tuple[str, Callable[[float], bool]]
FINITE: Rule = ("finite", math.isfinite)
POSITIVE: Rule = ("positive and finite", lambda x: 0 < x < math.inf)
NOT_NEGATIVE: Rule = ("finite and not negative", lambda x: 0 <= x < math.inf)
PROBABILITY: Rule = ("between 0 and 1", lambda x: 0 <= x <= 1)
COUNT: Rule = ("whole, from 0 to 2^53", lambda x: 0 <= x <= 2**53 and x.is_integer())


class Law:
    """A distribution. `arguments` are in the order that the engine takes them: its own, and then
    those of its `parts`.

    The formulas of a waiting time are functions of symbols: the age, and then the arguments.
    """

    is_waiting_time: bool = True
    is_certain: bool = False
    """Whether it has one value, which leaves nothing to chance."""
    has_atoms: bool = False
    """Whether a waiting time can take single ages with positive probability."""
    parts: tuple["Law", ...] = ()
    _ends: ClassVar[tuple[str, ...]] = ()
    """The arguments that decide the ends of its values. Those of a waiting time are in order."""
    _hazard: ClassVar[Callable[..., Expression]]
    """The hazard without its atoms, and the condition that the arguments are valid."""
    _cumulative: ClassVar[Callable[..., Expression]]
    """The integral of the hazard up to a positive age."""

    def __init__(self, **arguments: tuple[object, Rule]) -> None:
        self.arguments: dict[str, Expression] = {}
        # Faults wait for the declaration that uses the law, whose name the error then gives.
        self._faults: list[str] = []
        for name, (given, (needs, holds)) in arguments.items():
            value = as_expression(given, f"the {name} of {type(self).__name__}")
            self.arguments[name] = value
            if value.is_number and not (value.is_extended_real and holds(float(value))):
                self._faults.append(f"its {name} is {value}, and must be {needs}")

    @property
    def own_arguments(self) -> dict[str, Expression]:
        """Those that belong to none of its parts."""
        count = len(self.arguments) - sum(len(part.arguments) for part in self.parts)
        return dict(list(self.arguments.items())[:count])

    @classmethod
    def _chances(cls, age: Expression, *arguments: Expression) -> Expression:
        """The density at a positive age, and the probabilities of less and of more."""
        level = cls._cumulative(age, *arguments)
        return cls._hazard(age, *arguments)[0] * sp.exp(-level), -expm1(-level), sp.exp(-level)

    def _least_value(self) -> Expression:
        return self.arguments[self._ends[0]] if self._ends else sp.S.Zero

    def _may_be_infinite(self) -> bool:
        """Whether that is known before a run."""
        return False

    def _limits(self) -> list[Expression]:
        """The arguments that place an end of its values or of those of a part."""
        own = [self.arguments[end] for end in self._ends]
        return own + [limit for part in self.parts for limit in part._limits()]

    def _timings(self) -> Iterator[tuple[str, Expression]]:
        """What decides the ages at which a clock's likelihood has steps or atoms."""
        if self.parts:
            yield from (("an end or an atom of the law", limit) for limit in self._limits())

    def _check(self, user: str, *, waiting: bool) -> None:
        """Refuse what is already known to be invalid; the engine checks the rest as it runs."""
        faults = list(self._faults)
        if waiting and not self.is_waiting_time:
            faults.append("it is a law for marks, not for a waiting time")
        elif waiting and (least := self._least_value()).is_number and least.is_extended_negative:
            faults.append(f"it can be {least}, and a waiting time is not negative")
        elif not waiting and self._may_be_infinite():
            faults.append("it can be inf, and a mark is finite")
        if faults:
            raise ModelError(f"{user} has the law {type(self).__name__}: {faults[0]}")

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value}" for name, value in self.arguments.items())
        return f"{type(self).__name__}({listed})"
