"""This module digitizes and measures single images, and writes the files in which a study keeps them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from brwfit.assays.base import Entries, ImageMap, Measured, Preparation, Target, TargetFiles
from brwfit.assays.defaults import SHAPE_DEFAULTS
from brwfit.assays.shape.set_up import set_ups
from brwfit.assays.shape.sizes import size_records
from brwfit.common.doubts import doubts_among
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic
from brwfit.common.png import jpeg_bytes, png_bytes
from brwfit.common.progress import Progress
from brwfit.data.dataset import Dataset
from brwfit.data.measured_table import MeasuredTable, refuse_repeats, reported_in, row_cells, sizes_in, table_text
from brwfit.data.observations import Observation
from brwfit.data.replicates import check_count, check_not_frames
from brwfit.data.specimen import Specimen
from brwfit.imaging.digitize import Digitized
from brwfit.imaging.overlay import overlay
from brwfit.imaging.plate import Layout
from brwfit.imaging.thumbnail import Thumbnail
from brwfit.model.interface import Model
from brwfit.observables.measurement import measure_digitized, thin_branch_warning
from brwfit.observables.own import OwnObservable, own_numbers
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.fitting import LABELS, USUAL
from brwfit.observables.shape.placeholders import measured_only

TABLE = "measurements.csv"
OVERLAY_PIXELS = 900


@dataclass(frozen=True)
class _Image:
    """This is a colony that was found in an image and is not measured yet."""

    name: str
    digitized: Digitized
    age: float | None

    @property
    def layout(self) -> Layout:
        return self.digitized.layout


class ShapePreparation(Preparation):
    """Images are digitized only when they are needed, so a command that finds its study begun digitizes none."""

    defaults = SHAPE_DEFAULTS

    def __init__(
        self, groups: Sequence[Dataset], frame_size: int, own: Sequence[OwnObservable], progress: Progress
    ) -> None:
        self._groups = groups
        self._frame_size = frame_size
        self._own = own
        self._progress = progress
        self._images = [each for dataset in groups for each in dataset if not isinstance(each.content, MeasuredTable)]
        self._digitized: Iterator[dict[str, Digitized]] = map(Specimen.digitize, self._images)  # Read in this order.
        self._own_records: dict[str, ObservableRecord] = {}
        self._all_columns: dict[Target, dict[str, Any]] = {}

    def set_ups(self, models: Sequence[Model]) -> dict[str, Entries]:
        return set_ups({colony.name: colony.layout for colony in self._first_group}, models, self._progress)

    def measure_in(self, mapping: ImageMap) -> Measured:
        self._digitized = mapping(Specimen.digitize, self._images)
        return self.measure()

    def measure(self) -> Measured:
        self._progress.start("Measuring (the first run also compiles)", sum(map(len, self._groups)))
        groups = []
        for number, dataset in enumerate(self._groups):
            # The masks of a later condition are let go once they are measured.
            groups.append(self._measured(self._read(dataset) if number else self._first_group))
            self._progress.advance(len(dataset))
        of_user = tuple(self._own_records.values())
        targets = [target for group in groups for target in group]
        sizes = size_records([target.observation for target in targets])
        sizes = tuple(record for record in sizes if record.name not in self._own_records)
        return Measured(groups, (*_in_every_target(targets), *of_user), (*sizes, *USUAL.records, *of_user))

    def save(self, measured: Measured, files: TargetFiles) -> None:
        (targets,) = measured.groups
        rows = []
        for index, (target, colony) in enumerate(zip(targets, self._first_group, strict=True)):
            files.write_frame(index, target.frame)
            if isinstance(colony, _Image):
                outlined = np.asarray(overlay(colony.digitized, OVERLAY_PIXELS))
                write_atomic(files.of(index, "mask.png"), png_bytes(colony.digitized.mask))
                write_atomic(files.of(index, "overlay.jpg"), jpeg_bytes(outlined))
            rows.append(self._all_columns.get(target, {}) | row_cells(target.observation, self._frame_size))
        write_atomic(files.path / TABLE, table_text(rows))
        if missing := ", ".join(record.name for record in USUAL.records if record not in measured.fitted):
            self._progress.note(f"A table has no column for {missing}, so the fit goes without. Images would give it.")

    @cached_property
    def _first_group(self) -> list[_Image | Observation]:
        return self._read(self._groups[0])

    def _read(self, dataset: Dataset) -> list[_Image | Observation]:
        """Digitize one condition's images, and read its tables. Whatever is no replicate is refused."""
        colonies = list(self._colonies_in(dataset))
        check_count(len(colonies))
        refuse_repeats([colony for colony in colonies if isinstance(colony, Observation)])
        images = [colony for colony in colonies if isinstance(colony, _Image)]
        check_not_frames([(image.name, image.digitized.mask) for image in images], self._progress)
        return colonies

    def _colonies_in(self, dataset: Dataset) -> Iterator[_Image | Observation]:
        for specimen in dataset:
            for warning in specimen.warnings:
                self._progress.warn(warning)
            if not isinstance(specimen.content, MeasuredTable):
                age = specimen.frames[0].time if specimen.frames else None
                yield from (_Image(name, digitized, age) for name, digitized in next(self._digitized).items())
            elif self._own:
                raise InputError(
                    f"{specimen.name} is a measured table, on which '{self._own[0].name}' cannot be measured; "
                    "give the images"
                )
            else:
                yield from specimen.content.colonies(self._frame_size, self._progress)

    def _measured(self, colonies: Sequence[_Image | Observation]) -> list[Target]:
        targets = [self._of_image(colony) if isinstance(colony, _Image) else Target(colony) for colony in colonies]
        of_images = [target.observation for target in targets if target.frame is not None]
        of_tables = [target.observation for target in targets if target.frame is None]
        for observation in of_images:
            refuse_repeats([observation], of_tables)
        try:
            refuse_repeats(of_images)
        except InputError as copy:
            if len(self._groups) > 1:  # A test would be wrong, where a fit is only too sure of itself.
                raise
            self._progress.warn(str(copy))
        return targets

    def _of_image(self, image: _Image) -> Target:
        found = measure_digitized(image.name, image.digitized, self._frame_size)
        cautions = [*found.warnings, *thin_branch_warning(found)]
        for caution in cautions:
            self._progress.warn(f"{image.name}: {caution}")
        columns = found.to_row()
        numbers = dict(zip(LABELS, found.in_frame.tolist(), strict=True))
        observation = Observation.of(
            numbers | sizes_in(columns) | own_numbers(self._own, found.frame, image.name, self._own_records),
            measured_only(numbers),
            name=image.name,
            synthetic=found["synthetic"],
            warnings=" | ".join(cautions),
            kept_thin=found.kept_thin,
            layout=image.layout,
            reported=reported_in(columns),
            pixel_size=image.digitized.options.pixel_size,
            radius_px=found["radius_px"],
            age=image.age,
            doubts=" | ".join(doubts_among(cautions)),
        )
        thumbnail = Thumbnail.of(image.digitized, outline=False) if len(self._groups) > 1 else None
        target = Target(observation, found.frame, thumbnail=thumbnail)
        self._all_columns[target] = columns
        return target


def _in_every_target(targets: Sequence[Target]) -> list[ObservableRecord]:
    """Return the built-in observables but for those that were added after some target's table was measured."""
    labels = set.intersection(*(set(target.observation.fitted) for target in targets))
    return [record for record in USUAL.records if labels.issuperset(record.labels)]
