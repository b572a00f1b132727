"""The likelihood of independent realisations, from their features or by the engine's replay."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .. import _engine
from ..api import Model, as_model
from ..errors import ModelError, SimulationError, suggest
from ..events import Events
from ..model import declarations as d
from ..records import Answer, Question, Values
from ..simulation.options import as_threads
from .features.arrays import IrregularError
from .features.blocks import disjoint
from .features.likelihood import FeatureLikelihood, Score, in_threads, tables_pay
from .realisation import Realisation

__all__ = ["Realisation", "Replay", "Score"]

_SHARED_EVENTS = 5000
"""Fewer events than this are replayed before threads would have started."""

_T = TypeVar("_T")


def _for_each(value: Any, count: int | None, name: str) -> list[Any]:
    """An argument that is one value, or a list with one for each of `count` realisations."""
    if count is None or not (isinstance(value, list | tuple) or np.ndim(value)):
        return [value] * (count or 1)
    if len(value) != count:
        raise ValueError(f"{name} lists {len(value)} values, and there are {count} realisations")
    return list(value)


class Replay:
    """One `Events` or a list of independent ones. Other arguments may then be lists too."""

    def __init__(
        self,
        model: Model,
        events: Events | Sequence[Events],
        t_start: Any,
        params: Any,
        initial: Any = None,
        *,
        marks: bool = False,
        free: Iterable[str] = (),
        threads: int | None = None,
    ) -> None:
        self.model, self.marks, free = as_model(model), marks, frozenset(free)
        self.is_list = isinstance(events, list | tuple)
        listed: list[Any] = list(events) if isinstance(events, list | tuple) else [events]
        if not listed:
            raise ValueError("events is an empty list: give at least one pp.Events")
        self._count = len(listed) if self.is_list else None
        self._threads = as_threads(threads)
        given = {"t_start": t_start, "params": params, "initial": initial}
        columns = (_for_each(value, self._count, name) for name, value in given.items())
        rows = list(zip(listed, *columns, strict=True))
        self.realisations = [
            self._blaming(k, partial(Realisation, model, *row, marks=marks, free=free))
            for k, row in enumerate(rows)
        ]
        first = self.realisations[0]
        self.names = first.names
        self._groups: dict[int, list[int]] = {}
        """The realisations that have been given the same parameters."""
        for k, (_, _, own, _) in enumerate(rows):
            self._groups.setdefault(id(own), []).append(k)
        self._features: dict[tuple[Any, ...], FeatureLikelihood | None] = {}
        plans = [self.realisations[own[0]].plan if free else None for own in self._groups.values()]
        is_affine = not first.scores_marks and all(x is not None and x.is_affine for x in plans)
        self.is_concave = is_affine and all(x is not None and x.is_concave for x in plans)
        """Whether the log-likelihood is known to be concave in the free parameters."""
        tables = sum(span.size for span in self.names.processes.values()) * len(rows)
        self.has_hessian = is_affine and tables_pay(tables, sum(map(len, listed)))
        """Whether `score` can give second derivatives."""

    def _blaming(self, number: int, action: Callable[[], _T]) -> _T:
        """Says in an error which realisation it is about."""
        try:
            return action()
        except (TypeError, ValueError, SimulationError) as error:
            if self.is_list and not isinstance(error, ModelError):
                error.args = (f"in realisation {number}, {error}",)
            raise

    def until(self, t_end: Any) -> list[float]:
        """The end of each observation, which must hold all its events."""
        pairs = zip(self.realisations, _for_each(t_end, self._count, "t_end"), strict=True)
        return [self._blaming(k, partial(each.until, end)) for k, (each, end) in enumerate(pairs)]

    def process(self, name: str) -> d.Process:
        """A process that has an intensity."""
        process = self.model._declared.get(name) if isinstance(name, str) else None
        if not isinstance(process, d.Process):
            raise ValueError(f"there is no process {name!r}. {suggest(name, self.names.processes)}")
        if not process.has_intensity:
            raise ModelError(f"{name!r} has no intensity: it can fire at instants known in advance")
        return process

    def setup(self) -> _engine.Setup:
        """That of the first realisation."""
        return self.realisations[0].setup()

    def answers(
        self,
        question: Question,
        ends: Sequence[float],
        values: Iterable[tuple[int, Values]] = (),
        chosen: Sequence[int] | None = None,
    ) -> list[Answer]:
        """The engine's answer for each realisation, or for some."""
        each, values = self.realisations, list(values)
        chosen = range(len(each)) if chosen is None else chosen
        asks = {k: partial(each[k].ask, question, ends[k], values) for k in chosen}
        is_long = sum(len(each[k].events) for k in chosen) >= _SHARED_EVENTS
        actions = [partial(self._blaming, k, ask) for k, ask in asks.items()]
        return in_threads(actions, self._threads if is_long else 1)

    def log_likelihood(self, ends: Sequence[float]) -> float:
        return sum(score.log_likelihood for score in self._scores("likelihood", ends, [], False))

    def score(
        self, ends: Sequence[float], values: Iterable[tuple[int, Values]], hessian: bool = False
    ) -> Score:
        """`values` are those of the free parameters, by number. Even with `has_hessian`, a score
        at unusual values may lack it."""
        scores = self._scores("gradient", ends, list(values), hessian and self.has_hessian)
        blocks = [block for score in scores for block in score.hessian or ()]
        return Score(
            sum(score.log_likelihood for score in scores),
            np.sum([score.gradient for score in scores], axis=0),
            np.sum([score.information for score in scores], axis=0),
            next((score.impossible for score in scores if score.impossible is not None), None),
            None if any(score.hessian is None for score in scores) else disjoint(blocks),
        )

    def _scores(
        self,
        question: Question,
        ends: Sequence[float],
        values: list[tuple[int, Values]],
        hessian: bool,
    ) -> list[Score]:
        """The parts of a score. The engine replays what the features do not give."""
        scores: list[Score] = []
        left: dict[Question, list[int]] = {question: [], "marks": []}
        for group in self._groups.values():
            try:
                scores.append(self._of_features(group, ends).score(values, hessian, self._threads))
                left["marks"] += group * self.realisations[0].scores_marks
            except IrregularError:
                left[question] += group
        for asked, chosen in left.items():
            for k, answer in zip(chosen, self.answers(asked, ends, values, chosen), strict=True):
                cause = (
                    answer.impossible and f"in realisation {k}, " * self.is_list + answer.impossible
                )
                scores.append(Score(*answer[:3], cause))
        return scores

    def _of_features(self, group: list[int], ends: Sequence[float]) -> FeatureLikelihood:
        key, each = tuple((k, ends[k]) for k in group), self.realisations
        if key not in self._features:
            likelihood, first = None, each[group[0]]
            if (plan := first.plan) is not None:
                records = [self._blaming(k, partial(each[k].record, end)) for k, end in key]
                cells = np.array(first.setup().cells())
                with suppress(IrregularError):
                    likelihood = FeatureLikelihood(plan, first.names, cells, records)
            self._features[key] = likelihood
        if (likelihood := self._features[key]) is None:
            raise IrregularError
        return likelihood
