"""Calibrate the posterior on synthetic targets, grown from parameters drawn from the prior.

    python -m scripts.verification.posterior OUT.csv [--family colony] [--replicates 1 6 12] [--like STUDY] [--peer]

Each target is searched and given a posterior. An error is that of the posterior's median, and a width that of its
90% interval, both over the prior's. `--like` takes the model, the prior and the way of measuring from a study folder,
such as that of a series. `--peer` adds sbi's neural posterior, trained on as many simulations as the search and the
posterior use together; brwfit then does without its emulator. It needs `pip install sbi`.
"""

import itertools
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from brwfit.assays.defaults import SHAPE_DEFAULTS
from brwfit.common.progress import Progress
from brwfit.inference.posterior.sampling import sample_posterior
from brwfit.observables.shape.fitting import LABELS
from brwfit.search.evaluate import succeeded
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.reduced_rank import RUNS_PER_DRAW
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.study import Study
from scripts.fitting_tools import new_search, parser_for, save_rows

PRIOR_SD, PRIOR_WIDTH = 12**-0.5, 0.9  # On a side of the unit cube.


def search_of(family: str, targets: np.ndarray | None, like: Path | None = None, **settings: object) -> ModelSearch:
    if like is None:
        return new_search(Pool(1), family, np.zeros((1, len(LABELS))) if targets is None else targets, **settings)
    search = Study(StudyFolder.existing(like)).search(family, Pool(1))
    objective = search.objective if targets is None else replace(search.objective, targets=targets)
    runner = replace(search.runner, seed=settings.get("seed", 0))
    return ModelSearch(runner, replace(search.space, start={}), search.settings, objective)


def synthetic_target(family: str, number: int, replicates: int, **settings: object) -> tuple[np.ndarray, np.ndarray]:
    """A point of the cube, and its colonies. More replicates of the same number are of the same point, as a rule."""
    grower, rng = search_of(family, None, **settings), np.random.default_rng([7, number])
    for attempt in itertools.count():
        point = rng.random(len(grower.space.names))
        task = grower.task(grower.space.values(point), f"synthetic target {attempt}", number, replicates)
        if len(target := succeeded(task.run())) == replicates:
            return point, target
    raise AssertionError


def scored(names: list[str], samples: np.ndarray, truth: np.ndarray) -> list[dict]:
    low, median, high = np.quantile(samples, [0.05, 0.5, 0.95], axis=0)
    columns = {"covered": (low <= truth) & (truth <= high), "width": (high - low) / PRIOR_WIDTH}
    return pd.DataFrame({"parameter": names, **columns, "error": (median - truth) / PRIOR_SD}).to_dict("records")


def calibrate(family: str, number: int, simulations: int, replicates: int = 1, **settings: object) -> list[dict]:
    truth, target = synthetic_target(family, number, replicates, **settings)
    search = search_of(family, target, seed=number + 1, **settings)
    trials = settings.get("trials") or search.settings.trials[family]
    with search.runner.pool:
        while len(search.trials) < trials:
            search.next_batch(trials)
        samples = sample_posterior(search, simulations, number, Progress()).points
    about = {"method": "brwfit", "replicates": replicates, "target": number}
    return [about | row for row in scored(list(search.space.ranges), *ranged(search, samples, truth))]


def ranged(search: ModelSearch, samples: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without the parameters that are choices."""
    count = len(search.space.ranges)
    return samples[:, :count], truth[:count]


def peer_rows(family: str, numbers: range, simulations: int, **settings: object) -> list[dict]:
    """sbi's NPE with its defaults, for one colony. It is amortised, so one training serves every target."""
    import torch
    from sbi.inference import NPE
    from sbi.utils import BoxUniform

    torch.manual_seed(0)
    search = search_of(family, None, **settings)
    size = len(search.space.names)
    points = np.random.default_rng(3).random((simulations, size))
    with Pool() as pool:
        runs = np.vstack(pool.run([search.task(search.space.values(p), "peer", i, 1) for i, p in enumerate(points)]))
    grew = ~np.isnan(runs[:, 0])
    inference = NPE(BoxUniform(torch.zeros(size), torch.ones(size)), show_progress_bars=False)
    inference.append_simulations(torch.tensor(points[grew], dtype=torch.float32), torch.tensor(runs[grew])).train()
    posterior, rows = inference.build_posterior(), []
    for number in numbers:
        truth, target = synthetic_target(family, number, 1, **settings)
        seen = torch.tensor(target, dtype=torch.float32)
        samples = posterior.sample((2000,), x=seen, show_progress_bars=False).numpy()
        about = {"method": "sbi", "replicates": 1, "target": number}
        rows += [about | row for row in scored(list(search.space.ranges), *ranged(search, samples, truth))]
    return rows


def summarised(rows: pd.DataFrame) -> pd.Series:
    error = np.sqrt((rows.error**2).mean())
    figures = {"covered": rows.covered.mean(), "width": rows.width.mean(), "error": error}
    return pd.Series({"targets": rows.target.nunique(), **figures})


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--family", choices=["paper", "colony"], default="colony")
    parser.add_argument("--like", type=Path, metavar="STUDY")
    parser.add_argument("--targets", type=int, default=8)
    parser.add_argument("--first", type=int, default=0, help="number of the first target")
    parser.add_argument("--trials", type=int, default=160)
    parser.add_argument("--simulations", type=int, default=SHAPE_DEFAULTS.simulations)
    parser.add_argument("--replicates", type=int, nargs="+", default=[1])
    parser.add_argument("--peer", action="store_true")
    options = parser.parse_args()
    settings = {"trials": options.trials, "like": options.like} | ({"emulated": False} if options.peer else {})
    numbers = range(options.first, options.first + options.targets)
    jobs = (
        joblib.delayed(calibrate)(options.family, number, options.simulations, replicates, **settings)
        for number, replicates in itertools.product(numbers, options.replicates)
    )
    rows = [row for rows in joblib.Parallel(-1, batch_size=1)(jobs) for row in rows]
    if options.peer:
        rows += peer_rows(options.family, numbers, options.simulations + RUNS_PER_DRAW * options.trials, **settings)
    table, keys = pd.DataFrame(rows), ["method", "replicates", "parameter"]
    overall = table.assign(parameter="all").groupby(keys).apply(summarised)
    each = table.groupby(keys, sort=False).apply(summarised)
    save_rows(options.out, pd.concat([overall, each]).reset_index().to_dict("records"))
    print(overall.round(3), "Errors under 0.7:", (each.error < 0.7).groupby(keys[:2]).sum(), sep="\n")


if __name__ == "__main__":
    main()
