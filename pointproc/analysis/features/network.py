"""A linear Hawkes process with exponential kernels, whose gradient the engine has in one pass."""

import numpy as np

from ..._engine import Features
from ...compiler.features import EVERY_MEMBER, Plan
from ...compiler.program import Names
from ...errors import SimulationError
from ...records import Network, Values
from .arrays import IrregularError
from .links import Coordinates, Links
from .records import Record

_MOST_LAYERS = 6
"""Each decay costs an exponential for each event, which the tables spend for each link."""


def _fits(links: Links, one: int) -> bool:
    past = links.past
    if past is None:
        return links.term.feature == one
    is_plain = (past.kind, past.order, past.amplitude) == ("trace", 0, one)
    return is_plain and EVERY_MEMBER not in links.sources


def is_network(plan: Plan, coordinates: Coordinates) -> bool:
    is_linear = all(rate.link.is_linear for rate in plan.rates)
    return is_linear and all(_fits(links, plan.circuit.one) for links in coordinates.links)


class Layers:
    """The links by their decays, which parameters may part or join from one score to the next."""

    def __init__(self, coordinates: Coordinates, names: Names) -> None:
        self._names, self._channels = names, sum(x.size for x in names.processes.values())
        bases, links = [np.empty((2, 0), np.intp)], [np.empty((4, 0), np.intp)]
        for own in coordinates.links:
            if own.past is None:
                bases.append(np.array([own.channels, *own.coordinates]))
            else:
                sources = names.processes[own.past.process].first + own.sources
                links.append(np.array([own.channels, sources, *own.coordinates]))
        self._owners, self._bases = np.hstack(bases)
        self._targets, self._sources, self._weights, self._decays = np.hstack(links)

    def arrange(self, values: Values) -> bool:
        """Takes new coordinates, and says whether the engine's pass suits them."""
        decays, layers = np.unique(values[self._decays], return_inverse=True)
        baselines = np.bincount(self._owners, values[self._bases], self._channels).astype(float)
        if len(decays) > _MOST_LAYERS or (decays < 0).any() or (baselines < 0).any():
            return False
        places = layers * self._channels + self._targets
        self._order = order = np.argsort(places, kind="stable")
        starts = np.append(0, np.bincount(places, minlength=len(decays) * self._channels).cumsum())
        indices = starts.astype(np.uint32), self._sources[order].astype(np.uint32)
        self._tables = baselines, decays, *indices, values[self._weights[order]]
        return True

    def _network(self, record: Record) -> Network:
        return Network(*self._tables, record.time, record.channel, *record.span)

    def is_valid(self, record: Record) -> bool:
        """Whether no rate is negative, if that is plain. It fails if one plainly is."""
        baselines, *_, weights = self._tables
        doubt = Features.first_doubt(self._network(record)) if (weights < 0).any() else None
        if doubt is None:
            return True
        time, channel, rate = doubt
        if rate < -1e-9 * baselines[channel] and record.span[0] <= time < record.span[1]:
            spans = self._names.processes.items()
            name, span = next((x, y) for x, y in spans if 0 <= channel - y.first < y.size)
            place = [int(k) for k in np.unravel_index(channel - span.first, span.axes or 1)]
            member = f" (member {place if span.shape else place[0]})" * span.is_array
            raise SimulationError(
                f"the rate of {name!r}{member} is negative ({rate:.6g}) at t = {time:.6g}"
            )
        return False

    def score(self, record: Record, size: int) -> tuple[float, Values]:
        """The log-likelihood, and by each coordinate its gradient over its information."""
        found = Features.slopes(self._network(record))
        if found is None:
            raise IrregularError
        by_link, sums = found[2].reshape(-1, 2, 2).T, np.zeros((2, size))
        sums[:, self._bases] = found[1].reshape(-1, 2)[self._owners].T
        sums[:, self._weights[self._order]], sums[:, self._decays[self._order]] = by_link
        return found[0], sums
