"""A mask being measured. Work that several observables share is done once."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.frame import Placement, frame_placement, locate

Result = TypeVar("Result")


class Shape:
    """The mask cut to its bounding box plus a blank border, with its centre (complex, y down) and radius.

    `is_frame` marks a shape that is measured for the fit, whose fringe is always a ring about the centre.
    `dish_area` is in pixels, and is NaN where no dish shows.
    """

    def __init__(self, mask: Mask, place: Placement | None = None, dish_area: float = math.nan) -> None:
        place = place or locate(mask)
        rows, columns = np.flatnonzero(mask.any(axis=1)), np.flatnonzero(mask.any(axis=0))
        top, left = rows[0], columns[0]
        self.mask = np.zeros((rows[-1] - top + 3, columns[-1] - left + 3), bool)
        self.mask[1:-1, 1:-1] = mask[top : rows[-1] + 1, left : columns[-1] + 1]
        self.centre = complex(place.x - left + 1, place.y - top + 1)
        self.radius = place.radius
        self.dish_area = dish_area
        self.is_frame = False
        self.memo: dict[object, Any] = {}

    @classmethod
    def of_frame(cls, frame: Mask) -> "Shape":
        shape = cls(frame, frame_placement(len(frame)))
        shape.is_frame = True
        return shape

    def offsets(self, pixels: Array) -> Array:
        """Turn flat pixel numbers into complex offsets from the centre, with y up."""
        y, x = np.divmod(pixels, self.mask.shape[1])
        return (x - self.centre.real) + 1j * (self.centre.imag - y)


def shared(function: Callable[[Shape], Result]) -> Callable[[Shape], Result]:
    """Make a function keep its result, so that it is computed once for each shape."""

    @wraps(function)
    def remembered(shape: Shape) -> Result:
        if function not in shape.memo:
            shape.memo[function] = function(shape)
        return shape.memo[function]

    return remembered
