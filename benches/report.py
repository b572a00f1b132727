"""Markdown output, row by row, and the record of what could not be measured."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")

_PACKAGES = ("pointproc", "hawkes-rs", "tick", "rebop", "bngsim", "EoN", "scikit-learn", "scipy")


class Report:
    def __init__(self) -> None:
        self._problems: list[str] = []
        self._failed = False

    def table(self, title: str, *columns: str) -> None:
        print(f"\n## {title}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        print("|", " | ".join(map(str, cells)), "|", flush=True)

    def note(self, text: str) -> None:
        print(f"\n{text}")

    def fail(self, what: str, why: str) -> None:
        self._failed = True
        self._problems.append(f"{what}: {why}")

    def attempt(self, what: str, action: Callable[[], _T]) -> _T | str:
        """The action's result, or a word for its cell of the table, with the cause noted below."""
        try:
            return action()
        except (ModuleNotFoundError, FileNotFoundError) as error:
            self._problems.append(f"{what} is missing: {error}")
            return "missing"
        except Exception as error:
            first_line = str(error).partition("\n")[0]
            self.fail(what, f"{type(error).__name__}: {first_line}")
            return "failed"

    def close(self) -> int:
        """Print the problems and the setting, and return the exit status."""
        if self._problems:
            self.note("\n".join(f"- {problem}" for problem in self._problems))
        self.note(
            f"One thread of {_processor()}, at a load of {os.getloadavg()[0]:.1f} on "
            f"{os.cpu_count()} cores; Python {platform.python_version()}, {_versions()}."
        )
        return int(self._failed)


def number(value: float) -> str:
    """Three significant digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    units = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((pair for pair in units if seconds >= pair[1]), ("ns", 1e-9))
    return f"{number(seconds / size)} {unit}"


def verdict(goal: str, met: bool) -> str:
    return f"{goal} {'met' if met else '**missed**'}"


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _versions() -> str:
    found = []
    for package in _PACKAGES:
        try:
            found.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    return ", ".join(found)
