"""This module segments one grey channel of a photograph, and warns of what may be wrong with the mask."""

import functools
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import cautions
from brwfit.imaging.options import Polarity
from brwfit.imaging.panels import Panel, find_panels, whole
from brwfit.imaging.photo.background import depth_in
from brwfit.imaging.photo.dish import find_dish
from brwfit.imaging.photo.edge_objects import EDGE_DEPTH
from brwfit.imaging.photo.lettering import find_lettering
from brwfit.imaging.photo.lighting import Lighting
from brwfit.imaging.photo.outline import find_outline
from brwfit.imaging.photo.survey import SURVEY_SIDE, Survey, SurveyHints, survey, survey_each
from brwfit.imaging.plate import Wall, wall_of
from brwfit.imaging.raster import (
    border,
    bounds,
    dilate,
    extent,
    fitted_shape,
    label_components,
    resize,
    shrink,
    value_step,
)

MOST_PANELS_TRIED = 12  # At most this many panels of a figure are searched for one colony.
SMALLEST_SIDE = 16  # Lighting and dishes are sought only in an image of at least this many pixels a side.
TINY = 0.05  # A colony is tiny if it spans less than this share of the field's width.
SIGNS = {"light": (1,), "dark": (-1,), None: (1, -1)}  # These are the signs that the colony's contrast may have.
DETAIL_SIDE = 2400  # A colony wider than this many pixels is traced on a reduced copy, and its outline is interpolated.
WINDOW_MARGIN = 6  # The window round a colony has a margin of this many of the survey's pixels.
WINDOW_MARGIN_SHARE = 1 / 8  # This share of the colony's extent is added to the margin.
POOR_CLARITY = 10  # Contrast is poor if an edge is lower than this many standard deviations of the noise.
POOR_CONTRAST = 0.06  # It is also poor below this share of the image's range.
SHADE_DEPTH = 0.3  # Agar is in shade if it departs from the background by this share of the colony's edge.
SHADE_SHARE = 0.02  # A warning is given if this share of the agar beside the colony is in shade.
# A dish holds this share of a given mask. A circle with no wall that the mask fills this far is the colony's own edge.
NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Segmentation:
    """A segmentation is one colony as it was found in one channel.

    Attributes
    ----------
    mask : (rows, columns) array of bool
    polarity : {"light", "dark"}
        It says how the colony differs from its background.
    clarity : float
        This is the edge's height in standard deviations of the noise. It is infinite for a ready mask.
    warnings : tuple of str
    wall : Wall or None
        This is the wall of a round dish, if one shows.
    """

    mask: Mask
    polarity: Polarity
    clarity: float
    warnings: tuple[str, ...]
    wall: Wall | None = None


@dataclass(frozen=True)
class ColonyHints:
    """The hints are what the user said about the colony. Points are written x + iy, in the crop's pixels.

    Attributes
    ----------
    polarity : {"light", "dark"} or None
    level : float or None
        This is a fixed threshold, in the channel's units.
    center : complex or None
        This point lies on the colony.
    each : bool
        It is true if every colony is wanted.
    evens_light : bool
        It is true if shadows and glare are to be corrected, which can treble the cost.
    inocula : tuple of complex
        With `each`, only the colonies at these points are wanted.
    """

    polarity: Polarity | None = None
    level: float | None = None
    center: complex | None = None
    each: bool = False
    evens_light: bool = True
    inocula: tuple[complex, ...] = ()


@dataclass(frozen=True)
class IntensityRange:
    """An image's values run from `low` to `high`. `rounding` is their quantization noise, as a share of that."""

    low: float
    high: float
    rounding: float

    @classmethod
    def of(cls, plane: Array) -> "IntensityRange | None":
        """Measure an image's range, or return None if the image is flat."""
        low, high = float(plane.min()), float(plane.max())
        if low == high:
            return None
        # Steps finer than 8 bits' are not trusted; rounding leaves noise of about a third of a step.
        return cls(low, high, max(value_step(plane) / (high - low), 1 / 255) / 3)

    def normalized(self, values: Array) -> Array:
        """Scale values so that the range runs from 0 to 1."""
        return (values - self.low) / (self.high - self.low)


def segment(plane: Array, hints: ColonyHints, field: Mask | None = None) -> list[Segmentation]:
    """Find the colony in a photograph, or each of them.

    Parameters
    ----------
    plane : (rows, columns) array
        This is one channel, with finite values.
    hints : ColonyHints
    field : (rows, columns) array of bool, optional
        It marks the part of the plane that holds data.

    Returns
    -------
    list of Segmentation
        The list is empty if there is no colony.
    """
    scale = IntensityRange.of(plane)
    if scale is None:
        return []
    center = hints.center
    panels = find_panels(plane) if field is None else []
    points = hints.inocula if center is None else (center,)
    candidates = [panel for panel in panels if all(map(panel.holds, points))] or [whole(plane, field)]
    colonies = []
    for panel in candidates if hints.each else candidates[:MOST_PANELS_TRIED]:
        inocula = tuple(point - panel.corner for point in hints.inocula)
        in_panel = replace(hints, center=None if center is None else center - panel.corner, inocula=inocula)
        found = _in_any_light(plane[panel.box], panel.valid, scale, in_panel)
        is_one_of_many = len(panels) > 1 and center is None and not hints.each
        colonies += [_on_page(colony, plane.shape, panel, is_one_of_many) for colony in found]
        if colonies and not hints.each:
            break
    if not colonies and hints.level is not None:
        return list(filter(None, [_at_level(plane, hints.level, None, hints.polarity, center)]))
    return colonies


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


def _in_any_light(plane: Array, valid: Mask, scale: IntensityRange, hints: ColonyHints) -> list[Segmentation]:
    """Segment one panel. Where the light is patchy, even it out, segment again and keep the better outline."""
    found = _as_lit(plane, valid, scale, hints)
    if hints.level is not None or not hints.evens_light:
        return found
    if min(plane.shape) < SMALLEST_SIDE or plane.min() == plane.max():
        return found
    lighting = Lighting.of(plane)

    def in_even_light(as_lit: list[Segmentation], light: Lighting) -> list[Segmentation]:
        attempts = (_as_lit(even, valid, IntensityRange.of(even) or scale, hints) for even in light.evened())
        evened = [attempt for attempt in attempts if attempt]
        if not as_lit:  # Evening out an empty plate leaves faint ghosts, which come with warnings.
            return next((attempt for attempt in evened if not attempt[0].warnings), [])
        best = light.best(_union(as_lit), [_union(attempt) for attempt in evened])
        return as_lit if best is None else evened[best]

    if not found or lighting.is_uneven(_union(found)):
        found = in_even_light(found, lighting)
    otherwise = []
    if found and (with_reflection := lighting.with_reflection_on(_union(found))):
        # Light that steep is only roughly evened out, so the warning stays.
        found, otherwise = in_even_light(found, with_reflection), [cautions.REFLECTION]
    return [_with_warnings(colony, lighting.warnings(colony.mask) or otherwise) for colony in found]


def _with_warnings(colony: Segmentation, warnings: list[str]) -> Segmentation:
    if cautions.LETTERING in colony.warnings:  # White ink passes for glare.
        warnings = [warning for warning in warnings if warning != cautions.GLARE]
    return replace(colony, warnings=tuple(dict.fromkeys((*colony.warnings, *warnings))))


def _union(found: list[Segmentation]) -> Mask:
    return functools.reduce(np.logical_or, (colony.mask for colony in found))


def _as_lit(plane: Array, valid: Mask, scale: IntensityRange, hints: ColonyHints) -> list[Segmentation]:
    """Survey a small copy of one panel, and then trace what the survey saw."""
    small = scale.normalized(shrink(plane, SURVEY_SIDE))
    small_valid = resize(valid, small.shape) > 0.99
    point = None if hints.center is None else hints.center * small.shape[1] / plane.shape[1]
    inocula = tuple(inoculum * small.shape[1] / plane.shape[1] for inoculum in hints.inocula)
    scaled = SurveyHints(SIGNS[hints.polarity], point, scale.rounding, inocula)
    surveys = survey_each(small, small_valid, scaled) if hints.each else [survey(small, small_valid, scaled)]
    colonies = []
    for found in filter(None, surveys):
        if hints.level is None:
            traced = _trace(plane, found, scale)
        else:
            traced = _at_level(plane, hints.level, found, hints.polarity)
        if traced is not None and traced.mask.any():
            wall = wall_of(found.field, plane.shape[1] / small.shape[1]) if found.dishes else None
            colonies.append(replace(traced, wall=wall, warnings=(*_survey_warnings(found), *traced.warnings)))
    return _distinct(colonies)


def _distinct(colonies: list[Segmentation]) -> list[Segmentation]:
    """Drop repeats, which arise where two patches of one colony are traced to the same outline."""
    kept: list[Segmentation] = []
    for colony in colonies:
        if not kept or _union(kept)[colony.mask].mean() < 0.5:
            kept.append(colony)
    return kept


def _survey_warnings(found: Survey) -> list[str]:
    warnings = []
    if found.colony.core.sum() < TINY**2 * found.field.sum():
        warnings.append(cautions.TINY)
    if found.dishes > 1:
        warnings.append(cautions.several_dishes(found.dishes))
    if found.colonies > 1:
        warnings.append(cautions.several_colonies(found.colonies))
    return warnings


def _on_page(colony: Segmentation, shape: tuple[int, ...], panel: Panel, is_one_of_many: bool) -> Segmentation:
    """Move a colony from its panel's coordinates to those of the whole image."""
    mask = np.zeros(shape, bool)
    mask[panel.box] = colony.mask
    colony = replace(colony, wall=colony.wall and colony.wall.moved(panel.corner))
    if not is_one_of_many:
        return replace(colony, mask=mask)
    height, width = colony.mask.shape
    warning = cautions.several_panels(panel.box[1].start, panel.box[0].start, width, height)
    return replace(colony, mask=mask, warnings=(warning, *colony.warnings))


def _trace(plane: Array, found: Survey, scale: IntensityRange) -> Segmentation | None:
    """Outline the surveyed colony in a window round it, at the plane's own resolution if that is moderate."""
    patch, sign = found.colony.mask, found.colony.sign
    near = bounds(patch, margin=WINDOW_MARGIN + int(WINDOW_MARGIN_SHARE * extent(patch)))
    zoom = np.divide(plane.shape, patch.shape)
    rows, columns = (
        slice(round(side.start * factor), round(side.stop * factor)) for side, factor in zip(near, zoom, strict=True)
    )
    window = plane[rows, columns]
    shape = fitted_shape(window.shape, DETAIL_SIDE)
    top, left = np.array([rows.start, columns.start]) / zoom
    bottom, right = np.minimum(np.array([rows.stop, columns.stop]) / zoom, patch.shape)

    def enlarge(small: Array) -> Array:
        return resize(small, shape, (left, top, right, bottom))

    surface = enlarge(found.background.surface)
    field = enlarge(found.field) > 0.5
    rough = enlarge(patch) > 0.5
    contrast = sign * (scale.normalized(resize(window, shape)) - surface)
    headroom = 1 - surface if sign > 0 else surface
    lettering = find_lettering(contrast, headroom, rough)
    usable = field & ~lettering
    depth = enlarge(depth_in(found.field))
    if found.neighbours is not None:
        # They are neither this colony nor agar, from which the noise is judged.
        usable &= enlarge(dilate(found.neighbours, 1) & ~patch) < 0.5
        depth = depth.clip(EDGE_DEPTH)  # One of several may lie along the field's edge, and is no foreign object.
    if not (rough & usable).any():
        return None
    outline = find_outline(contrast * ~lettering, rough & usable, usable, depth)
    body = outline.excess > 0
    if not body.any():
        return None
    mask = np.zeros(plane.shape, bool)
    mask[rows, columns] = body if shape == window.shape else resize(outline.excess, window.shape) > 0

    warnings = _contact(body, field, found.dishes > 0)
    if found.neighbours is not None and (dilate(found.neighbours, 1) & patch).any():
        warnings.append(cautions.PARTED)
    if lettering.any() and (dilate(lettering, 1) & body).any():
        warnings.append(cautions.LETTERING)
    if outline.height < POOR_CLARITY * outline.noise or np.median(contrast[body]) < POOR_CONTRAST:
        warnings.append(cautions.POOR_CONTRAST)
    elif _borders_on_shade(body, contrast * usable, outline.height):
        warnings.append(cautions.UNEVEN_LIGHT)
    return Segmentation(mask, "light" if sign > 0 else "dark", outline.height / outline.noise, tuple(warnings))


def _borders_on_shade(body: Mask, contrast: Array, height: float) -> bool:
    """Tell whether some agar beside the colony is far from the fitted background, as under a hard shadow."""
    reach = max(4, extent(body) // 50)
    beside = ndimage.uniform_filter(contrast, reach)[dilate(body, 2 * reach) & ~dilate(body, reach)]
    return bool(beside.size and np.mean(beside < -SHADE_DEPTH * height) > SHADE_SHARE)


def _at_level(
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
    warnings = _contact(body, field, found is not None and found.dishes > 0)
    return Segmentation(body, "light" if is_light else "dark", np.inf, tuple(warnings))


def _contact(body: Mask, field: Mask, in_dish: bool) -> list[str]:
    if not (body & ~ndimage.minimum_filter(field, 3, mode="constant")).any():
        return []
    return [cautions.TOUCHES_RIM if in_dish else cautions.TOUCHES_EDGE]
