"""How often the verdict passes right and wrong fits of synthetic targets, judged by their true distance.

    python -m scripts.verification.verdict OUT [--like STUDY] [--first N] [--targets N] [--trials N]

Targets are images grown from the colony model's prior, or with `--like` are grown and measured as the runs of that
study of a series are. They have 1, 3 and 12 replicates in turn. A fit's true offset is from the mean of 200 further
colonies, in their standard deviations. It is *right* with an offset of at most 1, and *wrong* past the verdict's
margin. A fit with a wrong spread or with half of its runs failing is wrong too. The cases are kept in OUT, so a
second call only judges them again. The results go to OUT/verdicts.csv.
"""

from collections.abc import Iterator
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from brwfit.assays.objective import FEWEST_FOR_SPREAD
from brwfit.inference.equivalence import MOST_FAILED, SPREAD_FACTOR, margin_for
from brwfit.inference.verdict import verdict
from brwfit.search.evaluate import succeeded
from scripts.fitting_tools import parser_for
from scripts.verification.verdict_cases import FULL_SEARCH, Case, kept_case

REPLICATES = (1, 3, 12)


def fits_in(case: Case, other: Case) -> Iterator[tuple[str, np.ndarray]]:
    """The stored fits, and spoilt copies of the full search's."""
    yield from case.fits.items()
    full = case.fits[FULL_SEARCH]
    yield "that of another target", other.fits[FULL_SEARCH]
    yield "that, with 4 in 10 runs failing", np.where(np.arange(len(full))[:, None] % 10 < 4, np.nan, full)
    centre, unit = np.nanmean(full, axis=0), case.objective.observables.typical
    shift = 5 * np.maximum(unit, case.population.std(axis=0))
    yield "that, 5 deviations off with 8 times the spread", centre + shift + 8 * (full - centre)


def truth_of(case: Case, fresh: np.ndarray) -> dict[str, object]:
    objective, runs, count = case.objective, succeeded(fresh), len(case.objective.targets)
    weights = objective.within_family @ objective.family_weights
    unit = np.maximum(case.population.std(axis=0), objective.observables.floor)
    offset = np.sqrt(((runs.mean(axis=0) - case.population.mean(axis=0)) / unit) ** 2 @ weights)
    spreads = [objective.spread(rows) @ objective.family_weights for rows in (runs, case.population)]
    factor = max(spreads[0] / spreads[1], spreads[1] / spreads[0])
    fails = len(runs) < (1 - MOST_FAILED) * len(fresh)
    is_wrong = offset > margin_for(count) or fails or (count >= FEWEST_FOR_SPREAD and factor > SPREAD_FACTOR)
    is_right = offset <= 1 and not fails and factor <= np.sqrt(SPREAD_FACTOR)
    truth = "wrong" if is_wrong else "right" if is_right else "between"
    return {"true_offset": round(offset, 3), "true_spread_factor": round(factor, 3), "truth": truth}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--like", type=Path, metavar="STUDY")
    parser.add_argument("--first", type=int, default=0, help="number of the first target")
    parser.add_argument("--targets", type=int, default=18)
    parser.add_argument("--trials", type=int, default=400, help="of a full search")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    numbers = range(options.first, options.first + options.targets)
    make = joblib.delayed(kept_case)
    cases = joblib.Parallel(options.jobs)(
        make(options.out, number, REPLICATES[number % 3], options.trials, options.like) for number in numbers
    )
    rows = []
    for number, case, other in zip(numbers, cases, [*cases[1:], cases[0]], strict=True):
        for kind, fresh in fits_in(case, other):
            judged = verdict(case.objective, fresh).model_dump(
                include={"reproduces", "misfit", "offset_bound", "p_value"}
            )
            about = {"synthetic_target": number, "replicates": len(case.objective.targets), "fit": kind}
            rows.append(about | truth_of(case, fresh) | judged)
    table = pd.DataFrame(rows)
    table.to_csv(options.out / "verdicts.csv", index=False)
    table = table.assign(passes=table.reproduces.eq(True))
    for by in ("truth", "fit"):
        print(table.groupby([by, "replicates"], sort=False).passes.agg(["sum", "count"]).unstack())
    right_or_near = table[table.true_offset < 2 * table.replicates.map(margin_for)].dropna(subset="offset_bound")
    print(f"Near fits whose bound holds: {(right_or_near.true_offset <= right_or_near.offset_bound).mean():.0%}")


if __name__ == "__main__":
    main()
