"""Film known colonies on the rigs of film_rigs.py, measure the films, and print Markdown tables.

    python -m scripts.verification.films [--podospora DIR] [--colonies NAME ...] [--rigs RIG ...] [--seed S] [--each]
    python -m scripts.verification.films --fit OUT [--podospora DIR] [--colonies NAME ...] [--rigs RIG ...] [--seed S]
    python -m scripts.verification.films --cost FRAMES SIDE
    python -m scripts.verification.films --roots DIR

Each film is compared with the same measurement of its true masks. A result is right if its length is within 10%, it
has 85% of the tips, and each of the seven rules that the true tree has is within 25%. `--each` adds the results of
cutting each frame on its own. DIR holds the masks of real thalli with their series.csv and NAME.tree.csv.

`--fit` searches each film with the default settings, and compares the fit's rules with those of the true lineage. The
thalli are fitted together, as replicates. The films and the studies are kept in OUT.
"""

import argparse
import itertools
import math
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

import brwfit
from brwfit.api.measuring_series import measure_series
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.experiment import read_experiment
from brwfit.data.frames.loaded import LoadedSeries
from brwfit.data.frames.mask_series import join_masks
from brwfit.data.frames.series import load_series
from brwfit.data.records import ColonyRecord
from brwfit.imaging.raster import bounds
from brwfit.observables.tree.rules import MAIN_RULES
from scripts.verification import film_rigs, independent_colonies
from scripts.verification.growth import true_rules
from scripts.verification.tracing import print_table

LENGTH, TIPS, RULES = 0.1, 0.85, 0.25
FITTED_RULES = 0.15
METHODS: dict[str, Callable[[ColonyRecord], LoadedSeries]] = {
    "as a whole": load_series,
    "each frame": lambda colony: join_masks(colony, Progress(), None, are_ready=False),
}


@dataclass(frozen=True)
class Result:
    """A film's length and tips as shares of those of its true masks, and the error of its worst rule."""

    length: float = 0.0
    tips: float = 0.0
    worst: float = math.inf
    worst_rule: str = "refused"
    is_doubtful: bool = True

    @property
    def has_shape(self) -> bool:
        return abs(self.length - 1) <= LENGTH and self.tips >= TIPS

    @property
    def is_right(self) -> bool:
        return self.has_shape and self.worst <= RULES


def colonies(options: argparse.Namespace, scratch: Path) -> Iterator[tuple[ColonyRecord, Path]]:
    """Yield the masks of each colony, and the file of its true tree."""
    tables = [independent_colonies.write(name, scratch, options.seed) for name in independent_colonies.RULE_SETS]
    for folder in [*tables, *filter(None, [options.podospora])]:
        for colony in read_experiment(folder / "series.csv"):
            if not options.colonies or colony.name.removeprefix("synthetic-") in options.colonies:
                yield colony, folder / ("tree.csv" if folder in tables else f"{colony.name}.tree.csv")


def true_masks(colony: ColonyRecord) -> list[np.ndarray]:
    masks = [np.asarray(Image.open(frame.image).convert("L")) > 0 for frame in colony.frames]
    return [mask[bounds(masks[-1])] for mask in masks]


def filmed(colony: ColonyRecord, rig: str, out: Path, seed: int) -> Path:
    """Photograph a colony's masks on a rig, and return the film's table."""
    pixel_size, folder = colony.frames[0].options.pixel_size, out / f"{colony.name.removeprefix('synthetic-')}-{rig}"
    return film_rigs.write(true_masks(colony), colony.times, pixel_size, film_rigs.RIGS[rig], folder, seed)


def judge(method: str, film: ColonyRecord, truth: dict[str, float]) -> Result:
    try:
        loaded = METHODS[method](film)
        (measured,) = measure_series(loaded.series)
    except InputError:
        return Result()
    rules = measured.growth
    errors = {rule: abs(rules[rule] / truth[rule] - 1) for rule in MAIN_RULES if truth.get(rule, 0) > 0}
    errors = {rule: math.inf if math.isnan(error) else error for rule, error in errors.items()}
    worst = max(errors, key=errors.__getitem__)
    length, tips = (rules[name] / truth[name] for name in ("total_length", "tip_count"))
    return Result(length, tips, errors[worst], worst.replace("_", " "), bool(loaded.doubts) or measured.doubtful)


def film_all(options: argparse.Namespace, scratch: Path) -> dict[tuple[str, str], list[Result]]:
    """Print a row for each film, and return the results by rig and method."""
    results: dict[tuple[str, str], list[Result]] = {}
    print_table("Films", ["colony", "rig", "cut", "length", "tips", "worst rule", "doubtful"], [])
    for colony, tree in colonies(options, scratch):
        masked, grown = measure_series(load_series(colony).series)[0].growth, measure_series(tree)[0].growth
        truth = {name: value for name, value in masked.items() if grown[name] > 0}
        for rig in options.rigs:
            table = filmed(colony, rig, scratch, options.seed)
            for method in list(METHODS)[: 1 + options.each]:
                found = judge(method, read_experiment(table)[0], truth)
                results.setdefault((rig, method), []).append(found)
                figures = f"{found.length:.0%} | {found.tips:.0%} | {found.worst_rule} {found.worst:.0%}"
                doubt = "yes" if found.is_doubtful else "no"
                print(f"| {colony.name} | {rig} | {method} | {figures} | {doubt} |", flush=True)
    return results


def fit_all(options: argparse.Namespace) -> None:
    """Print the errors of each fit, and of the direct reading of the same films."""
    rows = []
    for _, group in itertools.groupby(colonies(options, options.fit), key=lambda pair: pair[1].parent):
        replicates, trees = zip(*group, strict=True)
        name = replicates[0].name if len(replicates) == 1 else "thalli"
        truth = true_rules(list(trees), replicates[0].times[-1])
        for rig in options.rigs:
            tables = [filmed(colony, rig, options.fit, options.seed) for colony in replicates]
            out = options.fit / f"fit-{name}-{rig}"
            rules = brwfit.fit(tables, seed=options.seed, out=out, jobs=options.jobs).growth
            for field in ("direct", "fitted", "value"):
                rows.append([name, rig, field, *errors_of({r: getattr(rules[r], field) for r in MAIN_RULES}, truth)])
    header = ["colony", "rig", "reading", *(rule.replace("_", " ") for rule in MAIN_RULES), "within 15%"]
    print_table("Against the true lineages, %", header, rows)


def errors_of(rules: dict[str, float | None], truth: dict[str, float]) -> list[str]:
    """Give each error in per cent, or a dash where the true tree has no such branches, and count the small ones."""
    errors = {rule: (value or 0.0) / truth[rule] - 1 for rule, value in rules.items() if truth[rule] > 0}
    cells = [f"{round(100 * errors[rule]):+d}".replace("-", "−") if rule in errors else "–" for rule in rules]
    return [*cells, f"{sum(abs(error) <= FITTED_RULES for error in errors.values())} of {len(errors)}"]


def summary(found: list[Result]) -> list[str]:
    spans = [[result.length for result in found], [result.tips for result in found]]
    right, wrong = [r for r in found if r.is_right], [r for r in found if not r.is_right]
    return [
        *(f"{100 * min(span):.0f} to {max(span):.0%}" for span in spans),
        f"{sum(result.has_shape for result in found)} of {len(found)}",
        f"{len(right)} of {len(found)}",
        *(f"{sum(result.is_doubtful for result in group)} of {len(group)}" for group in (wrong, right)),
    ]


def roots(folder: Path) -> None:
    """Print each plant's length in each frame, as a share of the length in the folder's tracings.csv."""
    points = pd.read_csv(folder / "tracings.csv")
    steps = points.groupby(["image", "root"])[["x_px", "y_px"]].diff()
    traced = np.hypot(steps.x_px, steps.y_px).groupby(points.image).sum()
    rows = []
    for table in sorted(folder.glob("plant*.csv")):
        (colony,) = read_experiment(table)
        true = [traced[frame.image.name] * frame.options.pixel_size for frame in colony.frames]
        for method, load in METHODS.items():
            loaded = load(colony)
            shares = measure_series(loaded.series)[0].curves.length / true
            doubt = "yes" if loaded.doubts else "no"
            rows.append([colony.name, method, ", ".join(f"{share:.0%}" for share in shares), doubt])
    print_table("Roots", ["plant", "cut", "length in each frame", "doubtful"], rows)


def cost(frames: int, side: int, scratch: Path) -> None:
    """Print the time and memory that measuring a long, drifting film takes."""
    rules = independent_colonies.RULE_SETS["feathery"]
    nodes, times = independent_colonies.grow(rules), np.linspace(rules.duration / 6, rules.duration, frames)
    size = (side - 2 * film_rigs.MARGIN,) * 2
    masks = (np.asarray(independent_colonies.draw(nodes, rules, hours).resize(size)) > 100 for hours in times)
    table = film_rigs.write(masks, times.tolist(), rules.pixel_size, film_rigs.DRIFTING, scratch / "long")
    started, working = time.perf_counter(), time.process_time()
    measure_series(table)
    elapsed, worked = time.perf_counter() - started, time.process_time() - working
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{frames} frames of {side} pixels: {elapsed:.0f} s, {worked:.0f} s of processor time, {memory:.2f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--podospora", type=Path, metavar="DIR")
    parser.add_argument("--colonies", nargs="+", metavar="NAME")
    parser.add_argument("--rigs", nargs="+", choices=film_rigs.RIGS, default=list(film_rigs.RIGS), metavar="RIG")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", action="store_true")
    parser.add_argument("--fit", type=Path, metavar="OUT")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--cost", type=int, nargs=2, metavar=("FRAMES", "SIDE"))
    parser.add_argument("--roots", type=Path, metavar="DIR")
    options = parser.parse_args()
    if options.roots:
        roots(options.roots)
        return
    if options.fit:
        fit_all(options)
        return
    with tempfile.TemporaryDirectory() as scratch:
        if options.cost:
            cost(*options.cost, Path(scratch))
            return
        results = film_all(options, Path(scratch))
    header = ["rig", "cut", "length", "tips", "both right", "rules right too", "wrong, doubtful", "right, doubtful"]
    print_table("By rig", header, [[*key, *summary(found)] for key, found in results.items()])


if __name__ == "__main__":
    main()
