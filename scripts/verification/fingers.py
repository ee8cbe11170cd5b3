"""Compare how far the tips reach in the targets of a finished fit to a series, and in fresh runs of that fit.

    brwfit search --target COLONIES/trypanosoma_series/series.csv --out results/fingers
    python -m scripts.verification.fingers results/fingers

The runs are drawn at the targets' times and pixel size, and traced as they are.
"""

from pathlib import Path

import numpy as np

from brwfit.assays.growth.observers import recorded, tree_of
from brwfit.assays.growth.record import RECORD, TimedRecord
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.model.presets import read_params
from brwfit.model.walk.engine import grow
from brwfit.observables.tree.branches import branches_of
from scripts.fitting_tools import parser_for

RUNS = 48


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("study", type=Path)
    study = parser.parse_args().study
    record, params = TimedRecord.read(study / "targets" / RECORD), read_params(study / "best.toml")
    real = [Series.load(path).until(record.cut_time) for path in sorted(study.glob("targets/*.series.npz"))]
    runs = [recorded(grow(params, seed).to_lineage(), Recording.of(real[seed % len(real)])) for seed in range(RUNS)]
    for label, colonies in (("real", real), ("runs", runs)):
        trees = [branches_of(tree_of(colony), record.settings) for colony in colonies]
        reaches = [np.abs(tree.lineage.positions - tree.lineage.centre)[tree.last_node] for tree in trees]
        low, high = np.percentile(np.concatenate(reaches), [25, 75])
        within = np.mean([reach.std() for reach in reaches])
        forks = np.mean([np.count_nonzero(tree.fork >= 0) for tree in trees])
        print(f"{label}: the middle half of the tips lie at {low:.0f} to {high:.0f} {record.length_unit};", end=" ")
        print(f"in a colony, their standard deviation is {within:.0f}, and there are {forks:.1f} forks")


if __name__ == "__main__":
    main()
