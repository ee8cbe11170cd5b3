"""The approximate posterior of one model's parameters. The prior is uniform over the search space."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.progress import Progress
from brwfit.inference.smc import FEWEST_SIMULATIONS, Estimate, Gaussian, estimate, to_probits
from brwfit.search.evaluate import Task, seeds_for
from brwfit.search.model_search import ModelSearch
from brwfit.search.pool import Pool
from brwfit.search.trials import Trial

ROUNDS = (0.1, 0.12, 0.14, 0.16, 0.2, 0.28)  # Shares of the simulations.
MOST_RUNS_PER_DRAW = 4
_DRAWS_PER_SAVE = 250
_SEARCH_TRIALS_USED = 0.25  # The best share of them centres the first proposal.
_FIRST_PULL, _FIRST_SPREAD = 0.7, 0.7  # Of the way from the prior's centre to theirs, and of the prior's spread.
_PRIOR_IN_FIRST, _PRIOR_IN_LATER = 3, 20  # One draw in this many comes from the prior.
_LEAST_VARIANCE = 0.01  # In squared noise units, added before a logarithm.


def runs_per_draw(targets: Array) -> int:
    return min(len(targets), MOST_RUNS_PER_DRAW)


def summarise(runs: Array, search: ModelSearch) -> Array:
    """The mean of each observable that the study uses and, with replicates, each family's spread."""
    objective = search.objective
    means = runs.mean(axis=0)[objective.used]
    if len(runs) == 1:
        return means
    variances = runs.var(axis=0, ddof=1) / objective.noise**2
    return np.append(means, np.log(variances @ objective.within_family + _LEAST_VARIANCE))


def sample_posterior(
    search: ModelSearch, simulations: int, seed: int, pool: Pool, progress: Progress, store: Path | None = None
) -> Estimate:
    """Simulations are kept in `store`, from which an interrupted call goes on to the same result."""
    space, per_draw = search.space, runs_per_draw(search.objective.targets)
    observed, rng = summarise(search.objective.targets, search), np.random.default_rng([seed, 1])
    proposals: list[tuple[Gaussian, int]] = []
    probits, summaries = np.empty((0, len(space.names))), np.empty((0, len(observed)))
    sizes = [round(share * simulations / per_draw) for share in ROUNDS]
    proposal = _first_proposal(search.trials, space.point, len(space.names))
    progress.start("Sampling the posterior", sum(sizes))
    for number, size in enumerate(sizes, 1):
        # Some draws come from the prior itself, so that no weight is unbounded and no mode is out of reach.
        from_prior = size // (_PRIOR_IN_FIRST if number == 1 else _PRIOR_IN_LATER)
        parts = [(Gaussian.prior(len(space.names)), from_prior), (proposal, size - from_prior)]
        proposals += [part for part in parts if part[1]]
        drawn = np.concatenate([source.draw(rng, count) for source, count in parts])
        for start in range(0, size, _DRAWS_PER_SAVE):
            chunk = drawn[start : start + _DRAWS_PER_SAVE]
            summaries = np.vstack([summaries, _simulated(search, chunk, len(probits), seed, pool, store)])
            probits = np.vstack([probits, chunk])
            progress.advance(len(chunk), f"round {number} of {len(sizes)}")
        grew = ~np.isnan(summaries[:, 0])
        if grew.sum() >= FEWEST_SIMULATIONS:
            result = estimate(proposals, probits[grew], summaries[grew], observed)
            # The square root keeps a few heavy weights from collapsing the next proposal.
            proposal = Gaussian.around(result.probits, np.sqrt(result.weights))
    if grew.sum() < FEWEST_SIMULATIONS:
        raise InputError(f"only {grew.sum()} draws grew colonies, too few for an estimate; raise --simulations")
    return result


def _first_proposal(trials: Sequence[Trial], point_of: Callable[[dict], Array], size: int) -> Gaussian:
    """Centred on the search's best trials, but much wider, since their spread says little."""
    best = sorted(trials, key=lambda trial: trial.distance)[: int(_SEARCH_TRIALS_USED * len(trials))]
    if not best:
        return Gaussian.prior(size)
    centre = to_probits(np.array([point_of(trial.values) for trial in best])).mean(axis=0)
    return Gaussian(_FIRST_PULL * centre, _FIRST_SPREAD * np.eye(size))


def _simulated(search: ModelSearch, probits: Array, first: int, seed: int, pool: Pool, store: Path | None) -> Array:
    path = store / f"{first:07}.npz" if store else None
    if path and path.exists():
        with np.load(path) as saved:
            if np.array_equal(saved["probits"], probits):
                return saved["summaries"]
    space, per_draw = search.space, runs_per_draw(search.objective.targets)
    tasks = [
        Task(
            search.simulator,
            space.complete(space.values(point)),
            seeds_for(seed, f"{search.name} posterior", first + i, per_draw),
        )
        for i, point in enumerate(ndtr(probits))
    ]
    summaries = np.array([summarise(runs.astype(float), search) for runs in pool.run(tasks)])
    if path:
        buffer = io.BytesIO()
        np.savez_compressed(buffer, probits=probits, summaries=summaries)
        write_atomic(path, buffer.getvalue())
    return summaries
