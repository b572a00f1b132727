"""What this machine offers, and the refusal of a result that it cannot hold."""

from __future__ import annotations

import contextlib
import os
import sys
from pathlib import Path

from ..compiler.program import Names
from ..errors import ModelError
from .context import width_of
from .options import Plan

# A smaller result is not worth asking the system about.
_SMALL = 2**26
# About what the samplers keep for one member of a family.
_BYTES_PER_MEMBER = 64
_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(MemoryError, ValueError):
    """A result would not fit in memory."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory() -> int:
    """The bytes that this process may use: the machine's, or less under a limit."""
    import psutil

    limits = [int(psutil.virtual_memory().total)]
    for path in _GROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    if sys.platform != "win32":
        import resource

        space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if space != resource.RLIM_INFINITY:
            limits.append(space - psutil.Process().memory_info().vms)
    return min(limits)


def bytes_of_run(names: Names, planned: Plan) -> int:
    """The size of the parts of a result that are known before it is run."""
    times = 0 if planned.save_at is None else len(planned.save_at)
    fixed = 8 + width_of(names.outputs) + width_of(names.processes)
    return 8 * (times * width_of(planned.saved) + fixed)


def check_members(names: Names) -> None:
    members = width_of(names.processes) + width_of(names.outputs)
    size = _BYTES_PER_MEMBER * members
    if size > _SMALL and size > (room := memory()):
        spans = names.processes | names.outputs
        largest = max(spans, key=lambda name: spans[name].size)
        raise ModelError(
            f"the model has {members:,} members and outputs, {spans[largest].size:,} of them of "
            f"{largest!r}. A run may need {in_gigabytes(size)} for them, and there are "
            f"{in_gigabytes(room)} of memory: make the family smaller"
        )


def check_fit(names: Names, planned: Plan, runs: int | None = None) -> None:
    size = bytes_of_run(names, planned) * (runs or 1)
    if size <= _SMALL or size <= (room := memory()):
        return
    shape, cures = [], []
    if runs is not None:
        shape, cures = [f"{runs:,} runs"], ["ask for fewer runs at a time"]
    if planned.save_at is not None:
        shape += [f"{len(planned.save_at):,} saved times", f"{width_of(planned.saved):,} values"]
        cures += ["give save_at fewer times", "name fewer states in save="]
    raise TooLargeError(
        f"the result ({' x '.join(shape)}) would take {in_gigabytes(size)}, and there are "
        f"{in_gigabytes(room)} of memory: {', or '.join(cures)}"
    )


def in_gigabytes(size: int) -> str:
    return f"{size / 1e9:,.1f} GB"
