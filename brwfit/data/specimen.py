"""A `Specimen` is one colony as the user named it.

Making one digitizes nothing, so a stored study can check cheaply that its targets are unchanged.
"""

import hashlib
import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.text import escaped
from brwfit.data.measured_table import MeasuredTable
from brwfit.data.records import ColonyRecord, Frame
from brwfit.imaging.digitize import Digitized, digitize_named
from brwfit.imaging.film.recording import lineage_mask
from brwfit.imaging.options import DigitizeOptions, options_for
from brwfit.io.trees.lineages import lineage_text
from brwfit.model.lineage import Lineage

Identity = dict[str, Any]  # Its keys are name, sha256, digitize and credit, and masks if it has any.


@dataclass(frozen=True, eq=False)
class Specimen:
    """A specimen is a colony as an image, as frames or as a lineage. A measured table stands for all its colonies.

    Attributes
    ----------
    name : str
        The name under which it is shown.
    content : Path, ndarray, ColonyRecord, Lineage or MeasuredTable
    options : DigitizeOptions
        How its image is digitized. The frames of a `ColonyRecord` have their own.
    condition : str
        Its strain or treatment. It is empty unless a table gives one.
    file : Path or None
        The file that the user named, which may hold other specimens too.
    credit : str
        The source of a catalogue set.
    warnings : tuple of str
        What is doubtful in how it was listed or read.
    plain_name : str
        Its name before that was lengthened to tell it from a namesake, if it was.
    batch : str
        The day or the lot of agar that it shares with other colonies, if its table says.
    """

    name: str
    content: Path | Array | ColonyRecord | Lineage | MeasuredTable
    options: DigitizeOptions = field(default_factory=DigitizeOptions)
    condition: str = ""
    file: Path | None = None
    credit: str = ""
    warnings: tuple[str, ...] = ()
    plain_name: str = ""
    batch: str = ""

    @property
    def is_timed(self) -> bool:
        """Return whether it shows growth over time."""
        if isinstance(self.content, Lineage):
            return self.content.time is not None
        return len(self.frames) > 1

    @property
    def is_tree(self) -> bool:
        """Return whether it is a traced tree, or frames from which one can be traced."""
        return self.is_timed or isinstance(self.content, Lineage)

    @property
    def frames(self) -> tuple[Frame, ...]:
        """Return the frames that a table or a time-lapse file lists for it, in order of time."""
        return self.content.frames if isinstance(self.content, ColonyRecord) else ()

    def each_frame(self) -> list["Specimen"]:
        """Return a specimen for each of its frames, or itself if it lists none."""
        record = self.content
        if not isinstance(record, ColonyRecord):
            return [self]
        return [
            replace(self, name=str(frame.image), content=replace(record, frames=(frame,)), options=frame.options)
            for frame in record.frames
        ]

    def digitize(self) -> dict[str, Digitized]:
        """Find the colonies in its one image, by name. A lineage is drawn as a mask first."""
        content = self.content
        assert not isinstance(content, MeasuredTable)
        if isinstance(content, Lineage):
            return digitize_named(self.name, lineage_mask(content))
        if not isinstance(content, ColonyRecord):
            return digitize_named(self.name, content, self.options)
        (frame,) = content.frames
        with frame.naming_errors():
            return digitize_named(self.name, frame.image, frame.options)

    def identity(self) -> Identity:
        """Return what must stay the same for a study to go on: the content, and how it is digitized."""
        content, options = self.content, {}
        if isinstance(content, ColonyRecord):
            checksum = _checksum_of_frames(content)
        elif isinstance(content, Lineage):
            checksum = hashlib.sha256(lineage_text(content).encode()).hexdigest()
        elif isinstance(content, MeasuredTable):
            checksum = _checksum(content.path)
        elif isinstance(content, np.ndarray):
            checksum = hashlib.sha256(f"{content.shape}".encode() + content.tobytes()).hexdigest()
            options = _portable(self.options)
        else:
            checksum = _checksum(content)
            options = _portable(options_for(content, self.options))
        name, masks = self.plain_name or self.name, {escaped(str(mask)): _checksum(mask) for mask in self._masks()}
        identity = {"name": name, "sha256": checksum, "digitize": options, "credit": self.credit}
        return identity | ({"masks": masks} if masks else {})

    def _masks(self) -> list[Path]:
        """Return the files of the masks that were drawn or mended for it."""
        content, masks = self.content, []
        if isinstance(content, ColonyRecord):
            masks = [frame.all_options.mask for frame in content.frames]
            masks += [path for _, repair in content.repairs for path in repair.pictures]
        elif isinstance(content, Path):
            masks = [options_for(content, self.options).mask]
        return sorted({mask for mask in masks if mask})


def _portable(options: DigitizeOptions) -> dict[str, object]:
    """Return the options, with a mask's checksum in place of its path."""
    return options.to_dict() | ({"mask": _checksum(options.mask)} if options.mask else {})


def _checksum_of_frames(record: ColonyRecord) -> str:
    frames = record.frames
    files = {image: _checksum(image) for image in {frame.image for frame in frames}}
    described: list[tuple[object, ...]] = []
    for frame in frames:
        options = frame.all_options
        described.append((files[frame.image], frame.time, _portable(options)))
    for frame, repair in record.repairs:
        strokes = [path and _checksum(path) for path in (repair.erase, repair.paint)]
        described.append((frame.time, repair.center, *strokes))
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
