"""This module sorts what the user names into the conditions of a contrast, without digitizing any image."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np

from brwfit.common.errors import InputError, suggestion
from brwfit.common.files import is_file, is_folder
from brwfit.common.progress import Progress
from brwfit.common.text import escaped
from brwfit.data.catalogue import catalogue
from brwfit.data.dataset import Dataset, Named, load_dataset
from brwfit.data.film_options import AS_RECORDED, FilmOptions
from brwfit.data.images import expand_each, is_image, natural_key
from brwfit.data.measured_table import MeasuredTable
from brwfit.data.replicates import choose_replicates
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.tables.naming import name_key

MAX_CONDITIONS = 100
Replicates = Named | Iterable[Named]
GivenConditions = Replicates | Mapping[str, Replicates]
Loader = Callable[[Sequence[Named]], Dataset]


@dataclass(frozen=True, eq=False)
class Condition:
    """A condition holds the replicates of one strain or treatment.

    Attributes
    ----------
    name : str
    named : list
        What the user gave for it.
    dataset : list of Specimen
    in_table : str or None
        Its name in the column `condition`, where it is one part of a table.
    """

    name: str
    named: list[Named]
    dataset: Dataset
    in_table: str | None = None

    def batches(self) -> dict[str, str]:
        """Return the batch of each specimen to which a table gives one, by the specimen's name."""
        return {specimen.name: specimen.batch for specimen in self.dataset if specimen.batch}


def conditions_of(
    given: Sequence[GivenConditions],
    reference: str | None,
    options: DigitizeOptions,
    progress: Progress,
    film: FilmOptions = AS_RECORDED,
) -> list[Condition]:
    """Make a condition of each item, each entry of a mapping, and each name in a table. The reference is first."""
    load = partial(load_dataset, options=options, progress=progress, film=film)
    conditions = []
    for item in _entries_of_a_lone_folder(given, progress) if film.interval is None else given:
        if isinstance(item, Mapping):
            conditions += [_single_condition(str(name), _listed(named), load, progress) for name, named in item.items()]
        elif isinstance(item, str | os.PathLike):
            conditions += _conditions_in_path(item, load, progress)
        else:
            conditions.append(_single_condition(f"condition {len(conditions) + 1}", _listed(item), load, progress))
    if len(conditions) < 2:
        raise InputError(
            f"a contrast needs two conditions or more, and this has {len(conditions)}; "
            "give a folder or an image for each, or one table with a column named condition"
        )
    if len(conditions) > MAX_CONDITIONS:
        raise InputError(f"{len(conditions)} conditions are past the limit of {MAX_CONDITIONS}; contrast them in parts")
    return _reference_first(_distinctly_named(conditions), reference and escaped(reference))


def _entries_of_a_lone_folder(given: Sequence[GivenConditions], progress: Progress) -> Sequence[GivenConditions]:
    """One folder cannot be the only condition, so it stands for its images, or else for its folders."""
    if len(given) != 1 or not isinstance(given[0], str | os.PathLike) or given[0] in catalogue():
        return given
    folder = Path(given[0]).expanduser()
    if not is_folder(folder):
        return given
    folders = [entry for entry in folder.iterdir() if entry.is_dir() and not entry.name.startswith(".")]
    if len(folders) > 1 and sum(map(is_image, folder.iterdir())) < 2:
        progress.note(f"Each folder in {folder} is taken as a condition.")
        return sorted(folders, key=natural_key)
    progress.note(f"Each image in {folder} is taken as a condition. For replicates, give a folder for each condition.")
    return expand_each([folder], progress)[0]


def _listed(named: Replicates) -> list[Named]:
    is_several = isinstance(named, Iterable) and not isinstance(named, str | np.ndarray)
    items = list(named) if is_several else [named]  # type: ignore[arg-type]
    for item in items:
        if not isinstance(item, str | os.PathLike | np.ndarray):
            raise InputError(f"{item!r:.60} is no colony; give a path, a catalogue name or an array")
    return items  # type: ignore[return-value]


def _single_condition(name: str, named: list[Named], load: Loader, progress: Progress) -> Condition:
    if not named:
        raise InputError(f"the condition {name!r} has no colonies; give it some, or leave it out")
    return Condition(name, named, choose_replicates(load(named), None, progress))


def _conditions_in_path(item: str | os.PathLike[str], load: Loader, progress: Progress) -> list[Condition]:
    """Return the conditions that a table names. Any other file, folder or pattern is one condition."""
    dataset = load([item])
    is_one_file = dataset[0].file is not None and is_file(Path(item).expanduser())
    table = dataset[0].content
    if is_one_file and isinstance(table, MeasuredTable) and (names := table.conditions()):
        _warn_of_spellings(table.path, names, progress)
        (whole,) = choose_replicates(dataset, None, progress)
        excerpts = {name: replace(whole, content=replace(table, condition=name)) for name in names}
        return [Condition(name, [item], [excerpt], name) for name, excerpt in excerpts.items()]
    if is_one_file and (names := list(dict.fromkeys(each.condition for each in dataset if each.condition))):
        return [Condition(name, [item], choose_replicates(dataset, name, progress), name) for name in names]
    return [Condition(_short_name(item), [item], choose_replicates(dataset, None, progress))]


def _warn_of_spellings(path: Path, names: list[str], progress: Progress) -> None:
    for first, second in combinations(names, 2):
        if name_key(first) == name_key(second):
            progress.warn(
                f"{path}: the condition {second!r} is kept apart from {first!r}; if they are one, spell them alike"
            )


def _short_name(item: str | os.PathLike[str]) -> str:
    """Return a folder's name, a file's stem, or a pattern as it was typed."""
    path = Path(item).expanduser()
    if is_folder(path):
        return Path(os.path.abspath(path)).name or os.fspath(item)  # noqa: PTH100 (a link keeps its own name)
    return path.stem if is_file(path) else os.fspath(item)


def _distinctly_named(conditions: list[Condition]) -> list[Condition]:
    """Name conditions that share a name, such as the folders a/plates and b/plates, by their paths."""
    names = [condition.name for condition in conditions]
    renamed: list[Condition] = []
    for condition in conditions:
        first = condition.named[0]
        if names.count(condition.name) > 1 and condition.in_table is None and not isinstance(first, np.ndarray):
            condition = replace(condition, name=os.fspath(first))
        condition = replace(condition, name=escaped(condition.name))  # A key of summary.json must be valid Unicode.
        if condition.name in (other.name for other in renamed):
            raise InputError(f"the condition {condition.name!r} is given twice; give it once, or rename one")
        renamed.append(condition)
    return renamed


def _reference_first(conditions: list[Condition], reference: str | None) -> list[Condition]:
    names = [condition.name for condition in conditions]
    if reference is not None and reference not in names:
        raise InputError(f"there is no condition {reference!r} to be the reference; {suggestion(reference, names)}")
    return sorted(conditions, key=lambda condition: condition.name != reference)
