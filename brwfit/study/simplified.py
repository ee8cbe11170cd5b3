"""A simplified model is written as a study file, which `brwfit search --config` fits to the same targets."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from brwfit.assays.shape.preparation import TABLE
from brwfit.common.files import toml_text
from brwfit.data.catalogue import STAND_IN, catalogue
from brwfit.data.images import is_present
from brwfit.study.folder import StudyFolder
from brwfit.study.settings import FORMAT_VERSION


def study_file_holding(folder: StudyFolder, model: str, held: Mapping[str, Any]) -> str:
    """Return a study file that fixes `held`. Its paths are relative to the folder, where it is saved."""
    settings = folder.settings
    content: dict[str, Any] = settings.to_dict() | {"models": [model], "trials": {model: settings.trials[model]}}
    content["parameters"] = {model: {**settings.parameters[model], **held}}
    table = folder.target_files.path / TABLE
    if not table.exists() or all(is_present(name) or name in (*catalogue(), STAND_IN) for name in settings.targets):
        content["targets"] = [_relative_to(folder, name) for name in settings.targets]
        if settings.digitize.mask:
            content["digitize"]["mask"] = _relative_to(folder, str(settings.digitize.mask))
    else:  # The images are out of reach, but the folder has their measurements.
        content["targets"] = [table.relative_to(folder.path).as_posix()]
        del content["digitize"]
    return toml_text(content, FORMAT_VERSION)


def _relative_to(folder: StudyFolder, name: str) -> str:
    return os.path.relpath(Path(name).absolute(), folder.path.resolve()) if is_present(name) else name
