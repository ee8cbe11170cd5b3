"""How often the verdict passes right and wrong fits, on synthetic targets grown from the colony model's prior.

    python -m scripts.verification.verdict OUT [--first N] [--targets N] [--replicates 1 6 14]

The right fit is a default search. The wrong ones are searches of 4 and of 32 trials, one of 4 trials with much
scatter, the right fit with that scatter put in, and the fit to the next target. Runs are kept in OUT, so a second
call only judges them again. The results go to OUT/verdicts.csv.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from brwfit.assays.objective import Objective
from brwfit.inference.verdict import FEWEST_RUNS, verdict
from brwfit.search.workers.pool import Pool
from scripts.fitting_tools import finish, new_search, parser_for
from scripts.verification.posterior import synthetic_target

SCATTER = {"variability": 0.4, "speed_variance": 0.4}
CARELESS = {
    "4 trials": {"trials": 4},
    "32 trials": {"trials": 32},
    "4 trials, scattered": {"trials": 4, "parameters": SCATTER},
}
RIGHT = "full fit"


def fits_of(number: int, replicates: int, pool: Pool) -> dict[str, np.ndarray]:
    """The targets, and the fresh runs of each kind of fit."""
    _, targets = synthetic_target("colony", number, replicates)
    search = new_search(pool, "colony", targets, seed=number + 1, fresh_runs=FEWEST_RUNS)
    winner = finish(search)
    (scattered,) = pool.run([search.task(winner.trial.values | SCATTER, "scattered", 0, FEWEST_RUNS)])
    runs = {"targets": targets, RIGHT: winner.fresh, "full fit, scattered": scattered}
    for kind, settings in CARELESS.items():
        runs[kind] = finish(
            new_search(pool, "colony", targets, seed=number + 1, fresh_runs=FEWEST_RUNS, **settings)
        ).fresh
    return runs


def kept(path: Path, make: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    if not path.exists():
        np.savez_compressed(path, **make())
    with np.load(path) as saved:
        return dict(saved)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--first", type=int, default=0, help="number of the first target")
    parser.add_argument("--targets", type=int, default=12, help="they take the numbers of replicates in turn")
    parser.add_argument("--replicates", type=int, nargs="+", default=[1, 6, 14])
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    cases = {}
    with Pool(options.jobs) as pool:
        for number in range(options.first, options.first + options.targets):
            count = options.replicates[number % len(options.replicates)]
            cases[number] = kept(options.out / f"{number}-{count}.npz", lambda n=number, c=count: fits_of(n, c, pool))
    rows = []
    for number, case in cases.items():
        fits = {kind: runs for kind, runs in case.items() if kind != "targets"}
        if len(cases) > 1:
            fits["fit to another target"] = cases.get(number + 1, cases[options.first])[RIGHT]
        for kind, runs in fits.items():
            judged = verdict(Objective.of(case["targets"]), runs).model_dump(exclude={"text", "observables"})
            rows.append({"synthetic_target": number, "replicates": len(case["targets"]), "fit": kind} | judged)
    table = pd.DataFrame(rows)
    table.to_csv(options.out / "verdicts.csv", index=False)
    print(table.to_string(index=False))
    passes = table.assign(passes=table.reproduces.eq(True)).groupby(["fit", "replicates"], sort=False).passes
    print(passes.agg(["sum", "count"]).unstack())


if __name__ == "__main__":
    main()
