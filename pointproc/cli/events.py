"""The EVENTS that `check` and `fit` take, and the options that say how to read them."""

import argparse
import re
import warnings
from typing import Any

from ..api import Model
from ..events import Events
from ..formats.tables import read_events
from ..model import declarations as d
from .model import declare_model, declare_settings, flags_given, load, settings

_READING = (
    *("process", "time", "member", "members", "run", "unit", "origin", "date_format", "sheet"),
    *("encoding", "delimiter", "decimal", "header", "comment"),
)


def declare_observation(parser: argparse.ArgumentParser) -> None:
    declare_model(parser)
    kinds = "text, .gz, .xlsx, .parquet, .npz or .npy"
    parser.add_argument("events", metavar="EVENTS", help=f"a table of events: {kinds}")
    declare_settings(parser)
    add = parser.add_argument
    add("--t-start", type=float, default=0.0, metavar="T", help="events up to T are history")
    add("--t-end", type=float, metavar="T", help="when observation ended (default: the last event)")
    add = parser.add_argument_group(
        "reading EVENTS, where a column is a heading or a number"
    ).add_argument
    add("--process", metavar="NAME", help="the process of all events, if no column gives it")
    add(
        "--time",
        type=_column,
        action="append",
        metavar="COLUMN",
        help="the column of times; twice, a date and a time of day",
    )
    add("--member", type=_column, metavar="COLUMN", help="the column of members")
    add("--members", type=_names, metavar="NAME,...", help="the members' names in order")
    add("--mark", action="append", metavar="NAME[=COLUMN]", help="the column of a mark")
    add("--run", metavar="K", help="which run or trial of a file that has several")
    add("--unit", help="for dates and durations: days, hours, ...")
    add("--origin", metavar="DATE", help="the date, or the number, of time 0")
    add("--date-format", metavar="FORMAT", help="the form of the dates, such as %%d/%%m/%%Y")
    add("--sheet", type=_column, help="the sheet of a workbook: a name, or a number from 0")
    add("--encoding", help="of a text file, such as cp1251")
    add("--delimiter", metavar="C", help="the character between columns")
    add("--decimal", metavar="C", help="the decimal mark")
    add("--header", action=argparse.BooleanOptionalAction, help="whether there is a header")
    add("--comment", metavar="TEXT", help="what a comment line starts with")


def observation(options: argparse.Namespace) -> tuple[Model, Events, dict[str, Any], str]:
    """The model, the events, the options `t_start`, `t_end` and those of `--set`, and a line."""
    model = load(options.model)
    given = settings(model, options)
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
    reading = flags_given(options, _READING)
    if options.mark:
        pairs = (text.partition("=") for text in options.mark)
        reading["marks"] = {name: _column(column or name) for name, _, column in pairs}
    try:
        with warnings.catch_warnings(record=True) as caught:
            events = read_events(options.events, **reading)
    except ValueError as error:
        raise ValueError(_with_flags(str(error))) from None
    for warning in caught:
        warnings.warn(_with_flags(str(warning.message)), warning.category, stacklevel=1)
    processes = [process.name for process in model._all(d.Process)]
    if options.process is None and events.names == ("event",) and "event" not in processes:
        if len(processes) != 1:
            raise ValueError(f"{options.events} has no column `process`: give --process")
        return Events(events.time, processes[0], events.member, events.marks)
    return events


def _with_flags(message: str) -> str:
    """A reader's message, with its options as the command line spells them."""
    message = re.sub(r"\btime=\(([^(),]+), ([^(),]+)\)", r"--time \1 --time \2", message)
    message = re.sub(r"\bmarks=(\[.*?\](, or marks=\[\] for none)?)?", "--mark", message)
    message = message.replace("header=True", "--header").replace("header=False", "--no-header")
    return re.sub(
        rf"(?<![\w/'])({'|'.join(_READING)})=(?=(['\w-])?)",
        lambda found: f"--{found[1].replace('_', '-')}{' ' * bool(found[2])}",
        message,
    )


def _names(text: str) -> list[str]:
    return text.split(",")


def _column(text: str) -> str | int:
    return int(text) if text.isdecimal() else text
