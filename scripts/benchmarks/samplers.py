"""Compare the samplers, and pyABC, at equal numbers of simulations over five seeds.

    python -m scripts.benchmarks.samplers ../shared/colonies

Each fits the colony family without its emulator, and is scored on fresh seeds. Results go to studies/samplers.csv.
"""

from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from brwfit.search.evaluate import score
from brwfit.search.settings import SAMPLERS
from brwfit.search.trials import Trial
from brwfit.search.workers.pool import Pool
from scripts.benchmarks.peer_pyabc import run_pyabc
from scripts.fitting_tools import STUDIES, TARGETS, finish, frames_of, new_search, observed, parser_for, save_rows


def contend(sampler: str, targets: np.ndarray, trials: int, seed: int) -> dict:
    settings = {"trials": trials, "seed": seed, "fresh_runs": 100, "sampler": sampler.replace("pyabc", "random")}
    search = new_search(Pool(1), "colony", targets, emulated=False, **settings)
    simulations = trials * search.settings.runs
    if sampler == "pyabc":  # Its particles go through the same final rounds as the others' trials.
        points, _, distances, used = run_pyabc(search, simulations, seed)
        search.trials = [Trial(i, search.space.values(p), np.empty(0), distances[i]) for i, p in enumerate(points)]
        simulations = int(used)
    with search.runner.pool:
        winner = search.winner() if sampler == "pyabc" else finish(search)
    return {
        "sampler": sampler,
        "seed": seed,
        "simulations": simulations,
        "distance": score(search.objective, winner.fresh),
    }


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("colonies", type=Path)
    parser.add_argument("--targets", nargs="+", choices=TARGETS, default=["trypanosome", "pseudomonas-3"])
    parser.add_argument("--trials", type=int, default=640)
    options, rows = parser.parse_args(), []
    for name in options.targets:
        targets = observed(frames_of(name, options.colonies))
        jobs = [
            joblib.delayed(contend)(s, targets, options.trials, seed) for s in ("pyabc", *SAMPLERS) for seed in range(5)
        ]
        rows += [{"target": name, **row} for row in joblib.Parallel(-1)(jobs)]
    save_rows(STUDIES / "samplers.csv", rows)
    print(pd.DataFrame(rows).groupby(["target", "sampler"])[["distance", "simulations"]].agg(["median", "min", "max"]))


if __name__ == "__main__":
    main()
