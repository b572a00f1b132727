"""A digest that tells whether two models are the same, so that a run resumes only under its own.

Stored runs hold it, so it must never change for a model. It therefore rests on what the user
declared, and not on the program, on how SymPy prints or on the order in which it keeps terms.
"""

import dataclasses
import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.operations import LatticeOp

from ..contacts import Contacts
from ..edges import Edges, Procedural
from ..model import declarations as d
from ..model.laws import Law
from ..model.subformula import Subformula
from ..model.symbols import t
from ..model.terms import EdgeSum, History

# Names that are made from printed expressions say nothing that the other fields do not.
_UNNAMED = (d.Flow, d.Stop)
# Stored digests lack the fields that tell when an event is called off.
# An `array` and a `_twin` repeat other fields.
_IGNORED = ("line", "persistent", "provided", "array", "_twin")


class Identity:
    """It is worked out when first asked for, as most simulators never need it."""

    def __init__(self, source: Iterable[d.Declaration] | str) -> None:
        self._source = source if isinstance(source, str) else tuple(source)

    def __reduce__(self) -> tuple[Any, ...]:
        return Identity, (self.digest,)

    @property
    def digest(self) -> str:
        source = self._source
        if not isinstance(source, str):
            source = self._source = _Digester().of(source).hex()
        return source


class _Digester:
    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, bytes]] = {}

    def of(self, value: Any) -> bytes:
        if id(value) not in self._seen:
            label, parts = self._split(value)
            digest = hashlib.sha256(label.encode(errors="surrogatepass") + b"\0")
            for part in parts:
                digest.update(part)
            # The value is held too, so that no other takes its `id`.
            self._seen[id(value)] = value, digest.digest()
        return self._seen[id(value)][1]

    def _split(self, value: Any) -> tuple[str, Iterable[Any]]:
        kind = type(value).__name__
        if isinstance(value, sp.Basic):
            return self._expression(value)
        if isinstance(value, np.ndarray):
            return f"array{value.ndim}", [np.ascontiguousarray(value, "<f8").data]
        if isinstance(value, tuple | list):
            return "list", map(self.of, value)
        if isinstance(value, Law):
            samples = getattr(value, "samples", None)
            return kind, map(self.of, (*value.arguments.values(), samples, *value.parts))
        if isinstance(value, Edges):
            times = (value.edge, value.start, value.end) if isinstance(value, Contacts) else ()
            return kind, map(
                self.of, (value.size, value.source, value.target, value.weight, *times)
            )
        if isinstance(value, d.Declaration | d.Bound | Procedural):
            return kind, self._fields(value)
        return repr(value), []

    def _fields(self, value: Any) -> Iterable[bytes]:
        for field in dataclasses.fields(value):
            part = getattr(value, field.name)
            is_unnamed = field.name == "name" and isinstance(value, _UNNAMED)
            # A field at its default is left out, so that one can be added later.
            if is_unnamed or field.name in _IGNORED or part is None or part is field.default:
                continue
            yield field.name.encode()
            if field.name in ("effect", "reactants", "products"):
                yield from sorted(map(self.of, part))
            else:
                yield self.of(part)

    def _expression(self, value: Any) -> tuple[str, Iterable[bytes]]:
        kind = type(value).__name__
        if isinstance(value, sp.Symbol | sp.IndexedBase):
            return f"symbol {value.name}", []
        if isinstance(value, History | EdgeSum):
            more = () if value.parts[1:] == (t,) else value.parts[1:]
            return kind, map(self.of, (value.body, value.node, value.process, *more))
        if isinstance(value, Subformula):
            inner = value.innermost_first(lambda part: id(part.body) in self._seen)
            return kind, [self.of(part.body) for part in inner][-1:]
        if isinstance(value, sp.Number):
            return float(value).hex(), []
        parts = list(map(self.of, value.args))
        return kind, sorted(parts) if isinstance(value, sp.Add | sp.Mul | LatticeOp) else parts
