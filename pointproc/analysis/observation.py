"""Warnings for events that were plainly not observed as a fit assumes."""

from collections.abc import Mapping

from ..errors import warn
from ..model import declarations as d
from ..model.arguments import Expression
from ..model.namespace import Namespace
from ..model.terms import History, names_in
from .objective import Likelihood

_UNLIKELY = 1e-6


def warn_of_late_start(likelihood: Likelihood) -> None:
    """For a `t_start` that was left at 0, while the times may be years of a calendar."""
    pairs = zip(likelihood.replay.realisations, likelihood.ends, strict=True)
    seen = [(each.events.time, end) for each, end in pairs if len(each.events)]
    if not seen:
        return
    first, end = min(times[0] for times, _ in seen), max(end for _, end in seen)
    count = sum(len(times) for times, _ in seen)
    if first > end / 2 > 0 and (1 - first / end) ** count < _UNLIKELY:
        warn(
            f"the fit takes the observation to start at t = 0, but the first of {count:,} events "
            f"is at {first:.10g}, of {end:.10g}. Give the time at which it started in t_start=, "
            "even if that is 0"
        )


def warn_of_unobserved(model: Namespace, counts: Mapping[str, int]) -> None:
    """Of a process without events, whose events would have mattered to one that has some."""
    processes = model._all(d.Process)
    observed = [process for process in processes if counts.get(process.name)]
    for silent in (p for p in processes if not (p.is_determined or counts.get(p.name))):
        changed = {state.name for x in _targets(silent) if (state := model._state_of(x))}
        for flow in model._all(d.Flow):
            if changed & _read([flow.drift]) and (state := model._state_of(flow.target)):
                changed.add(state.name)
        for process in observed:
            causes = _causes(process)
            sources = {term.process for x in causes for term in x.atoms(History)}
            if silent.name in sources or changed & _read(causes):
                warn(
                    f"there are no events of {silent.name!r}, on which {process.name!r} depends, "
                    "so the fit takes it that none happened. If they were not observed, declare "
                    "what was with m.report, and fit pp.Reports of it"
                )
                return


def _targets(process: d.Process) -> list[Expression]:
    """The states that its events change."""
    sides = (
        set(process.reactants) ^ set(process.products) if isinstance(process, d.Reaction) else ()
    )
    return [target for target, _ in (*process.effect, *sides)]


def _read(expressions: list[Expression]) -> set[str]:
    return {symbol.name for expression in expressions for symbol in names_in(expression)}


def _causes(process: d.Process) -> list[Expression]:
    """The expressions that decide when a process fires."""
    if isinstance(process, d.Reaction):
        return [process.constant, *(species for species, _ in process.reactants)]
    if isinstance(process, d.Clock):
        return [*process.law.arguments.values(), *(x for _, x in process._timings())]
    return [process.rate] if isinstance(process, d.Jump) else []
