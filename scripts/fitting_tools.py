"""What the scripts share: the real targets, a search that keeps no folder, and result tables."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

import brwfit
from brwfit.assays.objective import Objective
from brwfit.assays.shape.observer import FrameObserver
from brwfit.assays.shape.set_up import shared_layout
from brwfit.common.files import csv_text, write_atomic
from brwfit.imaging.plate import Layout
from brwfit.model.built_in import built_in
from brwfit.observables.shape.fitting import USUAL, measure_frame
from brwfit.search.evaluate import Simulator
from brwfit.search.method import Method
from brwfit.search.model_search import ModelSearch
from brwfit.search.response.emulator import bundled
from brwfit.search.runner import Runner
from brwfit.search.trials import Winner
from brwfit.search.workers.pool import Pool
from brwfit.study.parameters import emulator_for, resolved, space_of
from brwfit.study.settings import StudySettings

STUDIES = Path(__file__).resolve().parents[1] / "studies"
REPLICATE_SETS = {
    "trypanosome": "trypanosoma_kuhn/masks/*.tif",
    "yeast-50": "yeast_li2024/masks/AWRI50um_*.tif",
    "yeast-500": "yeast_li2024/masks/AWRI500um_*.tif",
}
FUNGUS = {"fungus": "podospora/*_12.0h.png"}  # Replicates too, but with no licence to bundle their table.
# The five plates that swarm: the wild type twice, and three restored mutants. They stand in for replicates.
SWARMS = {"swarms": "pseudomonas_alford/[15678]_*.png"}
ALFORD = "figure_panels/alford2020_swarms.jpg"
SINGLE_IMAGES = {
    "pseudomonas-wt": ("pseudomonas_alford/1_WT.png", None),
    "pseudomonas-2": ("pseudomonas_lu/Experiment_2.tif", None),
    "pseudomonas-3": ("pseudomonas_lu/Experiment_3.tif", None),
    **{f"alford-{plate}": (ALFORD, (x, 415, 345, 351)) for plate, x in enumerate((8, 361, 710, 1061), 1)},
}
# Three replicate plates of each layout, with the pixels of their inocula (model-labelled).
LAYOUTS = {
    "layout1": (
        "111,100 189,101 149,152",
        "109,101 188,101 149,153",
        "108,94 181,92 149,143",
    ),
    "layout3": (
        "60,93 72,117 90,163 131,174 183,145 171,178",
        "63,89 74,116 92,162 132,178 187,150 170,183",
        "64,96 76,125 92,170 135,182 189,154 176,186",
    ),
}
STAND_IN = "synthetic-stand-in"
TARGETS = [*REPLICATE_SETS, *FUNGUS, *SWARMS, *SINGLE_IMAGES, STAND_IN]


def parser_for(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)


@dataclass(frozen=True)
class Target:
    """Real colonies in the common frame, and how a search would measure its runs for them."""

    frames: list[np.ndarray]
    observer: FrameObserver
    layout: Layout


def load_target(name: str, colonies: Path) -> Target:
    if pattern := (REPLICATE_SETS | FUNGUS | SWARMS).get(name):
        measured = [brwfit.measure(path) for path in sorted(colonies.glob(pattern))]
    elif name in LAYOUTS:
        plates = sorted(colonies.glob(f"pseudomonas_inocula/{name}_*"))
        measured = [brwfit.measure(path, inocula=given) for path, given in zip(plates, LAYOUTS[name], strict=True)]
    elif name == STAND_IN:
        measured = [brwfit.measure("colony_fig3a.png")]
    else:
        file, crop = SINGLE_IMAGES[name]
        measured = [brwfit.measure(colonies / file, crop=crop)]
    frames = [measurement.frame for measurement in measured]
    observer = FrameObserver(len(frames[0]), keep_thin=any(measurement.kept_thin for measurement in measured))
    return Target(frames, observer, shared_layout({m["file"]: m.digitized.layout for m in measured}))


def frames_of(name: str, colonies: Path) -> list[np.ndarray]:
    return load_target(name, colonies).frames


def observed(frames: Sequence[np.ndarray]) -> np.ndarray:
    return USUAL.comparable(np.array([measure_frame(frame) for frame in frames]))


def new_search(
    pool: Pool, family: str, targets: np.ndarray, like: Target | None = None, emulated: bool = True, **given: object
) -> ModelSearch:
    """`like` gives the set-up, and the way in which runs are measured."""
    model = built_in(family)
    set_up = model.in_dish(like.layout) if like and like.layout else {}
    settings = resolved(StudySettings.from_dict(given), [model], {family: model.ranges | set_up})
    simulator = Simulator(model.within(settings.max_nodes), like.observer if like else FrameObserver(settings.frame))
    emulator = emulator_for(settings, model) if emulated else None
    method = Method(emulator=bundled(emulator) if emulator else None)
    runner = Runner(simulator, settings.seed, pool)
    return ModelSearch(runner, space_of(settings, model), settings, Objective.of(targets), method=method)


def finish(search: ModelSearch) -> Winner:
    """The same trials and winner as `brwfit search` gives with these settings."""
    trials = next(iter(search.settings.trials.values()))
    while len(search.trials) < trials:
        search.next_batch(trials)
    return search.winner()


def mean_and_interval(values: Sequence[float]) -> dict[str, float]:
    half_width = stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values))
    return {"mean": float(np.mean(values)), "half_width_95": float(half_width)}


def save_rows(path: Path, rows: Sequence[dict]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [[row.get(column) for column in columns] for row in rows]
    write_atomic(
        path, csv_text(columns, [[float(f"{c:.4g}") if isinstance(c, float) else c for c in r] for r in cells])
    )
