"""A motion maps the pixels of one image to those of another, by a shift, a turn and a zoom.

Points are column + 1j × row, and a pixel's middle is at its whole number.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import dilate_along_axes, middle_of, points_of

STILL = 0.1  # Pixels. A smaller motion is not worth the blur of resampling.


@dataclass(frozen=True)
class Motion:
    """The map z → `factor` × z + `shift`. The factor's angle is the turn, and its size the ratio of pixel sizes."""

    factor: complex = 1
    shift: complex = 0

    @classmethod
    def resizing(cls, zoom: float) -> "Motion":
        """Return the map from an image to a copy that is `zoom` times as wide."""
        return cls(zoom, (zoom - 1) * (0.5 + 0.5j))

    @classmethod
    def centring(cls, zoom: float, earlier: tuple[int, ...], later: tuple[int, ...]) -> "Motion":
        """Return the zoom that takes the middle of an image of the shape `earlier` to that of one of `later`."""
        return cls(zoom, middle_of(later) - zoom * middle_of(earlier))

    def __call__(self, points: Array | complex) -> Array:
        return np.asarray(self.factor * points + self.shift)

    @property
    def inverse(self) -> "Motion":
        return Motion(1 / self.factor, -self.shift / self.factor)

    def after(self, first: "Motion") -> "Motion":
        """Return the motion `first` followed by this one."""
        return Motion(self.factor * first.factor, self.factor * first.shift + self.shift)

    def turned(self, turn: float, about: complex, shift: complex) -> "Motion":
        """Return this motion followed by a turn of `turn` radians about the point `about`, and then a shift."""
        rotation = cmath.exp(1j * turn)
        return Motion(rotation * self.factor, rotation * (self.shift - about) + about + shift)

    def warp(self, image: Image.Image, shape: tuple[int, ...], resampling: Image.Resampling) -> Image.Image:
        """Move an image onto a black canvas of `shape`."""
        return _transformed(image, self.inverse, shape, resampling)

    def apply(self, mask: Mask, shape: tuple[int, ...]) -> Mask:
        """Move a mask onto a canvas of `shape`. No pixel is dropped, so a hairline stays connected."""
        if self == Motion() and mask.shape == shape:
            return mask
        moved = np.array(self.warp(Image.fromarray(mask.astype(np.uint8)), shape, Image.Resampling.NEAREST)) > 0
        points = self(_unbroken_outline(mask))
        rows, columns = np.rint(points.imag).astype(int), np.rint(points.real).astype(int)
        inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
        moved[rows[inside], columns[inside]] = True
        return moved


def displacement(one: Motion, other: Motion, shape: tuple[int, ...]) -> float:
    """Return the greatest distance between the places to which two motions take a corner of an image."""
    corners = np.array([0, shape[1], 1j * shape[0], shape[1] + 1j * shape[0]])
    return float(np.abs(one(corners) - other(corners)).max())


def resample(plane: Array, source: Motion, shape: tuple[int, ...], fill: float = math.nan) -> Array:
    """Return an image of `shape` whose point z shows the point `source(z)` of `plane`, or `fill` beyond its edge."""
    if plane.shape == shape and displacement(source, Motion(), shape) < STILL:
        return plane
    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    return np.array(_transformed(image, source, shape, Image.Resampling.BILINEAR, fill))


def outline_points(mask: Mask) -> Array:
    """Return the points of a mask that have background beside, above or below them."""
    is_exposed = dilate_along_axes(~mask, beyond_edge=True)
    return points_of(mask & is_exposed)


def _transformed(
    image: Image.Image, source: Motion, shape: tuple[int, ...], resampling: Image.Resampling, fill: float | None = None
) -> Image.Image:
    factor = complex(source.factor)
    shift = source.shift + (1 - factor) * (0.5 + 0.5j)  # Pillow counts from a pixel's corner.
    matrix = factor.real, -factor.imag, shift.real, factor.imag, factor.real, shift.imag
    return image.transform((shape[1], shape[0]), Image.Transform.AFFINE, matrix, resampling, fillcolor=fill)


def _unbroken_outline(mask: Mask) -> Array:
    """Return the outline's points, and each corner where two pixels touch diagonally, as a turn could part them."""
    top_left, top_right, bottom_left, bottom_right = mask[:-1, :-1], mask[:-1, 1:], mask[1:, :-1], mask[1:, 1:]
    is_chequered = (top_left == bottom_right) & (top_right == bottom_left) & (top_left != top_right)
    return np.concatenate([outline_points(mask), points_of(is_chequered) + 0.5 + 0.5j])
