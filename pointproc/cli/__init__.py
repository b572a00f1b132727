"""The `pointproc` command.

Each command is a module whose docstring is its help, with `declare(parser)` for its options and
`execute(options)`, which returns the text to print. Any failure ends here as one message.
"""

import argparse
import contextlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import NoReturn

from .._engine import VERSION
from ..errors import SimulationError
from . import check, explain, fit, run

_COMMANDS = {"run": run, "explain": explain, "check": check, "fit": fit}
_FAILED, _MISUSED, _INTERRUPTED, _PIPE_CLOSED, _TERMINATED = 1, 2, 130, 141, 143


class _Terminated(KeyboardInterrupt):
    """SIGTERM ends a command as Ctrl-C does, so that its files are cleared away."""


@contextlib.contextmanager
def _terminable() -> Iterator[None]:
    def terminate(*_: object) -> NoReturn:
        raise _Terminated

    is_ours = threading.current_thread() is threading.main_thread()
    is_ours = is_ours and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if is_ours:
        signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_MISUSED, f"pointproc: error: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    try:
        with warnings.catch_warnings(), _terminable():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            return _execute(argv)
    except _Terminated as error:
        _say(_with_notes("terminated", error))
        return _TERMINATED
    except KeyboardInterrupt as error:
        _say(_with_notes("interrupted", error))
        return _INTERRUPTED
    except BrokenPipeError:
        _say("error: the output was closed before all was written")
        return _PIPE_CLOSED
    except Exception as error:
        _say(_with_notes(f"error: {_describe(error)}", error))
        return _FAILED


def _execute(argv: Sequence[str] | None) -> int:
    try:
        options = _parser().parse_args(argv)
    except SystemExit as ended:
        _write("")
        return int(ended.code or 0)
    _write(_COMMANDS[options.command].execute(options) + "\n")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pointproc", description="Exact simulation of point processes.")
    parser.add_argument("--version", action="version", version=f"pointproc {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in _COMMANDS.items():
        about = command.__doc__
        command.declare(
            commands.add_parser(name, help=about, description=about, allow_abbrev=False)
        )
    return parser


def _write(text: str) -> None:
    try:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        print(text, end="", flush=True)
    except OSError:
        # Python flushes again as it exits, and would report the same failure in its own way.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _say(message: str) -> None:
    with contextlib.suppress(OSError):
        print(f"pointproc: {message}", file=sys.stderr, flush=True)


def _with_notes(message: str, error: BaseException) -> str:
    return message + "".join(f" ({note})" for note in getattr(error, "__notes__", ()))


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory. {error}".strip()
    if isinstance(error, ValueError | TypeError | OSError | ImportError | SimulationError):
        return str(error).replace("give dt=", "give --dt")
    return f"{type(error).__name__}: {error}".removesuffix(": ")
