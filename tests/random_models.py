"""Seeded random models that mix the language's features, and cannot explode or turn invalid.

Two counts, A and B, never sum to more than `ROOM`. A model that is Markov in them also lists its
moves, from which `master_equation` computes its law with no help from pointproc.
"""

from dataclasses import dataclass, field

import numpy as np
import sympy as sp

import pointproc as pp
from pointproc import age, t

ROOM = 4
T_END = 4.0
TIMES = [0.7, 2.0, T_END]
FEATURES = ("time", "history", "network", "clocks", "delays", "triggers", "flows")
# Every time at which a rate may step is a multiple of this.
GRID = 0.25


@dataclass
class Drawn:
    model: pp.Model
    features: set
    start: tuple = (0, 0)
    moves: dict = field(default_factory=dict)
    """For each process, its rate and the new A and B, as expressions of A, B and t."""
    timed: list = field(default_factory=list)
    """For each firing of a timed trigger, its time, its name, and the new A and B."""
    symbols: tuple = ()

    @property
    def is_markov(self):
        return self.features <= {"time", "timed"}


def draw(seed):
    return _Drawing(np.random.default_rng(seed)).drawn


class _Drawing:
    def __init__(self, rng):
        self.rng, self.m = rng, pp.Model("random")
        self.number = 0
        chosen = set(rng.choice(FEATURES, rng.integers(0, 4), replace=False).tolist())
        self.drawn = Drawn(self.m, chosen)
        self.factors, self.sources = [], []
        if "network" in chosen and self.chance(0.6):
            chosen.intersection_update({"network", "time", "delays"})
            self.network(linear=self.chance(0.7))
            if "delays" in chosen:
                self.m.delayed(self.name(), "spike", self.law())
            return
        self.drawn.start = (int(rng.integers(0, 3)), int(rng.integers(0, 3)))
        self.A, self.B = self.m.counts(A=self.drawn.start[0], B=self.drawn.start[1])
        self.drawn.symbols = (self.A, self.B)
        self.jump()
        for feature in ("flows", "network", "clocks", "delays", "triggers", "history", "time"):
            if feature in chosen:
                getattr(self, feature)()
        for factor in [*self.factors, 1, 1]:
            self.pick(self.jump, self.reaction)(factor)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, probability):
        return self.rng.random() < probability

    def real(self, low=0.3, high=2.0):
        return round(float(self.rng.uniform(low, high)), 2)

    def instant(self):
        return GRID * int(self.rng.integers(1, 15))

    def name(self):
        self.number += 1
        return f"p{self.number}"

    def change(self):
        """New values of A and B that are valid in any state."""
        A, B = self.A, self.B
        return self.pick(
            (sp.Min(A + 1, ROOM - B), B), (A, sp.Min(B + 2, ROOM - A)), (sp.Max(A - 1, 0), B),
            (A, sp.floor(B / 2)), (B, A), (sp.Min(A + 1, ROOM - B), B),
        )  # fmt: skip

    def effect(self, new=None):
        pairs = zip((self.A, self.B), new or self.change(), strict=True)
        return {count: value for count, value in pairs if value not in [count]}

    def condition(self):
        A, B = self.A, self.B
        return self.pick(A > 0, B < 2, sp.Eq(A, B), (A > 0) & (B < 3), (A < 1) | (B > 1), A + B > 2)

    def jump(self, factor=1):
        A, B = self.A, self.B
        gate = sp.Piecewise((2, self.condition()), (0, True))
        shape = self.pick(1, 1 + A, (1 + A) / (1 + B), (A - 2) ** 2, sp.exp(-B), ROOM - A - B, gate)
        name, rate, new = self.name(), self.real() * shape * factor, self.change()
        self.m.jump(name, rate, self.effect(new))
        self.drawn.moves[name] = (rate, new)
        self.sources.append(name)

    def reaction(self, factor=1):
        A, B = self.A, self.B
        (a, b), (c, d) = self.pick(
            ((1, 0), (0, 1)), ((0, 1), (1, 0)), ((2, 0), (0, 1)), ((1, 1), (2, 0)),
            ((0, 1), (0, 0)), ((2, 1), (0, 3)), ((0, 2), (1, 1)),
        )  # fmt: skip
        name, k = self.name(), self.real() * factor
        self.m.reaction(a * A + b * B, c * A + d * B, k, name=name)
        ways = sp.expand_func(sp.binomial(A, a) * sp.binomial(B, b))
        self.drawn.moves[name] = (k * ways, (A + c - a, B + d - b))

    def of_time(self):
        start = self.instant()
        return self.pick(
            1 + sp.sin(self.real(1, 9) * t), sp.exp(-self.real() * t), t / 2, sp.Abs(t - start),
            sp.Piecewise((3, t > start), (0, True)), sp.Mod(sp.floor(2 * t), 2),
            20 * sp.exp(-(((t - start) / 0.03) ** 2)), sp.Max(0, sp.cos(3 * t)),
            sp.Piecewise((t, t < start), (0.5, True)),
        )  # fmt: skip

    def time(self):
        self.factors += [self.of_time() for _ in range(self.rng.integers(1, 3))]

    def kernel(self):
        """Not negative, and of mass under 1."""
        b = self.real(1, 4)
        return self.pick(
            0.6 * b * sp.exp(-b * age), 0.6 * b**2 * age * sp.exp(-b * age),
            pp.steps([0, 0.3], [2]), pp.steps([0.2, 0.5, 1], [1, 0.5]), 0.6 / (1 + age) ** 2,
            sp.exp(-4 * age) + 0.3 * sp.exp(-age), 0.5 * sp.exp(-age) * (1 + sp.cos(b * age)),
            sp.Max(0, 1 - age),
        )  # fmt: skip

    def marked(self):
        """A mark of mean 1."""
        laws = pp.Exponential(1), pp.Uniform(0, 2), pp.Poisson(1), pp.Categorical([1, 1, 1])
        return self.m.mark(self.name(), self.pick(*laws))

    def history(self):
        past = pp.history(self.pick(*self.sources), self.kernel())
        self.factors.append(self.pick(sp.Min(past, 3), sp.Max(0, 1 - past), sp.exp(-past)))

    def network(self, linear=False):
        weights = self.rng.random((3, 3)).round(2) * (self.rng.random((3, 3)) < 0.6) / 2
        g = self.m.graph("g", weights)
        marks = [self.marked()] if self.chance(0.5) else []
        past = pp.history("spike", sp.Mul(*marks) * g.weight * self.kernel(), via=g)
        if self.chance(0.3):
            past += pp.history("spike", self.kernel() / 4)
        base = self.m.parameter("base", self.rng.uniform(0.2, 1.5, 3))[g.node]
        if "time" in self.drawn.features:
            base *= self.of_time()
        bent = self.pick(sp.Max(0, base - 2 * past), base + sp.tanh(past), base * sp.exp(-past))
        effect = self.effect() if self.sources else None
        self.m.jump("spike", base + past if linear else bent, effect, marks=marks, over=g.node)
        self.sources.append("spike")

    def law(self, scale=None):
        scale = self.real(0.4, 1.5) if scale is None else scale
        return self.pick(
            pp.Weibull(self.real(0.6, 3), scale), pp.Gamma(self.real(0.6, 3), scale / 2),
            pp.LogNormal(sp.log(scale), 0.5), pp.Exponential(1 / scale), pp.Pareto(2, scale),
            pp.Hazard(age / scale), pp.Hazard(0.3 / scale, atoms={0.25: 0.3, 0.75: 0.6}),
            pp.Uniform(0.1, 1.5), pp.Fixed(self.instant() / 2), pp.Empirical([0.25, 0.5, 1.5]),
        )  # fmt: skip

    def clocks(self):
        for _ in range(self.rng.integers(1, 4)):
            name, scale = self.name(), self.pick(None, None, 1.5 / (1 + self.A))
            when = self.pick(None, self.condition(), self.condition() | (t > self.instant()))
            memory = self.pick("restart", "resume")
            self.m.clock(name, self.law(scale), self.effect(), when=when, memory=memory)
            self.sources.append(name)

    def delays(self):
        name, cause = self.name(), self.pick(*self.sources)
        self.m.delayed(name, cause, self.law(), self.effect())
        self.sources.append(name)

    def triggers(self):
        name, new = self.name(), self.change()
        if self.chance(0.5):
            times = sorted({self.instant() for _ in range(3)})
            self.m.trigger(name, self.effect(new), at=times)
            self.drawn.timed += [(time, name, new) for time in times]
            self.drawn.features ^= {"triggers", "timed"}
        else:
            when = self.pick(self.condition(), self.condition() & (t > self.instant()))
            self.m.trigger(name, self.effect(new), when=when)
        if "timed" not in self.drawn.features and self.chance(0.3):
            self.m.stop_when(self.A + self.B >= ROOM)
        self.sources.append(name)

    def flows(self):
        x, A = self.m.variable("x", self.real(0.1, 1)), self.A
        drifts = A - x, 1 + sp.S.Zero, x * (2 - x), 200 * (A - x), 1 + sp.cos(3 * t) - x * self.B
        self.m.flow(x, self.pick(*drifts))
        if self.chance(0.5):
            self.m.jump(self.name(), self.real() * x**2 / (1 + x**2), {x: x / 2})
        if self.chance(0.3):
            self.m.trigger(self.name(), {x: 0.1} | self.effect(), when=x > 1.37)
        self.factors.append(self.pick(x, sp.exp(-x), sp.Max(0, x - 0.6), 1 + sp.sin(4 * x)))
