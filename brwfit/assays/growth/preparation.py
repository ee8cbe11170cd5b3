"""Tracing and measuring series or lineages, and the files in which a study keeps them."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from brwfit.assays.base import AssaySettings, Measured, Preparation, Target, TargetFiles
from brwfit.assays.defaults import GROWTH_DEFAULTS, Defaults
from brwfit.assays.growth.observers import final_frame, last_time, record_start, tree_of
from brwfit.assays.growth.record import RECORD, TimedRecord
from brwfit.common.errors import InputError
from brwfit.common.files import write_atomic, write_json
from brwfit.common.progress import Progress
from brwfit.data.dataset import Dataset
from brwfit.data.frames.movie import MOVIE_FILE, overlay_movie
from brwfit.data.frames.series import Growth, load_growth
from brwfit.data.observations import Observation
from brwfit.imaging.film.series import Series
from brwfit.imaging.tracing import doubts as tracing_doubts
from brwfit.io.trees.lineages import write_lineage
from brwfit.model.interface import Model
from brwfit.model.lineage import Lineage
from brwfit.model.starts.growth import TimedSpace, timed_space
from brwfit.observables.own import OwnObservable, own_numbers
from brwfit.observables.sets import ObservableRecord
from brwfit.observables.shape.fitting import LABELS, USUAL, measure_frame
from brwfit.observables.shape.placeholders import measured_only
from brwfit.observables.tree.events import EVENT_LABELS, event_set
from brwfit.observables.tree.reader import EventReader
from brwfit.observables.tree.readings import readings_of
from brwfit.observables.tree.rules import branch_counts, growth_rules, handful_warning
from brwfit.observables.tree.settings import SPLIT_WINDOW_SHARES, GrowthSettings, three_figures

FEWEST_FRAMES = 2
AMPLE_FRAMES = 4  # With fewer, a branch's speed and delay can hardly be told apart.
# A series with so many tips is searched mostly on the runs' own trees. With fewer, runs are cheap to draw, and differ
# so much by chance that a few drawn ones give a worse fit.
MANY_TIPS = 500
_NOTABLE_LOSS = 0.1  # The share of a record that may be left out, to end with the shortest, without a warning.
_FINAL = "final_"  # It begins the labels of the final shape, which only a contrast compares.


@dataclass(frozen=True, eq=False)
class Traced:
    """One colony. `whole` is all that was given, `fitted` the part up to the end of the fit, and `tree` its tree."""

    name: str
    whole: Series | Lineage
    fitted: Series | Lineage
    tree: Lineage
    synthetic: bool
    warnings: tuple[str, ...]
    doubts: tuple[str, ...]
    movie: bytes | None


def defaults_for(max_nodes: int, is_multifidelity: bool) -> Defaults:
    """Return the defaults for colonies that need this many nodes, and that may be searched mostly on trees."""
    settings = GROWTH_DEFAULTS.settings | {"max_nodes": max_nodes}
    return replace(GROWTH_DEFAULTS, settings=settings | ({"sampler": "multifidelity"} if is_multifidelity else {}))


class GrowthPreparation(Preparation):
    """Every colony is traced at once, since the search's ranges are laid out round direct readings of the trees.

    All are cut at one time, which is `until` or else the end of the shortest, and read with the same settings.

    Attributes
    ----------
    colonies : list of Traced
        Those of every condition, in order.
    reader : EventReader
    readings : Readings
    space : TimedSpace
        The search space of the colony model.
    """

    needs_trees = True

    def __init__(
        self, groups: Mapping[str, Dataset], settings: AssaySettings, own: Sequence[OwnObservable], progress: Progress
    ) -> None:
        self._groups = list(groups.values())
        self._frame_size = settings.frame
        self._own = own
        dataset = _with_condition_names(groups)
        self.colonies, self._cut_time = traced(dataset, settings.until, progress, with_movies=len(groups) == 1)
        trees = [colony.tree for colony in self.colonies]
        self.reader = EventReader.of(trees, shared_settings(self.colonies, settings.split_window))
        refuse_repeats(self.colonies, self.reader)
        counts = sum((Counter(branch_counts(tree, self.reader.settings)) for tree in trees), Counter[str]())
        if warning := handful_warning(counts):
            progress.warn(warning)

        self._series = [colony.fitted for colony in self.colonies if isinstance(colony.fitted, Series)]
        self.readings = readings_of(trees, self.reader.settings)
        if not all(series.core_radius for series in self._series):
            # With no core to join them, the founders share one point.
            self.readings = replace(self.readings, inoculum_radius=0.0)
        width = float(np.median([series.width for series in self._series])) if self._series else None
        self.space = timed_space(self.readings, bool(self._series), width)
        # Where tracing is in doubt, as when branches merge, a run's own tree is a poor guide to its traced one.
        is_traced_well = bool(self._series) and not any(colony.doubts for colony in self.colonies)
        self._is_multifidelity = is_traced_well and self.readings.tip_count >= MANY_TIPS
        self.defaults = defaults_for(self.space.max_nodes, self._is_multifidelity)

    def spaces(self, models: Sequence[Model]) -> dict[str, TimedSpace]:
        spaces = {model.name: model.for_timed(self.readings, self.space) for model in models}
        return {name: space for name, space in spaces.items() if space}

    def measure(self) -> Measured:
        own_records: dict[str, ObservableRecord] = {}
        names = [specimen.name for dataset in self._groups for specimen in dataset]
        targets = iter([self._target(index, name, own_records) for index, name in enumerate(names)])
        units = self.readings.length_unit, self.readings.time_unit
        records = event_set(self.reader.settings.direction_length or 1.0, *units).records
        events = [record for record in records if not set(record.labels) <= set(self._unknown)]
        shape = [record.model_copy(update={"name": _FINAL + record.name}) for record in USUAL.records]
        return Measured(
            groups=[list(islice(targets, len(dataset))) for dataset in self._groups],
            fitted=(*events, *own_records.values()),
            compared=(*events, *shape, *own_records.values()),
            units=units,
            end_time=self._cut_time,
        )

    def save(self, measured: Measured, files: TargetFiles) -> None:
        (targets,) = measured.groups
        for index, (target, colony) in enumerate(zip(targets, self.colonies, strict=True)):
            files.write_frame(index, target.frame)
            if isinstance(colony.whole, Series):
                colony.whole.save(files.of(index, "series.npz"))
            tree = colony.tree if isinstance(colony.whole, Series) else colony.whole
            write_lineage(files.of(index, "lineage.csv"), tree)
            files.of(index, MOVIE_FILE).unlink(missing_ok=True)  # A beginning with other targets may have left one.
            if colony.movie:
                write_atomic(files.of(index, MOVIE_FILE), colony.movie)
        record = TimedRecord(
            from_images=bool(self._series),
            natural_units=True,
            length_unit=self.readings.length_unit,
            time_unit=self.readings.time_unit,
            settings=self.reader.settings,
            start_time=self.reader.start_time,
            cut_time=self._cut_time,
            unknown=self._unknown,
            max_nodes=self.space.max_nodes,
            is_multifidelity=self._is_multifidelity,
            colonies=tuple(target.observation for target in targets),
        )
        write_json(files.path / RECORD, record.to_dict())

    @property
    def _unknown(self) -> tuple[str, ...]:
        return tuple(label for label, known in zip(EVENT_LABELS, self.reader.known, strict=True) if not known)

    def _target(self, index: int, name: str, own_records: dict[str, ObservableRecord]) -> Target:
        colony, reader = self.colonies[index], self.reader
        series = colony.fitted if isinstance(colony.fitted, Series) else None
        frame = final_frame(colony.fitted, self._frame_size)
        measured = reader.measured(colony.tree)
        imputed = zip(EVENT_LABELS, reader.events.natural(reader.targets[index]).tolist(), strict=True)
        events = {label: value if math.isnan(measured[label]) else measured[label] for label, value in imputed}
        shape = dict(zip(LABELS, measure_frame(frame).tolist(), strict=True)) if len(self._groups) > 1 else {}
        rules = growth_rules(colony.tree, reader.settings)
        observation = Observation.of(
            events | _as_final(shape) | own_numbers(self._own, frame, colony.name, own_records),
            measured | _as_final(measured_only(shape)),
            name=name,
            synthetic=colony.synthetic,
            warnings=" | ".join(warning.removeprefix(f"{colony.name}: ") for warning in colony.warnings),
            doubts=" | ".join(doubt.removeprefix(f"{colony.name}: ") for doubt in colony.doubts),
            rules={rule: value for rule, value in rules.items() if math.isfinite(value)},
            branches=branch_counts(colony.tree, reader.settings),
            pixel_size=series.pixel_size if series else None,
            age=last_time(colony.fitted),
            interval=float(np.median(np.diff(series.times))) if series else None,
        )
        return Target(observation, frame, colony.tree)


def _as_final(shape: Mapping[str, float]) -> dict[str, float]:
    return {_FINAL + label: value for label, value in shape.items()}


def _with_condition_names(groups: Mapping[str, Dataset]) -> Dataset:
    """Join the conditions. Each may have a colony 1, so with several of them a message must say which."""
    return [
        replace(specimen, name=f"{specimen.name} of {condition}") if len(groups) > 1 else specimen
        for condition, dataset in groups.items()
        for specimen in dataset
    ]


def traced(dataset: Dataset, until: float | None, progress: Progress, with_movies: bool) -> tuple[list[Traced], float]:
    """Digitize, cut and trace the colonies. The time at which they were cut is returned too."""
    read_in_turn = (load_growth(specimen, progress) for specimen in dataset)
    loaded = [each if with_movies else replace(each, views=()) for each in read_in_turn]
    wholes = [each.colony.coarsened() if isinstance(each.colony, Series) else each.colony for each in loaded]
    _check_alike([specimen.name for specimen in dataset], wholes)
    end = min(*map(last_time, wholes), math.inf if until is None else until)
    progress.start("Reading the growth (the first run also compiles)", 0)
    colonies, sparse_is_told = [], False
    for specimen, whole, read in zip(dataset, wholes, loaded, strict=True):
        name = specimen.name
        fitted = _cut(name, whole, end)
        tree = tree_of(fitted)
        disagreements = tracing_doubts(fitted, tree) if isinstance(fitted, Series) else []
        of_tree = [f"{name}: {doubt}" for doubt in disagreements]
        warnings = (*read.warnings, *of_tree)
        doubts = tuple(dict.fromkeys((*read.doubts, *of_tree)))
        last = last_time(whole)
        if until is None and last - end > _NOTABLE_LOSS * (last - record_start(fitted, tree)):
            warnings += (f"{name}: it is fitted only up to {end:g} h, when the shortest record ends",)
        if isinstance(fitted, Series) and len(fitted) < AMPLE_FRAMES and not sparse_is_told:
            warnings += (f"{name}: with {len(fitted)} frames, speeds and delays are rough; add more between",)
            sparse_is_told = True
        for warning in warnings:
            progress.warn(warning)
        if not tree.edge_lengths.any():
            raise InputError(f"{name} has grown no branch by {end:g} h; give later frames, or leave it out")
        colonies.append(Traced(name, whole, fitted, tree, read.synthetic, warnings, doubts, _movie(read, tree, end)))
    return colonies, end


def _movie(read: Growth, tree: Lineage, end: float) -> bytes | None:
    """Draw the outline and the tree on the frames that are fitted, if any were kept."""
    views = [view for view in read.views if view.time <= end]
    if not views or not isinstance(read.colony, Series):
        return None
    return overlay_movie(read.colony, tree, views, read.synthetic)


def shared_settings(colonies: Sequence[Traced], split_window: float | None) -> GrowthSettings:
    """Return the record that all the colonies share, and the split window unless their trees are to decide it."""
    end_time = min(last_time(colony.fitted) for colony in colonies)
    start_time = min(record_start(colony.fitted, colony.tree) for colony in colonies)
    if split_window is None:
        split_window = _window_of_frames(colonies, end_time - start_time)
    return GrowthSettings(split_window=split_window, start_time=start_time, end_time=end_time)


def _window_of_frames(targets: Sequence[Traced], duration: float) -> float | None:
    """Return half the interval between frames, since a shorter window would take splits for side branches."""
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


def refuse_repeats(targets: Sequence[Traced], reader: EventReader) -> None:
    for later, row in enumerate(reader.targets):
        for earlier in np.flatnonzero(np.isclose(reader.targets[:later], row).all(axis=1)).tolist():
            raise InputError(
                f"{targets[later].name} is the same colony as {targets[earlier].name}, "
                "which would understate the noise; give it once"
            )
