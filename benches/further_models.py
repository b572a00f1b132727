"""Further ordinary models, from other fields than the twelve.

They have the form of `ordinary_models`. Each C loop takes another horizon as `-DT_END=`.
"""

from typing import Any

import numpy as np
import scipy.sparse
import sympy as sp

import pointproc as pp

from .ordinary_models import Written, random_graph


def dispersal_graph() -> Any:
    """500 patches in a square, with weights that fall with distance."""
    places = np.random.default_rng(1).uniform(0, 20, (500, 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    return scipy.sparse.csr_array(np.exp(-distance) * ((distance > 0) & (distance < 2.5)))


def friend_graph() -> Any:
    """A ring with random ties, so that everyone has a friend."""
    ring = np.roll(np.eye(2000), 1, axis=1)
    ties = random_graph(2000, 6, symmetric=True).toarray()
    return scipy.sparse.csr_array((ring + ring.T + ties > 0).astype(float))


def metapopulation() -> Written:
    """Ecology: Hanski's patches, whose colonisation is sigmoid in their connectivity."""
    m = pp.Model("metapopulation")
    c, y, e = m.parameters(c=1.0, y=2.0, e=0.3)
    g = m.graph("dispersal", dispersal_graph())
    area = m.parameter("area", 0.5 + np.arange(g.size) % 7 / 4)
    occupied, i = m.count("occupied", np.ones(g.size, int)), g.node
    S = g.sum(g.weight * area[g.source] * occupied[g.source])
    m.jump("colonise", c * (1 - occupied[i]) * S**2 / (S**2 + y**2), {occupied[i]: 1}, over=i)
    m.jump("die_out", e / area[i] * occupied[i], {occupied[i]: 0}, over=i)
    return m, {"t_end": 2000, "keep_events": False}


def moran() -> Written:
    """Population genetics: six alleles under drift, selection and mutation."""
    m = pp.Model("moran")
    N, mu = m.parameters(N=1200, mu=0.002)
    fitness = m.parameter("fitness", 1 + 0.002 * np.arange(6))
    n = m.count("n", np.full(6, 200))
    g = m.graph("pairs", 1 - np.eye(6))
    a, b = g.source, g.target
    m.jump("replace", fitness[a] * n[a] * n[b] / N, {n[a]: n[a] + 1, n[b]: n[b] - 1}, over=g.edge)
    m.reaction(n[a], n[b], mu, name="mutate", over=g.edge)
    return m, {"t_end": 1000, "keep_events": False}


def machine_repair() -> Written:
    """Reliability: machines that wear out, and wait for one of a few crews."""
    m = pp.Model("machine_repair")
    life, response = m.parameters(life=100.0, response=2.0)
    i = m.index("i", 200)
    up, waiting = m.counts(up=np.ones(200, int), waiting=np.zeros(200, int))
    in_repair, crews = m.counts(in_repair=np.zeros(200, int), crews=12)
    m.clock("fail", pp.Weibull(1.5, life), {up[i]: 0, waiting[i]: 1}, when=up[i] > 0, over=i)
    attend = {waiting[i]: 0, in_repair[i]: 1, crews: crews - 1}
    m.jump("attend", response * waiting[i] * sp.Min(crews, 1), attend, over=i)
    mend = {in_repair[i]: 0, up[i]: 1, crews: crews + 1}
    m.clock("repair", pp.Gamma(2, 2.0), mend, when=in_repair[i] > 0, over=i)
    return m, {"t_end": 50_000, "keep_events": False}


def credit_defaults() -> Written:
    """Finance: each loss raises the intensity of defaults, which reverts to its base."""
    m = pp.Model("credit_defaults")
    kappa, base, delta = m.parameters(kappa=2.0, base=1.0, delta=2.5)
    intensity, total = m.variable("intensity", 1.0), m.variable("total", 0.0)
    loss = m.mark("loss", pp.Uniform(0.24, 0.96))
    m.flow(intensity, kappa * (base - intensity))
    effect = {intensity: intensity + delta * loss, total: total + loss}
    m.jump("default", intensity, effect, marks=[loss])
    return m, {"t_end": 50_000, "keep_events": False}


def rush_hour() -> Written:
    """Traffic: an exclusion process on an open road, with an inflow that comes in waves."""
    m = pp.Model("rush_hour")
    inflow, speed, outflow, period = m.parameters(inflow=0.4, speed=1.0, outflow=0.35, period=1000)
    car, k = m.count("car", np.zeros(500, int)), m.index("k", 499)
    demand = inflow * (1 + 0.8 * sp.sin(2 * sp.pi * pp.t / period))
    m.jump("enter", demand * (1 - car[0]), {car[0]: 1})
    m.jump("move", speed * car[k] * (1 - car[k + 1]), {car[k]: 0, car[k + 1]: 1}, over=k)
    m.jump("leave", outflow * car[499], {car[499]: 0})
    return m, {"t_end": 10_000, "keep_events": False}


def q_voter() -> Written:
    """Opinion dynamics: one gives in to two friends who disagree, or changes on a whim."""
    m = pp.Model("q_voter")
    whim = m.parameter("whim", 0.15)
    friends = friend_graph()
    g = m.graph("friends", friends)
    degree = m.parameter("degree", friends.sum(axis=0))
    x, i = m.count("x", np.arange(g.size) % 2), g.node
    share = g.sum(x[g.source]) / degree[i]
    m.jump("adopt", (1 - x[i]) * (whim + share**2), {x[i]: 1}, over=i)
    m.jump("abandon", x[i] * (whim + (1 - share) ** 2), {x[i]: 0}, over=i)
    return m, {"t_end": 500, "keep_events": False}


MODELS = [metapopulation, moran, machine_repair, credit_defaults, rush_hour, q_voter]
INPUTS = {"metapopulation": dispersal_graph, "q_voter": friend_graph}
