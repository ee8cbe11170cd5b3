"""How close default fits of one series come to its true growth rules, over several seeds and by each sampler.

    python -m scripts.verification.growth_fits OUT TARGET [--seeds S ...] [--samplers SAMPLER ...]

TARGET is an experiment table, or the name of a synthetic organism. The truth is the median over the lineages, which
lie beside a table as NAME.tree.csv; without them only distances are given. The studies are kept in OUT.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import brwfit
from brwfit.observables.tree.rules import MAIN_RULES
from brwfit.search.settings import STEPPING_SAMPLERS
from scripts.verification.growth import synthetic, true_rules
from scripts.verification.independent_colonies import RULE_SETS

SYNTHETIC_SEED, REPLICATES, FRAMES = 3, 3, 8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("target", help=f"a table, or one of {', '.join(RULE_SETS)}")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--samplers", nargs="+", choices=STEPPING_SAMPLERS, default=STEPPING_SAMPLERS)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if options.target in RULE_SETS:
        table, lineages = synthetic(options.target, options.out, SYNTHETIC_SEED, REPLICATES, FRAMES)
    else:
        table = Path(options.target)
        lineages = sorted(table.parent.glob("*.tree.csv"))
    truth = true_rules(lineages, pd.read_csv(table).time_h.max()) if lineages else {}
    rules = [name for name in MAIN_RULES if truth.get(name, 0) > 0]

    for sampler in options.samplers:
        for seed in options.seeds:
            out = options.out / f"{table.parent.name}-{table.stem}-{sampler}-{seed}"
            fit = brwfit.fit(table, sampler=sampler, seed=seed, out=out, jobs=options.jobs)
            print(f"{sampler}, seed {seed}: distance {fit.distance:.3f}", flush=True)
            errors = {name: (fit.growth[name].fitted or 0) / truth[name] - 1 for name in rules}
            if errors:
                each = ", ".join(f"{name} {error:+.0%}" for name, error in errors.items())
                print(
                    f"  mean error of the fitted rules {np.abs(list(errors.values())).mean():.1%}: {each}", flush=True
                )


if __name__ == "__main__":
    main()
