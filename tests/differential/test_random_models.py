"""Every method that takes a random model agrees with the others, and with the master equation.

`POINTPROC_MODELS=first:last` chooses the seeds of the models, for a long round.
"""

import itertools
import os

import numpy as np
import pytest
import sympy as sp
from random_models import GRID, ROOM, T_END, TIMES, draw
from scipy.integrate import solve_ivp
from support import Z

import pointproc as pp

SEEDS = range(*map(int, os.environ.get("POINTPROC_MODELS", "0:10").split(":")))
RUNS = 2000
# A gap of this many standard errors is measured again, on its own and with more runs.
SUSPECT, MORE = 3.0, 16
# What the tolerance of a flow's solver, or that of the master equation's, can add to a mean.
SOLVER_ERROR = 1e-4


def moments(sim, drawn, runs, seed):
    """The mean of each statistic, and the square of its standard error."""
    ensemble = sim.ensemble(T_END, runs, threads=1, seed=seed, save_at=TIMES)
    states = [ensemble[name] for name in ("A", "B", "x") if name in ensemble.final]
    counts = [ensemble.counts[name] for name in sorted(ensemble.counts)]
    columns = [*states, *(values**2 for values in states), *counts]
    if not drawn.is_markov:
        columns += [*(values**2 for values in counts), ensemble.t_end]
    samples = np.column_stack(columns).astype(float)
    # In so many runs, a value that turns up once or never has an error that they do not show.
    return samples.mean(axis=0), samples.var(axis=0, ddof=1) / runs + 4 / runs**2


def master_equation(drawn):
    """The same statistics, from the probabilities of the states and the flux of each process."""
    states = [pair for pair in itertools.product(range(ROOM + 1), repeat=2) if sum(pair) <= ROOM]
    names, size = sorted({*drawn.moves, *(name for _, name, _ in drawn.timed)}), len(states)
    A, B, plain = *drawn.symbols, sp.Symbol("t")

    def at(expression, state):
        return sp.sympify(expression).subs({A: state[0], B: state[1], pp.t: plain})

    def targets(new):
        moved = (tuple(int(at(value, state)) for value in new) for state in states)
        return [states.index(state) if state in states else 0 for state in moved]

    moves = [
        (names.index(name), sp.lambdify(plain, [at(rate, s) for s in states], "math"), targets(new))
        for name, (rate, new) in drawn.moves.items()
    ]

    def slope(time, y, start, end):
        change = np.zeros_like(y)
        for number, rates, to in moves:
            flux = y[:size] * rates(min(max(time, start + 1e-12), end - 1e-12))
            change[:size] += np.bincount(to, flux, size) - flux
            change[size + number] += flux.sum()
        return change

    y, saved = np.zeros(size + len(names)), []
    y[states.index(drawn.start)] = 1
    for span in itertools.pairwise(sorted({*np.arange(0, T_END, GRID), *TIMES})):
        y = solve_ivp(slope, span, y, args=span, rtol=1e-7, atol=1e-9, max_step=0.05).y[:, -1]
        for _, name, new in (firing for firing in drawn.timed if firing[0] == span[1]):
            y[:size] = np.bincount(targets(new), y[:size], size)
            y[size + names.index(name)] += 1
        if span[1] in TIMES:
            saved.append(y[:size].copy())
    values = np.array(states, float).T
    return np.hstack([*(np.array(saved) @ v for v in (*values, *values**2)), y[size:]])


def gap(first, second):
    """The largest difference, in standard errors."""
    excess = np.abs(first[0] - second[0]) - SOLVER_ERROR * (1 + np.abs(second[0]))
    return (excess / np.sqrt(first[1] + second[1])).max()


def disagreements(drawn, seed):
    sims = {method: drawn.model.compile(method) for method in pp.methods(drawn.model)}
    seeds = (np.random.SeedSequence([seed, k]) for k in itertools.count())
    found = {method: moments(sim, drawn, RUNS, next(seeds)) for method, sim in sims.items()}
    exact = (master_equation(drawn), 0) if drawn.is_markov else None
    faults = {}
    for method, sim in sims.items():
        others = [found[other] for other in sims if other != method]
        means, errors = np.mean(others, axis=0)
        if gap(found[method], exact or (means, errors / len(others))) > SUSPECT:
            rival = (
                sims["ogata" if method == "coevolve" else "coevolve"] if "ogata" in sims else None
            )
            rival = rival or next(other for other in sims.values() if other is not sim)
            again = exact or moments(rival, drawn, MORE * RUNS, next(seeds))
            faults[method] = gap(moments(sim, drawn, MORE * RUNS, next(seeds)), again)
    return {method: distance for method, distance in faults.items() if distance > Z}


@pytest.mark.parametrize("seed", SEEDS)
def test_all_methods_give_one_law(seed):
    drawn = draw(seed)
    if len(pp.methods(drawn.model)) == 1 and not drawn.is_markov:
        pytest.skip("one method alone takes this mix, and there is no master equation")
    assert disagreements(drawn, seed) == {}, drawn.model.compile().explain()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_path_in_parts_has_that_law_too(seed):
    """Under one method for each model, with a cut after every few events."""
    drawn = draw(seed)
    methods = pp.methods(drawn.model)
    sim = drawn.model.compile(methods[seed % len(methods)])

    def counted(runs, seed):
        whole = sim.ensemble(T_END, 10 * runs, threads=1, seed=seed, keep_events=False).counts
        whole = np.column_stack(list(whole.values()))
        streams = (sim.stream(T_END, 3, seed=seed + 1 + k) for k in range(runs))
        parts = [sum(np.hstack(list(p.counts.values())) for p in stream) for stream in streams]
        error = whole.var(axis=0) / runs + 4 / runs**2
        return gap((np.mean(parts, axis=0), error), (whole.mean(axis=0), error / 10))

    assert counted(200, 0) < SUSPECT or counted(200 * MORE, 1000) < Z, sim.explain()
