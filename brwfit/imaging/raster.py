"""The steps of digitizing share these small operations on masks and on planes, which are 2-D arrays of values."""

from typing import Literal

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import ConvexHull, QhullError

from brwfit.common.arrays import Array, Mask, sample
from brwfit.io.images.picture import Box

EIGHT_NEIGHBOURS = np.ones((3, 3), bool)
STD_PER_MEDIAN_DEVIATION = 1.4826  # This is the standard deviation of normal noise, in median absolute deviations.
OUTLIER_SHARE = 1e-4  # This share of the pixels, at each end of the range, may be outliers.
OUTLIER_RANGE = 3  # They are clipped if they widen the range by this factor.


def resize(plane: Array, shape: tuple[int, ...], box: tuple[float, float, float, float] | None = None) -> Array:
    """Resample a plane, or its `box` (left, top, right, bottom), as float32: by area if shrunk, else bilinearly."""
    if box is None and plane.shape == shape:
        return np.array(plane, np.float32, order="C")
    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    width = box[2] - box[0] if box else plane.shape[1]
    method = Image.Resampling.BOX if shape[1] <= width else Image.Resampling.BILINEAR
    return np.array(image.resize((shape[1], shape[0]), method, box))


def fitted_shape(shape: tuple[int, ...], max_side: int) -> tuple[int, int]:
    """Return the shape with these proportions whose longer side is at most `max_side`."""
    scale = min(1.0, max_side / max(shape[:2]))
    return max(1, round(shape[0] * scale)), max(1, round(shape[1] * scale))


def shrink(plane: Array, max_side: int) -> Array:
    """Return a float32 copy, averaged down to at most `max_side` pixels long."""
    return resize(plane, fitted_shape(plane.shape, max_side))


def border(plane: Array) -> Array:
    """Return the values along the four edges, in one row."""
    return np.concatenate([plane[0], plane[-1], plane[:, 0], plane[:, -1]])


def bounds(mask: Mask, margin: int = 0) -> Box:
    """Return the bounding box of a mask that is not empty."""
    rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
    return (
        slice(max(0, int(rows[0]) - margin), min(mask.shape[0], int(rows[-1]) + 1 + margin)),
        slice(max(0, int(columns[0]) - margin), min(mask.shape[1], int(columns[-1]) + 1 + margin)),
    )


def corner_of(box: Box) -> complex:
    """Return a box's first pixel as a point, which is column + 1j × row."""
    rows, columns = box
    return complex(columns.start, rows.start)


def is_in_box(point: complex, box: Box) -> bool:
    rows, columns = box
    return bool(rows.start <= point.imag < rows.stop and columns.start <= point.real < columns.stop)


def middle_of(shape: tuple[int, ...]) -> complex:
    """Return the middle of an image of this shape as a point."""
    return complex(shape[1] - 1, shape[0] - 1) / 2


def points_of(mask: Mask) -> Array:
    """Return a mask's pixels as points, row by row."""
    rows, columns = np.divmod(np.flatnonzero(mask), mask.shape[1])
    return columns + 1j * rows


def nearest_pixel(mask: Mask, point: complex) -> tuple[int, int]:
    """Return the row and column of the pixel that is nearest to a point, in a mask that is not empty."""
    points = points_of(mask)
    nearest = points[np.abs(points - point).argmin()]
    return int(nearest.imag), int(nearest.real)


def widen(box: tuple[slice, ...], margin: int) -> tuple[slice, ...]:
    """Add a margin to a box on every side."""
    return tuple(slice(max(0, side.start - margin), side.stop + margin) for side in box)


def label_components(mask: Mask, diagonal: bool = True) -> tuple[Array, Array]:
    """Label the connected components, and return the labels and their areas. Label 0 is given the area 0."""
    labels, count = ndimage.label(mask, EIGHT_NEIGHBOURS if diagonal else None)
    areas = np.bincount(labels[mask], minlength=count + 1)
    return labels, areas


def components_touching(mask: Mask, seeds: Mask) -> Mask:
    """Return the connected components of `mask` that hold a seed."""
    labels, areas = label_components(mask)
    keep = np.zeros(len(areas), bool)
    keep[labels[seeds & mask]] = True
    return keep[labels]


def fill_holes(mask: Mask) -> Mask:
    """Fill the background that is not 4-connected to the image's edge."""
    labels, areas = label_components(~mask, diagonal=False)
    outside = np.zeros(len(areas), bool)
    outside[border(labels)] = True
    return mask | ~outside[labels]


def hull_area(mask: Mask) -> float:
    """Return the area of the convex hull of the pixels' centres, which is 0 if they lie on one line."""
    rows, columns = hull_corners(mask).T
    return abs(float(rows @ np.roll(columns, 1) - columns @ np.roll(rows, 1))) / 2


def dilate(mask: Mask, pixels: int) -> Mask:
    """Dilate a mask by a square that reaches this many pixels from its centre."""
    return local_maximum(mask, 2 * pixels + 1)


def dilate_along_axes(mask: Mask, beyond_edge: bool = False) -> Mask:
    """Add the four neighbours of each pixel, many times as fast as SciPy. `beyond_edge` is the value outside."""
    padded = np.pad(mask, 1, constant_values=beyond_edge)
    return mask | padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]


def erode(mask: Mask, side: int) -> Mask:
    """Erode a mask by a square of this side. What lies outside the image counts as background."""
    return _over_squares(np.minimum, mask, side, "constant")


def local_maximum(plane: Array, side: int) -> Array:
    """Return SciPy's `maximum_filter` of a plane, several times faster."""
    return _over_squares(np.maximum, plane, side, "edge")


def local_minimum(plane: Array, side: int) -> Array:
    """Return SciPy's `minimum_filter` of a plane, several times faster."""
    return _over_squares(np.minimum, plane, side, "edge")


def _over_squares(extreme: np.ufunc, plane: Array, side: int, padding: Literal["edge", "constant"]) -> Array:
    """Take an extreme over the square round each pixel. Each pass over the plane doubles the length that is covered."""
    side = max(1, int(side))
    result = np.pad(plane, (side // 2, (side - 1) // 2), mode=padding)
    for _ in range(2):
        covered = 1
        while covered < side:
            shift = min(covered, side - covered)
            result = extreme(result[:-shift], result[shift:])
            covered += shift
        result = result.T
    return np.ascontiguousarray(result)


def without_outliers(plane: Array) -> Array:
    """Clip hot and dead pixels that lie so far out that they would set the image's range."""
    low, high = np.quantile(sample(plane, 1000), [OUTLIER_SHARE, 1 - OUTLIER_SHARE], method="nearest")
    if low < high and float(plane.max()) - float(plane.min()) > OUTLIER_RANGE * (float(high) - float(low)):
        return plane.clip(low, high)
    return plane


def value_step(plane: Array) -> float:
    """Return the median step between the values in use. It is 257 for 8 bits widened to 16, and often 1."""
    values = np.unique(sample(plane, 300)).astype(float)
    return float(np.median(np.diff(values))) if len(values) > 1 else 0.0


def robust_std(values: Array) -> float:
    """Estimate the standard deviation of zero-mean noise from its median absolute value."""
    return STD_PER_MEDIAN_DEVIATION * float(np.median(np.abs(values))) if values.size else 0.0


def edge_of(shape: tuple[int, ...]) -> Mask:
    """Return a mask of the outermost pixels of an image of this shape."""
    edge = np.ones(shape, bool)
    edge[1:-1, 1:-1] = False
    return edge


def outline_of(mask: Mask) -> Mask:
    """Return the mask's pixels that touch the background or the image's edge."""
    return mask & ~erode(mask, 3)


def largest_component(mask: Mask) -> Mask:
    labels, areas = label_components(mask)
    return mask & (labels == areas.argmax())


def extent(mask: Mask) -> int:
    """Return the longer side of the bounding box of a mask that is not empty."""
    return max(mask[bounds(mask)].shape)


def hull_corners(mask: Mask) -> Array:
    """Return the (row, column) vertices of the pixels' convex hull in order, or none if they lie on a line."""
    rows = np.flatnonzero(mask.any(axis=1))
    first = mask[rows].argmax(axis=1)
    last = mask.shape[1] - 1 - mask[rows, ::-1].argmax(axis=1)
    ends = np.column_stack([np.tile(rows, 2), np.append(first, last)])
    try:
        return ends[ConvexHull(ends).vertices]
    except (QhullError, ValueError):
        return ends[:0]


def solidity(mask: Mask) -> float:
    """Return the share of its convex hull that a mask fills. It can exceed 1 for a small or thin mask."""
    return float(mask.sum() / max(hull_area(mask), 1))
