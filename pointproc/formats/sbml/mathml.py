"""Translates libSBML's trees of MathML to SymPy, with function definitions written out."""

import math
from collections.abc import Callable, Iterable

import sympy as sp

from ...errors import FormatError, optional_import, suggest
from ...model.arguments import Expression
from ..algebra import Algebra, check_arity, number, sort_by_needs
from ..descent import Descent, descend
from .document import Element

Lookup = Callable[[str], Expression]

TIME = "<time>"
"""The name under which time is looked up, which no id can be."""

# Functions that each call the next with several arguments define exponentially many calls.
_MAX_CALLS = 10_000


def _children(node: Element) -> list[Element]:
    return [node.getChild(k) for k in range(node.getNumChildren())]


def _operands(node: Element) -> list[Element]:
    """Those of a sum or product however it is bracketed, since libSBML nests a long one."""
    operands, waiting = [], [node]
    while waiting:
        part = waiting.pop()
        if part.getType() == node.getType():
            waiting += reversed(_children(part))
        else:
            operands.append(part)
    return operands


def _names(node: Element, kind: int) -> list[str]:
    nodes = [node]
    for part in nodes:
        nodes += _children(part)
    return [part.getName() for part in nodes if part.getType() == kind]


class Translator:
    def __init__(self, functions: Iterable[Element], algebra: Algebra) -> None:
        self._sbml = sbml = optional_import("libsbml", "sbml")
        self._apply = algebra.apply
        self._functions = {f.getId(): f for f in functions if f.getBody() is not None}
        self._calls: dict[tuple[object, ...], Expression] = {}
        self._constants = {
            sbml.AST_CONSTANT_TRUE: sp.true,
            sbml.AST_CONSTANT_FALSE: sp.false,
            sbml.AST_CONSTANT_E: number(math.e),
            sbml.AST_CONSTANT_PI: number(math.pi),
            # SBML fixes this value, which is older than that of the SI.
            sbml.AST_NAME_AVOGADRO: number(6.02214179e23),
        }
        self._refused = {
            sbml.AST_FUNCTION_DELAY: "delay() reads the past: use an event with a delay instead",
            sbml.AST_FUNCTION_RATE_OF: "rateOf() is not supported: write the rate's formula out",
        }
        calls = {k: _names(f.getBody(), sbml.AST_FUNCTION) for k, f in self._functions.items()}
        sort_by_needs(calls)

    def names(self, node: Element) -> list[str]:
        """The ids that a formula reads."""
        return _names(node, self._sbml.AST_NAME)

    def translate(self, node: Element | None, lookup: Lookup) -> Expression:
        if node is None:
            raise FormatError("a formula is missing: give it a <math> element")
        self._calls.clear()
        return descend(self._visit(node, lookup, lookup(TIME)))

    def _visit(self, node: Element, lookup: Lookup, time: Expression) -> Descent:
        sbml, kind = self._sbml, node.getType()
        if kind in (sbml.AST_NAME, sbml.AST_NAME_TIME):
            return lookup(node.getName()) if kind == sbml.AST_NAME else time
        if kind in self._constants:
            return self._constants[kind]
        if kind in self._refused:
            raise FormatError(self._refused[kind])
        if kind == sbml.AST_REAL_E and math.isfinite(node.getMantissa()):
            # libSBML multiplies the two parts, which rounds twice.
            mantissa, _, power = repr(node.getMantissa()).partition("e")
            return number(float(f"{mantissa}e{int(power or 0) + node.getExponent()}"))
        if node.isNumber():
            return number(node.getValue())
        parts = _operands(node) if kind in (sbml.AST_PLUS, sbml.AST_TIMES) else _children(node)
        operands = []
        for part in parts:
            operands.append((yield self._visit(part, lookup, time)))
        if kind == sbml.AST_FUNCTION:
            return (yield self._call(node.getName(), operands, time))
        name = node.getOperatorName() if node.isOperator() else node.getName()
        return self._apply("negate" if (name, len(parts)) == ("minus", 1) else name, *operands)

    def _call(self, name: str, operands: list[Expression], time: Expression) -> Descent:
        if name not in self._functions:
            raise FormatError(f"there is no function {name!r}. {suggest(name, self._functions)}")
        function = self._functions[name]
        names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        check_arity(name, operands, len(names))
        arguments = dict(zip(names, operands, strict=True))

        def lookup(key: str) -> Expression:
            if key not in arguments:
                raise FormatError(f"function {name!r} reads {key!r}: pass it as an argument")
            return arguments[key]

        call = (name, *operands)
        if call not in self._calls:
            if len(self._calls) >= _MAX_CALLS:
                raise FormatError(
                    f"written out, the formula has over {_MAX_CALLS:,} different calls of "
                    "functions: simplify it"
                )
            self._calls[call] = yield self._visit(function.getBody(), lookup, time)
        return self._calls[call]
