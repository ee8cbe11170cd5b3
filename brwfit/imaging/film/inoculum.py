"""Where a colony began, how large its inoculum was, and how wide its branches are."""

import math

import numpy as np
from scipy import ndimage
from skimage.graph import MCP_Geometric
from skimage.measure import perimeter_crofton

from brwfit.common.arrays import Mask
from brwfit.imaging.raster import bounds, corner_of, fill_holes, label_components, points_of

SMALLEST_DROP = 4.0  # Pixels of radius. A smaller blob is a spore, or a knot of branches.
THIN_LINE_BIAS = 0.12  # Pixels. Four directions of counting miss some of a thin line's outline.
THINNEST = 0.7  # The least width, in pixels: that of a diagonal line of single pixels.
PITTED = 0.1  # Holes up to this share of a disc are flaws in a drop, not the meshes of a network.
DROP_WIDTHS = 1.0  # A drop's radius is at least this many branch widths, twice that of a finger's round end.


def find_inoculum(first: Mask, last: Mask) -> tuple[complex, float]:
    """Return the centre (column + 1j × row) and the radius, in pixels, of the drop in the `first` frame.

    A colony that has no drop has radius 0, and its centre is the middle of the longest path through it.
    Both masks have a blank border.
    """
    box = bounds(first, margin=1)
    corner = corner_of(box)
    labels, areas = label_components(first[box])
    body = labels == areas.argmax()
    center, radius = _largest_disc(fill_holes(body))
    rows, columns = np.indices(body.shape, sparse=True)
    in_disc = np.abs(columns + 1j * rows - center) < radius
    if body[in_disc].mean() < 1 - PITTED:
        center, radius = _largest_disc(body)
    center += corner
    is_round = areas.max() < 1.5 * math.pi * radius**2
    if radius >= SMALLEST_DROP and (is_round or radius >= DROP_WIDTHS * branch_width(last, center, radius) + 2):
        return center, radius
    return corner + _middle_of_longest_path(body), 0.0


def _largest_disc(body: Mask) -> tuple[complex, float]:
    """Return the centre and radius of the largest inscribed disc. Of several, the middle one is taken."""
    depth = ndimage.distance_transform_edt(body)
    deepest = points_of(depth >= depth.max() - 0.5)
    return complex(deepest[np.abs(deepest - deepest.mean()).argmin()]), float(depth.max())


def _middle_of_longest_path(body: Mask) -> complex:
    paths = MCP_Geometric(np.where(body, 1.0, -1.0))
    end = np.unravel_index(body.argmax(), body.shape)
    for _ in range(2):  # In a tree, the point farthest from any point ends a longest path.
        distances = paths.find_costs([end])[0]
        end = np.unravel_index(np.where(body, distances, -1).argmax(), body.shape)
    path = paths.traceback(end)
    row, column = path[len(path) // 2]
    return complex(column, row)


def branch_width(mask: Mask, center: complex = 0, core_radius: float = 0) -> float:
    """Return the mean width of the branches, in pixels: twice the area outside the core, over the perimeter."""
    area = np.count_nonzero(mask)
    if core_radius > 0:
        area = np.count_nonzero(np.abs(points_of(mask) - center) > core_radius)
    perimeter = max(float(perimeter_crofton(mask)), 1.0)
    return max(2 * area / perimeter - THIN_LINE_BIAS, THINNEST)
