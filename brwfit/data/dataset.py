"""Every command loads its input here, so that a file, folder or name means the same to all of them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.data.catalogue import STAND_IN, catalogue, image_path
from brwfit.data.experiment import KEY_COLUMNS, MEASURED_COLUMN, is_experiment, named_after, read_experiment
from brwfit.data.images import expand_each
from brwfit.data.measured_table import MeasuredTable
from brwfit.data.records import ColonyRecord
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
    named: Sequence[Named], options: DigitizeOptions, progress: Progress, on_error: OnError | None = None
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

    Returns
    -------
    list of Specimen
    """
    # A catalogue name means its table even beside a folder of that name; ./name means the folder.
    sets = {} if on_error else catalogue()
    is_set = [isinstance(item, str) and item in sets for item in named]
    _refuse_repeats([str(item) for item, listed in zip(named, is_set, strict=True) if listed])
    paths = [item for item, listed in zip(named, is_set, strict=True) if _is_path(item) and not listed]
    files = iter(expand_each(paths, progress))  # type: ignore[arg-type]

    dataset: Dataset = []
    for number, (item, listed) in enumerate(zip(named, is_set, strict=True), 1):
        if not isinstance(item, str | os.PathLike):
            dataset.append(Specimen("array" if len(named) == 1 else f"array-{number}", item, options))
        elif listed:
            entry = sets[os.fspath(item)]
            credit = f"{entry.organism}. {entry.credit} ({entry.licence})"
            dataset.append(Specimen(entry.name, MeasuredTable(entry.table), credit=credit))
        else:
            for name in next(files):
                dataset += _in_batch(name, options, progress, on_error) if on_error else _in_file(name, options)
    return dataset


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


def _is_path(item: Named) -> bool:
    return isinstance(item, str | os.PathLike)


def _refuse_repeats(set_names: list[str]) -> None:
    for name in set_names:
        if set_names.count(name) > 1:
            raise InputError(f"{name} is given twice, which would understate the noise; give it once")


def _in_file(name: str, options: DigitizeOptions) -> Dataset:
    path = image_path(name)
    if not path.exists():
        is_bare_word = not path.suffix and len(path.parts) == 1
        remedy = suggestion(path.name, [*catalogue(), STAND_IN]) if is_bare_word else "check the path"
        raise InputError(f"{name}: no such file, folder or catalogue name; {remedy}")
    if is_lineage(path):
        return [
            Specimen(traced.name, traced.lineage, options, traced.condition, path, warnings=traced.warnings)
            for traced in read_lineages(path, options.pixel_size)
        ]
    if is_table(path) and not is_experiment(path, options) and _has_measurements(path):
        return [Specimen(name, MeasuredTable(path), file=path)]
    if is_table(path) or is_experiment(path, options):
        return [
            Specimen(record.name, record, options, record.condition, path, warnings=record.warnings)
            for record in read_experiment(path, options)
        ]
    return [Specimen(name, path, options, file=path)]


def _has_measurements(table: Path) -> bool:
    """Return whether it has some column that `measure` writes. Reading it will name any that it lacks."""
    columns = read_header(table, KEY_COLUMNS)
    return any(column in (MEASURED_COLUMN, "area_px") or column.startswith("frame.") for column in columns)


def _in_batch(name: str, options: DigitizeOptions, progress: Progress, on_error: OnError) -> Dataset:
    """List a file's specimens. What is wrong with an image is said when its turn comes to be measured."""
    path = image_path(name)
    as_image = [Specimen(name, path, options, file=path)]
    try:
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
            return as_image
        found = _in_file(name, options)
        if any(isinstance(specimen.content, MeasuredTable) for specimen in found):
            raise InputError(f"{path} is a table of measurements already; give it to brwfit search or brwfit contrast")
        return found
    except UntimedStackError as error:
        if error.image != path:
            on_error(error)
            return []
        progress.warn(str(error))
        return as_image
    except InputError as error:
        on_error(error)
        return []
