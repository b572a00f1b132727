"""The engine's methods by name."""

from collections.abc import Container

from .._engine import METHODS, Setup
from ..errors import ModelError, suggest

NAMES = list(METHODS)
_SPELLINGS = {name.replace("_", ""): name for name in NAMES}
# These differ from their namesakes only in how Julia calls functions.
_SPELLINGS |= {"directfw": "direct", "frmfw": "frm"}


def method_named(name: object) -> str | None:
    """A method as the catalogue spells it, or None for `auto`."""
    if not isinstance(name, str):
        raise TypeError(f"method must be a name such as 'auto', not {name!r}")
    key = name.lower().replace("_", "")
    if key != "auto" and key not in _SPELLINGS:
        raise ModelError(f"there is no method {name!r}. {suggest(name, ['auto', *NAMES])}")
    return _SPELLINGS.get(key)


def exact_methods(setup: Setup) -> list[str]:
    return [name for name in NAMES if METHODS[name].is_exact and setup.refusal(name) is None]


def resolve(setup: Setup, asked: str | None) -> tuple[str, str]:
    """The method that runs a setup, and why it was taken."""
    if asked is None:
        name, reason = setup.choose()
        return name, f"auto chose it because {reason}"
    if (refusal := setup.refusal(asked)) is not None:
        raise ModelError(
            f"{asked!r} cannot run this model, because {refusal}. "
            f"These methods can: {', '.join(exact_methods(setup))}"
        )
    return asked, "it was asked for"


def check_side(asked: str, earlier: str, remembered: Container[str]) -> None:
    """Refuses a method that cannot read the arrays that `earlier` has left."""
    has_unborn = "unborn.time" in remembered
    if (has_unborn or "history.0" in remembered) and has_unborn != (asked == "branching"):
        raise ModelError(
            f"{asked!r} cannot resume a run of {earlier!r}, as 'branching' remembers "
            f"unborn events where other methods remember history: compile with {earlier!r}"
        )
