"""Runs and ensembles as xarray datasets and pandas data frames."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import optional_import

if TYPE_CHECKING:
    from .ensemble import Ensemble
    from .run import Run

_Variables = dict[str, tuple[tuple[str, ...], Any]]
_TAKEN = ("run", "time", "status", "t_end")
_PREFIXES = ("state.", "final.", "count.", "member.", "sweep.")


def label(name: str, prefix: str) -> str:
    """A user's name, with a prefix if it could be taken for one of ours."""
    return prefix + name if name in _TAKEN or name.startswith(_PREFIXES) else name


def to_xarray(result: Run | Ensemble, by_run: Mapping[str, Any] | None = None) -> Any:
    """`by_run` holds an ensemble's coordinates along "run", with "run" itself."""
    xarray = optional_import("xarray", "tables")
    lead = () if by_run is None else ("run",)
    variables = _saved(result, lead) | _ends(result, lead)
    coordinates = {
        dimensions[-1]: np.arange(values.shape[-1])
        for dimensions, values in variables.values()
        if dimensions and dimensions[-1].startswith("member.")
    }
    time = {"time": result.t.copy()} if result._context.saved else {}
    ended = {"status": result.status, "t_end": result.t_end, **(by_run or {})}
    # A seed has up to 256 bits, which no file format holds as a number.
    attributes = {"method": result.method, "seed": str(result.seed)}
    if result._context.names.model:
        attributes["model"] = result._context.names.model
    labels = {name: _variable(name, values, lead) for name, values in ended.items()}
    return xarray.Dataset(variables, time | coordinates | labels, attributes)


def to_pandas(result: Run | Ensemble, by_run: Mapping[str, Any] | None = None) -> Any:
    """A row for each saved time, or for each run of an ensemble that saved none."""
    pandas = optional_import("pandas", "tables")
    if by_run is None:
        if not result._context.saved:
            raise ValueError("no states were saved: run with save_at=, or use events.to_pandas()")
        index = pandas.Index(result.t, name="time", copy=True)
        return pandas.DataFrame(_columns(_saved(result, ())), index)
    labels = _columns({name: _variable(name, values, ("run",)) for name, values in by_run.items()})
    runs = pandas.Index(labels.pop("run"), name="run")
    if not result._context.saved:
        ended = {"status": result.status, "t_end": result.t_end}
        return pandas.DataFrame(labels | ended | _columns(_ends(result, ("run",))), runs)
    index = pandas.MultiIndex.from_product([runs, result.t], names=["run", "time"])
    labels = {name: np.repeat(values, len(result.t)) for name, values in labels.items()}
    return pandas.DataFrame(labels | _columns(_saved(result, ("run",))), index)


def _variable(name: str, values: Any, lead: tuple[str, ...]) -> tuple[tuple[str, ...], Any]:
    """It holds a copy, since xarray and pandas change arrays in place."""
    dimensions = lead if np.ndim(values) == len(lead) else (*lead, f"member.{name}")
    return dimensions, np.array(values)


def _saved(result: Run | Ensemble, lead: tuple[str, ...]) -> _Variables:
    return {
        label(name, "state."): _variable(name, result[name], (*lead, "time"))
        for name in result._context.saved
    }


def _ends(result: Run | Ensemble, lead: tuple[str, ...]) -> _Variables:
    names, final, counts = result._context.names, result.final, result.counts
    return {f"final.{name}": _variable(name, final[name], lead) for name in names.outputs} | {
        f"count.{name}": _variable(name, counts[name], lead) for name in names.processes
    }


def _columns(variables: _Variables) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, (dimensions, values) in variables.items():
        if dimensions[-1].startswith("member."):
            more = {f"{name}[{k}]": values[..., k].ravel() for k in range(values.shape[-1])}
        else:
            more = {name: values.ravel()}
        if twice := more.keys() & columns.keys():
            raise ValueError(f"two columns would be headed {min(twice)!r}: use to_xarray()")
        columns |= more
    return columns
