from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from ...errors import ModelError
from ..arguments import Expression
from .law import NOT_NEGATIVE, PROBABILITY, Law


class Hazard(Law):
    """A hazard `rate`, which may use `pp.age`, and `atoms` as `{age: probability}`.

    An atom fires with its probability if the clock reaches its age.
    """

    def __init__(self, rate: object = 0, atoms: Mapping[Any, object] | None = None) -> None:
        if atoms is not None and not isinstance(atoms, Mapping):
            raise ModelError(f"the atoms of Hazard must be {{age: probability}}, not {atoms!r}")
        arguments = {"rate": (rate, NOT_NEGATIVE)}
        for k, (at, probability) in enumerate((atoms or {}).items()):
            arguments[f"age of atom {k}"] = (at, NOT_NEGATIVE)
            arguments[f"probability of atom {k}"] = (probability, PROBABILITY)
        super().__init__(**arguments)
        self.rate, *rest = self.arguments.values()
        self.atoms = tuple(zip(rest[::2], rest[1::2], strict=True))
        self.has_atoms = bool(self.atoms)

    def _timings(self) -> Iterator[tuple[str, Expression]]:
        yield from (("an atom", age) for age, _ in self.atoms)

    def __repr__(self) -> str:
        atoms = f", atoms={dict(self.atoms)}" if self.atoms else ""
        return f"Hazard(rate={self.rate}{atoms})"

    @staticmethod
    def _hazard(age: Expression, rate: Expression, *atoms: Expression) -> Expression:
        return rate, sp.true
