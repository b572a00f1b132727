"""Every kind of seed as one integer below 2**256, which is the engine's key."""

import operator
import secrets
from typing import TypeAlias

import numpy as np

Seed: TypeAlias = "int | np.integer | np.random.SeedSequence | np.random.Generator | None"

_KEYS = 2**256


def as_seed(seed: Seed) -> int:
    """The integer that reproduces a run. A generator is drawn from, and so moves on."""
    if type(seed) is int and 0 <= seed < _KEYS:
        return seed
    if seed is None:
        return secrets.randbits(128)
    if isinstance(seed, np.random.Generator):
        return int.from_bytes(seed.bytes(16), "little")
    if isinstance(seed, np.random.SeedSequence):
        return int.from_bytes(seed.generate_state(4).astype("<u4").tobytes(), "little")
    try:
        number = operator.index(seed)
    except TypeError:
        raise TypeError(
            f"seed must be an integer, a SeedSequence or a Generator, not {seed!r}"
        ) from None
    if number < 0:
        raise ValueError(f"seed must not be negative, and is {number}")
    return as_seed(number if number < _KEYS else np.random.SeedSequence(number))


def seed_of_run(seed: int, run: int) -> int:
    """The seed with which a single run repeats one of an ensemble."""
    return seed ^ (run << 192)
