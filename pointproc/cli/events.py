"""The EVENTS that `check` and `fit` take, and the options that say how to read them."""

import argparse
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..api import Model
from ..events import Events
from ..formats.tables import read_events, read_reports, read_trials
from ..model import declarations as d
from ..reports import Reports
from .model import declare_model, declare_settings, flags_given, load, settings

_OF_EVENTS = ("process", "member", "members", "run", "trial", "trials")
_OF_TABLES = (
    *("time", "unit", "origin", "date_format", "sheet"),
    *("encoding", "delimiter", "decimal", "header", "comment"),
)


def declare_observation(parser: argparse.ArgumentParser) -> None:
    declare_model(parser)
    kinds = "text, .gz, .xlsx, .parquet, .npz or .npy"
    parser.add_argument("events", metavar="EVENTS", help=f"a table of events: {kinds}")
    declare_settings(parser)
    add = parser.add_argument
    add("--t-start", type=float, metavar="T", help="events up to T are history (default: 0)")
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
    add("--trial", type=_column, metavar="COLUMN", help="take all trials, which it tells apart")
    add("--trials", type=_names, metavar="NAME,...", help="all trials, also those without events")
    add("--unit", help="for dates and durations: days, hours, ...")
    add("--origin", metavar="DATE", help="the date, or the number, of time 0")
    add("--date-format", metavar="FORMAT", help="the form of the dates, such as %%d/%%m/%%Y")
    add("--sheet", type=_column, help="the sheet of a workbook: a name, or a number from 0")
    add("--encoding", help="of a text file, such as cp1251")
    add("--delimiter", metavar="C", help="the character between columns")
    add("--decimal", metavar="C", help="the decimal mark")
    add("--header", action=argparse.BooleanOptionalAction, help="whether there is a header")
    add("--comment", metavar="TEXT", help="what a comment line starts with")


def observation(options: argparse.Namespace) -> tuple[Model, Any, dict[str, Any], str]:
    """The model, the events or trials, the options for scoring them, and a line about them."""
    model = load(options.model)
    given = settings(model, options) | flags_given(options, ["t_start"])
    has_trials, start = options.trial is not None or options.trials, given.get("t_start", 0.0)
    if has_trials and options.run is not None:
        raise ValueError("--run takes one trial and --trial takes all: give one of the two")
    reading = flags_given(options, _OF_EVENTS + _OF_TABLES)
    reading |= {"marks": _columns(options.mark)} if options.mark else {}
    with flags_in_messages():
        found = (read_trials if has_trials else read_events)(options.events, **reading)
    trials = [
        _named(model, each, options) for each in (found if isinstance(found, list) else [found])
    ]
    count = sum(int((events.time > start).sum()) for events in trials)
    if options.t_end is None and not count:
        raise ValueError(f"{options.events} has no events after t = {start:g}")
    lasts = (float(events.time[-1]) for events in trials if len(events))
    end, history = (
        max(lasts) if options.t_end is None else options.t_end,
        sum(map(len, trials)) - count,
    )
    line = f"{count:,} events{f' in {len(trials):,} trials' * bool(has_trials)}"
    line += f" from t = {start:.10g} to {end:.10g}"
    line += " (the last event; see --t-end)" * (options.t_end is None)
    line += f", after {history:,} as history" * bool(history)
    return model, trials if has_trials else trials[0], given | {"t_end": end}, f"{line}."


def reported(options: argparse.Namespace) -> tuple[Model, Reports, dict[str, Any], str]:
    """The same for the columns that `--report` names."""
    if others := flags_given(options, (*_OF_EVENTS, "mark", "t_end")):
        raise ValueError(f"--{min(others).replace('_', '-')} is for events, and not for --report")
    model, reading = load(options.model), flags_given(options, _OF_TABLES)
    given = settings(model, options) | flags_given(options, ["t_start"])
    with flags_in_messages():
        reports = read_reports(options.events, columns=_columns(options.report), **reading)
    line = f"Reports at {len(reports):,} times from t = {reports.time[0]:.10g} to"
    start = given.get("t_start", 0.0)
    return model, reports, given, f"{line} {reports.time[-1]:.10g}, after a start at {start:.10g}."


def _named(model: Model, events: Events, options: argparse.Namespace) -> Events:
    """Events without a process are those of the model's only one."""
    processes = [process.name for process in model._all(d.Process)]
    if options.process is None and events.names == ("event",) and "event" not in processes:
        if len(processes) != 1:
            raise ValueError(
                f"{options.events} has no column `process`: give --process, or for counts --report"
            )
        return Events(events.time, processes[0], events.member, events.marks)
    return events


def _columns(texts: list[str]) -> dict[str, Any]:
    pairs = (text.partition("=") for text in texts)
    return {name: _column(column or name) for name, _, column in pairs}


@contextmanager
def flags_in_messages() -> Iterator[None]:
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except ValueError as error:
        raise ValueError(_with_flags(str(error))) from None
    for warning in caught:
        warnings.warn(_with_flags(str(warning.message)), warning.category, stacklevel=1)


def _with_flags(message: str) -> str:
    """A reader's message, with its options as the command line spells them."""
    message = re.sub(r"\btime=\(([^(),]+), ([^(),]+)\)", r"--time \1 --time \2", message)
    message = re.sub(r"\bmarks=(\[.*?\](, or marks=\[\] for none)?)?", "--mark", message)
    message = message.replace("columns=", "--report")
    message = re.sub(r"trials=range\((\d+), (\d+)\)", _trials_flag, message)
    message = message.replace("header=True", "--header").replace("header=False", "--no-header")
    return re.sub(
        rf"(?<![\w/'])({'|'.join((*_OF_EVENTS, *_OF_TABLES, 't_start'))})=(?=(['\w-])?)",
        lambda found: f"--{found[1].replace('_', '-')}{' ' * bool(found[2])}",
        message,
    )


def _trials_flag(found: re.Match[str]) -> str:
    return f"--trials with all from {found[1]} to {int(found[2]) - 1}"


def _names(text: str) -> list[str]:
    return text.split(",")


def _column(text: str) -> str | int:
    return int(text) if text.isdecimal() else text
