"""The log-likelihood of realisations that share their parameters, and its derivatives by cell."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...compiler.features import Plan
from ...compiler.program import Names
from ...records import Values
from .arrays import Evaluator, IrregularError, TooLargeError, claim, require
from .blocks import Block
from .links import Coordinates, Jacobian
from .members import Layout, Member, Part
from .network import Layers, is_network
from .records import Maker, Record

_SHARED_WORK = 50_000
"""A task that goes through fewer numbers holds Python's lock too often to gain from threads."""

_T = TypeVar("_T")


class Score(NamedTuple):
    """A log-likelihood, with its derivatives by cell."""

    log_likelihood: float
    gradient: Values
    information: Values
    """About the sum of the squares of the events' terms in the gradient: a scale for each cell."""
    impossible: str | None = None
    """What rules the events out."""
    hessian: list[Block] | None = None
    """It is 0 outside the blocks."""


def in_threads(actions: Sequence[Callable[[], _T]], threads: int) -> list[_T]:
    if min(threads, len(actions)) <= 1:
        return [action() for action in actions]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda action: action(), actions))


def tables_pay(tables: int, events: int) -> bool:
    """Each table costs some calls of NumPy, in which time the engine replays about ten events."""
    return tables <= 400 + events // 10


class FeatureLikelihood:
    def __init__(self, plan: Plan, names: Names, cells: Values, records: list[Record]) -> None:
        self._plan, self._names, self._records = plan, names, records
        self._evaluate, self._lock = Evaluator(plan.lowering, cells), threading.Lock()
        with np.errstate(all="ignore"):
            self._coordinates = Coordinates(plan, names, self._evaluate)
        is_plain = is_network(plan, self._coordinates)
        self._layers = Layers(self._coordinates, names) if is_plain else None
        moving = sum(len(links.channels) for links in self._coordinates.links if links.moves)
        tables = (sum(span.size for span in names.processes.values()) + moving) * len(records)
        self._has_tables = tables_pay(tables, sum(len(record.time) for record in records))
        spans = [span for span in names.quantities.values() if span.kind == "parameter"]
        self._firsts = {span.number: span.first for span in spans}
        self._given = cells[: 1 + sum(span.size for span in spans)].copy()

    @cached_property
    def _members(self) -> list[list[Member]]:
        """For each channel, its part in each realisation."""
        records, layouts = self._records, []
        for rate, terms in zip(self._plan.rates, self._coordinates.by_rate, strict=True):
            span = self._names.processes[rate.process.name]
            layouts += [Layout(rate, terms, span.first + k, k) for k in range(span.size)]
        oldest = max(x.span[1] - x.time[:1].min(initial=x.span[0]) for x in records)
        maker = Maker(self._plan, self._names, self._evaluate, 2 * oldest or 1.0)
        copies = len(layouts) * len(records)
        members = [[Member(layout, x, maker, copies) for x in records] for layout in layouts]
        claim(sum(member.work for own in members for member in own))
        return members

    def score(self, values: Iterable[tuple[int, Values]], hessian: bool, threads: int) -> Score:
        """`values` are those of the free parameters. It may raise `IrregularError`."""
        with self._lock, np.errstate(all="ignore"):
            self._evaluate.cells[: len(self._given)] = self._given
            for number, own in values:
                self._evaluate.cells[self._firsts[number] :][: len(own)] = own
            try:
                score = self._score(hessian and self._plan.is_affine, threads)
            except TooLargeError:
                self._has_tables = False
                self.__dict__.pop("_members", None)
                raise
        arrays = score.gradient, score.information, *(x.matrix for x in score.hessian or ())
        require(np.isfinite(score.log_likelihood) and all(np.isfinite(x).all() for x in arrays))
        return score

    def _score(self, hessian: bool, threads: int) -> Score:
        (values, jacobian), layers = self._coordinates.now(), self._layers
        is_valid = False
        if layers is not None and layers.arrange(values):
            is_valid = all([layers.is_valid(record) for record in self._records])  # noqa: C419
            if is_valid and not (hessian and self._has_tables):
                actions = [partial(layers.score, x, len(values)) for x in self._records]
                events = sum(len(record.time) for record in self._records) / len(actions)
                with suppress(IrregularError):
                    parts = in_threads(actions, threads if events > _SHARED_WORK / 5 else 1)
                    sums = np.sum([part[1] for part in parts], axis=0)
                    return self._by_cell(sum(part[0] for part in parts), sums, jacobian)
        require(self._has_tables)
        return self._from_tables(values, jacobian, hessian, is_valid, threads)

    def _by_cell(self, value: float, sums: Values, jacobian: Jacobian) -> Score:
        size = self._plan.lowering.memory.first_state
        return Score(
            float(value), jacobian.pulled(sums[0], size), jacobian.pulled(sums[1], size, 2)
        )

    def _from_tables(
        self, values: Values, jacobian: Jacobian, hessian: bool, is_valid: bool, threads: int
    ) -> Score:
        members = [member for own in self._members for member in own]

        def scored(member: Member) -> Part:
            with np.errstate(all="ignore"):
                return member.score(values, hessian, is_valid)

        actions = [partial(scored, member) for member in members]
        is_long = sum(member.work for member in members) > _SHARED_WORK * len(members)
        parts, sums = in_threads(actions, threads if is_long else 1), np.zeros((2, len(values)))
        for member, part in zip(members, parts, strict=True):
            sums[:, member.layout.coordinates] += part.gradient, part.information
        score = self._by_cell(sum(part.value for part in parts), sums, jacobian)
        for cells, *terms in (entry for part in parts for entry in part.by_cell):
            for total, own in zip((score.gradient, score.information), terms, strict=True):
                total += np.bincount(cells, own, len(total))
        if not hessian:
            return score
        count, blocks = len(self._records), []
        for k, (cells, slopes) in enumerate(self._slopes):
            matrix = sum(x.hessian for x in parts[k * count :][:count] if x.hessian is not None)
            blocks.append(Block(cells, slopes.T @ matrix @ slopes))
        return score._replace(hessian=blocks)

    @cached_property
    def _slopes(self) -> list[Block]:
        """For each channel, its cells and its part of the Jacobian, which is constant."""
        (coordinates, cells, slopes), found = self._coordinates.now()[1], []
        channels, rows = np.zeros((2, self._coordinates.size), np.intp)
        for k, (member, *_) in enumerate(self._members):
            own = member.layout.coordinates
            channels[own], rows[own] = k, np.arange(len(own))
        order = np.flatnonzero(cells)
        order = order[np.argsort(channels[coordinates[order]], kind="stable")]
        cuts = channels[coordinates[order]].searchsorted(np.arange(1, len(self._members)))
        for (member, *_), entries in zip(self._members, np.split(order, cuts), strict=True):
            own, columns = np.unique(cells[entries], return_inverse=True)
            matrix = np.zeros((len(member.layout.coordinates), len(own)))
            np.add.at(matrix, (rows[coordinates[entries]], columns), slopes[entries])
            found.append(Block(own, matrix))
        return found
