"""Old trail that a linking would date too late, because all that joins it to the inoculum is younger.

This happens past a wide gap in the mask, and where a neighbour or a branch from outside the image is touched later.
"""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.jit import kernel
from brwfit.imaging.tracing.segments import Segments

DATING_TOLERANCE = 0.1  # A time may be out by this share of the frames, and always by one frame.


def dating_tolerance(frames: int) -> float:
    """Return by how many frames a time may be out, in a series of this many."""
    return max(1.0, DATING_TOLERANCE * frames)


@kernel
def redated_ends(segments: Segments, entries: Array, origins: Array, tolerance: float, plain_length: float) -> Mask:
    """Mark the ends from which `plain_length` pixels were there over `tolerance` frames before growth came to them."""
    reached = np.zeros(segments.node.size, np.int64)  # The latest frame on the way to each end by which growth left.
    is_redated = np.zeros(segments.node.size, np.bool_)
    for i in range(entries.size):
        entry, segment = entries[i], entries[i] // 2
        entered = max(reached[origins[i]] if origins[i] >= 0 else 0, segments.frame[entry])
        reached[entry ^ 1] = max(entered, segments.frame[entry ^ 1])
        older = 0
        for pixel in range(segments.starts[segment], segments.starts[segment + 1]):
            older += segments.frames[pixel] < entered - tolerance
        if older >= plain_length:
            for end in (entry, entry ^ 1):
                is_redated[end] = segments.frame[end] < entered - tolerance
    return is_redated
