"""The events of one realisation by source, and the features that are made of them."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...compiler import circuit as c
from ...compiler.circuit import Node
from ...compiler.features import EVERY_MEMBER, Plan
from ...compiler.program import Names
from ...records import Values
from .arrays import Evaluator, Indices, require
from .functions import Function
from .links import Links
from .panels import Span
from .profiles import Profile, Steps, Window
from .sums import Events, PowerLaw, Sum, Trace


class Record:
    def __init__(
        self, time: Values, channel: NDArray[np.uint32], marks: Mapping[str, Any], span: Span
    ) -> None:
        self.time, self.channel, self.marks, self.span = time, channel, marks, span
        self._order: tuple[Indices, NDArray[np.uint32]] | None = None

    def among(self, first: int, count: int = 1) -> Indices:
        """The events of some channels, in order."""
        if self._order is None:
            narrow = self.channel.astype(np.min_scalar_type(self.channel.max(initial=0)))
            order = np.argsort(narrow, kind="stable")
            self._order = order, self.channel[order]
        order, channels = self._order
        chosen = order[slice(*channels.searchsorted(np.array([first, first + count], np.uint32)))]
        return chosen if count == 1 else np.sort(chosen)

    def scored(self, channel: int) -> Values:
        """The times of a channel's events, without those that are history."""
        times = self.time[self.among(channel)]
        return times[times.searchsorted(self.span[0], "right") :]


class Maker:
    """Makes the features of links. Those that no free parameter moves are shared."""

    def __init__(self, plan: Plan, names: Names, evaluate: Evaluator, oldest: float) -> None:
        self.plan, self.evaluate, self._names, self._oldest = plan, evaluate, names, oldest
        self._known: dict[Hashable, Any] = {}

    def _own(self, node: Node, links: Links, link: int) -> Hashable:
        """What tells the node of a link from that of another."""
        circuit = self.plan.circuit
        own = [*circuit.variables[node], *[circuit.member] * bool(circuit.reads[node] & c.MEMBER)]
        return node, *(links.inputs[x][link] for x in own)

    def feature(self, record: Record, links: Links, link: int, values: Values) -> Function | Sum:
        """`values` are those of the coordinates."""
        past, arguments = links.past, values[links.coordinates[1:, link]].tolist()
        if links.moves:
            return self._made(record, links, link, arguments)
        if past is None:
            key: Hashable = self._own(links.term.feature, links, link)
        else:
            nodes = past.amplitude, *(() if arguments else past.arguments)
            own = (self._own(node, links, link) for node in nodes)
            key = past.kind, past.process, past.order, links.sources[link], *own, *arguments
        if (record, key) not in self._known:
            self._known[record, key] = self._made(record, links, link, arguments)
        feature: Function | Sum = self._known[record, key]
        return feature

    def _function(self, root: Node, inputs: Any, variable: Node, span: Span) -> Function:
        return Function(self.evaluate, root, self.plan.courses[root], inputs, variable, span)

    def _made(
        self, record: Record, links: Links, link: int, arguments: list[float]
    ) -> Function | Sum:
        past, circuit = links.past, self.plan.circuit
        if past is None:
            return self._function(
                links.term.feature, links.inputs_of(link), circuit.time, record.span
            )
        time, inputs = self.source(record, links, link)
        events = Events(time, self.evaluate.spread(past.amplitude, inputs, len(time)))
        require(np.isfinite(events.amplitude).all())
        if past.kind == "trace":
            return Trace(events, record.span, links.moves, past.order, *arguments)
        if past.kind == "power":
            return PowerLaw(events, record.span, links.moves, *arguments)
        key = self._own(past.arguments[0], links, link)
        if key not in self._known:
            ages = 0.0, self._oldest
            kernel = self._function(past.arguments[0], links.inputs_of(link), circuit.age, ages)
            self._known[key] = Profile(kernel, self._oldest)
        return (Steps if past.kind == "steps" else Window)(events, record.span, self._known[key])

    def source(self, record: Record, links: Links, link: int) -> tuple[Values, dict[Node, Any]]:
        """The times of the events that a link sums, and the inputs of their amplitudes."""
        assert links.past is not None
        span, member = self._names.processes[links.past.process], links.sources[link]
        channels = (span.first, span.size) if member == EVERY_MEMBER else (span.first + member, 1)
        chosen = record.among(*channels)
        inputs: dict[Node, Any] = links.inputs_of(link)
        if self.plan.circuit.reads[links.past.amplitude] & c.MARK:
            for symbol, node in self.plan.lowering.marks.items():
                column = record.marks.get(symbol.name)
                inputs[node] = np.nan if column is None else column[chosen].astype(np.float64)
        return record.time[chosen], inputs
