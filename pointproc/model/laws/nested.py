"""The laws that are made of others."""

import math
from collections.abc import Iterable, Mapping

import sympy as sp

from ...errors import ModelError
from ..arguments import Expression
from .categorical import weight_arguments
from .exponential import Exponential
from .hazard import Hazard
from .law import Law, Rule
from .normal import Normal


class Never(Exponential):
    """`Fixed(np.inf)` as a part of a law, in which it is no atom."""

    def __init__(self) -> None:
        super().__init__(0)

    def _least_value(self) -> Expression:
        return sp.oo

    def _may_be_infinite(self) -> bool:
        return True

    def __repr__(self) -> str:
        return "Fixed(value=oo)"


class _Nested(Law):
    def __init__(self, laws: Mapping[str, object], own: Mapping[str, tuple[object, Rule]]) -> None:
        super().__init__(**own)
        for name, law in laws.items():
            part = self._part(law)
            self.parts += (part,)
            self.arguments |= {f"{key} of {name}": value for key, value in part.arguments.items()}
            self._faults += (f"in {name}, {fault}" for fault in part._faults)
        self.has_atoms = any(part.has_atoms for part in self.parts)
        self.is_waiting_time = all(x.is_waiting_time or isinstance(x, Normal) for x in self.parts)

    def _part(self, law: object) -> Law:
        kind = type(self).__name__
        if not isinstance(law, Law):
            raise ModelError(f"{kind} needs a law, such as pp.Gamma(2, 1), not {law!r}")
        if isinstance(law, Hazard):
            raise ModelError(
                f"{kind} cannot hold pp.Hazard: write the whole law as one pp.Hazard, whose rate "
                "may be an sp.Piecewise of pp.age and whose atoms may end it"
            )
        return Never() if law.is_certain and law._may_be_infinite() else law


def _known(value: Expression) -> Expression:
    """A number, or `+oo` for an expression, of which nothing is known yet."""
    return value if value.is_number else sp.oo


class Truncated(_Nested):
    """A law on the condition that its value is at least `low` and at most `high`."""

    _ends = ("low", "high")

    def __init__(self, law: Law, low: object = -math.inf, high: object = math.inf) -> None:
        rules: list[Rule] = [
            ("below inf", lambda x: x < math.inf),
            ("above -inf", lambda x: x > -math.inf),
        ]
        super().__init__({"its law": law}, {"low": (low, rules[0]), "high": (high, rules[1])})
        least, most = self.own_arguments.values()
        if not self._faults and least.is_number and most.is_number and most < least:
            self._faults.append(f"its high is {most}, and must be at least its low, {least}")

    def _least_value(self) -> Expression:
        return max(_known(self.arguments["low"]), _known(self.parts[0]._least_value()))

    def _may_be_infinite(self) -> bool:
        return self.arguments["high"] == sp.oo and self.parts[0]._may_be_infinite()

    def __repr__(self) -> str:
        low, high = self.own_arguments.values()
        return f"Truncated({self.parts[0]}, low={low}, high={high})"


class Mixture(_Nested):
    """A draw of `laws[k]`, with probability in proportion to `weights[k]`."""

    def __init__(self, laws: Iterable[Law], weights: Iterable[object]) -> None:
        if not isinstance(laws, Iterable):
            raise ModelError(f"the laws of Mixture must be a sequence, not {laws!r}")
        named = {f"law {k}": law for k, law in enumerate(laws)}
        own = weight_arguments(weights, "Mixture")
        if len(named) != len(own) or not named:
            raise ModelError(
                f"Mixture needs one weight for each of one or more laws, and has {len(named)} "
                f"laws and {len(own)} weights"
            )
        super().__init__(named, own)
        if all(weight.is_zero for weight in self.own_arguments.values()):
            self._faults.append("none of its weights is positive")

    def _weighted(self) -> list[Law]:
        pairs = zip(self.parts, self.own_arguments.values(), strict=True)
        return [part for part, weight in pairs if not weight.is_zero]

    def _least_value(self) -> Expression:
        return min((_known(part._least_value()) for part in self._weighted()), default=sp.oo)

    def _may_be_infinite(self) -> bool:
        return any(part._may_be_infinite() for part in self._weighted())

    def __repr__(self) -> str:
        return f"Mixture({list(self.parts)}, weights={list(self.own_arguments.values())})"
