"""Labels and scale bars printed over a photograph, which would otherwise join the colony they touch."""

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import bounds, grow, pieces, widen

# Ink reaches this share of the colony's strongest contrast, and lies near the image's extreme.
INK = 0.8
# A stroke's area is at least this many times the square of its half-width; that of a disc is π times.
SLENDER = 7


def is_writing(mark: Mask, marks: Mask) -> bool:
    """Whether `mark`, one of `marks`, is small and among thin strokes, as a letter is."""
    extent = mark[bounds(mark)].shape
    if min(extent) > 0.12 * max(mark.shape):
        return False
    near = bounds(mark, margin=min(extent))
    neighbours = np.count_nonzero(marks[near] & ~mark[near])
    is_word = max(extent) > 2.5 * min(extent) or neighbours > 0.3 * mark.sum()
    return is_word and _slenderness(marks[near]) > 2 * SLENDER


def _slenderness(mask: Mask) -> float:
    return float(mask.sum() / ndimage.distance_transform_edt(mask).max() ** 2)


def find_lettering(contrast: Array, headroom: Array, colony: Mask) -> Mask:
    """Strokes of nearly pure white (or black) that are far stronger than the colony and lie mostly on agar.

    `contrast` is measured from the agar towards the colony, and `headroom` is the most that it could be.
    """
    lettering = np.zeros_like(colony)
    share = contrast / np.maximum(0.7 * headroom, max(float(contrast[colony].max(initial=0)), 1e-6))
    ink = share > INK
    rest = share[colony & ~grow(ink, 3)]
    if not ink.any() or rest.size < 0.3 * colony.sum() or np.quantile(rest, 0.95) > 0.6:
        return lettering
    # A colony that is itself overexposed is white in its middle, where nobody puts a label.
    places = np.argwhere(colony)
    distances = np.hypot(*(places - np.median(places, axis=0)).T)
    if np.count_nonzero(ink[colony] & (distances < 0.3 * distances.max())) > 0.1 * ink[colony].sum():
        return lettering
    typical = float(np.median(rest))
    labels, areas = pieces(grow(ink, 1))
    boxes = ndimage.find_objects(labels)
    for label in np.argsort(-areas)[: min(300, len(boxes))]:
        box = widen(boxes[label - 1], 6)
        stroke = labels[box] == label
        around = share[box][grow(stroke, 3) & ~grow(stroke, 1) & ~ink[box]]
        # A bright inoculum or tip fades into colony; ink drops straight to the agar on most sides.
        is_on_agar = around.size and np.quantile(around, 0.4) < 0.6 * typical
        if is_on_agar and _slenderness(stroke) > SLENDER:
            lettering[box] |= grow(stroke, 1)
    return lettering
