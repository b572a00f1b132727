"""A model as mathematics, for notebooks. A user's name is always text, never LaTeX."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import LatexPrinter

from . import declarations as d
from .laws import Law
from .symbols import t

_MOST_ROWS = 40
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)?")
# These mean something to LaTeX, Markdown or HTML even inside \text, so they are set apart.
_SPECIAL = {
    "\\": r"\backslash ", "^": r"\hat{\ }", "~": r"\sim ", "<": r"\lt ", ">": r"\gt ", "`": "'",
    **{sign: "\\" + sign for sign in "{}$&#%_"},
}  # fmt: skip


def text(name: str) -> str:
    pieces = re.split(f"([{re.escape(''.join(_SPECIAL))}])", " ".join(name.split()))
    return "{" + "".join(_SPECIAL.get(p) or rf"\text{{{p}}}" for p in pieces if p) + "}"


class _Printer(LatexPrinter):
    def _print_Name(self, symbol: Any) -> str:
        name = symbol.name
        if not _PLAIN.fullmatch(name):
            return text(name)
        stem, _, lower = split_super_sub(name)
        letter = super()._print_Symbol(sp.Symbol(stem))
        is_word = len(stem) > 1 and letter != f"\\{stem}"
        return text(name) if is_word else f"{letter}_{{{' '.join(lower)}}}" if lower else letter

    def _print_Array(self, array: Any) -> str:
        return self._print_Name(array.label)

    def _print_History(self, term: Any) -> str:
        via = rf"\text{{ via }} {text(term._graph)}" if term._graph else ""
        member = "" if term.member is None else f"[{self._print(term.member)}]"
        events = f"{text(term.process)}{member} {via}"
        time = "" if term.time == t else rf"\left({self._print(term.time)}\right)"
        return rf"\left(\sum_{{{events}}} {self._print(term.body)}\right){time}"

    def _print_EdgeSum(self, term: Any) -> str:
        edges = rf"\text{{in-edges of }} {text(term._graph)}"
        return rf"\left(\sum_{{{edges}}} {self._print(term.body)}\right)"

    def _print_Float(self, number: Any) -> str:
        return str(super()._print_Float(sp.Float(f"{float(number):.6g}")))


def _math(expression: Any) -> str:
    return str(_Printer().doprint(expression))


def _law(law: Law) -> str:
    own = (f"{text(name)} = {_math(value)}" for name, value in law.own_arguments.items())
    arguments = [*map(_law, law.parts), *own]
    return rf"{text(type(law).__name__)}\left({', '.join(arguments)}\right)"


def _side(side: d.Side) -> str:
    terms = [f"{order if order > 1 else ''} {_math(species)}" for species, order in side]
    return " + ".join(terms) or r"\varnothing"


def _when(process: d.AnyProcess) -> Iterator[str]:
    if isinstance(process, d.Jump):
        yield rf"\lambda = {_math(process.rate)}"
    elif isinstance(process, d.Reaction):
        arrow = rf"\xrightarrow{{{_math(process.constant)}}}"
        yield f"{_side(process.reactants)} {arrow} {_side(process.products)}"
    elif isinstance(process, d.Clock):
        yield _law(process.law)
        if process.when is not None:
            yield rf"\text{{while }} {_math(process.when)}"
    elif isinstance(process, d.Delayed):
        yield rf"{_law(process.delay)} \text{{ after }} {text(process.after)}"
    elif process.at is not None:
        times = [f"{x:g}" if isinstance(x, float) else _math(x) for x in process.at[:4]]
        times += [r"\ldots"] * (len(process.at) > 4)
        yield rf"\text{{at }} t = {', '.join(times)}"
    else:
        yield rf"\text{{when }} {_math(process.when)}"


def _row(item: d.AnyProcess | d.Flow) -> str:
    if isinstance(item, d.Flow):
        label, drift = f"d{_math(item.target)}", rf"\left({_math(item.drift)}\right) dt"
        parts = [drift if item.noise is None else rf"{drift} + \left({_math(item.noise)}\right) dW"]
    else:
        label, parts = text(item.name), list(_when(item))
        given = dict(item.columns) if isinstance(item, d.Schedule) else {}
        drawn = ((x.symbol, x.law) for x in item.marks if x.name not in given)
        parts += [rf"{_math(symbol)} \sim {_law(law)}" for symbol, law in drawn if law]
        parts += [rf"{_math(cell)} \gets {_math(value)}" for cell, value in item.effect]
    if item.over is not None:
        label += rf"\ [{_math(item.over.symbol)}]"
    return label + " & " + r",\quad ".join(parts)


def typeset(declarations: Iterable[d.Declaration]) -> str | None:
    items = [item for item in declarations if isinstance(item, d.AnyProcess | d.Flow)]
    rows = list(map(_row, items[:_MOST_ROWS]))
    if len(items) > _MOST_ROWS:
        rows.append(rf"\ldots & \text{{and {len(items) - _MOST_ROWS:,} more}}")
    body = r" \\ ".join(rows)
    return rf"$$\begin{{array}}{{ll}} {body} \end{{array}}$$" if rows else None
