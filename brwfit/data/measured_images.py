"""What a batch keeps of each image is a few kilobytes of plain values. It stores them, to measure only what changes."""

import base64
import hashlib
import io
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.common.files import read_json, write_json
from brwfit.common.settings import Settings
from brwfit.common.versions import versions
from brwfit.data.specimen import Specimen
from brwfit.imaging.thumbnail import Thumbnail

FORMAT_VERSION = 1


class MeasuredColony(Settings):
    """This is one colony of a batch.

    Attributes
    ----------
    record : dict
        It comes from `Measurement.to_dict`.
    suffix : str
        It follows the image's name, as "#2" does for the second of several colonies.
    thumbnail : Thumbnail or None
    silhouette : str
        A small copy of its mask, as PNG in Base64.
    files : dict of str
        The checksum of each kind of file that was written for it.
    """

    record: dict[str, Any]
    suffix: str = ""
    thumbnail: Thumbnail | None = None
    silhouette: str
    files: dict[str, str]

    @property
    def small_mask(self) -> Mask:
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(self.silhouette)), formats=["PNG"])) > 0


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def entry_for(folder: Path, image: Specimen, frame_size: int) -> Path | None:
    """Return where an image's colonies are stored, or None if it cannot be read.

    The file is named for all that the numbers depend on: the pixels, the options, any mask and the versions.
    """
    with suppress(InputError):
        identity = image.identity()
        described = [identity["sha256"], identity["digitize"], frame_size, versions()]
        return folder / f"{checksum(json.dumps(described, sort_keys=True).encode())[:32]}.json"
    return None


def read_entry(path: Path) -> list[MeasuredColony]:
    """Return the colonies that are stored in a file. There are none if it is missing or damaged."""
    with suppress(InputError, KeyError, TypeError):
        return [MeasuredColony.from_dict(colony) for colony in read_json(path, FORMAT_VERSION)["colonies"]]
    return []


def write_entry(path: Path, colonies: list[MeasuredColony]) -> None:
    write_json(path, {"format_version": FORMAT_VERSION, "colonies": [colony.model_dump() for colony in colonies]})
