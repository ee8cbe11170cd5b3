"""Compare brwfit's masks with those of the photographs' authors, and time a 50-megapixel photograph.

Exits with 1 if the median IoU is below 0.90, any IoU is below 0.80, or the large photograph takes more
than 15 s or 2 GB.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from PIL import Image

import brwfit
from brwfit.common.arrays import Mask
from brwfit.imaging.digitize import digitize
from brwfit.imaging.overlay import overlay

ROOT = Path(__file__).resolve().parents[2]
LARGE_SIZE = (8660, 5774)


def photographs_with_masks(colonies: Path) -> Iterator[tuple[Path, Mask]]:
    """The masks are read with Pillow alone; the colony is black in all of them."""
    pairs = [(path, path.stem) for path in sorted(colonies.glob("yeast_li2024/*.tif"))]
    pairs += [(path, path.stem[:-2]) for path in sorted(colonies.glob("trypanosoma_kuhn/*-1.tif"))]
    for path, name in pairs:
        with Image.open(path.parent / "masks" / f"{name}_mask.tif") as image:
            yield path, np.asarray(image.convert("L")) < 128


def iou_outside_core(mask: Mask, truth: Mask) -> float:
    """Intersection over union outside the largest disc about the centroid that fits in `truth`."""
    rows, columns = np.indices(truth.shape)
    distance = np.hypot(rows - rows[truth].mean(), columns - columns[truth].mean())
    outside = distance >= distance[~truth].min()
    return float((mask & truth)[outside].sum() / (mask | truth)[outside].sum())


def check_accuracy(colonies: Path, overlays: Path | None) -> bool:
    print("| photograph | IoU outside the core |\n|---|---|")
    scores = []
    for path, truth in photographs_with_masks(colonies):
        digitized = digitize(path)
        scores.append(iou_outside_core(digitized.mask, truth))
        print(f"| {path.stem} | {scores[-1]:.3f} |")
        if overlays is not None:
            overlays.mkdir(parents=True, exist_ok=True)
            Image.fromarray(overlay(digitized)).save(overlays / f"{path.stem}.png")
    print(f"median {np.median(scores):.3f}, least {min(scores):.3f}")
    return bool(np.median(scores) >= 0.9 and min(scores) >= 0.8)


def write_large_photograph(path: Path) -> None:
    """The stand-in enlarged, tinted and given fresh noise, as a camera's JPEG."""
    width, height = LARGE_SIZE
    with Image.open(ROOT / "targets" / "colony_fig3a.png") as image:
        square = np.asarray(image.resize((height, height), Image.Resampling.BICUBIC))
    gray = np.pad(square, ((0, 0), ((width - height) // 2,) * 2), mode="edge")
    rng = np.random.default_rng(0)
    colours = [
        (gray * np.float32(tint)).astype("u1") + rng.integers(12, size=gray.shape, dtype="u1")
        for tint in (0.9, 0.85, 0.6)
    ]
    Image.fromarray(np.dstack(colours)).save(path, quality=90)


def cost_of_measuring(path: Path) -> tuple[float, float]:
    """Seconds, and this process's peak memory in GB."""
    import resource  # Windows has none, and the rest of this script works there.

    start = time.perf_counter()
    found = brwfit.measure(path)
    found.to_dict()
    overlay(found.digitized)
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def check_cost() -> bool:
    # A fresh process for each step, so that the peak is that of measuring alone.
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder) / "large.jpg"
        pool.submit(write_large_photograph, path).result()
        seconds, gigabytes = pool.submit(cost_of_measuring, path).result()
    print(f"50-megapixel colour JPEG: {seconds:.1f} s, peak memory {gigabytes:.2f} GB")
    return seconds < 15 and gigabytes < 2


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--colonies", type=Path, default=ROOT.parent / "shared" / "colonies")
    parser.add_argument("--overlays", type=Path, help="a folder to write the overlays to")
    parser.add_argument("--only", choices=("accuracy", "cost"))
    arguments = parser.parse_args()
    if arguments.only != "cost" and not any(arguments.colonies.glob("*/masks")):
        parser.error(f"{arguments.colonies} holds no photographs with masks; give --colonies, or --only cost")
    is_cheap = arguments.only == "accuracy" or check_cost()
    is_accurate = arguments.only == "cost" or check_accuracy(arguments.colonies, arguments.overlays)
    return 0 if is_cheap and is_accurate else 1


if __name__ == "__main__":
    sys.exit(main())
