"""From one grey plane of a photograph to the colony's mask, with warnings about what may be wrong with it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import cautions
from brwfit.imaging.background import depth_in
from brwfit.imaging.lettering import find_lettering
from brwfit.imaging.options import Polarity
from brwfit.imaging.outline import find_outline
from brwfit.imaging.panels import Panel, find_panels, whole
from brwfit.imaging.raster import border, bounds, fitted_shape, grow, pieces, resize, shrink, value_step
from brwfit.imaging.survey import SURVEY_SIDE, Query, Survey, survey

# A colony wider than this is traced on a reduced copy, and its outline is interpolated.
DETAIL_SIDE = 2400
# Contrast is poor below this height of edge, in noise levels, or below this share of the image's range.
POOR_CLARITY = 10
POOR_CONTRAST = 0.06
# A colony narrower than this share of the field is tiny.
TINY = 0.05
MOST_PANELS_TRIED = 12
SIGNS = {"light": (1,), "dark": (-1,), None: (1, -1)}


@dataclass(frozen=True)
class Segmentation:
    """`clarity` is the height of the colony's edge in units of the noise."""

    mask: Mask
    polarity: Polarity
    clarity: float
    warnings: tuple[str, ...]


def segment(
    plane: Array, polarity: Polarity | None, level: float | None, center: complex | None
) -> Segmentation | None:
    """The colony in `plane`, or None. `level` is a fixed threshold; `center` is x + iy in the plane."""
    low, high = float(plane.min()), float(plane.max())
    if low == high:
        return None
    rounding = max(value_step(plane) / (high - low), 1 / 255) / 3
    panels = find_panels(plane)
    candidates = [panel for panel in panels if center is None or panel.holds(center)] or [whole(plane)]
    for panel in candidates[:MOST_PANELS_TRIED]:
        part = plane[panel.box]
        small = (shrink(part, SURVEY_SIDE) - low) / (high - low)
        point = None if center is None else (center - panel.corner) * small.shape[1] / part.shape[1]
        found = survey(small, resize(panel.valid, small.shape) > 0.99, Query(SIGNS[polarity], point, rounding))
        if found is None:
            continue
        traced = _trace(part, found, low, high) if level is None else _at_level(part, level, found, polarity)
        if traced is not None and traced.mask.any():
            return _on_page(traced, plane.shape, panel, found, len(panels) > 1 and center is None)
    return None if level is None else _at_level(plane, level, None, polarity, center)


def _on_page(
    traced: Segmentation, shape: tuple[int, ...], panel: Panel, found: Survey, is_one_of_many: bool
) -> Segmentation:
    mask = np.zeros(shape, bool)
    mask[panel.box] = traced.mask
    warnings = []
    if is_one_of_many:
        warnings.append(cautions.several_panels(panel.box[1].start, panel.box[0].start, *traced.mask.shape[::-1]))
    if found.colony.core.sum() < TINY**2 * found.field.sum():
        warnings.append(cautions.TINY)
    if found.dishes > 1:
        warnings.append(cautions.several_dishes(found.dishes))
    if found.colonies > 1:
        warnings.append(cautions.several_colonies(found.colonies))
    return Segmentation(mask, traced.polarity, traced.clarity, (*warnings, *traced.warnings))


def _trace(plane: Array, found: Survey, low: float, high: float) -> Segmentation | None:
    """Outline the surveyed colony in a window round it, at the plane's own resolution if that is moderate."""
    patch, sign = found.colony.mask, found.colony.sign
    near = bounds(patch, margin=6 + max(patch[bounds(patch)].shape) // 8)
    zoom = np.divide(plane.shape, patch.shape)
    rows, columns = (slice(round(s.start * z), round(s.stop * z)) for s, z in zip(near, zoom, strict=True))
    window = plane[rows, columns]
    shape = fitted_shape(window.shape, DETAIL_SIDE)
    top, left = np.array([rows.start, columns.start]) / zoom
    bottom, right = np.minimum(np.array([rows.stop, columns.stop]) / zoom, patch.shape)

    def enlarge(small: Array) -> Array:
        return resize(small, shape, (left, top, right, bottom))

    surface, field, rough = (
        enlarge(found.background.surface),
        enlarge(found.field) > 0.5,
        enlarge(patch) > 0.5,
    )
    contrast = sign * ((resize(window, shape) - low) / (high - low) - surface)
    lettering = find_lettering(contrast, 1 - surface if sign > 0 else surface, rough)
    usable = field & ~lettering
    if not (rough & usable).any():
        return None
    outline = find_outline(contrast * ~lettering, rough & usable, usable, enlarge(depth_in(found.field)))
    body = outline.excess > 0
    if not body.any():
        return None
    mask = np.zeros(plane.shape, bool)
    mask[rows, columns] = body if shape == window.shape else resize(outline.excess, window.shape) > 0
    warnings = _contact(body, field, found.dishes > 0)
    if lettering.any() and (grow(lettering, 1) & body).any():
        warnings.append(cautions.LETTERING)
    if outline.height < POOR_CLARITY * outline.noise or np.median(contrast[body]) < POOR_CONTRAST:
        warnings.append(cautions.POOR_CONTRAST)
    return Segmentation(mask, "light" if sign > 0 else "dark", outline.height / outline.noise, tuple(warnings))


def _at_level(
    plane: Array, level: float, found: Survey | None, polarity: Polarity | None, center: complex | None = None
) -> Segmentation | None:
    """One connected piece beyond the user's threshold: that which the survey saw, if it saw any."""
    if found is None:
        is_light = polarity == "light" if polarity else bool(np.median(border(plane)) <= level)
        field = seen = np.ones(plane.shape, bool)
    else:
        is_light = found.colony.sign > 0
        field, seen = (resize(small, plane.shape) > 0.5 for small in (found.field, found.colony.mask))
    beyond = field & (plane > level if is_light else plane < level)
    labels, areas = pieces(beyond)
    overlap = np.bincount(labels[beyond & seen], minlength=len(areas))
    if not overlap.any():
        return None
    pointed_at = 0 if center is None else labels[int(center.imag), int(center.real)]
    body = labels == (pointed_at or overlap.argmax())
    warnings = _contact(body, field, found is not None and found.dishes > 0)
    return Segmentation(body, "light" if is_light else "dark", np.inf, tuple(warnings))


def _contact(body: Mask, field: Mask, in_dish: bool) -> list[str]:
    if not (body & ~ndimage.minimum_filter(field, 3, mode="constant")).any():
        return []
    return [cautions.TOUCHES_RIM if in_dish else cautions.TOUCHES_EDGE]
