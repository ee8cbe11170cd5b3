"""What a search command asks for, checked in full before any work starts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.errors import InputError
from brwfit.common.progress import Progress
from brwfit.data.catalogue import STAND_IN, catalogue
from brwfit.data.images import is_present
from brwfit.data.table import TableRow
from brwfit.data.targets import Named, sources_of
from brwfit.observables.distance import Yardstick
from brwfit.observables.fitting import LABELS
from brwfit.search.settings import StudySettings, read_study_file
from brwfit.search.space import Space
from brwfit.study.folder import StudyFolder, default_path
from brwfit.study.targets import Image, read_sources


@dataclass(frozen=True)
class Plan:
    """`sources` is None where the folder's own copy of the targets is used; `found` is empty unless it is new."""

    folder: StudyFolder
    settings: StudySettings
    sources: list[dict[str, Any]] | None
    found: list[Image | TableRow]


def make_plan(
    targets: Sequence[Named], out: Path | None, config: Path | None, given: Mapping[str, Any], progress: Progress
) -> Plan:
    """`given` settings override the study file's. With neither targets nor a file, `out` is taken up as it is."""
    folder = StudyFolder(out) if out else None
    resuming = folder if folder and folder.is_study else None
    chosen = read_study_file(config) if config else resuming.settings.to_dict() if resuming and not targets else {}
    for name, value in given.items():
        both_tables = isinstance(value, Mapping) and isinstance(chosen.get(name), Mapping)
        chosen[name] = {**chosen[name], **value} if both_tables else value
    if targets:
        chosen["targets"] = ["array" if isinstance(t, np.ndarray) else os.fspath(t) for t in targets]
    settings = StudySettings.from_dict(chosen).resolved()
    for family in settings.models:
        Space.of(settings.entries(family)).check(settings.max_nodes)
    Yardstick.of(np.zeros((1, len(LABELS))), settings.observables)
    if resuming and _can_use_stored_targets(resuming, settings, asked=bool(targets or config)):
        return Plan(resuming, settings, None, [])
    if not settings.targets:
        raise InputError(f"no target is given; add --target with an image, or try --target {STAND_IN}")
    sources = sources_of(targets or settings.targets, progress)
    identities = [source.identity(settings.digitize) for source in sources]
    folder = folder or StudyFolder(default_path(settings, identities))
    if folder.is_study:
        return Plan(folder, settings, identities, [])
    folder.check_vacant()
    return Plan(folder, settings, identities, read_sources(sources, settings))


def _can_use_stored_targets(folder: StudyFolder, settings: StudySettings, asked: bool) -> bool:
    """Yes if none are asked for, or if the study's own are asked for and they are gone."""
    same = (settings.targets, settings.digitize) == (folder.settings.targets, folder.settings.digitize)
    gone = any(name not in catalogue() and not is_present(name) for name in settings.targets)
    return same and (not asked or (gone and "array" not in settings.targets))
