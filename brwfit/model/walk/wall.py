"""The dish's wall: a step that would cross it ends on it, and the tip stops there."""

import numpy as np

from brwfit.common.arrays import Mask
from brwfit.model.walk.tree import Tips

_ROUNDING = 1e-9  # Share of the radius within which a tip is on the wall.


def hold_inside(tips: Tips, radius: float) -> Mask:
    """Put the tips that are past the wall back on it, and return which tips are on it."""
    distance = np.abs(tips.position)
    on_wall = distance >= radius * (1 - _ROUNDING)
    tips.position[on_wall] *= radius / distance[on_wall]
    return on_wall
