"""This module chooses the specimens of one condition as replicates, which a study fits and a contrast compares."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError, suggestion
from brwfit.common.progress import Progress
from brwfit.data.dataset import Dataset, distinctly_named
from brwfit.data.measured_table import MeasuredTable
from brwfit.data.records import ColonyRecord
from brwfit.data.specimen import Specimen
from brwfit.imaging.film.nesting import find_nesting
from brwfit.io.tables.naming import name_key
from brwfit.model.lineage import Lineage

MAX_TARGETS = 200
_REMEDY = (
    "give the hours between them with --interval, or only the last frame of each colony, "
    "or list them in a table with the columns image, colony and time_h"
)


def replicates_in(dataset: Dataset, condition: str | None, progress: Progress) -> Dataset:
    """Choose replicates as `choose_replicates` does, for an analysis that takes them to be independent."""
    replicates = choose_replicates(dataset, condition, progress)
    batches = [name_key(batch) for specimen in replicates for batch in _batches_of(specimen)]
    if 1 < len(set(batches)) < len(batches):
        progress.warn(
            f"the colonies come from {len(set(batches))} batches, but are taken as independent replicates, so "
            "intervals are too narrow if the batches differ; to check that, contrast the batches as conditions"
        )
    return replicates


def choose_replicates(dataset: Dataset, condition: str | None, progress: Progress) -> Dataset:
    """Choose the replicates, and give them the short names under which a study shows them.

    Parameters
    ----------
    dataset : list of Specimen
    condition : str or None
        The condition to take from each table of colonies. With None, each table may have only one.
    progress : Progress
    """
    if condition is not None and not any(map(_is_listed, dataset)):
        raise InputError("a condition is asked for, but no target is an experiment table; leave it out")
    per_file = Counter(specimen.file for specimen in dataset)
    chosen: Dataset = []
    for file, group in groupby(dataset, lambda specimen: specimen.file):
        specimens = list(group)
        if file and _is_listed(specimens[0]):
            specimens = _equally_timed(_of_condition(file, specimens, condition), progress)
        chosen += [replace(specimen, name=_title(specimen, per_file[file] == 1)) for specimen in specimens]
    check_count(len(chosen))
    return distinctly_named(chosen)


def check_count(targets: int) -> None:
    if targets > MAX_TARGETS:
        raise InputError(f"{targets} targets are past the limit of {MAX_TARGETS}; fit a sample of them")


def check_not_frames(masks: Sequence[tuple[str, Mask]], progress: Progress) -> None:
    """Refuse named masks of which two show one colony, and warn if they may. Frames would feign certainty."""
    nesting = find_nesting([mask for _, mask in masks])
    if nesting is None:
        return
    earlier, later = masks[nesting.earlier][0], masks[nesting.later][0]
    if nesting.is_certain:
        raise InputError(
            f"{earlier} fits inside {later} branch for branch, so they are frames of one colony, not replicates; "
            f"{_REMEDY}"
        )
    progress.warn(
        f"from {earlier} to {later} each image lies inside the next, like frames of one colony, yet they are taken "
        f"for replicates; if they are frames, {_REMEDY}"
    )


def _batches_of(specimen: Specimen) -> list[str]:
    return specimen.content.batches() if isinstance(specimen.content, MeasuredTable) else [specimen.batch]


def _is_listed(specimen: Specimen) -> bool:
    """Return whether it comes from a kind of file that can list several colonies and their conditions."""
    return isinstance(specimen.content, ColonyRecord | Lineage)


def _of_condition(file: Path, specimens: Dataset, condition: str | None) -> Dataset:
    conditions = list(dict.fromkeys(specimen.condition for specimen in specimens))
    if condition is None:
        if len(conditions) > 1:
            example = f"--condition {conditions[0]!r}"
            raise InputError(f"{file} has {len(conditions)} conditions; choose one, as with {example}")
        return specimens
    if condition not in conditions:
        condition = next((name for name in conditions if name_key(name) == name_key(condition)), condition)
    if condition not in conditions:
        remedy = suggestion(condition, conditions) if any(conditions) else "add a column named condition"
        raise InputError(f"{file} has no condition {condition!r}; {remedy}")
    return [specimen for specimen in specimens if specimen.condition == condition]


def _equally_timed(specimens: Dataset, progress: Progress) -> Dataset:
    """Where some of a table's colonies are series, leave out those that were seen once."""
    stills = [specimen for specimen in specimens if len(specimen.frames) == 1]
    if len(stills) == len(specimens):
        if len({specimen.frames[0].time for specimen in stills}) > 1:
            progress.warn(
                f"{stills[0].frames[0].label}: the images have different times, yet each is taken as a colony of its "
                "own; for a series, give its rows one name in a column 'colony'"
            )
        return specimens
    for specimen in stills:
        for warning in specimen.warnings:
            progress.warn(warning)
        progress.warn(f"{specimen.frames[0].label}: colony {specimen.name} has one frame, so the fit leaves it out")
    return [specimen for specimen in specimens if specimen not in stills]


def _title(specimen: Specimen, is_whole_file: bool) -> str:
    if isinstance(specimen.content, np.ndarray):
        return "array"
    if specimen.file and is_whole_file and not specimen.frames:
        return specimen.file.name
    return f"colony {specimen.name}" if specimen.name.isdecimal() else specimen.name
