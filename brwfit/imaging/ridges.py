"""Thin branches are found by a ridge filter, and wide ones by their height, against a local estimate of the noise."""

import numpy as np
from scipy import ndimage

from brwfit.common.arrays import Array, Mask
from brwfit.imaging.raster import STD_PER_MEDIAN_DEVIATION, components_touching, label_components, resize

NOISE_BLOCK = 32  # Pixels along the side of a block in which the noise is estimated.
WEAK, STRONG = 3.0, 6.0  # The thresholds of hysteresis, in standard deviations of the noise.
CREST = 0.4  # A ridge ends where its response falls to this share of that on its crest.
FLANK = 0.65  # A pixel lower than this share of a neighbour is on the flank of a ridge.
EDGE_REACH = 4  # Pixels within which the edge of a wide part reaches its full height.
WIDE = 5  # A part is wide if a square of this side fits in it.


def ridge_filter(plane: Array, sigma: float) -> tuple[Array, Array, Array]:
    """Return the smoothed image, its response to light lines, and its curvature along the rows.

    The response is the Hessian's most negative eigenvalue, negated and scaled to the units of the image. The
    curvature has the same scale. It is linear in the image, so it serves to measure the noise.
    """
    smooth = ndimage.gaussian_filter(plane, sigma, truncate=3)
    padded = np.pad(smooth * np.float32(sigma**2 + 1), 1, mode="edge")
    twice = 2 * padded[1:-1, 1:-1]
    across = twice - padded[1:-1, 2:] - padded[1:-1, :-2]
    down = twice - padded[2:, 1:-1] - padded[:-2, 1:-1]
    twist = (padded[2:, 2:] + padded[:-2, :-2] - padded[2:, :-2] - padded[:-2, 2:]) / 4
    return smooth, (across + down) / 2 + np.sqrt(((across - down) / 2) ** 2 + twist**2), across


def ridge_scores(plane: Array, sigma: float, least_noise: float) -> tuple[Array, Array, Array]:
    """Return the smoothed image, its response to light lines, and that in standard deviations of its own grain."""
    smooth, response, curvature = ridge_filter(plane, sigma)
    return smooth, response, response / noise_map(block_noise(curvature), plane.shape, least_noise)


def block_noise(plane: Array) -> Array:
    """Return the robust standard deviation of a zero-mean image in each block."""
    high, wide = (min(NOISE_BLOCK, side) for side in plane.shape)
    rows, columns = plane.shape[0] // high, plane.shape[1] // wide
    blocks = np.abs(plane[: rows * high, : columns * wide]).reshape(rows, high, columns, wide)[:, ::2, :, ::2]
    return np.asarray(STD_PER_MEDIAN_DEVIATION * np.median(blocks, axis=(1, 3)))


def noise_map(blocks: Array, shape: tuple[int, ...], least: float) -> Array:
    """Spread the blocks' noise over an image. It is nowhere below the usual, since saturated parts show none."""
    usual = max(float(np.median(blocks)), least)
    return resize(np.maximum(ndimage.median_filter(blocks, 3), usual), shape)


def on_crest(response: Array, sigma: float) -> Mask:
    return np.asarray(response > CREST * ndimage.maximum_filter(response, 2 * round(sigma) + 1))


def above_half_height(height: Array) -> Mask:
    return np.asarray(height > 0.5 * ndimage.maximum_filter(height, 2 * EDGE_REACH + 1))


def wide_parts(mask: Mask, side: int = WIDE) -> Mask:
    return np.asarray(ndimage.maximum_filter(ndimage.minimum_filter(mask, side), side))


def hysteresis(weak: Mask, strong: Mask, least_area: float) -> Mask:
    """Return the components of `weak` that hold a strong pixel and are no specks."""
    labels, areas = label_components(components_touching(weak, strong))
    return np.asarray((areas >= least_area)[labels])
