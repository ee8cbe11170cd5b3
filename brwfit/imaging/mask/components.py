"""The connected components of a mask are tabulated here, so that they can be selected by size and place."""

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Mask
from brwfit.imaging.raster import dilate, label_components
from brwfit.io.images.picture import Box


class Components:
    """This table describes a mask's connected components. `owners` gives the component of each of `points`."""

    def __init__(self, mask: Mask) -> None:
        self.labels, areas = label_components(mask)
        self.areas = areas[1:]
        self.points = np.argwhere(mask)
        self.owners = self.labels[mask] - 1
        self.boxes: list[Box] = ndimage.find_objects(self.labels)
        self.starts = np.array([(rows.start, columns.start) for rows, columns in self.boxes])
        self.stops = np.array([(rows.stop, columns.stop) for rows, columns in self.boxes])
        self.extents = (self.stops - self.starts).max(axis=1)
        self.middles = (self.starts + self.stops - 1) / 2

    def shape(self, index: int) -> Mask:
        """Return one piece, cropped to its bounding box."""
        return self.labels[self.boxes[index]] == index + 1

    def mask(self, chosen: Mask) -> Mask:
        """Return the image of the pieces for which `chosen` is true."""
        return np.append(False, chosen)[self.labels]

    def linked(self, seeds: Mask, through: Mask, gap: float) -> Mask:
        """Select the seeds, and those of `through` that a chain of gaps below about `gap` pixels joins to them."""
        cell = max(1, int(gap / 4))
        is_used = (seeds | through)[self.owners]
        rows, columns = (self.points[is_used] // cell).T
        grid = np.zeros((rows.max() + 1, columns.max() + 1), bool)
        grid[rows, columns] = True
        groups = np.zeros(len(self.areas), int)
        reach = max(1, round(gap / cell / 2))
        grid_labels, _ = label_components(dilate(grid, reach))
        groups[self.owners[is_used]] = grid_labels[rows, columns]
        return np.isin(groups, groups[seeds])
