"""This module removes bubbles, rulers, shadows and glare that reach in from the field's edge to the colony.

Depth runs from 0 at the field's edge to 1 in its middle.
"""

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import dilate, label_components, resize, shrink

EDGE_DEPTH = 0.06  # Pixels of less than this depth lie at the edge.
LONG_CONTACT = 0.05  # A contact with the edge is long if it spans this share of the window's side.
THICKNESS_DIVISOR = 25  # Thickness is the mask's mean over a square, whose side is the window's divided by this.
CORE_SHARE = 0.7  # A pixel is surely colony if it has this share of the greatest thickness × depth.
CORE_DEPTH = 0.6  # So is a pixel of more than this depth.
NECK_SHARE = 0.5  # An object's neck is narrower than this share of its contact with the edge.
OBJECT_DEPTH = 0.3  # Its median depth is below this.
LARGEST_SIDE = 1800  # The watershed is slow, so a larger mask is cut on a copy of half this size.
_COLONY = 1  # This is the colony's marker in the watershed.
_EDGE_OBJECT = 2  # This is the marker of the objects at the edge.


def without_edge_objects(body: Mask, depth: Array) -> Mask:
    """Cut off what lies along the field's edge and meets the colony at a neck much narrower than that.

    A branch that reaches the edge is no wider there than elsewhere, and stays.
    """
    at_edge = body & (depth < EDGE_DEPTH)
    if not at_edge.any():
        return body
    if max(body.shape) > LARGEST_SIDE:
        return _cut_on_a_copy(body, depth)
    contacts, _ = label_components(at_edge)
    lengths = np.array([0, *(np.hypot(*contacts[box].shape) for box in ndimage.find_objects(contacts))])
    lengths[lengths < LONG_CONTACT * max(body.shape)] = 0
    if not lengths.any():
        return body
    long_contact = lengths[contacts] > 0
    # Blurred, so that ragged glare counts as one thick thing, and the thinnest place is the true neck.
    thickness = ndimage.uniform_filter(body.astype(np.float32), max(5, max(body.shape) // THICKNESS_DIVISOR))
    centrality = body * thickness * depth
    core = (centrality > CORE_SHARE * centrality.max()) | (body & (depth > CORE_DEPTH))
    markers = np.where(long_contact, _EDGE_OBJECT, core * _COLONY)
    basins = watershed(-thickness, markers, connectivity=2, mask=body)
    suspects, areas = label_components(basins == _EDGE_OBJECT)
    beside_colony = dilate(basins == _COLONY, 1)
    for label in range(1, len(areas)):
        suspect = suspects == label
        neck = np.count_nonzero(suspect & beside_colony)
        contact = lengths[np.unique(contacts[suspect])].sum()
        if neck < NECK_SHARE * contact and np.median(depth[suspect]) < OBJECT_DEPTH:
            body = body & ~suspect
    return body


def _cut_on_a_copy(body: Mask, depth: Array) -> Mask:
    small = shrink(body, LARGEST_SIDE // 2) > 0
    kept = without_edge_objects(small, resize(depth, small.shape))
    return body if kept is small else body & (resize(small & ~kept, body.shape) == 0)
