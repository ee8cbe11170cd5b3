"""This module finds the dish in a photograph whose colony is known already, or is not wanted."""

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.panels import whole
from brwfit.imaging.photo.detail import WINDOW_MARGIN
from brwfit.imaging.photo.dish import DetectedDish, find_dish
from brwfit.imaging.photo.intensity import IntensityRange
from brwfit.imaging.photo.segment import SMALLEST_SIDE, panels_of
from brwfit.imaging.photo.square_dish import find_square_dish
from brwfit.imaging.photo.survey import FILLS_VIEW, SURVEY_SIDE
from brwfit.imaging.plate import Rim, Wall, wall_of
from brwfit.imaging.raster import dilate, resize, shrink

# A dish holds this share of a given mask. A circle with no wall that the mask fills this far is the colony's own edge.
NEARLY_ALL = 0.9


def dish_round(colony: Mask | None, plane: Array, field: Mask | None = None) -> tuple[Wall | None, Rim | None]:
    """Find the dish that holds a colony whose mask is known, or else the largest dish.

    Parameters
    ----------
    colony : (rows, columns) array of bool, or None
    plane : (rows, columns) array
        This is the photograph, in which the colony need not show.
    field : (rows, columns) array of bool, optional
        It marks the part of the plane that holds data.

    Returns
    -------
    Wall or None, Rim or None
        Both are None if no dish shows. Only a round dish has a wall.
    """
    scale = IntensityRange.of(plane)
    if scale is None:
        return None, None
    middle = None if colony is None else complex(*np.argwhere(colony).mean(axis=0)[::-1])
    panels = panels_of(plane, scale, field)
    panel = next((panel for panel in panels if middle is None or panel.holds(middle)), whole(plane, field))
    small = scale.normalized(shrink(plane[panel.box], SURVEY_SIDE))
    valid = resize(panel.valid, small.shape) > 0.99
    if min(small.shape) < SMALLEST_SIDE or not valid.any():
        return None, None
    zoom = plane[panel.box].shape[1] / small.shape[1]
    around = None if middle is None else (middle - panel.corner) / zoom
    inside = None if colony is None else resize(colony[panel.box], small.shape)
    for find in (find_dish, find_square_dish):
        dish = find(small, valid, scale.rounding, around)
        if dish is not None and _is_dish(dish, inside):
            wall = wall_of(dish.agar, zoom)
            return wall and wall.moved(panel.corner), dish.rim.zoomed(zoom).moved(panel.corner)
    return None, None


def _is_dish(dish: DetectedDish, colony: Array | None) -> bool:
    """Tell a dish from a round colony, and from a circle that lies elsewhere."""
    if colony is None:
        return dish.walled or dish.radius > FILLS_VIEW * min(dish.agar.shape)
    holds_colony = colony[dilate(dish.agar, WINDOW_MARGIN)].sum() > NEARLY_ALL * colony.sum()
    return bool(holds_colony and (dish.walled or colony[dish.agar].mean() <= NEARLY_ALL))
