"""How well fits recover known growth rules, from frames and from lineages.

    python -m scripts.verification.growth OUT [NAME ...] [--colonies COLONIES] [--seed S] [--replicates N]

A NAME is a synthetic rule set of independent_colonies.py, or podospora, which needs COLONIES. The true rules are those
of the lineages behind the frames: the median over the replicates. Each fit has default settings, and its study is kept
in OUT. A row for each rule is added to OUT/growth.csv.
"""

import argparse
import csv
from pathlib import Path

import numpy as np
import pandas as pd

import brwfit
from brwfit.io.trees.lineages import read_lineage
from brwfit.observables.tree.rules import MAIN_RULES, growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification.independent_colonies import RULE_SETS, write

PODOSPORA_HOURS = 16.5  # The last frame; the lineages go on.
KINDS = ("frames", "lineages")


def synthetic(name: str, out: Path, seed: int, replicates: int, frames: int) -> tuple[Path, list[Path]]:
    """An experiment table of replicates, and their lineages."""
    folders = [
        write(name, out / f"{name}-{seed}-{number}", 100 * seed + number, frames) for number in range(replicates)
    ]
    table = out / f"synthetic-{name}-{seed}.csv"
    with table.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["image", "colony", "time_h", "pixel_size"])
        for number, folder in enumerate(folders, 1):
            for row in csv.DictReader((folder / "series.csv").read_text().splitlines()):
                writer.writerow([(folder / row["image"]).resolve(), number, row["time_h"], row["pixel_size"]])
    return table, [folder / "tree.csv" for folder in folders]


def true_rules(lineages: list[Path], end_time: float) -> dict[str, float]:
    trees = [read_lineage(path) for path in lineages]
    settings = GrowthSettings(end_time=end_time).suited_to(*trees)
    return pd.DataFrame([growth_rules(tree, settings) for tree in trees]).median().to_dict()


def recovered(fit: brwfit.Fit, truth: dict[str, float]) -> pd.DataFrame:
    rows = []
    for name in MAIN_RULES:
        rule = fit.growth[name]
        rows.append({"rule": name, "true": truth[name]} | rule.model_dump(exclude={"direct_readings"}))
    table = pd.DataFrame(rows).astype(dict.fromkeys(["value", "low", "high", "direct"], float))
    table["error"] = table.value / table.true.replace(0, np.nan) - 1
    table["inside"] = table.true.between(table.low, table.high)
    return table.round(4)


def add_rows(path: Path, table: pd.DataFrame, **labels: object) -> None:
    table = pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)
    print(table.to_string(index=False), flush=True)
    table.to_csv(path, mode="a", header=not path.exists(), index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(RULE_SETS))
    parser.add_argument("--colonies", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the synthetic colonies and of the search")
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--frames", type=int, default=8)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for name in options.names:
        if name == "podospora":
            folder, end = options.colonies / "podospora", PODOSPORA_HOURS
            table, lineages = folder / "series.csv", sorted(folder.glob("*.tree.csv"))
        else:
            end = RULE_SETS[name].duration
            table, lineages = synthetic(name, options.out, options.seed, options.replicates, options.frames)
        title = name if name == "podospora" else f"synthetic {name}"
        for kind in options.kinds:
            out = options.out / f"{name}-{kind}-{options.seed}-until-{end:g}"
            targets = table if kind == "frames" else lineages
            fit = brwfit.fit(targets, until=end, seed=options.seed, out=out, jobs=options.jobs)
            labels = {"target": title, "source": kind, "seed": options.seed}
            add_rows(options.out / "growth.csv", recovered(fit, true_rules(lineages, end)), **labels)


if __name__ == "__main__":
    main()
