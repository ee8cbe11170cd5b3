"""A contrast is reproduced by running it again from its stored measurements, and saying what differs."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from brwfit.common.files import read_json
from brwfit.common.progress import Logged, Progress
from brwfit.inference.contrast.results import FORMAT_VERSION
from brwfit.search.workers.pool import Pool
from brwfit.study.analyses import write_summary
from brwfit.study.contrast.folder import ContrastFolder
from brwfit.study.contrast.run import with_explanations
from brwfit.study.folder import StudyFolder
from brwfit.study.reproduction import Reproduction, unrun_copy
from brwfit.study.run import run_search
from brwfit.study.study import Study
from brwfit.study.supplied import Supplied

# A verdict is worded and decided by the release at hand, from runs whose distance is compared instead.
_JUDGED_ANEW = ("fit.verdict", "fit.reproduces")


def reproduce_contrast(folder: ContrastFolder, supplied: Supplied, pool: Pool, progress: Progress) -> Reproduction:
    """Compare and fit again in a scratch folder. The contrast's own is only read."""
    fit = folder.summary().fit
    summary = folder.record.compared()
    if fit is not None:
        stored = Study(StudyFolder.existing(folder.reference), supplied)
        stored.simulator(fit.model)  # Missing code is refused by this folder's name, not by the copy's.
        with tempfile.TemporaryDirectory() as scratch:
            again = ContrastFolder(Path(scratch))
            shutil.copyfile(folder.record_file, again.record_file)
            if folder.conditions.exists():
                shutil.copytree(folder.conditions, again.conditions, copy_function=shutil.copyfile)
            study = Study(unrun_copy(stored.folder, again.reference), supplied)
            write_summary(study, run_search(study, pool, progress), Logged(progress))
            summary = with_explanations(summary, again, study, pool, progress)
    differences = _differences(read_json(folder.summary_file, FORMAT_VERSION), summary.model_dump(mode="json"))
    return Reproduction.of([f"summary.json: {found}" for found in differences][:1], folder.record.versions)


def _differences(was: Any, now: Any, name: str = "") -> Iterator[str]:
    """Yield a line for each stored result that has changed. A later release may have added others."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key, value in was.items():
            yield from _differences(value, now.get(key), f"{name}.{key}".lstrip("."))
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for index, pair in enumerate(zip(was, now, strict=True)):
            yield from _differences(*pair, f"{name}[{index}]")
    elif was != now and name not in _JUDGED_ANEW:
        yield f"{name} was {was!r:.60} and is {now!r:.60}"
