"""Which of a model's parameters matter only to its first values."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from . import declarations as d
from .laws import Law
from .namespace import Namespace
from .terms import names_in


def read_only_at_start(model: Namespace) -> set[str]:
    """The parameters that nothing reads but the first values of states."""
    later = (item for item in model._declared.values() if not isinstance(item, d.Quantity))
    read = {name for item in later for name in _names(item)}
    parameters = model._all(d.Parameter)
    # A formula reads only what was declared before it.
    for parameter in reversed(parameters):
        if parameter.name in read:
            read.update(_names(parameter.formula))
    return {parameter.name for parameter in parameters} - read


def _names(value: Any) -> Iterator[str]:
    if isinstance(value, Law):
        yield from _names(tuple(value.arguments.values()))
    elif isinstance(value, d.Declaration | d.Bound):
        yield from _names(tuple(getattr(value, field.name) for field in dataclasses.fields(value)))
    elif isinstance(value, tuple):
        yield from (name for part in value for name in _names(part))
    else:
        yield from (symbol.name for symbol in names_in(value))
