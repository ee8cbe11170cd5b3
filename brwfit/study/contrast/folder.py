"""A contrast's folder. Conditions go by number in it, so that any text can name one."""

from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path

from brwfit.assays.shape.reading import row_cells
from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.common.files import read_json, write_atomic, write_json
from brwfit.common.png import png_bytes, read_own_mask
from brwfit.data.table import table_text
from brwfit.inference.contrast.results import ContrastSummary
from brwfit.io.trees.lineages import write_lineage
from brwfit.observables.shape.fitting import OBSERVABLES_VERSION
from brwfit.study.contrast.measuring import Measured
from brwfit.study.contrast.record import FORMAT_VERSION, ContrastRecord, ContrastRequest
from brwfit.study.folder import NEW_OUT, StudyFolder

_BEGINNING = ".contrast"  # Stands in a folder from its first file until it has its record.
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

    def colony_file(self, condition: int, colony: int, kind: str) -> Path:
        return self.conditions / f"{condition:03}" / f"{colony:03}.{kind}"

    def fitted_file(self, condition: int) -> Path:
        return self.conditions / f"{condition:03}" / "fitted.npz"

    def parameter_file(self, condition: int) -> Path:
        return self.conditions / f"{condition:03}" / "best.toml"

    def frame(self, condition: int, colony: int) -> Mask | None:
        """None for a colony that came as a row of a table."""
        path = self.colony_file(condition, colony, "frame.png")
        return read_own_mask(path) if path.exists() else None

    @cached_property
    def record(self) -> ContrastRecord:
        content = read_json(self.record_file, FORMAT_VERSION)
        if content.get("observables_version") != OBSERVABLES_VERSION:
            raise InputError(f"{self.path} was measured with another version of the observables; upgrade brwfit")
        try:
            return ContrastRecord.from_dict(content)
        except InputError as error:
            raise InputError(f"{self.record_file}: {error}") from None

    @property
    def is_up_to_date(self) -> bool:
        """Whether it holds measurements that this release would compare as they stand."""
        return self.is_contrast and self.record.format_version == FORMAT_VERSION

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

    def begin(self, measured: Measured) -> None:
        (self.path / _BEGINNING).touch()
        for condition, specimens in enumerate(measured.specimens):
            for colony, specimen in enumerate(specimens):
                picture = self.colony_file(condition, colony, "frame.png")
                picture.unlink(missing_ok=True)  # Left by a beginning with other images, which was stopped.
                if specimen.frame is not None:
                    write_atomic(picture, png_bytes(specimen.frame))
                if specimen.tree is not None:
                    write_lineage(self.colony_file(condition, colony, "lineage.csv"), specimen.tree)
        reference, frame_size = measured.record.conditions[0], measured.record.request.settings["frame"]
        if reference.is_excerpt:
            write_atomic(self.reference_table, table_text([row_cells(c.row, frame_size) for c in reference.colonies]))
        write_json(self.record_file, measured.record.to_dict())  # Last: with this file, the folder is a contrast.
        self.record = measured.record
        (self.path / _BEGINNING).unlink()
