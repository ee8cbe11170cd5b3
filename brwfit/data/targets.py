"""From what the user names to the targets of a study."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.common.tables import is_table
from brwfit.data.catalogue import STAND_IN, ReplicateSet, catalogue, image_path
from brwfit.data.images import expand_each
from brwfit.imaging.options import DigitizeOptions, options_for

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
            checksum = _checksum(self.content)
            options = options_for(self.content, options)
        chosen = {} if self.is_table else options.to_dict()
        if options.mask and not self.is_table:
            chosen["mask"] = _checksum(options.mask)
        return {"name": self.name, "sha256": checksum, "digitize": chosen, "credit": self.credit}


def sources_of(named: Sequence[Named], progress: Progress | None = None) -> list[Source]:
    """A source for each array, catalogue name and file, and for each image in a folder or pattern."""
    sets = catalogue()
    # A catalogue name means the table even beside a folder of that name; ./name means the folder.
    set_names = [item for item in named if isinstance(item, str) and item in sets]
    for name in set_names:
        if set_names.count(name) > 1:
            raise InputError(f"{name} is given twice, which would understate the noise; give it once")
    on_disk = [item for item in named if not isinstance(item, np.ndarray) and item not in set_names]
    files = iter(expand_each(on_disk, progress))

    sources = []
    for item in named:
        if isinstance(item, np.ndarray):
            sources.append(Source("array", item))
        elif item in set_names:
            sources.append(_catalogue_source(sets[os.fspath(item)]))
        else:
            sources += [_file_source(file) for file in next(files)]
    if len(sources) > MAX_TARGETS:
        raise InputError(f"{len(sources)} targets are past the limit of {MAX_TARGETS}; fit a sample of them")
    return sources


def _catalogue_source(entry: ReplicateSet) -> Source:
    credit = f"{entry.organism}. {entry.credit} ({entry.licence})"
    return Source(entry.name, entry.table, is_table=True, credit=credit)


def _file_source(name: str) -> Source:
    path = image_path(name)
    if not path.exists():
        is_bare_word = not path.suffix and len(path.parts) == 1
        remedy = suggestion(path.name, [*catalogue(), STAND_IN]) if is_bare_word else "check the path"
        raise InputError(f"{name}: no such file, folder or catalogue name; {remedy}")
    return Source(path.name, path, is_table=is_table(path))


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
