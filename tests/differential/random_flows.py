"""Seeded random flows, with their paths from closed forms or from SciPy with short steps.

A case is a system and one probe of it: a trigger, a stop, a rate or a clock. With several, the
events of one would cut the solver's steps, and hide what long steps do to another.

A computed path may be off by `slack` of each variable's size, and early or late by `slack` of the
time passed. The limits of each answer come from moving the reference that far. A draw is skipped
if this changes how often something happens.
"""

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
    solve,
)
from differential.spellings import Drawing, U, rounded

import pointproc as pp

RTOL = 1e-6
"""The default, which limits the error of one step."""
STEPS = 300
"""The errors of so many steps may add up."""
SYSTEMS = (
    "phase", "phase", "chirp", "window", "peak", "decay", "decay", "deep_decay", "growth",
    "approach", "neuron", "thermostat", "ball", "stiff", "oscillator", "oscillator",
    "sliding",
)  # fmt: skip


class _Flow(Drawing):
    """A system gives conditions, as the two sides of a `>`, and rates. One of each is kept."""

    def __init__(self, seed, is_plain):
        super().__init__(seed, is_plain)
        self.system = SYSTEMS[seed % len(SYSTEMS)]
        self.probe = self.pick("trigger", "trigger", "stop", "rate", "rate", "clock", "none")
        # It changes nothing, but some methods then step in another variable than time.
        self.has_bystander = self.probe not in ("rate", "clock") and self.chance(0.3)
        is_family = self.probe != "stop" and self.chance(0.2)
        self.speeds = [1.0, self.real(0.5, 1), self.real(0.2, 0.5)] if is_family else [1.0]
        self.index = self.declare("index", "i", 3) if is_family and not is_plain else None
        # A level that is only approached must be the same number in the drift and the condition.
        self.is_binary = self.system == "approach"
        if self.is_binary and is_family:
            self.speeds = [1.0, 0.5, 0.25]
        self.time_units = self.unit(self.is_binary) / np.array(self.speeds)
        self.time_unit = self.by_member("T", self.time_units)
        self.u = U if is_plain else self.over_unit(pp.t, self.time_unit)
        self.states, self.initial, self.sizes, self.drifts, self.resets = [], [], [], {}, []
        self.solution, self.max_step, self.stepper = None, 0.25, "DOP853"
        self.cells, self.landmarks, self.periods = 4000, [], 20
        self.slack, self.error_is = STEPS * RTOL, "absolute"
        conditions, rates = getattr(self, self.system)()
        self.sides, self.rate = self.pick(*conditions), self.pick(*rates)

    def by_member(self, name, values):
        if self.index is None:
            return self.number(values[0], self.is_binary)
        return self.declare("parameter", name, values.tolist())[self.index]

    def variable(self, initial):
        name = f"x{len(self.states)}"
        sizes = np.array([self.unit(self.is_binary) for _ in self.speeds])
        if self.is_plain:
            x = sp.Symbol(name, real=True)
        elif self.index is None:
            x = self.declare("variable", name, float(initial * sizes[0]))
        else:
            x = self.declare("variable", name, (initial * sizes).tolist())[self.index]
        if not self.is_plain:
            x = self.over_unit(x, self.by_member(f"size_{name}", sizes))
        self.states.append(x)
        self.initial.append(initial)
        self.sizes.append(sizes)
        return x

    def flow(self, x, drift):
        self.drifts[x] = drift
        if not self.is_plain:
            state, unit = self.units[x]
            drift = drift * unit / self.time_unit
            if drift.has(state) and drift.is_polynomial(state):
                drift = self.multiplied_out(drift)
            self.declare("flow", state, drift, over=self.index)

    def reset(self, a, b, effect):
        if not self.is_plain:
            scaled = {self.units[x][0]: new * self.units[x][1] for x, new in effect.items()}
            name = f"reset{len(self.resets)}"
            self.declare("trigger", name, scaled, when=self.above(a, b), over=self.index)
        self.resets.append((a - b, effect))

    def level(self, low, high):
        return self.number(self.real(low, high))

    def of_phase(self, p, fastest):
        """Periodic in `p`, which moves by `fastest` at most in a unit of time."""
        duty = self.spread(0.03, 0.7)
        self.periods, self.cells = max(20, fastest * self.horizon), 4000
        self.cells += int(4 * self.periods / min(duty, 0.25))
        # Steps in time are exact for a polynomial of degree 2, but for rounding.
        if self.probe != "rate":
            self.slack = 10 * RTOL if self.has_bystander else 1e-9
        level, share = self.number(rounded(np.cos(np.pi * duty))), self.number(duty)
        wave, phase = self.pick(sp.sin, sp.cos)(2 * sp.pi * p), self.modulo(p, 1)
        conditions = [(wave, level), (share, phase), (share / 2, sp.Abs(phase - sp.S.Half))]
        gates = [self.gated(1, a, b) for a, b in conditions[:2]]
        return conditions, [1 + wave, phase, self.positive_part(wave - level), *gates]

    def phase(self):
        start, speed, self.horizon = self.real(0.05, 0.95), self.real(0.5, 2), self.spread(10, 1e4)
        p = self.variable(start)
        self.flow(p, self.number(speed))
        self.solution = [start + speed * U]
        return self.of_phase(p, speed)

    def chirp(self):
        start, self.horizon = self.real(0.05, 0.95), self.spread(10, 3000)
        gain = rounded(1 / self.horizon)
        p, v = self.variable(start), self.variable(0.0)
        self.flow(p, v)
        self.flow(v, self.number(gain))
        self.solution = [start + gain * U**2 / 2, gain * U]
        return self.of_phase(p, 1.01)

    def window(self):
        """The drift is on for a share of each period, which shrinks as `x` grows."""
        self.horizon, self.max_step, self.stepper = self.real(2, 12), 0.02, "RK45"
        x = self.variable(0.0)
        p = self.u
        if self.chance(0.5):
            p = self.variable(0.0)
            self.flow(p, sp.S.One)
        wave, level = sp.sin(2 * sp.pi * p), self.level(0.3, 0.93) + x / 100
        self.flow(x, self.pick(self.gated(1, wave, level), 5 * self.positive_part(wave - level)))
        self.periods = 10 * self.horizon
        return [(x, self.level(0.05, 0.5))], [x, sp.exp(-x)]

    def peak(self):
        """The drift of `x` has one narrow peak of area 1, as a function of `p`."""
        self.horizon = self.spread(1, 1000)
        centre = rounded(self.horizon * self.real(0.1, 0.9))
        width = rounded(self.horizon * self.spread(1e-5, 1e-2))
        start = self.pick(0.0, 1.0)
        p, x = self.variable(0.0), self.variable(start)
        c, w, s = self.number(centre), self.number(width), (U - centre) / width
        drift, area = self.pick(
            (self.bell((p - c) / w) / sp.sqrt(sp.pi), (1 + sp.erf(s)) / 2),
            (self.between(c, p, c + w), sp.Piecewise((0, s < 0), (s, s < 1), (1, True))),
            (1 / (1 + ((p - c) / w) ** 2) / sp.pi, (sp.atan(s) - sp.atan(s.subs(U, 0))) / sp.pi),
        )
        self.flow(p, sp.S.One)
        self.flow(x, drift / w)
        self.solution, self.landmarks = [U, start + area], [around(centre, width)]
        return [(x, start + self.level(0.2, 0.8))], [x, 1 + x**2]

    def decay(self):
        self.horizon = self.spread(5, 1000)
        self.landmarks = [np.linspace(0, 60, 600)]
        x, form = self.variable(1.0), self.pick("linear", "linear", "square", "chain")
        self.flow(x, -(x**2) if form == "square" else -x)
        self.solution = [1 / (1 + U) if form == "square" else sp.exp(-U)]
        if form == "chain":
            source, x = x, self.variable(0.0)
            self.flow(x, 4 * source - 2 * x)
            self.solution.append(4 * (sp.exp(-U) - sp.exp(-2 * U)))
        power, half = self.number(self.pick(0.5, 1.5, 2.5)), self.level(0.1, 1)
        hill = x**power / (half**power + x**power)
        return [(x, self.number(self.spread(0.01, 0.9)))], [x, sp.sqrt(x), hill, x / (half + x)]

    def deep_decay(self):
        """What matters happens far below the start. The flow loses no relative accuracy."""
        depth = self.real(8, 35)
        self.horizon, self.error_is = rounded(depth * self.real(1.1, 3)), "relative"
        x, level = self.variable(1.0), self.number(rounded(np.exp(-depth)))
        self.flow(x, -x)
        self.solution = [sp.exp(-U)]
        return [(level, x)], [x / (level + x), level / (level + x)]

    def growth(self):
        """From a tiny seed, or down to one and up again."""
        depth, self.error_is = self.real(5, 30), "relative"
        if self.chance(0.6):
            seed, self.horizon = rounded(np.exp(-depth)), rounded(depth * self.real(1.2, 3))
            x = self.variable(seed)
            self.flow(x, x * (1 - x))
            self.solution = [1 / (1 + (1 / seed - 1) * sp.exp(-U))]
        else:
            turn = rounded(np.sqrt(2 * depth))
            x, self.horizon = self.variable(1.0), 2 * turn
            self.flow(x, (self.u - self.number(turn)) * x)
            self.solution = [sp.exp(U**2 / 2 - turn * U)]
        return [(x, self.level(0.05, 0.9))], [x, sp.sqrt(x)]

    def approach(self):
        """The level is never reached, so the condition never holds."""
        self.horizon, self.error_is = self.spread(20, 1000), "no cause of a crossing"
        self.landmarks = [np.linspace(0, 60, 600)]
        goal, form = self.real(0.5, 2), self.pick("rise", "fall", "to zero", "logistic")
        start = {"rise": 0.0, "fall": 3.0, "to zero": 1.0, "logistic": 0.1}[form]
        goal = {"to zero": 0.0, "logistic": 1.0}.get(form, goal)
        x, level = self.variable(start), self.number(goal)
        if form == "logistic":
            self.flow(x, x * (level - x))
            self.solution = [1 / (1 + 9 * sp.exp(-U))]
        else:
            self.flow(x, level - x)
            self.solution = [goal + (start - goal) * sp.exp(-U)]
        a, b = (x, level) if start < goal else (level, x)
        return [(a, b)], [b - a]

    def neuron(self):
        self.horizon = self.real(3, 15)
        v, drive = self.variable(0.0), self.level(1.1, 2)
        effect = {v: self.level(-0.5, 0.3)}
        if self.chance(0.4):
            drive += self.level(0.1, 1) * sp.sin(self.level(0.5, 2) * self.u)
            self.max_step = 0.05
        elif self.chance(0.5):
            w = self.variable(0.0)
            self.flow(w, -w / 4)
            drive, effect = drive - w, effect | {w: w + self.level(0.1, 0.5)}
        self.flow(v, drive - v)
        self.reset(v, sp.S.One, effect)
        self.periods = 5 * self.horizon
        return [(v, self.level(0.4, 0.9))], [sp.exp(2 * v), self.positive_part(v - sp.S.Half)]

    def thermostat(self):
        self.horizon = self.real(3, 12)
        x, heat = self.variable(0.5), self.variable(1.0)
        self.flow(x, heat - x)
        self.reset(x, self.level(0.65, 0.95), {heat: sp.S.Zero})
        self.reset(self.level(0.05, 0.35), x, {heat: sp.S.One})
        self.periods = 5 * self.horizon
        return [(x, self.level(0.38, 0.62))], [x, heat * x]

    def ball(self):
        """It ends in a flight, before the bounces pile up."""
        e, bounces = self.real(0.5, 0.95), self.pick(1, 2, 3, 4)
        flights = 2 * e ** np.arange(1, bounces + 1)
        self.horizon, self.max_step = rounded(1 + flights.sum() - 0.3 * flights[-1]), 0.03
        x, v = self.variable(1.0), self.variable(0.0)
        self.flow(x, v)
        self.flow(v, self.number(-2))
        self.reset(sp.S.Zero, x, {v: -self.number(e) * v})
        return [(x, self.level(0.05, 0.9))], [x, v**2]

    def stiff(self):
        self.horizon, self.stepper, self.max_step = self.real(3, 20), "LSODA", 0.05
        fast = self.number(self.spread(1e2, 1e7))
        x, y = self.variable(0.0), self.variable(1.0)
        form = self.pick("driven", "exchange", "square")
        if form == "exchange":
            self.flow(x, fast * (y - x))
            self.flow(y, fast * (x - y) - y / 2)
        else:
            self.flow(x, fast * (y - (x if form == "driven" else x**2)))
            self.flow(y, (1 + sp.cos(self.u)) / 2 - y)
        self.periods = 300
        return [(x, self.level(0.2, 0.8)), (y, self.level(0.2, 0.8))], [x, x * y]

    def oscillator(self):
        self.horizon = self.real(5, 30)
        form = self.pick("spring", "van der Pol", "predator", "relay")
        x, y = self.variable(2.0), self.variable(1.0 if form == "predator" else 0.0)
        if form == "predator":
            drifts = x * (1 - y), y * (x - 1)
        elif form == "relay":
            drifts = y, 1 - self.gated(2, x, self.level(-0.5, 0.5))
        else:
            friction = self.level(0, 0.3) if form == "spring" else self.level(0.2, 2) * (x**2 - 1)
            drifts = y, -x - friction * y
        self.flow(x, drifts[0])
        self.flow(y, drifts[1])
        self.periods = 5 * self.horizon
        level = self.level(0.5, 1.9)
        return [(x, level), (y, level)], [x**2, sp.exp(y), self.positive_part(x - 1)]

    def sliding(self):
        """The drift points at the switch from both sides."""
        self.horizon, push, floor = self.spread(3, 100), self.real(0.2, 0.6), self.pick(0.0, 0.5)
        x = self.variable(1.0)
        self.flow(x, self.number(push) - self.gated(1, x, self.number(floor)))
        line = 1 - (1 - push) * U
        self.solution = [sp.Piecewise((line, line > floor), (floor, True))]
        return [(x, self.level(0.6, 0.9))], [1 + x]


class _Reference:
    """The path of a plain drawing, and two that stray from it as far as a solver may."""

    def __init__(self, d):
        # Past the horizon, so that a crossing just after it is seen.
        self.d, self.end = d, d.horizon * (1 + 10 * d.slack)
        if d.solution:
            parts = [evaluator([U], x) for x in d.solution]
            solved = [(lambda u: np.array([part(u) for part in parts]), [])] * 3
        else:
            system = (U, d.states, [d.drifts.get(x, 0) for x in d.states], d.initial, d.resets)
            shifts = (0, -d.slack, d.slack) if d.resets else (0,)
            solved = [solve(*system, self.end, d.max_step, d.stepper, shift) for shift in shifts]
            solved *= 3 // len(solved)
        self.paths, self.resets = zip(*solved, strict=True)
        jumps = np.hstack([[], *(times for each in self.resets for times in each)])
        self.points = grid(self.end, d.cells, [*d.landmarks, jumps - 1e-9, jumps + 1e-9])
        self.sizes = np.abs(self.paths[0](self.points)).max(axis=1, keepdims=True)

    def along(self, expression, path=0, side=0):
        function, d = evaluator([U, *self.d.states], expression), self.d

        def values(u):
            x = self.paths[path](u)
            size = {"absolute": self.sizes, "relative": np.abs(x)}.get(d.error_is, 0)
            return function(u, *(x + side * d.slack * size))

        return values

    def changes(self, gap):
        """Whether the condition holds at first, and its changes on the true path and on others."""
        strays = [(1, -1), (2, 1), *([(1, 1), (2, -1)] if self.d.resets else [])]
        found = [changes(self.along(gap, *stray), self.points) for stray in [(0, 0), *strays]]
        if len({(first, len(times)) for first, times in found}) > 1:
            raise IllConditioned("the path grazes the level")
        return found[0][0], np.array([times for _, times in found])

    def limits(self, times, end):
        """The earliest and latest of each time up to `end`."""
        if len(set(map(len, times))) > 1:
            raise IllConditioned("the path grazes a reset")
        low = np.min(times, axis=0) * (1 - self.d.slack)
        high = np.max(times, axis=0) * (1 + self.d.slack)
        if np.any((low <= end) & (end <= high)):
            raise IllConditioned("a crossing is at the end")
        return low[high < end], high[high < end]

    def values(self, times):
        """The least and greatest values of each variable."""
        lags = 1 + self.d.slack * np.linspace(-1, 1, 5)
        values = np.array([path(times * lag) for path in self.paths for lag in lags])
        if self.d.resets and np.any(np.ptp(values, axis=0) > 0.1 * self.sizes):
            raise IllConditioned("a saved time is at a reset")
        error = self.d.slack * self.sizes
        return values.min(axis=0) - error, values.max(axis=0) + error


def _rate_probe(d, plain, reference, members, ends):
    cumulative = integral(reference.along(plain.rate), reference.points)
    factor = rounded(min(d.periods * d.spread(1, 10), EVENTS) / cumulative(d.horizon))
    d.declare("jump", "probe", d.number(factor) * d.rate / d.time_unit, over=d.index)
    for member, end in zip(members, ends, strict=True):
        member.compensator = Compensator(lambda u: factor * cumulative(u), end)


def _condition_probe(d, plain, reference, members, ends):
    holds, times = reference.changes(plain.sides[0] - plain.sides[1])
    if d.probe == "clock":
        changed = (holds, times[0])
        up_to = conditional_clock(
            d, d.above(*d.sides), changed, reference.end, d.time_unit, d.index
        )
        lengths = np.diff(times[0], prepend=0)
        if np.ptp(times, axis=0).sum() > 0.05 * min(lengths[::2].sum(), d.horizon):
            raise IllConditioned("the windows are about as short as their errors")
        for member, end in zip(members, ends, strict=True):
            member.compensator = up_to(end)
        return
    # Written so that it is false at first, every other change is a firing.
    condition, firings = d.above(*d.sides[:: -1 if holds else 1]), times[:, ::2]
    if d.probe == "trigger":
        d.declare("trigger", "probe", when=condition, over=d.index)
        for member, end in zip(members, ends, strict=True):
            member.times["probe"] = reference.limits(firings, end)
        return
    d.declare("stop_when", condition)
    low, high = reference.limits(firings[:, :1], d.horizon)
    if len(low):
        members[0].stop, ends[0] = (low, high), firings[0, 0]


def draw(seed):
    plain, d = _Flow(seed, True), _Flow(seed, False)
    reference = _Reference(plain)
    members = [Member(unit) for unit in d.time_units]
    ends = [d.horizon * speed for speed in d.speeds]
    if d.probe != "none":
        (_rate_probe if d.probe == "rate" else _condition_probe)(d, plain, reference, members, ends)
    if d.has_bystander:
        share = pp.t / (d.horizon * d.time_units[0])
        d.declare("jump", "bystander", (1 + share) * rounded(3 / (d.horizon * d.time_units[0])))
    shares = np.append(np.sort(d.rng.random(4)), 1)
    for k, (member, end) in enumerate(zip(members, ends, strict=True)):
        for number, times in enumerate(zip(*reference.resets, strict=True)):
            member.times[f"reset{number}"] = reference.limits(times, end)
        if member.stop is None:
            limits = zip(d.sizes, *reference.values(shares * end), strict=True)
            for number, (sizes, low, high) in enumerate(limits):
                member.values[f"x{number}"] = (sizes[k], low, high)
    t_end = float(d.horizon * d.time_units[0])
    kind = f"{d.system}{' family' if len(members) > 1 else ''}, {d.probe}"
    return Case(kind, d.script, members, t_end, 0.0, shares * t_end, d.system == "sliding")
