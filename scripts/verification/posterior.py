"""Calibrate the posterior on synthetic targets, grown from parameters drawn from the prior.

    python -m scripts.verification.posterior OUT.csv [--family colony] [--replicates 1 6 12] [--like STUDY]

Each target is searched and given a posterior. An error is that of the posterior's median, and a width that of its
90% interval, both over the prior's. `--like` takes the model, the prior and the way of measuring from a study folder,
such as that of a series. Finished posteriors are kept in the folder `--keep`.
"""

import itertools
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brwfit.common.progress import Progress
from brwfit.inference.posterior.intervals import CONSTRAINED_WIDTH
from brwfit.inference.posterior.sampling import sample_posterior
from scripts.fitting_tools import parser_for, save_rows
from scripts.verification.synthetic_searches import kept, run_trials, search_of, synthetic_target

PRIOR_SD, PRIOR_WIDTH = 12**-0.5, 0.9  # On a side of the unit cube.


def calibrate(family: str, number: int, simulations: int, replicates: int = 1, **settings: Any) -> list[dict]:
    """Score one target's posterior, with a row for each parameter. Those that are choices have no interval."""
    point, target = synthetic_target(family, number, replicates, **settings)
    search = search_of(family, target, seed=number + 1, **settings)
    run_trials(search, settings["trials"])
    estimate = sample_posterior(search, simulations, number, Progress())
    ranged = len(search.space.ranges)
    truth, (low, median, high) = point[:ranged], np.quantile(estimate.points[:, :ranged], [0.05, 0.5, 0.95], axis=0)
    columns = {
        "replicates": replicates,
        "synthetic_target": number,
        "parameter": list(search.space.ranges),
        "covered": (low <= truth) & (truth <= high),
        "covered_by_prior": np.abs(truth - 0.5) <= PRIOR_WIDTH / 2,
        "width": (high - low) / PRIOR_WIDTH,
        "error": (median - truth) / PRIOR_SD,
        "temperature": estimate.temperature,
        "effective_samples": estimate.effective_samples,
    }
    return pd.DataFrame(columns).to_dict("records")


def summarised(rows: pd.DataFrame) -> pd.Series:
    """Pool intervals. Those of one target are not independent, so the standard error is that between targets."""
    determined = rows[rows.width < CONSTRAINED_WIDTH]
    figures = {
        "intervals": len(rows),
        "covered": rows.covered.mean(),
        "standard_error": rows.groupby("synthetic_target").covered.mean().sem(),
        "covered_by_prior": rows.covered_by_prior.mean(),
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
    parser.add_argument("--targets", type=int, default=6)
    parser.add_argument("--first", type=int, default=300, help="number of the first target")
    parser.add_argument("--trials", type=int, default=160)
    parser.add_argument("--simulations", type=int, default=1200)
    parser.add_argument("--replicates", type=int, nargs="+", default=[1, 6, 12])
    parser.add_argument("--keep", type=Path, default=Path("results/calibration"))
    options = parser.parse_args()
    settings, rows = {"trials": options.trials, "like": options.like}, []
    for number, count in itertools.product(range(options.first, options.first + options.targets), options.replicates):
        make = partial(calibrate, options.family, number, options.simulations, count, **settings)
        rows += kept(options.keep / f"{options.out.stem}-{number}-{count}.pickle", make)
    table, keys = pd.DataFrame(rows), ["replicates", "parameter"]
    overall = table.assign(parameter="all").groupby(keys).apply(summarised)
    each = table.groupby(keys, sort=False).apply(summarised)[["intervals", "covered", "determined", "width", "error"]]
    save_rows(options.out, [*overall.reset_index().to_dict("records"), *each.reset_index().to_dict("records")])
    print(overall.round(3).to_string())


if __name__ == "__main__":
    main()
