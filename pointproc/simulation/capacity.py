"""The refusal of a model or a result that this machine cannot hold."""

from .._engine import SUMMARY
from ..compiler.program import Names
from ..errors import ModelError
from ..machine import memory, shortage
from ..records import CheckedOptions
from .context import width_of
from .options import TooLargeError

# About what the samplers keep for one member of a family.
_BYTES_PER_MEMBER = 64
_BYTES_TO_RESUME = 2**27


def check_members(names: Names) -> None:
    members = width_of(names.processes) + width_of(names.outputs)
    if short := shortage(_BYTES_PER_MEMBER * members):
        spans = names.processes | names.outputs
        largest = max(spans, key=lambda name: spans[name].size)
        raise ModelError(
            f"the model has {members:,} members and outputs, {spans[largest].size:,} of them of "
            f"{largest!r}. They {short}: make the family smaller"
        )


def room_for_events() -> int:
    """The bytes that an ensemble's events may take. The rest is left to work with them."""
    return memory(may_be_old=True) // 2


def room_to_resume(runs: int) -> int:
    """The bytes that each run of an ensemble may keep of its past, if it keeps no events."""
    return min(_BYTES_TO_RESUME, room_for_events() // 8) // runs


def check_fit(names: Names, options: CheckedOptions, runs: int | None = None) -> None:
    """Checks the parts of a result whose size is known before it is run."""
    if runs is None and options.save_at is None:
        return
    times = 0 if options.save_at is None else len(options.save_at)
    values = times * (width_of(options.saved) + (runs is None))
    if runs is not None:
        ends = width_of(names.outputs) + width_of(names.processes)
        values = runs * (values + ends + SUMMARY.itemsize // 8)
    if not (short := shortage(8 * values)):
        return
    shape, cures = [], []
    if runs is not None:
        shape, cures = [f"{runs:,} runs"], ["ask for fewer runs at a time"]
    if options.save_at is not None:
        shape += [f"{times:,} saved times", f"{width_of(options.saved):,} values"]
        cures += ["give save_at fewer times", "name fewer states in save="]
    raise TooLargeError(f"the result ({' x '.join(shape)}) {short}: {', or '.join(cures)}")
