"""A traced tree is laid on its mask here, so that a click can name a branch's pixels."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging.film.series import Series
from brwfit.imaging.raster import dilate, label_components, points_of
from brwfit.model.lineage import Lineage

REACH = 10  # Pixels. A click this near the mask is on it, since a hairline is hard to hit.


@dataclass(frozen=True, eq=False)
class PlacedTree:
    """This is a tree whose nodes and centre are points of an image, as x + iy. `core_radius` is in pixels."""

    points: Array
    parent: Array
    time: Array
    center: complex
    core_radius: float

    @classmethod
    def of(cls, lineage: Lineage, series: Series, corner: complex) -> "PlacedTree":
        """Place the tree of a series whose first pixel lies at `corner`."""
        assert lineage.time is not None
        center = corner + series.center
        points = center + lineage.positions.conjugate() / series.scale
        return cls(points, lineage.parent, lineage.time, center, series.core_radius / series.scale)

    def branch_at(self, point: complex, mask: Mask) -> Mask:
        """Return the pixels of the branch at `point`, from its last fork outward, with all that grew from it."""
        pixels = points_of(mask)
        clicked = _clicked_pixel(mask, point)
        if abs(clicked - self.center) <= self.core_radius:
            raise InputError("that is the inoculum; click on a branch, or use the eraser")
        is_cut = self._beyond_fork(int(np.abs(self.points - clicked).argmin()))

        # A pixel belongs to the nearest node, unless it lies within the width of a branch that stays.
        is_deleted = is_cut[KDTree(_xy(self.points)).query(_xy(pixels))[1]]
        is_deleted &= np.abs(pixels - self.center) > self.core_radius
        if not is_cut.all():
            kept = _xy(self.points[~is_cut])
            half_widths = KDTree(np.argwhere(dilate(mask, 1) & ~mask)[:, ::-1]).query(kept)[0]
            distances, nearest = KDTree(kept).query(_xy(pixels[is_deleted]))
            is_deleted[is_deleted] = distances >= half_widths[nearest]
        branch = np.zeros_like(mask)
        branch[mask] = is_deleted
        return branch

    def _beyond_fork(self, node: int) -> Mask:
        """Mark the unforked stretch that holds `node`, and all its descendants."""
        children = np.bincount(self.parent[self.parent >= 0], minlength=len(self.parent))
        while self.parent[node] >= 0 and children[self.parent[node]] == 1:
            node = self.parent[node]
        is_cut = np.arange(len(self.parent)) == node
        for later in range(node + 1, len(self.parent)):  # A parent comes before its children.
            is_cut[later] = self.parent[later] >= 0 and is_cut[self.parent[later]]
        return is_cut


def _clicked_pixel(mask: Mask, point: complex) -> complex:
    """Return the pixel of the mask that a click at `point` means."""
    pixels = points_of(mask)
    distances = np.abs(pixels - point)
    if not (distances <= REACH).any():
        raise InputError("there is no branch there; click on the mask")
    return complex(pixels[distances.argmin()])


def piece_at(mask: Mask, point: complex) -> Mask:
    """Return the connected piece of the mask that a click at `point` means."""
    pixel, labels = _clicked_pixel(mask, point), label_components(mask)[0]
    return np.asarray(labels == labels[int(pixel.imag), int(pixel.real)])


def _xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])
