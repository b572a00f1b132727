"""The cost of a planned event and of a contact, in tables of several lengths."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import pointproc as pp

from .ordinary import count_events
from .ordinary_models import mgc_queue
from .report import Report, duration, number, verdict
from .timing import Effort, by_event, cpu_timed, measure_together

_TARGET = 3
_LENGTHS = (10**4, 10**5, 10**6)
_NODES = 1000
_T_END = 100


def moves(rows: int) -> pp.Model:
    """Animals are moved between herds by a table, and die at a low rate."""
    generator = np.random.default_rng(1)
    source = generator.integers(_NODES, size=rows)
    target = (source + generator.integers(1, _NODES, size=rows)) % _NODES
    marks = {"to": target, "size": generator.integers(1, 9, size=rows)}
    table = pp.Events(generator.uniform(0, _T_END, rows), member=source, marks=marks)
    m = pp.Model("moves")
    i, X = m.index("i", _NODES), m.count("X", 10_000, shape=_NODES)
    to, size = m.mark("to"), m.mark("size")
    m.reaction(X[i], 0, 1e-7, name="die", over=i)
    effect = {X[i]: X[i] - size, X[to]: X[to] + size}
    m.schedule("move", table, effect, marks=[to, size], over=i)
    return m


def meetings(rows: int) -> pp.Model:
    """An SIS epidemic on directed contacts, each of which has a start and an end of its own."""
    generator = np.random.default_rng(1)
    pairs = pp.graphs.erdos_renyi(_NODES, 8 / _NODES, directed=True, seed=1)
    edge, start = generator.integers(len(pairs), size=rows), generator.uniform(0, _T_END, rows)
    end = start + generator.exponential(_T_END / rows, rows)
    m = pp.Model("meetings")
    g = m.graph("g", pp.graphs.contacts(pairs.source[edge], pairs.target[edge], start, end, True))
    i, x = g.node, m.count("x", np.arange(g.size) % 2)
    m.jump("infect", 4 * (1 - x[i]) * g.sum(g.active * x[g.source]), {x[i]: 1}, over=i)
    m.jump("recover", 0.002 * x[i], {x[i]: 0}, over=i)
    return m


CASES: dict[str, Callable[[int], pp.Model]] = {"moves": moves, "meetings": meetings}


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    report.table(
        "Timetables and contacts",
        *("Model", "Rows", "Method", "A row", "An event of mgc_queue", "Ratio", "Target"),
    )
    for name in names:
        for rows in _LENGTHS:
            cells = report.attempt(name, partial(_cells, name, rows, effort))
            report.row(
                name, number(rows), *([cells, *[""] * 4] if isinstance(cells, str) else cells)
            )
    report.note(
        "Times are medians of CPU time in warm runs, taken in turns. A whole run, with its few "
        "hundred random events, is divided by its rows. A contact is its start and its end."
    )


def _cells(name: str, rows: int, effort: Effort) -> list[str]:
    simulator, (queue, options) = CASES[name](rows).compile(), mgc_queue()

    def whole_table(seed: int) -> int:
        simulator.run(_T_END, seed=seed, keep_events=False)
        return rows

    works = whole_table, partial(count_events, queue.compile(), options)
    row, event = measure_together([by_event(partial(cpu_timed, work)) for work in works], effort)
    ratio = row.seconds / event.seconds
    standing = verdict(f"{_TARGET} x", ratio <= _TARGET)
    times = duration(row.seconds), duration(event.seconds)
    return [simulator.method, *times, f"{number(ratio)} x", standing]
