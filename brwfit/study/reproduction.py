"""Running a study again from its own copy of the targets, and saying what differs."""

import csv
import io
import shutil
import tempfile
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from brwfit.assays.observer import FrameObserver
from brwfit.common.errors import InputError
from brwfit.common.files import read_text
from brwfit.common.progress import Progress
from brwfit.common.versions import changed_since
from brwfit.model.presets import read_params
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.run import run_search
from brwfit.study.study import Study


@dataclass(frozen=True)
class Reproduction:
    """The outcome of running a study again.

    Attributes
    ----------
    differences : list of str
        A line for each file that came out differently.
    likely_cause : str
        Empty if there are none.
    """

    differences: list[str]
    likely_cause: str

    @property
    def identical(self) -> bool:
        return not self.differences


def reproduce(study: Study, pool: Pool, progress: Progress) -> Reproduction:
    """The folder is only read."""
    folder = study.folder
    trials = {name: model.trials for name, model in folder.summary().models.items()}
    folder.check_same(folder.settings)
    for name in trials:
        study.simulator(name)  # Missing code is refused by this folder's name, not by the copy's.
    with tempfile.TemporaryDirectory() as scratch:
        again = StudyFolder(Path(scratch))
        shutil.copytree(folder.measurements.parent, again.measurements.parent, copy_function=shutil.copyfile)
        again.begin(folder.settings.model_copy(update={"trials": trials}), folder.provenance)
        run_search(Study(again, study.supplied), pool, progress)
        names = [path.name for path in (again.trials_file, again.best_file(), *map(again.best_file, trials))]
        differences = [
            f"{name}: {found}" for name in names if (found := _difference(folder.path / name, again.path / name))
        ]
    differences += [f"targets/measurements.csv: {name} measures differently now" for name in _remeasured(study)]
    cause = "; ".join(changed_since(folder.provenance.versions))
    same_versions = "the versions are the same, so a file was edited, or this processor rounds differently"
    return Reproduction(differences, (cause or same_versions) if differences else "")


def _remeasured(study: Study) -> list[str]:
    """The targets whose stored frames no longer give their stored numbers."""
    folder, observer = study.folder, study.observer
    if not isinstance(observer, FrameObserver):
        return []
    return [
        row.name
        for index, row in enumerate(folder.targets)
        if (frame := folder.target_frame(index)) is not None
        and not np.allclose(observer.measure(frame), row.vector(folder.observables.labels), rtol=1e-9)
    ]


def _same_parameters(stored: Path, new: Path) -> bool:
    """A later release also writes out the parameters that it added, at their defaults."""
    try:
        return read_params(stored) == read_params(new)
    except InputError:
        return False


def _difference(stored: Path, new: Path) -> str | None:
    if not stored.exists():
        return "missing from the study"
    if stored.read_bytes() == new.read_bytes() or (stored.suffix == ".toml" and _same_parameters(stored, new)):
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
