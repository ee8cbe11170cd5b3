"""What a study of series or lineages keeps of them, in targets/timed.json."""

from pathlib import Path

import numpy as np
from pydantic import field_validator

from brwfit.common.errors import naming
from brwfit.common.files import read_json
from brwfit.common.settings import Settings
from brwfit.data.observations import Observation
from brwfit.observables.tree.events import EVENT_LABELS, event_set
from brwfit.observables.tree.reader import EventReader
from brwfit.observables.tree.settings import GrowthSettings

RECORD = "timed.json"
FORMAT_VERSION = 1


class TimedRecord(Settings):
    """The targets, and how their trees were read.

    Attributes
    ----------
    from_images : bool
        The trees were traced from frames, not given as lineages.
    natural_units : bool
        Whether the colonies' events are in natural units. Release 0.2.0 stored them on their scales.
    settings : GrowthSettings
    start_time, cut_time : float
        When growth began, and the time after which frames were left out.
    unknown : tuple of str
        The labels of numbers that the targets lack, and that are therefore the same in every run.
    max_nodes : int
        The default of that setting for colonies of this size.
    is_multifidelity : bool
        Whether that sampler is their default.
    """

    format_version: int = FORMAT_VERSION
    from_images: bool
    natural_units: bool = False
    length_unit: str
    time_unit: str
    settings: GrowthSettings
    start_time: float
    cut_time: float
    unknown: tuple[str, ...]
    max_nodes: int
    is_multifidelity: bool = False
    colonies: tuple[Observation, ...]

    @classmethod
    def read(cls, path: Path) -> "TimedRecord":
        content = read_json(path, FORMAT_VERSION)
        with naming(path):
            return cls.from_dict(content)

    @field_validator("settings")
    @classmethod
    def _as_the_study_began(cls, settings: GrowthSettings) -> GrowthSettings:
        """A study that stores no start counted its record from 0 h and had fixed chords. It must go on so."""
        if settings.start_time is not None:
            return settings
        return settings.model_copy(update={"start_time": 0.0, "fixed_chord": True})

    @property
    def end_time(self) -> float:
        return self.settings.end_time or 0.0

    @property
    def reader(self) -> EventReader:
        fitted = [colony.fitted for colony in self.colonies]
        targets = np.array([[numbers.get(label, 0) for label in EVENT_LABELS] for numbers in fitted])
        if self.natural_units:
            targets = event_set(self.settings.direction_length or 1.0).comparable(targets)
        # A study goes on without the events that a later release added.
        known = np.array([label in fitted[0] and label not in self.unknown for label in EVENT_LABELS])
        return EventReader(self.settings, self.start_time, targets, known)
