"""Measuring every colony of a contrast in one way, whatever its condition."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from brwfit.assays.growth.observers import EVENT_SET, final_frame
from brwfit.assays.growth.reading import TimedTarget, TimedTargets, are_timed, last_time, read_timed
from brwfit.assays.objective import check_weights
from brwfit.assays.shape.reading import Image, read_sources
from brwfit.common.arrays import Mask
from brwfit.common.errors import InputError
from brwfit.common.progress import Logged, Progress
from brwfit.common.user_code.checksum import source_checksum
from brwfit.common.versions import versions
from brwfit.data.conditions import Condition
from brwfit.data.records import ColonyRecord
from brwfit.data.replicates import check_replicates, last_frames
from brwfit.data.table import read_table, refuse_repeats
from brwfit.data.targets import Source
from brwfit.imaging.film.series import Series
from brwfit.io.tables import reading as tables
from brwfit.model.lineage import Lineage
from brwfit.observables.measurement import measure_digitized, thin_branch_warning
from brwfit.observables.own import OwnObservable, own_numbers
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.fitting import LABELS, USUAL, measure_frame, measured_only
from brwfit.observables.tree.events import EVENT_LABELS
from brwfit.observables.tree.growth import growth_rules
from brwfit.study.contrast.record import ContrastRecord, ContrastRequest, MeasuredColony, MeasuredCondition
from brwfit.study.settings import StudySettings

_DECIDING = ("seed", "frame", "until", "split_window", "observables")
_LENGTH_FLOOR = 0.002  # Of the logarithm of a radius: about a pixel in a usual photograph.
REAL_SIZES = (
    ObservableRecord(
        name="radius_um",
        family="real size",
        definition="The colony's radius.",
        unit="µm",
        log_offset=0,
        floor=_LENGTH_FLOOR,
    ),
    ObservableRecord(
        name="area_um2",
        family="real size",
        definition="The area that the colony covers.",
        unit="µm²",
        log_offset=0,
        floor=2 * _LENGTH_FLOOR,
    ),
)


@dataclass(frozen=True, eq=False)
class Specimen:
    """A colony's numbers, with its picture in the common frame and its timed tree, where it has those."""

    colony: MeasuredColony
    frame: Mask | None = None
    tree: Lineage | None = None


@dataclass(frozen=True, eq=False)
class Measured:
    """`specimens` has a list for each condition of the record."""

    record: ContrastRecord
    specimens: list[list[Specimen]]


def request_of(
    conditions: Sequence[Condition], settings: StudySettings, own: Sequence[OwnObservable]
) -> ContrastRequest:
    return ContrastRequest(
        conditions=[(c.name, [source.identity(settings.digitize) for source in c.sources]) for c in conditions],
        settings={name: getattr(settings, name) for name in _DECIDING},
        own_observables={observable.name: source_checksum([observable.function]) for observable in own},
    )


def measure_conditions(
    conditions: Sequence[Condition], settings: StudySettings, own: Sequence[OwnObservable], progress: Logged
) -> Measured:
    """Every bad image is refused here, before anything is written."""
    measurer = _Measurer(settings, own, progress)
    timed = None
    if are_timed([source for condition in conditions for source in condition.sources], settings):
        timed = read_timed(_with_condition_names(conditions), settings, progress)
        each = (measurer.of_timed(timed, index) for index in range(len(timed.targets)))
        specimens = [[_named(next(each), source.name) for source in condition.sources] for condition in conditions]
    else:
        progress.start("Measuring (the first run also compiles)", sum(len(c.sources) for c in conditions))
        specimens = [list(measurer.of_condition(condition)) for condition in conditions]
    kept = []
    for condition, found in zip(conditions, specimens, strict=True):
        colonies = tuple(specimen.colony for specimen in found)
        if not timed:
            refuse_repeats([colony.row for colony in colonies])
        kept.append(
            MeasuredCondition(name=condition.name, colonies=colonies, is_excerpt=condition in measurer.excerpts)
        )
    record = ContrastRecord(
        versions=versions(),
        request=request_of(conditions, settings, own),
        observables=(*(_timed_records(timed) if timed else (*REAL_SIZES, *USUAL.records)), *measurer.records.values()),
        conditions=tuple(kept),
        units=(timed.readings.length_unit, timed.readings.time_unit) if timed else None,
        end_time=timed.cut_time if timed else None,
        warnings=tuple(progress.warnings),
    )
    _check_weights(record)
    return Measured(record, specimens)


def fitted_weights(record: ContrastRecord) -> dict[str, float]:
    """The user's weights, less those of what only a contrast measures: real size, or a series' final shape."""
    own = record.request.own_observables
    fitted = _names_in((EVENT_SET if record.units else USUAL).records)
    return {name: weight for name, weight in record.weights.items() if name in fitted or name in own}


def _names_in(records: Sequence[ObservableRecord]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in (record.family, record.name)))


def _check_weights(record: ContrastRecord) -> None:
    check_weights(record.weights, _names_in([*record.observables, *(EVENT_SET.records if record.units else ())]))
    if not record.weights_of(record.shared_by(*record.conditions)).any():
        raise InputError("every observable has weight 0; give one a positive weight")


def _with_condition_names(conditions: Sequence[Condition]) -> list[Source]:
    """Each condition may have a colony 1, so messages must say which."""
    return [replace(s, name=f"{s.name} of {condition.name}") for condition in conditions for s in condition.sources]


def _named(specimen: Specimen, name: str) -> Specimen:
    return replace(specimen, colony=specimen.colony.model_copy(update={"name": name}))


def _without_placeholders(colony: MeasuredColony, measured: Mapping[str, float]) -> MeasuredColony:
    """Set aside each of the colony's numbers that is NaN in `measured`."""
    unmeasured = {label: colony.numbers[label] for label, value in measured.items() if math.isnan(value)}
    numbers = {label: value for label, value in colony.numbers.items() if label not in unmeasured}
    return colony.model_copy(update={"numbers": numbers, "unmeasured": unmeasured})


def _timed_records(timed: TimedTargets) -> list[ObservableRecord]:
    """The events that some colony has, and the final shape."""
    known = {label for label, is_known in zip(EVENT_LABELS, timed.reader.known, strict=True) if is_known}
    events = [record for record in EVENT_SET.records if known.intersection(record.labels)]
    return events + [record.model_copy(update={"name": f"final_{record.name}"}) for record in USUAL.records]


@dataclass
class _Measurer:
    """`records` of the user's observables, and the conditions that are `excerpts`, are noted along the way."""

    settings: StudySettings
    own: Sequence[OwnObservable]
    progress: Progress
    records: dict[str, ObservableRecord] = field(default_factory=dict)
    excerpts: list[Condition] = field(default_factory=list)

    def of_condition(self, condition: Condition) -> Iterator[Specimen]:
        masks = []
        for source in condition.sources:
            if source.is_table and isinstance(source.content, Path):
                yield from map(Specimen, self._of_table(source.content, condition))
            else:
                age = source.content.frames[0].time if isinstance(source.content, ColonyRecord) else None
                for image in read_sources([source], self.settings, self.own, self.progress):
                    assert isinstance(image, Image)
                    masks.append((image.name, image.digitized.mask))
                    yield self._of_image(image, age)
            self.progress.advance(1)
        check_replicates(masks, self.progress)

    def of_timed(self, timed: TimedTargets, index: int) -> Specimen:
        target: TimedTarget = timed.targets[index]
        series = target.fitted if isinstance(target.fitted, Series) else None
        frame = final_frame(target.fitted, self.settings.frame)
        numbers = dict(zip(EVENT_LABELS, timed.reader.targets[index].tolist(), strict=True))
        shape = dict(zip(LABELS, measure_frame(frame).tolist(), strict=True))
        numbers |= {f"final_{label}": value for label, value in shape.items()}
        measured = timed.reader.measured(target.tree)
        measured |= {f"final_{label}": value for label, value in measured_only(shape).items()}
        rules = growth_rules(target.tree, timed.reader.settings)
        colony = MeasuredColony(
            name=target.name,
            synthetic=target.synthetic,
            warnings=" | ".join(warning.removeprefix(f"{target.name}: ") for warning in target.warnings),
            numbers=numbers | own_numbers(self.own, frame, target.name, self.records),
            rules={name: value for name, value in rules.items() if math.isfinite(value)},
            pixel_size=series.pixel_size if series else None,
            age=last_time(target.fitted),
            interval=float(np.median(np.diff(series.times))) if series else None,
        )
        return Specimen(_without_placeholders(colony, measured), frame, target.tree)

    def _of_image(self, image: Image, age: float | None) -> Specimen:
        measured = measure_digitized(image.name, image.digitized, self.settings.frame)
        cautions = [*measured.warnings, *thin_branch_warning(measured)]
        for caution in cautions:
            self.progress.warn(f"{image.name}: {caution}")
        numbers = dict(zip(LABELS, measured.in_frame.tolist(), strict=True))
        numbers |= {size.name: measured[size.name] for size in REAL_SIZES if size.name in measured.values}
        colony = MeasuredColony(
            name=image.name,
            synthetic=measured["synthetic"],
            warnings=" | ".join(cautions),
            kept_thin=measured.kept_thin,
            layout=image.digitized.layout,
            numbers=numbers | own_numbers(self.own, measured.frame, image.name, self.records),
            pixel_size=image.digitized.options.pixel_size,
            radius_px=measured["radius_px"],
            age=age,
        )
        return Specimen(_without_placeholders(colony, measured_only(numbers)), measured.frame)

    def _of_table(self, path: Path, condition: Condition) -> list[MeasuredColony]:
        """The condition's rows. Of a colony with several, the last in time stands for it."""
        if self.own:
            raise InputError(
                f"{path.name} is a measured table, on which '{self.own[0].name}' cannot be measured; give the images"
            )
        rows = read_table(path, self.settings.frame)
        all_cells = tables.read_table(path, ["frame_size"]).rows
        colonies = []
        for row, cells in ((rows[index], all_cells[index]) for index in last_frames(path)):
            if condition.in_table not in (None, cells.text("condition")):
                continue
            sizes = {size.name: value for size in REAL_SIZES if (value := cells.optional_number(size.name))}
            radius, real_radius = cells.optional_number("radius_px"), sizes.get("radius_um")
            colony = MeasuredColony(
                name=row.name,
                synthetic=row.synthetic,
                warnings=row.warnings,
                kept_thin=row.kept_thin,
                layout=row.layout,
                numbers=row.numbers | sizes,
                pixel_size=real_radius / radius if real_radius and radius else None,
                radius_px=radius,
                age=cells.optional_number("time_h"),
            )
            colonies.append(_without_placeholders(colony, measured_only(row.numbers)))
        if len(colonies) < len(rows):
            self.excerpts.append(condition)
        return colonies
