"""This module returns from the survey's small copy to the full photograph, and masks the colony there."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import cautions
from brwfit.imaging.options import Polarity
from brwfit.imaging.photo.background import depth_in
from brwfit.imaging.photo.edge_objects import EDGE_DEPTH
from brwfit.imaging.photo.intensity import IntensityRange
from brwfit.imaging.photo.lettering import find_lettering
from brwfit.imaging.photo.outline import find_outline
from brwfit.imaging.photo.survey import Survey
from brwfit.imaging.raster import border, bounds, dilate, erode, extent, fitted_shape, label_components, resize
from brwfit.imaging.segmentation import Segmentation
from brwfit.io.images.picture import Box

DETAIL_SIDE = 2400  # A colony wider than this many pixels is outlined on a reduced copy, by interpolation.
WINDOW_MARGIN = 6  # The window round a colony has a margin of this many of the survey's pixels.
WINDOW_MARGIN_SHARE = 1 / 8  # This share of the colony's extent is added to the margin.
POOR_CLARITY = 10  # Contrast is poor if an edge is lower than this many standard deviations of the noise.
POOR_CONTRAST = 0.06  # It is also poor below this share of the image's range.
SHADE_DEPTH = 0.3  # Agar is in shade if it departs from the background by this share of the colony's edge.
SHADE_SHARE = 0.02  # A warning is given if this share of the agar beside the colony is in shade.


@dataclass(frozen=True, kw_only=True)
class Outlined(Segmentation):
    """This is a colony with all that it was outlined from, and the contrast of its edge as `height`."""

    plane: Array
    survey: Survey
    scale: IntensityRange
    height: float


class Window:
    """A window is a box of the survey, cut from the full photograph and reduced to at most `max_side` pixels.

    Attributes
    ----------
    box : (slice, slice)
        It is in the photograph's pixels. The other attributes are arrays of the reduced shape.
    contrast : array
        This is the difference from bare agar, positive on the colony.
    field, rough, depth : array
        These are the survey's field, its mask of the colony and the depth in the field.
    lettering, usable : array of bool
        They mark any labels, and the field without those and without other colonies.
    """

    def __init__(self, plane: Array, found: Survey, scale: IntensityRange, near: Box, max_side: int) -> None:
        patch, sign = found.colony.mask, found.colony.sign
        zoom = np.divide(plane.shape, patch.shape)
        rows, columns = (
            slice(round(side.start * factor), round(side.stop * factor))
            for side, factor in zip(near, zoom, strict=True)
        )
        self.box = rows, columns
        shape = fitted_shape(plane[self.box].shape, max_side)
        top, left = np.array([rows.start, columns.start]) / zoom
        bottom, right = np.minimum(np.array([rows.stop, columns.stop]) / zoom, patch.shape)

        def enlarge(small: Array) -> Array:
            return resize(small, shape, (left, top, right, bottom))

        surface = enlarge(found.background.surface)
        self.field = enlarge(found.field) > 0.5
        self.rough = enlarge(patch) > 0.5
        self.contrast = sign * (scale.normalized(resize(plane[self.box], shape)) - surface)
        headroom = 1 - surface if sign > 0 else surface
        self.lettering = find_lettering(self.contrast, headroom, self.rough)
        self.usable = self.field & ~self.lettering
        self.depth = enlarge(depth_in(found.field))
        if found.neighbours is not None:
            # They are neither this colony nor agar, from which the noise is judged.
            self.usable &= enlarge(dilate(found.neighbours, 1) & ~patch) < 0.5
            # One of several may lie along the field's edge, and is no foreign object.
            self.depth = self.depth.clip(EDGE_DEPTH)


def outline_colony(plane: Array, found: Survey, scale: IntensityRange) -> Outlined | None:
    """Outline the surveyed colony in a window round it, at the plane's own resolution if that is moderate."""
    patch = found.colony.mask
    near = bounds(patch, margin=WINDOW_MARGIN + int(WINDOW_MARGIN_SHARE * extent(patch)))
    window = Window(plane, found, scale, near, DETAIL_SIDE)
    contrast, lettering, usable = window.contrast, window.lettering, window.usable
    if not (window.rough & usable).any():
        return None
    outline = find_outline(contrast * ~lettering, window.rough & usable, usable, window.depth)
    body = outline.excess > 0
    if not body.any():
        return None
    mask = np.zeros(plane.shape, bool)
    full_size = mask[window.box].shape
    mask[window.box] = body if body.shape == full_size else resize(outline.excess, full_size) > 0

    warnings = _contact_warnings(body, window.field, found.dishes > 0)
    if found.neighbours is not None and (dilate(found.neighbours, 1) & patch).any():
        warnings.append(cautions.PARTED)
    if lettering.any() and (dilate(lettering, 1) & body).any():
        warnings.append(cautions.LETTERING)
    if outline.height < POOR_CLARITY * outline.noise or np.median(contrast[body]) < POOR_CONTRAST:
        warnings.append(cautions.POOR_CONTRAST)
    elif _borders_on_shade(body, contrast * usable, outline.height):
        warnings.append(cautions.UNEVEN_LIGHT)
    polarity: Polarity = "light" if found.colony.sign > 0 else "dark"
    clarity = outline.height / outline.noise
    return Outlined(
        mask, polarity, clarity, tuple(warnings), plane=plane, survey=found, scale=scale, height=outline.height
    )


def _borders_on_shade(body: Mask, contrast: Array, height: float) -> bool:
    """Tell whether some agar beside the colony is far from the fitted background, as under a hard shadow."""
    reach = max(4, extent(body) // 50)
    band = dilate(body, 2 * reach) & ~dilate(body, reach)
    beside = ndimage.uniform_filter(contrast, reach)[band]
    return bool(beside.size and np.mean(beside < -SHADE_DEPTH * height) > SHADE_SHARE)


def _contact_warnings(body: Mask, field: Mask, in_dish: bool) -> list[str]:
    """Warn if the colony reaches the edge of its field."""
    return [cautions.cut_off(in_dish)] if (body & ~erode(field, 3)).any() else []


def threshold_colony(
    plane: Array, level: float, found: Survey | None, polarity: Polarity | None, center: complex | None = None
) -> Segmentation | None:
    """Return one connected component beyond the user's threshold. It is the one that the survey saw, if any."""
    if found is None:
        is_light = polarity == "light" if polarity else bool(np.median(border(plane)) <= level)
        field = seen = np.ones(plane.shape, bool)
    else:
        is_light = found.colony.sign > 0
        field, seen = (resize(small, plane.shape) > 0.5 for small in (found.field, found.colony.mask))
    beyond = field & (plane > level if is_light else plane < level)
    labels, areas = label_components(beyond)
    overlap = np.bincount(labels[beyond & seen], minlength=len(areas))
    if not overlap.any():
        return None
    pointed_at = 0 if center is None else labels[int(center.imag), int(center.real)]
    body = labels == (pointed_at or overlap.argmax())
    warnings = _contact_warnings(body, field, found is not None and found.dishes > 0)
    return Segmentation(body, "light" if is_light else "dark", np.inf, tuple(warnings))
