"""A model built by running lines of Python, so that what a failure prints is what was tested."""

import numpy as np
import sympy as sp
from differential.references import IllConditioned
from sympy.printing.str import StrPrinter

HEADER = (
    "from sympy import *",
    "import pointproc as pp",
    "t, age, inf, m = pp.t, pp.age, float('inf'), pp.Model()",
)
NAMING_CALLS = ("index", "parameter", "variable", "signal")


class Law:
    """One of pointproc's, which the script makes."""

    def __init__(self, name, *arguments):
        self.name, self.arguments = name, arguments


class _Printer(StrPrinter):
    def __init__(self, names):
        super().__init__()
        self.names = names

    def _print(self, value, **options):
        if isinstance(value, str):
            return repr(value)
        if isinstance(value, float | sp.Float):
            if value != 0 and float(value) == 0:
                raise IllConditioned("SymPy has made a constant that no double holds")
            return repr(float(value))
        if isinstance(value, np.ndarray):
            return repr(value.tolist())
        if isinstance(value, Law):
            return self.call(f"pp.{value.name}", *value.arguments)
        if isinstance(value, sp.Basic) and value in self.names:
            return self.names[value]
        if isinstance(value, sp.Mod):
            # SymPy would take factors out of floats, which rounds.
            return self.call("Mod", *value.args, evaluate=False)
        return super()._print(value, **options)

    def _print_Rational(self, value):
        return str(value) if value.q == 1 else f"Rational({value.p}, {value.q})"

    def call(self, function, *arguments, **options):
        named = [f"{name}={self._print(v)}" for name, v in options.items() if v is not None]
        return f"{function}({', '.join([*map(self._print, arguments), *named])})"


class Script:
    def __init__(self):
        self.lines, self.scope, self.names = list(HEADER), {}, {}
        exec("\n".join(HEADER), self.scope)
        self.model = self.scope["m"]

    def declare(self, call, *arguments, **options):
        line = _Printer(self.names).call(f"m.{call}", *arguments, **options)
        if call not in NAMING_CALLS:
            self.lines.append(line)
            return eval(line, self.scope)
        name = arguments[0]
        self.lines.append(f"{name} = {line}")
        self.scope[name] = symbol = eval(line, self.scope)
        if call == "signal":
            self.names[symbol] = name
        return symbol


def printed_call(function, *arguments, **options):
    return _Printer({}).call(function, *arguments, **options)
