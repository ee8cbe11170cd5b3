"""Score the masks of single photographs with thin branches, with and without the ridge filter.

    python -m scripts.verification.faint_branches [--seed S]

The photographs are the roots of the shared folder, against their published tracings, and a synthetic colony whose
branches taper to one pixel, on the rigs of `film_rigs.py`. "Found" is the share of the true centre lines near the
mask, and "true" is the share of the mask's centre lines near a true branch. Leaves count against the latter.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw
from skimage.morphology import skeletonize

from brwfit.common.arrays import Array, Mask
from brwfit.common.doubts import doubts_among
from brwfit.imaging.digitize import digitize
from brwfit.imaging.raster import dilate
from scripts.verification.film_rigs import MARGIN, RIGS, photographs

ROOTS = Path(__file__).resolve().parents[3] / "shared" / "colonies" / "roots"
SIDE = 640
Case = tuple[str, Array, Mask, int]  # A name, a photograph, its true branches, and the pixels that count as near.


def roots(folder: Path) -> Iterator[Case]:
    for name, points in pd.read_csv(folder / "tracings.csv").groupby("image"):
        with Image.open(folder / str(name)) as image:
            traced = Image.new("L", image.size)
            for _, root in points.groupby("root"):
                ImageDraw.Draw(traced).line(list(zip(root.x_px, root.y_px, strict=True)), 1)
            yield str(name), np.array(image), np.array(traced) > 0, 5


def tapering_colony(rng: np.random.Generator) -> Mask:
    """Draw a core with arms that bend, and that become thinner at each fork."""
    image = Image.new("L", (SIDE, SIDE))
    pen, middle = ImageDraw.Draw(image), SIDE / 2 * (1 + 1j)
    pen.circle((middle.real, middle.imag), 30, 1)
    tips = [(middle, heading) for heading in 2 * np.pi * (np.arange(7) + rng.uniform(0, 0.5, 7)) / 7]
    for width in (7, 3, 1):
        forks = []
        for start, heading in tips:
            headings = heading + rng.normal(0, 0.07, 10).cumsum()
            path = np.append(start, start + (rng.uniform(7, 10) * np.exp(1j * headings)).cumsum())
            pen.line(list(zip(path.real, path.imag, strict=True)), 1, width, joint="curve")
            forks += [(path[-1], headings[-1] + turn) for turn in (-0.35, 0.35)]
        tips = forks
    return np.array(image) > 0


def rigs(seed: int) -> Iterator[Case]:
    colony = tapering_colony(np.random.default_rng(seed))
    for name, rig in RIGS.items():
        if name not in ("hand-held", "wet-lid"):  # Held still, these are the same as "drifting".
            _, image = photographs([colony, colony], 2, replace(rig, drift=0, dropped=False), seed)
            yield f"synthetic, {name}", np.array(image), np.pad(colony, MARGIN), 2


def scores(pixels: Array, truth: Mask, near: int) -> str:
    digitized = digitize(pixels)
    found = dilate(digitized.mask, near)[skeletonize(truth)].mean()
    true = dilate(truth, near + 1)[skeletonize(digitized.mask)].mean()
    return f"{found:.0%} | {true:.0%} | {'yes' if doubts_among(digitized.warnings) else 'no'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--roots", type=Path, default=ROOTS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print("| photograph | threshold: found | true | doubtful | with ridges: found | true | doubtful |")
    print("|---" * 7 + "|")
    for name, *case in (*(roots(options.roots) if options.roots.is_dir() else ()), *rigs(options.seed)):
        with patch("brwfit.imaging.photo.segment.with_faint_branches", lambda colony: colony):
            plain = scores(*case)
        print(f"| {name} | {plain} | {scores(*case)} |", flush=True)


if __name__ == "__main__":
    main()
