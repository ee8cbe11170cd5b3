"""This module finds the dish's wall in a photograph whose colony is given by the user's own mask."""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.panels import find_panels, whole
from brwfit.imaging.photo.detail import WINDOW_MARGIN
from brwfit.imaging.photo.dish import find_dish
from brwfit.imaging.photo.intensity import IntensityRange
from brwfit.imaging.photo.segment import SMALLEST_SIDE
from brwfit.imaging.photo.survey import SURVEY_SIDE
from brwfit.imaging.plate import Wall, wall_of
from brwfit.imaging.raster import dilate, resize, shrink

# A dish holds this share of a given mask. A circle with no wall that the mask fills this far is the colony's own edge.
NEARLY_ALL = 0.9


def wall_round(colony: Mask, plane: Array, field: Mask | None = None) -> Wall | None:
    """Find the wall of the dish that holds a colony whose mask is known.

    Parameters
    ----------
    colony : (rows, columns) array of bool
    plane : (rows, columns) array
        This is the photograph, in which the colony need not show.
    field : (rows, columns) array of bool, optional
        It marks the part of the plane that holds data.

    Returns
    -------
    Wall or None
        The result is None if no round dish shows.
    """
    scale = IntensityRange.of(plane)
    if scale is None:
        return None
    middle = complex(*np.argwhere(colony).mean(axis=0)[::-1])
    panels = find_panels(plane) if field is None else []
    panel = next((panel for panel in panels if panel.holds(middle)), whole(plane, field))
    small = scale.normalized(shrink(plane[panel.box], SURVEY_SIDE))
    valid, inside = resize(panel.valid, small.shape) > 0.99, resize(colony[panel.box], small.shape)
    if min(small.shape) < SMALLEST_SIDE or not valid.any():
        return None
    zoom = plane[panel.box].shape[1] / small.shape[1]
    dish = find_dish(small, valid, scale.rounding, (middle - panel.corner) / zoom)
    if dish is None:
        return None
    holds_colony = inside[dilate(dish.agar, WINDOW_MARGIN)].sum() > NEARLY_ALL * inside.sum()
    if not holds_colony or (not dish.walled and inside[dish.agar].mean() > NEARLY_ALL):
        return None
    wall = wall_of(dish.agar, zoom)
    return wall and wall.moved(panel.corner)
