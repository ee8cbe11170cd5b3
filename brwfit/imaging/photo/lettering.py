"""Labels and scale bars printed over a photograph, which would otherwise join the colony they touch."""

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import bounds, dilate, label_components, widen

# Full strength is the colony's strongest contrast, or this share of the way to pure white or black if that is more.
NEAR_EXTREME = 0.7
# Ink is above this share of full strength. All but a twentieth of the colony must be below the next.
INK = 0.8
STRONGEST_COLONY = 0.6
# At least this share of the patch must be free of ink.
LEAST_FREE_OF_INK = 0.3
# With over this share of the ink within this share of the colony's radius, it is an overexposed middle.
INK_IN_MIDDLE, MIDDLE = 0.1, 0.3
# A stroke is on agar if this share of its surroundings is below this share of the colony's contrast.
AGAR_ROUND_STROKE, AGAR_LEVEL = 0.4, 0.6
MOST_STROKES = 300
# A letter is at most this share of the image tall. A word is this many times as long as it is tall, or else
# has neighbours of this share of its area.
TALLEST_LETTER, WORD_ASPECT, NEIGHBOURS_SHARE = 0.12, 2.5, 0.3
# A stroke's area is at least this many times the square of its half-width; that of a disc is π times.
SLENDER = 7


def is_writing(mark: Mask, marks: Mask) -> bool:
    """Whether `mark`, one of `marks`, is small and among thin strokes, as a letter is."""
    extent = mark[bounds(mark)].shape
    if min(extent) > TALLEST_LETTER * max(mark.shape):
        return False
    near = bounds(mark, margin=min(extent))
    neighbours = np.count_nonzero(marks[near] & ~mark[near])
    is_word = max(extent) > WORD_ASPECT * min(extent) or neighbours > NEIGHBOURS_SHARE * mark.sum()
    return is_word and _slenderness(marks[near]) > 2 * SLENDER


def _slenderness(mask: Mask) -> float:
    return float(mask.sum() / ndimage.distance_transform_edt(mask).max() ** 2)


def find_lettering(contrast: Array, headroom: Array, colony: Mask) -> Mask:
    """Strokes of nearly pure white (or black) that are far stronger than the colony and lie mostly on agar.

    Parameters
    ----------
    contrast : (rows, columns) array
        Measured from the agar towards the colony.
    headroom : (rows, columns) array
        The most that the contrast could be.
    colony : (rows, columns) array of bool
        A rough mask, which may include the lettering.
    """
    lettering = np.zeros_like(colony)
    strongest = max(float(contrast[colony].max(initial=0)), 1e-6)
    share = contrast / np.maximum(NEAR_EXTREME * headroom, strongest)
    ink = share > INK
    rest = share[colony & ~dilate(ink, 3)]
    if not ink.any() or rest.size < LEAST_FREE_OF_INK * colony.sum() or np.quantile(rest, 0.95) > STRONGEST_COLONY:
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
