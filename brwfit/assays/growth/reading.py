"""Reading a new study's series or lineages, and the files in which the study keeps them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from brwfit.assays.growth.observers import EVENT_SET, final_frame, record_start, tree_of
from brwfit.assays.growth.record import TimedColony, TimedRecord
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic, write_json
from brwfit.common.png import png_bytes
from brwfit.common.progress import Progress
from brwfit.data.records import ColonyRecord
from brwfit.data.series import load_series
from brwfit.data.targets import Source
from brwfit.imaging.film.series import Series
from brwfit.io.trees.lineages import write_lineage
from brwfit.model.interface import Model
from brwfit.model.lineage import Lineage
from brwfit.model.starts.growth import Readings, TimedSpace, timed_space
from brwfit.observables.own import OwnObservable, own_numbers
from brwfit.observables.sets import ObservableRecord, ObservableSet
from brwfit.observables.tree.events import EVENT_LABELS, EventReader
from brwfit.observables.tree.growth import (
    SPLIT_WINDOW_SHARES,
    GrowthSettings,
    branch_counts,
    growth_rules,
    handful_warning,
    three_figures,
)
from brwfit.observables.tree.readings import readings_of
from brwfit.study.folder import StudyFolder
from brwfit.study.settings import EVERY_MODEL, TIMED_FRESH_RUNS, TIMED_TRIALS, StudySettings
from brwfit.study.supplied import Supplied

FEWEST_FRAMES = 2
AMPLE_FRAMES = 4  # With fewer, a branch's speed and delay can hardly be told apart.
_NOTABLE_LOSS = 0.1  # Share of a colony's record that may be left out, to end with the shortest, without a warning.


@dataclass(frozen=True, eq=False)
class TimedTarget:
    """`whole` is all that was given; `fitted` is the part up to the end of the fit, and `tree` is its tree."""

    name: str
    whole: Series | Lineage
    fitted: Series | Lineage
    tree: Lineage
    synthetic: bool
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class TimedTargets:
    """Replicates of one condition, with the direct readings round which a search is laid out."""

    targets: list[TimedTarget]
    reader: EventReader
    readings: Readings
    cut_time: float

    @property
    def series(self) -> list[Series]:
        return [target.fitted for target in self.targets if isinstance(target.fitted, Series)]

    @property
    def space(self) -> TimedSpace:
        """That of the colony model."""
        width = float(np.median([series.width for series in self.series])) if self.series else None
        return timed_space(self.readings, bool(self.series), width)

    def spaces(self, models: Sequence[Model]) -> dict[str, TimedSpace]:
        """Of the models that lay out their ranges round the readings."""
        spaces = {model.name: model.for_timed(self.readings, self.space) for model in models}
        return {name: space for name, space in spaces.items() if space}


def are_timed(sources: Sequence[Source], settings: StudySettings) -> bool:
    """Whether the targets are series or lineages with times. A mixture is refused."""
    timed = [source for source in sources if source.is_timed]
    untimed = [source for source in sources if not source.is_timed]
    if timed and untimed:
        raise InputError(f"{timed[0].name} shows growth over time and {untimed[0].name} does not; fit them apart")
    for name in ("until", "split_window"):
        if untimed and getattr(settings, name) is not None:
            raise InputError(f"{name} needs a series or a lineage, and {untimed[0].name} has no times; leave it out")
    return bool(timed)


def timed_defaults(asked: StudySettings, supplied: Supplied, max_nodes: int) -> StudySettings:
    """The settings, with those that the user left alone set as timed targets need them."""
    defaults = {
        "models": ("colony",),
        "sampler": "gauss-newton",
        "max_nodes": max_nodes,
        "fresh_runs": TIMED_FRESH_RUNS,
    }
    settings = asked.model_copy(update={name: defaults[name] for name in defaults.keys() - asked.model_fields_set})
    if EVERY_MODEL in settings.trials:
        return settings
    trials = {model.name: min(model.trials, TIMED_TRIALS) for model in supplied.in_order(settings.models)}
    return settings.model_copy(update={"trials": trials | settings.trials})


def read_timed(sources: Sequence[Source], settings: StudySettings, progress: Progress) -> TimedTargets:
    """Digitize and trace the targets. All are fitted up to the same time: `until`, or else the shortest's end."""
    loaded = [_loaded(source, progress) for source in sources]
    _check_alike([source.name for source in sources], [colony for colony, _, _ in loaded])
    end = min(last_time(colony) for colony, _, _ in loaded)
    if settings.until is not None:
        end = min(end, settings.until)
    progress.start("Reading the growth (the first run also compiles)", 0)
    targets, sparse_is_told = [], False
    for source, (colony, synthetic, warnings) in zip(sources, loaded, strict=True):
        fitted = _cut(source.name, colony, end)
        tree = tree_of(fitted)
        last = last_time(colony)
        if settings.until is None and last - end > _NOTABLE_LOSS * (last - record_start(fitted, tree)):
            warnings += (f"{source.name}: it is fitted only up to {end:g} h, when the shortest record ends",)
        if isinstance(fitted, Series) and len(fitted) < AMPLE_FRAMES and not sparse_is_told:
            warnings += (f"{source.name}: with {len(fitted)} frames, speeds and delays are rough; add more between",)
            sparse_is_told = True
        targets.append(TimedTarget(source.name, colony, fitted, tree, synthetic, warnings))
    for target in targets:
        for warning in target.warnings:
            progress.warn(warning)
    trees = [target.tree for target in targets]
    end_time = min(last_time(target.fitted) for target in targets)
    start_time = min(record_start(target.fitted, target.tree) for target in targets)
    window = settings.split_window
    if window is None:
        window = _window_of_frames(targets, end_time - start_time)
    asked = GrowthSettings(split_window=window, start_time=start_time, end_time=end_time)
    for target in targets:
        if not target.tree.edge_lengths.any():
            raise InputError(f"{target.name} has grown no branch by {end:g} h; give later frames, or leave it out")
    reader = EventReader.of(trees, asked)
    _refuse_repeats(targets, reader)
    counts = sum((Counter(branch_counts(tree, reader.settings)) for tree in trees), Counter[str]())
    if warning := handful_warning(counts):
        progress.warn(warning)
    readings = readings_of(trees, reader.settings)
    if any(isinstance(target.fitted, Series) and not target.fitted.core_radius for target in targets):
        readings = replace(readings, inoculum_radius=0.0)  # With no core to join them, founders share one point.
    return TimedTargets(targets, reader, readings, end)


def keep_timed(
    folder: StudyFolder, found: TimedTargets, frame_size: int, own: Sequence[OwnObservable]
) -> ObservableSet:
    """Store the targets. Returns the observables that some of them have."""
    reader = found.reader
    unknown = tuple(label for label, known in zip(EVENT_LABELS, reader.known, strict=True) if not known)
    own_records: dict[str, ObservableRecord] = {}
    colonies = []
    for index, (target, events) in enumerate(zip(found.targets, reader.targets, strict=True)):
        if isinstance(target.whole, Series):
            target.whole.save(folder.target_file(index, "series.npz"))
        tree = target.tree if isinstance(target.whole, Series) else target.whole
        write_lineage(folder.target_file(index, "lineage.csv"), tree)
        frame = final_frame(target.fitted, frame_size)
        write_atomic(folder.target_file(index, "frame.png"), png_bytes(frame))
        numbers = dict(zip(EVENT_LABELS, events.tolist(), strict=True))
        rules = growth_rules(target.tree, reader.settings)
        colonies.append(
            TimedColony(
                name=target.name,
                synthetic=target.synthetic,
                warnings=" | ".join(warning.removeprefix(f"{target.name}: ") for warning in target.warnings),
                numbers=numbers | own_numbers(own, frame, target.name, own_records),
                rules={name: value for name, value in rules.items() if math.isfinite(value)},
                branches=branch_counts(target.tree, reader.settings),
            )
        )
    record = TimedRecord(
        from_images=bool(found.series),
        length_unit=found.readings.length_unit,
        time_unit=found.readings.time_unit,
        settings=reader.settings,
        start_time=reader.start_time,
        cut_time=found.cut_time,
        unknown=unknown,
        max_nodes=found.space.max_nodes,
        colonies=tuple(colonies),
    )
    write_json(folder.timed_file, record.to_dict())
    events_seen = [event for event in EVENT_SET.records if not set(event.labels) <= set(unknown)]
    return ObservableSet((*events_seen, *own_records.values()))


def last_time(colony: Series | Lineage) -> float:
    times = colony.times if isinstance(colony, Series) else colony.time
    assert times is not None
    return float(times.max())


def _loaded(source: Source, progress: Progress) -> tuple[Series | Lineage, bool, tuple[str, ...]]:
    """The colony, whether it is synthetic, and its warnings."""
    if isinstance(source.content, ColonyRecord):
        loaded = load_series(source.content, progress)
        return loaded.series.coarsened(), loaded.synthetic, loaded.warnings
    assert isinstance(source.content, Lineage)
    return source.content, False, source.warnings


def _window_of_frames(targets: Sequence[TimedTarget], duration: float) -> float | None:
    """A branch's start is dated to about half an interval, so a shorter window takes splits for side branches."""
    intervals = [np.median(np.diff(target.fitted.times)) for target in targets if isinstance(target.fitted, Series)]
    if not intervals:
        return None
    return three_figures(np.clip(np.median(intervals) / 2, *np.multiply(SPLIT_WINDOW_SHARES, duration)))


def _cut(name: str, colony: Series | Lineage, end: float) -> Series | Lineage:
    if isinstance(colony, Series) and np.count_nonzero(colony.times <= end) < FEWEST_FRAMES:
        raise InputError(f"{name} has fewer than {FEWEST_FRAMES} frames up to {end:g} h; fit up to a later time")
    if isinstance(colony, Lineage) and not len(colony.until(end)):
        raise InputError(f"{name} begins after {end:g} h; give all colonies one clock, and fit up to a later time")
    return colony.until(end)


def _check_alike(names: Sequence[str], colonies: Sequence[Series | Lineage]) -> None:
    first = colonies[0]
    for name, colony in zip(names, colonies, strict=True):
        if type(colony) is not type(first):
            raise InputError(f"one of {names[0]} and {name} is a series and one a lineage; fit each kind on its own")
        if colony.length_unit != first.length_unit:
            raise InputError(
                f"{names[0]} is in {first.length_unit} and {name} in {colony.length_unit}; give each a pixel size"
            )
        if isinstance(colony, Lineage) and isinstance(first, Lineage) and colony.time_unit != first.time_unit:
            raise InputError(f"{names[0]} is in {first.time_unit} and {name} in {colony.time_unit}; give each time_h")


def _refuse_repeats(targets: Sequence[TimedTarget], reader: EventReader) -> None:
    for later, row in enumerate(reader.targets):
        for earlier in np.flatnonzero(np.isclose(reader.targets[:later], row).all(axis=1)).tolist():
            raise InputError(
                f"{targets[later].name} is the same colony as {targets[earlier].name}, "
                "which would understate the noise; give it once"
            )
