"""The prior of some parameters, in coordinates without bounds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _engine
from ..api import Model
from ..errors import ModelError
from ..model.laws import Law
from ..model.terms import is_of_model
from ..records import Values
from .coordinates import Coordinates
from .free import Free

_STEP = 1e-5
_DRAWS = 201


class Priors:
    """Each element of a parameter has its law, and all are independent."""

    def __init__(self, priors: Mapping[Any, Law], free: Free) -> None:
        by_name = {str(key): law for key, law in priors.items()}
        sizes = [span.size for span in free.spans.values()]
        self._laws = [_law(name, by_name[name]) for name in free.spans]
        self._places = list(free.places.values())
        low, high = np.repeat([law.support() for law in self._laws], sizes, axis=0).T
        draws = [law.sample(_DRAWS, bytes(32)) for law in self._laws]
        first, middle, third = np.repeat(np.quantile(draws, [0.25, 0.5, 0.75], axis=1), sizes, 1)
        for name, some in zip(free.spans, draws, strict=True):
            if all(value.is_integer() for value in some) or len(set(some)) < 0.9 * _DRAWS:
                raise ModelError(
                    f"the prior of {name!r} is {by_name[name]}, and must be a law with a density"
                )
        self.coordinates = Coordinates(low, high, third - first)
        self.median = self.coordinates.of(middle)

    def _terms(self, z: Values) -> Values:
        x, parts = self.coordinates.values(z), zip(self._laws, self._places, strict=True)
        densities = np.concatenate([law.log_density(x[place]) for law, place in parts])
        # A value that has been rounded to a bound is outside.
        is_inside = np.isfinite(self.coordinates.of(x))
        return np.where(is_inside, densities + self.coordinates.log_slopes(z), -np.inf)

    def log_density(self, z: Values) -> float:
        return float(self._terms(z).sum())

    def gradient(self, z: Values) -> Values:
        """By differences. It only steers a sampler, whose acceptance reads the density itself."""
        with np.errstate(invalid="ignore"):
            slopes = (self._terms(z + _STEP) - self._terms(z - _STEP)) / (2 * _STEP)
        return np.where(np.isfinite(slopes), slopes, 0.0)


def _law(name: str, law: object) -> _engine.Law:
    if not isinstance(law, Law) or any(map(is_of_model, law.arguments.values())):
        raise ModelError(
            f"the prior of {name!r} must be a law of numbers, such as pp.Gamma(2, 1), not {law!r}"
        )
    model = Model()
    try:
        model.report(name, law)
    except ModelError as error:
        raise ModelError(str(error).replace("report", "the prior of", 1)) from None
    return _engine.Law(model.compile()._setup)
