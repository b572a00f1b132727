"""Models whose waiting times are not exponential."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import sympy as sp

from ..api import Model
from ..errors import ModelError
from ..model.laws import Categorical, Fixed, Gamma, Law, Weibull
from ..model.symbols import t
from ._graphs import given_or_random

_TRANSMISSION = Weibull(shape=2, scale=4)
_RECOVERY = Gamma(shape=4, scale=1)
_PAUSE = Gamma(shape=2, scale=0.5)
_TRANSCRIPTION = Fixed(18.5)


def contact_epidemic(
    graph: object = 1000,
    *,
    infected: int = 10,
    transmission: Law = _TRANSMISSION,
    recovery: Law = _RECOVERY,
    seed: int = 1,
    nodes: Iterable[Hashable] | None = None,
) -> Model:
    """An SIR epidemic on a contact graph, in which the first `infected` nodes start infected.

    An infected node passes the disease along each of its edges after a time drawn from
    `transmission` ("infect", a family over the edges), unless it recovers first, after a time drawn
    from `recovery` ("recover", over the nodes). `S[k]` and `I[k]` are 0 or 1, and the observables
    "susceptible" and "infected" are their sums. The epidemic dies out, so `t_end` may be infinite.

    `graph` is whatever `Model.graph` takes (its weights play no part), or a number of nodes, which
    then have 8 contacts each on average, drawn from `seed`. `nodes` is as in `Model.graph`.
    """
    m = Model("contact_epidemic")
    g = m.graph("g", given_or_random(graph, 8, directed=False, seed=seed), nodes)
    if infected not in range(g.size + 1):
        raise ModelError(f"infected must be a whole number from 0 to {g.size}, not {infected}")
    first = (np.arange(g.size) < infected).astype(int)
    S, I = m.counts(S=1 - first, I=first)
    exposed = (I[g.source] > 0) & (S[g.target] > 0)
    m.clock("infect", transmission, {S[g.target]: 0, I[g.target]: 1}, when=exposed, over=g.edge)
    m.clock("recover", recovery, {I[g.node]: 0}, when=I[g.node] > 0, over=g.node)
    for name, state in (("susceptible", S), ("infected", I)):
        m.observe(name, sp.Sum(state[g.node], (g.node, 0, g.size - 1)))
    return m


def rabbits(
    *,
    number: int = 10,
    meals: Sequence[int] = (1, 2, 3),
    growth: float = 15.0,
    digestion: float = 1.0,
) -> Model:
    """Rabbits that compete for food, after Dolgert's paper on competing clocks.

    "grow" adds one unit to `food` at the rate `growth`. Each rabbit has a clock for each size `d`
    in `meals`, "eat_1", "eat_2" and so on, which is enabled while `food >= d`. All its clocks count
    their age from its last meal, at time `fed[k]`, and are Weibull with shape 2 and the scale
    `digestion` times that meal's size, `meal[k]`. Each rabbit starts with the least meal at t = 0.
    """
    if len(meals) == 0 or any(size < 1 or size % 1 for size in meals):
        raise ModelError(f"meals must be one or more whole sizes of at least 1, not {meals!r}")
    m = Model("rabbits")
    supply, pace = m.parameters(growth=growth, digestion=digestion)
    k = m.index("rabbit", number)
    food, meal = m.counts(food=0, meal=np.full(number, min(meals)))
    fed = m.variable("fed", np.zeros(number))
    m.jump("grow", supply, {food: food + 1})
    hunger = Weibull(shape=2, scale=pace * meal[k])
    for size in meals:
        effect = {food: food - size, meal[k]: size, fed[k]: t}
        m.clock(f"eat_{size}", hunger, effect, when=food >= size, since=fed[k], over=k)
    return m


def ant(*, pause: Law = _PAUSE) -> Model:
    """An ant that walks an infinite grid at random and marks each cell that it leaves.

    After each `pause`, of mean 1 by default, "step" moves `x` or `y` by one, in a direction that is
    its mark "heading". `trail[x, y]` is 1 on the marked cells, which alone are stored, and `marked`
    counts them. The observable "squared_distance" has the number of steps as its mean.
    """
    m = Model("ant")
    x, y = m.variable("x", 0), m.variable("y", 0)
    trail, marked = m.sparse("trail"), m.count("marked", 0)
    east, north = m.parameters(east=[1, 0, -1, 0], north=[0, 1, 0, -1])
    heading = m.mark("heading", Categorical([1, 1, 1, 1]))
    effect = {
        x: x + east[heading],
        y: y + north[heading],
        trail[x, y]: 1,
        marked: marked + 1 - trail[x, y],
    }
    m.clock("step", pause, effect, marks=[heading])
    m.observe("squared_distance", x**2 + y**2)
    return m


def delayed_oscillator(
    *,
    transcription: float = 1.0,
    translation: float = 1.0,
    decay: float = 0.03,
    threshold: float = 100.0,
    hill: float = 5.0,
    delay: Law = _TRANSCRIPTION,
) -> Model:
    """A gene whose protein represses it after a delay, and which therefore oscillates.

    "initiate" starts a transcript at the rate `transcription / (1 + (P / threshold)**hill)`, and
    "complete" adds it to `M` a `delay` later. Each transcript makes the protein `P` at the rate
    `translation`, and both are lost at the rate `decay`. By default, in minutes, the period is
    between two and three hours.
    """
    m = Model("delayed_oscillator")
    M, P = m.counts(M=0, P=0)
    start, make, lose, half, steepness = m.parameters(
        transcription=transcription,
        translation=translation,
        decay=decay,
        threshold=threshold,
        hill=hill,
    )
    m.jump("initiate", start / (1 + (P / half) ** steepness))
    m.delayed("complete", "initiate", delay, {M: M + 1})
    m.reaction(M, M + P, make, name="translate")
    m.reaction(M, 0, lose, name="lose_transcript")
    m.reaction(P, 0, lose, name="lose_protein")
    return m
