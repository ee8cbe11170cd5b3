"""How often a screen finds its mutants, and how often a hit is false. No image is measured twice.

    python -m scripts.verification.screens results/screens --seed 1

A screen is a reference and 24 or 96 strains, with one plate of each on each of four days. A day moves all numbers of
its plates. One strain in eight is a mutant, which is moved by 4 standard deviations in one number or in ten. A plate's
noise is drawn from a distribution, or is a row of a pool of measured synthetic colonies, which the folder keeps.
Each screen is tested with its mutants and without. Then real replicates are dealt at random into strains.
"""

from pathlib import Path

import numpy as np
from scipy.stats import false_discovery_control

import brwfit
from brwfit.common.arrays import Array
from brwfit.common.settings import flatten
from brwfit.data.catalogue import catalogue
from brwfit.data.measured_table import read_table
from brwfit.imaging.frame import colony_in_frame
from brwfit.inference.contrast.moderation import simes_p
from brwfit.inference.contrast.screen import without_outliers
from brwfit.inference.contrast.statistics import LEVEL
from brwfit.model.built_in import built_in
from brwfit.observables.shape.fitting import LABELS, USUAL, measure_frame
from brwfit.observables.shape.placeholders import measured_only
from brwfit.study.settings import DEFAULT_FRAME
from scripts.fitting_tools import REPLICATE_SETS, STUDIES, parser_for, save_rows

PLATES, SHIFT, DAY_EFFECT = 4, 4.0, 2.0
STRAINS_PER_MUTANT, MANY = 8, 10
POOL_SIZE, DEALS = 1200, 400
PRESETS = ("trypanosome", "yeast-500")
DISTRIBUTIONS = ("normal", "heavy tails", "one bad plate", "variable strains")
_FAMILIES, _FAMILY = 17, 4  # The 68 drawn numbers are correlated in families of four.


def pool_of(preset: str, folder: Path) -> Array:
    """Return the compared numbers of synthetic colonies, with NaN for what one does not have."""
    path = folder / f"{preset}.npy"
    if not path.exists():
        values = flatten(brwfit.preset(preset).to_dict())
        runs = (built_in("colony").run(values, seed) for seed in range(POOL_SIZE))
        fitted = (measure_frame(colony_in_frame(run, DEFAULT_FRAME)) for run in runs if run is not None)
        rows = [list(measured_only(dict(zip(LABELS, row.tolist(), strict=True))).values()) for row in fitted]
        folder.mkdir(parents=True, exist_ok=True)
        np.save(path, USUAL.comparable(np.array(rows)))
    return np.load(path)


def drawn(distribution: str, plates: int, rng: np.random.Generator) -> Array:
    """Draw noise whose standard deviation is 1, but for the bad plate and the variable strains."""
    shared = np.repeat(rng.normal(size=(plates, _FAMILIES)), _FAMILY, axis=1)
    noise = 0.6 * shared + 0.8 * rng.normal(size=shared.shape)
    if distribution == "heavy tails":  # Student's t with 4 degrees of freedom.
        noise /= np.sqrt(rng.chisquare(4, noise.shape) / 2)
    if distribution == "one bad plate":
        noise[rng.integers(plates)] *= 12
    if distribution == "variable strains":
        noise[-(plates // PLATES // 6) * PLATES :] *= 2.5
    return noise


def hits_in(values: Array, conditions: Array, batches: Array, floor: Array) -> Array:
    """Mark the conditions, but for the reference, that are hits."""
    p_values = without_outliers(values, conditions, batches, floor)[0].p_values[1:]
    return false_discovery_control([simes_p(row, np.ones(len(floor))) for row in p_values]) < LEVEL


def screens(source: str, pool: Array | None, strains: int, count: int, rng: np.random.Generator) -> dict:
    conditions, days = np.divmod(np.arange((strains + 1) * PLATES), PLATES)
    mutants = strains // STRAINS_PER_MUTANT
    alarms, found, false = 0, {1: 0, MANY: 0}, 0
    for _ in range(count):
        noise = drawn(source, len(days), rng) if pool is None else rng.choice(pool, len(days), replace=False)
        numbers = noise.shape[1]
        floor = np.zeros(numbers) if pool is None else USUAL.floor
        # Synthetic colonies can vary by less than the least noise of a photograph.
        deviations = np.ones(numbers) if pool is None else np.fmax(np.ma.masked_invalid(pool).std(axis=0).data, floor)
        day_effects = rng.normal(size=(PLATES, 1)) + rng.normal(size=(PLATES, numbers))
        values = noise + DAY_EFFECT * deviations * day_effects[days] / np.sqrt(2)
        alarms += hits_in(values, conditions, days, floor).any()
        for changed in found:
            shifts = np.zeros((strains + 1, numbers))
            for mutant in range(1, mutants + 1):
                columns = rng.choice(np.flatnonzero(np.isfinite(noise).mean(axis=0) > 0.5), changed, replace=False)
                shifts[mutant, columns] = SHIFT * deviations[columns] * rng.choice([-1, 1], changed)
            hits = hits_in(values + shifts[conditions], conditions, days, floor)
            found[changed] += hits[:mutants].sum()
            false += hits[mutants:].sum()
    row = {"synthetic_noise": source, "strains": strains, "screens": count}
    row |= {"found_in_one": found[1] / mutants / count, "found_in_ten": found[MANY] / mutants / count}
    return row | {"false_hits": false / (false + sum(found.values())), "null_screens_with_a_hit": alarms / count}


def deals_with_a_hit(names: list[str], plates: int, rng: np.random.Generator) -> int:
    """Deal real replicates into strains of so many plates. Each set of replicates is a batch."""
    sets = [read_table(catalogue()[name].table, DEFAULT_FRAME) for name in names]
    values = [USUAL.comparable(np.array([colony.measured(LABELS) for colony in each])) for each in sets]
    batches = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    strains = len(batches) // plates
    conditions = np.arange(len(batches)) % strains
    deals = (np.vstack([rng.permutation(rows) for rows in values]) for _ in range(DEALS))
    return sum(hits_in(dealt, conditions, batches, USUAL.floor).any() for dealt in deals)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--screens", type=int, default=200, help="of 24 strains; there are half as many of 96")
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    pools = dict.fromkeys(DISTRIBUTIONS) | {preset: pool_of(preset, options.out) for preset in PRESETS}
    rows = []
    for strains, count in ((24, options.screens), (96, options.screens // 2)):
        for source, pool in pools.items():
            rows.append(screens(source, pool, strains, count, rng))
            print(*(f"{cell:.3f}" if isinstance(cell, float) else cell for cell in rows[-1].values()), flush=True)
    save_rows(STUDIES / "screens-synthetic.csv", rows)
    yeasts = [name for name in REPLICATE_SETS if name.startswith("yeast")]
    for names, plates in (*(([name], 4) for name in yeasts), (["trypanosome"], 2), (yeasts, 4), (yeasts, 2)):
        print(f"{' and '.join(names)} in {plates}s: {deals_with_a_hit(names, plates, rng)} of {DEALS} deals have a hit")


if __name__ == "__main__":
    main()
