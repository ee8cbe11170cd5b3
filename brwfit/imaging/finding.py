"""This module decides whether a channel is a photograph, a mask or a label image, and finds its colonies."""

from dataclasses import dataclass, replace

import numpy as np

from brwfit.common.arrays import Array, Mask
from brwfit.common.errors import InputError
from brwfit.imaging import cautions
from brwfit.imaging.mask.binary import is_noise, light_pixels
from brwfit.imaging.mask.colonies import MaskContent, colonies_in, from_two_levels
from brwfit.imaging.mask.labels import Labels, are_labels, colony_in, has_abrupt_edges, packed_colours
from brwfit.imaging.mask.transparency import alpha_is_the_shape, opaque_pixels, without_hidden
from brwfit.imaging.no_data import FilledChannel, could_be_overexposure, with_gaps_filled
from brwfit.imaging.options import DigitizeOptions
from brwfit.imaging.photo.segment import segment
from brwfit.imaging.photo.wall import dish_round
from brwfit.imaging.plate import Rim
from brwfit.imaging.raster import border, dilate, extent, without_outliers
from brwfit.imaging.segmentation import ColonyHints, Segmentation
from brwfit.io.images.picture import Box, Picture

WHOLE = (slice(None), slice(None))  # This box selects a whole image.
HALO = 8  # The halo of overexposed pixels is this many pixels wide.
# Featureless data that span more than this share of the image are an empty dish, and no round colony.
WIDEST_ROUND_COLONY = 0.7


@dataclass(frozen=True)
class DigitizeTask:
    """A task holds the user's options, the crop as `box`, and the hints in that crop's pixels."""

    options: DigitizeOptions
    box: Box
    hints: ColonyHints

    @property
    def keeps_clutter(self) -> bool:
        return self.options.clutter == "keep"


def default_channel(picture: Picture) -> str:
    """Return "alpha" if the transparency is the colony's shape, and otherwise "gray"."""
    opaque = opaque_pixels(picture.alpha)
    return "alpha" if opaque is not None and alpha_is_the_shape(picture.plane(), opaque) else "gray"


def find_colonies(picture: Picture, channel: str, task: DigitizeTask) -> list[Segmentation]:
    """Find the colonies in one channel of a picture.

    Parameters
    ----------
    picture : Picture
    channel : str
        This is a channel's name or number, as in `DigitizeOptions`.
    task : DigitizeTask

    Returns
    -------
    list of Segmentation
        The masks have the crop's shape. The list is empty if there is no colony.
    """
    values = _visible(picture, channel)
    plane = with_gaps_filled(values)
    if plane.missing is None:
        return _in_plane(picture, channel, plane, task)
    missing = plane.missing[task.box]
    if missing.all():
        return []
    if _data_are_the_shape(plane):
        return colonies_in(MaskContent(~missing), task.hints, task.keeps_clutter)
    found = [_without(colony, missing) for colony in _in_plane(picture, channel, plane, task)]
    found = [colony for colony in found if colony.mask.any()]
    if could_be_overexposure(values, plane.missing):
        halo = dilate(missing, HALO)
        if all(halo[colony.mask].mean() > 0.5 for colony in found):
            return _in_plane(picture, channel, with_gaps_filled(values, find_sentinels=False), task)
    if not found and border(missing).all() and extent(~missing) < WIDEST_ROUND_COLONY * min(missing.shape):
        return colonies_in(
            MaskContent(~missing, warnings=(cautions.DATA_ARE_THE_COLONY,)), task.hints, task.keeps_clutter
        )
    return found


def find_in_own_mask(picture: Picture, task: DigitizeTask) -> list[Segmentation]:
    """Find the colonies in the picture that `--mask` names, which must be a mask or a label image."""
    channel = default_channel(picture)
    plane = with_gaps_filled(_visible(picture, channel))
    # The polarity and the threshold describe the photograph.
    task = replace(task, hints=replace(task.hints, polarity=None, level=None))
    if plane.missing is not None and _data_are_the_shape(plane):
        drawn = MaskContent(~plane.missing[task.box])
    elif (found := _drawn(picture, channel, plane, task)) is not None:
        drawn = found
    elif np.ptp(border(plane.values)) == 0:  # Shaded regions on one background.
        drawn = MaskContent((plane.values != plane.values[0, 0])[task.box])
    else:
        raise InputError("it is not two-toned, nor a label image; draw the colony in white on black")
    if plane.values.min() == plane.values.max() and plane.missing is None:
        raise InputError("it is blank; draw the colony in white on black")
    shape = drawn.shape if plane.missing is None else drawn.shape & ~plane.missing[task.box]
    return colonies_in(replace(drawn, shape=shape), task.hints, task.keeps_clutter)


def with_dishes(colonies: list[Segmentation], picture: Picture, channel: str, box: Box) -> list[Segmentation]:
    """Give each colony the wall and the rim of the dish that the photograph shows round it."""
    values, field = _values_and_field(picture, channel, box)
    placed, wall, rim = [], None, None
    for colony in colonies:
        if wall is None or not wall.inside(colony.mask.shape)[colony.mask].any():
            wall, rim = dish_round(colony.mask, values, field)
        placed.append(replace(colony, wall=wall, rim=rim))
    return placed


def find_rim(picture: Picture, channel: str, box: Box) -> Rim | None:
    """Find the rim of the largest dish in the crop, whatever grows in it."""
    return dish_round(None, *_values_and_field(picture, channel, box))[1]


def _values_and_field(picture: Picture, channel: str, box: Box) -> tuple[Array, Mask | None]:
    plane = with_gaps_filled(_visible(picture, channel))
    field = plane.field()
    return without_outliers(plane.values)[box], None if field is None else field[box]


def _visible(picture: Picture, channel: str) -> Array:
    """Return one channel, with its transparent pixels filled in."""
    opaque = None if channel == "alpha" else opaque_pixels(picture.alpha)
    return picture.plane(channel) if opaque is None else without_hidden(picture.plane(channel), opaque)


def _data_are_the_shape(plane: FilledChannel) -> bool:
    """Tell whether the colony was cut out, and all else was set to no data."""
    assert plane.missing is not None
    has_data = ~plane.missing
    return bool(has_data.any() and border(has_data).mean() < 0.5 and alpha_is_the_shape(plane.values, has_data))


def _without(colony: Segmentation, missing: Mask) -> Segmentation:
    """Take the pixels without data out of a colony, and warn if it touches any."""
    if not (dilate(colony.mask, 1) & missing).any():
        return colony
    return replace(colony, mask=colony.mask & ~missing, warnings=(*colony.warnings, cautions.TOUCHES_NO_DATA))


def _in_plane(picture: Picture, channel: str, plane: FilledChannel, task: DigitizeTask) -> list[Segmentation]:
    """Find the colonies in a channel whose gaps are filled, as a mask if it is one and else as a photograph."""
    values = without_outliers(plane.values)
    low, high = float(values.min()), float(values.max())
    if task.options.threshold is not None:
        level = low + task.options.threshold * (high - low)
        task = replace(task, hints=replace(task.hints, level=level))
    # Hue cancels uneven light and much noise, so that of a photograph could pass for a mask.
    drawn = None if channel == "hue" else _drawn(picture, channel, plane, task)
    if drawn is not None:
        return colonies_in(drawn, task.hints, task.keeps_clutter)
    field = plane.field()
    return segment(values[task.box], task.hints, None if field is None else field[task.box])


def _drawn(picture: Picture, channel: str, plane: FilledChannel, task: DigitizeTask) -> MaskContent | None:
    """Return what a mask or a label image shows within the crop, or None for a photograph."""
    if task.options.label is not None:
        labels = _labels(picture, channel, plane)
        return MaskContent(labels.select(task.options.label)[task.box])
    if task.hints.level is None and not _is_two_valued(picture, plane):
        is_colour = channel == "gray" and picture.channels > 1 and picture.stored is None
        if has_abrupt_edges(picture.pixels if is_colour else _labels(picture, channel, plane).values):
            labels = _labels(picture, channel, plane)
            if are_labels(labels.values):
                return _from_labels(labels, plane, task)
    return _from_two_levels(without_outliers(plane.values), task)


def _is_two_valued(picture: Picture, plane: FilledChannel) -> bool:
    """Tell whether an image has at most two values. This quick test spares a plain mask the search for labels."""
    values = plane.values if picture.stored is None else picture.stored
    at_extremes = np.count_nonzero(values == values.min()) + np.count_nonzero(values == values.max())
    return bool(at_extremes >= values.size)


def _labels(picture: Picture, channel: str, plane: FilledChannel) -> Labels:
    """Return the values that would be labels: a palette's indices, packed colours or the channel's own values."""
    if channel == "gray" and picture.stored is not None:
        return Labels(picture.stored)
    is_rgb = channel == "gray" and picture.channels == 3 and picture.pixels.dtype == np.uint8
    if is_rgb and opaque_pixels(picture.alpha) is None and (picture.pixels != picture.pixels[..., :1]).any():
        return Labels(packed_colours(picture.pixels), are_colours=True)
    if channel == "gray" and picture.channels > 1 and (picture.pixels == picture.pixels[..., :1]).all():
        return Labels(picture.pixels[..., 0])
    return Labels(plane.values)


def _from_labels(labels: Labels, plane: FilledChannel, task: DigitizeTask) -> MaskContent | None:
    """Choose the colony among the labels, or return None if the user takes the image for a photograph."""
    try:
        shape, warnings = colony_in(labels)
    except InputError:
        if task.options.mask is None and task.options.polarity is not None:
            return None  # The user takes it for a photograph.
        raise
    is_light = plane.values[shape].mean() >= plane.values[dilate(shape, 1) & ~shape].mean()
    instances = labels.values[task.box] if len(np.unique(labels.values[shape])) > 1 else None
    return MaskContent(shape[task.box], "light" if is_light else "dark", tuple(warnings), instances)


def _from_two_levels(values: Array, task: DigitizeTask) -> MaskContent | None:
    """Read a two-level image, or return None if it is none.

    The whole image tells shape from background best, so it is tried before the crop, unless the crop's edge is all
    background.
    """
    views = [(WHOLE, task.box), (task.box, WHOLE)] if task.options.crop else [(WHOLE, WHOLE)]
    cropped = values[task.box]
    if task.options.crop and np.ptp(border(cropped)) == 0 and cropped.min() < cropped.max():
        views.reverse()
    for outer, inner in views:
        light = light_pixels(values[outer])
        if light is None:
            continue
        if is_noise(light) or not light.any():
            return MaskContent(np.zeros(cropped.shape, bool))
        if task.hints.level is not None:
            light = values[outer] > task.hints.level
        drawn = from_two_levels(light, task.hints.polarity, task.keeps_clutter)
        return replace(drawn, shape=drawn.shape[inner])
    return None
