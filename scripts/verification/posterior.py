"""Calibrate the posterior on synthetic targets, grown from parameters drawn from the prior.

    python -m scripts.verification.posterior OUT.csv [--family colony] [--replicates 1 6 12] [--like STUDY]

One bank of runs from the prior serves every target, in place of the rounds that move toward it. With `--own-rounds`,
each target has its own search and rounds, which costs a bank for each posterior. `--like` takes the model, the prior
and the way of measuring from a study folder, such as that of a series. Finished work is kept in the folder `--keep`.

An error is that of the posterior's median, and a width that of its 90% interval, both over the prior's.
"""

import itertools
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brwfit.common.progress import Progress
from brwfit.inference.posterior.intervals import CONSTRAINED_WIDTH
from brwfit.inference.posterior.sampling import Estimate, estimate_from, sample_posterior
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW, Draws
from scripts.fitting_tools import parser_for, save_rows
from scripts.verification.synthetic_searches import kept, run_trials, search_of, synthetic_target

PRIOR_SD, PRIOR_WIDTH = 12**-0.5, 0.9  # On a side of the unit cube.
RIVALS = 2000


def scored(search: ModelSearch, estimate: Estimate, truth: np.ndarray, number: int) -> list[dict]:
    """Return a row for each parameter. Those that are choices come last, and have no interval."""
    ranged = len(search.space.ranges)
    low, median, high = np.quantile(estimate.points, [0.05, 0.5, 0.95], axis=0)[:, :ranged]
    columns = {
        "replicates": len(search.objective.targets),
        "synthetic_target": number,
        "parameter": list(search.space.ranges),
        "covered": (low <= truth[:ranged]) & (truth[:ranged] <= high),
        "width": (high - low) / PRIOR_WIDTH,
        "error": (median - truth[:ranged]) / PRIOR_SD,
        "temperature": estimate.temperature,
        "effective_samples": estimate.effective_samples,
    }
    return pd.DataFrame(columns).to_dict("records")


def calibrate(family: str, number: int, simulations: int, replicates: int = 1, **settings: Any) -> list[dict]:
    """Score a posterior that has its own search and rounds, as the command's has."""
    truth, target = synthetic_target(family, number, replicates, **settings)
    search = search_of(family, target, seed=number + 1, **settings)
    run_trials(search, settings["trials"])
    return scored(search, sample_posterior(search, simulations, number, Progress()), truth, number)


def grow_bank(family: str, seed: int, simulations: int, replicates: int, like: Path | None) -> tuple[Draws, Draws]:
    """Grow pairs at points of the prior, and sets of replicates from a quarter of the budget, with one to spare."""
    grower, rng = search_of(family, None, like, seed=seed), np.random.default_rng([3, seed])

    def grown(count: int, runs: int) -> Draws:
        points = rng.random((count, len(grower.space.names)))
        tasks = [grower.task(grower.space.values(point), f"bank of {runs}", i, runs) for i, point in enumerate(points)]
        return Draws(points, np.array(grower.runner.run(tasks)))

    last_round = simulations // 4
    pairs = grown((simulations - last_round) // RUNS_PER_DRAW, RUNS_PER_DRAW)
    return pairs, grown(last_round // replicates + 1, replicates)


def from_bank(family: str, bank: tuple[Draws, Draws], number: int, replicates: int, like: Path | None) -> list[dict]:
    """Score the posterior of one set of the bank, which the others calibrate."""
    pairs, sets = bank[0], bank[1].grown
    search = search_of(family, sets.runs[number, :replicates].astype(float), like)
    rng = np.random.default_rng(number)
    others, rivals = sets[np.arange(len(sets)) != number], rng.random((RIVALS, len(search.space.names)))
    return scored(search, estimate_from(search, pairs, others, rivals, replicates, rng), sets.points[number], number)


def summarised(rows: pd.DataFrame) -> pd.Series:
    """Pool intervals. Those of one target are not independent, so the standard error is that between targets."""
    determined = rows[rows.width < CONSTRAINED_WIDTH]
    figures = {
        "intervals": len(rows),
        "covered": rows.covered.mean(),
        "standard_error": rows.groupby("synthetic_target").covered.mean().sem(),
        "determined": len(determined),
        "determined_and_covered": determined.covered.sum(),
        "width": rows.width.mean(),
        "error": np.sqrt((rows.error**2).mean()),
        "median_temperature": rows.temperature.median(),
        "fewest_effective_samples": rows.effective_samples.min(),
    }
    return pd.Series(figures)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--family", choices=["paper", "colony"], default="colony")
    parser.add_argument("--like", type=Path, metavar="STUDY")
    parser.add_argument("--targets", type=int, default=24)
    parser.add_argument("--seed", type=int, default=300)
    parser.add_argument("--simulations", type=int, default=1600)
    parser.add_argument("--replicates", type=int, nargs="+", default=[1, 6, 12])
    parser.add_argument("--own-rounds", action="store_true")
    parser.add_argument("--trials", type=int, default=32, help="of each search, with --own-rounds")
    parser.add_argument("--keep", type=Path, default=Path("results/calibration"))
    options = parser.parse_args()
    family, seed, simulations, like = options.family, options.seed, options.simulations, options.like
    stem, rows = options.keep / f"{options.out.stem}-{seed}", []
    for number, count in itertools.product(range(options.targets), options.replicates):
        if options.own_rounds:
            make = partial(calibrate, family, seed + number, simulations, count, trials=options.trials, like=like)
        else:
            grow = partial(grow_bank, family, seed, simulations, max(options.replicates), like)
            make = partial(from_bank, family, kept(Path(f"{stem}-bank.pickle"), grow), number, count, like)
        rows += kept(Path(f"{stem}-{number}-{count}.pickle"), make)
    table, keys = pd.DataFrame(rows), ["replicates", "parameter"]
    overall = table.assign(parameter="all").groupby(keys).apply(summarised)
    each = table.groupby(keys, sort=False).apply(summarised)[["intervals", "covered", "determined", "width", "error"]]
    save_rows(options.out, [*overall.reset_index().to_dict("records"), *each.reset_index().to_dict("records")])
    print(overall.round(3).to_string())


if __name__ == "__main__":
    main()
