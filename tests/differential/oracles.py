"""A drawn model with its right answers, and the comparison of each method with them."""

from dataclasses import dataclass, field
from itertools import count

import numpy as np
from differential.isolation import PATIENCE, Died, isolated
from differential.references import Compensator
from differential.scripts import Script, printed_call
from scipy import stats
from support import LEAST_P

import pointproc as pp

# So many events show a bias of 5%. A smaller p-value is measured again, on its own and with more.
EVENTS, SUSPECT, MORE = 4000, 5e-3, 10
MOST_RUNS, BATCH, MAX_EVENTS = 1000, 100, 1_000_000


@dataclass
class Member:
    """What is right for a model, or for one member of its families, in the plain units."""

    time_unit: float
    compensator: Compensator | None = None
    """Of the process `probe`."""
    times: dict = field(default_factory=dict)
    """For each trigger, the earliest and latest time of each firing."""
    stop: tuple | None = None
    """The earliest and latest time at which the run stops."""
    values: dict = field(default_factory=dict)
    """For each variable, its unit, and its least and greatest values at `save_at`."""


@dataclass
class Case:
    kind: str
    script: Script
    members: list
    t_end: float
    t_start: float = 0.0
    save_at: np.ndarray | None = None
    may_refuse: bool = False
    """Whether an error is as good as the right answer."""
    slow_methods: tuple = ()
    """Those that are judged on a fifth of the events."""

    def times(self, run, process, k):
        return run.times(process, k if len(self.members) > 1 else None)


def outside(name, found, low, high, unit):
    if len(found) != len(low):
        yield f"count: {len(found)} of {name}, not {len(low)}"
    elif len(wrong := np.flatnonzero(~((low * unit <= found) & (found <= high * unit)))):
        k = wrong[0]
        limits = f"[{low[k] * unit:.10g}, {high[k] * unit:.10g}]"
        yield f"value: {found[k]:.10g} at {k} of {name}, not in {limits}"


class Trial:
    """One case under one method. `call` is a line that shows its fault."""

    def __init__(self, case, method, number, note, allow):
        self.case, self.method, self.note, self.allow = case, method, note, allow
        self.seeds = count(1000 * number)
        self.call, self.sim = f"m.compile({method!r})", None

    def note_call(self, how, **options):
        options |= {
            "t_start": self.case.t_start,
            "seed": next(self.seeds),
            "max_events": MAX_EVENTS,
        }
        self.call = printed_call(f"m.compile({self.method!r}).{how}", self.case.t_end, **options)
        self.note(self.method, self.call)
        return options

    def simulate(self, how, **options):
        options = self.note_call(how, **options)
        return getattr(self.sim, how)(self.case.t_end, **options)

    def path_faults(self):
        """In what is the same in every run."""
        case = self.case
        run = self.simulate("run", save_at=case.save_at, keep_events=True)
        for k, member in enumerate(case.members):
            status, unit = "finished" if member.stop is None else "stopped", member.time_unit
            if run.status != status:
                yield f"status: {run.status} at {run.t_end:.10g}, not {status}"
            elif member.stop is not None:
                yield from outside("the stop", np.array([run.t_end]), *member.stop, unit)
            for name, limits in member.times.items():
                yield from outside(f"the times of {name}", case.times(run, name, k), *limits, unit)
            for name, (size, *limits) in member.values.items():
                saved = run[name].reshape(len(run.t), -1)[:-1, k]
                found = np.append(saved, np.ravel(run.final[name])[k])
                yield from outside(f"the values of {name}", found, *limits, size)

    def least_p_value(self, events):
        """Rescaled by its compensator, and run after run, a process is Poisson of rate 1."""
        case, points, shares, runs = self.case, [], [], 0
        expected, found = np.zeros((2, len(case.members)))
        while runs < MOST_RUNS * events / EVENTS:
            so_far = max(expected.sum(), found.sum())
            if so_far >= events or (runs >= 20 and so_far == 0):
                break
            wanted = runs * (events / max(so_far, 1) - 1) + 1
            batch = int(np.clip(wanted, 1, min(BATCH, 20 * runs + 1)))
            for run in self.simulate("ensemble", runs=batch, threads=1).runs:
                for k, member in enumerate(case.members):
                    rescaled = member.compensator(case.times(run, "probe", k) / member.time_unit)
                    points.append(expected.sum() + rescaled[:-1])
                    if not member.compensator.renews and rescaled[-1] > 0:
                        shares.append(rescaled[:-1] / rescaled[-1])
                    expected[k] += rescaled[-1]
                    found[k] += len(rescaled) - 1
            runs += batch
        self.note_call("ensemble", runs=runs)
        tests = [
            (2 * min(stats.poisson.cdf(n, mean), stats.poisson.sf(n - 1, mean)),
             f"mean: {n:.0f} events in {runs} runs, not about {mean:.1f}")
            for n, mean in zip(found, expected, strict=True)
        ]  # fmt: skip
        if found.sum() and min(tests)[0] > LEAST_P:
            samples = {"gaps": -np.expm1(-np.diff(np.hstack(points), prepend=0))}
            samples |= {"times": np.hstack(shares)} if shares else {}
            for name, sample in samples.items():
                test = stats.ks_1samp(sample, stats.uniform.cdf, method="asymp")
                fault = f"law: the rescaled {name} are off by {test.statistic:.3f}"
                tests.append((test.pvalue, fault))
        assert not np.isnan([p_value for p_value, _ in tests]).any(), tests
        return min(tests)

    def faults(self):
        self.note(self.method, self.call)
        self.allow()
        self.sim = self.case.script.model.compile(self.method)
        yield from self.path_faults()
        events = EVENTS // 5 if self.method in self.case.slow_methods else EVENTS
        if self.case.members[0].compensator and self.least_p_value(events)[0] < SUSPECT:
            self.allow(MORE)
            p_value, fault = self.least_p_value(MORE * events)
            if p_value < LEAST_P:
                yield fault


def compare(case, number, note, allow):
    """Nothing if all methods are right. Otherwise a program that makes the model and its faults."""
    faults = {}

    def program(*last):
        lines = [f"# {case.kind}", *case.script.lines]
        for fault, (call, methods) in faults.items():
            lines += [f"result = {call}", f"# {', '.join(methods)}: {fault}"]
        return "\n".join([*lines, *last])

    def before(method, call):
        note(program(f"result = {call}", f"# {method}: "))

    before("all", "pp.methods(m)")
    try:
        methods = pp.methods(case.script.model)
    except pp.ModelError as error:
        return program("pp.methods(m)", f"# all: error: {error}")
    assert methods, program()
    for method in methods:
        trial = Trial(case, method, number, before, allow)
        try:
            fault = next(trial.faults(), None)
        except (pp.ModelError, pp.SimulationError) as error:
            fault = None if case.may_refuse else f"error: {error}"
        if fault:
            faults.setdefault(" ".join(fault.split()), (trial.call, []))[1].append(method)
    return program() if faults else ""


def report(draw, number, patience=PATIENCE):
    """The comparison of a drawn case. No method is tried after one that hangs or crashes."""
    try:
        return isolated(lambda *watch: compare(draw(number), number, *watch), patience)
    except Died as death:
        cause, program = death.args
        return f"{program or '# drawing: '}{cause}"
