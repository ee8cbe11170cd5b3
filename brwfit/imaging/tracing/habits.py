"""How one colony branches, and whether its tips stop at older trail, as its own plain cases show.

A segment that appeared within one frame, between two trails, may have grown from either, and a short one may be a
branch or a scrap of a crossing. A segment that has a free tip, or that spans two frames, leaves no such doubt. These
plain cases give an empirical prior for the others.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.tracing.segments import Segments

DELAY_BINS, ANGLE_BINS = 8, 18  # The histogram of forks has this many bins of delay, and from 0° to 180°.
SMOOTHING_BINS = (0.5, 1.0)  # The standard deviation of its Gaussian kernel, in delay and in angle.
PSEUDOCOUNT = 0.3  # Forks added to each bin, so that a few forks make a weak prior.
RAREST_FORK_COST = 0.5  # The cost of the rarest kind of fork, in radians of turning. The commonest costs nothing.
PRIOR_CROSSINGS = 5  # Tips taken to have crossed older trail, so that a few that stop do not make a habit.
STOPPING_SHARE = 1 / 3  # A colony's tips stop at older trail if more than this share of those that meet it do.


class Habits(NamedTuple):
    """What a colony's plain forks and meetings show.

    Attributes
    ----------
    costs : ndarray of shape (DELAY_BINS, ANGLE_BINS)
        The cost of a fork, which rises with the negative logarithm of its frequency.
    stop_share : float
        The share of tips that end where they meet older trail.
    """

    costs: Array
    stop_share: float

    @property
    def stops_at_trails(self) -> bool:
        return self.stop_share > STOPPING_SHARE

    def fork_costs(self, segments: Segments, origins: Array, entries: Array) -> Array:
        """Return the cost of starting a branch at each of `entries`, from the trail that left by its origin."""
        return np.asarray(self.costs[_bins(segments, origins, entries)])


def habits_of(segments: Segments, outward: Array, partner: Array, entries: Array, origins: Array) -> Habits:
    """Read the habits from a first linking of the segments. The arguments are as in `link_segments`."""
    is_plain_fork = (origins >= 0) & (partner[origins] >= 0) & (partner[entries] < 0) & (outward[entries] > 0)
    counts = np.zeros((DELAY_BINS, ANGLE_BINS))
    np.add.at(counts, _bins(segments, origins[is_plain_fork], entries[is_plain_fork]), 1)
    density = ndimage.gaussian_filter(counts, SMOOTHING_BINS) + PSEUDOCOUNT
    surprise = np.log(density.max() / density)
    costs = RAREST_FORK_COST * surprise / max(surprise.max(), 1)

    meetings = meets_older_trail(segments) & (outward < 0)
    stops = np.count_nonzero(meetings & (partner < 0))
    return Habits(costs, float(stops / (np.count_nonzero(meetings) + PRIOR_CROSSINGS)))


def meets_older_trail(segments: Segments) -> Mask:
    """Return which ends lie at a junction where another segment was there in an earlier frame."""
    earliest = np.full(segments.node.max() + 1, segments.frame.max())
    np.minimum.at(earliest, segments.node, segments.frame)
    return np.asarray(segments.frame > earliest[segments.node])


def _bins(segments: Segments, origins: Array, entries: Array) -> tuple[Array, Array]:
    """Return each fork's bins of delay and of angle. A bin of delay is one frame, or several in a long series."""
    frames_per_bin = math.ceil((segments.frames.max() + 1) / DELAY_BINS)
    delay = np.maximum(segments.frame[entries] - segments.frame[origins], 0) // frames_per_bin
    angle = np.abs(np.angle(-segments.heading[entries] * segments.heading[origins].conjugate()))
    return delay, np.minimum((ANGLE_BINS * angle / math.pi).astype(int), ANGLE_BINS - 1)
