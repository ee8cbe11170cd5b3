"""Every command loads its input here, so that a file, folder or name means the same to all of them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, suggestion
from brwfit.common.files import is_file
from brwfit.common.progress import Progress
from brwfit.data.catalogue import STAND_IN, catalogue, image_path
from brwfit.data.experiment import (
    KEY_COLUMNS,
    MEASURED_COLUMN,
    is_experiment,
    named_after,
    read_experiment,
    read_frame_files,
)
from brwfit.data.film_options import AS_RECORDED, FilmOptions
from brwfit.data.films import FrameFiles, Source, gather_films
from brwfit.data.images import expand_each
from brwfit.data.measured_table import MeasuredTable
from brwfit.data.records import ColonyRecord
from brwfit.data.repairs.specimens import with_repairs
from brwfit.data.specimen import Specimen
from brwfit.data.stacks import UntimedStackError
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.tables.naming import distinct_names
from brwfit.io.tables.reading import is_table, read_header
from brwfit.io.trees.lineages import is_lineage, read_lineages

Named = str | os.PathLike[str] | Array
Dataset = list[Specimen]
OnError = Callable[[InputError], None]


def load_dataset(
    named: Sequence[Named],
    options: DigitizeOptions,
    progress: Progress,
    on_error: OnError | None = None,
    film: FilmOptions = AS_RECORDED,
    apply_repairs: bool = True,
) -> Dataset:
    """List the specimens in files, folders, patterns, arrays and catalogue sets, in the order given.

    Parameters
    ----------
    named : sequence of path or ndarray
    options : DigitizeOptions
        These apply to every image, unless its row in a table says otherwise.
    progress : Progress
    on_error : callable, optional
        Give this to measure a batch. It is told of each file that cannot be read, and the rest are loaded. A batch
        takes nothing that is measured already, so a catalogue's name then means a folder.
    film : FilmOptions, optional
        With an interval, videos and stacks are series, and single images are the frames of one.
    apply_repairs : bool, optional
        Whether to apply what was mended or left out in review.

    Returns
    -------
    list of Specimen
    """
    # A catalogue name means its table even beside a folder of that name; ./name means the folder.
    sets = {} if on_error else catalogue()
    is_set = [isinstance(item, str) and item in sets for item in named]
    _refuse_repeats([str(item) for item, listed in zip(named, is_set, strict=True) if listed])
    paths = [
        item for item, listed in zip(named, is_set, strict=True) if isinstance(item, str | os.PathLike) and not listed
    ]
    sources = iter(_sources_of([os.fspath(path) for path in paths], options, film, progress))

    dataset: Dataset = []
    for number, (item, listed) in enumerate(zip(named, is_set, strict=True), 1):
        if not isinstance(item, str | os.PathLike):
            dataset.append(Specimen("array" if len(named) == 1 else f"array-{number}", item, options))
        elif listed:
            entry = sets[os.fspath(item)]
            credit = f"{entry.organism}. {entry.credit} ({entry.licence})"
            dataset.append(Specimen(entry.name, MeasuredTable(entry.table), credit=credit))
        else:
            for source in next(sources):
                if on_error:
                    dataset += _in_batch(source, options, film, progress, on_error)
                else:
                    dataset += _in_source(source, options, film)
    _check_film_options(dataset, film, progress)
    return with_repairs(dataset, progress, on_error) if apply_repairs else dataset


def distinctly_named(dataset: Dataset) -> Dataset:
    """Put the folders of their files into the names of specimens that share one."""
    files = [_naming_file(specimen) for specimen in dataset]
    names = distinct_names([specimen.name for specimen in dataset], files)
    return [
        specimen if name == specimen.name else replace(specimen, name=name, plain_name=specimen.name)
        for specimen, name in zip(dataset, names, strict=True)
    ]


def _naming_file(specimen: Specimen) -> Path | None:
    """Return the file from which a specimen has its name."""
    if specimen.file and isinstance(specimen.content, ColonyRecord):
        return named_after(specimen.content, specimen.file)
    return specimen.file


def _sources_of(
    names: list[str], options: DigitizeOptions, film: FilmOptions, progress: Progress
) -> Sequence[Sequence[Source]]:
    """Return the files and films that each name stands for."""
    if film.interval is None:
        return expand_each(names, progress)
    return gather_films(names, expand_each(names, progress, as_films=True), options, progress)


def _check_film_options(dataset: Dataset, film: FilmOptions, progress: Progress) -> None:
    """Say so if the options for a film are given, and there is none."""
    if not film.flags or not dataset or any(len(specimen.frames) > 1 for specimen in dataset):
        return
    first = dataset[0]
    if film.interval is None and isinstance(first.content, Path) and first.options.page is None:
        raise InputError(
            f"{film.flags[0]} is for a film; give --interval too if the images are frames, or leave it out"
        )
    if film.interval is not None and isinstance(first.content, np.ndarray):
        raise InputError("an interval is for files, not arrays; save the frames in a folder, and give that")
    if not isinstance(first.content, Path):
        progress.warn(f"{first.file or first.name} holds no film, so {film.flags[0]} has no effect")


def _refuse_repeats(set_names: list[str]) -> None:
    for name in set_names:
        if set_names.count(name) > 1:
            raise InputError(f"{name} is given twice, which would understate the noise; give it once")


def _in_source(source: Source, options: DigitizeOptions, film: FilmOptions) -> Dataset:
    if isinstance(source, FrameFiles):
        return _specimens_of(read_frame_files(source, options, film), options, source.folder)
    return _in_file(source, options, film)


def _specimens_of(records: list[ColonyRecord], options: DigitizeOptions, file: Path) -> Dataset:
    return [
        Specimen(each.name, each, options, each.condition, file, warnings=each.warnings, batch=each.batch)
        for each in records
    ]


def _in_file(name: str, options: DigitizeOptions, film: FilmOptions) -> Dataset:
    path = image_path(name)
    if not path.exists():
        is_bare_word = not path.suffix and len(path.parts) == 1
        remedy = suggestion(path.name, [*catalogue(), STAND_IN]) if is_bare_word else "check the path"
        raise InputError(f"{name}: no such file, folder or catalogue name; {remedy}")
    if is_lineage(path):
        if options.dish_mm:
            raise InputError(f"{name} is a lineage, which shows no dish; give --pixel-size in place of --dish-mm")
        return [
            Specimen(each.name, each.lineage, options, each.condition, path, warnings=each.warnings, batch=each.batch)
            for each in read_lineages(path, options.pixel_size)
        ]
    if is_table(path) and not is_experiment(path, options) and _has_measurements(path):
        return [Specimen(name, MeasuredTable(path), file=path)]
    if is_table(path) or is_experiment(path, options, film):
        return _specimens_of(read_experiment(path, options, film), options, path)
    return [Specimen(name, path, options, file=path)]


def _has_measurements(table: Path) -> bool:
    """Return whether it has some column that `measure` writes. Reading it will name any that it lacks."""
    columns = read_header(table, KEY_COLUMNS)
    return any(column in (MEASURED_COLUMN, "area_px") or column.startswith("frame.") for column in columns)


def _in_batch(
    source: Source, options: DigitizeOptions, film: FilmOptions, progress: Progress, on_error: OnError
) -> Dataset:
    """List the specimens of a file or film, or tell `on_error` why there are none."""
    try:
        if isinstance(source, FrameFiles):
            return _in_source(source, options, film)
        return _to_measure_in(source, options, film, progress)
    except InputError as error:
        on_error(error)
        return []


def _to_measure_in(name: str, options: DigitizeOptions, film: FilmOptions, progress: Progress) -> Dataset:
    """List a file's specimens. What is wrong with an image is said when its turn comes to be measured."""
    path = image_path(name)
    as_image = [Specimen(name, path, options, file=path)]
    if not is_file(path):
        return as_image
    try:
        found = _in_file(name, options, film)
    except UntimedStackError as error:
        if error.image != path:
            raise
        progress.warn(str(error))
        return as_image
    if any(isinstance(specimen.content, MeasuredTable) for specimen in found):
        raise InputError(f"{path} is a table of measurements already; give it to brwfit search or brwfit contrast")
    return found
