"""Tells a user's code from that of libraries, which rightly treat expressions as objects."""

import dis
import sys
from types import FrameType

from ..errors import outside_frame

_LIBRARIES = frozenset({
    "pointproc", "sympy", "mpmath", "numpy", "scipy", "pandas", "xarray", "networkx", "matplotlib",
    "dask", "distributed", "cloudpickle", "IPython", "_pytest", *sys.stdlib_module_names,
})  # fmt: skip


class _Modules(dict[str, bool]):
    def __missing__(self, name: str) -> bool:
        self[name] = str(name).partition(".")[0] not in _LIBRARIES
        return self[name]


IS_USERS = _Modules()
"""By the name of a module."""


def users_frame() -> FrameType | None:
    """The frame that called the caller, if that is the user's, directly or through NumPy."""
    frame = sys._getframe(1).f_back
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if IS_USERS[module]:
            return frame
        if not module.startswith(("numpy.", "pointproc.model.arrays")):
            return None
        frame = frame.f_back
    return None


def is_in_call_of(name: str) -> bool:
    """Whether the user's code, which has this name in it, is in a call and not in an indexing."""
    frame, _ = outside_frame()
    if name not in frame.f_code.co_names:
        return False
    steps = (step for step in dis.get_instructions(frame.f_code) if step.offset <= frame.f_lasti)
    return "CALL" in max(steps, key=lambda step: step.offset).opname
