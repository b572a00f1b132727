"""Particle marginal Metropolis-Hastings (Andrieu, Doucet and Holenstein 2010).

The filter's likelihood is unbiased, so the chain has the exact posterior with any number of
particles. The proposal and that number adapt during the warm-up alone.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

import numpy as np

from ..errors import ModelError, SimulationError
from ..records import Values
from ..simulation.progress import Counter
from ..simulation.seeds import as_seed
from .filtering import Filtering
from .free import Free
from .priors import Priors

_FIRST_PARTICLES, _FEWEST_PARTICLES, _MOST_PARTICLES = 200, 32, 20_000
_VARIANCE = 0.8
"""Of the filter's log-likelihood, at which the cost of a chain is about least."""
_REPLICATES = 16
_ACCEPTANCE = 0.2
_STAGES = 5
_STARTS = 50


class Chain:
    def __init__(
        self, filtering: Filtering, free: Free, priors: Priors, particles: int | None, seed: int
    ) -> None:
        self._filtering, self._free, self._priors = filtering, free, priors
        self._generator, self._is_count_given = np.random.default_rng(seed), particles is not None
        self.particles = particles or _FIRST_PARTICLES
        self.draws: list[Values] = []
        self._z, self._density = np.zeros(len(free.cells)), -math.inf
        self._root = 0.1 * np.eye(len(free.cells))

    def _log_density(self, z: Values) -> float:
        if (prior := self._priors.log_density(z)) == -math.inf:
            return prior
        x, seed = self._priors.coordinates.values(z), as_seed(self._generator)
        try:
            values = self._free.numbered(x)
            return prior + self._filtering.log_likelihood(self.particles, seed, 1, values)
        except (ModelError, SimulationError) as error:
            raise type(error)(
                f"the priors allow {self._free.named(x)}, at which the model fails: {error}"
            ) from None

    def _step(self) -> float:
        """Gives the probability with which it has moved."""
        z = self._z + self._root @ self._generator.standard_normal(len(self._z))
        density = self._log_density(z)
        chance = math.exp(min(density - self._density, 0)) if density > -math.inf else 0.0
        if self._generator.random() < chance:
            self._z, self._density = z, density
        return chance

    def run(self, start: Values, warmup: int, draws: int, goes_on: Callable[[], bool]) -> None:
        """A draw is as many steps as there are parameters, since those must be the shorter."""
        size = len(start)
        for _ in range(_STARTS):
            self._z = start + 0.3 * self._generator.standard_normal(size)
            if (density := self._log_density(self._z)) > -math.inf:
                self._density = density
                break
        else:
            raise SimulationError(
                f"the filter has lost all its particles from each of {_STARTS} starts: give a "
                "better one in params=, or more particles. pp.filter says at which report"
            )
        for stage in np.array_split(np.arange(warmup), _STAGES):
            visited = []
            for k in range(len(stage) * size):
                self._root = self._root * math.exp((self._step() - _ACCEPTANCE) / math.sqrt(k + 4))
                visited.append(self._z)
                if k % size == 0 and not goes_on():
                    return
            self._adapt(np.reshape(visited, (-1, size))[len(visited) // 3 :])
        for _ in range(draws):
            for _ in range(size):
                self._step()
            self.draws.append(self._z)
            if not goes_on():
                return

    def _adapt(self, visited: Values) -> None:
        size, moves = visited.shape[1], len(np.unique(visited, axis=0))
        if moves > size + 1:
            seen, weight = (
                np.atleast_2d(np.cov(visited.T)) * 2.4**2 / size,
                moves / (moves + 3 * size),
            )
            self._root = np.linalg.cholesky(
                weight * seen + (1 - weight) * self._root @ self._root.T
            )
        if self._is_count_given or not moves:
            return
        centre = visited.mean(axis=0)
        values = np.array([self._log_density(centre) for _ in range(_REPLICATES)])
        factor = values.var(ddof=1) / _VARIANCE if np.isfinite(values).all() else math.inf
        wanted = self.particles * min(max(factor, 0.5), 4)
        self.particles = int(min(max(wanted, _FEWEST_PARTICLES), _MOST_PARTICLES))
        if (density := self._log_density(self._z)) > -math.inf:
            self._density = density


def run_chains(
    chains: list[Chain], start: Values, warmup: int, draws: int, progress: bool | None
) -> None:
    """All chains advance together, so that each has about as many draws at Ctrl-C."""
    stop = threading.Event()
    with (
        Counter(progress, len(chains) * (warmup + draws), "draws") as bar,
        ThreadPoolExecutor(len(chains)) as pool,
    ):

        def goes_on() -> bool:
            bar.advance()
            return not stop.is_set()

        try:
            running = [pool.submit(chain.run, start, warmup, draws, goes_on) for chain in chains]
            while True:
                done, left = wait(running, 0.1, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not left:
                    return
        finally:
            stop.set()
