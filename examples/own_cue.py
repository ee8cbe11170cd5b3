"""Ask whether tips steer toward a drop of food: brwfit cues series.csv --cue examples/own_cue.py:food"""

import numpy as np

FOOD = 3000 + 1000j  # 3 mm to the right of the inoculum and 1 mm above it, where lengths are in µm.


def food(steps):
    """A pull of strength 1 toward the food."""
    toward = steps.centre + FOOD - steps.position
    return toward / np.abs(toward)
