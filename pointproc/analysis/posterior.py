"""`pp.sample`: the posterior of some parameters, given events or reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..api import Model, as_model
from ..errors import optional_import, warn
from ..events import Events
from ..model.laws import Law
from ..records import Values
from ..reports import Reports
from ..simulation.options import Given, as_whole
from ..simulation.seeds import Seed, as_seed, seed_of_run
from ..simulation.simulator import Simulator
from .filtering import Filtering
from .free import Free, free_names
from .nuts import Draws, run_nuts
from .objective import objective
from .particle_mcmc import Chain, run_chains
from .priors import Priors

_MOST_R_HAT = 1.05
_FEWEST_DRAWS = 8


def sample(
    model: Model | Simulator,
    data: Events | Sequence[Events] | Reports,
    t_end: Any = None,
    priors: Mapping[Any, Law] | None = None,
    draws: int = 1000,
    chains: int = 4,
    seed: Seed = None,
    *,
    warmup: int = 500,
    particles: int | None = None,
    marks: bool = False,
    params: Given = None,
    initial: Given = None,
    t_start: Any = 0.0,
    progress: bool | None = None,
) -> Any:
    """Draw from the posterior: by NUTS given events, and by particle MCMC given reports.

    It returns an xarray dataset over `chain` and `draw`, which ArviZ takes. It warns if the chains
    disagree. After Ctrl-C it returns the draws so far, with a warning.

    Args:
        data: Events, a list of independent realisations, or reports.
        t_end: The end of the time in which events were observed. Reports need none.
        priors: `{parameter: law}`. Each element of an array has that law.
        draws: How many each chain keeps.
        chains: How many independent chains to run.
        seed: One seed gives one result.
        warmup: The draws before those, during which a chain adapts.
        particles: Of each filter. By default, as many as keep its noise small.
        marks: Whether the likelihood of events includes the density of their marks.
        params: Other values than the declared ones, to start from or to hold.
        initial: Other initial states, by name.
        t_start: The start of the observation.
        progress: Whether to show a bar; by default for long work in a terminal or notebook.
    """
    xarray = optional_import("xarray", "sample")
    if not isinstance(priors, Mapping):
        raise TypeError(f"priors must be {{parameter: law}} for all to draw, not {priors!r}")
    sizes = (
        as_whole(chains, "chains", 1),
        as_whole(warmup, "warmup", 1),
        as_whole(draws, "draws", 1),
    )
    key = as_seed(seed)
    if isinstance(data, Reports):
        if t_end is not None or marks:
            raise TypeError("t_end and marks are for events: reports end with their last time")
        filtering = Filtering(model, data, t_start, params, initial)
        free = Free(filtering.names, free_names(priors, filtering.kinds, "priors"))
        prior = Priors(priors, free)
        start = _start(prior, free.values_in(filtering.call.setup))
        count = None if particles is None else as_whole(particles, "particles", 1)
        each = [Chain(filtering, free, prior, count, seed_of_run(key, k)) for k in range(sizes[0])]
        found = _of_chains(each, start, *sizes[1:], progress)
        more: dict[str, Any] = {
            "method": "particle_mcmc",
            "particles": [chain.particles for chain in each],
        }
    else:
        if t_end is None or particles is not None:
            raise TypeError("events need t_end, the end of their observation, and no particles")
        names = free_names(priors, as_model(model)._kinds(), "priors")
        options = {"marks": marks, "params": params, "initial": initial, "t_start": t_start}
        likelihood = objective(as_model(model), data, t_end, names, **options)
        free, prior = likelihood._free, Priors(priors, likelihood._free)
        start = _start(prior, likelihood.start)
        if likelihood(prior.coordinates.values(start))[0] == -np.inf:
            raise ValueError(f"the chains cannot start from these values: {likelihood._fault}")
        found = run_nuts(likelihood, prior, start, sizes, key, progress)
        more = {"method": "nuts", "divergences": found.divergences}
    length = min(map(len, found.chains))
    if not length:
        raise KeyboardInterrupt("it came before every chain had ended its warm-up")
    z = np.stack([chain[:length] for chain in found.chains])
    _check(free, z, found)
    arrays = {
        name: (("chain", "draw", *(f"{name}_dim_{k}" for k in range(x.ndim - 2))), x)
        for name, x in free.named(prior.coordinates.values(z)).items()
    }
    coordinates = {"chain": np.arange(len(z)), "draw": np.arange(length)}
    return xarray.Dataset(arrays, coordinates, {**more, "seed": str(key)})


def _start(priors: Priors, values: Values) -> Values:
    """The declared or given values, but the prior's median for one that it rules out."""
    z = priors.coordinates.of(values)
    return np.where(np.isfinite(z), z, priors.median)


def _of_chains(
    chains: list[Chain], start: Values, warmup: int, draws: int, progress: bool | None
) -> Draws:
    is_interrupted = False
    try:
        run_chains(chains, start, warmup, draws, progress)
    except KeyboardInterrupt:
        is_interrupted = True
    return Draws([np.reshape(chain.draws, (-1, len(start))) for chain in chains], 0, is_interrupted)


def _check(free: Free, z: Values, found: Draws) -> None:
    if found.is_interrupted:
        warn(f"sampling was interrupted, and each chain has {z.shape[1]:,} draws", RuntimeWarning)
    if found.divergences:
        warn(
            f"{found.divergences:,} of the sampler's trajectories diverged or met invalid rates, "
            "so the draws may miss a part of the posterior: give narrower priors",
            RuntimeWarning,
        )
    if z.shape[1] >= _FEWEST_DRAWS and (is_apart := ~((ratios := r_hat(z)) <= _MOST_R_HAT)).any():
        warn(
            f"the chains disagree on {free.listed(is_apart)} (R-hat is up to {ratios.max():.3g}, "
            f"and should be below {_MOST_R_HAT}): take more draws and a longer warmup, and see "
            "whether the posterior has several modes",
            RuntimeWarning,
        )


def r_hat(draws: Values) -> Values:
    """The split R-hat of normal scores (Vehtari et al. 2021), for each last index."""
    from scipy import stats

    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])

    def of(values: Values) -> Any:
        ranks = stats.rankdata(values.reshape(-1, values.shape[2]), axis=0)
        scores = stats.norm.ppf((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(values.shape)
        within, between = (
            scores.var(axis=1, ddof=1).mean(axis=0),
            scores.mean(axis=1).var(0, ddof=1),
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.sqrt((half - 1) / half + between / within)

    ratios: Values = np.maximum(of(halves), of(np.abs(halves - np.median(halves, axis=(0, 1)))))
    return ratios
