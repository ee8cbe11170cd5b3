"""One model's posterior is sampled in rounds, under a prior that is uniform over the search space.

The first round simulates widely round the search's best trials. Each later one simulates from the posterior so far,
and learns the likelihood again (Papamakarios et al. 2019). A learned likelihood needs no correction for where its
simulations were drawn, so the search's own trials count too.

Part of each round, and all of the last, is first held out to calibrate the likelihood: at each of those points it grows
as many colonies as there are targets. An overconfident proposal would keep later rounds from the truth, where the
regression's error would then go unmeasured.
"""

import math
from collections.abc import Callable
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
_LEAST_PROPOSING_TEMPERATURE = 2  # So that the draws reach past the posterior on every side.
_BEST_SHARE = 0.25  # Of the search's trials. They centre the first proposal.
_FIRST_PULL, _FIRST_SPREAD = 0.8, 0.8  # Of the way from the prior's centre to theirs, and of the prior's spread.
_EDGE = 0.005  # Of the cube. It keeps a probit finite.
FEWEST_DRAWS = 100
_HELD_OUT_DRAWS, _FEWEST_HELD_OUT = 32, 8  # The last round has at least so many draws, of which so many must grow.
_MOST_HELD_OUT = 0.5  # The share of the simulations that the last round may take, to calibrate many targets.
_RIVALS = 2000
_MOST_LEARNED = 2400  # The regression's cost grows with the cube of its draws.
_MOST_FOR_PROPOSALS = 1200
_PROPOSING_PARTICLES, _PARTICLES = 400, 800
_MOVES_BETWEEN_SAMPLES, _SAMPLES_PER_PARTICLE = 15, 3

LogLikelihood = Callable[[Array], Array]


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
    replicates, rounds = _plan(simulations, len(search.objective.targets))
    per_set = max(replicates, RUNS_PER_DRAW)
    progress.start("Sampling the posterior", sum(pairs * RUNS_PER_DRAW + sets * per_set for pairs, sets in rounds))
    draws = Draws.of(search.trials, size, len(search.objective.observables))
    widened: LogLikelihood | None = None
    for number, (pairs, sets) in enumerate(rounds):
        count = pairs + sets + _RIVALS
        points = _proposal(widened, count, size, rng) if widened else _round_the_best_trials(search, count, rng)
        for_pairs, for_sets, rivals = np.split(points, [pairs, pairs + sets])
        if pairs:
            draws += _simulated(search, for_pairs, RUNS_PER_DRAW, (seed, number, "pairs"), progress)
        held_out = _simulated(search, for_sets, per_set, (seed, number, "held out"), progress)
        seen, draws = draws, draws + Draws(held_out.points, held_out.runs[:, :RUNS_PER_DRAW])
        if pairs and len(seen.grown) >= FEWEST_DRAWS and len(held_out.grown):
            likelihood = _likelihood(search, seen, replicates, _MOST_FOR_PROPOSALS)
            temperature = max(likelihood.temperature(held_out.grown, rivals), _LEAST_PROPOSING_TEMPERATURE)
            widened = partial(likelihood.log, temperature=temperature)
    calibrating = held_out.grown
    if len(draws.grown) < FEWEST_DRAWS or len(calibrating) < _FEWEST_HELD_OUT:
        raise InputError(f"only {len(draws.grown)} draws grew colonies, too few for an estimate; raise --simulations")
    temperature = _likelihood(search, seen, replicates, _MOST_LEARNED).temperature(calibrating, rivals)
    likelihood = _likelihood(search, draws, replicates, _MOST_LEARNED)
    sweeps = _sweeps(partial(likelihood.log, temperature=temperature), (_SAMPLES_PER_PARTICLE, _PARTICLES, size), rng)
    outlier_rank = likelihood.outlier_rank(sweeps[-1])
    samples = sweeps.reshape(-1, size)
    return Estimate(samples, effective_sample_size(sweeps), outlier_rank, temperature, len(calibrating))


def _plan(simulations: int, targets: int) -> tuple[int, list[tuple[int, int]]]:
    """Return how many of the targets the budget can calibrate, and each round's numbers of pairs and held-out sets."""
    in_last = int(np.clip(_HELD_OUT_DRAWS * targets, simulations // _ROUNDS, _MOST_HELD_OUT * simulations))
    replicates = min(targets, max(in_last // _HELD_OUT_DRAWS, RUNS_PER_DRAW))
    per_set, in_earlier = max(replicates, RUNS_PER_DRAW), (simulations - in_last) // (_ROUNDS - 1)
    last_sets = max(in_last // per_set, 1)
    sets = max(last_sets // _ROUNDS, 1)
    pairs = max((in_earlier - sets * per_set) // RUNS_PER_DRAW, 1)
    return replicates, [(pairs, sets)] * (_ROUNDS - 1) + [(0, last_sets)]


def _likelihood(search: ModelSearch, draws: Draws, replicates: int, most: int) -> SyntheticLikelihood:
    response = ReducedRank(search.objective, draws, search.emulator_response, most, search.space.on_share_axes)
    return SyntheticLikelihood(search.objective, response, replicates)


def _sweeps(log_likelihood: LogLikelihood, shape: tuple[int, int, int], rng: np.random.Generator) -> Array:
    """Sample the posterior. The samples have the shape (sweeps, particles, parameters)."""
    sweeps = np.empty(shape)
    particles = Particles(log_likelihood, *shape[1:], rng)
    particles.temper()
    for sweep in sweeps:
        particles.move(_MOVES_BETWEEN_SAMPLES)
        sweep[:] = particles.points
    return sweeps


def _round_the_best_trials(search: ModelSearch, count: int, rng: np.random.Generator) -> Array:
    """Draw points nearly as widely as the prior, since the trials' own spread says little."""
    best = sorted(search.trials, key=lambda trial: trial.distance)[: int(_BEST_SHARE * len(search.trials))]
    if not best:
        return rng.random((count, len(search.space.names)))
    points = np.array([search.space.point(trial.values) for trial in best])
    centre = ndtri(points.clip(_EDGE, 1 - _EDGE)).mean(axis=0)
    return np.asarray(ndtr(_FIRST_PULL * centre + _FIRST_SPREAD * rng.standard_normal((count, len(centre)))))


def _proposal(widened: LogLikelihood, count: int, size: int, rng: np.random.Generator) -> Array:
    """Draw points from the widened posterior so far."""
    shape = math.ceil(count / _PROPOSING_PARTICLES), _PROPOSING_PARTICLES, size
    return rng.permutation(_sweeps(widened, shape, rng).reshape(-1, size))[:count]


def _simulated(search: ModelSearch, points: Array, runs: int, key: tuple[int, int, str], progress: Progress) -> Draws:
    """Grow so many runs at each point. `key` holds the posterior's seed, the round's number and which part this is."""
    seed, number, part_name = key
    purpose = f"posterior {seed} round {number} {part_name}"
    values = [search.space.values(point) for point in points]
    tasks = [search.task(free, purpose, i, runs) for i, free in enumerate(values)]
    rows = []
    for part in search.runner.run_in_parts(tasks):
        rows += part
        progress.advance(len(part) * runs, f"round {number + 1} of {_ROUNDS}")
    return Draws(points, np.array(rows))
