"""The verifier: a program with a fault is refused, or runs without a panic or a hang."""

import contextlib
import copy
import functools
import os
import struct
from unittest import mock

import msgpack
import numpy as np
import pytest
import samples
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import draw

import pointproc as pp
from pointproc import _engine
from pointproc.records import CheckedOptions

INTEGERS = [0, 1, 2, 3, 5, 9, 40, 1000, 2**31 - 1, 2**32 - 1]
REALS = [0.0, -1.0, 0.5, 1e300, np.inf, np.nan]
MOST_POLLS = 3


@functools.cache
def programs():
    models = [draw(seed).model for seed in range(30)]
    models += [samples.walk(), samples.delays(), pp.models.diffusion(sites=4), pp.models.etas()]
    return [msgpack.unpackb(model.compile()._compiled.program) for model in models]


def places(value):
    """Each (container, key) of a program."""
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def spoil(random, program):
    everywhere = list(places(program))
    holder, key = random.choice(everywhere)
    value = holder[key]
    if isinstance(value, bool):
        holder[key] = not value
    elif isinstance(value, int):
        holder[key] = random.choice([*INTEGERS, value + 1, max(value - 1, 0)])
    elif isinstance(value, bytes) and value and random.random() < 0.8:
        new = random.choice([struct.pack("<d", random.choice(REALS)), struct.pack("<I", 7)])
        start = random.randrange(len(value)) // len(new) * len(new)
        holder[key] = value[:start] + new + value[start + len(new) :]
    elif isinstance(value, list | bytes) and random.random() < 0.7:
        half = len(value) // 2
        holder[key] = random.choice([value[:half], value[half:], value * 2, value[::-1]])
    else:
        alike = [other[k] for other, k in everywhere if type(other[k]) is type(value)]
        holder[key] = copy.deepcopy(random.choice([*alike, None]))


def run_briefly(setup, method):
    polls = iter(range(MOST_POLLS))
    options = CheckedOptions(
        t_start=0,
        t_end=2,
        save_at=np.ones(1),
        saves_events=False,
        saved={},
        keep_events=True,
        history=None,
        max_events=200,
        max_memory=2**24,
    )
    _engine.run(setup, method, _engine.Request(options), bytes(32), lambda *_: next(polls))


@pytest.mark.parametrize("native", ["never", "always"])
@settings(deadline=None)
@given(st.randoms(use_true_random=True))
def test_a_fuzzed_program_is_refused_or_runs(native, random):
    for _ in range(10):
        program = copy.deepcopy(random.choice(programs()))
        for _ in range(random.randint(1, 2)):
            spoil(random, program)
        # A panic would be a RuntimeError.
        with contextlib.suppress(pp.ModelError, _engine.Invalid):
            with mock.patch.dict(os.environ, POINTPROC_NATIVE=native):
                setup = _engine.Setup(msgpack.packb(program))
            setup.choose()
            for method in _engine.METHODS:
                if setup.refusal(method) is None:
                    run_briefly(setup, method)


@pytest.mark.parametrize("content", [b"", b"\xdd\xff\xff\xff\xff", b"\x91" * 100_000])
def test_bytes_that_are_no_program_are_refused(content):
    with pytest.raises(pp.ModelError, match="malformed"):
        _engine.Setup(content)
