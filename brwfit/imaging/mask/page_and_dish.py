"""This module removes the page, panel or dish that a two-level image shows round its colony.

Each of these containers is a convex region with a smooth outline, in the level opposite to what lies round it: a black
panel on a white page, the white rim of a dish, the black agar within that. They are peeled off from the outside in.
"""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import (
    border,
    bounds,
    extent,
    fill_holes,
    hull_corners,
    label_components,
    largest_component,
    solidity,
)
from brwfit.imaging.shapes import CONVEX, is_branched, is_straight_sided

MOST_DISHES = 24  # At most this many containers may lie side by side.
SMALLEST = 0.2  # A container spans at least this share of the image's shorter side.
PLUMP = 0.7  # Its convex hull fills at least this share of its bounding box.
SMOOTH = 0.75  # It runs along at least this share of its hull's perimeter.
TOLERANCE = 0.004  # It does so to within this share of its width.
HULL_POINTS = 400  # That is checked at this many points of the hull.
SMALLEST_MARGIN = 0.02  # A container that reaches the image's edge leaves at least this share of the image outside.
THIN_RIM = 0.25  # A dish's rim takes up less than this share of its area.
DISH_WIDTH = 0.6  # A dish spans at least this share of the image's shorter side.

SMALLEST_COLONY = 0.03  # A colony spans at least this share of its container.
LARGE_PIECE = 0.25  # A component is large if it has this share of the largest one's area.
ONLY_HOLE = 0.8  # A hole counts as the only one if it has this share of all the holes' area.


@dataclass(frozen=True)
class Layer:
    """A layer's `shape` holds the pixels of one level, light or dark, inside the container `field`."""

    shape: Mask
    is_light: bool
    field: Mask


def layers_within(light: Mask, is_light: bool) -> list[Layer]:
    """List what lies in a container of the given level, what lies in that, and so on. There may be none."""
    layers: list[Layer] = []
    shape = light == is_light
    while (field := _inside_containers(shape)) is not None:
        is_light = not is_light
        shape = field & (light == is_light)
        if not shape.any() or extent(largest_component(shape)) < SMALLEST_COLONY * extent(field):
            break
        layers.append(Layer(shape, is_light, field))
    return layers


def colony_layer(layers: list[Layer]) -> Layer | None:
    """Return the layer that is a colony and not the holes of one, or None if the outermost shape is the colony."""
    for depth, layer in reversed(list(enumerate(layers))):
        labels, areas = label_components(layer.shape)
        large = np.flatnonzero(areas > LARGE_PIECE * areas.max())
        if areas[large].sum() < 0.5 * areas.sum() and depth == 0:
            continue
        main = labels == areas.argmax()
        if depth == 0 and extent(main) < 3 * SMALLEST_COLONY * extent(layer.field) and is_branched(main):
            continue  # A crack in a round colony.
        is_on_panel = _is_rectangle(layer.field) and not _is_rectangle(main)
        is_in_dish = 0 < depth == len(layers) - 1 and _is_thin_rim(layers[depth - 1].field, layer.field)
        is_colony_shaped = is_branched(main) and solidity(fill_holes(main)) < CONVEX
        if is_colony_shaped or is_on_panel or is_in_dish:
            return layer
    return None


def may_be_a_dish(layers: list[Layer]) -> bool:
    """Tell whether a shape that was kept is a wide disc with one hole, which could be the colony."""
    if len(layers) != 1:
        return False
    hole, field = layers[0].shape, layers[0].field
    is_wide = extent(field) > DISH_WIDTH * min(field.shape) and not _is_rectangle(field)
    is_one_hole = largest_component(hole).sum() > ONLY_HOLE * hole.sum()
    return bool(is_wide and is_one_hole and hole.sum() < 0.5 * field.sum())


def _is_rectangle(region: Mask) -> bool:
    piece = largest_component(region)
    return is_straight_sided(fill_holes(piece[bounds(piece)]))


def _is_thin_rim(outer: Mask, inner: Mask) -> bool:
    return bool(inner.sum() > (1 - THIN_RIM) * outer.sum() and extent(outer) > DISH_WIDTH * min(outer.shape))


def _inside_containers(shape: Mask) -> Mask | None:
    """Return the inside of the widest component and of others like it, or None if they are no containers."""
    labels, _ = label_components(shape)
    boxes = ndimage.find_objects(labels)
    if not boxes:
        return None
    sides = np.array([labels[box].shape for box in boxes])
    widths, lengths = sides.min(axis=1), sides.max(axis=1)
    smallest = SMALLEST * min(shape.shape)
    if lengths.max() < smallest:
        return None
    # A rim may be broken, and agar may be cut into sectors by a colony that reaches the rim.
    for shortest in (smallest, smallest / 4):
        is_part = np.append(False, lengths >= shortest)
        if is_part.sum() > 1 and (inside := _inside(is_part[labels])) is not None:
            return inside
    is_alike = widths >= max(smallest, 0.5 * widths.max())
    insides = [_inside(labels == index + 1) for index in np.argsort(-widths)[:MOST_DISHES] if is_alike[index]]
    if not insides or insides[0] is None:
        return None
    return np.logical_or.reduce([inside for inside in insides if inside is not None])


def _inside(piece: Mask) -> Mask | None:
    """Return the convex hull less its own edge, or None unless the piece runs smoothly along that hull."""
    corners = hull_corners(piece)
    if len(corners) < 3:
        return None
    reach = 1 + round(TOLERANCE * np.ptp(corners, axis=0).max())
    if _share_of_hull_followed(piece, corners, reach + 1) < SMOOTH:
        return None
    image = Image.new("1", piece.shape[::-1])
    draw = ImageDraw.Draw(image)
    draw.polygon([(int(x), int(y)) for y, x in corners], fill=1)
    hull = np.array(image)
    corners_held = hull[[0, 0, -1, -1], [0, -1, 0, -1]].sum()
    if hull[bounds(hull)].mean() < PLUMP or corners_held > 2:
        return None
    if border(hull).any() and hull.mean() > 1 - SMALLEST_MARGIN:
        return None
    return ndimage.minimum_filter(hull, 2 * reach + 1, mode="nearest")


def _share_of_hull_followed(piece: Mask, corners: Array, reach: int) -> float:
    """Return the share of the hull's perimeter that has a pixel of the piece within `reach` pixels."""
    closed = np.vstack([corners, corners[:1]])
    along = np.append(0, np.hypot(*np.diff(closed, axis=0).T).cumsum())
    stations = np.linspace(0, along[-1], HULL_POINTS, endpoint=False)
    points = np.column_stack([np.interp(stations, along, closed[:, axis]) for axis in (0, 1)]).round().astype(int)
    starts = np.maximum(points - reach, 0)
    ends = points + reach + 1
    boxes = zip(starts, ends, strict=True)
    return float(np.mean([piece[top:bottom, left:right].any() for (top, left), (bottom, right) in boxes]))
