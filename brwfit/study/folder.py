"""The study folder: where each thing is kept, and who may write there. Reading it needs none of the user's code."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from brwfit.assays.growth.least_squares import LeastSquares
from brwfit.assays.growth.record import TimedRecord
from brwfit.assays.objective import Objective
from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.common.files import read_json, read_toml, write_json, write_toml
from brwfit.common.png import read_own_mask
from brwfit.common.shell import command
from brwfit.data.table import TableRow, read_table
from brwfit.data.warnings import with_warnings_of
from brwfit.imaging.film.series import Series
from brwfit.io.trees.lineages import read_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.sets import ObservableSet
from brwfit.observables.shape.fitting import OBSERVABLES_VERSION
from brwfit.observables.shape.placeholders import without_placeholders
from brwfit.search.evaluate import succeeded
from brwfit.study.provenance import Provenance, SourceRecord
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
        self.measurements = path / "targets" / "measurements.csv"
        self.timed_file = path / "targets" / "timed.json"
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
        """The folder of a search with no --out: the same command finds the same one, and any other gets its own."""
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
        return self.path / f"posterior-{model}.csv"

    def target_file(self, index: int, kind: str) -> Path:
        return self.path / "targets" / f"{index:03}.{kind}"

    @cached_property
    def settings(self) -> StudySettings:
        content = read_toml(self.study_file, FORMAT_VERSION)
        with _naming(self.study_file):
            return StudySettings.from_dict(content)

    @cached_property
    def provenance(self) -> Provenance:
        content, settings = read_json(self.provenance_file, FORMAT_VERSION), self.settings
        if content.get("observables_version") != OBSERVABLES_VERSION:
            raise InputError(f"{self.path} was measured with another version of the observables; upgrade brwfit")
        with _naming(self.provenance_file):
            return Provenance.read(content, settings)

    @cached_property
    def observables(self) -> ObservableSet:
        return ObservableSet(self.provenance.observables)

    @cached_property
    def timed(self) -> TimedRecord | None:
        """None unless the targets are series or lineages."""
        if not self.timed_file.exists():
            return None
        content = read_json(self.timed_file, FORMAT_VERSION)
        with _naming(self.timed_file):
            return TimedRecord.from_dict(content)

    def timed_target(self, index: int) -> Series | Lineage:
        """All of its record, with any part that was not fitted."""
        if self.timed and self.timed.from_images:
            return Series.load(self.target_file(index, "series.npz"))
        return read_lineage(self.target_file(index, "lineage.csv"))

    @cached_property
    def targets(self) -> list[TableRow]:
        if self.timed:
            return [colony.row for colony in self.timed.colonies]
        return read_table(self.measurements, self.settings.frame, self.observables.labels)

    @cached_property
    def objective(self) -> Objective:
        natural = np.array([row.vector(self.observables.labels) for row in self.targets])
        kind = LeastSquares if self.timed else Objective
        return kind.of(self.observables.comparable(natural), self.settings.observables, self.observables)

    def measured_targets(self) -> Array:
        """Return the objective's targets, with NaN for each number that was not measured."""
        if self.timed:  # What only some timed targets lack is imputed by the others' mean, which shifts no mean.
            return np.where(np.isin(self.observables.labels, self.timed.unknown), np.nan, self.objective.targets)
        return without_placeholders(self.objective.targets, self.observables)

    def measured_runs(self, model: str) -> Array:
        """Return a model's fresh runs that grew, with NaN for each number that was not measured."""
        runs = succeeded(self.fresh_runs(model))
        if self.timed:
            return self.timed.reader.measured_only(self.observables.labels, runs)
        return without_placeholders(runs, self.observables)

    def warnings(self) -> list[str]:
        """Return the warnings of the commands so far, and those that the targets brought with them."""
        given = [*self.provenance.warnings, *(self.summary().warnings if self.summary_file.exists() else ())]
        return with_warnings_of(self.targets, given)

    def target_frame(self, index: int) -> Mask | None:
        """None for a target that came as a row of a table."""
        path = self.target_file(index, "frame.png")
        return read_own_mask(path) if path.exists() else None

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
        rows = np.loadtxt(self.fresh_file(model), delimiter=",", skiprows=1, ndmin=2)
        return rows.reshape(-1, len(self.observables))

    def check_vacant(self) -> None:
        """A new study may start only where it would replace nothing but its own unfinished beginning."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out a new or empty folder")
        names = {entry.name for entry in self.path.iterdir()} - {".DS_Store"} if self.path.exists() else set()
        markers = {_LOCK, _BEGINNING}
        first_files = {"targets", "provenance.json", ".provenance.json.partial", ".study.toml.partial"}
        if names and not (names & markers and names <= markers | first_files):
            raise InputError(f"{self.path} holds other files, and is no study; give --out a new or empty folder")

    @contextmanager
    def held(self) -> Iterator[None]:
        """The system releases this lock when its process dies. On a disk without `flock`, a kill leaves it behind."""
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
        self.timed_file.unlink(missing_ok=True)  # Left by a beginning with other targets, which was stopped.

    def begin(self, settings: StudySettings, provenance: Provenance) -> None:
        write_json(self.provenance_file, provenance.to_dict())
        self.write_settings(settings)  # Last: with this file, the folder is a study.
        (self.path / _BEGINNING).unlink(missing_ok=True)

    def write_settings(self, settings: StudySettings) -> None:
        write_toml(self.study_file, settings.to_dict(), FORMAT_VERSION)
        self.settings = settings

    def check_same(self, settings: StudySettings, sources: Sequence[SourceRecord] | None = None) -> None:
        """Refuse to mix trials of other settings or targets with those stored."""
        if difference := self.provenance.difference(settings, sources):
            what, kind = difference
            raise InputError(f"{self.path} holds a study {what}; {NEW_OUT} {kind}")


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
