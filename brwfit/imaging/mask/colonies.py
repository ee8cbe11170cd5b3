"""This module finds the colonies in a mask that the user made."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask, sample
from brwfit.imaging import cautions
from brwfit.imaging.mask.binary import shape_of
from brwfit.imaging.mask.marks import without_clutter
from brwfit.imaging.mask.page_and_dish import colony_layer, layers_within, may_be_a_dish
from brwfit.imaging.options import Polarity
from brwfit.imaging.raster import border, bounds, dilate, fill_holes, is_in_box, label_components, resize, shrink
from brwfit.imaging.segmentation import SMALLEST_OF_EACH, ColonyHints, Segmentation
from brwfit.imaging.shapes import is_straight_sided

GROUPING_SIDE = 400  # Components are grouped on a copy of at most this many pixels a side.
LIKE_AREA = 0.25  # A warning names another shape if it has this share of the largest one's area.
MARGIN_SHARE = 0.1  # A level that holds this share of the image's edge may be a margin.


@dataclass(frozen=True)
class MaskContent:
    """This is what a ready mask shows, before it is cleaned and divided into colonies.

    Attributes
    ----------
    shape : (rows, columns) array of bool
    polarity : {"light", "dark"}
    warnings : tuple of str
    instances : (rows, columns) array or None
        These are the values of a label image, if each is a colony of its own.
    """

    shape: Mask
    polarity: Polarity = "light"
    warnings: tuple[str, ...] = ()
    instances: Array | None = None


def from_two_levels(light: Mask, polarity: Polarity | None, keep_clutter: bool) -> MaskContent:
    """Tell the colony's level from the background's, and leave out a page or a dish round it."""
    shape, is_light = shape_of(light, polarity)
    plain = MaskContent(shape, "light" if is_light else "dark")
    if keep_clutter:
        return plain
    light_on_edge = border(light).mean()
    warnings: tuple[str, ...] = ()
    for container_is_light in (bool(light_on_edge < 0.5), bool(light_on_edge >= 0.5)):
        surroundings_on_edge = 1 - light_on_edge if container_is_light else light_on_edge
        if surroundings_on_edge < MARGIN_SHARE:
            continue
        layers = layers_within(light, container_is_light)
        layer = colony_layer(layers)
        if polarity is not None and (layer is None or layer.is_light != (polarity == "light")):
            is_container = container_is_light == (polarity == "light")
            layer = layers[0] if layers and not is_container else None
        if layer is not None:
            found: Polarity = "light" if layer.is_light else "dark"
            return MaskContent(layer.shape, found, _field_warnings(layer.shape, layer.field))
        if polarity is None and may_be_a_dish(layers):
            warnings = (cautions.MAY_BE_A_DISH,)
    return MaskContent(shape, plain.polarity, warnings)


def _field_warnings(shape: Mask, field: Mask) -> tuple[str, ...]:
    """Warn that a dish was left out, and that the colony touches the edge of its dish or panel."""
    is_panel = is_straight_sided(sample(field[bounds(field)], GROUPING_SIDE))
    warnings = () if is_panel else (cautions.left_out(("the dish and what lies round it",)),)
    if (dilate(without_clutter(shape).mask, 1) & ~field).any():
        return (*warnings, cautions.cut_off(in_dish=not is_panel))
    return warnings


def colonies_in(
    drawn: MaskContent, hints: ColonyHints, keep_clutter: bool, warn_of_clutter: bool = False
) -> list[Segmentation]:
    """Return the mask as one colony, or the colony at the hinted centre, or each of them.

    Parameters
    ----------
    drawn : MaskContent
    hints : ColonyHints
    keep_clutter : bool
        If it is true, scale bars, lettering and specks stay in the mask.
    warn_of_clutter : bool
        If it is true, a warning names those that stay.

    Returns
    -------
    list of Segmentation
        The list is empty if the mask is blank.
    """
    shape, warnings = drawn.shape, list(drawn.warnings)
    if not shape.any():
        return []
    if hints.center is not None:
        shape = _picked(shape, hints.center)
    if not keep_clutter or warn_of_clutter:
        cleaned = without_clutter(shape)
        suspected = cleaned.suspected + cleaned.left_out if keep_clutter else cleaned.suspected
        if cleaned.left_out and not keep_clutter:
            shape = cleaned.mask
            warnings.append(cautions.left_out(cleaned.left_out))
        if suspected:
            warnings.append(cautions.kept_in(suspected))
    masks = [shape]
    if hints.each and drawn.instances is not None:
        masks = [drawn.shape & (drawn.instances == value) for value in np.unique(drawn.instances[drawn.shape])]
        warnings = []
    elif hints.each:
        masks = _separated(shape)
    elif hints.center is None and (count := len(_groups(shape, LIKE_AREA)[1])) > 1:
        warnings.append(cautions.several_shapes(count))
    colonies = []
    for mask in masks:
        cut_off = [cautions.TOUCHES_EDGE] if border(mask).any() else []
        colonies.append(Segmentation(mask, drawn.polarity, np.inf, (*warnings, *cut_off)))
    return colonies


def _groups(mask: Mask, least_area: float) -> tuple[Array, Array]:
    """Label the well separated groups of components on a coarse grid, and list the large groups' labels."""
    coarse = shrink(mask, GROUPING_SIDE) > 0
    reach = max(1, max(coarse.shape) // 100)
    labels, areas = label_components(fill_holes(dilate(coarse, reach)))
    return labels, np.flatnonzero(areas >= max(1, least_area * areas.max()))


def _picked(mask: Mask, center: complex) -> Mask:
    """Return the one of several shapes that `center` lies on, or else the whole mask."""
    labels, large = _groups(mask, SMALLEST_OF_EACH)
    if len(large) < 2:
        return mask
    point = center * labels.shape[1] / mask.shape[1]
    under_point = labels[min(int(point.imag), len(labels) - 1), int(point.real)]
    for label in sorted(large, key=lambda label: label != under_point):
        if is_in_box(point, bounds(labels == label)):
            return mask & (resize(labels == label, mask.shape) > 0.5)
    return mask


def _separated(mask: Mask) -> list[Mask]:
    """Return a mask for each large component, with the small components that lie nearest to it."""
    labels, areas = label_components(mask)
    is_large = areas >= SMALLEST_OF_EACH * areas.max()
    owners = np.arange(len(areas))
    if not is_large[1:].all():
        nearest = ndimage.distance_transform_edt(~is_large[labels], return_distances=False, return_indices=True)
        owners[labels[mask]] = labels[nearest[0][mask], nearest[1][mask]]
    return [(owners == label)[labels] for label in np.flatnonzero(is_large)]
