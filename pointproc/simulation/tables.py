"""Views by name into the engine's flat arrays, for runs and ensembles alike."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import suggest
from ..records import Span, Values
from .context import Context


class UnknownNameError(KeyError):
    """A `KeyError` whose message is a sentence."""

    def __str__(self) -> str:
        return str(self.args[0])


def column(values: NDArray[Any], span: Span) -> Any:
    """One name's part of the last axis. The engine stores counts as the bits of integers."""
    if span.kind == "count":
        values = values.view(np.int64)
    if span.is_array:
        own = values[..., span.first : span.first + span.size]
        return own.reshape(*own.shape[:-1], *span.shape) if span.shape else own
    return values[..., span.first] if values.ndim > 1 else values[span.first].item()


def flat(values: Any, span: Span) -> Any:
    """What `column` gave, with all the elements of an array along one axis."""
    return values.reshape(*values.shape[: -len(span.shape)], span.size) if span.shape else values


class Table(Mapping[str, Any]):
    """A read-only mapping from names to their columns, and to `more` that are made on demand."""

    def __init__(
        self,
        spans: Mapping[str, Span],
        values: NDArray[Any],
        what: str,
        more: Mapping[str, Callable[[], Any]] | None = None,
    ) -> None:
        self._spans, self._values, self._what, self._more = spans, values, what, more or {}
        self._made: dict[str, Any] = {}

    def __getitem__(self, key: object) -> Any:
        name = key if isinstance(key, str) else str(key)
        if name in self._spans:
            return column(self._values, self._spans[name])
        if name in self._more:
            if name not in self._made:
                self._made[name] = self._more[name]()
            return self._made[name]
        raise UnknownNameError(f"there is no {self._what} {name!r}. {suggest(name, self)}")

    def __contains__(self, key: object) -> bool:
        return str(key) in self._spans or str(key) in self._more

    def __iter__(self) -> Iterator[str]:
        yield from self._spans
        yield from self._more

    def __len__(self) -> int:
        return len(self._spans) + len(self._more)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return set(self) == set(other) and all(
            np.array_equal(self[name], other[name]) for name in self
        )

    def __repr__(self) -> str:
        shown = [f"{name!r}: {self[name]!r}" for name, _ in zip(self, range(12), strict=False)]
        return "{" + ", ".join(shown + ["..."] * (len(self) > 12)) + "}"


def observables_first(spans: Mapping[str, Span], most: int) -> list[str]:
    """The names in their order, unless only `most` of them can be shown."""
    return sorted(
        spans, key=lambda name: len(spans) > most and spans[name].kind in ("count", "variable")
    )


def saved_column(context: Context, rows: Values, key: object) -> Any:
    name = str(key)
    if name in context.saved:
        return column(rows, context.saved[name])
    if name in context.names.outputs:
        cure = "add it to save=" if context.saved else "pass save_at="
        raise UnknownNameError(f"{name!r} was not saved: {cure}, or read its last value in .final")
    return Table(context.saved, rows, "saved state or observable")[name]


def common_times(times: Values | None) -> Values:
    if times is None:
        raise ValueError("with save_at='events' each run has its own times: read ens.runs[k]")
    return times


class Tables(NamedTuple):
    """The numbers of a run, or with a leading axis of runs those of an ensemble."""

    context: Context
    times: Values | None
    """None if each run saved at its own events."""
    rows: Values
    counts: Mapping[str, Any]
    final: Mapping[str, Any]

    @property
    def t(self) -> Values:
        return common_times(self.times)

    def saved(self, name: str) -> Any:
        return saved_column(self.context, self.rows, name)
