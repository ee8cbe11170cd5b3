"""Fit the colony family to real targets with default settings, and check the fits.

    python -m scripts.verification.fits ../shared/colonies [--targets NAME ...] [--seeds 0 1 2 3 4]

A replicate set is fitted on every other colony and judged on the rest. Rows are merged into studies/fits.csv.
Line-ups of each target among eight fitted colonies go to results/lineups; they show other people's images, so
they are not to be committed.
"""

import csv
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import measure

from brwfit.assays.objective import Objective
from brwfit.common.files import write_atomic
from brwfit.common.png import png_bytes
from brwfit.inference.verdict import verdict
from brwfit.observables.shape import variety
from brwfit.search.evaluate import score, succeeded
from brwfit.search.workers.pool import Pool
from scripts.fitting_tools import (
    STUDIES,
    TARGETS,
    Target,
    finish,
    load_target,
    new_search,
    observed,
    parser_for,
    save_rows,
)

RUNS_FOR_OTHER_FEATURES = 40


def other_features(frame: np.ndarray) -> list[float]:
    """Shape features that the search never sees, through scikit-image and SciPy."""
    region = measure.regionprops(frame.astype(np.uint8))[0]
    inside, outside = ndimage.distance_transform_edt(frame), ndimage.distance_transform_edt(~frame)
    opened = ndimage.distance_transform_edt(inside <= 4) <= 4
    closed = ndimage.distance_transform_edt(outside <= 6) > 6
    overlaps = [np.mean([(frame & np.roll(frame, lag, axis)).sum() for axis in (0, 1)]) for lag in (3, 12)]
    areas = np.array([opened.sum(), closed.sum(), *overlaps]) / region.area
    return [region.solidity, region.eccentricity, region.feret_diameter_max, region.moments_hu[0], *areas]


def held_out_ratio_of_other_features(runs: list, fitted: list, held_out: list) -> float:
    made, seen, unseen = (np.array(list(map(other_features, frames))) for frames in (runs, fitted, held_out))
    scale = np.vstack([seen, unseen]).std(axis=0, ddof=1)
    apart = [np.sqrt((((rows[:, None] - unseen) / scale) ** 2).mean(axis=2)).mean() for rows in (made, seen)]
    return float(apart[0] / apart[1])


def check(name: str, target: Target, seed: int, pool: Pool) -> dict:
    frames = target.frames
    fitted, held_out = frames[::2], frames[1::2]
    search = new_search(pool, "colony", observed(fitted), target, seed=seed)
    winner = finish(search)
    judged = verdict(search.objective, winner.fresh)
    row = {"target": name, "seed": seed, "distance": winner.distance, "distance_error": winner.error}
    row["distance_without_variety"] = score(Objective.of(search.objective.targets, {variety.FAMILY: 0}), winner.fresh)
    row |= {"luckiest_trial": min(trial.distance for trial in search.trials)}
    row |= {key: getattr(judged, key) for key in ("share_inside", "p_value", "reproduces", "spread_ratio")}
    task = search.task(winner.trial.values, "fresh", 0, RUNS_FOR_OTHER_FEATURES if held_out else 8)
    runs = [frame for seed in task.seeds if (frame := search.simulator.frame(task.values, seed)) is not None]
    if held_out:
        apart = [
            search.objective.pair_distances(rows, observed(held_out)).mean()
            for rows in (succeeded(winner.fresh), search.objective.targets)
        ]
        row["held_out_ratio"] = float(apart[0] / apart[1])
        row["held_out_ratio_other_features"] = held_out_ratio_of_other_features(runs, fitted, held_out)
    lineup = Path("results", "lineups", f"{name}-{seed}.png")
    write_atomic(lineup, png_bytes(np.hstack([*runs[:4], frames[-1], *runs[4:8]])))
    write_atomic(lineup.with_suffix(".toml"), search.simulator.model.parameter_file(winner.values))
    return row


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("colonies", type=Path)
    parser.add_argument("--targets", nargs="+", choices=TARGETS, default=TARGETS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--jobs", type=int)
    options, table = parser.parse_args(), STUDIES / "fits.csv"
    earlier = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines())) if table.exists() else []
    rows = {(row["target"], int(row["seed"])): row for row in earlier}
    with Pool(options.jobs) as pool:
        for name in options.targets:
            target = load_target(name, options.colonies)
            for seed in options.seeds:
                rows[name, seed] = check(name, target, seed, pool)
                print(rows[name, seed], flush=True)
                save_rows(table, [rows[key] for key in sorted(rows)])


if __name__ == "__main__":
    main()
