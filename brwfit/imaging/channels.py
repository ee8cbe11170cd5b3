"""This module chooses the channel that shows the colony best, when the user has named none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import ndimage

from brwfit.common.errors import InputError
from brwfit.imaging import cautions
from brwfit.imaging.finding import WHOLE, DigitizeTask, find_colonies
from brwfit.imaging.raster import robust_std, shrink
from brwfit.imaging.segmentation import ColonyHints, Segmentation
from brwfit.io.images.picture import COLOURS, Picture

COMPARISON_SIDE = 800  # Channels are compared on a sample of at most this many pixels a side.
MOST_CHANNELS_TRIED = 8  # At most this many of a microscope's channels are compared.
CLEARER = 1.5  # A colour replaces grey, and hue a colour, only if it is this many times clearer.
CLEAREST = 200  # Clarity is capped at this many standard deviations of the noise, because a mask's is infinite.
SAME_FIND = 0.8  # Two channels show the same thing if their masks reach this intersection over union.
EDGE_SIDE = 300  # Edges of hue are sought on a copy this many pixels long.
HUE_EDGE = 2  # Such an edge is this many times stronger in a colour than in grey.
HUE_EDGE_NOISE = 5  # It is also this many times stronger than the noise.
HUE_EDGE_SHARE = 0.004  # Colours are compared if such edges cover this share of the picture's middle.


def find_in_clearest_channel(picture: Picture, task: DigitizeTask) -> tuple[str, list[Segmentation]]:
    """Find the colonies in grey, unless a colour is clearer. A microscope's channels are never mixed."""
    cropped = picture.cut(task.box)
    others = _other_channels(cropped)
    if others and picture.channel_colours is not None:
        views = _views(cropped, others, task)
        channel = _clearest(views) if views else others[0]
        found = find_colonies(picture, channel, task)
        if views and (differing := _differing(views, channel)):
            warning = cautions.several_channels(channel, differing)
            found = [replace(colony, warnings=(warning, *colony.warnings)) for colony in found]
        return channel, found
    found = find_colonies(picture, "gray", task)
    is_drawn = bool(found) and found[0].clarity == np.inf
    if not others or is_drawn or task.options.threshold is not None:
        return "gray", found
    is_poor = not found or cautions.POOR_CONTRAST in found[0].warnings
    if is_poor or (picture.channels == 3 and _has_edges_of_hue(cropped)):
        views = _views(cropped, ["gray", *others], task)
        channel = _clearest(views) if views else "gray"
        if channel != "gray" and (clearer := find_colonies(picture, channel, task)):
            return channel, clearer
    return "gray", found


def _views(cropped: Picture, names: list[str], task: DigitizeTask) -> dict[str, Segmentation]:
    """Segment each of the named channels, on a sample of the pixels."""
    small = cropped.sample(COMPARISON_SIDE)
    center = task.hints.center
    point = None if center is None else center * small.shape[1] / cropped.shape[1]
    options = task.options.model_copy(update={"crop": None, "label": None})
    trial = DigitizeTask(options, WHOLE, ColonyHints(task.hints.polarity, center=point, evens_light=False))
    views = {}
    for name in names:
        with suppress(InputError):  # One channel may hold classes that are unclear.
            if found := find_colonies(small, name, trial):
                views[name] = found[0]
    return views


def _other_channels(picture: Picture) -> list[str]:
    """List the channels to compare with grey. There are none if all are alike."""
    small = picture.sample(COMPARISON_SIDE).pixels
    if (small == small[..., :1]).all():
        return []
    if picture.is_rgb:
        return [*COLOURS, "hue"]
    return [str(number) for number in range(1, min(picture.channels, MOST_CHANNELS_TRIED) + 1)]


def _has_edges_of_hue(picture: Picture) -> bool:
    """Tell whether the middle of a colour picture has edges that grey hardly shows."""
    rows, columns = (slice(size // 8, size - size // 8) for size in picture.shape)
    middle = picture.cut((rows, columns)).sample(COMPARISON_SIDE)

    def edges(channel: str) -> np.ndarray:
        return ndimage.gaussian_gradient_magnitude(np.nan_to_num(shrink(middle.plane(channel), EDGE_SIDE)), 1)

    in_colour = np.max([edges(colour) for colour in COLOURS], axis=0)
    is_of_hue = in_colour > np.maximum(HUE_EDGE * edges("gray"), HUE_EDGE_NOISE * robust_std(in_colour) / 2)
    return bool(is_of_hue.mean() > HUE_EDGE_SHARE)


def _clearest(found: dict[str, Segmentation]) -> str:
    """Return the channel with the clearest view of the largest colony."""

    def merit(channel: str) -> float:
        view = found[channel]
        preference = {"gray": CLEARER, "hue": 1 / CLEARER}.get(channel, 1)
        return min(view.clarity, CLEAREST) * view.mask.sum() * preference

    return max(found, key=merit)


def _differing(found: dict[str, Segmentation], chosen: str) -> list[str]:
    """List the channels that show something other than the `chosen` one does."""
    mask = found[chosen].mask
    return [name for name, other in found.items() if (other.mask & mask).sum() < SAME_FIND * (other.mask | mask).sum()]
