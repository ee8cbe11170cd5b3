"""This module says where a study keeps each file, and who may write there. Reading needs none of the user's code."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from brwfit.assays.base import Assay, TargetFiles
from brwfit.assays.choice import assay_in
from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array
from brwfit.common.errors import InputError, naming
from brwfit.common.files import read_json, read_toml, write_json, write_toml
from brwfit.common.shell import command
from brwfit.data.observations import Observation, with_warnings_of
from brwfit.data.specimen import Identity
from brwfit.inference.posterior.intervals import samples_name
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import OBSERVABLES_VERSION
from brwfit.search.evaluate import succeeded
from brwfit.study.provenance import Provenance
from brwfit.study.results import Summary
from brwfit.study.settings import FORMAT_VERSION, StudySettings

NEW_OUT = "use a new --out, or repeat the earlier"
_LOCK = ".lock"
_BEGINNING = ".beginning"  # Stands in a folder from its first file until it is a study.
_LONGEST_STEM = 40


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.study_file = path / "study.toml"
        self.provenance_file = path / "provenance.json"
        self.journal = path / "journal.log"
        self.notes = path / "notes.log"
        self.artifacts = path / "artifacts"
        self.target_files = TargetFiles(path / "targets")
        self.trials_file = path / "trials.csv"
        self.summary_file = path / "summary.json"
        self.simulations = path / "simulations"
        self.preview = path / "best-so-far.png"
        self.report = path / "report.html"

    @classmethod
    def existing(cls, path: Path) -> "StudyFolder":
        folder = cls(path)
        if not folder.is_study:
            raise InputError(f"{path} is not a study folder; give the folder that brwfit search wrote")
        return folder

    @classmethod
    def named_for(cls, target: str, fingerprint: str) -> "StudyFolder":
        """Return the folder of a search with no --out. The same command finds the same one, and any other its own."""
        stem = re.sub(r"[^\w-]+", "-", Path(target).stem).strip("-")[:_LONGEST_STEM] or "study"
        return cls(Path("results", f"{stem}-{fingerprint}"))

    @property
    def is_study(self) -> bool:
        return self.provenance_file.is_file() and self.study_file.is_file()

    def best_file(self, model: str | None = None) -> Path:
        return self.path / (f"best-{model}.toml" if model else "best.toml")

    def fresh_file(self, model: str) -> Path:
        return self.path / f"fresh-{model}.csv"

    def colonies_file(self, model: str) -> Path:
        return self.path / f"colonies-{model}.npz"

    def simplified_file(self, model: str) -> Path:
        return self.path / f"simplified-{model}.toml"

    def samples_file(self, model: str) -> Path:
        return self.path / samples_name(model)

    @cached_property
    def settings(self) -> StudySettings:
        content = read_toml(self.study_file, FORMAT_VERSION)
        with naming(self.study_file):
            return StudySettings.from_dict(content)

    @cached_property
    def provenance(self) -> Provenance:
        content, settings = read_json(self.provenance_file, FORMAT_VERSION), self.settings
        if content.get("observables_version") != OBSERVABLES_VERSION:
            raise InputError(f"{self.path} was measured with another version of the observables; upgrade brwfit")
        with naming(self.provenance_file):
            return Provenance.read(content, settings)

    @cached_property
    def observables(self) -> ObservableSet:
        return ObservableSet(self.provenance.observables)

    @cached_property
    def assay(self) -> Assay:
        return self.assay_of(self.settings, self.observables)

    def assay_of(self, settings: StudySettings, observables: ObservableSet) -> Assay:
        """Open the stored targets. A study that is beginning does so before it has its other files."""
        return assay_in(self.target_files)(self.target_files, settings.frame, observables)

    @property
    def targets(self) -> list[Observation]:
        return self.assay.targets

    @cached_property
    def objective(self) -> Objective:
        return self.assay.objective(self.settings.observables)

    def measured_runs(self, model: str) -> Array:
        """Return a model's fresh runs that grew, with NaN for each number that was not measured."""
        return self.assay.measured_runs(succeeded(self.fresh_runs(model)))

    def warnings(self) -> list[str]:
        """Return the warnings of the commands so far, and those that the targets brought with them."""
        given = [*self.provenance.warnings, *(self.summary().warnings if self.summary_file.exists() else ())]
        return with_warnings_of(self.targets, given)

    def summary(self) -> Summary:
        if not self.summary_file.exists():
            resume = command("brwfit", "search", "--out", self.path)
            raise InputError(f"the search in {self.path} has not finished; go on with: {resume}")
        content = read_json(self.summary_file, FORMAT_VERSION)
        try:
            return Summary.from_json(content)
        except (KeyError, ValueError, AttributeError):
            raise InputError(f"{self.summary_file} is damaged; delete it, and run the search again") from None

    def write_summary(self, summary: Summary) -> None:
        write_json(self.summary_file, summary.to_json())

    def fresh_runs(self, model: str) -> Array:
        """Read a model's runs on fresh seeds, of shape (runs, numbers). A run that failed is a row of NaN."""
        rows = np.loadtxt(self.fresh_file(model), delimiter=",", skiprows=1, ndmin=2)
        return rows.reshape(-1, len(self.observables))

    def check_vacant(self) -> None:
        """Refuse a folder in which a new study would replace anything but its own unfinished beginning."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out a new or empty folder")
        names = {entry.name for entry in self.path.iterdir()} - {".DS_Store"} if self.path.exists() else set()
        markers = {_LOCK, _BEGINNING}
        first_files = {"targets", "provenance.json", ".provenance.json.partial", ".study.toml.partial"}
        if names and not (names & markers and names <= markers | first_files):
            raise InputError(f"{self.path} holds other files, and is no study; give --out a new or empty folder")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Lock the folder against other commands.

        The system releases the lock when its process dies. On a disk without `flock`, a kill leaves it behind.
        """
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / _LOCK)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.path} is in use by another brwfit; wait for it, or use another folder. "
                f"If none is running, one that was killed left its lock: delete {self.path / _LOCK}"
            ) from None
        try:
            yield
        finally:
            lock.release()

    def mark_beginning(self) -> None:
        (self.path / _BEGINNING).touch()
        # A beginning with other targets, which was stopped, may have left theirs.
        shutil.rmtree(self.target_files.path, ignore_errors=True)

    def begin(self, settings: StudySettings, provenance: Provenance) -> None:
        write_json(self.provenance_file, provenance.to_dict())
        self.write_settings(settings)  # Last: with this file, the folder is a study.
        (self.path / _BEGINNING).unlink(missing_ok=True)

    def write_settings(self, settings: StudySettings) -> None:
        write_toml(self.study_file, settings.to_dict(), FORMAT_VERSION)
        self.settings = settings

    def check_same(self, settings: StudySettings, sources: Sequence[Identity] | None = None) -> None:
        """Refuse to mix trials of other settings or targets with those stored."""
        if difference := self.provenance.difference(settings, sources):
            what, kind = difference
            raise InputError(f"{self.path} holds a study {what}; {NEW_OUT} {kind}")
