"""What the scripts share: the real targets, a search that keeps no folder, and result tables."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import stdtrit

import brwfit
from brwfit.common.files import csv_text, write_atomic
from brwfit.model.built_in import built_in
from brwfit.observables.distance import Objective
from brwfit.observables.fitting import USUAL, measure_frame
from brwfit.observables.observer import FrameObserver
from brwfit.search.evaluate import Simulator
from brwfit.search.model_search import ModelSearch
from brwfit.search.pool import Pool
from brwfit.search.trials import Winner
from brwfit.study.parameters import resolved, space_of
from brwfit.study.settings import StudySettings

STUDIES = Path(__file__).resolve().parents[1] / "studies"
REPLICATE_SETS = {
    "trypanosome": "trypanosoma_kuhn/masks/*.tif",
    "yeast-50": "yeast_li2024/masks/AWRI50um_*.tif",
    "yeast-500": "yeast_li2024/masks/AWRI500um_*.tif",
}
ALFORD = "figure_panels/alford2020_swarms.jpg"
SINGLE_IMAGES = {
    "pseudomonas-2": ("pseudomonas_lu/Experiment_2.tif", None),
    "pseudomonas-3": ("pseudomonas_lu/Experiment_3.tif", None),
    **{f"alford-{plate}": (ALFORD, (x, 415, 345, 351)) for plate, x in enumerate((8, 361, 710, 1061), 1)},
}
STAND_IN = "synthetic-stand-in"
TARGETS = [*REPLICATE_SETS, *SINGLE_IMAGES, STAND_IN]


def parser_for(description: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)


def frames_of(name: str, colonies: Path) -> list[np.ndarray]:
    if name in REPLICATE_SETS:
        return [brwfit.measure(path).frame for path in sorted(colonies.glob(REPLICATE_SETS[name]))]
    if name == STAND_IN:
        return [brwfit.measure("colony_fig3a.png").frame]
    file, crop = SINGLE_IMAGES[name]
    return [brwfit.measure(colonies / file, crop=crop).frame]


def observed(frames: Sequence[np.ndarray]) -> np.ndarray:
    return USUAL.comparable(np.array([measure_frame(frame) for frame in frames]))


def new_search(family: str, targets: np.ndarray, **given: object) -> ModelSearch:
    model = built_in(family)
    settings = resolved(StudySettings.from_dict(given), [model])
    simulator = Simulator(model.within(settings.max_nodes), FrameObserver(settings.frame))
    return ModelSearch(simulator, space_of(settings, model), settings, Objective.of(targets))


def finish(search: ModelSearch, pool: Pool) -> Winner:
    """The same trials and winner as `brwfit search` gives with these settings."""
    trials = next(iter(search.settings.trials.values()))
    while len(search.trials) < trials:
        search.next_batch(pool, trials)
    return search.winner(pool)


def mean_and_interval(values: Sequence[float]) -> dict[str, float]:
    half_width = stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values))
    return {"mean": float(np.mean(values)), "half_width_95": float(half_width)}


def save_rows(path: Path, rows: Sequence[dict]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [[row.get(column) for column in columns] for row in rows]
    write_atomic(
        path, csv_text(columns, [[float(f"{c:.4g}") if isinstance(c, float) else c for c in r] for r in cells])
    )
