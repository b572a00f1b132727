"""What `pointproc run` prints."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..records import Span
from ..simulation.ensemble import Ensemble
from ..simulation.run import Run
from ..simulation.tables import flat, observables_first

_MOST_ROWS = 20


def summary(result: Run | Ensemble, title: str, files: Sequence[str]) -> str:
    context = result._context
    facts = [
        ["model", title],
        ["method", result.method + ("" if context.is_exact else " (approximate)")],
        ["seed", str(result.seed)],
    ]
    if isinstance(result, Ensemble):
        facts.append(["runs", f"{len(result):,} ({result._endings})"])
        first, last = result.t_end.min(), result.t_end.max()
        end = f"{last:g}" if first == last else f"between {first:g} and {last:g}"
    else:
        end = f"{result.t_end:g} ({result.status})"
    events = sum(int(np.sum(count)) for count in result.counts.values())
    facts += [["time", f"{context.t_start:g} to {end}"], ["events", f"{events:,}"]]
    facts += [["wrote", path] for path in files]
    is_ensemble = isinstance(result, Ensemble)
    parts = [
        "\n".join(f"{label:8}{value}" for label, value in facts),
        _table(("process", "events"), context.names.processes, result.counts, is_ensemble),
        _table(("state", "final"), context.names.outputs, result.final, is_ensemble),
    ]
    return "\n\n".join(part for part in parts if part)


def _table(
    heads: tuple[str, str], spans: Mapping[str, Span], values: Mapping[str, Any], is_ensemble: bool
) -> str:
    """A row for each name, with a family or an array summed over its members."""
    if not spans:
        return ""
    what, value = heads
    rows = [[what, f"mean {value}", "sd", "min", "max"] if is_ensemble else [what, value]]
    names = observables_first(spans, _MOST_ROWS)
    for name in names[:_MOST_ROWS]:
        x, span = np.asarray(values[name]), spans[name]
        with np.errstate(all="ignore"):
            x = flat(x, span).sum(axis=-1) if span.is_array else x
            numbers = [x[()]]
            if is_ensemble:
                numbers = [x.mean(), x.std(ddof=1) if len(x) > 1 else np.nan, x.min(), x.max()]
        lengths = " x ".join(f"{length:,}" for length in span.axes)
        label = f"{name} (sum of {lengths})" if span.is_array else name
        rows.append([label, *map(_number, numbers)])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
    if len(names) > _MOST_ROWS:
        lines.append(f"... and {len(names) - _MOST_ROWS:,} more")
    return "\n".join(lines)


def _number(value: Any) -> str:
    return f"{value:,}" if isinstance(value, np.integer) else f"{value:,.6g}"
