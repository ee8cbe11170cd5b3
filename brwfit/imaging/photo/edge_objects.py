"""Bubbles, rulers, shadows and glare that reach in from the edge of the field and touch the colony."""

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import dilate, label_components

# The depth of the field's edge, and the share of the window's side that makes a contact with it long.
EDGE_DEPTH = 0.06
LONG_CONTACT = 0.05
# Thickness is the mask's mean over a square; the window's side is this many times that square's.
THICKNESS_DIVISOR = 25
# Surely colony: what has this share of the greatest thickness × depth, and what lies deeper than this.
CORE_SHARE, CORE_DEPTH = 0.7, 0.6
# An intruder's neck is narrower than this share of its contact with the edge, and its median depth is below this.
NECK_SHARE, INTRUDER_DEPTH = 0.5, 0.3
_COLONY, _INTRUDER = 1, 2


def without_intruders(body: Mask, depth: Array) -> Mask:
    """Cut off what lies along the field's edge and meets the colony at a neck much narrower than that.

    A branch that reaches the edge is no wider there than elsewhere, and stays.
    """
    at_edge = body & (depth < EDGE_DEPTH)
    if not at_edge.any():
        return body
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
    markers = np.where(long_contact, _INTRUDER, core * _COLONY)
    basins = watershed(-thickness, markers, connectivity=2, mask=body)
    suspects, areas = label_components(basins == _INTRUDER)
    beside_colony = dilate(basins == _COLONY, 1)
    for label in range(1, len(areas)):
        suspect = suspects == label
        neck = np.count_nonzero(suspect & beside_colony)
        contact = lengths[np.unique(contacts[suspect])].sum()
        if neck < NECK_SHARE * contact and np.median(depth[suspect]) < INTRUDER_DEPTH:
            body = body & ~suspect
    return body
