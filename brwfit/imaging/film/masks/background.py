"""The background is taken out of an arrival image, without cutting the branches that cross it."""

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.film.series import NEVER
from brwfit.imaging.raster import dilate, label_components

DIRECTIONS = 12  # A branch is looked for along this many lines through a pixel of the background.
LONGEST_CROSSING = 40  # Pixels for which a branch may be hidden.
OBLIQUE = 3.0  # A crossing may be this many times as long as the background is thick, which allows an angle of 20°.
# A piece that stood still is colony after all if growth of this share of its own area hangs on it alone.
PARENT_OF = 0.5


def without_background(arrival: Array, background: Mask, starts: Mask, roughness: float) -> Array:
    """Return `arrival` with `NEVER` on the `background`, except where a branch runs through it or starts from it.

    `starts` marks where the colonies were first seen. `roughness` is the pixels by which outlines flicker.
    """
    shown = arrival != NEVER
    if roughness:
        background = shown & dilate(background, round(roughness)) & ~starts
    cleared = np.where(background, NEVER, arrival)
    _fill_crossings(cleared, background)
    while (parents := _parents(background, cleared != NEVER, starts)).any():
        cleared[parents] = arrival[parents]
        background = background & ~parents
    return cleared


def _parents(background: Mask, rest: Mask, starts: Mask) -> Mask:
    """Select the components of the background without which much of the `rest` is cut off from its `starts`."""
    pieces, areas = label_components(rest)
    areas[pieces[starts]] = 0
    hanging = np.where(areas[pieces] > 0, pieces, 0)
    parts, sizes = label_components(background)
    beside = ndimage.maximum_filter(hanging, 3)
    touches = background & (beside > 0)
    part, piece = np.unique(np.stack([parts[touches], beside[touches]]), axis=1)
    return (np.bincount(part, areas[piece], len(sizes)) > PARENT_OF * sizes)[parts]


def _fill_crossings(arrival: Array, background: Mask) -> None:
    """Date, in place, each pixel of the background that lies on a short straight line between two of the colony."""
    near = background & dilate(arrival != NEVER, LONGEST_CROSSING // 2)
    points = np.argwhere(near)
    lengths, dates = np.zeros((2, DIRECTIONS, len(points)))
    for line, angle in enumerate(np.linspace(0, np.pi, DIRECTIONS, endpoint=False)):
        step = np.array([np.sin(angle), np.cos(angle)])
        ahead, date_ahead = _way_out(points, step, arrival, background)
        behind, date_behind = _way_out(points, -step, arrival, background)
        lengths[line] = ahead + behind
        dates[line] = np.maximum(date_ahead, date_behind)
    is_short = lengths <= np.minimum(OBLIQUE * lengths.min(axis=0), LONGEST_CROSSING)
    arrival[near] = np.where(is_short, dates, NEVER).min(axis=0)


def _way_out(points: Array, step: Array, arrival: Array, background: Mask) -> tuple[Array, Array]:
    """Walk from each point until the background ends. Return the distance, and the arrival that is found there."""
    distances, dates = np.full(len(points), LONGEST_CROSSING), np.full(len(points), NEVER)
    walking = np.arange(len(points))
    for distance in range(1, LONGEST_CROSSING):
        places = points[walking] + np.rint(distance * step).astype(int)
        rows, columns = places.clip(0, np.subtract(arrival.shape, 1)).T
        is_out = ~background[rows, columns]
        distances[walking[is_out]] = distance
        dates[walking[is_out]] = arrival[rows[is_out], columns[is_out]]
        walking = walking[~is_out]
    return distances, dates
