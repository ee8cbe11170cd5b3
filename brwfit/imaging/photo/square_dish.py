"""This module finds the rim of a square or oblong dish, which may be turned and have rounded corners.

The edges' commonest direction, up to quarter turns, is that of the sides. A Hough transform over small tilts from it
finds straight lines, and the dish is the largest box whose four sides they cover.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.photo import dish
from brwfit.imaging.photo.dish import DetectedDish, find_edges
from brwfit.imaging.plate import Rim

TILTS = np.radians(np.arange(-5, 5.1, 0.25))  # A side may depart this far from the common direction, by perspective.
NORMAL_SCATTER = 5  # The normals along a straight edge scatter by this many degrees.
SHORTEST_SIDE = 0.3  # A side is at least this share of the image's shorter side.
LONGEST = 1.7  # A dish has less than this aspect ratio. That of a rectangular plate is 1.5.
MOST_LINES = 5  # The box is sought among this many of the outermost lines on each side.
CORNERS = np.arange(0, 0.3, 0.01)  # These radii of the corners are tried, as shares of the shorter side.


@dataclass(frozen=True)
class Line:
    """A line is a straight edge. Its `points` are written x + iy, and `outward` is its unit normal."""

    points: Array
    outward: complex
    lighter_outside: bool

    @property
    def offset(self) -> float:
        return float((self.points.mean() / self.outward).real)

    def beyond(self, points: Array) -> Array:
        """Return how far outside the line each point lies, in pixels."""
        return np.asarray((points / self.outward).real - self.offset)


Sides = tuple[Line, ...]  # These are four lines, each a quarter turn from the one before.


def find_square_dish(
    plane: Array, valid: Mask, least_noise: float, around: complex | None = None
) -> DetectedDish | None:
    """Find the largest square dish. The arguments and the result are those of `find_dish`."""
    points, normals = find_edges(plane, valid, least_noise)
    shortest = SHORTEST_SIDE * min(plane.shape)
    if len(points) < 2 * shortest:
        return None
    directions = _common_direction(normals) * 1j ** np.arange(4)
    lines = [_lines_facing(direction, points, normals, dish.CLEAR_COVERAGE * shortest) for direction in directions]
    boxes = [sides for sides in itertools.product(*(each[:MOST_LINES] for each in lines)) if _is_box(sides, shortest)]
    if around is not None:
        boxes = [sides for sides in boxes if _beyond(sides, 0, np.array(around)) < 0]
    if not boxes:
        return None
    outer = max(boxes, key=lambda sides: np.prod(_size(sides)))
    walls = [_wall(outer, side, each) for side, each in enumerate(lines)]
    walled = sum(len({line.lighter_outside for line in wall}) == 2 for wall in walls) >= 3
    radii = CORNERS * min(_size(outer))
    corner = max(radii, key=lambda radius: np.count_nonzero(np.abs(_beyond(outer, radius, points)) < 1))

    rows, columns = np.ogrid[: plane.shape[0], : plane.shape[1]]
    margin = dish.MARGIN + dish.MARGIN_SHARE * min(_size(outer)) / 2
    agar = valid & (_beyond(tuple(wall[-1] for wall in walls), corner, columns + 1j * rows) < -margin)
    return DetectedDish(agar, _rim(outer, corner), walled, 1)


def _common_direction(normals: Array) -> complex:
    degrees = np.angle(normals, deg=True).round().astype(int) % 90
    votes = ndimage.gaussian_filter1d(np.bincount(degrees, minlength=90).astype(float), NORMAL_SCATTER, mode="wrap")
    return complex(np.exp(1j * np.radians(votes.argmax())))


def _lines_facing(direction: complex, points: Array, normals: Array, fewest: float) -> list[Line]:
    """List the lines of at least `fewest` points that are square to a direction, from the farthest along it."""
    lines = []
    for sign in (1, -1):
        left = points[sign * (normals / direction).real > dish.FACING]
        while len(left) >= fewest:
            offsets = (left / (direction * np.exp(1j * TILTS[:, None]))).real
            bins = (offsets - offsets.min()).astype(int)
            counts = np.array([np.bincount(row, minlength=bins.max() + 2) for row in bins])
            pairs = counts[:, :-1] + counts[:, 1:]  # A line may straddle two bins.
            tilt, first = np.unravel_index(pairs.argmax(), pairs.shape)
            if pairs[tilt, first] < fewest:
                break
            is_on = np.abs(offsets[tilt] - offsets.min() - first - 1) <= dish.TOLERANCE
            lines.append(Line(left[is_on], _normal_of(left[is_on], direction), sign > 0))
            left = left[~is_on]
    return sorted(lines, key=lambda line: -(line.points.mean() / direction).real)


def _normal_of(points: Array, direction: complex) -> complex:
    """Return the normal of the least-squares line through points that lie roughly square to `direction`."""
    turned = points / direction
    return complex(direction * np.exp(-1j * np.arctan(np.polyfit(turned.imag, turned.real, 1)[0])))


def _size(sides: Sides) -> tuple[float, float]:
    """Return the distances between the opposite sides."""
    first, second = (-float(sides[side].beyond(sides[side + 2].points.mean())) for side in (0, 1))
    return first, second


def _coverage(sides: Sides, side: int, line: Line) -> float:
    """Return the share of one side of a box along which a line has points."""
    before, after = sides[side - 1], sides[(side + 1) % 4]
    is_between = (before.beyond(line.points) < 0) & (after.beyond(line.points) < 0)
    along = (line.points[is_between] / line.outward).imag
    return len(np.unique(along // 2)) * 2 / _size(sides)[1 - side % 2]


def _is_box(sides: Sides, shortest: float) -> bool:
    width, length = sorted(_size(sides))
    if width < shortest or length > LONGEST * width:
        return False
    return all(_coverage(sides, side, line) >= dish.CLEAR_COVERAGE for side, line in enumerate(sides))


def _wall(outer: Sides, side: int, lines: list[Line]) -> list[Line]:
    """Collect the lines that follow closely inwards from one side: the walls of dish and lid, and the meniscus."""
    half, wall = min(_size(outer)) / 2, [outer[side]]
    for line in lines:
        middle = line.points.mean()
        follows = 0 < -wall[-1].beyond(middle) < dish.RING_GAP * half
        is_in_range = -outer[side].beyond(middle) < (1 - dish.INNERMOST_RING) * half
        if follows and is_in_range and _coverage(outer, side, line) >= dish.FAINT_COVERAGE:
            wall.append(line)
    return wall


def _beyond(sides: Sides, corner: float, points: Array) -> Array:
    """Return the signed distance of points from a box whose corners have this radius."""
    across, down = (np.maximum(sides[side].beyond(points), sides[side + 2].beyond(points)) + corner for side in (0, 1))
    outside = np.hypot(np.maximum(across, 0), np.maximum(down, 0))
    return np.asarray(outside + np.minimum(np.maximum(across, down), 0) - corner)


def _rim(sides: Sides, corner: float) -> Rim:
    corners = np.array([_crossing(sides[side - 1], sides[side]) for side in range(4)])
    center = corners.mean()
    reach = np.abs([(corners - center).real, (corners - center).imag]).max()
    width, length = sorted(_size(sides))
    return Rim(complex(center), length, float(width * length - (4 - np.pi) * corner**2), float(reach))


def _crossing(first: Line, second: Line) -> complex:
    normals = [[line.outward.real, line.outward.imag] for line in (first, second)]
    return complex(*np.linalg.solve(normals, [first.offset, second.offset]))
