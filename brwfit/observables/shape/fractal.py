"""Box counting and lacunarity.

A count is the mean over every position of the grid, so it does not depend on where the shape sits. Boxes of
side s overhang a shape L pixels across, so the dimension is the slope of ln N against ln(k + L/s), not ln(L/s);
k is 1 for a square, and is set from shapes of known dimension. A drawing whose lines are all thinner than the
smallest box is fitted as ln N = a − D ln s + b s + c/s instead, where c takes up the lines' thickness.
"""

import math
from dataclasses import dataclass

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.observables.declare import LENGTH, observable
from brwfit.observables.scales import log
from brwfit.observables.shape.geometry import Shape, shared

FEWEST_DECADES = 1.0  # A dimension from a shorter range of box sizes comes with a warning.
_SIZES = 16  # Box sizes, evenly spaced in their logarithm.
# The smallest and the largest box go this many times into the shape's extent, but have at least these many pixels.
_MOST_BOXES_ACROSS, _FEWEST_BOXES_ACROSS = 128, 8
_SMALLEST_BOX_PIXELS, _LARGEST_BOX_PIXELS = 2, 4
_MASS_OVERHANG, _BOUNDARY_OVERHANG = 0.9, 0.5  # The k above.
_FEWEST_SIZES_TO_CORRECT = 6  # For a line drawing, whose fit has four terms.
_LACUNARITY_BOXES = (1 / 24, 1 / 6)  # Sides, in colony radii.
_STRIDES_PER_BOX, _SHORTEST_STRIDE = 4, 2  # The gliding box moves by a quarter of its side, and 2 pixels at least.


@dataclass(frozen=True)
class BoxCount:
    """Box counts, and the dimension that is fitted to them.

    Attributes
    ----------
    sides, counts : ndarray of shape (sizes,)
        Each box's side in pixels, and the mean number of such boxes that the shape needs.
    extent : int
        The longer side of the shape's bounding box, in pixels.
    overhang : float
        The k of ln(k + extent / side).
    is_line_drawing : bool
        Whether the smallest box fits nowhere inside the shape.
    """

    sides: Array
    counts: Array
    extent: int
    overhang: float
    is_line_drawing: bool

    @property
    def dimension(self) -> float:
        return self._fit(slice(None))[0]

    @property
    def error(self) -> float:
        """The most that the dimension moves when a quarter of the sizes is dropped from either end."""
        quarter = max(1, len(self.sides) // 4)
        without_small, without_large = slice(quarter, None), slice(-quarter)
        return max(abs(self._fit(kept)[0] - self.dimension) for kept in (without_small, without_large))

    @property
    def fitted_counts(self) -> Array:
        return self._fit(slice(None))[1]

    def _fit(self, kept: slice) -> tuple[float, Array]:
        """Return the dimension and the fitted counts, from the `kept` sizes."""
        sides = self.sides[kept].astype(float)
        if self.is_line_drawing and len(sides) >= _FEWEST_SIZES_TO_CORRECT:
            terms = np.stack([-np.log(sides), np.ones(len(sides)), sides, 1 / sides], axis=1)
        else:
            terms = np.stack([np.log(self.overhang + self.extent / sides), np.ones(len(sides))], axis=1)
        solution = np.linalg.lstsq(terms, np.log(self.counts[kept]))[0]
        dimension = min(max(float(solution[0]), 0.0), 2.0)
        return dimension, np.exp(terms @ solution)


@shared
def box_counts(shape: Shape) -> tuple[BoxCount, BoxCount]:
    """Count the boxes that cover the mass and the boundary, with sides from 1/128 to 1/8 of the extent."""
    extent = max(shape.mask.shape) - 2  # Less the blank border.
    sides = _box_sides(extent)
    empty, full = _square_sizes(shape.mask, int(sides[-1]) + 1)
    # A box of side s touches the shape if the largest empty square in its place is under s.
    touched = empty.cumsum()
    filled = full[::-1].cumsum()[::-1]
    mass = touched[sides - 1]
    # The boundary runs between pixels, so a box of side s spans s + 1 of them.
    boundary = touched[sides] - filled[sides + 1]
    is_line_drawing = not filled[sides[0] + 1]
    grid_positions = sides**2
    return (
        BoxCount(sides, mass / grid_positions, extent, _MASS_OVERHANG, is_line_drawing),
        BoxCount(sides, boundary / grid_positions, extent, _BOUNDARY_OVERHANG, is_line_drawing),
    )


def _box_sides(extent: int) -> Array:
    smallest = max(_SMALLEST_BOX_PIXELS, extent / _MOST_BOXES_ACROSS)
    largest = max(_LARGEST_BOX_PIXELS, extent / _FEWEST_BOXES_ACROSS)
    sides = smallest * (largest / smallest) ** (np.arange(_SIZES) / (_SIZES - 1))
    return np.unique(np.rint(sides).astype(int))


@observable("fractal", title="fractal dimension")
def box_dimension(shape: Shape) -> float:
    """Box-counting dimension of the colony's area."""
    return box_counts(shape)[0].dimension


@observable("fractal", fitted=False)
def box_dimension_error(shape: Shape) -> float:
    """How far it moves when the largest or the smallest quarter of the box sizes is dropped."""
    return box_counts(shape)[0].error


@observable("fractal", title="outline's fractal dimension")
def boundary_dimension(shape: Shape) -> float:
    """Box-counting dimension of the outline, that of holes included."""
    return box_counts(shape)[1].dimension


@observable("fractal", fitted=False)
def boundary_dimension_error(shape: Shape) -> float:
    """The same uncertainty for the outline."""
    return box_counts(shape)[1].error


@observable("fractal", scale=log(-0.9), if_undefined=1, title="outline's raggedness")
def fine_boundary_dimension(shape: Shape) -> float:
    """The outline's dimension between the two smallest boxes alone: 1 where it is smooth, more where ragged."""
    count = box_counts(shape)[1]
    return max(1.0, math.log(count.counts[0] / count.counts[1]) / math.log(count.sides[1] / count.sides[0]))


@observable("fractal", LENGTH, size=2, fitted=False)
def box_range(shape: Shape) -> Array:
    """Sides of the smallest and the largest box."""
    return box_counts(shape)[0].sides[[0, -1]]


@observable("fractal", size=len(_LACUNARITY_BOXES), scale=log(-0.99), if_undefined=1, title="patchiness")
def lacunarity(shape: Shape) -> list[float]:
    """1 + variance / mean² of the area in a box that glides within the radius; sides 1/24 and 1/6 radii."""
    table = _summed_area(shape.mask)
    sides = [max(1, round(share * shape.radius)) for share in _LACUNARITY_BOXES]
    return [_gliding_box(table, shape.centre.real, shape.centre.imag, shape.radius, side) for side in sides]


@observable("fractal", "circumferences", scale=log(), title="outline's length")
def perimeter(shape: Shape) -> float:
    """Length of the outline over that of the circle with the colony's radius."""
    mask = shape.mask
    straight = np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1])
    slanted = np.count_nonzero(mask[1:, 1:] != mask[:-1, :-1]) + np.count_nonzero(mask[1:, :-1] != mask[:-1, 1:])
    return float(straight + slanted / math.sqrt(2)) / (16 * shape.radius)  # Crofton's formula.


@kernel
def _square_sizes(mask: Mask, cap: int) -> tuple[Array, Array]:
    """Make histograms of the largest empty and the largest full square that ends at each pixel, up to `cap`.

    They count the empty and the full boxes of every size and position in one pass.
    """
    height, width = mask.shape
    counts = np.zeros((2, 2 * cap + 1), np.int64)  # Two copies, so that successive additions do not wait.
    # Sizes are positive for full squares and negative for empty ones.
    above, here = np.full(width + cap + 1, -cap, np.int32), np.full(width + cap + 1, -cap, np.int32)
    for y in range(height + cap):
        last = -cap
        for x in range(width + cap):
            if y < height and x < width and mask[y, x]:
                last = min(max(min(above[x], above[x + 1], last), 0) + 1, cap)
            else:
                last = max(min(max(above[x], above[x + 1], last), 0) - 1, -cap)
            here[x + 1] = last
            counts[x & 1, np.uint64(last + cap)] += 1
        above, here = here, above
    empty, full = np.zeros(cap + 1, np.int64), np.zeros(cap + 1, np.int64)
    for size in range(1, cap + 1):
        empty[size] = counts[0, cap - size] + counts[1, cap - size]
        full[size] = counts[0, cap + size] + counts[1, cap + size]
        empty[0] += full[size]
    return empty, full


@kernel
def _summed_area(mask: Mask) -> Array:
    table = np.zeros((mask.shape[0] + 1, mask.shape[1] + 1), np.int32)
    for y in range(mask.shape[0]):
        running = 0
        for x in range(mask.shape[1]):
            running += mask[y, x]
            table[y + 1, x + 1] = table[y, x + 1] + running
    return table


@kernel
def _gliding_box(table: Array, x: float, y: float, radius: float, side: int) -> float:
    """Return the lacunarity of boxes centred within `radius` of (x, y), from a summed-area table."""
    height, width = table.shape[0] - 1, table.shape[1] - 1
    stride = max(_SHORTEST_STRIDE, side // _STRIDES_PER_BOX)
    boxes, total, squares = 0, 0.0, 0.0
    for down in range(-int(radius / stride), int(radius / stride) + 1):
        top = math.floor(y + down * stride - side / 2 + 1)
        top, bottom = min(max(top, 0), height), min(max(top + side, 0), height)
        chord = int(math.sqrt(max(radius**2 - (down * stride) ** 2, 0)) / stride)
        for across in range(-chord, chord + 1):
            left = math.floor(x + across * stride - side / 2 + 1)
            left, right = min(max(left, 0), width), min(max(left + side, 0), width)
            area = float(table[bottom, right] - table[bottom, left] - table[top, right] + table[top, left])
            boxes += 1
            total += area
            squares += area * area
    return boxes * squares / (total * total)
