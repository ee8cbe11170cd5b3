"""This module says where a contrast keeps each file. Conditions go by number, so that any text can name one."""

from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path

from brwfit.assays.base import Measured, Target, TargetFiles
from brwfit.common.errors import InputError, naming
from brwfit.common.files import read_json, write_atomic, write_json
from brwfit.data.measured_table import row_cells, table_text
from brwfit.imaging.thumbnail import Thumbnail
from brwfit.inference.contrast.results import FORMAT_VERSION, ContrastSummary
from brwfit.io.trees.lineages import read_lineage, write_lineage
from brwfit.observables.shape.fitting import OBSERVABLES_VERSION
from brwfit.study.contrast.record import ContrastRecord, ContrastRequest
from brwfit.study.folder import NEW_OUT, StudyFolder

_BEGINNING = ".contrast"  # Stands in a folder from its first file until it has its record.
_THUMBNAIL = "thumbnail.json"
_NO_FILES = {".DS_Store", ".lock"}


class ContrastFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.record_file = path / "contrast.json"
        self.summary_file = path / "summary.json"
        self.report = path / "report.html"
        self.conditions = path / "conditions"
        self.reference_table = self.conditions / "reference.csv"
        self.reference = path / "reference"
        self.simulations = path / "simulations"

    @property
    def is_contrast(self) -> bool:
        return self.record_file.is_file()

    def files(self, condition: int) -> TargetFiles:
        return TargetFiles(self.conditions / f"{condition:03}")

    def targets(self, condition: int) -> list[Target]:
        """Read a condition's colonies, with their trees where they have any."""
        targets = []
        for index, colony in enumerate(self.record.conditions[condition].colonies):
            path = self.files(condition).of(index, "lineage.csv")
            targets.append(Target(colony, tree=read_lineage(path) if self.record.units else None))
        return targets

    def thumbnail(self, condition: int, index: int) -> Thumbnail | None:
        """Read a colony's photograph, if it has one."""
        path = self.files(condition).of(index, _THUMBNAIL)
        if not path.exists():
            return None
        content = read_json(path, FORMAT_VERSION)
        with naming(path):
            return Thumbnail.from_dict(content.get("thumbnail", {}))

    def fitted_file(self, condition: int) -> Path:
        return self.files(condition).path / "fitted.npz"

    def parameter_file(self, condition: int) -> Path:
        return self.files(condition).path / "best.toml"

    @cached_property
    def record(self) -> ContrastRecord:
        content = read_json(self.record_file, FORMAT_VERSION)
        if content.get("observables_version") != OBSERVABLES_VERSION:
            raise InputError(f"{self.path} was measured with another version of the observables; upgrade brwfit")
        with naming(self.record_file):
            return ContrastRecord.from_dict(content)

    @property
    def is_up_to_date(self) -> bool:
        """Return whether it holds measurements that this release would compare as they stand."""
        return self.is_contrast and self.record.format_version == FORMAT_VERSION

    def has_measured(self, request: ContrastRequest) -> bool:
        """Return whether its measurements serve a request that `check_takes` has accepted."""
        return self.is_up_to_date and self.record.request.batches == request.batches

    def summary(self) -> ContrastSummary:
        if not self.is_contrast:
            raise InputError(f"{self.path} is not a contrast's folder; give the folder that brwfit contrast wrote")
        if not self.summary_file.exists():
            raise InputError(f"the contrast in {self.path} has not finished; run its command again")
        content = read_json(self.summary_file, FORMAT_VERSION)
        try:
            return ContrastSummary.model_validate(content)
        except ValueError:
            raise InputError(f"{self.summary_file} is damaged; delete it, and run the contrast again") from None

    def write_summary(self, summary: ContrastSummary) -> None:
        write_json(self.summary_file, summary.model_dump(mode="json"))

    def held(self) -> AbstractContextManager[None]:
        return StudyFolder(self.path).held()

    def check_takes(self, request: ContrastRequest) -> None:
        """Refuse a folder that holds anything but this contrast, or an unfinished beginning of one."""
        if self.is_contrast:
            if difference := self.record.request.difference(request):
                raise InputError(f"{self.path} holds a contrast {difference}; {NEW_OUT} command")
        elif self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out a new or empty folder")
        elif self.path.exists():
            names = {entry.name for entry in self.path.iterdir()} - _NO_FILES
            if names and _BEGINNING not in names:
                raise InputError(f"{self.path} holds other files, and is no contrast; give --out a new or empty folder")

    def begin(self, record: ContrastRecord, measured: Measured) -> None:
        """Store the measured conditions, which makes the folder a contrast."""
        (self.path / _BEGINNING).touch()
        for condition, targets in enumerate(measured.groups):
            for index, target in enumerate(targets):
                self.files(condition).write_frame(index, target.frame)
                if target.thumbnail is not None:
                    stored = {"format_version": FORMAT_VERSION, "thumbnail": target.thumbnail.to_dict()}
                    write_json(self.files(condition).of(index, _THUMBNAIL), stored)
                if target.tree is not None:
                    write_lineage(self.files(condition).of(index, "lineage.csv"), target.tree)
        reference, frame_size = record.conditions[0], record.request.settings["frame"]
        # A fit that an earlier release began knows its table by a checksum.
        if reference.is_excerpt and not StudyFolder(self.reference).is_study:
            write_atomic(self.reference_table, table_text([row_cells(each, frame_size) for each in reference.colonies]))
        write_json(self.record_file, record.to_dict())  # Last: with this file, the folder is a contrast.
        self.record = record
        (self.path / _BEGINNING).unlink()
