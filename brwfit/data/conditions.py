"""From what the user names to the conditions of a contrast. Nothing is digitized here."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.common.text import escaped
from brwfit.data.catalogue import catalogue
from brwfit.data.experiment import is_experiment, read_experiment
from brwfit.data.targets import (
    MAX_TARGETS,
    Named,
    Source,
    colony_sources,
    distinctly_named,
    lineage_sources,
    sources_of,
)
from brwfit.imaging.options import DigitizeOptions
from brwfit.io.tables import reading as tables
from brwfit.io.tables.naming import name_key
from brwfit.io.trees.lineages import is_lineage, read_lineages

MAX_CONDITIONS = 100
Replicates = Named | Iterable[Named]
GivenConditions = Replicates | Mapping[str, Replicates]


@dataclass(frozen=True, eq=False)
class Condition:
    """The replicates of one strain or treatment.

    Attributes
    ----------
    name : str
    named : list
        What the user gave for it.
    sources : list of Source
    in_table : str or None
        Its name in the column `condition`, where it is one part of a table.
    """

    name: str
    named: list[Named]
    sources: list[Source]
    in_table: str | None = None


def conditions_of(
    given: Sequence[GivenConditions], reference: str | None, options: DigitizeOptions, progress: Progress
) -> list[Condition]:
    """A condition for each item, each entry of a mapping, and each that a table names. The reference is first."""
    conditions = []
    for item in given:
        if isinstance(item, Mapping):
            conditions += [_whole(str(name), _listed(named), options, progress) for name, named in item.items()]
        elif isinstance(item, str | os.PathLike):
            conditions += _in_table(item, options, progress) or [_whole(_short_name(item), [item], options, progress)]
        else:
            conditions.append(_whole(f"condition {len(conditions) + 1}", _listed(item), options, progress))
    if len(conditions) < 2:
        raise InputError(
            f"a contrast needs two conditions or more, and this has {len(conditions)}; "
            "give a folder or an image for each, or one table with a column named condition"
        )
    if len(conditions) > MAX_CONDITIONS:
        raise InputError(f"{len(conditions)} conditions are past the limit of {MAX_CONDITIONS}; contrast them in parts")
    return _reference_first(_distinctly_named(conditions), reference and escaped(reference))


def _listed(named: Replicates) -> list[Named]:
    is_several = isinstance(named, Iterable) and not isinstance(named, str | np.ndarray)
    items = list(named) if is_several else [named]  # type: ignore[arg-type]
    for item in items:
        if not isinstance(item, str | os.PathLike | np.ndarray):
            raise InputError(f"{item!r:.60} is no colony; give a path, a catalogue name or an array")
    return items  # type: ignore[return-value]


def _whole(name: str, named: list[Named], options: DigitizeOptions, progress: Progress) -> Condition:
    if not named:
        raise InputError(f"the condition {name!r} has no colonies; give it some, or leave it out")
    return Condition(name, named, sources_of(named, progress, options))


def _in_table(item: str | os.PathLike[str], options: DigitizeOptions, progress: Progress) -> list[Condition]:
    """The conditions that an experiment table, a table of lineages or a measured table names, if it names any."""
    path = Path(item).expanduser()
    if item in catalogue() or not (os.path.isfile(path) and tables.is_table(path)):  # noqa: PTH113
        return []
    if is_lineage(path):
        traced = read_lineages(path, options.pixel_size) if "condition" in tables.read_header(path, ["node"]) else []
        return [
            _part(item, name, lineage_sources(path, [colony for colony in traced if colony.condition == name]))
            for name in dict.fromkeys(colony.condition for colony in traced if colony.condition)
        ]
    if not is_experiment(path, options):
        names = _measured_conditions(path, progress)
        return [Condition(name, [item], [Source(path.name, path, is_table=True)], name) for name in names]
    colonies = read_experiment(path, options)
    conditions = []
    for name in dict.fromkeys(colony.condition for colony in colonies if colony.condition):
        sources = colony_sources([colony for colony in colonies if colony.condition == name], progress)
        conditions.append(_part(item, name, distinctly_named(sources, [path] * len(sources))))
    return conditions


def _part(table: str | os.PathLike[str], name: str, sources: list[Source]) -> Condition:
    if len(sources) > MAX_TARGETS:
        raise InputError(f"{name!r} has over {MAX_TARGETS} colonies, which is the limit; give a sample of them")
    return Condition(name, [table], sources, name)


def _measured_conditions(path: Path, progress: Progress) -> list[str]:
    rows = tables.read_table(path, ["frame_size", "condition"]).rows
    names = list(dict.fromkeys(row.text("condition") for row in rows))
    for row in rows if any(names) else []:
        if not row.text("condition"):
            raise row.error("there is no condition, but other rows have one; fill it in")
    for first, second in combinations(names, 2):
        if name_key(first) == name_key(second):
            progress.warn(
                f"{path}: the condition {second!r} is kept apart from {first!r}; if they are one, spell them alike"
            )
    return [name for name in names if name]


def _short_name(item: str | os.PathLike[str]) -> str:
    """A folder's name, a file's stem, or a pattern as it was typed."""
    path = Path(item).expanduser()
    if os.path.isdir(path):  # noqa: PTH112 (Path's methods raise for a name that is too long)
        return Path(os.path.abspath(path)).name or os.fspath(item)  # noqa: PTH100 (a link keeps its own name)
    return path.stem if os.path.isfile(path) else os.fspath(item)  # noqa: PTH113


def _distinctly_named(conditions: list[Condition]) -> list[Condition]:
    """Folders such as a/plates and b/plates go by their paths."""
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
