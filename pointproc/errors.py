"""The three errors of the public API, warnings, and the import of optional packages."""

import difflib
import importlib
import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType
from typing import Any

_PACKAGE = os.path.dirname(__file__) + os.sep


class ModelError(ValueError):
    """A model cannot be declared or compiled as written."""


class FormatError(ValueError):
    """A file is broken, ambiguous, or holds what cannot be simulated exactly."""


class SimulationError(RuntimeError):
    """A run cannot go on. `partial` holds the run, or the ensemble, so far."""

    partial: Any = None


def outside_frame() -> tuple[FrameType, int]:
    """The nearest caller outside this package, and its `stacklevel` for this function's caller."""
    frame, level = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    return frame, level


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line of the nearest caller outside this package."""
    warnings.warn(message, category, stacklevel=outside_frame()[1])


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the first few."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"There are: {listing(names, 12)}." if names else "There are none."


def listing(names: list[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


def optional_import(module: str, extra: str) -> ModuleType:
    """Import a package of an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with pointproc's {extra!r} extra: "
            f'run pip install ".[{extra}]" in a clone of pointproc'
        ) from error
