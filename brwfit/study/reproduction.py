"""A study is reproduced by running it again from its own copy of the targets, and saying what differs."""

import csv
import io
import shutil
import tempfile
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.common.files import read_text
from brwfit.common.progress import Progress
from brwfit.common.versions import changed_since
from brwfit.inference.posterior.intervals import METHOD
from brwfit.model.presets import read_params
from brwfit.search.workers.pool import Pool
from brwfit.study.folder import StudyFolder
from brwfit.study.run import run_search
from brwfit.study.study import Study


@dataclass(frozen=True)
class Reproduction:
    """This is the outcome of running a study again.

    Attributes
    ----------
    differences : list of str
        A line for each file that came out differently.
    likely_cause : str
        Empty if there are none.
    """

    differences: list[str]
    likely_cause: str

    @classmethod
    def of(cls, differences: list[str], versions: dict[str, str]) -> "Reproduction":
        """Find the likely cause of any differences, given the `versions` that made the stored results."""
        cause = "; ".join(changed_since(versions))
        same_versions = "the versions are the same, so a file was edited, or this processor rounds differently"
        return cls(differences, (cause or same_versions) if differences else "")

    @property
    def identical(self) -> bool:
        return not self.differences


def reproduce(study: Study, pool: Pool, progress: Progress) -> Reproduction:
    """Run the search again in a scratch folder. The study's own is only read."""
    folder = study.folder
    models = list(folder.summary().models)
    folder.check_same(folder.settings)
    for name in models:
        study.simulator(name)  # Missing code is refused by this folder's name, not by the copy's.
    for name, result in folder.summary().models.items():
        if posterior := result.posterior:
            command = f"brwfit posterior with --simulations {posterior.simulations} --seed {posterior.seed}"
            repeater = command if posterior.method == METHOD else "only the earlier release that made it"
            progress.note(f"The {name} model's posterior is not checked here; {repeater} repeats it.")
    with tempfile.TemporaryDirectory() as scratch:
        again = unrun_copy(folder, Path(scratch))
        run_search(Study(again, study.supplied), pool, progress)
        names = [path.name for path in (again.trials_file, again.best_file(), *map(again.best_file, models))]
        differences = [
            f"{name}: {found}" for name in names if (found := _difference(folder.path / name, again.path / name))
        ]
    changed = folder.assay.changed_targets(study.observer.own)
    differences += [f"targets/measurements.csv: {name} measures differently now" for name in changed]
    return Reproduction.of(differences, folder.provenance.versions)


def unrun_copy(folder: StudyFolder, path: Path) -> StudyFolder:
    """Begin a study at `path` with this one's targets and settings, and as many trials as it has finished."""
    copy = StudyFolder(path)
    trials = {name: model.trials for name, model in folder.summary().models.items()}
    shutil.copytree(folder.target_files.path, copy.target_files.path, copy_function=shutil.copyfile)
    copy.begin(folder.settings.model_copy(update={"trials": trials}), folder.provenance)
    return copy


def _same_parameters(stored: Path, new: Path) -> bool:
    """Return whether two files give the same parameters. A later release also writes those that it added."""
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
