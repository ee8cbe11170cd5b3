"""Sorting what the user names for measuring into single images, colonies over time and lineages."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.catalogue import image_path
from brwfit.data.experiment import is_experiment, read_experiment
from brwfit.data.images import expand_each
from brwfit.data.lineages import TracedColony, is_lineage, read_lineages
from brwfit.data.records import ColonyRecord
from brwfit.data.stacks import UntimedStackError
from brwfit.imaging.options import DigitizeOptions


@dataclass(frozen=True, eq=False)
class BatchImage:
    """One image to measure.

    Attributes
    ----------
    name : str
        As the user typed it.
    content : Path or ndarray
    options : DigitizeOptions
    columns : dict
        Its `colony`, `condition` and `time_h`, as far as an experiment table gives them.
    """

    name: str
    content: Path | Array
    options: DigitizeOptions
    columns: dict[str, str | float] = field(default_factory=dict)


def sort_inputs(
    named: Sequence[str | os.PathLike[str] | Array], options: DigitizeOptions, progress: Progress
) -> list[BatchImage | ColonyRecord | TracedColony]:
    """In the order given: each single image, each colony that has several frames, and each traced colony."""
    files = iter(expand_each([item for item in named if isinstance(item, str | os.PathLike)], progress))
    found: list[BatchImage | ColonyRecord | TracedColony] = []
    for number, item in enumerate(named, 1):
        if isinstance(item, str | os.PathLike):
            for name in next(files):
                found += _contents(name, options, progress)
        else:
            found.append(BatchImage("array" if len(named) == 1 else f"array-{number}", item, options))
    return found


def frames_of(colony: ColonyRecord) -> list[BatchImage]:
    """Each frame of a colony as an image of its own."""
    images = []
    for frame in colony.frames:
        columns = {"colony": colony.name, "condition": colony.condition or None, "time_h": frame.time}
        known = {name: value for name, value in columns.items() if value is not None}
        images.append(BatchImage(str(frame.image), frame.image, frame.options, known))
    return images


def _contents(
    name: str, options: DigitizeOptions, progress: Progress
) -> list[BatchImage | ColonyRecord | TracedColony]:
    path = image_path(name)
    try:
        is_traced = is_lineage(path)
        is_listing = not is_traced and is_experiment(path, options)
    except (InputError, OSError):  # Measuring it as an image will say what is wrong, and go on to the next.
        is_traced = is_listing = False
    if is_traced:
        return [*read_lineages(path, options.pixel_size)]
    try:
        colonies = read_experiment(path, options) if is_listing else []
    except UntimedStackError as error:
        if error.image != path:
            raise
        progress.warn(str(error))
        colonies = []
    if not colonies:
        return [BatchImage(name, path, options)]
    return [colony if colony.is_series else frames_of(colony)[0] for colony in colonies]
