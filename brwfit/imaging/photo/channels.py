"""Which channel shows the colony, when the user has not said."""

import numpy as np
from scipy import ndimage

from brwfit.imaging.photo.segment import Segmentation
from brwfit.imaging.raster import robust_std, shrink
from brwfit.io.images.picture import COLOURS, Picture

COMPARISON_SIDE = 800
MOST_CHANNELS_TRIED = 8
# One colour replaces grey only where it shows the colony this many times more clearly, and hue a colour likewise.
CLEARER = 1.5
# In noise levels: no edge is clearer than this, not even a mask's.
CLEAREST = 200
# An edge is one of hue if it is this many times stronger in a colour than in grey, and than the noise.
HUE_EDGE = 2
HUE_EDGE_NOISE = 5
# Colours are worth comparing if such edges cover this share of the picture's middle.
HUE_EDGE_SHARE = 0.004
EDGE_SIDE = 300
# Two channels show the same thing if their masks' intersection over union reaches this.
SAME_FIND = 0.8


def other_channels(picture: Picture) -> list[str]:
    """The channels to compare with grey; none if they are all alike."""
    small = picture.sample(COMPARISON_SIDE).pixels
    if (small == small[..., :1]).all():
        return []
    if picture.channels == 3 and picture.channel_colours is None:
        return [*COLOURS, "hue"]
    return [str(number) for number in range(1, min(picture.channels, MOST_CHANNELS_TRIED) + 1)]


def has_edges_of_hue(picture: Picture) -> bool:
    """Whether the middle of a colour picture has edges that grey hardly shows."""
    rows, columns = (slice(size // 8, size - size // 8) for size in picture.shape)
    middle = picture.cut((rows, columns)).sample(COMPARISON_SIDE)

    def edges(channel: str) -> np.ndarray:
        return ndimage.gaussian_gradient_magnitude(np.nan_to_num(shrink(middle.plane(channel), EDGE_SIDE)), 1)

    in_colour = np.max([edges(colour) for colour in COLOURS], axis=0)
    is_of_hue = in_colour > np.maximum(HUE_EDGE * edges("gray"), HUE_EDGE_NOISE * robust_std(in_colour) / 2)
    return bool(is_of_hue.mean() > HUE_EDGE_SHARE)


def clearest(found: dict[str, Segmentation]) -> str:
    """The channel with the clearest view of the largest colony."""

    def merit(channel: str) -> float:
        view = found[channel]
        preference = {"gray": CLEARER, "hue": 1 / CLEARER}.get(channel, 1)
        return min(view.clarity, CLEAREST) * view.mask.sum() * preference

    return max(found, key=merit)


def differing(found: dict[str, Segmentation], chosen: str) -> list[str]:
    """The channels whose find is not that of the `chosen` one."""
    mask = found[chosen].mask
    return [name for name, other in found.items() if (other.mask & mask).sum() < SAME_FIND * (other.mask | mask).sum()]
