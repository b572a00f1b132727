"""Prints a digest of each seeded path of a broad set of models, under every method that takes it.

A change that is meant to move no path leaves this output as it was. The digests depend on the
machine's mathematics library, so they are compared on one machine and never stored. Arguments
choose the models by the start of their names.
"""

import hashlib
import sys
import warnings
from contextlib import suppress

import numpy as np
import random_models
import samples
import sympy as sp
from differential import random_flows, random_rates
from differential.references import IllConditioned

import pointproc as pp
from pointproc import age, models, t

ERRORS = (pp.ModelError, pp.SimulationError, ValueError)
KERNELS = [
    pp.steps([0, 0.5, 1], [0.4, 0.2]),
    0.2 / (1 + age) ** 2,
    0.3 * sp.exp(-(age**2)),
    0.1 / sp.sqrt(age) * sp.exp(-age),
    0.05 / (1 + age),
]
LAWS = [
    pp.Exponential(2 + sp.sin(t)),
    pp.Gamma(0.4, 1),
    pp.Weibull(2 + sp.cos(t), 1),
    pp.LogNormal(-1, 0.5),
    pp.Uniform(0.1, 0.4),
    pp.Pareto(3, 0.2),
    pp.Fixed(0.3),
    pp.Empirical([0.1, 0.3, 0.3, 0.7]),
    pp.Hazard(1 / sp.sqrt(age) + sp.sin(5 * age) ** 2, atoms={0.25: 0.3}),
]


def with_law(law):
    m = pp.Model()
    X, size = m.count("X", 3), m.mark("size", pp.Poisson(2))
    m.clock("tick", law, {X: X + size}, marks=size, when=X < 9)
    m.reaction(X, 0, 1, name="loss")
    return m


def cases():
    """The name, the model, the end and the start of each."""
    ends = {"gene_i": 300, "gene_ii": 0.2, "multistate": 0.2, "diffusion": 1e-5, "synapse": 510}
    for name in models.__all__:
        model = getattr(models, name)(*[100] * (name == "contact_epidemic"))
        yield name, model, ends.get(name, 3 if "network" in name else 30), 0
    yield "large_epidemic", models.contact_epidemic(5000), 20, 0
    for name in ("births", "hawkes", "clocks", "delays", "flow", "walk"):
        yield name, getattr(samples, name)(), 8, 0
    yield from ((f"kernel {k}", samples.hawkes(one), 20, 0) for k, one in enumerate(KERNELS))
    yield from ((f"law {k}", with_law(law), 20, 0) for k, law in enumerate(LAWS))
    yield from ((f"model {k}", random_models.draw(k).model, 4, 0) for k in range(40))
    for module in (random_rates, random_flows):
        for k in range(12, 34):
            with suppress(IllConditioned):
                case = module.draw(k)
                yield (
                    f"{module.__name__.rpartition('_')[2]} {k}",
                    case.script.model,
                    case.t_end,
                    case.t_start,
                )


def numbers(result):
    if not isinstance(result, pp.Run | pp.Ensemble):
        return [result]
    parts = [result.t_end, result.status, *result.counts.values(), *result.final.values()]
    parts += [result[name] for name in result._context.saved if len(result.t)]
    if isinstance(result, pp.Run):
        parts += [result.stats, *(getattr(result.events, part) for part in pp.Events.__slots__)]
    return parts


def show(label, function, *arguments, **options):
    result = None
    try:
        result = function(*arguments, **options)
        with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
            text = repr(numbers(result))
    except ERRORS as error:
        text = label = f"{label} {error}".partition(" (declared in")[0]
    print(label, hashlib.sha1(text.encode()).hexdigest()[:12], flush=True)
    return result


def pin(name, model, end, start):
    options = {"seed": 1, "max_events": 20_000}
    middle = (start + end) / 2
    first = {"t_start": start, "save_at": np.linspace(start, middle, 4), **options}
    others = [] if name.startswith("large") else [*pp.methods(model), "tau_leap"]
    for method in ["auto", *others]:
        with suppress(pp.ModelError):
            sim, label = model.compile(method), f"{name} {method}"
            show(f"{label} ensemble", sim.ensemble, middle, 10, threads=1, **first)
            if run := show(f"{label} run", sim.run, middle, keep_events=True, **first):
                show(f"{label} resumed", sim.resume, run, end, **options)
            if run and method == "auto" and name != "synapse":
                events = (model, run.events, run.t_end)
                show(f"{name} likelihood", pp.log_likelihood, *events, marks=True, t_start=start)
                show(f"{name} likelihood of times", pp.log_likelihood, *events, t_start=start)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for case in cases():
        if case[0].startswith(tuple(sys.argv[1:]) or ""):
            pin(*case)
