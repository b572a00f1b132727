"""What this machine offers."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator

from ._engine import room

# Less than this is not worth asking the system about.
_SMALL = 2**26


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def memory(may_be_old: bool = False) -> int:
    """The bytes that this process may still take, of the machine's or under a limit."""
    if sys.platform == "linux":
        return room(may_be_old)
    import psutil

    return int(psutil.virtual_memory().total)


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
    if size <= _SMALL or size <= (left := memory()):
        return None
    return f"would take {size / 1e9:,.1f} GB, and there are {left / 1e9:,.1f} GB of memory"
