"""Sums over whole ranges of indices."""

import sympy as sp

from ..errors import ModelError
from .arguments import Expression, as_expression
from .symbols import Name


def sum(expression: object, *indices: object) -> Expression:
    """The sum of `expression` over the whole range of each index."""
    body = as_expression(expression, "the summand of pp.sum")
    if not indices:
        raise ModelError("pp.sum needs the indices to sum over, as in pp.sum(X[i], i)")
    limits = []
    for index in indices:
        if not isinstance(index, Name) or index.size is None:
            raise ModelError(
                f"pp.sum runs over an index (from m.index, or g.node or g.edge), not {index!r}"
            )
        if indices.count(index) > 1:
            raise ModelError(f"pp.sum is given the index {index} twice")
        limits.append((index, 0, index.size - 1))
    return sp.Sum(body, *reversed(limits))
