"""Compare the samplers, and pyABC, from the same start and with the same number of runs.

    python -m scripts.benchmarks.samplers ../shared/colonies

Each fits the colony model with the default budget, from the emulator's start, and is scored on new runs. A rival does
as well as `guided` if its mean distance is at most 5% larger on every target. Results go to studies/samplers.csv.
"""

from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import joblib
import numpy as np
import pandas as pd

from brwfit.search.evaluate import score
from brwfit.search.model_search import ModelSearch
from brwfit.search.samplers import cma_es
from brwfit.search.trials import Trial
from brwfit.search.workers.pool import Pool
from scripts.benchmarks.peer_pyabc import run_pyabc
from scripts.fitting_tools import (
    STAND_IN,
    STUDIES,
    TARGETS,
    finish,
    frames_of,
    new_search,
    observed,
    parser_for,
    save_rows,
)

MARGIN = 0.05
FRESH_RUNS = 100
NARROW = 0.08  # A first spread that suits a good start, in sides of the cube. It is about that of `guided`.


@dataclass(frozen=True)
class Contender:
    """This is a sampler, with its first standard deviation about the start if it takes one."""

    sampler: str
    spread: float = cma_es.FIRST_SPREAD


CONTENDERS = {
    "guided": Contender("guided"),
    "cmaes": Contender("cmaes"),
    "cmaes, narrow": Contender("cmaes", NARROW),
    "tpe": Contender("tpe"),
    "pyabc": Contender("pyabc", NARROW),
    "no search": Contender("none"),
}


def contend(name: str, targets: np.ndarray, seed: int) -> dict:
    contender = CONTENDERS[name]
    search = new_search(Pool(1), "colony", targets, seed=seed, fresh_runs=FRESH_RUNS)
    runs = search.settings.trials["colony"] * search.settings.runs
    with search.runner.pool, patch.object(cma_es, "FIRST_SPREAD", contender.spread):
        if contender.sampler == "none":
            runs, fresh = 0, search.task(search.space.values(search.start), "fresh", 0, FRESH_RUNS).run()
        elif contender.sampler == "pyabc":  # Its particles go through the same final rounds as the others' trials.
            search = with_sampler(search, "random")
            points, distances, runs = run_pyabc(search, runs, contender.spread, seed)
            search.trials = [Trial(i, search.space.values(p), np.empty(0), distances[i]) for i, p in enumerate(points)]
            fresh = search.winner().fresh
        else:
            fresh = finish(with_sampler(search, contender.sampler)).fresh
    return {"sampler": name, "seed": seed, "simulations": runs, "distance": score(search.objective, fresh)}


def with_sampler(search: ModelSearch, sampler: str) -> ModelSearch:
    """Return the same search, with its start and its budget, for another sampler."""
    settings = search.settings.model_copy(update={"sampler": sampler})
    return ModelSearch(search.runner, search.space, settings, search.objective, method=search.method)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("colonies", type=Path)
    parser.add_argument("--targets", nargs="+", choices=TARGETS, default=[STAND_IN, "trypanosome"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=-1)
    options, rows = parser.parse_args(), []
    targets = {name: observed(frames_of(name, options.colonies)) for name in options.targets}
    for seed in range(options.seeds):
        for name, measured in targets.items():
            jobs = [joblib.delayed(contend)(contender, measured, seed) for contender in CONTENDERS]
            rows += [{"target": name, **row} for row in joblib.Parallel(options.jobs)(jobs)]
            save_rows(STUDIES / "samplers.csv", rows)
    distances = pd.DataFrame(rows).groupby(["target", "sampler"], sort=False)["distance"]
    print(distances.agg(["mean", "min", "max"]).round(3))
    means = distances.mean().unstack()
    does_as_well = means.le((1 + MARGIN) * means["guided"], axis=0).all()
    print(f"As good as guided on every target: {', '.join(means.columns[does_as_well])}")


if __name__ == "__main__":
    main()
