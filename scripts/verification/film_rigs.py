"""Film a series of masks as a camera would, with a rig's faults. It shares no code with brwfit.

    python -m scripts.verification.film_rigs SERIES.csv OUT [RIG ...] [--seed S]

SERIES.csv lists the masks of one colony, with the columns image, time_h and pixel_size. For each rig this writes
OUT/RIG/ with a photograph for each mask, and a series.csv. Brightness runs from 0 to 1, and lengths are in pixels.
"""

import argparse
import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, PngImagePlugin
from scipy import ndimage

MARGIN = 40  # Pixels of agar round the masks.


@dataclass(frozen=True)
class Rig:
    agar: float = 0.6  # Its brightness.
    contrast: float = -0.3  # What a wide branch adds to it, before the blur.
    blur: float = 0.9  # Standard deviation.
    noise: float = 0.008
    quality: int = 90  # Of the JPEG compression.
    uneven: float = 0.25  # The share by which the light falls across the image.
    grain: float = 0.0  # Standard deviation of the agar's own texture.
    dust: int = 0  # Specks for each million pixels.
    drift: float = 0.0  # Standard deviation of each frame's shift.
    turn: float = 0.0  # The same of its turn, in degrees.
    zoom: float = 0.0  # The same of its zoom, as a share.
    flicker: float = 0.0  # The same of its exposure, and of the slope of its light.
    focus: float = 0.0  # The most blur that a frame has in addition.
    dew: int = 0  # Drops for each million pixels. Each forms at some time, and half of them dry again.
    scratch: bool = False
    rim: bool = False
    dropped: bool = False  # Whether one frame is black.
    warp: float = 0.0  # Standard deviation of a smooth distortion that differs in each frame, as under a wet lid.


DRIFTING = Rig(grain=0.01, dust=60, drift=6)
READABLE = {
    "clean": Rig(),
    "dew": Rig(dew=40),
    "drifting": DRIFTING,
    "hand-held": replace(DRIFTING, turn=2, zoom=0.02, flicker=0.1, focus=0.5),
    "cluttered": replace(DRIFTING, drift=1, scratch=True, rim=True, dropped=True, flicker=0.05),
    "dark-field": Rig(agar=0.1, contrast=0.5, noise=0.015, dust=60, drift=2, focus=0.6, quality=75),
    "faint": Rig(contrast=-0.12, noise=0.006, grain=0.015, dust=30, drift=2),
}
UNREADABLE = {
    "noisy": replace(DRIFTING, contrast=-0.1, noise=0.025),
    "blurred": replace(DRIFTING, blur=4),
    "wet-lid": replace(DRIFTING, warp=6),
    "compressed": replace(DRIFTING, contrast=-0.12, quality=12),
}
RIGS = READABLE | UNREADABLE


def marks(rig: Rig, shape: tuple[int, int], random: np.random.Generator) -> np.ndarray:
    """Return the dust, scratch and rim, from 0 to 1."""
    rows, columns = shape
    image = Image.new("F", (columns, rows))
    pen = ImageDraw.Draw(image)
    for _ in range(round(rig.dust * rows * columns / 1e6)):
        x, y, radius = random.uniform(0, columns), random.uniform(0, rows), random.uniform(0.7, 3)
        pen.ellipse((x - radius, y - radius, x + radius, y + radius), fill=random.uniform(0.3, 1))
    if rig.scratch:
        pen.line((0.1 * columns, random.uniform(0.2, 0.3) * rows, 0.9 * columns, 0.4 * rows), fill=0.6, width=2)
    if rig.rim:
        pen.ellipse((-0.05 * columns, -0.05 * rows, 1.05 * columns, 1.05 * rows), outline=1.0, width=9)
    return np.asarray(image)


def dew(drops: np.ndarray, shape: tuple[int, int], progress: float) -> np.ndarray:
    """Return the drops that are there after a share of the film, as rings with paler middles."""
    image = Image.new("F", shape[::-1])
    pen = ImageDraw.Draw(image)
    for across, down, size, forms, lasts in drops:
        if forms <= progress and (lasts > 0.5 or progress < forms + lasts):
            x, y, radius = across * shape[1], down * shape[0], 3 + 7 * size
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), fill=0.15, outline=0.45, width=2)
    return np.asarray(image)


def moved(scene: np.ndarray, rig: Rig, random: np.random.Generator) -> np.ndarray:
    """Return the scene as a camera sees it that has shifted, turned and zoomed."""
    if not (rig.drift or rig.turn or rig.zoom or rig.warp):
        return scene
    middle = complex(*scene.shape[::-1]) / 2
    factor = np.exp(random.normal(0, rig.zoom) + 1j * math.radians(random.normal(0, rig.turn)))
    shift = middle * (1 - factor) + complex(*random.normal(0, rig.drift, 2))
    if not rig.warp:
        matrix = factor.real, -factor.imag, shift.real, factor.imag, factor.real, shift.imag
        image = Image.fromarray(scene.astype(np.float32))
        affine, bilinear = Image.Transform.AFFINE, Image.Resampling.BILINEAR
        return np.asarray(image.transform(image.size, affine, matrix, bilinear, fillcolor=rig.agar))
    rows, columns = np.indices(scene.shape, sparse=True)
    points = (columns + 1j * rows) * factor + shift
    for direction in (1, 1j):
        knots = Image.fromarray(random.normal(0, rig.warp, (8, 8)).astype(np.float32))
        points += direction * np.asarray(knots.resize(scene.shape[::-1], Image.Resampling.BICUBIC))
    return ndimage.map_coordinates(scene, [points.imag, points.real], order=1, mode="reflect")


def photographs(masks: Iterable[np.ndarray], count: int, rig: Rig, seed: int = 0) -> Iterator[Image.Image]:
    """Yield an 8-bit photograph of each of `count` masks."""
    random = np.random.default_rng(seed)
    for number, bare in enumerate(masks):
        mask = np.pad(bare > 0, MARGIN)
        if number == 0:
            texture = ndimage.gaussian_filter(random.standard_normal(mask.shape, np.float32), 1.5)
            agar = rig.agar + rig.grain * texture / texture.std() + rig.contrast * marks(rig, mask.shape, random)
            drops = random.uniform(size=(round(rig.dew * mask.size / 1e6), 5))
            down, across = np.ix_(*(np.linspace(-1, 1, side, dtype=np.float32) for side in mask.shape))
        scene = agar + rig.contrast * (mask + dew(drops, mask.shape, number / (count - 1)))
        scene = ndimage.gaussian_filter(scene, rig.blur + random.uniform(0, rig.focus))
        exposure, slope = random.normal(0, rig.flicker, 2).tolist()
        light = 1 + exposure + slope * down / 2 - rig.uneven * (across / 2 + (across**2 + down**2) / 4)
        if rig.dropped and number == count // 2:
            light = 0 * light
        seen = moved(scene, rig, random) * light + rig.noise * random.standard_normal(mask.shape, np.float32)
        compressed = io.BytesIO()
        Image.fromarray((255 * seen.clip(0, 1)).round().astype(np.uint8)).save(compressed, "JPEG", quality=rig.quality)
        yield Image.open(compressed)


def write(
    masks: Iterable[np.ndarray], times: Sequence[float], pixel_size: float, rig: Rig, folder: Path, seed: int = 0
) -> Path:
    """Write a film's frames and its experiment table, and return the table's path."""
    folder.mkdir(parents=True, exist_ok=True)
    label = PngImagePlugin.PngInfo()
    label.add_text("Description", "Synthetic colony; not a photograph")
    label.add_text("brwfit", "synthetic")
    with (folder / "series.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["image", "colony", "time_h", "pixel_size"])
        for number, (time, image) in enumerate(zip(times, photographs(masks, len(times), rig, seed), strict=True)):
            image.save(folder / f"synthetic-{number:03}.png", pnginfo=label, compress_level=1)
            table.writerow([f"synthetic-{number:03}.png", f"synthetic-{folder.name}", time, pixel_size])
    return folder / "series.csv"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("series", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("rigs", nargs="*", metavar="RIG", help=f"any of {', '.join(RIGS)} (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if set(options.rigs) - set(RIGS):
        parser.error(f"give rigs from {', '.join(RIGS)}")
    with options.series.open(newline="") as file:
        rows = list(csv.DictReader(file))
    times, pixel_size = [float(row["time_h"]) for row in rows], float(rows[0]["pixel_size"])
    for name in options.rigs or RIGS:
        masks = (np.asarray(Image.open(options.series.parent / row["image"]).convert("L")) for row in rows)
        print(write(masks, times, pixel_size, RIGS[name], options.out / name, options.seed))


if __name__ == "__main__":
    main()
