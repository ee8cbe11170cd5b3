"""This module tells the pictures that brwfit wrote from the photographs among which they lie."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from PIL import Image

from brwfit.common.errors import InputError
from brwfit.common.png import is_own_mask
from brwfit.common.text import file_stem
from brwfit.data.repairs.saved import read_repairs
from brwfit.imaging.options import options_for

_OVERLAY = re.compile(r".+\.overlay\.(png|jpg)")
_STUDY_PICTURE = re.compile(r"\d{3,}\.frame\.png")
_STUDY_MASK = re.compile(r"\d{3,}\.mask\.png")
_SIMULATION_PICTURE = re.compile(r"run-\d{3,}\.(plot\.png|gif)|grid\.png")
_SERIES_PICTURE = re.compile(r"(?P<stem>.+)\.((arrival|tree|curves|branches)\.png|movie\.(webp|gif|mp4))")
# `measure --masks` numbers the images that share a name, and the colonies that share an image.
_MASK_STEM = re.compile(r"(?P<stem>.+?)(-(?P<namesake>\d+))?(?P<colony>\.colony-\d+)?")
_UNREADABLE = (OSError, ValueError, Image.DecompressionBombError)


def is_illustration(path: Path) -> bool:
    """Return whether this is an overlay, a plot or another picture that brwfit draws for the eye alone."""
    if _SIMULATION_PICTURE.fullmatch(path.name):
        return path.with_name("params.toml").is_file()
    if _STUDY_PICTURE.fullmatch(path.name):
        return path.with_name("measurements.csv").is_file()
    if parts := _SERIES_PICTURE.fullmatch(path.name):
        return path.with_name(f"{parts['stem']}.lineage.csv").is_file()
    return bool(_OVERLAY.fullmatch(path.name))


def masks_of_others(images: Sequence[Path]) -> set[Path]:
    """Return those of `images` that are masks of the others. A mask whose photograph is not among them is a plate."""
    by_stem: dict[str, list[Path]] = defaultdict(list)
    for image in images:
        by_stem[file_stem(image.stem).casefold()].append(image)
    masks = {image for image in images if any(_is_mask_of(image, other) for other in _namesakes(image, by_stem))}

    named_in_options = {mask for image in images for mask in _saved_masks(image)}
    masks.update(image for image in images if image.resolve() in named_in_options)

    of_studies = {image for image in images if _is_study_mask(image)}
    return masks | of_studies if len(of_studies) < len(images) else masks


def _namesakes(mask: Path, by_stem: dict[str, list[Path]]) -> list[Path]:
    """Return the images whose mask `measure --masks` may have given this name."""
    parts = _MASK_STEM.fullmatch(mask.stem.casefold())
    if mask.suffix != ".png" or parts is None:
        return []
    others = list(by_stem.get(parts.string.removesuffix(parts["colony"] or ""), []))
    if parts["namesake"] and len(by_stem.get(parts["stem"], [])) >= int(parts["namesake"]) >= 2:
        others += by_stem[parts["stem"]]
    return [other for other in others if other != mask]


def _is_mask_of(mask: Path, image: Path) -> bool:
    if not is_own_mask(mask):
        return False
    # Two masks of one name, in two folders, are two plates.
    if image.name == mask.name and is_own_mask(image):
        return False
    try:
        with Image.open(mask) as first, Image.open(image) as second:
            return sorted(first.size) == sorted(second.size)  # The mask is upright, and the image may not be.
    except _UNREADABLE:
        return True  # Pillow does not open every microscope's TIFF, so the name has to do.


def _saved_masks(image: Path) -> set[Path]:
    """Return the masks that an image's options and repairs name."""
    with suppress(InputError):  # Bad options are reported when the image is read.
        repaired = [path for repair in read_repairs(image) for path in repair.pictures]
        return {mask.resolve() for mask in (options_for(image).mask, *repaired) if mask} - {image.resolve()}
    return set()


def _is_study_mask(path: Path) -> bool:
    return bool(_STUDY_MASK.fullmatch(path.name)) and path.with_name("measurements.csv").is_file()
