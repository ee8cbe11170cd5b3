"""The four things that a tip does: which steps show each, and what else must be allowed for.

Every control is known before the step is taken, so that none of them can carry the outcome.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from statsmodels.genmod.families import Binomial, Family, Poisson, links

from brwfit.common.arrays import Array, Mask
from brwfit.inference.cues.tracks import Track
from brwfit.observables.tree.steps import Steps

_LEAST_AWAY_FROM_FORKS = 0.25  # The share of turns. With fewer, as in a tree that forks at every node, all are used.
_TIME_KNOTS = (0.0, 0.05, 0.12, 0.25, 0.45, 1.0)  # Of the time that is left, as shares of the record.


@dataclass(frozen=True, eq=False)
class Observed:
    """One colony's behaviour. Arrays have a row for each step, and only those that are `shown` count.

    Steps with the same `reading` share one measurement. The other fields are as in `slopes.Outcomes`.
    """

    values: Array
    shown: Mask
    controls: Array
    stratum: Array | None = None
    reading: Array | None = None


@dataclass(frozen=True)
class Behaviour:
    """A behaviour, and the least effects that count as findings. With very many steps, errors would count too.

    Each is about twice the largest that the method's own synthetic colonies showed, where no cue was planted.

    Attributes
    ----------
    least_of_trail : tuple of float
        For a fall and for a rise by trail or kin, from frames: tracing gives crowded branches false daughters and false
        ends. For turns these are standard deviations.
    least_from_frames, least_from_lineages : float
        For any other.
    """

    observe: Callable[[Track], Observed]
    family: Family | None
    least_of_trail: tuple[float, float]
    least_from_frames: float = 0.0
    least_from_lineages: float = 0.0


def turning(track: Track) -> Observed:
    """Radians between two chords, away from forks: a split bends the mother, and tracing bends her at any fork."""
    steps = track.steps
    forks = steps.splits + (steps.sides if track.series else 0)
    known = track.is_watched & track.has_heading & np.isfinite(steps.turn)
    shown = known & (forks + steps.before(forks, 0) == 0)
    if shown.sum() < _LEAST_AWAY_FROM_FORKS * known.sum():
        shown = known
    return Observed(steps.turn, shown, np.empty((len(steps), 0)))


def bends(steps: Steps) -> Array:
    """Return how the path bent on its way to each step, in radians for each chord: twice in the last, and before it.

    A chord lags behind the tip's true heading. Without these, catching up would pass for steering.
    """
    pieces = np.diff(steps.path, axis=1)
    within = np.angle(pieces[:, 1:] * pieces[:, :-1].conj()) * pieces.shape[1]
    earlier = np.where(steps.splits + steps.before(steps.splits, 0) == 0, steps.turn, np.nan)
    return np.nan_to_num(np.column_stack([steps.before(each) for each in (*within.T, earlier)]))


def speed(track: Track) -> Observed:
    """The logarithm of the speed, compared along each stretch between splits.

    Between branches would not do: the fast ones are those that leave the crowd.
    """
    steps = track.steps
    shown = track.is_timed & np.isfinite(steps.speed) & (steps.splits == 0)
    stretch = np.cumsum((steps.number == 0) | (steps.splits > 0))
    frames = track.series.times if track.series else None
    reading = None if frames is None else stretch * (len(frames) + 1) + np.searchsorted(frames, steps.time)
    return Observed(np.log(steps.speed), shown, np.empty((len(steps), 0)), stretch, reading)


def branching(track: Track) -> Observed:
    """The daughters that leave a step by the end of the record, of either kind."""
    steps = track.steps
    shown = track.is_watched & track.is_clear & steps.is_whole & ~steps.is_last
    return Observed(steps.splits + steps.sides, shown, circumstances(steps))


def stopping(track: Track) -> Observed:
    """Whether a tip stops for good, where enough of the record is left to tell."""
    steps, branches = track.steps, track.steps.branches
    can_tell = steps.time < branches.end_of_record - (branches.settings.least_lifetime or 0.0)
    return Observed(steps.stopped, track.is_watched & track.is_clear & can_tell, circumstances(steps))


def circumstances(steps: Steps) -> Array:
    """Return the time that is left, the pace at which the tip came, and whether it is a side branch.

    A side branch needs time to show. A slow tip spends longer in a step, and so does more there.
    """
    return np.column_stack([time_left(steps), pace(steps), steps.branches.is_side[steps.branch]])


def time_left(steps: Steps) -> Array:
    """Return the columns of a linear spline of the share of the record that is left."""
    branches = steps.branches
    left = (branches.end_of_record - steps.time) / (branches.end_of_record - branches.start_of_record)
    return np.column_stack([np.interp(left, _TIME_KNOTS, corner) for corner in np.eye(len(_TIME_KNOTS))[1:]])


def pace(steps: Steps) -> Array:
    """Return the logarithm of the speed in the step before, over the colony's usual. It is 0 where it is unknown."""
    before = np.log(steps.before(steps.speed))
    known = np.isfinite(before)
    return np.where(known, before - np.median(before[known]), 0).clip(-2, 2) if known.any() else np.zeros(len(steps))


BEHAVIOURS = {
    "turn": Behaviour(turning, None, (0.1, 0.1)),
    "speed": Behaviour(speed, None, (0.06, 0.06), least_from_frames=0.12, least_from_lineages=0.02),
    "branch": Behaviour(branching, Poisson(), (0.4, 1.2)),
    "stop": Behaviour(stopping, Binomial(links.CLogLog()), (0.4, 1.0)),
}
