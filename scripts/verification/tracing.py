"""Check the tree traced from masks against the true tree, and print Markdown tables.

    python -m scripts.verification.tracing [--podospora DIR] [--frames N] [--seed S]

The synthetic colonies come from independent_colonies.py. DIR holds series.csv and a NAME.tree.csv for each colony.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from brwfit.data.experiment import read_experiment
from brwfit.data.frames.series import load_series
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.imaging.tracing import trace_series
from brwfit.io.trees.lineages import read_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import Branches, branches_of
from brwfit.observables.tree.rules import MAIN_RULES, growth_rules
from brwfit.observables.tree.settings import GrowthSettings
from scripts.verification import independent_colonies

RULES = ("total_length", "tip_count", *MAIN_RULES)
MATCH_PIXELS = 4  # With a branch's width, how far a traced fork may lie from the true one.
REPEATS = 5  # Of drawing and tracing, for their time.


def colonies(options: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, Series, Lineage]]:
    for name in independent_colonies.RULE_SETS:
        folder = independent_colonies.write(name, scratch, options.seed, options.frames)
        (colony,) = read_experiment(folder / "series.csv")
        yield f"{name} (synthetic)", load_series(colony).series, read_lineage(folder / "tree.csv")
    for colony in read_experiment(options.podospora / "series.csv") if options.podospora else []:
        yield colony.name, load_series(colony).series, read_lineage(options.podospora / f"{colony.name}.tree.csv")


def offset(traced: Lineage, true: Lineage) -> np.ndarray:
    """The shift between the two trees' origins, from their outermost points and then from nearest nodes."""
    shift = (true.xy.min(axis=0) + true.xy.max(axis=0) - traced.xy.min(axis=0) - traced.xy.max(axis=0)) / 2
    nodes = KDTree(true.xy)
    for _ in range(10):
        shift += (true.xy[nodes.query(traced.xy + shift)[1]] - traced.xy - shift).mean(axis=0)
    return shift


def matched_events(traced: Branches, true: Branches, series: Series) -> list[float]:
    """Pair forks one to one, if they are near and start within a frame of each other.

    Returns the share of true forks found, the share of traced forks that are true, and the share of pairs that are
    of the same kind.
    """
    ours, theirs = traced.fork >= 0, true.fork >= 0
    places = traced.lineage.xy[traced.fork[ours]] + offset(traced.lineage, true.lineage)
    apart = np.linalg.norm(places[:, None] - true.lineage.xy[true.fork[theirs]], axis=2)
    our_frames, their_frames = (np.searchsorted(series.times, tree.start_time) for tree in (traced, true))
    is_near = apart <= MATCH_PIXELS * series.scale + series.width
    is_near &= np.abs(our_frames[ours][:, None] - their_frames[theirs]) <= 1
    rows, columns = linear_sum_assignment(np.where(is_near, apart, 1e9))
    rows, columns = rows[is_near[rows, columns]], columns[is_near[rows, columns]]
    same_kind = traced.is_split[ours][rows] == true.is_split[theirs][columns]
    return [len(rows) / theirs.sum(), len(rows) / ours.sum(), same_kind.mean()]


def differences(read: dict[str, float], reference: dict[str, float], true: dict[str, float]) -> list[str]:
    """In per cent; a dash where the true tree has no such branches."""
    ratios = [read[rule] / reference[rule] if true[rule] > 0 and reference[rule] > 0 else math.nan for rule in RULES]
    return ["–" if math.isnan(ratio) else f"{round(100 * (ratio - 1)):+d}".replace("-", "−") for ratio in ratios]


def print_table(title: str, header: list[str], rows: list[list[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--podospora", type=Path, metavar="DIR")
    parser.add_argument("--frames", type=int, default=8)
    parser.add_argument("--seed", type=int, default=7)
    options = parser.parse_args()
    events, direct, cancelled = [], [], []
    with tempfile.TemporaryDirectory() as scratch:
        for name, series, tree in colonies(options, Path(scratch)):
            settings = GrowthSettings(end_time=series.times[-1]).suited_to(tree)
            recording = Recording.of(series)
            traced, redrawn = trace_series(series), trace_series(recording.draw(tree))
            started = time.process_time()
            for _ in range(REPEATS):
                trace_series(recording.draw(tree))
            milliseconds = 1000 * (time.process_time() - started) / REPEATS
            true = branches_of(tree, settings)
            shares = matched_events(branches_of(traced, settings), true, series)
            events.append([name, f"{(true.fork >= 0).sum():,}", *(f"{s:.0%}" for s in shares), f"{milliseconds:.0f}"])
            truth, read = growth_rules(tree, settings), growth_rules(traced, settings)
            direct.append([name, *differences(read, truth, truth)])
            cancelled.append([name, *differences(growth_rules(redrawn, settings), read, truth)])
    header = ["colony", *(rule.replace("_", " ") for rule in RULES)]
    print_table("Traced against true, %", header, direct)
    print_table("Forks", ["colony", "true forks", "found", "real", "right kind", "draw and trace, ms"], events)
    print_table("The true tree, drawn and traced, against the masks, traced, %", header, cancelled)


if __name__ == "__main__":
    main()
