"""Self-exciting processes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from numbers import Integral

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ..api import Model
from ..errors import ModelError
from ..graphs import erdos_renyi
from ..model.kernels import history, steps
from ..model.laws import Exponential
from ..model.symbols import age
from ._graphs import given_or_random, weight


def hawkes_network(
    graph: object = 90,
    *,
    mu: float = 0.5,
    alpha: float = 0.1,
    beta: float = 5.0,
    seed: int = 1,
    nodes: Iterable[Hashable] | None = None,
) -> Model:
    """A Hawkes process on a graph, with an exponential kernel.

    Member `k` of the process "spike" has the rate `mu`, plus `alpha * exp(-beta * age)` times the
    edge's weight for each past event of a node that acts on `k`.

    `graph` is whatever `Model.graph` takes, or a number of nodes, of which each pair is then joined
    both ways with probability 0.2, from `seed`. The default gives about 1,700 events to t = 25.
    Such a graph is subcritical up to about `5 * beta / alpha` nodes. `nodes` is as in
    `Model.graph`.
    """
    m = Model("hawkes_network")
    edges = erdos_renyi(int(graph), 0.2, seed=seed) if isinstance(graph, Integral) else graph
    g = m.graph("g", edges, nodes)
    baseline, height, decay = m.parameters(mu=mu, alpha=alpha, beta=beta)
    kernel = weight(g) * height * sp.exp(-decay * age)
    m.jump("spike", baseline + history("spike", kernel, via=g), over=g.node)
    return m


def sparse_network(
    graph: object = 200,
    *,
    baseline: ArrayLike = 6.0,
    height: float = 5.0,
    width: float = 0.02,
    seed: int = 1,
    nodes: Iterable[Hashable] | None = None,
) -> Model:
    """A Hawkes process on a sparse directed graph, with a kernel of one step.

    Member `k` of the process "spike" has the rate `baseline` (one number, or one for each node),
    plus `height` times the edge's weight for each event of a parent in the last `width` of time.

    `graph` is whatever `Model.graph` takes, or a number of nodes, which then have 4 parents each on
    average, drawn from `seed`. With the other defaults their mean rate is about 10. `nodes` is as
    in `Model.graph`.
    """
    m = Model("sparse_network")
    g = m.graph("g", given_or_random(graph, 4, directed=True, seed=seed), nodes)
    spontaneous, step = m.parameters(baseline=baseline, height=height)
    if np.ndim(baseline):
        if np.size(baseline) != g.size:
            raise ModelError(f"{g.size} nodes need as many baselines, not {np.size(baseline)}")
        spontaneous = spontaneous[g.node]
    kernel = weight(g) * steps([0, width], [step])
    m.jump("spike", spontaneous + history("spike", kernel, via=g), over=g.node)
    return m


def etas(
    *,
    mu: float = 1.0,
    K: float = 10.0,
    c: float = 0.01,
    alpha: float = 1.0,
    p: float = 1.2,
    b: float = 1.0,
    reference: float = 6.2,
) -> Model:
    """Ogata's epidemic-type aftershock sequence, in time alone.

    The process "quake" has the rate `mu`, plus `K * exp(alpha * (M - reference)) / (age + c)**p`
    (the Omori-Utsu law) for each earlier quake of magnitude `M`.

    The mark "magnitude" follows the Gutenberg-Richter law from 0: it exceeds `M` with probability
    `10**(-b * M)`. To simulate a catalogue that is complete from magnitude `M0`, lower `reference`
    by `M0` and add `M0` to the marks. A likelihood given the marks takes magnitudes as they are.

    With `beta = b * ln(10)`, a quake has on average
    `K * exp(-alpha * reference) * beta / (beta - alpha) * c**(1 - p) / (p - 1)` direct aftershocks,
    if `alpha < beta` and `p > 1`. That is 0.45 by default.
    """
    m = Model("etas")
    background, productivity, onset, growth, decay, slope, anchor = m.parameters(
        mu=mu, K=K, c=c, alpha=alpha, p=p, b=b, reference=reference
    )
    magnitude = m.mark("magnitude", Exponential(rate=slope * sp.log(10)))
    kernel = productivity * sp.exp(growth * (magnitude - anchor)) / (age + onset) ** decay
    m.jump("quake", background + history("quake", kernel), marks=[magnitude])
    return m
