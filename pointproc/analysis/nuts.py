"""The posterior given events, by the No-U-Turn sampler of nutpie."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import optional_import
from ..machine import cores
from ..records import Values
from ..simulation.progress import Counter
from .priors import Priors

_STARTS = 50


class Draws(NamedTuple):
    chains: list[Values]
    divergences: int
    is_interrupted: bool


def run_nuts(
    likelihood: Callable[[Values], tuple[float, Values]],
    priors: Priors,
    start: Values,
    sizes: tuple[int, int, int],
    seed: int,
    progress: bool | None,
) -> Draws:
    """`sizes` are the numbers of chains, of their draws of warm-up, and of those that they keep."""
    with warnings.catch_warnings():
        # It imports ArviZ, which announces its plans.
        warnings.simplefilter("ignore", FutureWarning)
        nutpie = optional_import("nutpie", "sample")
        from_pyfunc = optional_import("nutpie.compiled_pyfunc", "sample").from_pyfunc
    (chains, warmup, draws), coordinates = sizes, priors.coordinates

    def density(z: Values) -> tuple[float, Values]:
        if (prior := priors.log_density(z)) > -math.inf:
            value, gradient = likelihood(coordinates.values(z))
            if value > -math.inf:
                return prior + value, priors.gradient(z) + gradient * coordinates.slopes(z)
        return -math.inf, np.zeros_like(z)

    def first_point(seed: int) -> Values:
        offsets = np.random.default_rng(seed).standard_normal((_STARTS, len(start)))
        points = start + offsets * np.geomspace(0.3, 1e-3, _STARTS)[:, None]
        return next((z for z in points if density(z)[0] > -math.inf), start)

    def expanding(*_: int) -> Callable[[Values], dict[str, Values]]:
        def expand(z: Values) -> dict[str, Values]:
            bar.advance()
            return {"z": z.copy()}

        return expand

    kinds = [np.dtype(np.float64)], [start.shape], ["z"]
    model = from_pyfunc(
        len(start), lambda: density, expanding, *kinds, make_initial_point_fn=first_point
    )
    options = {"draws": draws, "tune": warmup, "chains": chains, "cores": max(chains, cores())}
    is_interrupted, key = False, int(np.random.default_rng(seed).integers(2**63))
    with Counter(progress, chains * (warmup + draws), "draws") as bar:
        sampler = nutpie.sample(model, seed=key, blocking=False, progress_bar=False, **options)
        try:
            trace: Any = sampler.wait()
        except KeyboardInterrupt:
            trace, is_interrupted = sampler.abort(), True
    if "posterior" not in trace or not trace.posterior.sizes.get("draw"):
        return Draws([np.empty((0, len(start)))] * chains, 0, is_interrupted)
    kept = [z[~np.isnan(z).any(axis=1)] for z in trace.posterior["z"].to_numpy()]
    return Draws(kept, int(np.nansum(trace.sample_stats["diverging"])), is_interrupted)
