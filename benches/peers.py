"""Each peer at its fastest setting. A peer is imported only when it is used."""

from __future__ import annotations

import math
import random
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from pointproc.edges import Edges

from .networks import Network
from .timing import Outputs, Runner

EARLY = 6.0
"""A time in the epidemic's steepest growth, at which a wrong law shows most."""


def spike_outputs(counts: Any, edges: Edges) -> Outputs:
    """The node with the most parents shows a graph that was read backwards."""
    busiest = np.bincount(edges.target, minlength=edges.size).argmax()
    return {"events": float(np.sum(counts)), "events of the busiest node": float(counts[busiest])}


def hawkes_rs(edges: Edges, t_end: float) -> Runner:
    from hawkes import multivariate

    # It takes branching ratios, alpha / beta, with the target as the row.
    excitation = np.ascontiguousarray(edges.toarray().T * 0.1 / 5.0)
    parameters = multivariate.Parameters(np.full(edges.size, 0.5), excitation, 5.0)
    return Runner(
        lambda seed: multivariate.simulate(parameters, t_end, seed),
        lambda times: _node_outputs(times, edges),
    )


def tick_exponential(edges: Edges, t_end: float) -> Runner:
    from tick.hawkes import SimuHawkesSumExpKernels

    simulation = SimuHawkesSumExpKernels(
        adjacency=edges.toarray().T[:, :, None] * 0.1 / 5.0,
        decays=[5.0],
        baseline=np.full(edges.size, 0.5),
        end_time=t_end,
        verbose=False,
        force_simulation=True,
    )
    return _tick(simulation, edges)


def tick_tabulated(edges: Edges, t_end: float) -> Runner:
    from tick.base import TimeFunction
    from tick.hawkes import HawkesKernelTimeFunc, SimuHawkes

    step = TimeFunction(([0.0, 0.02], [5.0, 0.0]), inter_mode=TimeFunction.InterConstRight)
    simulation = SimuHawkes(
        baseline=np.full(edges.size, 6.0), end_time=t_end, verbose=False, force_simulation=True
    )
    for source, target in zip(edges.source.tolist(), edges.target.tolist(), strict=True):
        simulation.set_kernel(target, source, HawkesKernelTimeFunc(step))
    return _tick(simulation, edges)


def _tick(simulation: Any, edges: Edges) -> Runner:
    def run(seed: int) -> Any:
        simulation.reset()
        simulation.seed = seed
        simulation.simulate()
        return simulation

    return Runner(run, lambda done: _node_outputs(done.timestamps, edges))


def _node_outputs(times: Sequence[Any], edges: Edges) -> Outputs:
    return spike_outputs([len(node) for node in times], edges)


def rebop(network: Network, t_end: float) -> Runner:
    from rebop import Gillespie

    # The solver under its front, which would add the cost of building an xarray Dataset.
    solver = Gillespie().gillespie
    for reactants, products, constant in network.reactions:
        solver.add_reaction(constant, reactants, products, None)
    solver.set_init(network.initial)
    return Runner(
        lambda seed: solver.run(t_end, 1, params={}, seed=seed, sparse=True, var_names=None)[1],
        lambda paths: network.outputs({name: path[-1] for name, path in paths.items()}),
    )


def bngsim(network: Network, t_end: float) -> Runner:
    from bngsim import Model, Simulator

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "network.net"
        path.write_text(network.as_net())
        # For a large network it would spend seconds compiling rates that its loop never calls.
        codegen = None if len(network.reactions) < 1000 else False
        simulator = Simulator(Model.from_net(str(path)), method="ssa", codegen=codegen)

    def read(result: Any) -> Outputs:
        final = dict(zip(network.initial, result.species[-1], strict=True))
        return {"events": result.solver_stats["n_steps"], **network.outputs(final)}

    return Runner(lambda seed: simulator.run((0, t_end), 2, seed=seed, start="initial"), read)


def scipy_morris_lecar(t_end: float) -> Runner:
    """`solve_ivp` on the voltage and the integrated rate, to where that meets an Exp(1) draw."""

    def rates(v: float, n: int) -> tuple[float, float]:
        x = (v - 2) / 30
        speed, bias = 0.02 * math.cosh(x / 2), math.tanh(x)
        return (40 - n) * speed * (1 + bias), n * speed * (1 - bias)

    def field(_: float, y: Any, n: int) -> tuple[float, float]:
        v = float(y[0])
        calcium = 2.2 * (1 + math.tanh((v + 1.2) / 18)) * (v - 120)
        return (100 - calcium - 2 * (v + 60) - n / 5 * (v + 84)) / 20, sum(rates(v, n))

    def due(_: float, y: Any, n: int) -> float:
        return float(y[1])

    due.terminal = True  # type: ignore[attr-defined]

    def run(seed: int) -> Outputs:
        draws = random.Random(seed)
        now, v, n, events = 0.0, -50.0, 0, 0
        while True:
            start = (v, -draws.expovariate(1))
            leg = solve_ivp(field, (now, t_end), start, events=due, args=(n,), rtol=1e-6, atol=1e-8)
            if not leg.success:
                raise RuntimeError(leg.message)
            if leg.status == 0:
                return {"events": events}
            now, v = leg.t[-1], leg.y[0, -1]
            opening, closing = rates(v, n)
            n += 1 if draws.random() * (opening + closing) < opening else -1
            events += 1

    return Runner(run, lambda outputs: outputs)


def eon(graph: Any, infected: int) -> Runner:
    from EoN import fast_nonMarkov_SIR

    draws = random.Random()

    def delays(_: int, neighbours: list[int]) -> tuple[dict[int, float], float]:
        recovery = draws.gammavariate(4, 1)
        contacts = {
            k: delay for k in neighbours if (delay := draws.weibullvariate(4, 2)) < recovery
        }
        return contacts, recovery

    def run(seed: int) -> Any:
        draws.seed(seed)
        first = range(infected)
        return fast_nonMarkov_SIR(graph, trans_and_rec_time_fxn=delays, initial_infecteds=first)[0]

    # Its first row is the initial state.
    return Runner(run, lambda times: epidemic_outputs(times[1:]))


def epidemic_outputs(times: Any) -> Outputs:
    return {"events": len(times), "early events": float(np.searchsorted(times, EARLY))}
