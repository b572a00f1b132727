"""Laws of marks, delays and clocks. Each argument is a number or an expression."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from ..errors import ModelError
from .arguments import Expression, as_expression, as_sequence
from .symbols import Array

_Rule = tuple[str, Callable[[float], bool]]
_FINITE: _Rule = ("finite", math.isfinite)
_POSITIVE: _Rule = ("positive and finite", lambda x: 0 < x < math.inf)
_NOT_NEGATIVE: _Rule = ("finite and not negative", lambda x: 0 <= x < math.inf)
_PROBABILITY: _Rule = ("between 0 and 1", lambda x: 0 <= x <= 1)


class Law:
    """A distribution. `arguments` are in the order that the engine takes them."""

    is_waiting_time: ClassVar[bool] = True

    def __init__(self, **arguments: tuple[object, _Rule]) -> None:
        title = type(self).__name__
        self.arguments: dict[str, Expression] = {
            name: as_expression(value, f"the {name} of {title}")
            for name, (value, _) in arguments.items()
        }
        # Faults wait for the declaration that uses the law, whose name the error then gives.
        self._faults = [
            f"its {name} is {value}, and must be {needs}"
            for (name, value), (_, (needs, holds)) in zip(
                self.arguments.items(), arguments.values(), strict=True
            )
            if value.is_number and not (value.is_extended_real and holds(float(value)))
        ]

    def _least_value(self) -> Expression:
        return sp.S.Zero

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


class Exponential(Law):
    def __init__(self, rate: object) -> None:
        super().__init__(rate=(rate, _NOT_NEGATIVE))


class Gamma(Law):
    def __init__(self, shape: object, scale: object) -> None:
        super().__init__(shape=(shape, _POSITIVE), scale=(scale, _POSITIVE))


class Weibull(Law):
    """Survival `exp(-(age / scale) ** shape)`."""

    def __init__(self, shape: object, scale: object) -> None:
        super().__init__(shape=(shape, _POSITIVE), scale=(scale, _POSITIVE))


class LogNormal(Law):
    """Its logarithm is normal with mean `mu` and standard deviation `sigma`."""

    def __init__(self, mu: object, sigma: object) -> None:
        super().__init__(mu=(mu, _FINITE), sigma=(sigma, _POSITIVE))


class Uniform(Law):
    def __init__(self, low: object, high: object) -> None:
        super().__init__(low=(low, _FINITE), high=(high, _FINITE))
        least, most = self.arguments.values()
        if not self._faults and least.is_number and most.is_number and most <= least:
            self._faults.append(f"its high is {most}, and must be above its low, {least}")

    def _least_value(self) -> Expression:
        return self.arguments["low"]


class Pareto(Law):
    """Survival `(scale / age) ** shape` from `scale` on."""

    def __init__(self, shape: object, scale: object) -> None:
        super().__init__(shape=(shape, _POSITIVE), scale=(scale, _POSITIVE))


class Fixed(Law):
    def __init__(self, value: object) -> None:
        super().__init__(value=(value, _FINITE))

    def _least_value(self) -> Expression:
        return self.arguments["value"]


class Empirical(Law):
    """Each of the samples with equal probability."""

    def __init__(self, samples: object) -> None:
        super().__init__()
        self.samples = np.sort(as_sequence(samples, "the samples of Empirical"))
        if not self.samples.size:
            self._faults.append("its samples are empty")

    def _least_value(self) -> Expression:
        return sp.Float(self.samples[0] if self.samples.size else 0)

    def __repr__(self) -> str:
        return f"Empirical({self.samples.size} samples)"


class Hazard(Law):
    """A hazard `rate`, which may use `pp.age`, and `atoms` as `{age: probability}`.

    An atom fires with its probability if the clock reaches its age.
    """

    def __init__(self, rate: object = 0, atoms: Mapping[Any, object] | None = None) -> None:
        if atoms is not None and not isinstance(atoms, Mapping):
            raise ModelError(f"the atoms of Hazard must be {{age: probability}}, not {atoms!r}")
        arguments = {"rate": (rate, _NOT_NEGATIVE)}
        for k, (at, probability) in enumerate((atoms or {}).items()):
            arguments[f"age of atom {k}"] = (at, _NOT_NEGATIVE)
            arguments[f"probability of atom {k}"] = (probability, _PROBABILITY)
        super().__init__(**arguments)
        self.rate, *rest = self.arguments.values()
        self.atoms = tuple(zip(rest[::2], rest[1::2], strict=True))

    def __repr__(self) -> str:
        atoms = f", atoms={dict(self.atoms)}" if self.atoms else ""
        return f"Hazard(rate={self.rate}{atoms})"


class Normal(Law):
    is_waiting_time = False

    def __init__(self, mean: object, sd: object) -> None:
        super().__init__(mean=(mean, _FINITE), sd=(sd, _POSITIVE))


class Poisson(Law):
    is_waiting_time = False

    def __init__(self, mean: object) -> None:
        super().__init__(mean=(mean, _NOT_NEGATIVE))


class Geometric(Law):
    """The number of failures before the first success, from 0."""

    is_waiting_time = False

    def __init__(self, p: object) -> None:
        super().__init__(p=(p, ("above 0 and at most 1", lambda x: 0 < x <= 1)))


class Categorical(Law):
    """The index `k`, from 0, with probability in proportion to `weights[k]`."""

    is_waiting_time = False

    def __init__(self, weights: Iterable[object]) -> None:
        if not isinstance(weights, Iterable | Array):
            raise ModelError(f"the weights of Categorical must be a sequence, not {weights!r}")
        super().__init__(**{f"weight {k}": (w, _NOT_NEGATIVE) for k, w in enumerate(weights)})
        if all(weight.is_zero for weight in self.arguments.values()):
            self._faults.append("none of its weights is positive")

    def __repr__(self) -> str:
        return f"Categorical({list(self.arguments.values())})"
