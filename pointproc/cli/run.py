"""Simulate a model, print a summary, and write its events or states and a picture."""

import argparse
import contextlib
import math
import secrets
from collections.abc import Callable
from typing import Any

import numpy as np

from ..compiler.program import Names
from ..errors import SimulationError
from ..formats.writers import EventWriter, StateWriter
from ..machine import shortage
from ..simulation.context import width_of
from ..simulation.ensemble import Ensemble
from ..simulation.parts import joined
from ..simulation.run import Run
from .model import compiled, declare_compiling, declare_model, declare_settings, load, settings
from .picture import Picture
from .summary import summary

_PICTURE_POINTS = 1001
_FEWEST_PICTURE_POINTS = 21
_PICTURE_VALUES = 20_000_000


def declare(parser: argparse.ArgumentParser) -> None:
    declare_model(parser)
    add = parser.add_argument
    add("--t-end", type=_time, required=True, metavar="T", help="when to end; it may be inf")
    add("--runs", type=_whole(1), metavar="N", help="simulate an ensemble of N runs")
    add("--seed", type=_whole(0), metavar="S", help="by default a new one, which is printed")
    add("--points", type=_whole(2), metavar="K", help="save states at K even times, not events")
    declare_settings(parser)
    add("--out", metavar="FILE", help="write the events or states: .csv, .parquet or .npz")
    add("--plot", metavar="FILE", help="draw a picture: .png, .pdf, .svg, ...")
    declare_compiling(parser)


def execute(options: argparse.Namespace) -> str:
    picture = None if options.plot is None else Picture(options.plot)
    model = load(options.model)
    given = settings(model, options)
    simulator = compiled(model, options)
    names = simulator._compiled.names
    given |= _saving(names, options)
    writer = _writer(names, options)
    seed = secrets.randbits(48) if options.seed is None else options.seed
    result: Run | Ensemble
    # The picture is drawn before either file is replaced, so that a failure changes neither.
    with writer or contextlib.nullcontext():
        try:
            if options.runs is None:
                # Always a stream, so that one seed gives one path whatever is written.
                parts = simulator.stream(options.t_end, seed=seed, **given)
                result = joined((_write(writer, part) for part in parts), picture is not None)
            else:
                result = simulator.ensemble(options.t_end, options.runs, seed=seed, **given)
                _write_ensemble(writer, result)
        except (SimulationError, KeyboardInterrupt) as error:
            error.add_note(f"with --seed {seed}")
            raise
        if picture is not None:
            picture.draw(result.plot)
    if picture is not None:
        picture.save()
    files = [path for path in (options.out, options.plot) if path is not None]
    return summary(result, model.name or options.model, files)


def _saving(names: Names, options: argparse.Namespace) -> dict[str, Any]:
    """The options of a run that keep what the files need. They do not change its path."""
    points, width = options.points, width_of(names.outputs)
    if points is not None:
        if math.isinf(options.t_end):
            raise ValueError("--points needs a finite --t-end")
        if short := shortage(8 * points * (4 + width * (options.runs or 1))):
            raise ValueError(f"the states at --points {points} {short}: give fewer")
        if not width:
            raise ValueError(
                "--points saves states and observables, and this model has none: "
                "leave it out to get the events"
            )
    elif options.plot is not None and width and math.isfinite(options.t_end):
        affordable = min(_PICTURE_POINTS, _PICTURE_VALUES // (width * (options.runs or 1)))
        points = affordable if affordable >= _FEWEST_PICTURE_POINTS else None
    writes_events = options.out is not None and options.points is None
    draws_events = options.plot is not None and options.runs is None and points is None
    return {
        "save_at": None if points is None else np.linspace(0, options.t_end, points),
        "keep_events": writes_events or draws_events,
    }


def _writer(names: Names, options: argparse.Namespace) -> EventWriter | StateWriter | None:
    if options.out is None:
        return None
    if options.points is None:
        return EventWriter(options.out, names.processes, names.marks)
    return StateWriter(options.out)


def _write(writer: EventWriter | StateWriter | None, part: Run) -> Run:
    if isinstance(writer, EventWriter):
        if part._context.part or part.status == "max_events":
            # A part does not know the causes that lie in earlier parts.
            part.events.parent = None
        writer.write(part.events)
    elif writer is not None:
        writer.write(part.t, {name: part[name] for name in part._context.saved})
    return part


def _write_ensemble(writer: EventWriter | StateWriter | None, ensemble: Ensemble) -> None:
    if isinstance(writer, EventWriter):
        for k, run in enumerate(ensemble.runs):
            writer.write(run.events, k)
    elif writer is not None:
        states = {name: ensemble[name] for name in ensemble._context.saved}
        for k in range(len(ensemble)):
            writer.write(ensemble.t, {name: values[k] for name, values in states.items()}, k)


def _time(text: str) -> float:
    try:
        time = float(text)
    except ValueError:
        time = math.nan
    if not time >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time from 0 on")
    return time


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} on")
        return int(text)

    return parse
