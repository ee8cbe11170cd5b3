"""One behaviour of all colonies as columns of numbers."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from brwfit.common.arrays import Array
from brwfit.inference.cues.behaviours import BEHAVIOURS, Observed, pace
from brwfit.inference.cues.signals import OF_TRAIL, Cue
from brwfit.inference.cues.slopes import Outcomes
from brwfit.inference.cues.tracks import Track
from brwfit.observables.tree.steps import Steps

FEWEST_STEPS, FEWEST_EVENTS = 30, 15
MOST_STEPS = 60_000  # Of one behaviour. Beyond that, every nth branch is taken.
_CROWD_RINGS = 7  # The trail in this many of the rings round a tip is its crowd.


class Design:
    """The steps of several colonies that show one behaviour."""

    def __init__(self, behaviour: str, tracks: Sequence[Track]) -> None:
        self.behaviour, self.tracks = behaviour, tracks
        self.observed = [BEHAVIOURS[behaviour].observe(track) for track in tracks]
        stride = sum(int(each.shown.sum()) for each in self.observed) // MOST_STEPS + 1
        self._rows = [
            np.flatnonzero(each.shown & (track.steps.branch % stride == 0))
            for track, each in zip(tracks, self.observed, strict=True)
        ]
        self._colony = np.repeat(np.arange(len(tracks)), [len(rows) for rows in self._rows])

    def __len__(self) -> int:
        return len(self._colony)

    @cached_property
    def outcomes(self) -> Outcomes:
        """Stack the colonies. Each has its own level of speed, branching and stopping."""
        controls = self.stacked(lambda steps, observed: observed.controls)
        is_stratified = self.observed[0].stratum is not None
        if self.behaviour != "turn" and not is_stratified:
            controls = np.hstack([controls, self.levels()])
        return Outcomes(
            values=self.stacked(lambda steps, observed: observed.values).astype(float),
            colony=self._colony,
            colonies=len(self.tracks),
            cluster=self._numbered(lambda steps, observed: steps.branch),
            controls=controls,
            modifiers=self.column(_modifiers) if self.behaviour == "turn" else np.empty((len(self), 0)),
            family=BEHAVIOURS[self.behaviour].family,
            stratum=self._numbered(lambda steps, observed: np.asarray(observed.stratum)) if is_stratified else None,
            readings=sum(
                len(rows if each.reading is None else np.unique(each.reading[rows]))
                for each, rows in zip(self.observed, self._rows, strict=True)
            ),
        )

    def is_slight(self, cue: str, effect: float) -> bool:
        """Return whether errors of measurement could make an `effect`, which is a cue's slope times its size."""
        behaviour = BEHAVIOURS[self.behaviour]
        if self.tracks[0].series is None:
            return abs(effect) < behaviour.least_from_lineages
        if cue not in OF_TRAIL:
            return abs(effect) < behaviour.least_from_frames
        unit = float(self.outcomes.values.std()) if self.behaviour == "turn" else 1.0
        fall, rise = behaviour.least_of_trail
        return -fall < effect / unit < rise

    def column(self, of_steps: Callable[[Steps], Array]) -> Array:
        """Return a function of the steps, for those that count."""
        return self.stacked(lambda steps, observed: of_steps(steps))

    def shortage(self) -> str:
        """Say why there is too little to regress, or return "" if there is enough."""
        if len(self._colony) < FEWEST_STEPS:
            return f"only {len(self._colony)} steps show it, and {FEWEST_STEPS} are needed"
        events = int(self.stacked(lambda steps, observed: observed.values).sum())
        if BEHAVIOURS[self.behaviour].family and events < FEWEST_EVENTS:
            return f"it is seen {events} time{'s' * (events != 1)}, and {FEWEST_EVENTS} are needed"
        return ""

    def cue_columns(self, cue: Cue) -> Array:
        """Return a cue as it bears on this behaviour. A level is counted from its mean, which stands in for NaN."""
        columns = self.column(lambda steps: cue(steps).reshape(len(steps), -1) if len(steps) else np.empty(0))
        if np.iscomplexobj(columns):
            facing = np.nan_to_num(columns) * self.column(lambda steps: steps.heading.conj())[:, None]
            return np.ascontiguousarray(facing.imag if self.behaviour == "turn" else facing.real)
        known = np.isfinite(columns)
        means = np.where(known, columns, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        return np.where(known, columns - means, 0)

    def levels(self) -> Array:
        """Return a column for each colony, which marks its steps."""
        return (self._colony[:, None] == np.unique(self._colony)).astype(float)

    def stacked(self, values: Callable[[Steps, Observed], Array]) -> Array:
        """Return a function of the steps and of what was observed, for the steps that count."""
        each = zip(self.tracks, self.observed, self._rows, strict=True)
        return np.concatenate([values(track.steps, observed)[rows] for track, observed, rows in each if len(rows)])

    def _numbered(self, labels: Callable[[Steps, Observed], Array]) -> Array:
        """Number the labels of all colonies from 0."""
        return np.unique(self.stacked(labels) * len(self.tracks) + self._colony, return_inverse=True)[1]


def _modifiers(steps: Steps) -> Array:
    """Return what may change a cue's strength: the tip's pace, the crowd round it, and its branch's being new."""
    crowd = np.log1p(steps.surroundings.trail[:, :_CROWD_RINGS].sum(axis=(1, 2)))
    return np.column_stack([pace(steps), crowd, 1 / np.maximum(steps.number, 1)])
