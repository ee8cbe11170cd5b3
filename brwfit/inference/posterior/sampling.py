"""One model's posterior is sampled in rounds, under a prior that is uniform over the search space.

Each round simulates where the posterior so far lies, somewhat widened, and learns the likelihood again. A learned
likelihood needs no correction for where its simulations were drawn, so the search's own trials count too.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.inference.posterior.likelihood import SyntheticLikelihood
from brwfit.inference.posterior.smc import Particles
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW, Draws, ReducedRank

_ROUNDS = 4
_PROPOSING_TEMPERATURE = 2  # The least temperature of a proposal, so that the draws reach past the posterior.
FEWEST_DRAWS = 100
_MOST_LEARNED = 2400  # The regression's cost grows with the cube of its draws.
_MOST_FOR_PROPOSALS = 1200
_PROPOSING_PARTICLES, _PARTICLES = 400, 800
_MOVES_BETWEEN_SAMPLES, _SAMPLES_PER_PARTICLE = 15, 3
_DRAWS_PER_SAVE = 250
_SEARCH_TRIALS_USED = 0.25  # The best share of them centres the first proposal.
_FIRST_PULL = 0.8  # The first proposal's centre lies this share of the way from the prior's to those trials'.
_FIRST_SPREAD = 0.8  # Its standard deviation, as a share of the prior's.
_EDGE = 0.005  # Points are kept this far inside the cube, so that their probits are finite.


@dataclass(frozen=True)
class Estimate:
    """This holds equally weighted points of the unit cube, and the number of distinct `particles` behind them."""

    points: Array
    particles: int
    outlier_rank: float


def sample_posterior(search: ModelSearch, simulations: int, seed: int, progress: Progress) -> Estimate:
    """Grow this many colonies with the search's runner, and sample the posterior that they give."""
    size, rng = len(search.space.names), np.random.default_rng([seed, 1])
    count = max(simulations // RUNS_PER_DRAW // _ROUNDS, 1)
    draws = Draws.of(search.trials, size, len(search.objective.observables))
    progress.start("Sampling the posterior", count * _ROUNDS)
    for number in range(_ROUNDS):
        if number == 0 or len(draws.grown) < FEWEST_DRAWS:
            points = _first_proposal(search, count, rng)
        else:
            widened = _likelihood(search, draws, _MOST_FOR_PROPOSALS, _PROPOSING_TEMPERATURE)
            particles = Particles(widened.log, _PROPOSING_PARTICLES, size, rng)
            particles.temper()
            per_particle = math.ceil(count / _PROPOSING_PARTICLES)
            points = rng.permutation(_samples(particles, per_particle))[:count]
        for start in range(0, count, _DRAWS_PER_SAVE):
            chunk = points[start : start + _DRAWS_PER_SAVE]
            draws += _simulated(search, chunk, number * count + start, seed)
            progress.advance(len(chunk), f"round {number + 1} of {_ROUNDS}")
    if len(draws.grown) < FEWEST_DRAWS:
        raise InputError(f"only {len(draws.grown)} draws grew colonies, too few for an estimate; raise --simulations")
    likelihood = _likelihood(search, draws, _MOST_LEARNED)
    particles = Particles(likelihood.log, _PARTICLES, size, rng)
    particles.temper()
    points = _samples(particles, _SAMPLES_PER_PARTICLE)
    return Estimate(points, len(np.unique(particles.points, axis=0)), likelihood.outlier_rank(particles.points))


def _likelihood(search: ModelSearch, draws: Draws, most: int, least_temperature: float = 1) -> SyntheticLikelihood:
    response = ReducedRank(search.objective, draws, search.emulator_response, most)
    return SyntheticLikelihood(search.objective, response, least_temperature)


def _samples(particles: Particles, per_particle: int) -> Array:
    samples = []
    for _ in range(per_particle):
        particles.move(_MOVES_BETWEEN_SAMPLES)
        samples.append(particles.points)
    return np.vstack(samples)


def _first_proposal(search: ModelSearch, count: int, rng: np.random.Generator) -> Array:
    """Draw points round the best trials, nearly as widely as the prior, since their spread says little."""
    ranked = sorted(search.trials, key=lambda trial: trial.distance)
    best = ranked[: int(_SEARCH_TRIALS_USED * len(search.trials))]
    if not best:
        return rng.random((count, len(search.space.names)))
    points = np.array([search.space.point(trial.values) for trial in best])
    centre = ndtri(points.clip(_EDGE, 1 - _EDGE)).mean(axis=0)
    return ndtr(_FIRST_PULL * centre + _FIRST_SPREAD * rng.standard_normal((count, len(centre))))


def _simulated(search: ModelSearch, points: Array, first: int, seed: int) -> Draws:
    values = [search.space.values(point) for point in points]
    tasks = [search.task(free, f"posterior {seed}", first + i, RUNS_PER_DRAW) for i, free in enumerate(values)]
    return Draws(points, np.array(search.runner.run(tasks)))
