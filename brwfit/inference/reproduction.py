"""Running a study again from its own copy of the targets, and saying what differs."""

import csv
import io
import shutil
import tempfile
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from brwfit.common.files import read_text
from brwfit.common.progress import Progress
from brwfit.common.versions import changed_since
from brwfit.observables.fitting import measure_frame
from brwfit.search.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.run import run_search


@dataclass(frozen=True)
class Reproduction:
    differences: list[str]
    likely_cause: str

    @property
    def identical(self) -> bool:
        return not self.differences


def reproduce(folder: StudyFolder, pool: Pool, progress: Progress) -> Reproduction:
    """The folder is only read."""
    trials = {family: model["trials"] for family, model in folder.summary()["models"].items()}
    folder.check_same(folder.settings, None)
    with tempfile.TemporaryDirectory() as scratch:
        again = StudyFolder(Path(scratch))
        shutil.copytree(folder.measurements.parent, again.measurements.parent, copy_function=shutil.copyfile)
        again.write_settings(folder.settings.model_copy(update={"trials": trials}))
        run_search(again, pool, progress)
        names = [path.name for path in (again.trials_file, again.best_file(), *map(again.best_file, trials))]
        differences = [
            f"{name}: {found}" for name in names if (found := _difference(folder.path / name, again.path / name))
        ]
    for index, row in enumerate(folder.targets):
        frame = folder.target_frame(index)
        if frame is not None and not np.allclose(measure_frame(frame), row.in_frame, rtol=1e-9):
            differences.append(f"targets/measurements.csv: {row.name} measures differently now")
    cause = "; ".join(changed_since(folder.provenance["versions"]))
    same_versions = "the versions are the same, so a file was edited, or this processor rounds differently"
    return Reproduction(differences, (cause or same_versions) if differences else "")


def _difference(stored: Path, new: Path) -> str | None:
    if not stored.exists():
        return "missing from the study"
    if stored.read_bytes() == new.read_bytes():
        return None
    lines = read_text(stored).splitlines(), read_text(new).splitlines()
    for number, (was, now) in enumerate(zip_longest(*lines, fillvalue=""), 1):
        if was != now and stored.suffix == ".csv":
            header, old, fresh = (next(csv.reader(io.StringIO(line)), []) for line in (lines[1][0], was, now))
            for column, a, b in zip_longest(header, old, fresh, fillvalue=""):
                if a != b:
                    return f"first at line {number}, where {column} was {a or 'empty'} and is {b or 'empty'}"
        if was != now:
            return f"first at line {number}, which was '{was:.60}' and is '{now:.60}'"
    return "the same values, but other line endings or encoding"
