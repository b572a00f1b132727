"""The parameters to estimate, end to end as one vector."""

from collections.abc import Container, Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _engine
from ..compiler.program import Names
from ..errors import listing, suggest
from ..labels import element_label
from ..records import Span, Values

_MOST_LISTED = 8


def free_names(free: Any, kinds: Mapping[str, str], option: str = "free") -> list[str]:
    """The names of some parameters, each once. `kinds` says what each name of the model is."""
    is_one = isinstance(free, str) or hasattr(free, "free_symbols")
    if not (is_one or isinstance(free, Iterable)):
        raise TypeError(f"{option} must list the parameters to estimate, and is {free!r}")
    names = list(dict.fromkeys(map(str, [free] if is_one else free)))
    parameters = [name for name, kind in kinds.items() if kind == "parameter"]
    for name in names:
        if kinds.get(name) != "parameter":
            kind = f"a {kinds[name]} and no parameter" if name in kinds else "no parameter"
            raise ValueError(
                f"{option} names {name!r}, which is {kind}. {suggest(name, parameters)}"
            )
    if not names:
        raise ValueError(f"{option} is empty: name the parameters to estimate")
    return names


class Free:
    def __init__(self, names: Names, free: list[str]) -> None:
        self.spans = {name: names.quantities[name] for name in free}
        spans = self.spans.values()
        ends = pairwise(accumulate((span.size for span in spans), initial=0))
        self.places = {name: slice(*pair) for name, pair in zip(free, ends, strict=True)}
        """Where each parameter lies in the vector."""
        self.cells = np.concatenate([span.first + np.arange(span.size) for span in spans])
        if not self.cells.size:
            raise ValueError("free is empty: name the parameters to estimate")

    def values_in(self, setup: _engine.Setup) -> Values:
        """The declared or given values, with formulas worked out."""
        return np.take(setup.cells(), self.cells)

    def numbered(self, x: Values) -> list[tuple[int, Values]]:
        """A vector, or one in each row, as the engine takes other values."""
        return [(self.spans[name].number, x[..., at].ravel()) for name, at in self.places.items()]

    def named(self, x: NDArray[Any]) -> dict[str, Any]:
        """A vector by name, each part in its own shape, after any leading axes."""
        shaped = {
            name: x[..., at].reshape(x.shape[:-1] + self.spans[name].axes)
            for name, at in self.places.items()
        }
        return {name: part if part.ndim else part.item() for name, part in shaped.items()}

    def among(self, names: Container[str]) -> NDArray[np.bool_]:
        """Whether each number of the vector belongs to one of some parameters."""
        sizes = [span.size for span in self.spans.values()]
        return np.repeat([name in names for name in self.spans], sizes)

    def listed(self, chosen: NDArray[np.bool_]) -> str:
        names = [
            element_label(name, self.spans[name].axes, int(k))
            for name, part in self.named(chosen).items()
            for k in np.flatnonzero(part)
        ]
        return listing(names, _MOST_LISTED)

    def limits(self, bounds: Any) -> tuple[Values, Values]:
        if bounds is not None and not isinstance(bounds, Mapping):
            raise TypeError(f"bounds must be {{name: (low, high)}}, not {bounds!r}")
        limits = {n: np.full((2, s.size), [[-np.inf], [np.inf]]) for n, s in self.spans.items()}
        for key, ends in (bounds or {}).items():
            if (name := str(key)) not in limits:
                raise ValueError(
                    f"bounds names {name!r}, which is not free. {suggest(name, limits)}"
                )
            try:
                for row, end in zip(limits[name], ends, strict=True):
                    if end is not None:
                        row[:] = for_each(end, self.spans[name])
            except (TypeError, ValueError):
                raise ValueError(
                    f"bounds[{name!r}] must be (low, high), each None, a number or one for each "
                    f"element, and is {ends!r}"
                ) from None
            low, high = limits[name]
            if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
                raise ValueError(f"bounds[{name!r}] is {ends!r}, and needs low <= high")
        low, high = np.hstack(list(limits.values()))
        return low, high


def for_each(value: Any, span: Span) -> Values:
    """One number, or an array of the parameter's own shape, as flat values."""
    if np.shape(value) not in ((), span.axes, (1,) * (not span.shape)):
        raise ValueError
    return np.ravel(value)
