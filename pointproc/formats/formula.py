"""Parses the infix formulas of BioNetGen. Their text is never run as Python."""

import math
import re
from collections.abc import Mapping

import sympy as sp

from ..errors import FormatError, suggest
from ..model.arguments import Expression
from ..model.symbols import t
from .algebra import Algebra, check_arity, defined, number
from .descent import Descent, descend

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_QUOTED = "'[^']*'|\"[^\"]*\""
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|{_QUOTED}|\*\*|[<>=!~]=|&&|\|\||\S")

_COMPARISONS = {
    "<": "lt",
    "<=": "leq",
    ">": "gt",
    ">=": "geq",
    "==": "eq",
    "!=": "neq",
    "~=": "neq",
}
# From the loosest binding to the tightest: the operators, and what joins their operands.
_LEVELS = (
    (("||",), "or"),
    (("&&",), "and"),
    (tuple(_COMPARISONS), ""),
    (("+", "-"), "plus"),
    (("*", "/"), "times"),
)
_CONSTANTS = {"_pi": number(math.pi), "_e": number(math.e), "time": t}
_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS = {
    **{name: name for name in ("exp", "ln", "abs", "floor", "min", "max", *_CIRCULAR)},
    **{f"a{name}": f"arc{name}" for name in _CIRCULAR},
    "ceil": "ceiling",
    "sum": "plus",
}
_WITH_OPERAND = {"sqrt": ("root", 2), "log10": ("log", 10), "log2": ("log", 2)}
_ARITIES = {"if": 3, "rint": 1, **dict.fromkeys(_WITH_OPERAND, 1)}
_KNOWN = sorted([*_FUNCTIONS, *_WITH_OPERAND, "if", "rint", "avg"])


def names_in(text: str) -> list[str]:
    return [token for token in _TOKEN.findall(text) if NAME.match(token)]


def parse_formula(text: str, scope: Mapping[str, Expression], algebra: Algebra) -> Expression:
    """The value of a formula whose names are those of `scope`."""
    parser = _Parser(text, scope, algebra)
    value = descend(parser.formula())
    parser.expect("")
    return defined(algebra.numeric(value))


class _Parser:
    def __init__(self, text: str, scope: Mapping[str, Expression], algebra: Algebra) -> None:
        self._text = text if len(text) <= 80 else f"{text[:77]}..."
        self._tokens = ["", *reversed(_TOKEN.findall(text))]
        self._scope = scope
        self._apply = algebra.apply

    def expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._unexpected(repr(token) if token else "an operator")

    def formula(self, level: int = 0) -> Descent:
        if level == len(_LEVELS):
            return (yield self._signed())
        operators, join = _LEVELS[level]
        operands = [(yield self.formula(level + 1))]
        while operator := self._take(*operators):
            operand = yield self.formula(level + 1)
            if operator == "-":
                operands.append(self._apply("negate", operand))
            elif operator == "/":
                operands = [self._apply("divide", self._apply(join, *operands), operand)]
            elif operator in _COMPARISONS:
                operands = [self._apply(_COMPARISONS[operator], operands[0], operand)]
            else:
                operands.append(operand)
        return self._apply(join, *operands) if len(operands) > 1 else operands[0]

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in wanted else None

    def _unexpected(self, wanted: str) -> FormatError:
        found = repr(self._tokens[-1]) if self._tokens[-1] else "its end"
        cure = " (a decimal mark is a point)" if found == "','" else ""
        return FormatError(f"the formula {self._text!r} has {found} in place of {wanted}{cure}")

    def _signed(self, is_exponent: bool = False) -> Descent:
        if sign := self._take("-", "+", "!", "~"):
            operator = {"-": "negate", "+": "plus"}.get(sign, "not")
            value = self._apply(operator, (yield self._signed(is_exponent)))
        else:
            value = yield self._atom()
            if self._take("^", "**"):
                if is_exponent:
                    raise FormatError("programs differ on a^b^c: write (a^b)^c or a^(b^c)")
                value = self._apply("power", value, (yield self._signed(is_exponent=True)))
        return value

    def _atom(self) -> Descent:
        if self._take("("):
            value = yield self.formula()
            self.expect(")")
            return value
        token = self._tokens[-1]
        if _NUMBER.match(token):
            if math.isinf(float(token)):
                raise FormatError(f"the number {token} is too large for a double")
            return number(float(self._tokens.pop()))
        if not NAME.match(token):
            raise self._unexpected("a number or a name")
        self._tokens.pop()
        if self._take("(") and not self._take(")"):
            _require_known(token)
            arguments = [(yield self.formula())]
            while self._take(","):
                arguments.append((yield self.formula()))
            self.expect(")")
            return self._call(token, arguments)
        value = self._scope.get(token, _CONSTANTS.get(token))
        if value is None:
            raise FormatError(f"{token!r} is not defined. {suggest(token, self._scope)}")
        return value

    def _call(self, name: str, arguments: list[Expression]) -> Expression:
        check_arity(name, arguments, _ARITIES.get(name))
        if name in _FUNCTIONS:
            return self._apply(_FUNCTIONS[name], *arguments)
        if name in _WITH_OPERAND:
            operator, operand = _WITH_OPERAND[name]
            return self._apply(operator, number(operand), *arguments)
        if name == "if":
            return self._apply("piecewise", arguments[1], arguments[0], arguments[2])
        if name == "rint":
            return self._apply("floor", self._apply("plus", *arguments, sp.S.Half))
        return self._apply("divide", self._apply("plus", *arguments), number(len(arguments)))


def _require_known(function: str) -> None:
    if function not in _KNOWN:
        cure = f"write it with {', '.join(_KNOWN)}"
        if function.lower() == "tfun":
            cure = "write its table with if(...), or build the model in Python with m.signal"
        raise FormatError(f"the function {function!r} is not supported: {cure}")
