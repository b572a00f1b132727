"""Refuses masked values, for which `np.asarray` would give the numbers under the mask."""

import sys
from typing import Any


def unmasked(value: Any, what: str, error: type[Exception] = ValueError) -> Any:
    """`value` itself, unless it or one of its rows has masked values."""
    # Whoever holds a masked array has imported its module.
    ma = sys.modules.get("numpy.ma")
    if ma is not None and _has_masked(value, ma):
        raise error(
            f"there are masked values in {what}: give them a value with .filled(value), "
            "or leave them out with .compressed()"
        )
    return value


def _has_masked(value: Any, ma: Any) -> bool:
    if not isinstance(value, list | tuple):
        return isinstance(value, ma.MaskedArray) and bool(ma.is_masked(value))
    nests = (list, tuple, ma.MaskedArray)
    has_rows = any(issubclass(kind, nests) for kind in set(map(type, value)))
    return has_rows and any(_has_masked(row, ma) for row in value)
