"""The EVENTS that `check` and `fit` take, and the options that say how to read them."""

from __future__ import annotations

import argparse
from typing import Any

from ..api import Model
from ..events import Events
from ..formats.tables import read_events
from ..model import declarations as d
from .model import declare_model, declare_settings, load, settings


def declare_observation(parser: argparse.ArgumentParser) -> None:
    declare_model(parser)
    parser.add_argument("events", metavar="EVENTS", help="a table of events: text, .parquet, .npz")
    declare_settings(parser)
    add = parser.add_argument
    add("--t-start", type=float, default=0.0, metavar="T", help="events up to T are history")
    add("--t-end", type=float, metavar="T", help="when observation ended (default: the last event)")
    add = parser.add_argument_group(
        "reading EVENTS, where a column is a heading or a number"
    ).add_argument
    add("--process", metavar="NAME", help="the process of all events, if no column gives it")
    add("--time", type=_column, metavar="COLUMN", help="the column of times")
    add("--member", type=_column, metavar="COLUMN", help="the column of members")
    add("--mark", action="append", metavar="NAME[=COLUMN]", help="the column of a mark")
    add("--run", type=int, metavar="K", help="which run of an ensemble's file")
    add("--unit", help="for dates: days, hours, ...")
    add("--origin", metavar="DATE", help="the date of time 0")


def observation(options: argparse.Namespace) -> tuple[Model, Events, dict[str, Any], str]:
    """The model, the events, the options `t_start`, `t_end` and `params`, and a line on them."""
    model = load(options.model)
    given = settings(model, options)
    if "initial" in given:
        raise ValueError(
            f"--set gives the state {next(iter(given['initial']))!r}, and here takes only "
            "parameters: declare the initial value as one"
        )
    events = _read(model, options)
    count = int((events.time > options.t_start).sum())
    if options.t_end is None and not count:
        raise ValueError(f"{options.events} has no events after t = {options.t_start:g}")
    end = float(events.time[-1]) if options.t_end is None else options.t_end
    line = f"{count:,} events from t = {options.t_start:.10g} to {end:.10g}"
    line += " (the last event; see --t-end)" * (options.t_end is None)
    line += f", after {len(events) - count:,} as history" * (count < len(events))
    return model, events, given | {"t_start": options.t_start, "t_end": end}, f"{line}."


def _read(model: Model, options: argparse.Namespace) -> Events:
    names = ("process", "time", "member", "run", "unit", "origin")
    reading = {name: value for name in names if (value := getattr(options, name)) is not None}
    if options.mark:
        pairs = (text.partition("=") for text in options.mark)
        reading["marks"] = {name: _column(column or name) for name, _, column in pairs}
    events = read_events(options.events, **reading)
    processes = [process.name for process in model._all(d.Process)]
    if options.process is None and events.names == ("event",) and "event" not in processes:
        if len(processes) != 1:
            raise ValueError(f"{options.events} has no column `process`: give --process")
        return Events(events.time, processes[0], events.member, events.marks)
    return events


def _column(text: str) -> str | int:
    return int(text) if text.isdecimal() else text
