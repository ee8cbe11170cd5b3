"""Digitizing and measuring a new study's targets, and the files in which the study keeps them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.png import jpeg_bytes, png_bytes
from brwfit.common.progress import Progress
from brwfit.data.records import ColonyRecord
from brwfit.data.replicates import check_replicates, last_frames
from brwfit.data.table import TableRow, frame_columns, layout_columns, read_table, refuse_repeats, table_text
from brwfit.data.targets import MAX_TARGETS, Source
from brwfit.imaging.digitize import Digitized, digitize_named
from brwfit.imaging.film.series import lineage_mask
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.overlay import overlay
from brwfit.model.lineage import Lineage
from brwfit.observables.measurement import Measurement, measure_digitized, thin_branch_warning
from brwfit.observables.own import OwnObservable, own_numbers
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.shape.fitting import LABELS, USUAL
from brwfit.study.folder import StudyFolder
from brwfit.study.settings import StudySettings

OVERLAY_PIXELS = 900


@dataclass(frozen=True)
class Image:
    name: str
    digitized: Digitized


Target = Image | TableRow


def read_sources(
    sources: list[Source], settings: StudySettings, own: Sequence[OwnObservable], progress: Progress
) -> list[Target]:
    """Every bad target is refused here, before anything is compiled or written."""
    found: list[Target] = []
    for source in sources:
        for warning in source.warnings:
            progress.warn(warning)
        if source.is_table and isinstance(source.content, Path):
            if own:
                raise InputError(
                    f"{source.name} is a measured table, on which '{own[0].name}' cannot be measured; fit the images"
                )
            found += read_colonies(source.content, settings.frame, progress)
        else:
            found += [Image(name, digitized) for name, digitized in _digitized(source, settings.digitize).items()]
    if len(found) > MAX_TARGETS:
        raise InputError(f"{len(found)} targets are past the limit of {MAX_TARGETS}; fit a sample of them")
    refuse_repeats([target for target in found if isinstance(target, TableRow)])
    check_replicates([(image.name, image.digitized.mask) for image in found if isinstance(image, Image)], progress)
    return found


def read_colonies(table: Path, frame_size: int, progress: Progress) -> list[TableRow]:
    """Read a measured table, with one row for each colony."""
    rows = read_table(table, frame_size)
    kept = last_frames(table)
    if len(kept) < len(rows):
        progress.warn(f"{table.name} has several frames of a colony, and only the last of each is taken")
    return [rows[index] for index in kept]


def _digitized(source: Source, options: DigitizeOptions) -> dict[str, Digitized]:
    content = source.content
    if isinstance(content, Lineage):  # It has no times, so it is fitted by its shape.
        return digitize_named(source.name, lineage_mask(content))
    if not isinstance(content, ColonyRecord):
        return digitize_named(source.name, content, options)
    (frame,) = content.frames
    try:
        return digitize_named(source.name, frame.image, frame.options)
    except InputError as error:
        raise InputError(f"{frame.label}: {str(error).removeprefix(f'{frame.image}: ')}") from None


def keep_targets(
    folder: StudyFolder, found: list[Target], frame_size: int, own: Sequence[OwnObservable], progress: Progress
) -> tuple[list[TableRow], ObservableSet]:
    """Measure the targets and store them. Returns their rows, and the observables that all of them have."""
    from_tables = [target for target in found if isinstance(target, TableRow)]
    rows, cells = [], []
    own_records: dict[str, ObservableRecord] = {}
    for index, target in enumerate(found):
        details: dict[str, Any] = {}
        if isinstance(target, TableRow):
            row = target
        else:
            measured = measure_digitized(target.name, target.digitized, frame_size)
            row = _row_of(measured, own_numbers(own, measured.frame, measured["file"], own_records), progress)
            refuse_repeats([row], from_tables)
            _keep_pictures(folder, index, measured)
            details = measured.to_row()
        rows.append(row)
        cells.append(details | row_cells(row, frame_size))
    write_atomic(folder.measurements, table_text(cells))
    return rows, ObservableSet((*_in_every_row(rows, progress), *own_records.values()))


def row_cells(row: TableRow, frame_size: int) -> dict[str, Any]:
    """The columns from which `read_table` gets the row back."""
    cells = {"file": row.name, "synthetic": row.synthetic, "warnings": row.warnings} | layout_columns(row.layout)
    cells |= row.reported
    return cells | {"frame_size": frame_size, "kept_thin": row.kept_thin} | frame_columns(row.numbers)


def _row_of(measured: Measurement, of_user: dict[str, float], progress: Progress) -> TableRow:
    cautions = [*measured.warnings, *thin_branch_warning(measured)]
    for caution in cautions:
        progress.warn(f"{measured['file']}: {caution}")
    numbers = dict(zip(LABELS, measured.in_frame.tolist(), strict=True)) | of_user
    return TableRow(measured["file"], numbers, measured["synthetic"], " | ".join(cautions), measured.kept_thin)


def _keep_pictures(folder: StudyFolder, index: int, measured: Measurement) -> None:
    outlined = np.asarray(overlay(measured.digitized, OVERLAY_PIXELS))
    write_atomic(folder.target_file(index, "mask.png"), png_bytes(measured.mask))
    write_atomic(folder.target_file(index, "frame.png"), png_bytes(measured.frame))
    write_atomic(folder.target_file(index, "overlay.jpg"), jpeg_bytes(outlined))


def _in_every_row(rows: Sequence[TableRow], progress: Progress) -> list[ObservableRecord]:
    """A table from an earlier release lacks the observables that were added since."""
    kept = [record for record in USUAL.records if all(set(record.labels) <= row.numbers.keys() for row in rows)]
    if missing := [record.name for record in USUAL.records if record not in kept]:
        progress.note(f"A table has no column for {', '.join(missing)}, so the fit goes without. Images would give it.")
    return kept
