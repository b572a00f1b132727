"""Runs and ensembles as xarray datasets and pandas data frames."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import optional_import
from ..labels import element_label
from ..records import Span
from .tables import Tables

_Variables = dict[str, tuple[tuple[str, ...], Any]]
_TAKEN = ("run", "time", "status", "t_end")
_PREFIXES = ("state.", "final.", "count.", "member.", "sweep.")


def label(name: str, prefix: str) -> str:
    """A user's name, with a prefix if it could be taken for one of ours."""
    return prefix + name if name in _TAKEN or name.startswith(_PREFIXES) else name


def sweep_label(name: str, span: Span) -> str:
    """A state's own name is that of its path."""
    return label(name, "sweep.") if span.kind == "parameter" else f"sweep.{name}"


def to_xarray(tables: Tables, labels: Mapping[str, Any], method: str, seed: int) -> Any:
    """`labels` holds "status" and "t_end", and of an ensemble "run" and what was swept."""
    xarray = optional_import("xarray", "tables")
    lead = ("run",) if "run" in labels else ()
    variables = _saved(tables, lead) | _ends(tables, lead)
    ended = {
        name: _variable(name.removeprefix("sweep."), values, lead)
        for name, values in labels.items()
    }
    coordinates = {
        dimension: np.arange(length)
        for dimensions, values in variables.values()
        for dimension, length in zip(dimensions, values.shape, strict=True)
        if dimension.startswith("member.")
    }
    time = {"time": tables.t.copy()} if tables.context.saved else {}
    # A seed has up to 256 bits, which no file format holds as a number.
    attributes = {"method": method, "seed": str(seed)}
    if tables.context.names.model:
        attributes["model"] = tables.context.names.model
    return xarray.Dataset(variables, time | coordinates | ended, attributes)


def run_to_pandas(tables: Tables) -> Any:
    pandas = optional_import("pandas", "tables")
    if not tables.context.saved:
        raise ValueError("no states were saved: run with save_at=, or use events.to_pandas()")
    index = pandas.Index(tables.t, name="time", copy=True)
    return pandas.DataFrame(_columns(_saved(tables, ())), index)


def ensemble_to_pandas(tables: Tables, by_run: Mapping[str, Any], ended: dict[str, Any]) -> Any:
    """A row for each run and saved time, or if nothing was saved one for how each run ended."""
    pandas = optional_import("pandas", "tables")
    labels = _columns({name: _variable(name, values, ("run",)) for name, values in by_run.items()})
    runs = pandas.Index(labels.pop("run"), name="run")
    if not tables.context.saved:
        return pandas.DataFrame(labels | ended | _columns(_ends(tables, ("run",))), runs)
    index = pandas.MultiIndex.from_product([runs, tables.t], names=["run", "time"])
    labels = {name: np.repeat(values, len(tables.t)) for name, values in labels.items()}
    return pandas.DataFrame(labels | _columns(_saved(tables, ("run",))), index)


def _variable(name: str, values: Any, lead: tuple[str, ...]) -> tuple[tuple[str, ...], Any]:
    """It holds a copy, since xarray and pandas change arrays in place."""
    axes = np.ndim(values) - len(lead)
    own = [f"member.{name}"] if axes == 1 else [f"member.{name}.{k}" for k in range(axes)]
    return (*lead, *own), np.array(values)


def _saved(tables: Tables, lead: tuple[str, ...]) -> _Variables:
    return {
        label(name, "state."): _variable(name, tables.saved(name), (*lead, "time"))
        for name in tables.context.saved
    }


def _ends(tables: Tables, lead: tuple[str, ...]) -> _Variables:
    names, final, counts = tables.context.names, tables.final, tables.counts
    return {f"final.{name}": _variable(name, final[name], lead) for name in names.outputs} | {
        f"count.{name}": _variable(name, counts[name], lead) for name in names.processes
    }


def _columns(variables: _Variables) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, (dimensions, values) in variables.items():
        lead = sum(not dimension.startswith("member.") for dimension in dimensions)
        rows, shape = math.prod(values.shape[:lead]), values.shape[lead:]
        flat = values.reshape(rows, math.prod(shape)).T
        more = {element_label(name, shape, k): column for k, column in enumerate(flat)}
        if twice := more.keys() & columns.keys():
            raise ValueError(f"two columns would be headed {min(twice)!r}: use to_xarray()")
        columns |= more
    return columns
