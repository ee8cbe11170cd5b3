"""This module segments one grey channel of a photograph, and warns of what may be wrong with the mask."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.imaging import cautions
from brwfit.imaging.panels import Panel, find_panels, whole
from brwfit.imaging.photo.detail import Outlined, outline_colony, threshold_colony
from brwfit.imaging.photo.each_colony import survey_each
from brwfit.imaging.photo.faint_branches import with_faint_branches
from brwfit.imaging.photo.intensity import IntensityRange
from brwfit.imaging.photo.lighting import Lighting
from brwfit.imaging.photo.square_dish import find_square_dish
from brwfit.imaging.photo.survey import SURVEY_SIDE, Survey, SurveyHints, survey
from brwfit.imaging.plate import wall_of
from brwfit.imaging.raster import resize, shrink
from brwfit.imaging.segmentation import ColonyHints, Segmentation

MOST_PANELS_TRIED = 12  # At most this many panels of a figure are searched for one colony.
SMALLEST_SIDE = 16  # Lighting and dishes are sought only in an image of at least this many pixels a side.
LIKE_PANEL = 0.95  # A square dish is what passed for a panel if it has this share of its width.
TINY = 0.05  # A colony is tiny if it spans less than this share of the field's width.
SIGNS = {"light": (1,), "dark": (-1,), None: (1, -1)}  # These are the signs that the colony's contrast may have.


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
    panels = panels_of(plane, scale, field)
    points = hints.inocula if center is None else (center,)
    candidates = [panel for panel in panels if all(panel.holds(point) for point in points)]
    if not candidates:
        candidates = [whole(plane, field)]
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
        thresholded = threshold_colony(plane, hints.level, None, hints.polarity, center)
        return [] if thresholded is None else [thresholded]
    return colonies


def panels_of(plane: Array, scale: IntensityRange, field: Mask | None) -> list[Panel]:
    """Find the photographs on a page. A square dish on a black or white bench looks like one, but has a wall."""
    panels = find_panels(plane) if field is None else []
    if len(panels) != 1:
        return panels
    small = scale.normalized(shrink(plane, SURVEY_SIDE))
    square = find_square_dish(small, np.ones(small.shape, bool), scale.rounding)
    width = max(plane[panels[0].box].shape) * small.shape[1] / plane.shape[1]
    return [] if square and square.walled and square.rim.reach * 2 > LIKE_PANEL * width else panels


def _in_any_light(plane: Array, valid: Mask, scale: IntensityRange, hints: ColonyHints) -> list[Segmentation]:
    """Segment one panel. Where the light is patchy, even it out, segment again and keep the better outline."""
    found = _as_lit(plane, valid, scale, hints)
    if hints.level is not None or not hints.evens_light:
        return found
    if min(plane.shape) < SMALLEST_SIDE or plane.min() == plane.max():
        return found
    lighting = Lighting.of(plane)
    if not found or lighting.is_uneven(_union(found)):
        found = _in_even_light(found, lighting, valid, scale, hints)
    otherwise = []
    if found and (with_reflection := lighting.with_reflection_on(_union(found))):
        # Light that steep is only roughly evened out, so the warning stays.
        found = _in_even_light(found, with_reflection, valid, scale, hints)
        otherwise = [cautions.REFLECTION]
    found = [_with_warnings(colony, lighting.warnings(colony.mask) or otherwise) for colony in found]
    # These come last, because their faint outline would pass for uneven light.
    return [with_faint_branches(colony) if isinstance(colony, Outlined) else colony for colony in found]


def _in_even_light(
    as_lit: list[Segmentation], lighting: Lighting, valid: Mask, scale: IntensityRange, hints: ColonyHints
) -> list[Segmentation]:
    """Segment again with the lighting evened out, and return the result if it improves on `as_lit`."""
    attempts = (_as_lit(even, valid, IntensityRange.of(even) or scale, hints) for even in lighting.evened())
    evened = [attempt for attempt in attempts if attempt]
    if not as_lit:  # Evening out an empty plate leaves faint ghosts, which come with warnings.
        return next((attempt for attempt in evened if not attempt[0].warnings), [])
    best = lighting.best(_union(as_lit), [_union(attempt) for attempt in evened])
    return as_lit if best is None else evened[best]


def _with_warnings(colony: Segmentation, warnings: Sequence[str]) -> Segmentation:
    if cautions.LETTERING in colony.warnings:  # White ink passes for glare.
        warnings = [warning for warning in warnings if warning != cautions.GLARE]
    return replace(colony, warnings=tuple(dict.fromkeys((*colony.warnings, *warnings))))


def _union(found: list[Segmentation]) -> Mask:
    return functools.reduce(np.logical_or, (colony.mask for colony in found))


def _as_lit(plane: Array, valid: Mask, scale: IntensityRange, hints: ColonyHints) -> list[Segmentation]:
    """Survey a small copy of one panel, and then outline what the survey saw."""
    small = scale.normalized(shrink(plane, SURVEY_SIDE))
    small_valid = resize(valid, small.shape) > 0.99
    point = None if hints.center is None else hints.center * small.shape[1] / plane.shape[1]
    inocula = tuple(inoculum * small.shape[1] / plane.shape[1] for inoculum in hints.inocula)
    scaled = SurveyHints(SIGNS[hints.polarity], point, scale.rounding, inocula)
    surveys = survey_each(small, small_valid, scaled) if hints.each else [survey(small, small_valid, scaled)]
    colonies = []
    for found in filter(None, surveys):
        outlined: Segmentation | None
        if hints.level is None:
            outlined = outline_colony(plane, found, scale)
        else:
            outlined = threshold_colony(plane, hints.level, found, hints.polarity)
        if outlined is not None and outlined.mask.any():
            zoom = plane.shape[1] / small.shape[1]
            wall = wall_of(found.field, zoom) if found.dishes else None
            rim = found.rim and found.rim.zoomed(zoom)
            warnings = (*_survey_warnings(found), *outlined.warnings)
            colonies.append(replace(outlined, wall=wall, rim=rim, warnings=warnings))
    return _distinct(colonies)


def _distinct(colonies: list[Segmentation]) -> list[Segmentation]:
    """Drop repeats, which arise where two patches of one colony are given the same outline."""
    kept: list[Segmentation] = []
    for colony in colonies:
        if not kept or _union(kept)[colony.mask].mean() < 0.5:
            kept.append(colony)
    return kept


def _survey_warnings(found: Survey) -> list[str]:
    warnings: list[str] = []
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
    colony = colony.moved(panel.corner)
    if not is_one_of_many:
        return replace(colony, mask=mask)
    height, width = colony.mask.shape
    warning = cautions.several_panels(panel.box[1].start, panel.box[0].start, width, height)
    return replace(colony, mask=mask, warnings=(warning, *colony.warnings))
