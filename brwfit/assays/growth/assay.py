"""The assay of series and lineages. Runs are scored by least squares on the events of their timed trees."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from brwfit.assays.base import Assay, AssaySettings, Preparation, Target, TargetFiles
from brwfit.assays.defaults import SHAPE_DEFAULTS, Defaults
from brwfit.assays.growth.least_squares import LeastSquares
from brwfit.assays.growth.observers import TimedObserver
from brwfit.assays.growth.preparation import GrowthPreparation, defaults_for
from brwfit.assays.growth.record import RECORD, TimedRecord
from brwfit.assays.growth.warm_up import warm_up
from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.data.dataset import Dataset
from brwfit.data.observations import Observation
from brwfit.imaging.film.recording import Recording
from brwfit.imaging.film.series import Series
from brwfit.io.trees.lineages import read_lineage
from brwfit.model.lineage import Lineage
from brwfit.observables.own import OwnObservable
from brwfit.observables.tree.choices import CHOICES
from brwfit.observables.tree.events import EVENT_LABELS, event_set


class GrowthAssay(Assay):
    """This assay compares colonies by their speeds, delays, angles and growth curves, in real units."""

    name = "growth"
    built_in = event_set()
    objective_type = LeastSquares
    warm_up = warm_up
    latitude = 2.5  # The search's ranges hug the direct readings.
    score = """\
The score is the root mean square of the differences between the runs' mean and the observed one, each divided
by its tolerance. Few runs make a noisy mean, so trials score worse than the fit does on new runs."""

    @classmethod
    def prepare(
        cls, groups: Mapping[str, Dataset], settings: AssaySettings, own: Sequence[OwnObservable], progress: Progress
    ) -> Preparation:
        return GrowthPreparation(groups, settings, own, progress)

    @classmethod
    def is_stored_in(cls, files: TargetFiles) -> bool:
        return (files.path / RECORD).exists()

    @cached_property
    def record(self) -> TimedRecord:
        return TimedRecord.read(self.files.path / RECORD)

    @property
    def defaults(self) -> Defaults:
        defaults = defaults_for(self.record.max_nodes, self.record.is_multifidelity)
        # Trees that fork at every step are as quick to grow as shapes, and say more than a small regression can learn.
        in_generations = CHOICES in self.observables.families
        return replace(defaults, simulations=SHAPE_DEFAULTS.simulations) if in_generations else defaults

    @property
    def targets(self) -> list[Observation]:
        return list(self.record.colonies)

    def colony(self, index: int) -> Series | Lineage:
        """Read all of a target's record, with any part that was not fitted."""
        if self.record.from_images:
            return Series.load(self.files.of(index, "series.npz"))
        return read_lineage(self.files.of(index, "lineage.csv"))

    @cached_property
    def recordings(self) -> tuple[Recording, ...]:
        """How each target was photographed. Lineages have none."""
        record = self.record
        colonies = map(self.colony, range(len(record.colonies))) if record.from_images else ()
        return tuple(Recording.of(each.until(record.cut_time)) for each in colonies if isinstance(each, Series))

    def observer(self, own: tuple[OwnObservable, ...]) -> TimedObserver:
        return TimedObserver(self.record.reader, self.recordings, self.frame_size, self.observables, own)

    def measured_targets(self) -> Array:
        rows = self.observables.comparable(np.array([each.measured(self.observables.labels) for each in self.targets]))
        return np.where(np.isin(self.observables.labels, self.record.unknown), np.nan, rows)

    def measured_runs(self, runs: Array) -> Array:
        return self.record.reader.measured_only(self.observables.labels, runs)

    def row_of(self, other: Target) -> Array:
        """A contrast reads all its trees with settings that suit them all, so this reads one with the fit's own."""
        assert other.tree is not None
        events = dict(zip(EVENT_LABELS, self.record.reader.vector(other.tree).tolist(), strict=True))
        row = super().row_of(other)
        for column, label in enumerate(self.observables.labels):
            if label in events and label in other.observation.numbers:
                row[column] = events[label]
        return row
