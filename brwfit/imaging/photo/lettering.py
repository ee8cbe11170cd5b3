"""This module finds labels and scale bars that are printed over a photograph and would join the colony."""

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import bounds, dilate, label_components, widen

# Full strength is this share of the way to pure white or black, or the colony's peak if that is more.
NEAR_EXTREME = 0.7
INK = 0.8  # Ink lies above this share of full strength.
STRONGEST_COLONY = 0.6  # All but a twentieth of the colony must lie below this share of full strength.
LEAST_FREE_OF_INK = 0.3  # At least this share of the rough mask must be free of ink.
MIDDLE = 0.3  # The colony's middle reaches out to this share of its radius.
INK_IN_MIDDLE = 0.1  # If more than this share of the ink lies there, the colony is overexposed and has no label.
AGAR_LEVEL = 0.6  # Agar lies below this share of the colony's contrast.
AGAR_ROUND_STROKE = 0.4  # At least this share of a stroke's surroundings is agar.
MOST_STROKES = 300  # At most this many strokes are examined.
SLENDER = 7  # A stroke's area is at least this many times its squared half-width. A disc's is π times.
TALLEST_LETTER = 0.12  # A letter's height is at most this share of the image's longer side.
WORD_ASPECT = 2.5  # A word in one piece is at least this many times as long as it is tall.
NEIGHBOURS_SHARE = 0.3  # A single letter has neighbours with at least this share of its area.


def is_writing(mark: Mask, marks: Mask) -> bool:
    """Tell whether `mark`, which is one of `marks`, is small and lies among thin strokes, as a letter does."""
    extent = mark[bounds(mark)].shape
    if min(extent) > TALLEST_LETTER * max(mark.shape):
        return False
    near = bounds(mark, margin=min(extent))
    neighbours = np.count_nonzero(marks[near] & ~mark[near])
    is_word = max(extent) > WORD_ASPECT * min(extent) or neighbours > NEIGHBOURS_SHARE * mark.sum()
    return is_word and _slenderness(marks[near]) > 2 * SLENDER


def _slenderness(mask: Mask) -> float:
    """Return a mask's area divided by the square of its greatest half-width."""
    return float(mask.sum() / ndimage.distance_transform_edt(mask).max() ** 2)


def find_lettering(contrast: Array, headroom: Array, colony: Mask) -> Mask:
    """Find strokes of nearly pure white or black that are far stronger than the colony and lie mostly on agar.

    Parameters
    ----------
    contrast : (rows, columns) array
        This is the difference from bare agar, positive on the colony.
    headroom : (rows, columns) array
        This is the contrast that pure white or black would have.
    colony : (rows, columns) array of bool
        This is a rough mask, which may include the lettering.

    Returns
    -------
    (rows, columns) array of bool
        It marks the strokes, with their antialiased edges.
    """
    lettering = np.zeros_like(colony)
    strongest = max(float(contrast[colony].max(initial=0)), 1e-6)
    share = contrast / np.maximum(NEAR_EXTREME * headroom, strongest)
    ink = share > INK
    rest = share[colony & ~dilate(ink, 3)]
    if rest.size < LEAST_FREE_OF_INK * colony.sum() or np.quantile(rest, 0.95) > STRONGEST_COLONY:
        return lettering
    # A colony that is itself overexposed is white in its middle, where nobody puts a label.
    places = np.argwhere(colony)
    distances = np.hypot(*(places - np.median(places, axis=0)).T)
    is_central = distances < MIDDLE * distances.max()
    if np.count_nonzero(ink[colony] & is_central) > INK_IN_MIDDLE * ink[colony].sum():
        return lettering
    typical = float(np.median(rest))
    labels, areas = label_components(dilate(ink, 1))
    boxes = ndimage.find_objects(labels)
    for label in np.argsort(-areas)[: min(MOST_STROKES, len(boxes))]:
        box = widen(boxes[label - 1], 6)
        stroke = labels[box] == label
        around = share[box][dilate(stroke, 3) & ~dilate(stroke, 1) & ~ink[box]]
        # A bright inoculum or tip fades into colony; ink drops straight to the agar on most sides.
        is_on_agar = around.size and np.quantile(around, AGAR_ROUND_STROKE) < AGAR_LEVEL * typical
        if is_on_agar and _slenderness(stroke) > SLENDER:
            lettering[box] |= dilate(stroke, 1)
    return lettering
