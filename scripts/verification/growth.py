"""Series whose growth rules are known, for the scripts that check fits to them."""

import csv
from pathlib import Path

import pandas as pd

from brwfit.io.trees.lineages import read_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.rules import growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification.independent_colonies import write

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


def typical_rules(trees: list[Lineage], settings: GrowthSettings) -> dict[str, float]:
    """Return each rule's median over the trees, or NaN where most of them lack it."""
    rules = pd.DataFrame([growth_rules(tree, settings) for tree in trees])
    return rules.median().where(rules.notna().mean() > 0.5).to_dict()


def true_rules(lineages: list[Path], end_time: float) -> dict[str, float]:
    trees = [read_lineage(path) for path in lineages]
    return typical_rules(trees, GrowthSettings(end_time=end_time).suited_to(*trees))


def add_rows(path: Path, table: pd.DataFrame, **labels: object) -> None:
    table = pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)
    print(table.to_string(index=False), flush=True)
    table.to_csv(path, mode="a", header=not path.exists(), index=False)
