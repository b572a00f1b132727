"""What is measured of a model, and the events since the last measurement."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..errors import ModelError
from .arguments import Expression, as_member
from .declarations import Declaration, Index
from .laws import Law
from .symbols import SHARED, Name


@dataclass(frozen=True, slots=True, eq=False)
class Report(Declaration):
    law: Law
    over: Index | None


class SinceReport(sp.Function):
    """Given the name of a process and perhaps a member: its events since the last report."""

    is_integer = True
    is_nonnegative = True

    @property
    def process(self) -> str:
        return str(self.args[0].name)

    @property
    def member(self) -> Expression | None:
        return self.args[1] if len(self.args) > 1 else None

    def _sympystr(self, printer: Any) -> str:
        member = "" if self.member is None else f", member={printer._print(self.member)}"
        return f"since_report({self.process!r}{member})"


def since_report(process: str, member: object = None) -> Expression:
    """The number of events of a process since the last report, for the law of a report.

    The first report counts from the start. It counts the events of all members, or with `member`,
    an integer expression or a tuple of one for each index, those of that member.
    """
    if not isinstance(process, str):
        raise ModelError(f"pp.since_report takes the name of a process, not {process!r}")
    chosen = [] if member is None else [as_member(member, f"member= of since_report({process!r})")]
    return SinceReport(Name(process, SHARED, "count"), *chosen)
