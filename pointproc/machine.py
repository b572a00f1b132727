"""What this machine offers."""

from __future__ import annotations

import contextlib
import gc
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
# Less than this is not worth asking the system about.
_SMALL = 2**26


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


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For making many records: none is garbage, and looking would take a third of the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def shortage(size: int) -> str | None:
    """A clause that says that so many bytes do not fit in memory, if they do not."""
    if size <= _SMALL or size <= (room := memory()):
        return None
    return f"would take {size / 1e9:,.1f} GB, and there are {room / 1e9:,.1f} GB of memory"
