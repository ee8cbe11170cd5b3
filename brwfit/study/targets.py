"""Digitizing and measuring a new study's targets, and the files in which the study keeps them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.png import jpeg_bytes, png_bytes
from brwfit.common.progress import Progress
from brwfit.data.table import TableRow, read_table, refuse_repeats, table_text
from brwfit.data.targets import MAX_TARGETS, Source
from brwfit.imaging.digitize import Digitized, digitize
from brwfit.imaging.overlay import overlay
from brwfit.observables.fitting import LABELS
from brwfit.observables.measurement import measure_digitized, thin_branch_warning
from brwfit.search.settings import StudySettings
from brwfit.study.folder import StudyFolder


@dataclass(frozen=True)
class Image:
    name: str
    digitized: Digitized


def read_sources(sources: list[Source], settings: StudySettings) -> list[Image | TableRow]:
    """Every bad target is refused here, before anything is compiled or written."""
    found: list[Image | TableRow] = []
    for source in sources:
        if source.is_table and isinstance(source.content, Path):
            found += read_table(source.content, settings.frame)
        else:
            found.append(Image(source.name, digitize(source.content, settings.digitize)))
    if len(found) > MAX_TARGETS:
        raise InputError(f"{len(found)} targets are past the limit of {MAX_TARGETS}; fit a sample of them")
    refuse_repeats([target for target in found if isinstance(target, TableRow)])
    return found


def keep_targets(folder: StudyFolder, found: list[Image | TableRow], frame_size: int, progress: Progress) -> None:
    rows: list[dict[str, Any]] = []
    from_tables = [target for target in found if isinstance(target, TableRow)]
    for index, target in enumerate(found):
        if isinstance(target, TableRow):
            numbers = {f"frame.{label}": value for label, value in zip(LABELS, target.in_frame.tolist(), strict=True)}
            rows.append({"file": target.name, "synthetic": target.synthetic, "frame_size": frame_size, **numbers})
            continue
        measured = measure_digitized(target.name, target.digitized, frame_size)
        refuse_repeats([TableRow(target.name, measured.in_frame, False, "")], from_tables)
        cautions = [*measured.warnings, *thin_branch_warning(measured)]
        for caution in cautions:
            progress.warn(f"{target.name}: {caution}")
        rows.append(measured.to_row() | {"warnings": " | ".join(cautions)})
        write_atomic(folder.target_file(index, "mask.png"), png_bytes(measured.mask))
        write_atomic(folder.target_file(index, "frame.png"), png_bytes(measured.frame))
        write_atomic(folder.target_file(index, "overlay.jpg"), jpeg_bytes(np.asarray(overlay(target.digitized, 900))))
    write_atomic(folder.measurements, table_text(rows))
