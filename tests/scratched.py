"""A synthetic colony with a scratch that touches it, as a plate and as a film, with the masks that are right."""

import numpy as np
import tifffile
from PIL import Image

from drawn_scenes import photograph, radii, tree
from written_videos import write_video

SIDE, FRAMES = 240, 6
COLONY = tree(side=SIDE, radius=0.36, width=0.025)
STAGES = [COLONY & (radii(SIDE) < reach) for reach in np.linspace(0.09, 0.38, FRAMES)]
_ROWS, _COLUMNS = np.indices(COLONY.shape)
# It leaves the inoculum to the left, between two arms.
SCRATCH = (abs(_ROWS - 120) <= 2) & (_COLUMNS > 25) & (_COLUMNS < 110) & ~COLONY
ON_SCRATCH = 45 + 120j
FILM_KINDS = ("masks", "photographs", "stack", "video")


def save(path, pixels):
    path.parent.mkdir(exist_ok=True)
    Image.fromarray(pixels * np.uint8(255) if pixels.dtype == bool else pixels).save(path)
    return path


def plate(path, is_scratched=True):
    return save(path, photograph(COLONY | SCRATCH if is_scratched else COLONY))


def film(folder, kind, shifts=None):
    """Write the film, whose scratch appears with the second frame, and return what to name as its target."""
    masks = [stage | (SCRATCH & (number > 0)) for number, stage in enumerate(STAGES)]
    masks = [np.roll(mask, shift, (0, 1)) for mask, shift in zip(masks, shifts or [0] * FRAMES, strict=True)]
    frames = masks if kind == "masks" else [photograph(mask, dish=None, seed=seed) for seed, mask in enumerate(masks)]
    folder.mkdir(exist_ok=True)
    if kind == "stack":
        tifffile.imwrite(folder / "film.tif", np.array(frames), photometric="minisblack")
        return folder / "film.tif"
    if kind == "video":
        return write_video(folder / "film.mp4", frames, options={"crf": "10"})
    for number, frame in enumerate(frames):
        save(folder / f"frame{number}.png", frame)
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
