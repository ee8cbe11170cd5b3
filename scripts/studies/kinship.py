"""Do a tip's turning, speed and branching resemble its relatives' more than place and crowding explain?

    python -m scripts.studies.kinship synthetic [SCENARIO ...]
    python -m scripts.studies.kinship traced ../shared/colonies/podospora/*.tree.csv

The first measures the test's level and power, and writes studies/kinship-synthetic.csv. The second tests traced
lineages, and writes studies/kinship.csv and studies/kinship.png.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brwfit.common.files import write_atomic
from brwfit.io.trees.lineages import read_lineage
from brwfit.observables.tree.settings import GrowthSettings
from brwfit.report.style import BLUE, GREY, saved
from scripts.fitting_tools import STUDIES, mean_and_interval, parser_for, save_rows
from scripts.studies.kinship_test import Kinship, kinship
from scripts.studies.kinship_tips import TRAITS
from scripts.studies.kinship_trees import Scenario, grow

SETTINGS = GrowthSettings(split_window=0.65, direction_length=50)
REPLICATES = 3
SEED = 2  # The test was designed on the seeds 0 and 1.
STUDIES_WITHOUT, STUDIES_WITH = 40, 20  # For each scenario without inheritance, and with it.
SCENARIOS = {
    "crowding": Scenario(),
    "wide-field": Scenario(field_range=600),
    "changing-field": Scenario(field_range=250, field_duration=2),
    "fine-field": Scenario(field_range=100),
    "all-inherited": Scenario(inheritance=(0.7, 0.7, 0.7)),
    "all-inherited-in-field": Scenario(inheritance=(0.7, 0.7, 0.7), field_range=600),
    "speed-inherited-in-field": Scenario(inheritance=(0, 0.4, 0), field_range=600),
}


def synthetic_rows(name: str) -> list[dict]:
    """How often each question, and any of them, is answered yes in studies of one scenario."""
    scenario, number = SCENARIOS[name], list(SCENARIOS).index(name)
    count = STUDIES_WITH if any(scenario.inheritance) else STUDIES_WITHOUT
    studies = [
        kinship([grow(scenario, SEED, number, study, colony) for colony in range(REPLICATES)], SETTINGS)
        for study in range(count)
    ]
    with_any = sum(any(result.found for result in study) for study in studies)
    rows = [{"scenario": name, "trait": "any", "relation": "any", "studies": count, "found": with_any}]
    for results in zip(*studies, strict=True):
        row = rows[0] | {"trait": results[0].trait, "relation": results[0].relation}
        row["found"] = sum(result.found for result in results)
        row["mean_excess"] = np.nanmean([result.excess for result in results])
        row["intervals_holding_0"] = sum(result.low <= 0 <= result.high for result in results)
        row["too_few_pairs"] = sum(int(np.isnan(result.excess)) for result in results)
        rows.append(row)
    return rows


def run_synthetic(names: list[str]) -> None:
    path = STUDIES / "kinship-synthetic.csv"
    for name in names:
        rows = synthetic_rows(name)
        if path.exists():
            stored = pd.read_csv(path).convert_dtypes()
            rows += stored[stored.scenario != name].to_dict("records")
        save_rows(path, sorted(rows, key=lambda row: list(SCENARIOS).index(row["scenario"])))


def traced_row(result: Kinship) -> dict:
    excesses = [colony.excess for colony in result.colonies]
    return {
        "trait": result.trait,
        "relation": result.relation,
        "pairs": sum(colony.pairs for colony in result.colonies),
        "related": np.mean([colony.related for colony in result.colonies]),
        "unrelated": np.mean([colony.unrelated for colony in result.colonies]),
        "excess": result.excess,
        "low": result.low,
        "high": result.high,
        "p_value": result.p_value,
        "adjusted_p_value": result.adjusted_p_value,
        "least_of_colonies": min(excesses),
        "most_of_colonies": max(excesses),
        "half_width_95_between_colonies": mean_and_interval(excesses)["half_width_95"],
        "found": result.found,
    }


def chart(results: list[Kinship]) -> Figure:
    figure = Figure(figsize=(8, 2.8), layout="constrained")
    for trait, axes in zip(TRAITS, figure.subplots(1, len(TRAITS), sharex=True, sharey=True), strict=True):
        shown = [result for result in results if result.trait == trait]
        axes.axvline(0, color=GREY, linewidth=0.6)
        for row, result in enumerate(shown):
            axes.plot([result.low, result.high], [row, row], color=BLUE)
            axes.plot(result.excess, row, "o", color=BLUE, markerfacecolor=BLUE if result.found else "white")
            excesses = [colony.excess for colony in result.colonies]
            axes.plot(excesses, np.full(len(excesses), row + 0.22), "|", color=GREY)
        axes.set_yticks(range(len(shown)), [result.relation for result in shown])
        axes.set(title=trait, ylim=(len(shown) - 0.4, -0.5))
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(
        "Correlation beyond that of unrelated tips, with its 95% interval. Filled: found. Grey: each colony.",
        fontsize=9,
    )
    return figure


def run_traced(paths: list[Path]) -> None:
    results = kinship([read_lineage(path) for path in paths], SETTINGS)
    save_rows(STUDIES / "kinship.csv", [traced_row(result) for result in results])
    write_atomic(STUDIES / "kinship.png", saved(chart(results), "png", dpi=110))


def main() -> None:
    parser = parser_for(__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("synthetic").add_argument("names", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parts.add_parser("traced").add_argument("lineages", nargs="+", type=Path)
    options = parser.parse_args()
    if options.part == "traced":
        if len(options.lineages) < 2:
            parser.error("give the lineages of two colonies or more")
        run_traced(options.lineages)
    elif set(options.names) - set(SCENARIOS):
        parser.error(f"the scenarios are {', '.join(SCENARIOS)}")
    else:
        run_synthetic(options.names or list(SCENARIOS))


if __name__ == "__main__":
    main()
