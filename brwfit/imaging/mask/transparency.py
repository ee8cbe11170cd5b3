"""What an alpha channel means: the colony's shape, or only which pixels are not part of the photograph."""

import numpy as np

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging.raster import border, dilate, fill_holes, label_components, largest_component, solidity

# A photograph cut to its dish or its frame fills more of its convex hull than this; a branched colony less.
SOLID = 0.9
# With its holes filled, it is convex.
CONVEX = 0.98


def opaque_pixels(alpha: Array | None) -> Mask | None:
    """None if transparency is absent or even, and so says nothing."""
    if alpha is None or float(alpha.min()) >= 0.5 * float(alpha.max()):
        return None
    return alpha > float(alpha.max()) / 2


def alpha_is_the_shape(plane: Array, opaque: Mask) -> bool:
    """True for one flat colour on a transparent ground, and for a branched colony that was cut out."""
    shown = plane[opaque]
    if shown.min() == shown.max():
        return True
    small = sample(opaque, 600)
    if border(small).mean() > 0.5 or label_components(fill_holes(small))[1].max() > 0.9 * small.size:
        return False
    largest = largest_component(small)
    return solidity(largest) < SOLID and solidity(fill_holes(largest)) < CONVEX


def without_hidden(plane: Array, opaque: Mask) -> Array:
    """Transparent pixels hold any value at all; give them that of the visible pixels beside them."""
    beside = plane[opaque & dilate(~opaque, 1)]
    return np.where(opaque, plane, np.quantile(beside, 0.5, method="nearest"))
