"""Single images and measured tables are compared with runs by the energy score of their shapes."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from brwfit.assays.base import Assay, AssaySettings, Preparation, TargetFiles
from brwfit.assays.defaults import SHAPE_DEFAULTS, Defaults
from brwfit.assays.objective import Objective
from brwfit.assays.shape.observer import FrameObserver
from brwfit.assays.shape.preparation import TABLE, ShapePreparation
from brwfit.common.arrays import Array
from brwfit.common.progress import Progress
from brwfit.data.dataset import Dataset
from brwfit.data.measured_table import read_table
from brwfit.data.observations import Observation
from brwfit.imaging import drawing
from brwfit.observables.own import OwnObservable
from brwfit.observables.shape.fitting import USUAL
from brwfit.observables.shape.placeholders import without_placeholders


class ShapeAssay(Assay):
    """This assay compares colonies by their final shape, with their size and position taken out."""

    name = "shape"
    built_in = USUAL
    objective_type = Objective
    warm_up = drawing.warm_up
    score = """\
Each observable is divided by its noise, and each family of observables counts alike unless the study
weights them. The score is the mean distance from run to observed colony, less half the mean distance from run to run,
so runs must have the observed spread as well as the mean; with replicates, a wrong spread adds a penalty."""

    @classmethod
    def prepare(
        cls, groups: Mapping[str, Dataset], settings: AssaySettings, own: Sequence[OwnObservable], progress: Progress
    ) -> Preparation:
        return ShapePreparation(list(groups.values()), settings.frame, own, progress)

    @classmethod
    def is_stored_in(cls, files: TargetFiles) -> bool:
        return (files.path / TABLE).exists()

    @property
    def defaults(self) -> Defaults:
        return SHAPE_DEFAULTS

    @cached_property
    def targets(self) -> list[Observation]:
        return read_table(self.files.path / TABLE, self.frame_size, self.observables.labels)

    def observer(self, own: tuple[OwnObservable, ...]) -> FrameObserver:
        keep_thin = any(target.kept_thin for target in self.targets)
        return FrameObserver(self.frame_size, self.observables, own, keep_thin)

    def measured_targets(self) -> Array:
        return without_placeholders(self.target_rows(), self.observables)

    def measured_runs(self, runs: Array) -> Array:
        return without_placeholders(runs, self.observables)

    def changed_targets(self, own: tuple[OwnObservable, ...]) -> list[str]:
        observer, changed = self.observer(own), []
        for index, target in enumerate(self.targets):
            frame, stored = self.files.frame(index), target.vector(self.observables.labels)
            if frame is not None and not np.allclose(observer.measure(frame), stored, rtol=1e-9):
                changed.append(target.name)
        return changed
