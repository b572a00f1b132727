"""The master equation of a small network, solved numerically and without pointproc."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply
from support import assert_frequencies, assert_mean

CLASSIC = [
    "direct",
    "sorting_direct",
    "rdirect",
    "direct_cr",
    "rssa",
    "rssa_cr",
    "rssa_table",
    "frm",
    "nrm",
    "ccnrm",
    "nsm",
]


def solve(initial, spells):
    """The reachable states, and their probabilities after each spell.

    A spell is a duration and its reactions, each a rate (a function of the counts) and a change.
    """
    states, numbers, entries = [tuple(initial)], {tuple(initial): 0}, [[] for _ in spells]
    for source, state in enumerate(states):
        for (_, reactions), found in zip(spells, entries, strict=True):
            for rate, change in reactions:
                if (value := rate(*state)) > 0:
                    after = tuple(count + by for count, by in zip(state, change, strict=True))
                    if numbers.setdefault(after, len(states)) == len(states):
                        states.append(after)
                    found += [(value, numbers[after], source), (-value, source, source)]
    law, laws = np.eye(1, len(states))[0], []
    for (duration, _), found in zip(spells, entries, strict=True):
        values, rows, columns = zip(*found, strict=True)
        generator = sparse.csc_array((values, (rows, columns)), (len(states),) * 2, dtype=float)
        law = expm_multiply(duration * generator, law)
        laws.append(law)
    return states, laws


def assert_solves(ensemble, names, solution):
    """The joint law of the named counts, which were saved at the end of each spell."""
    states, laws = solution
    numbers = {state: number for number, state in enumerate(states)}
    for row, law in enumerate(laws):
        samples = np.column_stack([ensemble[name][:, row] for name in names])
        assert_frequencies([numbers[tuple(state)] for state in samples.tolist()], law)
        assert_mean(samples, law @ np.array(states))
