"""Seeded random rates and hazards of time, with their integrals from SymPy's own evaluation."""

import numpy as np
import sympy as sp
from differential.oracles import EVENTS, Case, Member
from differential.random_clocks import conditional_clock
from differential.references import (
    Compensator,
    IllConditioned,
    around,
    changes,
    evaluator,
    grid,
    integral,
)
from differential.scripts import Law
from differential.spellings import Drawing, U, rounded
from sympy.utilities.lambdify import implemented_function

import pointproc as pp

SHAPES = ("smooth", "steps", "periodic", "pulse", "overflow", "rounding", "pole", "signal", "tail")


class _Rate(Drawing):
    """Each shape is a function of `u` that is not negative from 0 to the horizon."""

    def __init__(self, seed, is_plain):
        super().__init__(seed, is_plain)
        self.process = self.pick(*["jump"] * 5, "exponential", "since", "hazard", "condition")
        self.horizon, self.time_unit = self.spread(1, 3000), self.unit()
        self.unit_symbol = self.number(self.time_unit)
        self.periods, self.landmarks, self.is_endless = 1, [], False
        of_age = self.process in ("since", "hazard")
        clock = pp.age if of_age else pp.t
        self.u = U if is_plain else self.over_unit(clock, self.unit_symbol)
        if self.process == "condition":
            self.shapes, self.sides = [], self.condition()
            return
        shapes = [shape for shape in SHAPES if not (of_age and shape == "signal")]
        self.shapes = [shapes[seed % len(shapes)]]
        self.rate = getattr(self, self.shapes[0])()
        if self.chance(0.3):
            self.shapes.append(self.pick("smooth", "steps", "periodic"))
            other = getattr(self, self.shapes[1])()
            self.rate = self.pick(self.rate * other, self.rate + other / 10)
        self.is_endless = self.shapes == ["tail"] and self.process == "jump" and self.chance(0.6)

    def instant(self):
        return self.number(rounded(self.horizon * self.real(0.05, 0.95)))

    def period(self):
        periods = self.spread(2, 10 if self.process == "hazard" else 1000)
        self.periods = max(self.periods, periods)
        return rounded(self.horizon / periods)

    def wave(self):
        return self.pick(sp.sin, sp.cos)(2 * sp.pi * self.u / self.number(self.period()))

    def smooth(self):
        s = self.u / self.number(self.horizon)
        if self.chance(0.5):
            return self.pick(1 + self.wave(), sp.exp(2 * self.wave()), self.wave() ** 2)
        shapes = s, (1 + s) ** 3, sp.exp(-5 * s), 1 / (1 + 30 * s), sp.log(1 + 9 * s), sp.sqrt(s)
        return self.multiplied_out(self.pick(*shapes))

    def steps(self):
        u, at, end = self.u, self.instant(), self.number(self.horizon)
        return self.pick(
            self.gated(1, u, at), self.gated(u / end, at, u), 1 + self.gated(4, u, at),
            self.between(at / 2, u, at), self.positive_part(u - at) / end, sp.Abs(u - at) / end,
            sp.Min(u, at) / end, sp.floor(5 * u / at), sp.ceiling(3 * u / at),
        )  # fmt: skip

    def periodic(self):
        level, duty = self.number(self.real(-0.5, 0.95)), self.number(self.real(0.1, 0.9))
        if self.chance(0.4):
            wave = self.wave()
            return self.pick(
                self.gated(1, wave, level), self.positive_part(wave - level), abs(wave)
            )
        period = self.number(self.period())
        phase = self.modulo(self.u, period) / period
        return self.pick(
            phase, 1 - phase, sp.sqrt(phase), sp.exp(-5 * phase), self.gated(1, duty, phase),
            self.modulo(sp.floor(2 * self.u / period), 2),
        )  # fmt: skip

    def pulse(self):
        rate = self.pick(0, 1)
        for _ in range(self.pick(1, 1, 3)):
            centre = rounded(self.horizon * self.real(0.05, 0.95))
            width = rounded(self.horizon * self.spread(1e-7, 1e-2))
            self.landmarks.append(around(centre, width))
            c, w = self.number(centre), self.number(width)
            z = (self.u - c) / w
            rate += self.number(rounded(self.horizon / width)) * self.pick(
                self.bell(z), 1 / (1 + z**2), self.between(c - w, self.u, c + w),
                self.positive_part(1 - sp.Abs(z)), sp.exp(-sp.Abs(z)),
            )  # fmt: skip
        return rate

    def overflow(self):
        """A part passes the largest double, and the whole is modest."""
        steepness = self.spread(800, 5000)
        centre, width = rounded(self.horizon * self.real(0.1, 0.9)), self.horizon / steepness
        self.landmarks.append(around(centre, width))
        k, c = rounded(1 / width), self.number(centre)
        # From an exponential, SymPy would take a float term out as a factor that no double holds.
        s = self.number(k) * self.u
        z = s - round(k * centre)
        up, down = sp.exp(z), sp.exp(-z)
        return self.pick(
            sp.exp(s) / (1 + sp.exp(s)), 1 / (1 + down), up / (1 + up), self.gated(down, self.u, c),
            sp.log(1 + sp.exp(s)) / steepness, sp.sinh(s) / sp.cosh(s), 1 / sp.cosh(z) ** 2,
            sp.exp(s) / (1 + sp.exp(s)) ** 2,
        )  # fmt: skip

    def rounding(self):
        """It touches 0, where its rounded parts may sum to less."""
        s, at = self.u / self.number(self.horizon), self.number(self.real(0.1, 0.9))
        if self.chance(0.3):
            wave = self.wave()
            return self.pick(sp.expand((1 - wave) ** 2), sp.sqrt(1 - wave**2), wave**2 - wave**4)
        return self.pick(
            sp.expand((s - at) ** 2), sp.expand((s - at) ** 4), 1 - s, s - s**2, sp.exp(s) - 1 - s,
            sp.exp(-s) - sp.exp(-3 * s), 1 - sp.tanh(60 * s), s - sp.sin(s), s - sp.log(1 + s),
        )  # fmt: skip

    def pole(self):
        # After an event, a steeper pole has mass at ages that the spacing of times cannot hold.
        power = self.exponent(self.real(0.1, 0.5 if self.process == "hazard" else 0.85))
        s = self.u / self.number(self.horizon)
        return self.pick(
            s**-power, 1 / sp.sqrt(s), s**-power * sp.exp(-4 * s), -sp.log(s / 2),
            sp.exp(-(sp.log(5 * s) ** 2) / 2) / s, 1 / sp.sqrt(s * (2 - s)), sp.sin(3 * s) / s,
            (1 - sp.exp(-9 * s)) / s, sp.exp(-1 / (9 * s)) / s**2,
        )  # fmt: skip

    def tail(self):
        """All but 1e-6 of its integral to infinity is within the horizon."""
        s = self.u * self.number(rounded(self.spread(40, 3000) / self.horizon))
        self.landmarks.append(np.geomspace(1e-5, 1, 300) * self.horizon)
        return self.pick(
            sp.exp(-s), s * sp.exp(-s), s**4 * sp.exp(-s), s * self.bell(s), 1 / (1 + s) ** 5,
            s**2 / (1 + sp.exp(s)), sp.exp(-s) * (1 + sp.sin(3 * s)), s / (1 + s**2) ** 3,
        )  # fmt: skip

    def signal(self):
        size, how = int(self.spread(3, 500)), self.pick("previous", "linear")
        times = np.sort(self.rng.uniform(-0.1, 1.1, size)) * self.horizon
        values = self.rng.exponential(size=size).round(2) * (self.rng.random(size) < 0.7)
        self.periods = max(self.periods, size / 2)
        self.landmarks.append(times)
        if not self.is_plain:
            knots = (times * self.time_unit).tolist()
            return self.declare("signal", "measured", knots, values.tolist(), how)

        def measured(u):
            if how == "linear":
                return np.interp(u, times, values)
            return values[np.maximum(np.searchsorted(times, u, "right") - 1, 0)]

        return implemented_function("measured", measured)(U)

    def condition(self):
        """The two sides of a `>`."""
        level, duty = self.number(self.real(-0.5, 0.95)), self.number(self.real(0.1, 0.9))
        period, at = self.number(self.period()), self.instant()
        return self.pick(
            (self.wave(), level), (duty * period, self.modulo(self.u, period)), (self.u, at),
            (self.wave(), self.u / self.number(2 * self.horizon)), (at / 50, sp.Abs(self.u - at)),
        )  # fmt: skip


def draw(seed):
    plain, d = _Rate(seed, True), _Rate(seed, False)
    end, unit, start = d.horizon, d.unit_symbol, 0.0
    if d.process == "condition":
        gap = evaluator([U], plain.sides[0] - plain.sides[1])
        changed = changes(gap, grid(end, int(2000 + 100 * d.periods)))
        if not len(changed[1]):
            raise IllConditioned("the condition never changes")
        compensator = conditional_clock(d, d.above(*d.sides), changed, end, unit)(end)
    else:
        points = grid(end, int(200 + 32 * d.periods), plain.landmarks)
        cumulative = integral(evaluator([U], plain.rate), points)
        renews = d.process == "hazard"
        mean = d.real(1, 4) if renews else min(max(d.periods, 5) * d.spread(2, 30), EVENTS)
        factor = rounded(mean / cumulative(end))
        rate = d.number(factor) * d.rate / unit
        if d.process == "jump":
            d.declare("jump", "probe", rate)
            start = end * d.real(0.01, 0.3) if d.chance(0.15) else 0.0
        elif d.process == "exponential":
            d.declare("clock", "probe", Law("Exponential", rate))
        else:
            d.declare("clock", "probe", Law("Hazard", rate), since=None if renews else 0)
        if cumulative(start) > 0.9 * cumulative(end):
            start = 0.0
        compensator = Compensator(lambda u: factor * cumulative(u), end, start, renews)
    kind = f"{' and '.join(d.shapes) or 'time'}, {d.process}"
    t_end = np.inf if d.is_endless else end * d.time_unit
    members = [Member(d.time_unit, compensator)]
    # These two integrate a hazard anew for each event.
    slow = ("direct", "nrm") if d.process in ("since", "hazard") else ()
    return Case(kind, d.script, members, t_end, start * d.time_unit, slow_methods=slow)
