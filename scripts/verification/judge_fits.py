"""Ask a pretrained image network whether fitted colonies look like the real ones.

    python -m scripts.verification.fits COLONIES
    python -m scripts.verification.judge_fits COLONIES results/lineups/*.toml [--network NAME]

It needs `pip install torch transformers`, and downloads the network. Each parameter file is named TARGET-SEED.toml.
Rows are merged into studies/judge.csv. The network only judges: it is never part of a search.

Every mask is in the common frame, white on black. The grain of an edge comes from the camera and not from growth, so
real and simulated masks are smoothed alike, by a Gaussian of a quarter of the real branches' width, and cut at half
height. The distance between two masks is 1 − the cosine of their features.
A replicate set was fitted on every other colony, and is judged on the rest:

    ratio     mean distance from a run to a held-out colony, over that from a fitted colony to a held-out one
    spread    mean distance between two runs, over that between two real colonies
    accuracy  how often a colony's nearest neighbour is of its own kind, real or simulated; 0.5 is chance
    reach     the runs' `tip_reach_spread` over that of all the real colonies, which needs no network

A single image has no replicates, so its turned and mirrored copies stand in for them. They are more alike than
replicates would be, so its ratio compares two fits with each other, and 1 is out of reach.
"""

import csv
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist, pdist

from brwfit.imaging.drawing import render
from brwfit.model.params import Params
from brwfit.model.presets import read_params
from brwfit.model.walk.engine import grow
from brwfit.observables.shape.geometry import Shape
from brwfit.observables.shape.variety import tip_reach_spread
from brwfit.observables.shape.widths import branch_width
from scripts.fitting_tools import STUDIES, Target, load_target, parser_for, save_rows

RUNS = 32
SMOOTHING = 0.25  # The standard deviation of the Gaussian, in widths of the real branches.
DRAWS = 200  # Of the neighbours among which the nearest is sought.
_DRAWN_SIDE = 1024  # Pixels of the mask of a run, as `brwfit.render` draws it, before it is framed like a real one.
_SIDE = 224  # Pixels, as the networks were trained.
_IMAGENET_MEAN, _IMAGENET_SD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


class Network:
    """The pooled last layer of an image model from the Hugging Face hub."""

    def __init__(self, name: str) -> None:
        from transformers import AutoModel

        self._model = AutoModel.from_pretrained(name).eval()

    def features(self, frames: Sequence[np.ndarray]) -> np.ndarray:
        import torch

        masks = torch.from_numpy(np.array(frames, np.float32))[:, None]
        images = torch.nn.functional.interpolate(masks, _SIDE, mode="bilinear", antialias=True)
        images = (images - torch.tensor(_IMAGENET_MEAN)[:, None, None]) / torch.tensor(_IMAGENET_SD)[:, None, None]
        with torch.inference_mode():
            pooled = [self._model(pixel_values=batch).pooler_output.flatten(1) for batch in images.split(4)]
        return torch.cat(pooled).numpy()


def mean_of(measure: Callable[[Shape], float], frames: Sequence[np.ndarray]) -> float:
    return float(np.nanmean([measure(Shape.of_frame(frame)) for frame in frames]))


def smoothed(frames: Sequence[np.ndarray], pixels: float) -> list[np.ndarray]:
    return [ndimage.gaussian_filter(frame.astype(np.float32), pixels) > 0.5 for frame in frames]


def turned_copies(frame: np.ndarray) -> list[np.ndarray]:
    """Eight, ordered so that every other one is mirrored."""
    return [np.rot90(side, turns) for turns in range(4) for side in (frame, frame.T)]


def nearest_neighbour_accuracy(runs: np.ndarray, real: np.ndarray, held_out: Sequence[int]) -> float:
    """Each colony is offered as many real neighbours as simulated ones, so that chance is exactly 0.5."""
    rng = np.random.default_rng(0)
    count = min(len(real), len(runs)) - 1

    def share_right(own: np.ndarray, other: np.ndarray, asked: Sequence[int]) -> float:
        right = []
        for row in asked:
            to_own = np.delete(cdist(own[[row]], own, "cosine")[0], row)
            to_other = cdist(own[[row]], other, "cosine")[0]
            for _ in range(DRAWS):
                right.append(rng.permutation(to_own)[:count].min() < rng.permutation(to_other)[:count].min())
        return float(np.mean(right))

    return (share_right(real, runs, held_out) + share_right(runs, real, range(len(runs)))) / 2


def judged(runs: np.ndarray, real: np.ndarray, has_replicates: bool) -> dict[str, float]:
    """`runs` and `real` have a row of features for each colony."""
    fitted, held_out = real[::2], real[1::2]
    distance = float(cdist(runs, held_out, "cosine").mean())
    row = {"distance": distance, "ratio": distance / float(cdist(fitted, held_out, "cosine").mean())}
    row["spread"] = float(pdist(runs, "cosine").mean() / pdist(real, "cosine").mean())
    if has_replicates:
        row["accuracy"] = nearest_neighbour_accuracy(runs, real, range(1, len(real), 2))
    return row


class Judge:
    """It holds the features of one target's real colonies."""

    def __init__(self, network: Network, target: Target) -> None:
        self._network, self._target = network, target
        self._has_replicates = len(target.frames) > 1
        self._smoothing = SMOOTHING * mean_of(branch_width, target.frames)
        self._real = self._features(target.frames if self._has_replicates else turned_copies(target.frames[0]))

    def scores(self, params: Params) -> dict[str, float]:
        runs = [self._target.observer.frame(render(grow(params, run), _DRAWN_SIDE)) for run in range(RUNS)]
        reach = mean_of(tip_reach_spread, runs) / mean_of(tip_reach_spread, self._target.frames)
        return judged(self._features(runs), self._real, self._has_replicates) | {"reach": reach}

    def _features(self, frames: Sequence[np.ndarray]) -> np.ndarray:
        return self._network.features(smoothed(frames, self._smoothing))


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("colonies", type=Path)
    parser.add_argument("fits", type=Path, nargs="+")
    parser.add_argument("--network", default="microsoft/resnet-50")
    options, table = parser.parse_args(), STUDIES / "judge.csv"
    earlier = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines())) if table.exists() else []
    rows = {(row["network"], row["target"], int(row["seed"])): row for row in earlier}
    network = Network(options.network)
    judges: dict[str, Judge] = {}
    for path in options.fits:
        name, _, seed = path.stem.rpartition("-")
        if name not in judges:
            judges[name] = Judge(network, load_target(name, options.colonies))
        key = (options.network, name, int(seed))
        rows[key] = dict(zip(("network", "target", "seed"), key, strict=True))
        rows[key] |= judges[name].scores(read_params(path))
        print(rows[key], flush=True)
        save_rows(table, [rows[key] for key in sorted(rows)])


if __name__ == "__main__":
    main()
