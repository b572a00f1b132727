"""Whole fits beside the specialists, and gradients beside our own likelihood.

Times are those of the CPU. Each of our fits starts from a new model, so its time includes
the compilation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from time import process_time
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.cache import clear_cache

import pointproc as pp

from .report import Report, duration, number, verdict
from .timing import Effort, Runner, measure_together

_EVENTS = 10**5
_DECAY = 5.0
_ETAS = ["mu", "K", "c", "alpha", "p"]
_ROUNDING = 1e-6
"""Of a log-likelihood."""

Row = list[str]


class _NewFit:
    """A fit of a model that is declared anew each time, outside the timing."""

    def __init__(self, build: Callable[[], pp.Model], *data: Any, **options: Any) -> None:
        self._build, self._data, self._options = build, data, options

    def declare(self) -> None:
        clear_cache()
        self._model = self._build()

    def __call__(self) -> pp.Fit:
        fit = pp.fit(self._model, *self._data, threads=1, **self._options)
        if not fit.converged:
            raise ValueError(fit.message)
        return fit


def _cpu_timed(action: Callable[[], Any], _seed: int = 0) -> tuple[Any, float]:
    if isinstance(action, _NewFit):
        action.declare()
    start = process_time()
    return action(), process_time() - start


def _race(
    actions: Sequence[Callable[[], Any]], effort: Effort
) -> tuple[Sequence[Any], Sequence[float]]:
    runners = [Runner(partial(_cpu_timed, x), lambda _: {}, itemgetter(1)) for x in actions]
    measured = measure_together(runners, effort)
    return [side.last[0] for side in measured], [side.seconds for side in measured]


def _row(seconds: Sequence[float], peer: str, goal: float, gain: float | None = None) -> Row:
    """`gain` is by how much our log-likelihood is above the peer's."""
    ours, theirs = seconds
    if gain is not None and not gain > -_ROUNDING:
        raise ValueError(f"the log-likelihood is {-gain:.3g} below that of {peer}")
    cells = duration(ours), f"{peer} {duration(theirs)}", f"{number(theirs / ours)} x"
    shown = "" if gain is None else f"{gain:+.2g}"
    return [*cells, shown, verdict(f"{goal:g} x", theirs >= goal * ours)]


def _network(baselines: Any, matrix: Any, by_member: bool = False) -> pp.Model:
    """`matrix[j, i]` is the mean number of children that an event of `j` has in `i`."""
    m, nodes = pp.Model(), len(matrix)
    mu, beta = m.parameters(mu=baselines, beta=_DECAY)
    decay = beta * sp.exp(-beta * pp.age)
    if by_member:
        A, i, j = m.parameter("A", matrix), m.index("i", nodes), m.index("j", nodes)
        caused = sp.Sum(pp.history("spike", A[j, i] * decay, member=j), (j, 0, nodes - 1))
    else:
        A, g = m.parameter("A", np.ravel(matrix)), m.graph("g", np.ones((nodes, nodes)))
        i, caused = g.node, pp.history("spike", A[g.edge] * decay, via=g)
    m.jump("spike", mu[i] + caused, over=i)
    return m


def _network_events(nodes: int) -> tuple[pp.Model, pp.Events, float]:
    """Half of the events have a cause, and half of the links are absent."""
    rng = np.random.default_rng(1)
    matrix = rng.random((nodes, nodes)) * (rng.random((nodes, nodes)) < 0.5) * 2 / nodes
    model, t_end = _network(np.full(nodes, 0.5), matrix), _EVENTS / nodes
    return model, pp.simulate(model, t_end, seed=1).events, t_end


def _matrix(nodes: int, effort: Effort, by_member: bool = False) -> Row:
    from tick.hawkes import HawkesExpKern

    model, events, t_end = _network_events(nodes)
    times = [np.array(events.times("spike", node)) for node in range(nodes)]
    start = np.full(nodes, 1.0), np.full((nodes, nodes), 0.1 / nodes)

    def theirs() -> Any:
        learner = HawkesExpKern(
            _DECAY, gofit="likelihood", C=1e9, step=0.1, tol=1e-8, max_iter=1000
        )
        return learner.fit(times, np.append(*start))

    build, bounds = partial(_network, *start, by_member), {"mu": (0, None), "A": (0, None)}
    ours = _NewFit(build, events, t_end, ["mu", "A"], bounds=bounds, stderr=False)
    (fit, learner), seconds = _race([ours, theirs], effort)
    found = {"mu": learner.baseline, "A": learner.adjacency.T.ravel()}
    gain = fit.log_likelihood - pp.log_likelihood(model, events, t_end, params=found)
    return _row(seconds, "tick", 5, gain)


def _node(mu: float, alpha: float, beta: float) -> pp.Model:
    m = pp.Model()
    baseline, ratio, decay = m.parameters(mu=mu, alpha=alpha, beta=beta)
    m.jump("spike", baseline + pp.history("spike", ratio * decay * sp.exp(-decay * pp.age)))
    return m


def _one_node(effort: Effort) -> Row:
    from hawkes import univariate

    model, t_end = _node(0.5, 0.5, _DECAY), float(_EVENTS)
    events = pp.simulate(model, t_end, seed=1).events
    ours = _NewFit(partial(_node, 1, 0.5, 1), events, t_end, ["mu", "alpha", "beta"])
    theirs = partial(univariate.fit, np.array(events.time), t_end)
    (fit, other), seconds = _race([ours, theirs], effort)
    values = other.parameters
    found = {"mu": values.baseline, "alpha": values.excitation, "beta": values.decay}
    gain = fit.log_likelihood - pp.log_likelihood(model, events, t_end, params=found)
    return _row(seconds, "hawkes-rs", 1, gain)


_FRAME, _BIN, _LAGS, _RECORDING = 0.01, 0.001, 20, 200.0
_EDGES = 0.0, 0.005, 0.02, 0.05


def _neuron(stimulus: Any, b: float, w: Any, h: Any) -> pp.Model:
    m = pp.Model()
    s, k = m.signal("s", _FRAME * np.arange(len(stimulus)), stimulus), m.index("k", _LAGS)
    offset, weights, heights = m.parameters(b=b, w=w, h=h)
    filtered = sp.Sum(weights[k] * s.subs(pp.t, pp.t - _FRAME * k), (k, 0, _LAGS - 1))
    m.jump("spike", sp.exp(offset + filtered + pp.history("spike", pp.steps(_EDGES, heights))))
    return m


def _neuron_events() -> tuple[Any, pp.Model, pp.Events]:
    stimulus = np.random.default_rng(1).normal(size=round(_RECORDING / _FRAME))
    lags = np.arange(_LAGS)
    model = _neuron(stimulus, 3.05, 0.4 * np.sin(lags / 2) * np.exp(-lags / 6), [-3, -0.5, 0.1])
    return stimulus, model, pp.simulate(model, _RECORDING, seed=1).events


def _stimulus(effort: Effort) -> Row:
    """The peer is timed without the making of its table."""
    from sklearn.linear_model import PoissonRegressor

    stimulus, model, events = _neuron_events()
    bins = np.arange(round(_RECORDING / _BIN))
    counts = np.bincount((events.time / _BIN).astype(int), minlength=len(bins))
    frames, before = bins // round(_FRAME / _BIN), np.append(0, counts.cumsum())
    older = [before[np.maximum(bins - round(edge / _BIN), 0)] for edge in _EDGES]
    lagged = [stimulus[np.maximum(frames - lag, 0)] for lag in range(_LAGS)]
    table = np.column_stack([*lagged, *-np.diff(older, axis=0)])
    build = partial(_neuron, stimulus, 0, np.zeros(_LAGS), np.zeros(3))
    ours = _NewFit(build, events, _RECORDING, ["b", "w", "h"])
    theirs = partial(PoissonRegressor(alpha=0, solver="newton-cholesky").fit, table, counts)
    (fit, other), seconds = _race([ours, theirs], effort)
    w, h = np.split(other.coef_, [_LAGS])
    found = {"b": other.intercept_ - math.log(_BIN), "w": w, "h": h}
    gain = fit.log_likelihood - pp.log_likelihood(model, events, _RECORDING, params=found)
    return _row(seconds, "scikit-learn", 1, gain)


def _quakes(count: int) -> tuple[pp.Events, float]:
    events = pp.simulate(pp.models.etas(), float(count), method="branching", seed=1).events[:count]
    return events, float(events.time[-1])


def _fit_etas(events: pp.Events, t_end: float) -> _NewFit:
    return _NewFit(
        partial(pp.models.etas, mu=0.5, K=20, c=0.05, alpha=1.5, p=1.5), events, t_end, _ETAS
    )


def _double_sum(events: pp.Events, t_end: float, values: Any) -> tuple[float, Any]:
    """ETAS's log-likelihood and its gradient, in blocks that stay in the cache."""
    mu, K, c, alpha, p = (values[name] for name in _ETAS)
    time, excess = events.time, events.marks["magnitude"] - 6.2
    size, value, gradient = K * np.exp(alpha * excess), 0.0, np.zeros(5)
    for first in range(0, len(time), 16):
        last = first + 16
        ages = time[first:last, None] - time[:last]
        shifted = np.abs(ages) + c
        logs = np.log(shifted)
        terms = np.exp(-p * logs) * size[:last] * (ages > 0)
        caused = terms.sum(axis=1)
        by_c, by_p = -p * (terms / shifted).sum(axis=1), -(terms * logs).sum(axis=1)
        slopes = np.ones_like(caused), caused / K, by_c, terms @ excess[:last], by_p
        value += np.log(mu + caused).sum()
        gradient += np.array(slopes) @ (1 / (mu + caused))
    left = t_end - time + c
    areas = (left ** (1 - p) - c ** (1 - p)) / (1 - p)
    by_p = (areas - np.log(left) * left ** (1 - p) + math.log(c) * c ** (1 - p)) / (1 - p)
    gradient -= [t_end, *(size @ x for x in (areas / K, left**-p - c**-p, areas * excess, by_p))]
    return value - mu * t_end - size @ areas, gradient


def _etas(effort: Effort) -> Row:
    events, t_end = _quakes(20_000)
    (fit,), (ours,) = _race([_fit_etas(events, t_end)], effort)
    (value, gradient), theirs = _cpu_timed(partial(_double_sum, events, t_end, fit.params))
    if np.abs(gradient * [fit.stderr[name] for name in _ETAS]).max() > 0.1:
        raise ValueError(f"the double sum has the gradient {gradient} at our maximum")
    return _row([ours, theirs], "one gradient in NumPy", 1, fit.log_likelihood - value)


def _etas_growth(effort: Effort) -> Row:
    _, (large, small) = _race([_fit_etas(*_quakes(n)) for n in (200_000, 20_000)], effort)
    cells = duration(large), f"a tenth of them {duration(small)}", f"{number(large / small)} x"
    return [*cells, "", verdict("at most 12 x", large <= 12 * small)]


def _gradient(
    data: Callable[[], tuple[pp.Model, pp.Events, float]], free: list[str], effort: Effort
) -> Row:
    model, events, t_end = data()
    objective = pp.objective(model, events, t_end, free)
    actions = partial(objective, objective.start), partial(pp.log_likelihood, model, events, t_end)
    ((value, _), plain), (ours, theirs) = _race(actions, effort)
    if not math.isclose(value, plain, rel_tol=1e-10):
        raise ValueError(f"the log-likelihood is {plain}, and {value} with its gradient")
    cells = duration(ours), f"our likelihood {duration(theirs)}", f"{number(ours / theirs)} x"
    return [*cells, "", verdict("at most 4 x", ours <= 4 * theirs)]


CASES: dict[str, tuple[str, Callable[[Effort], Row]]] = {
    "matrix-10": ("Matrix of 10 nodes, 10^5 events", partial(_matrix, 10)),
    "matrix-50": ("Matrix of 50 nodes, 10^5 events", partial(_matrix, 50)),
    "members-10": ("That of 10 nodes with `member=`", partial(_matrix, 10, by_member=True)),
    "one-node": ("One node and its decay, 10^5 events", _one_node),
    "stimulus": ("Exponential link, 20 lags and 3 steps, 4,000 spikes", _stimulus),
    "etas": ("ETAS, 20,000 events", _etas),
    "etas-growth": ("ETAS, 200,000 events", _etas_growth),
    **{
        f"gradient-{nodes}": (
            f"Gradient by the matrix and the decay, {nodes} x {nodes}",
            partial(_gradient, partial(_network_events, nodes), ["mu", "A", "beta"]),
        )
        for nodes in (1, 10, 50)
    },
    "gradient-stimulus": (
        "Gradient under the exponential link",
        partial(_gradient, lambda: (*_neuron_events()[1:], _RECORDING), ["b", "w", "h"]),
    ),
    "gradient-etas": (
        "Gradient of ETAS",
        partial(_gradient, lambda: (pp.models.etas(), *_quakes(20_000)), _ETAS),
    ),
}


def run(report: Report, names: Sequence[str], effort: Effort) -> None:
    columns = "pointproc", "Beside", "Ratio", "Log-likelihood above the peer's", "Target"
    report.table("Fits", "Workload", *columns)
    for name in names:
        title, case = CASES[name]
        cells = report.attempt(title, partial(case, effort))
        report.row(title, *([cells, "", "", "", ""] if isinstance(cells, str) else cells))
