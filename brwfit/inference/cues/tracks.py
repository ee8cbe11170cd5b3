"""The steps of each colony, and which of them its record really shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.series import Series
from brwfit.model.lineage import Lineage
from brwfit.observables.tree.branches import branches_of
from brwfit.observables.tree.settings import GrowthSettings
from brwfit.observables.tree.steps import Steps, steps_of, suited_chord

TOUCHING_PIXELS, CLOSE_PIXELS = 2, 4  # Gaps between two branches, within which tracing may bend them, or join them.


@dataclass(frozen=True, eq=False)
class TimedTree:
    """A colony's tree, with the frames from which it was traced, or None if it was given as a lineage."""

    tree: Lineage
    series: Series | None = None

    @classmethod
    def of(cls, tree: Lineage, record: Series | Lineage) -> "TimedTree":
        return cls(tree, record if isinstance(record, Series) else None)


@dataclass(frozen=True, eq=False)
class Track:
    """A colony's steps. A lineage is taken at its word, and frames only for what they can show."""

    steps: Steps
    series: Series | None

    @cached_property
    def is_watched(self) -> Mask:
        """Whether the step was taken during the record. What the first frame already shows has guessed times."""
        steps = self.steps
        return (steps.number > 0) & (steps.time >= (self.series.times[0] if self.series else -np.inf))

    @cached_property
    def is_timed(self) -> Mask:
        """Whether the step lies between two frames in which its tip was seen growing, so that its speed is known."""
        steps, branches = self.steps, self.steps.branches
        if self.series is None:
            return self.is_watched
        frames = self.series.times
        first = frames[np.searchsorted(frames, branches.start_time).clip(max=len(frames) - 1)]
        last = frames[(np.searchsorted(frames, branches.end_time) - 1).clip(0)]
        last = np.where(branches.end_time >= frames[-1], frames[-1], last)
        return self.is_watched & (steps.time >= first[steps.branch]) & (steps.times[:, -1] <= last[steps.branch])

    @cached_property
    def has_heading(self) -> Mask:
        """Whether the step before kept off older trail. Tracing bends a path that crosses another, or runs along it.

        The step itself may touch trail: to leave those out would be to choose the tips that turned away.
        """
        pieces, pairs = self.steps.pieces, self._pairs_within(TOUCHING_PIXELS)
        later = np.where(pieces.time[pairs[:, 0]] > pieces.time[pairs[:, 1]], pairs[:, 0], pairs[:, 1])
        return self.steps.before(np.bincount(pieces.step[later], minlength=len(self.steps)), 1) == 0

    @cached_property
    def is_clear(self) -> Mask:
        """Whether the step never comes close to another branch, but at a fork of the two.

        Where two cross, tracing may end one and give the other a daughter, which would pass for an effect of trail.
        """
        steps, pairs = self.steps, self._pairs_within(CLOSE_PIXELS)
        rows, branch = steps.pieces.step[pairs], steps.pieces.branch[pairs]
        is_leaving = steps.number[rows] * steps.chord <= 2 * self._gap(CLOSE_PIXELS)
        at_fork = (is_leaving & (steps.branches.mother[branch] == branch[:, ::-1])).any(axis=1)
        return np.bincount(rows[~at_fork].ravel(), minlength=len(steps)) == 0

    def _gap(self, pixels: int) -> float:
        """Return the distance of two centre lines whose branches are so many pixels apart."""
        return self.series.width + pixels * self.series.scale if self.series else 0.0

    def _pairs_within(self, pixels: int) -> Array:
        """Return the pairs of pieces of different branches that are so near in the frames. A lineage has none."""
        pieces = self.steps.pieces
        if self.series is None:
            return np.empty((0, 2), int)
        points = np.column_stack([pieces.position.real, pieces.position.imag])
        pairs = KDTree(points).query_pairs(self._gap(pixels), output_type="ndarray")
        return pairs[pieces.branch[pairs[:, 0]] != pieces.branch[pairs[:, 1]]]


def tracks_of(colonies: Sequence[TimedTree], settings: GrowthSettings) -> list[Track]:
    """Cut the colonies into steps of one length. A traced tree's positions count from the inoculum."""
    trees = [branches_of(colony.tree, settings) for colony in colonies]
    chord = suited_chord(*trees)
    return [
        Track(steps_of(branches, chord, 0j if colony.series else None), colony.series)
        for branches, colony in zip(trees, colonies, strict=True)
    ]
