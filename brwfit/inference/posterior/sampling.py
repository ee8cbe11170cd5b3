"""One model's posterior is sampled in rounds, under a prior that is uniform over the search space.

Each round simulates where the posterior so far lies, somewhat widened, and learns the likelihood again. A learned
likelihood needs no correction for where its simulations were drawn, so the search's own trials count too. The last
round is first held out: it grows as many colonies at each point as there are targets, to calibrate the likelihood.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.inference.budgets import SIMULATIONS_PER_PARAMETER
from brwfit.inference.posterior.likelihood import SyntheticLikelihood
from brwfit.inference.posterior.smc import Particles, effective_sample_size
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW, Draws, ReducedRank

_ROUNDS = 4
_PROPOSING_TEMPERATURE = 4  # A proposal is about twice as wide as the likelihood, to reach past the posterior.
FEWEST_DRAWS = 100
_HELD_OUT_DRAWS, _FEWEST_HELD_OUT = 32, 8  # The last round has at least so many draws, of which so many must grow.
_MOST_HELD_OUT = 0.5  # The share of the simulations that the last round may take, to calibrate many targets.
_RIVALS = 2000
_MOST_LEARNED = 2400  # The regression's cost grows with the cube of its draws.
_MOST_FOR_PROPOSALS = 1200
_PROPOSING_PARTICLES, _PARTICLES = 400, 800
_MOVES_BETWEEN_SAMPLES, _SAMPLES_PER_PARTICLE = 15, 3
_SEARCH_TRIALS_USED = 0.25  # The best share of them centres the first proposal.
_FIRST_PULL = 0.8  # The first proposal's centre lies this share of the way from the prior's to those trials'.
_FIRST_SPREAD = 0.8  # Its standard deviation, as a share of the prior's.
_EDGE = 0.005  # Points are kept this far inside the cube, so that their probits are finite.


@dataclass(frozen=True)
class Estimate:
    """This holds equally weighted points of the unit cube, and how they were calibrated and how well they mixed."""

    points: Array
    effective_samples: int
    outlier_rank: float
    temperature: float
    held_out: int


def default_simulations(search: ModelSearch, most: int) -> int:
    """Return the colonies that suffice to learn this many parameters, and to calibrate this many targets."""
    to_calibrate = math.ceil(_HELD_OUT_DRAWS * len(search.objective.targets) / _MOST_HELD_OUT)
    return min(max(SIMULATIONS_PER_PARAMETER * max(len(search.space.names), 2), to_calibrate), most)


def sample_posterior(search: ModelSearch, simulations: int, seed: int, progress: Progress) -> Estimate:
    """Grow this many colonies with the search's runner, and sample the posterior that they give."""
    size, rng = len(search.space.names), np.random.default_rng([seed, 1])
    targets = len(search.objective.targets)
    held_out = int(np.clip(_HELD_OUT_DRAWS * targets, simulations // _ROUNDS, _MOST_HELD_OUT * simulations))
    # No more targets count than the last round can calibrate.
    replicates = min(targets, max(held_out // _HELD_OUT_DRAWS, RUNS_PER_DRAW))
    draws = Draws.of(search.trials, size, len(search.objective.observables))
    count = max((simulations - held_out) // (_ROUNDS - 1) // RUNS_PER_DRAW, 1)
    last_runs = max(replicates, RUNS_PER_DRAW)
    last_count = max(held_out // last_runs, 1)
    progress.start("Sampling the posterior", count * RUNS_PER_DRAW * (_ROUNDS - 1) + last_count * last_runs)
    draws += _simulated(search, _first_proposal(search, count, rng), RUNS_PER_DRAW, (seed, 0), progress)
    for number in range(1, _ROUNDS - 1):
        points = _proposal(search, draws, replicates, count, rng)
        draws += _simulated(search, points, RUNS_PER_DRAW, (seed, number), progress)
    points, rivals = np.split(_proposal(search, draws, replicates, last_count + _RIVALS, rng), [last_count])
    last = _simulated(search, points, last_runs, (seed, _ROUNDS - 1), progress)
    return estimate_from(search, draws, last, rivals, replicates, rng)


def estimate_from(
    search: ModelSearch, draws: Draws, last: Draws, rivals: Array, replicates: int, rng: np.random.Generator
) -> Estimate:
    """Calibrate the likelihood on the `last` round, whose proposal also gave the `rivals`, and sample the posterior."""
    size = len(search.space.names)
    everything = draws + Draws(last.points, last.runs[:, :RUNS_PER_DRAW])
    if len(everything.grown) < FEWEST_DRAWS or len(last.grown) < _FEWEST_HELD_OUT:
        grown = len(everything.grown)
        raise InputError(f"only {grown} draws grew colonies, too few for an estimate; raise --simulations")
    temperature = _likelihood(search, draws, replicates, _MOST_LEARNED).temperature(last.grown, rivals)
    likelihood = _likelihood(search, everything, replicates, _MOST_LEARNED)
    sweeps = _sweeps(likelihood, temperature, (_SAMPLES_PER_PARTICLE, _PARTICLES, size), rng)
    outlier_rank = likelihood.outlier_rank(sweeps[-1])
    return Estimate(sweeps.reshape(-1, size), effective_sample_size(sweeps), outlier_rank, temperature, len(last.grown))


def _likelihood(search: ModelSearch, draws: Draws, replicates: int, most: int) -> SyntheticLikelihood:
    response = ReducedRank(search.objective, draws, search.emulator_response, most, search.space.on_share_axes)
    return SyntheticLikelihood(search.objective, response, replicates)


def _sweeps(
    likelihood: SyntheticLikelihood, temperature: float, shape: tuple[int, int, int], rng: np.random.Generator
) -> Array:
    """Sample the posterior at a temperature. The samples have the shape (sweeps, particles, parameters)."""
    sweeps = np.empty(shape)
    particles = Particles(partial(likelihood.log, temperature=temperature), *shape[1:], rng)
    particles.temper()
    for sweep in sweeps:
        particles.move(_MOVES_BETWEEN_SAMPLES)
        sweep[:] = particles.points
    return sweeps


def _proposal(search: ModelSearch, draws: Draws, replicates: int, count: int, rng: np.random.Generator) -> Array:
    """Draw points from the widened posterior so far, if there are enough draws to learn one from."""
    if len(draws.grown) < FEWEST_DRAWS:
        return _first_proposal(search, count, rng)
    likelihood = _likelihood(search, draws, replicates, _MOST_FOR_PROPOSALS)
    shape = math.ceil(count / _PROPOSING_PARTICLES), _PROPOSING_PARTICLES, len(search.space.names)
    samples = _sweeps(likelihood, _PROPOSING_TEMPERATURE, shape, rng).reshape(-1, shape[-1])
    return rng.permutation(samples)[:count]


def _first_proposal(search: ModelSearch, count: int, rng: np.random.Generator) -> Array:
    """Draw points round the best trials, nearly as widely as the prior, since their spread says little."""
    ranked = sorted(search.trials, key=lambda trial: trial.distance)
    best = ranked[: int(_SEARCH_TRIALS_USED * len(search.trials))]
    if not best:
        return rng.random((count, len(search.space.names)))
    points = np.array([search.space.point(trial.values) for trial in best])
    centre = ndtri(points.clip(_EDGE, 1 - _EDGE)).mean(axis=0)
    return ndtr(_FIRST_PULL * centre + _FIRST_SPREAD * rng.standard_normal((count, len(centre))))


def _simulated(search: ModelSearch, points: Array, runs: int, key: tuple[int, int], progress: Progress) -> Draws:
    """Grow so many runs at each point. `key` holds the posterior's seed and the round's number."""
    seed, number = key
    values = [search.space.values(point) for point in points]
    tasks = [search.task(free, f"posterior {seed} round {number}", i, runs) for i, free in enumerate(values)]
    rows = []
    for part in search.runner.run_in_parts(tasks):
        rows += part
        progress.advance(len(part) * runs, f"round {number + 1} of {_ROUNDS}")
    return Draws(points, np.array(rows))
