"""These tests tell a colony from a rim, a dish or a panel by its shape, in photographs and ready masks alike."""

from dataclasses import dataclass

import numpy as np
from skimage.measure import CircleModel

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import hull_corners, solidity

BRANCHED = 0.8  # A shape of less than this solidity is branched.
CONVEX = 0.97  # A shape of more than this solidity may be a dish or a plate.
OUT_OF_ROUND = 0.03  # The points of a rim scatter about their circle by at most this share of its radius.
SOLID = 0.88  # A rectangle has more than this solidity.
LONGEST = 3  # It has less than this aspect ratio, unlike a ruler.
ALIGNED_DEGREES = 2.5  # A side is aligned if it is within this many degrees of parallel or square to the longest.
ALIGNED_SHARE = 0.5  # Aligned sides make up at least this share of a rectangle's perimeter.


@dataclass(frozen=True)
class Circle:
    """A circle has the `center` column + 1j × row and a `radius`, both in pixels."""

    center: complex
    radius: float


def fit_rim(points: Array) -> Circle | None:
    """Fit a circle to pixels that may belong to a dish's rim.

    Parameters
    ----------
    points : (n, 2) array
        Each is a row and a column.

    Returns
    -------
    Circle or None
        The radius is the points' mean distance from the centre. The result is None if they follow no circle.
    """
    if np.linalg.matrix_rank(points - points[0]) < 2:
        return None
    row, column = _circle_center(points)
    distances = np.hypot(points[:, 0] - row, points[:, 1] - column)
    if distances.std() > OUT_OF_ROUND * distances.mean():
        return None
    return Circle(complex(column, row), float(distances.mean()))


def _circle_center(points: Array) -> Array:
    """Return the centre of the least-squares circle through points that do not lie on one line."""
    if hasattr(CircleModel, "from_estimate"):
        return CircleModel.from_estimate(points).center
    model = CircleModel()  # scikit-image 0.25 has only this interface, which later versions deprecate.
    model.estimate(points)
    return np.array(model.params[:2])


def is_branched(mask: Mask) -> bool:
    """Tell whether a shape leaves much of its convex hull empty."""
    return solidity(mask) < BRANCHED


def is_straight_sided(region: Mask) -> bool:
    """Tell whether a region is solid, not long like a ruler, and mostly bounded by sides at right angles."""
    corners = hull_corners(region) @ np.array([1, 1j])
    if not corners.size:
        return False
    sides = np.roll(corners, -1) - corners
    lengths = np.abs(sides)
    direction = sides[lengths.argmax()]
    # Four times the angle is a whole turn for a side that is parallel or square to the longest.
    is_aligned = np.cos(4 * np.angle(sides / direction)) > np.cos(np.radians(4 * ALIGNED_DEGREES))
    is_square_cornered = lengths[is_aligned].sum() > ALIGNED_SHARE * lengths.sum()
    upright = corners * abs(direction) / direction
    width, length = sorted([np.ptp(upright.real), np.ptp(upright.imag)])
    is_solid = solidity(region) > SOLID
    return bool(is_solid and is_square_cornered and length < LONGEST * width)
