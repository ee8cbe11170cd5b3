"""Calibrate the posterior on synthetic targets, grown from parameters drawn from the prior.

    python scripts/verify_posterior.py [--family colony] [--replicates 6] [--no-peer]

Each target is searched and given a posterior; pyABC gets the same target and at least as many
simulations as the search and the posterior together. An error is that of the posterior median, as a share of the
prior's 90% width. Results go to studies/calibration-<family>-<replicates>.csv.
"""

import itertools

import joblib
import numpy as np
import pandas as pd
from fitting_tools import STUDIES, finish, new_search, parser_for, save_rows

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.inference.intervals import describe, on_prior_scale, table_of
from brwfit.inference.posterior import runs_per_draw, sample_posterior
from brwfit.observables.fitting import LABELS
from brwfit.search.evaluate import succeeded
from brwfit.search.pool import Pool


def synthetic_target(family: str, number: int, replicates: int, **settings: object) -> tuple[dict, np.ndarray]:
    grower, rng = new_search(family, np.zeros((1, len(LABELS))), **settings), np.random.default_rng([7, number])
    for attempt in itertools.count():
        values = grower.space.values(rng.random(len(grower.space.names)))
        target = succeeded(grower.task(values, f"synthetic target {attempt}", number, replicates).run())
        if len(target) == replicates:
            return grower.space.with_shares(values), target
    raise AssertionError


def calibrate(
    family: str, number: int, simulations: int, peer: bool, replicates: int = 1, **settings: object
) -> list[dict]:
    truth, target = synthetic_target(family, number, replicates, **settings)
    search = new_search(family, target, seed=number + 1, **settings)
    space, common = search.space, {"target": number}
    with Pool(1) as pool:
        finish(search, pool)
        try:
            estimate = sample_posterior(search, simulations, number, pool, Progress())
            found = describe(space, estimate, simulations, number, runs_per_draw(target))
        except InputError:
            return [common | {"refused": True}]
    if peer:
        from peer_pyabc import run_pyabc

        points, weights, _, used = run_pyabc(search, simulations + len(search.trials) * search.settings.runs, number)
        theirs, common["pyabc_simulations"] = pd.DataFrame(table_of(space, points)), int(used)
    prior, rows = pd.DataFrame(table_of(space, np.random.default_rng(0).random((2000, len(space.names))))), []
    for name, (low, high) in found.intervals.items():
        width = np.ptp(on_prior_scale(space, name, prior[name].quantile([0.05, 0.95]).to_numpy()))
        medians = {"error": found.medians[name]}
        if peer:
            medians["pyabc_error"] = np.quantile(theirs[name], 0.5, weights=weights, method="inverted_cdf")
        errors = {
            key: np.ptp(on_prior_scale(space, name, np.array([m, truth[name]]))) / width for key, m in medians.items()
        }
        row = {"parameter": name, "covered": low <= truth[name] <= high, "width": found.width_over_prior[name]}
        rows.append(common | {"refused": False} | row | errors)
    return rows


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--family", choices=["paper", "colony"], default="paper")
    parser.add_argument("--targets", type=int, default=42)
    parser.add_argument("--first", type=int, default=0, help="number of the first target")
    parser.add_argument("--trials", type=int, default=160)
    parser.add_argument("--simulations", type=int, default=2000)
    parser.add_argument("--replicates", type=int, default=1)
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    settings = {"trials": options.trials, "replicates": options.replicates, "fresh_runs": 100}
    jobs = (
        joblib.delayed(calibrate)(options.family, number, options.simulations, not options.no_peer, **settings)
        for number in range(options.first, options.first + options.targets)
    )
    table = pd.DataFrame([row for rows in joblib.Parallel(-1, verbose=10)(jobs) for row in rows])
    targets = table.groupby("target").first()
    measures = [column for column in ("covered", "width", "error", "pyabc_error") if column in table]
    answered = table[~table["refused"]].astype(dict.fromkeys(measures, float))
    by_parameter = answered.groupby("parameter", sort=False)[measures].mean()
    overall = {"parameter": "all", **answered[measures].mean(), "targets": len(targets)}
    overall["refused"] = int(targets["refused"].sum())
    if "pyabc_simulations" in targets:
        overall["pyabc_simulations"] = int(targets["pyabc_simulations"].median())
    name = f"calibration-{options.family}-{options.replicates}.csv"
    save_rows(STUDIES / name, [overall, *by_parameter.reset_index().to_dict("records")])
    print(by_parameter.round(3), overall, sep="\n")


if __name__ == "__main__":
    main()
