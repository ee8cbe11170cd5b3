"""How often the verdict passes right and wrong fits of synthetic targets, judged by their true offset.

    python -m scripts.verification.verdict OUT.csv [--like STUDY] [--first N] [--cases N] [--trials N N]

Targets are images grown from the colony model's prior, or with `--like` are grown and measured as the runs of that
study of a series are. A fit is *right* with a true offset of at most 1 and about the right spread. It is *wrong* past
the verdict's margin, with a wrong spread, or with many failed runs. The runs are kept in the folder `--keep`, so a
second call only judges them again.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from brwfit.assays.objective import FEWEST_FOR_SPREAD, Objective
from brwfit.inference.equivalence import MOST_FAILED, SPREAD_FACTOR, margin_for
from brwfit.inference.verdict import verdict
from brwfit.search.evaluate import succeeded
from scripts.fitting_tools import parser_for
from scripts.verification.synthetic_searches import kept
from scripts.verification.verdict_cases import REPLICATES, TARGET_COLONIES, Case, make_case, true_offset

SETS_OF_TARGETS = {1: 4, 3: 2, 12: 2}  # Of each model, by the number of replicates.
OUTCOMES = {True: "passes", None: "cannot_tell", False: "rejected"}


def truth_of(objective: Objective, population: np.ndarray, fresh: np.ndarray) -> dict[int, str]:
    """Say whether a fit is right, wrong or between, for each number of replicates."""
    runs = succeeded(fresh)
    if len(runs) < (1 - MOST_FAILED) * len(fresh):
        return dict.fromkeys(REPLICATES, "wrong")
    offset = true_offset(objective, population, runs)
    spreads = [objective.spread(rows) @ objective.family_weights for rows in (runs, population)]
    factor = max(spreads) / min(spreads)
    if offset <= 1 and factor <= np.sqrt(SPREAD_FACTOR):
        return dict.fromkeys(REPLICATES, "right")
    truths = {}
    for count in REPLICATES:
        is_wrong = offset > margin_for(count) or (count >= FEWEST_FOR_SPREAD and factor > SPREAD_FACTOR)
        truths[count] = "wrong" if is_wrong else "between"
    return truths


def fits_in(case: Case) -> Iterator[tuple[str, np.ndarray, np.ndarray, list[np.ndarray]]]:
    """Yield each fit's kind and new runs, with a population and the sets of its colonies that the fit is judged on."""
    for model in case.models:
        population, colonies = succeeded(model), succeeded(model[:TARGET_COLONIES])
        sets = [colonies[n * i : n * (i + 1)] for n, count in SETS_OF_TARGETS.items() for i in range(count)]
        if len(colonies) < TARGET_COLONIES:
            continue
        for other in case.models:
            yield "the true model" if other is model else "a neighbour", other[TARGET_COLONIES:], population, sets
        if model is case.models[0]:
            yield "with scatter", case.scattered, population, sets
            for (replicates, trials), fresh in case.searched.items():
                yield f"a search of {trials} trials", fresh, population, [colonies[:replicates]]


def judged(case: Case) -> Iterator[dict[str, object]]:
    for kind, fresh, population, sets in fits_in(case):
        truths = truth_of(case.objective, population, fresh)
        for targets in sets:
            outcome = OUTCOMES[verdict(replace(case.objective, targets=targets), fresh).reproduces]
            counts = {name: int(name == outcome) for name in OUTCOMES.values()}
            yield {"fit": kind, "replicates": len(targets), "truth": truths[len(targets)], **counts}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--like", type=Path, metavar="STUDY")
    parser.add_argument("--first", type=int, default=400, help="number of the first case")
    parser.add_argument("--cases", type=int, default=5)
    parser.add_argument("--trials", type=int, nargs="+", default=[4, 128], help="the searches take these in turn")
    parser.add_argument("--keep", type=Path, default=Path("results/calibration"))
    options = parser.parse_args()
    rows = []
    for number in range(options.first, options.first + options.cases):
        path = options.keep / f"{options.out.stem}-{number}.pickle"
        case = kept(path, partial(make_case, number, options.trials, options.like))
        rows += [{"synthetic_case": number} | row for row in judged(case)]
    table = pd.DataFrame(rows).groupby(["synthetic_case", "fit", "replicates", "truth"]).sum()
    table.to_csv(options.out)
    for keys in (["truth", "replicates"], ["truth", "fit", "replicates"]):
        print(table.groupby(keys).sum().to_string())


if __name__ == "__main__":
    main()
