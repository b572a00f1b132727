"""How a simulator turns checked options into a call of the engine, for one run."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

from .. import _engine
from ..compiler.program import Compiled
from ..errors import SimulationError, warn
from ..records import CheckedOptions, Failure, Past, Values
from . import capacity, parts
from .catalogue import check_side, resolve
from .changes import check_changes
from .context import Context
from .ensemble import Ensemble
from .options import (
    Given,
    as_request,
    given_values,
    numbered,
)
from .progress import Progress
from .run import Run


class Call(NamedTuple):
    """A run with all that is checked and derived before its seed is known."""

    request: _engine.Request
    setup: _engine.Setup
    context: Context


def load_setup(compiled: Compiled) -> _engine.Setup:
    capacity.check_members(compiled.names)
    return _engine.Setup(compiled.program)


class Calls:
    __slots__ = ("_asked", "_compiled", "_method", "_reason", "_setup")

    def __init__(self, compiled: Compiled, method: str | None) -> None:
        self._compiled, self._asked = compiled, method
        self._setup = load_setup(compiled)
        self._method, self._reason = resolve(self._setup, method)

    def _with(self, values: Mapping[str, Values]) -> _engine.Setup:
        names = self._compiled.names
        return self._setup.with_values(numbered(names, values)) if values else self._setup

    def _given(self, params: Given, initial: Given) -> tuple[dict[str, Values], dict[str, Values]]:
        names = self._compiled.names
        return given_values(names, params, "params"), given_values(names, initial, "initial")

    def _call(
        self,
        checked: CheckedOptions,
        params: Mapping[str, Values],
        more: Mapping[str, Values],
        like: Call | None = None,
    ) -> Call:
        """A call with `params`, which its result keeps, and `more` values, which it does not.

        One that has the same parameters can lend its setup.
        """
        names, request = self._compiled.names, as_request(checked)
        capacity.check_fit(names, checked)
        setup, method = self._setup, self._method
        if like is not None:
            setup, method = like.setup, like.context.method
        if more or (params and like is None):
            setup = self._with({**params, **more})
            method = resolve(setup, self._asked)[0]
        is_exact = _engine.METHODS[method].is_exact
        is_exact = is_exact and not self._compiled.explanation.is_discretised
        is_endless, saved = checked.t_end == math.inf, checked.saved
        context = Context(names, method, checked.t_start, is_endless, saved, is_exact, params)
        return Call(request, setup, context)

    def _after(
        self,
        run: Run,
        checked: CheckedOptions,
        params: Mapping[str, Values],
        initial: Mapping[str, Values],
        like: Call | None = None,
    ) -> Call:
        """The call that goes on from a run, with these values changed."""
        before, states, (past,) = run._context, parts.states(run), parts.pasts(run)
        call = self._call(checked, {**before.params, **params}, {**states, **initial}, like)
        setup, context = call.setup, call.context
        earlier = self._with({**before.params, **states}) if params or initial else setup
        self._check_onwards(run, [past], params, earlier, {})
        try:
            request = call.request.resuming(before.part + 1, past, earlier, setup)
        except _engine.Short as short:
            raise parts.unstarted(run, short) from None
        method = self._asked or resolve(setup, request.choose(setup))[0]
        is_exact = context.is_exact and before.is_exact
        context = context._replace(method=method, is_exact=is_exact, part=before.part + 1)
        return Call(request, setup, context)

    def _check_onwards(
        self,
        earlier: Run | Ensemble,
        pasts: Sequence[Past],
        params: Mapping[str, Values],
        setup: _engine.Setup,
        rows: Mapping[str, Values],
    ) -> None:
        """Refuses a method, or new values of parameters, that do not suit what runs remember."""
        kinds = {tuple(name for name, _ in past.memory): k for k, past in enumerate(pasts)}
        for remembered, k in kinds.items() if self._asked else ():
            run = earlier if isinstance(earlier, Run) else earlier.runs[k]
            check_side(cast(str, self._asked), run.method, remembered)
        has_unborn = any("unborn.time" in remembered for remembered in kinds)
        check_changes(self._compiled, params, setup, earlier._context.params, rows, has_unborn)

    def _run(
        self, call: tuple[_engine.Request, _engine.Setup, Context], seed: int, bar: Progress
    ) -> Run:
        (request, setup, context), key = call, seed.to_bytes(32, "little")
        try:
            record, raised, warning = _engine.run(setup, context.method, request, key, bar)
        except _engine.Short as short:
            bar.close()
            raise parts.unstarted(Run(context, seed, parts.blank(context)), short) from None
        run = Run(context, seed, record)
        if raised is not None or record.failure is not None:
            bar.close()
            raise self._failure(run, raised, record.failure)
        if warning is not None:
            warn(warning, RuntimeWarning)
        return run

    def _failure(
        self, partial: Run | Ensemble | None, raised: BaseException | None, failure: Failure | None
    ) -> BaseException:
        if raised is None:
            assert failure is not None
            message, register = failure
            part = None if register is None else self._compiled.explanation.part(register)
            raised = SimulationError(
                message if part is None else f"{message}. The part without a bound is {part}"
            )
        raised.partial = partial  # type: ignore[attr-defined]
        return raised
