"""From what the user names to the targets of a study."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.data.catalogue import STAND_IN, ReplicateSet, catalogue, image_path
from brwfit.data.experiment import is_experiment, named_after, read_experiment
from brwfit.data.images import expand_each
from brwfit.data.records import ColonyRecord, Frame
from brwfit.imaging.options import DigitizeOptions, options_for
from brwfit.io.tables.naming import distinct_names, name_key
from brwfit.io.tables.reading import is_table
from brwfit.io.trees.lineages import TracedColony, is_lineage, lineage_text, read_lineages
from brwfit.model.lineage import Lineage

MAX_TARGETS = 200
Colony = TypeVar("Colony", ColonyRecord, TracedColony)
Named = str | os.PathLike[str] | Array


@dataclass(frozen=True, eq=False)
class Source:
    """An image, a measured table, a lineage, or one colony of an experiment.

    `credit` is that of a catalogue set. `plain_name` is set where `name` was lengthened to tell it from a namesake.
    """

    name: str
    content: Path | Array | Lineage | ColonyRecord
    is_table: bool = False
    credit: str = ""
    warnings: tuple[str, ...] = ()
    plain_name: str = ""

    @property
    def is_timed(self) -> bool:
        if isinstance(self.content, Lineage):
            return self.content.time is not None
        return isinstance(self.content, ColonyRecord) and self.content.is_series

    def identity(self, options: DigitizeOptions) -> dict[str, object]:
        """What must be the same for a study to go on: the content, and how it is digitized."""
        content, chosen = self.content, {}
        if isinstance(content, ColonyRecord):
            checksum = _checksum_of_frames(content.frames)
        elif isinstance(content, Lineage):
            checksum = hashlib.sha256(lineage_text(content).encode()).hexdigest()
        elif isinstance(content, np.ndarray):
            checksum = hashlib.sha256(f"{content.shape}".encode() + content.tobytes()).hexdigest()
            chosen = _portable(options)
        else:
            checksum = _checksum(content)
            chosen = {} if self.is_table else _portable(options_for(content, options))
        return {"name": self.plain_name or self.name, "sha256": checksum, "digitize": chosen, "credit": self.credit}


def sources_of(
    named: Sequence[Named],
    progress: Progress | None = None,
    options: DigitizeOptions | None = None,
    condition: str | None = None,
) -> list[Source]:
    """A source for each array, catalogue name and file, each image in a folder or pattern, and each colony of a table.

    `options` are those of every image, and `condition` picks one of an experiment table's.
    """
    sets = catalogue()
    # A catalogue name means the table even beside a folder of that name; ./name means the folder.
    set_names = [item for item in named if isinstance(item, str) and item in sets]
    for name in set_names:
        if set_names.count(name) > 1:
            raise InputError(f"{name} is given twice, which would understate the noise; give it once")
    on_disk = [item for item in named if not isinstance(item, np.ndarray) and item not in set_names]
    files = iter(expand_each(on_disk, progress))

    sources: list[Source] = []
    paths: list[Path | None] = []
    for item in named:
        if isinstance(item, np.ndarray):
            sources.append(Source("array", item))
        elif item in set_names:
            sources.append(_catalogue_source(sets[os.fspath(item)]))
        else:
            for file in next(files):
                found = _file_sources(file, options, condition, progress or Progress())
                paths += [None] * (len(sources) - len(paths)) + [image_path(file)] * len(found)
                sources += found
    paths += [None] * (len(sources) - len(paths))
    sources = distinctly_named(sources, paths)
    if condition is not None and not any(isinstance(source.content, ColonyRecord | Lineage) for source in sources):
        raise InputError("a condition is asked for, but no target is an experiment table; leave it out")
    if len(sources) > MAX_TARGETS:
        raise InputError(f"{len(sources)} targets are past the limit of {MAX_TARGETS}; fit a sample of them")
    return sources


def distinctly_named(sources: Sequence[Source], paths: Sequence[Path | None]) -> list[Source]:
    """The sources, with their folders in their names where several share one. `paths` are the files that gave them."""
    files = [
        named_after(source.content, path) if path and isinstance(source.content, ColonyRecord) else path
        for source, path in zip(sources, paths, strict=True)
    ]
    names = distinct_names([source.name for source in sources], files)
    return [
        source if name == source.name else replace(source, name=name, plain_name=source.name)
        for source, name in zip(sources, names, strict=True)
    ]


def _catalogue_source(entry: ReplicateSet) -> Source:
    credit = f"{entry.organism}. {entry.credit} ({entry.licence})"
    return Source(entry.name, entry.table, is_table=True, credit=credit)


def _file_sources(
    name: str, options: DigitizeOptions | None, condition: str | None, progress: Progress
) -> list[Source]:
    path = image_path(name)
    if not path.exists():
        is_bare_word = not path.suffix and len(path.parts) == 1
        remedy = suggestion(path.name, [*catalogue(), STAND_IN]) if is_bare_word else "check the path"
        raise InputError(f"{name}: no such file, folder or catalogue name; {remedy}")
    if is_lineage(path):
        traced = read_lineages(path, options.pixel_size if options else None)
        return lineage_sources(path, _of_condition(path, traced, condition), is_whole_file=len(traced) == 1)
    if is_experiment(path, options):
        return colony_sources(_of_condition(path, read_experiment(path, options), condition), progress)
    return [Source(path.name, path, is_table=is_table(path))]


def _of_condition(path: Path, colonies: list[Colony], condition: str | None) -> list[Colony]:
    conditions = list(dict.fromkeys(colony.condition for colony in colonies))
    if condition is None and len(conditions) > 1:
        raise InputError(f"{path} has {len(conditions)} conditions; choose one, as with --condition {conditions[0]!r}")
    if condition is not None and condition not in conditions:
        condition = next((name for name in conditions if name_key(name) == name_key(condition)), condition)
    if condition is not None and condition not in conditions:
        remedy = suggestion(condition, conditions) if any(conditions) else "add a column named condition"
        raise InputError(f"{path} has no condition {condition!r}; {remedy}")
    return [colony for colony in colonies if condition in (None, colony.condition)]


def colony_sources(colonies: Sequence[ColonyRecord], progress: Progress) -> list[Source]:
    """The colonies of one condition as replicates. Where some are series, those that were seen once are left out."""
    series = [colony for colony in colonies if colony.is_series]
    once = [colony for colony in colonies if not colony.is_series]
    for colony in once if series else []:
        for warning in colony.warnings:
            progress.warn(warning)
        progress.warn(f"{colony.frames[0].label}: colony {colony.name} has one frame, so the fit leaves it out")
    if not series and len({colony.times for colony in once}) > 1:
        progress.warn(
            f"{once[0].frames[0].label}: the images have different times, yet each is taken as a colony of its own; "
            "for a series, give its rows one name in a column 'colony'"
        )
    return [Source(_title(colony.name), colony, warnings=colony.warnings) for colony in series or once]


def lineage_sources(path: Path, colonies: Sequence[TracedColony], is_whole_file: bool = False) -> list[Source]:
    """The traced colonies of one condition as replicates. A file's only colony goes by the file's name."""
    return [
        Source(path.name if is_whole_file else _title(colony.name), colony.lineage, warnings=colony.warnings)
        for colony in colonies
    ]


def _title(name: str) -> str:
    return f"colony {name}" if name.isdecimal() else name


def _portable(options: DigitizeOptions) -> dict[str, object]:
    """The options, with a mask's checksum in place of its path."""
    return options.to_dict() | ({"mask": _checksum(options.mask)} if options.mask else {})


def _checksum_of_frames(frames: Sequence[Frame]) -> str:
    files = {image: _checksum(image) for image in {frame.image for frame in frames}}
    described = [(files[f.image], f.time, _portable(options_for(f.image, f.options))) for f in frames]
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def _checksum(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
