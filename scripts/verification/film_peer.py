"""Segment the same films with brwfit and with Cellects, and print a Markdown table of the last frames' overlap.

    python -m scripts.verification.film_peer PYTHON COLONIES OUT

PYTHON is the interpreter of an environment that has Cellects, and COLONIES holds the real films. *Found* is the share
of the reference that lies within `TOLERANCE` pixels of a result, and *real* that of the result so near the reference.
Cellects does not register frames, so the synthetic rigs stand still, and the roots are scaled and centred for it.
OUT keeps each film's frames, and a picture of its results side by side.
"""

import argparse
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw
from scipy import ndimage

from brwfit.data.experiment import read_experiment
from brwfit.data.frames.series import load_series
from brwfit.data.records import ColonyRecord, Frame
from brwfit.imaging.options import DigitizeOptions
from scripts.verification import film_rigs, independent_colonies
from scripts.verification.films import filmed, true_masks
from scripts.verification.tracing import print_table

TOLERANCE = 3
ROOT_TOLERANCE = 10  # The published tracings run beside the roots, and not on them.
SYNTHETIC = {"creeping": "dew", "fingers": "clean"}
SETTINGS = ("defaults", "frame by frame", "ridge filter")  # Those of cellects_driver.py, which cannot be imported here.


def record(name: str, images: list[Path]) -> ColonyRecord:
    frames = (Frame(image, 1.0 + number, DigitizeOptions(), image.name) for number, image in enumerate(images))
    return ColonyRecord(name, "", tuple(frames))


def traced_roots(folder: Path, image: Path) -> np.ndarray:
    lines = Image.new("1", Image.open(image).size)
    points = pd.read_csv(folder / "tracings.csv")
    for _, root in points[points.image == image.name].groupby("root"):
        ImageDraw.Draw(lines).line(list(zip(root.x_px, root.y_px, strict=True)), fill=1)
    return np.asarray(lines)


def films(real: Path, out: Path, seed: int) -> Iterator[tuple[ColonyRecord, np.ndarray | None]]:
    """Yield each film, with the reference for its last frame if there is one."""
    for name, rig in SYNTHETIC.items():
        (colony,) = read_experiment(independent_colonies.write(name, out, seed) / "series.csv")
        (film,) = read_experiment(filmed(colony, rig, out, seed))
        yield film, np.pad(true_masks(colony)[-1], film_rigs.MARGIN)
    for table in sorted((real / "roots").glob("plant*.csv")):
        (film,) = read_experiment(table)
        yield film, traced_roots(table.parent, film.frames[-1].image)
    kuhn = real / "trypanosoma_kuhn"
    published = np.asarray(Image.open(kuhn / "masks/Colony-1_mask.tif")) > 0
    yield record("trypanosome", [kuhn / f"Colony-1-{number}.tif" for number in (3, 2, 1)]), published
    yield record("physarum", [real / f"physarum/image{number}.tif" for number in range(1, 26)]), None
    yield record("cracks", sorted((real / "fractures").glob("*.jpg"))), None


def write_frames(film: ColonyRecord, folder: Path) -> None:
    """Write the frames for Cellects. Those with a centre are brought to the last frame's centre and pixel size."""
    folder.mkdir(parents=True, exist_ok=True)
    last = film.frames[-1]
    columns, rows = Image.open(last.image).size
    for number, frame in enumerate(film.frames):
        pixels = np.asarray(Image.open(frame.image).convert("RGB"))
        if frame.options.center:
            zoom = last.options.pixel_size / frame.options.pixel_size
            x, y = np.subtract(frame.options.center, zoom * np.array(last.options.center))
            shape = rows, columns, 3
            pixels = ndimage.affine_transform(
                pixels, np.diag([zoom, zoom, 1]), (y, x, 0), shape, order=1, mode="nearest"
            )
        Image.fromarray(pixels).save(folder / f"im{number:03}.tif")


def our_mask(film: ColonyRecord) -> np.ndarray:
    masks = []
    load_series(film, on_frame=lambda _, found: masks.append(found.mask))
    return masks[-1]


def overlap(mask: np.ndarray, reference: np.ndarray, tolerance: int) -> str:
    if not mask.any():
        return "nothing"
    found = (ndimage.distance_transform_edt(~mask)[reference] <= tolerance).mean()
    real = (ndimage.distance_transform_edt(~reference)[mask] <= tolerance).mean()
    return f"{found:.0%}, {real:.0%}"


def compared(film: ColonyRecord, reference: np.ndarray | None, folder: Path) -> list[str]:
    """Return a film's row, and draw its results. With no reference, Cellects is compared with brwfit."""
    ours = our_mask(film)
    files = [folder / f"{name}.npz" for name in SETTINGS]
    theirs = [np.load(file)["masks"][-1] if file.exists() else np.zeros_like(ours) for file in files]
    photograph = np.asarray(Image.open(film.frames[-1].image).convert("RGB"))
    panels = [np.where(mask[..., None], np.uint8([255, 0, 255]), photograph) for mask in (ours, *theirs)]
    Image.fromarray(np.hstack([photograph, *panels])).save(folder / "results.png")
    tolerance = ROOT_TOLERANCE if film.name.startswith("plant") else TOLERANCE
    if reference is None:
        return [film.name, "the reference", *(overlap(mask, ours, tolerance) for mask in theirs)]
    return [film.name, *(overlap(mask, reference, tolerance) for mask in (ours, *theirs))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("python", "colonies", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chosen = list(films(options.colonies, options.out, options.seed))
    folders = [options.out.resolve() / "cellects" / film.name for film, _ in chosen]
    for (film, _), folder in zip(chosen, folders, strict=True):
        write_frames(film, folder)
    subprocess.run([options.python, Path(__file__).with_name("cellects_driver.py"), *folders], check=True)
    rows = [compared(*pair, folder) for pair, folder in zip(chosen, folders, strict=True)]
    print_table("Found, real", ["film", "brwfit", *(f"Cellects, {name}" for name in SETTINGS)], rows)


if __name__ == "__main__":
    main()
