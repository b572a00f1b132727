"""History terms and their kernels."""

import math
from collections.abc import Iterable
from itertools import pairwise

import sympy as sp

from ..errors import ModelError
from .arguments import Expression, as_expression, as_member
from .graph import Graph
from .symbols import Array, age
from .terms import History

_STEPS_BETWEEN_PEAKS = 4


def history(
    process_name: str, kernel: object, via: Graph | None = None, *, member: object = None
) -> Expression:
    """The sum of `kernel` over the past events of a process.

    The kernel is an expression of `pp.age`, parameters, the past event's marks and, with `via`,
    the current edge. With `via` the sum is over the members at the sources of the edges into the
    current node, and with `member`, any integer expression or a tuple of one for each index, over
    that member. Without either, a family over the same indices sums each member's own events, and
    anything else those of all.

    The term is a function of `pp.t`: `.subs(pp.t, pp.t - d)` gives its value `d` earlier.
    """
    if not isinstance(process_name, str):
        raise ModelError(f"pp.history takes the name of a process first, not {process_name!r}")
    if via is not None and not isinstance(via, Graph):
        raise ModelError(f"via must be a graph that m.graph returned, not {via!r}")
    expression = as_expression(kernel, f"the kernel of the history of {process_name!r}")
    if member is None:
        return History(expression, None if via is None else via._key, process_name)
    if via is not None:
        raise ModelError("pp.history takes via= or member=, as each says whose events it sums")
    chosen = as_member(member, f"member= of the history of {process_name!r}")
    return History(expression, None, process_name, member=chosen)


def steps(edges: Iterable[object], values: Iterable[object]) -> Expression:
    """The kernel that is `values[k]` for `edges[k] < pp.age <= edges[k + 1]`, and 0 elsewhere."""
    if not all(isinstance(part, Iterable | Array) for part in (edges, values)):
        raise ModelError("pp.steps takes a sequence of edges and a sequence of values")
    ends = [as_expression(edge, "an edge of pp.steps") for edge in edges]
    heights = [as_expression(value, "a value of pp.steps") for value in values]
    if not heights or len(ends) != len(heights) + 1:
        raise ModelError(
            f"pp.steps needs at least one value and one more edge than values, "
            f"and has {len(ends)} edges and {len(heights)} values"
        )
    if sp.nan in ends or ends[0].is_negative:
        raise ModelError(f"the edges of pp.steps are ages, so at least 0, and are {ends}")
    for before, after in pairwise(ends):
        if (after - before).is_extended_nonpositive:
            raise ModelError(f"the edges of pp.steps must increase, and {after} follows {before}")
    pieces = [(height, age <= end) for height, end in zip([0, *heights], ends, strict=True)]
    return sp.Piecewise(*pieces, (0, True))


def raised_cosines(weights: Iterable[object], span: object) -> Expression:
    """A kernel of weighted bumps that cover the ages in `(0, span]`, and widen with the age.

    With `n` weights and `u = n * log(1 + n**2 * age / span) / log(1 + n**2)`, bump `k` is
    `(1 + cos(pi * (u - k))) / 2` for `u` within 1 of `k`. The kernel is one of `pp.steps`: over
    each quarter unit of `u` it holds the value at the middle, so integrals need no quadrature.
    """
    if not isinstance(weights, Iterable | Array):
        raise ModelError("pp.raised_cosines takes a sequence of weights, one for each bump")
    heights = [as_expression(weight, "a weight of pp.raised_cosines") for weight in weights]
    length, count = as_expression(span, "the span of pp.raised_cosines"), len(heights)
    if not heights:
        raise ModelError("pp.raised_cosines needs at least one weight")
    if length.is_number and not (length.is_positive and length.is_finite):
        raise ModelError(f"the span of pp.raised_cosines must be finite and above 0, not {span}")
    parts = _STEPS_BETWEEN_PEAKS
    shares = [
        ((1 + count**2) ** (k / (parts * count)) - 1) / count**2 for k in range(parts * count)
    ]
    falls = [(1 + math.cos(math.pi * (k + 0.5) / parts)) / 2 for k in range(parts)]
    values = [fall * a + (1 - fall) * b for a, b in pairwise([*heights, 0]) for fall in falls]
    return steps([*(share * length for share in shares), length], values)
