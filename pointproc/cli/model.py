"""The MODEL that every command takes, and the options that compile it or change its values."""

import argparse
import math
import os
import runpy
import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .. import models
from ..api import Model
from ..compiler.flows import Solving
from ..errors import ModelError, suggest
from ..formats.net import read_net
from ..formats.sbml import read_sbml
from ..model import declarations as d
from ..simulation.simulator import Simulator


def declare_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="a .py file that defines `model`, an SBML file (.xml, .sbml), a .net file, "
        f"or one of {', '.join(models.__all__)}",
    )


def declare_compiling(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", default="auto", metavar="M", help="the method (default: auto)")
    flows = parser.add_argument_group("flows")
    flows.add_argument("--dt", type=float, help="the step of flows with noise")
    flows.add_argument("--rtol", type=float, help="the relative tolerance of a step")
    flows.add_argument("--atol", type=float, help="the absolute tolerance of a step")
    flows.add_argument("--max-step", type=float, help="the longest step")
    flows.add_argument("--ode", help="auto, tsit5 or rosenbrock23")


def declare_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter or an initial state; for an array, one number, or all of them in C "
        "order with commas",
    )


def load(source: str) -> Model:
    if source in models.__all__:
        ready: Model = getattr(models, source)()
        return ready
    readers = {".py": _read_python, ".xml": read_sbml, ".sbml": read_sbml, ".net": read_net}
    path = Path(source)
    if path.is_dir():
        raise IsADirectoryError(f"{source} is a folder, not a model")
    if not path.exists():
        if path.suffix or path.name != source:
            raise FileNotFoundError(f"there is no file {source}")
        raise ValueError(f"there is no model {source!r}. {suggest(source, models.__all__)}")
    if path.suffix.lower() not in readers:
        raise ValueError(f"cannot read {source}: a model's file ends in {', '.join(readers)}")
    return readers[path.suffix.lower()](source)


def compiled(model: Model, options: argparse.Namespace) -> Simulator:
    return model.compile(options.method, **flags_given(options, vars(Solving())))


def flags_given(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """A flag that is left out leaves its option to the default of the function."""
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def settings(model: Model, options: argparse.Namespace) -> dict[str, Any]:
    """What `--set` gives, as the options `params` and `initial` of a run."""
    known = {quantity.name: quantity for quantity in model._all(d.Quantity)}
    given: dict[str, dict[str, Any]] = {}
    for name, value in options.set:
        if name not in known:
            raise ValueError(
                f"--set names {name!r}, which is no parameter or state. {suggest(name, known)}"
            )
        values = given.setdefault("params" if known[name].kind == "parameter" else "initial", {})
        if name in values:
            raise ValueError(f"--set gives {name!r} twice")
        shape = known[name].values.shape
        is_whole = len(shape) > 1 and np.shape(value) == (math.prod(shape),)
        values[name] = np.reshape(np.array(value, object), shape) if is_whole else value
    return given


def _setting(text: str) -> tuple[str, Any]:
    name, _, value = text.rpartition("=")
    try:
        # Through a float, a count above 2**53 would be rounded before it could be refused.
        numbers = [int(x) if x.strip().isdecimal() else float(x) for x in value.split(",")]
    except ValueError:
        numbers = []
    if not (name and numbers):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=NUMBER or NAME=NUMBER,NUMBER,...")
    return name.strip(), numbers[0] if len(numbers) == 1 else numbers


def _read_python(path: str) -> Model:
    """Run a file as Python would run it, but for its `if __name__ == "__main__"` block."""
    arguments, folders = sys.argv, sys.path[:]
    sys.argv = [path]
    sys.path.insert(0, os.path.dirname(os.path.realpath(path)))
    try:
        defined = runpy.run_path(path, run_name="__model__")
    except (Exception, SystemExit) as error:
        raise ModelError(_with_line(path, error)) from None
    finally:
        sys.argv, sys.path[:] = arguments, folders
    if "model" not in defined:
        others = [name for name, value in defined.items() if isinstance(value, Model)]
        cure = f"add the line `model = {others[0]}`" if others else "it must be a pp.Model"
        raise ModelError(f"{path} does not define `model`: {cure}")
    model = defined["model"]
    if not isinstance(model, Model):
        raise ModelError(f"`model` in {path} must be a pp.Model, not {type(model).__name__}")
    return model


def _with_line(path: str, error: BaseException) -> str:
    """An error with the last line of the user's file that led to it."""
    if isinstance(error, SyntaxError) and error.lineno:
        return f"{error.filename}, line {error.lineno}: {type(error).__name__}: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f", line {frame.lineno}" for frame in frames if frame.filename == path]
    what = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SystemExit):
        what = f"it exited with {error.code!r} while it was being read"
    return f"{path}{lines[-1] if lines else ''}: {what}"
