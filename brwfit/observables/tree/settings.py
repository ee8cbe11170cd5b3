"""The settings with which a timed tree is read, and how they are derived from the tree itself."""

import numpy as np
from pydantic import Field

from brwfit.common.arrays import Array
from brwfit.common.rounding import rounded
from brwfit.common.settings import Settings
from brwfit.model.lineage import TIME_TOLERANCE, Lineage
from brwfit.observables.tree.split_window import SPLIT_WINDOW

# A split's first node comes a time step after its fork, and tracing may be late by one more. Where two steps
# would take up much of the record, one has to do. The sixth keeps the window's edge clear of a whole step.
SPLIT_WINDOW_STEPS = (1 + 1 / 6, 2 + 1 / 6)
SPLIT_WINDOW_SHARES = (0.03, 0.07)  # Of the record's duration: the least, and the most that a second step may take.
LIFETIME_STEPS = 4  # Rounding of times then changes a speed by a quarter at most.
LIFETIME_SHARES = (0.06, 0.25)  # Of the record's duration: the least and the most.
DIRECTION_SHARE = 0.2  # Of the mean length of a branch: past the kink at the fork, and short of the later bends.
TURN_CHORD = 1.5  # Direction lengths. Turning is read between chords this long, so that tracing noise counts little.


class GrowthSettings(Settings):
    """How a timed tree is read. What is left unset is derived from the tree by `suited_to`.

    To compare trees, read them all with the settings that suit one of them.

    Examples
    --------
    >>> GrowthSettings(split_window=0.65).split_window
    0.65
    """

    split_window: float | None = Field(default=None, ge=0, description=SPLIT_WINDOW)
    direction_length: float | None = Field(
        default=None, gt=0, description="Length over which the directions at a fork are taken, in the tree's unit"
    )
    least_lifetime: float | None = Field(
        default=None, gt=0, description="Hours for which a branch must have grown before its speed counts"
    )
    end_time: float | None = Field(default=None, description="Hours at which the record ends; later growth is left out")
    start_time: float | None = Field(default=None, description="Hours at which the record begins")
    fixed_chord: bool | None = Field(
        default=None, description="Read bends over 1.5 direction lengths, however the tree's nodes and forks are spaced"
    )

    def suited_to(self, *lineages: Lineage) -> "GrowthSettings":
        """Return these settings, with each that is unset derived from the trees.

        The record of several begins with the earliest, and ends when the shortest does.
        """
        if None not in (self.split_window, self.direction_length, self.least_lifetime, self.start_time, self.end_time):
            return self
        ends = [float(node_times(lineage).max()) if len(lineage) else 0.0 for lineage in lineages]
        end_time = min(ends) if self.end_time is None else self.end_time
        medians = np.median([_derived(cut_at(lineage, end_time), end_time) for lineage in lineages], axis=0)
        window, length, lifetime = map(three_figures, medians)
        derived = GrowthSettings(
            split_window=window,
            direction_length=length or 1.0,
            least_lifetime=lifetime or 1.0,
            end_time=end_time,
            start_time=min(float(node_times(lineage).min(initial=end_time)) for lineage in lineages),
        )
        return derived.model_copy(update=self.to_dict())


def three_figures(value: float) -> float:
    """Round a setting. Its last bits go first, since they depend on the clock's zero and could decide a tie."""
    return rounded(rounded(value, 8), 3)


def _derived(lineage: Lineage, end_time: float) -> tuple[float, float, float]:
    """Return the split window, direction length and least lifetime that suit one tree."""
    duration = end_time - float(node_times(lineage).min(initial=end_time))
    step = time_step(lineage)
    window = np.clip(SPLIT_WINDOW_SHARES[1] * duration, *np.multiply(SPLIT_WINDOW_STEPS, step))
    lifetime = np.clip(LIFETIME_STEPS * step, *np.multiply(LIFETIME_SHARES, duration))
    tips = np.count_nonzero(~np.isin(np.arange(len(lineage)), lineage.parent))
    branch_length = lineage.edge_lengths.sum() / max(tips, 1)
    return max(window, SPLIT_WINDOW_SHARES[0] * duration), DIRECTION_SHARE * branch_length, lifetime


def time_step(lineage: Lineage) -> float:
    """Return the usual hours between a node and its parent where they differ, or 0 if they never do."""
    time = node_times(lineage)
    steps = (time - time[lineage.parent])[lineage.parent >= 0]
    steps = steps[steps > TIME_TOLERANCE * np.abs(time).max(initial=0)]
    return float(np.median(steps)) if len(steps) else 0.0


def node_times(lineage: Lineage) -> Array:
    """Return the time of each node, which is 0 in a tree without times."""
    return np.zeros(len(lineage)) if lineage.time is None else np.asarray(lineage.time, float)


def cut_at(lineage: Lineage, end_time: float | None) -> Lineage:
    """Leave out what grew after the end of the record."""
    if end_time is None or lineage.time is None or (lineage.time <= end_time).all():
        return lineage
    return lineage.until(end_time)
