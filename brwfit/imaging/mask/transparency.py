"""An alpha channel is either the colony's shape, or only marks the pixels that are no part of a photograph."""

import numpy as np

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging.raster import border, dilate, fill_holes, largest_component, solidity

SOLID = 0.9  # A photograph that is cut to its dish or frame has more than this solidity. A branched colony has less.
CONVEX = 0.98  # With its holes filled, such a photograph has more than this solidity.


def opaque_pixels(alpha: Array | None) -> Mask | None:
    """Return the opaque pixels, or None if transparency is absent or even, and so says nothing."""
    if alpha is None or float(alpha.min()) >= 0.5 * float(alpha.max()):
        return None
    return alpha > float(alpha.max()) / 2


def alpha_is_the_shape(plane: Array, opaque: Mask) -> bool:
    """Tell whether the opaque pixels are one flat colour, or a branched colony that was cut out."""
    shown = plane[opaque]
    if shown.min() == shown.max():
        return True
    small = sample(opaque, 600)
    if border(small).mean() > 0.5:
        return False
    largest = largest_component(small)
    return solidity(largest) < SOLID and solidity(fill_holes(largest)) < CONVEX


def without_hidden(plane: Array, opaque: Mask) -> Array:
    """Give the transparent pixels, which may hold anything, the median value of the visible ones beside them."""
    beside = plane[opaque & dilate(~opaque, 1)]
    return np.where(opaque, plane, np.quantile(beside, 0.5, method="nearest"))
