"""Photographs are shown at one scale, so that a small colony looks small."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from brwfit.imaging.thumbnail import Thumbnail
from brwfit.observables.shape.sizes import UM_PER_MM

_LONGEST_BAR = 0.3  # A scale bar is at most this share of a tile's side.


@dataclass(frozen=True)
class CommonScale:
    """This is how thumbnails lie on equal square tiles. Lengths are shares of a tile's side.

    Attributes
    ----------
    sides : list of float
        The side of each thumbnail. The widest fills its tile.
    bar : float
        The length of a scale bar.
    label : str
        What the bar stands for, such as "20 mm". It is in pixels unless every thumbnail has a pixel size.
    """

    sides: list[float]
    bar: float
    label: str


def common_scale(thumbnails: Sequence[Thumbnail]) -> CommonScale:
    """Find the scale at which the widest of the thumbnails fills a tile."""
    in_mm = all(each.pixel_size for each in thumbnails)
    spans = [each.span * (each.pixel_size / UM_PER_MM if in_mm and each.pixel_size else 1) for each in thumbnails]
    widest = max(spans)
    decade = 10.0 ** math.floor(math.log10(_LONGEST_BAR * widest))
    length = decade * max(step for step in (1, 2, 5) if step == 1 or step * decade <= _LONGEST_BAR * widest)
    return CommonScale([span / widest for span in spans], length / widest, f"{length:g} {'mm' if in_mm else 'px'}")


def draw_strip(tiles: Sequence[Axes], thumbnails: Sequence[Thumbnail]) -> None:
    """Draw a thumbnail on each of some equal axes, all at one scale, with a scale bar under the first."""
    scale = common_scale(thumbnails)
    for axes, thumbnail, side in zip(tiles, thumbnails, scale.sides, strict=True):
        near, far = (1 - side) / 2, (1 + side) / 2
        axes.imshow(thumbnail.pixels, extent=(near, far, near, far), interpolation="none")
        axes.set(xlim=(0, 1), ylim=(0, 1))
        axes.set_axis_off()
    tiles[0].plot([0, scale.bar], [-0.06, -0.06], color="black", linewidth=2.5, solid_capstyle="butt", clip_on=False)
    tiles[0].text(scale.bar + 0.03, -0.06, scale.label, va="center", size="small")
