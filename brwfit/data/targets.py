"""From what the user names to the targets of a study."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, suggestion
from brwfit.data.catalogue import STAND_IN, catalogue, image_path
from brwfit.imaging.options import DigitizeOptions, options_for

IMAGE_SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".gif", ".webp", ".heic", ".heif"}
MAX_TARGETS = 200
Named = str | os.PathLike[str] | Array


@dataclass(frozen=True, eq=False)
class Source:
    """An image or a measured table. `credit` is that of a catalogue set."""

    name: str
    content: Path | Array
    is_table: bool = False
    credit: str = ""

    def identity(self, options: DigitizeOptions) -> dict[str, object]:
        """What must be the same for a study to go on: the content, and how it is digitized."""
        if isinstance(self.content, np.ndarray):
            checksum = hashlib.sha256(f"{self.content.shape}".encode() + self.content.tobytes()).hexdigest()
        else:
            checksum, options = _checksum(self.content), options_for(self.content, options)
        chosen = {} if self.is_table else options.to_dict()
        if options.mask and not self.is_table:
            chosen["mask"] = _checksum(options.mask)
        return {"name": self.name, "sha256": checksum, "digitize": chosen, "credit": self.credit}


def sources_of(named: Sequence[Named]) -> list[Source]:
    sources = [source for item in named for source in _expand(item)]
    if len(sources) > MAX_TARGETS:
        raise InputError(f"{len(sources)} targets are past the limit of {MAX_TARGETS}; fit a sample of them")
    paths = [source.content.resolve() for source in sources if isinstance(source.content, Path)]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"{path.name} is given twice, which would understate the noise; give it once")
    return sources


def images_in(folder: Path) -> list[Path]:
    images = sorted(p for p in folder.iterdir() if p.suffix.lower() in IMAGE_SUFFIXES and not p.name.startswith("."))
    if not images:
        raise InputError(f"{folder} holds no images; name a folder that does, or the files themselves")
    return images


def _expand(item: Named) -> list[Source]:
    if isinstance(item, np.ndarray):
        return [Source("array", item)]
    path, sets = image_path(os.fspath(item)), catalogue()
    # A catalogue name means the table even beside a folder of that name; ./name means the folder.
    if isinstance(item, str) and item in sets:
        entry = sets[item]
        return [Source(item, entry.table, True, f"{entry.organism}. {entry.credit} ({entry.licence})")]
    if path.is_dir():
        return [Source(image.name, image) for image in images_in(path)]
    if not path.exists():
        remedy = "check the path" if path.suffix or len(path.parts) > 1 else suggestion(path.name, [*sets, STAND_IN])
        raise InputError(f"{item}: no such file, folder or catalogue name; {remedy}")
    return [Source(path.name, path, is_table=path.suffix.lower() in (".csv", ".tsv"))]


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
