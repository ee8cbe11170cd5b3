"""Each pixel of a known shape is dated by the step function that best fits its values in all frames."""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import dilate

NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1)]


class Dating:
    """This takes the frames in order of time, and keeps only a few numbers for each pixel of the shape.

    Parameters
    ----------
    mask : ndarray of bool, shape (rows, columns)
        The pixels to date.
    ground : ndarray of the same shape
        Their values without the colony.
    height : ndarray of the same shape
        How much the colony adds to them.
    slack : int
        A branch that lies up to this many pixels out of place in a frame is still there.
    """

    def __init__(self, mask: Mask, ground: Array, height: Array, slack: int) -> None:
        self.mask, self.slack = mask, slack
        self.pixels = np.nonzero(dilate(mask, slack))
        rows, columns = self.pixels
        self.points = columns + 1j * rows
        own = np.arange(len(rows), dtype=np.int32)
        index = np.full((mask.shape[0] + 2, mask.shape[1] + 2), -1, np.int32)
        index[rows + 1, columns + 1] = own
        around = np.array([index[rows + 1 + down, columns + 1 + across] for down, across in NEIGHBOURS])
        self.neighbours = np.where(around < 0, own, around)
        self.ground = ground[self.pixels]
        self.height = self._smoothed(height[self.pixels])
        self.votes, self.fewest = np.zeros((2, len(rows)), np.float32)
        self.first = np.zeros(len(rows), np.uint16)
        self.frames = 0

    def _smoothed(self, values: Array) -> Array:
        return np.asarray((values + values[self.neighbours].mean(axis=0)) / 2)

    def add(self, values: Array) -> None:
        """Take the next frame's values at `points`, with NaN where it does not show them."""
        is_better = self.votes < self.fewest
        self.first[is_better] = self.frames
        np.minimum(self.fewest, self.votes, out=self.fewest)
        heights = self._smoothed(np.nan_to_num(values - self.ground))
        for _ in range(self.slack):
            heights = heights[self.neighbours].max(axis=0)
        # A vote is bounded, so that no one frame outweighs the others.
        self.votes += (heights / self.height - 0.5).clip(-0.5, 0.5)
        self.frames += 1

    def arrival(self) -> Array:
        """Return the number of the frame in which each pixel arrived, and `NEVER` outside the mask."""
        arrival = np.full(self.mask.shape, NEVER)
        arrival[self.pixels] = self.first
        arrival[~self.mask] = NEVER
        return arrival
