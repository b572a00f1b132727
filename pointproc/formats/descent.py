"""Recursive descent to any depth, on a stack of its own."""

from collections.abc import Generator
from typing import Any, TypeAlias

from ..model.arguments import Expression

Descent: TypeAlias = Generator[Any, Expression, Expression]
"""A function that calls another of its kind by yielding it, and is sent the result."""


def descend(call: Descent) -> Expression:
    calls, value = [call], None
    while calls:
        try:
            calls.append(calls[-1].send(value))
            value = None
        except StopIteration as finished:
            calls.pop()
            value = finished.value
    return value
