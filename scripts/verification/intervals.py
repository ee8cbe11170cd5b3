"""How often the intervals of growth rules hold the truth, and how far the estimates are from it.

    python -m scripts.verification.intervals OUT [--studies N] [--seed S] [--sources SOURCE ...] [--quick]
    python -m scripts.verification.intervals OUT --podospora DIR [--sources SOURCE ...]

Each synthetic study is of another organism: a rule set of `KINDS` with each of its speeds, angles and
delays changed by up to a fifth. Studies take the rule sets, the sources and 3 or 1 colonies in turn. The truth is the
median over the lineages of 100 further colonies. `--quick` has younger colonies, larger pixels and a shorter search.

DIR has the masks of real thalli with their series.csv and NAME.tree.csv. Their truth is the median of those lineages.

The studies are kept in OUT, and OUT/intervals.csv gets a row for each rule. The tables are of all its rows.
"""

import argparse
import itertools
import math
import random
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import brwfit
from brwfit.io.trees.lineages import write_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.rules import GROWTH_RULES, MAIN_RULES
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification import film_rigs, independent_colonies
from scripts.verification.growth import PODOSPORA_HOURS, true_rules, typical_rules
from scripts.verification.independent_colonies import RULE_SETS, Rules
from scripts.verification.tracing import print_table

FURTHER_COLONIES, FRAMES = 100, 8
SOURCES = ("masks", "film", "lineages")
QUICK: dict[str, Any] = {"trials": 256, "batch": 16, "fresh_runs": 40}
# fmt: off
KINDS = RULE_SETS | {
    # Hyphae whose new branches start slowly and speed up, which the model's do not.
    "hastening": Rules(
        duration=24, node_spacing=20, pixel_size=7, tip_speed=180, persistence_length=3000, founders=2, split_rate=0.2,
        split_angle=80, mother_share=0.35, side_density=0.0016, side_speed=110, side_angle=85, least_delay=1.5,
        mean_wait=2.5, wait_shape=2, ramp_time=2.5, stop_rate=0.02,
    ),
    # Broad fingers of unequal speed, which curl and never fork.
    "plain": Rules(
        duration=64, node_spacing=100, pixel_size=25, tip_speed=150, persistence_length=60_000, founders=18,
        inoculum_radius=2500, lag=8, speed_spread=0.3, curvature=-0.002, line_width=6,
    ),
}
# fmt: on
QUICK_DURATIONS = dict.fromkeys(KINDS, 0.75) | {"creeping": 0.9}
QUICK_PIXELS = 1.5
VARIED = (
    "tip_speed", "side_speed", "speed_spread", "split_angle", "side_angle", "angle_spread", "least_delay", "mean_wait",
    "persistence_length", "pixel_size",
)  # fmt: skip
RIGS = ("clean", "drifting", "dew", "dark-field", "hand-held")
UNBIASED = 0.03  # Tracing counts as unbiased where it moves the targets' own reading by less than this share.


def organism(kind: str, seed: int, quick: bool) -> Rules:
    rules, chance = KINDS[kind], random.Random(seed)
    changed: dict[str, Any] = {name: getattr(rules, name) * math.exp(chance.uniform(-0.2, 0.2)) for name in VARIED}
    if quick:
        changed |= {
            "duration": rules.duration * QUICK_DURATIONS[kind],
            "pixel_size": changed["pixel_size"] * QUICK_PIXELS,
        }
    return replace(rules, **changed)


def lineage(rules: Rules, seed: int) -> Lineage:
    nodes = np.array(independent_colonies.grow(rules, seed))
    return Lineage(nodes[:, 1:3], nodes[:, 0].astype(int), nodes[:, 3])


def target(rules: Rules, source: str, seed: int, rig: str, folder: Path) -> Path:
    """Write one colony as the source asks, and return the file to fit."""
    folder.mkdir(parents=True, exist_ok=True)
    if source == "lineages":
        write_lineage(folder / f"synthetic-{seed}.csv", lineage(rules, seed))
        return folder / f"synthetic-{seed}.csv"
    if source == "masks":
        return independent_colonies.write("colony", folder, seed, FRAMES, rules) / "series.csv"
    nodes, times = independent_colonies.grow(rules, seed), np.linspace(rules.duration / 3, rules.duration, FRAMES)
    masks = (np.asarray(independent_colonies.draw(nodes, rules, time)) for time in times)
    return film_rigs.write(masks, times.tolist(), rules.pixel_size, film_rigs.RIGS[rig], folder, seed)


def compared(fit: brwfit.Fit, truth: dict[str, float], own: dict[str, float], **labels: object) -> pd.DataFrame:
    """Give each rule a row. `own` is the truth of the fitted colonies alone."""
    rows = []
    for name, rule in fit.growth.items():
        readings = np.array(rule.direct_readings)
        t_width = math.nan
        if len(readings) > 2 and GROWTH_RULES[name].scale.kind == "log" and readings.min() > 0:
            t_width = np.ptp(stats.ttest_1samp(np.log(readings), 0).confidence_interval(0.9))
        estimate = rule.model_dump(include={"value", "low", "high", "determined", "direct", "fitted"})
        rows.append(labels | {"rule": name, "true": truth[name], "own": own[name], "t_width": t_width} | estimate)
    return pd.DataFrame(rows)


def synthetic_study(kind: str, source: str, colonies: int, seed: int, options: argparse.Namespace) -> pd.DataFrame:
    rules, out = organism(kind, seed, options.quick), options.out / f"synthetic-{kind}-{source}-{seed}"
    seeds = [1000 * seed + number for number in range(colonies + FURTHER_COLONIES)]
    targets = [target(rules, source, each, RIGS[seed % len(RIGS)], out / str(each)) for each in seeds[:colonies]]
    fit = brwfit.fit(targets, seed=seed, out=out / "study", jobs=options.jobs, **(QUICK if options.quick else {}))
    trees = [lineage(rules, each) for each in seeds]
    settings = GrowthSettings(end_time=rules.duration).suited_to(*trees[colonies:])
    truth, own = typical_rules(trees[colonies:], settings), typical_rules(trees[:colonies], settings)
    return compared(fit, truth, own, target=f"synthetic {kind}", source=source, colonies=colonies, seed=seed)


def podospora_study(source: str, options: argparse.Namespace) -> pd.DataFrame:
    files = sorted(options.podospora.glob("*.tree.csv"))
    targets = files if source == "lineages" else options.podospora / "series.csv"
    out = options.out / f"podospora-{source}"
    fit = brwfit.fit(targets, until=PODOSPORA_HOURS, seed=options.seed, out=out, jobs=options.jobs)
    truth = true_rules(files, PODOSPORA_HOURS)
    return compared(fit, truth, truth, target="podospora", source=source, colonies=len(files), seed=options.seed)


def held(rows: pd.DataFrame) -> str:
    inside = rows.true.between(rows.low, rows.high)[rows.low.notna()]
    return f"{inside.mean():.0%} of {len(inside)}"


def errors(rows: pd.DataFrame) -> list[str]:
    """Give the mean errors of the three estimates where all exist: in points for a share, and else in per cent."""
    rows = rows[rows.rule != "curvature"].dropna(subset=["direct", "fitted", "value"])  # It is often about 0.
    unit = rows.true.where(~rows.rule.str.endswith("_share"), 1)
    return [f"{100 * ((rows[name] - rows.true) / unit).abs().mean():.1f}" for name in ("direct", "fitted", "value")]


def report(table: pd.DataFrame) -> None:
    real, synthetic = table[table.target == "podospora"], table[table.target != "podospora"]
    columns = ["source", "rule", "true", "direct", "fitted", "value", "low", "high", "determined"]
    if len(real):
        print_table("Thalli", columns, real[real.rule.isin(MAIN_RULES)][columns].map(str).to_numpy().tolist())
    rows = []
    for (source, colonies), group in synthetic[synthetic.true.notna()].groupby(["source", "colonies"]):
        main, others = group[group.rule.isin(MAIN_RULES)], group[~group.rule.isin(MAIN_RULES)]
        lacking = main.low.isna().sum()
        rows.append([source, colonies, group.seed.nunique(), held(main), lacking, held(others), *errors(main)])
    header = [
        "source",
        "colonies",
        "studies",
        "main rules held",
        "no interval",
        "others held",
        "direct",
        "fitted",
        "value",
    ]
    print_table("Coverage, and mean errors of the main rules", header, [list(map(str, row)) for row in rows])

    traced = table[(table.source != "lineages") & table.true.notna()]
    header = ["held", "direct", "fitted", "value"]
    for key, groups in (
        ("target", traced[traced.rule.isin(MAIN_RULES)]),
        ("rule", traced[traced.target != "podospora"]),
    ):
        by_key = [[str(name), held(group), *errors(group)] for name, group in groups.groupby(key, sort=False)]
        print_table(f"From frames, by {key}", [key, *header], by_key)

    plain = synthetic[(synthetic.source != "lineages") & ((synthetic.direct / synthetic.own - 1).abs() < UNBIASED)]
    ratios = (np.log(plain.high / plain.low) / plain.t_width).dropna()
    print(
        f"Where tracing is unbiased, the width is a median {ratios.median():.2f} times that of a t interval, ", end=""
    )
    print(f"and at most twice it in {(ratios <= 2).sum()} of {len(ratios)}.")
    absent = synthetic[synthetic.true.isna() & synthetic.direct.notna()]
    print(f"Of {len(absent)} rules that tracing found and the organism lacks, {absent.value.count()} got a value.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("--studies", type=int, default=32, help="with 0, only the tables are printed")
    parser.add_argument("--seed", type=int, default=100, help="of the first study")
    parser.add_argument("--sources", nargs="+", choices=SOURCES, default=SOURCES[:2])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--podospora", type=Path, metavar="DIR")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    designs = itertools.cycle(itertools.product((3, 1), options.sources, KINDS))
    studies = (
        synthetic_study(kind, source, colonies, options.seed + number, options)
        for number, (colonies, source, kind) in zip(range(options.studies), designs, strict=False)
    )
    if options.podospora:
        studies = (podospora_study(source, options) for source in options.sources if source != "film")
    path = options.out / "intervals.csv"
    for rows in studies:
        rows.to_csv(path, mode="a", header=not path.exists(), index=False, float_format="%.4g")
    report(pd.read_csv(path))


if __name__ == "__main__":
    main()
