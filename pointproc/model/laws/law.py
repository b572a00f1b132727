"""What every law has, and the rules for its arguments."""

import math
from collections.abc import Callable
from typing import ClassVar

import sympy as sp

from ...errors import ModelError
from ..arguments import Expression, as_expression

Rule = tuple[str, Callable[[float], bool]]
FINITE: Rule = ("finite", math.isfinite)
POSITIVE: Rule = ("positive and finite", lambda x: 0 < x < math.inf)
NOT_NEGATIVE: Rule = ("finite and not negative", lambda x: 0 <= x < math.inf)
PROBABILITY: Rule = ("between 0 and 1", lambda x: 0 <= x <= 1)
COUNT: Rule = ("whole, from 0 to 2^53", lambda x: 0 <= x <= 2**53 and x.is_integer())


class Law:
    """A distribution. `arguments` are in the order that the engine takes them.

    Its formulas are static methods of symbols: the age or the value, and then the arguments.
    """

    is_waiting_time: ClassVar[bool] = True
    _ends: ClassVar[tuple[str, ...]] = ()
    """The arguments that are ends of its values, the least first."""
    _hazard: ClassVar[Callable[..., Expression]]
    """The hazard without its atoms, and the condition that the arguments are valid."""
    _cumulative: ClassVar[Callable[..., Expression]]
    """The integral of the hazard up to a positive age."""
    _log_density: ClassVar[Callable[..., Expression]]
    """As far as it depends on the arguments that are not ends, since it serves for gradients."""

    def __init__(self, **arguments: tuple[object, Rule]) -> None:
        self.arguments: dict[str, Expression] = {}
        # Faults wait for the declaration that uses the law, whose name the error then gives.
        self._faults: list[str] = []
        for name, (given, (needs, holds)) in arguments.items():
            value = as_expression(given, f"the {name} of {type(self).__name__}")
            self.arguments[name] = value
            if value.is_number and not (value.is_extended_real and holds(float(value))):
                self._faults.append(f"its {name} is {value}, and must be {needs}")

    def _least_value(self) -> Expression:
        return self.arguments[self._ends[0]] if self._ends else sp.S.Zero

    def _check(self, user: str, *, waiting: bool) -> None:
        """Refuse what is already known to be invalid; the engine checks the rest as it runs."""
        faults = list(self._faults)
        if waiting and not self.is_waiting_time:
            faults.append("it is a law for marks, not for a waiting time")
        elif waiting and (least := self._least_value()).is_number and least.is_negative:
            faults.append(f"it can be {least}, and a waiting time is not negative")
        if faults:
            raise ModelError(f"{user} has the law {type(self).__name__}: {faults[0]}")

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value}" for name, value in self.arguments.items())
        return f"{type(self).__name__}({listed})"
