"""Refuses new values of parameters where a run remembers its past only under the earlier ones."""

from collections.abc import Container, Mapping

import numpy as np

from .._engine import Setup
from ..compiler.program import Compiled
from ..records import Values


def check_changes(
    compiled: Compiled,
    params: Mapping[str, Values],
    earlier: Setup,
    given: Container[str],
    rows: Mapping[str, Values],
    has_unborn: bool,
) -> None:
    """`earlier` has the values so far, but for those that differ by run, which are in `rows`.

    `given` are the parameters that have had other values than the declared ones.
    """
    kernels, baselines, formulas = compiled.remembered
    if not (params and (kernels or baselines)):
        return
    cells, spans = earlier.cells(), compiled.names.quantities

    def differs(name: str) -> bool:
        if rows and name in formulas and name not in rows and name not in given:
            return True
        before = rows.get(name, cells[spans[name].first :][: spans[name].size])
        return bool(np.any(before != params[name]))

    causes = {name: name for name in params if differs(name)}
    for name, reads in formulas.items():
        if not (name in params or name in given or name in rows) and reads & causes.keys():
            causes[name] = causes[min(reads & causes.keys())]
    for name, cause in causes.items():
        refusal = f"resume cannot change {cause!r}"
        if name != cause:
            refusal += f", which changes {name!r}"
        if name in kernels:
            raise ValueError(
                f"{refusal}: the run remembers the events of {kernels[name]!r} only as weighed "
                "with the earlier value. To weigh them anew, start a run with these params, "
                "t_start=run.t_end, history=run.events and the last states in initial="
            )
        if has_unborn and name in baselines:
            raise ValueError(
                f"{refusal}: 'branching' has drawn ahead the events that {baselines[name]!r} has "
                "from its varying baseline. Make the first part with method='coevolve'"
            )
