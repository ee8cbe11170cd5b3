"""Sorting what the user names for measuring into single images, colonies over time and lineages."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.catalogue import image_path
from brwfit.data.experiment import KEY_COLUMNS, MEASURED_COLUMN, is_experiment, named_after, read_experiment
from brwfit.data.images import expand_each
from brwfit.data.records import ColonyRecord
from brwfit.data.stacks import UntimedStackError
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.tables.naming import distinct_names
from brwfit.io.tables.reading import is_table, read_header
from brwfit.io.trees.lineages import TracedColony, is_lineage, read_lineages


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


Input = BatchImage | ColonyRecord | TracedColony


def sort_inputs(
    named: Sequence[str | os.PathLike[str] | Array],
    options: DigitizeOptions,
    progress: Progress,
    on_error: Callable[[InputError], None],
) -> list[Input]:
    """In the order given: each single image, each colony that has several frames, and each traced colony.

    A table or a tree file that cannot be read goes to `on_error`, and the rest are sorted.
    """
    files = iter(expand_each([item for item in named if isinstance(item, str | os.PathLike)], progress))
    found: list[tuple[Input, Path | None]] = []
    for number, item in enumerate(named, 1):
        if not isinstance(item, str | os.PathLike):
            found.append((BatchImage("array" if len(named) == 1 else f"array-{number}", item, options), None))
            continue
        for name in next(files):
            try:
                found += _contents(name, options, progress)
            except InputError as error:
                on_error(error)
    names = distinct_names([item.name for item, _ in found], [file for _, file in found])
    return [replace(item, name=name) for (item, _), name in zip(found, names, strict=True)]


def frames_of(colony: ColonyRecord) -> list[BatchImage]:
    """Each frame of a colony as an image of its own."""
    images = []
    for frame in colony.frames:
        columns = {"colony": colony.name, "condition": colony.condition or None, "time_h": frame.time}
        known = {name: value for name, value in columns.items() if value is not None}
        images.append(BatchImage(str(frame.image), frame.image, frame.options, known))
    return images


def _contents(name: str, options: DigitizeOptions, progress: Progress) -> list[tuple[Input, Path | None]]:
    """What a file holds. Each colony over time comes with the file that it is named after."""
    path = image_path(name)
    if is_lineage(path):
        return [(colony, path) for colony in read_lineages(path, options.pixel_size)]
    contents: list[tuple[Input, Path | None]] = []
    for colony in _listed_in(path, options, progress):
        if colony.is_series:
            contents.append((colony, named_after(colony, path)))
            continue
        for warning in colony.warnings:
            progress.warn(warning)
        contents.append((frames_of(colony)[0], None))
    return contents or [(BatchImage(name, path, options), None)]


def _listed_in(path: Path, options: DigitizeOptions, progress: Progress) -> list[ColonyRecord]:
    """The colonies of an experiment table or a time-lapse file; none for a single image."""
    if is_table(path) and os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        if MEASURED_COLUMN in read_header(path, KEY_COLUMNS):
            raise InputError(f"{path} is a table of measurements already; give it to brwfit search or brwfit contrast")
        return read_experiment(path, options)
    try:
        if not is_experiment(path, options):
            return []
    except (InputError, OSError):  # Measuring it as an image will say what is wrong.
        return []
    try:
        return read_experiment(path, options)
    except UntimedStackError as error:
        progress.warn(str(error))
        return []
