"""The folder of `brwfit measure --out` holds a page of the plates, a short table and the full one."""

from collections.abc import Collection, Sequence
from pathlib import Path

from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.data.measured_images import MeasuredColony
from brwfit.data.measured_table import table_text
from brwfit.observables.measurement import flat_row


class PlatesFolder:
    """This collects the colonies of a batch, and then writes their page and tables."""

    def __init__(self, path: Path) -> None:
        self.path, self.page = path, path / "plates.html"
        self.short_table, self.full_table = path / "sizes.csv", path / "measurements.csv"
        self.overlays, self.cache = path / "overlays", path / ".measured"
        self._colonies: list[MeasuredColony] = []
        self._links: list[Path] = []

    def prepare(self, inputs: Collection[Path]) -> None:
        """Make the folder, unless that would replace one of the resolved `inputs` or a table from elsewhere."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out the name of a folder")
        is_own = self.cache.is_dir() or (self.overlays.is_dir() and self.page.is_file())
        for path in (self.page, self.short_table, self.full_table):
            if path.resolve() in inputs or (path.exists() and not is_own):
                raise InputError(f"{path} would be overwritten; move it, or give --out another folder")
        self.cache.mkdir(parents=True, exist_ok=True)

    def add(self, colony: MeasuredColony, overlay: Path) -> None:
        self._colonies.append(colony)
        self._links.append(overlay)

    def write(self, errors: Sequence[str]) -> None:
        """Write the tables and the page, which also lists the `errors` of the images that were not measured."""
        from brwfit.report.plates.page import write_plates_page  # Matplotlib is slow to import.
        from brwfit.report.plates.table import short_table

        records = [colony.record for colony in self._colonies]
        write_atomic(self.short_table, short_table(records))
        write_atomic(self.full_table, table_text([flat_row(record) for record in records]))
        write_plates_page(self.page, self._colonies, self._links, errors)
