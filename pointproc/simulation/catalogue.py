"""The engine's methods by name."""

from __future__ import annotations

from .._engine import CATALOGUE, Setup
from ..errors import ModelError, suggest

NAMES = [name for name, _, _ in CATALOGUE]
_NUMBERS = {name.replace("_", ""): number for number, name in enumerate(NAMES)}
# These differ from their namesakes only in how Julia calls functions.
_ALIASES = {"directfw": "direct", "frmfw": "frm"}


def method_number(name: object) -> int | None:
    """The place of a method in the catalogue, or None for `auto`."""
    if not isinstance(name, str):
        raise TypeError(f"method must be a name such as 'auto', not {name!r}")
    key = name.lower().replace("_", "")
    key = _ALIASES.get(key, key)
    if key != "auto" and key not in _NUMBERS:
        raise ModelError(f"there is no method {name!r}. {suggest(name, ['auto', *NAMES])}")
    return _NUMBERS.get(key)


def exact_methods(setup: Setup) -> list[str]:
    return [
        name
        for number, (name, _, is_exact) in enumerate(CATALOGUE)
        if is_exact and setup.refusal(number) is None
    ]


def resolve(setup: Setup, number: int | None) -> tuple[int, str]:
    """The method that runs a setup, and why it was taken."""
    if number is None:
        name, reason = setup.choose()
        return NAMES.index(name), f"auto chose it because {reason}"
    if (refusal := setup.refusal(number)) is not None:
        raise ModelError(
            f"{NAMES[number]!r} cannot run this model, because {refusal}. "
            f"These methods can: {', '.join(exact_methods(setup))}"
        )
    return number, "it was asked for"
