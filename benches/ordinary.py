"""Models as a user writes them, each beside a C loop that was written for it."""

from __future__ import annotations

import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import pointproc as pp

from . import further_models, held_out_models, ordinary_models
from .comparison import DIFFER, compare
from .ordinary_models import Written
from .report import Report, duration, number, verdict
from .timing import Effort, Work, by_event, cpu_timed, measure_together, timed

_SOURCES = Path(__file__).parent / "c"
_MEAN_TARGET = 2
_WORST_TARGET = 4
# No loop takes a tenth of this many seconds, unless its path has exploded.
_PATIENCE = 20
_MOST_EXPLOSIONS = 5


def count_events(simulator: Any, options: Mapping[str, Any], seed: int) -> int:
    """The events of a sweep, or of `calls` runs, which is by default one."""
    if "sweep" in options:
        return sum(n.sum() for n in simulator.ensemble(seed=seed, **options).counts.values())
    options = dict(options)
    calls = options.pop("calls", 1)
    return sum(simulator.run(seed=seed * calls + k, **options).stats.events for k in range(calls))


def c_loop(name: str, data: Any, folder: str, *flags: str) -> Callable[[int], Work]:
    """Compiles `c/NAME.c`, which reads `data` and then times itself.

    An array is given as its numbers, and a graph as its size and each source, target and weight.
    """
    program = Path(folder, name)
    subprocess.run(["gcc", "-O2", *flags, "-o", program, _SOURCES / f"{name}.c", "-lm"], check=True)
    if scipy.sparse.issparse(data):
        edges = data.tocoo()
        data = np.append(edges.nnz, np.column_stack([edges.row, edges.col, edges.data]))
    text = " ".join(map(str, np.ravel(data)))

    def run(seed: int) -> Work:
        command = [str(program), str(seed)]
        output = subprocess.check_output(command, input=text, text=True, timeout=_PATIENCE)
        return Work(*map(float, output.split()))

    return run


class Unexploded:
    """Runs of a model that explodes on a few paths, each of which gives way to another seed."""

    def __init__(self, run: Callable[[int], Work]) -> None:
        self._run, self.explosions = run, 0

    def __call__(self, seed: int) -> Work:
        try:
            return self._run(seed)
        except (pp.SimulationError, subprocess.TimeoutExpired) as error:
            self.explosions += 1
            is_explosion = "exploded" in str(error) or "is infinite" in str(error)
            is_other = isinstance(error, pp.SimulationError) and not is_explosion
            if is_other or self.explosions > _MOST_EXPLOSIONS:
                raise
            return self(seed + 10**6)


class Suite:
    def __init__(
        self,
        title: str,
        models: Iterable[Callable[[], Written]],
        inputs: Mapping[str, Callable[[], Any]],
    ) -> None:
        self.title, self.inputs = title, inputs
        self.models = {model.__name__: model for model in models}

    def run(self, report: Report, names: Sequence[str], effort: Effort) -> None:
        report.table(
            self.title,
            *("Model", "Method", "Compile", "Events", "An event", "In C", "Times C"),
            *("Target", "Outputs"),
        )
        ratios = {}
        for name in names:
            ratio = report.attempt(name, partial(self._row, report, name, effort))
            if isinstance(ratio, str):
                report.row(name, ratio, *[""] * 7)
            elif ratio is not None:
                ratios[name] = ratio
        if ratios:
            mean, worst = statistics.geometric_mean(ratios.values()), max(ratios, key=ratios.get)
            standing = verdict(f"{_MEAN_TARGET} x", mean <= _MEAN_TARGET)
            report.note(
                f"Over {len(ratios)} of the {len(self.models)} models, the geometric mean is "
                f"{number(mean)} times C ({standing}), and the worst is {worst} at "
                f"{number(ratios[worst])} ({_target(ratios[worst])})."
            )
        report.note(
            "Times are medians of the CPU time of an event in warm runs, taken in turns. The loops "
            "are built by `gcc -O2`. Outputs agree if Student's test finds no difference in the "
            "mean numbers of events; if they differ, no ratio is given."
        )

    def _row(self, report: Report, name: str, effort: Effort) -> float | None:
        model, options = self.models[name]()
        simulator, compile_time = timed(model.compile)
        with tempfile.TemporaryDirectory() as folder:
            loop = c_loop(name, self.inputs.get(name, list)(), folder)
            run = partial(cpu_timed, partial(count_events, simulator, options))
            sides = Unexploded(run), Unexploded(loop)
            ours, theirs = measure_together(list(map(by_event, sides)), effort)
        outputs = compare(report, name, ours, theirs)
        ratio = None if outputs == DIFFER else ours.seconds / theirs.seconds
        if any(side.explosions for side in sides):
            outputs += f", without {sides[0].explosions} and {sides[1].explosions} exploded runs"
        report.row(
            *(name, simulator.method, duration(compile_time), number(ours.last.events)),
            *(duration(ours.seconds), duration(theirs.seconds)),
            *(("", "") if ratio is None else (number(ratio), _target(ratio))),
            outputs,
        )
        return ratio


def _target(ratio: float) -> str:
    return verdict(f"{_WORST_TARGET} x", ratio <= _WORST_TARGET)


ORDINARY = Suite("Ordinary models beside C", ordinary_models.MODELS, ordinary_models.INPUTS)
FURTHER = Suite("Further models beside C", further_models.MODELS, further_models.INPUTS)
HELD_OUT = Suite("Held-out models beside C", held_out_models.MODELS, {})
